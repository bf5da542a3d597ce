// SPDX-License-Identifier: GPL-2.0

//! The layouts of `dts/chips`, attached by name, on their chips' models.

mod every_chip;
mod quirks;
mod rig;
mod sustained;
pub mod table;
mod units;
mod unplugged;

use oxwire_guest::prelude::*;

pub const FILES: &[&[Test]] = &[
    every_chip::TESTS,
    quirks::TESTS,
    sustained::TESTS,
    units::TESTS,
    unplugged::TESTS,
];
