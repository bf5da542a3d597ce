// SPDX-License-Identifier: GPL-2.0

//! The `-regs` and `-stream` nodes.

mod checks;
mod data_ready;
mod examples;
mod fifo;
mod flash;
mod identity;
mod layout_file;
mod memory;
mod output;
mod properties;
mod registers;
mod settings;
mod steps;
mod stream;
pub mod support;
mod timing;

use oxwire_guest::prelude::*;

pub const FILES: &[&[Test]] = &[
    registers::TESTS,
    memory::TESTS,
    flash::TESTS,
    checks::TESTS,
    stream::TESTS,
    data_ready::TESTS,
    settings::TESTS,
    steps::TESTS,
    identity::TESTS,
    fifo::TESTS,
    output::TESTS,
    layout_file::TESTS,
    timing::TESTS,
    properties::TESTS,
    examples::TESTS,
];
