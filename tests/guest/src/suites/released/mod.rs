// SPDX-License-Identifier: GPL-2.0

//! What was written against a release, or stored with it, still works.
//!
//! The values that these tests expect are promises. Add to them, and never change one.

mod modules;
mod overlays;
mod programs;
mod release;

use oxwire_guest::prelude::*;

pub const FILES: &[&[Test]] = &[overlays::TESTS, programs::TESTS, modules::TESTS];
