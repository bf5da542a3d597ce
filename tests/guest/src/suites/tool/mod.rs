// SPDX-License-Identifier: GPL-2.0

//! The `oxwire` command, which is on the board for this group and `released` alone.

mod attach;
mod attach_panel;
mod attach_safely;
mod errors;
mod font;
mod gaps;
mod list;
mod play;
mod plot;
mod rates;
mod record;
mod regs;
mod scripts;
mod selftest;
mod show;
pub mod support;

use oxwire_guest::prelude::*;

pub const FILES: &[&[Test]] = &[
    list::TESTS,
    attach::TESTS,
    attach_panel::TESTS,
    attach_safely::TESTS,
    selftest::TESTS,
    regs::TESTS,
    errors::TESTS,
    scripts::TESTS,
    record::TESTS,
    gaps::TESTS,
    rates::TESTS,
    plot::TESTS,
    play::TESTS,
    show::TESTS,
    font::TESTS,
];
