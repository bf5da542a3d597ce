// SPDX-License-Identifier: GPL-2.0

//! The SPI controller's driver.

mod atomic;
mod chip_selects;
mod clocking;
mod faults;
mod gapless;
mod lengths;
mod lifecycle;
mod loopback_test;
mod paths;
pub(super) mod rig;

use oxwire_guest::prelude::*;

pub const FILES: &[&[Test]] = &[
    loopback_test::TESTS,
    lengths::TESTS,
    paths::TESTS,
    clocking::TESTS,
    chip_selects::TESTS,
    gapless::TESTS,
    atomic::TESTS,
    faults::TESTS,
    lifecycle::TESTS,
];
