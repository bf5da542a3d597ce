// SPDX-License-Identifier: GPL-2.0

//! Races, injected faults and random input.
//!
//! These tests check results themselves, and leave the rest to the kernel's checkers: a report from
//! one of those fails the test that was running.

mod allocation;
mod calls;
mod footprint;
mod layout_files;
mod limits;
mod logging;
mod properties;
mod queues;
mod races;
mod rig;
mod secrets;
mod stack;
mod uses;

use oxwire_guest::prelude::*;

pub const FILES: &[&[Test]] = &[
    secrets::TESTS,
    limits::TESTS,
    queues::TESTS,
    stack::TESTS,
    logging::TESTS,
    footprint::TESTS,
    calls::TESTS,
    properties::TESTS,
    layout_files::TESTS,
    races::TESTS,
    allocation::TESTS,
];
