// SPDX-License-Identifier: GPL-2.0

//! What was written against a release, or stored with it, still works.
//!
//! The values that these tests expect are promises. Add to them, and never change one.

mod chips;
mod modules;
mod overlays;
mod panels;
mod programs;
mod release;
mod stored;
mod words;

use oxwire_guest::prelude::*;

pub const FILES: &[&[Test]] = &[
    overlays::TESTS,
    programs::TESTS,
    stored::TESTS,
    modules::TESTS,
];
