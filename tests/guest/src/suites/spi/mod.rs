// SPDX-License-Identifier: GPL-2.0

//! `spi_proto` as a replacement for spidev.

mod clients;
mod differences;
mod differential;
mod info;
mod integrity;
mod libraries;
mod limits;
mod loopback;
mod memory;
mod mmap;
mod other_blocks;
mod pieces;
pub(super) mod queue;
mod rig;
mod settings;
mod signals;
mod timing;
mod unbind;
mod words;
mod wrappers;

use oxwire_guest::prelude::*;

pub const FILES: &[&[Test]] = &[
    loopback::TESTS,
    integrity::TESTS,
    pieces::TESTS,
    settings::TESTS,
    words::TESTS,
    other_blocks::TESTS,
    limits::TESTS,
    info::TESTS,
    timing::TESTS,
    mmap::TESTS,
    queue::TESTS,
    memory::TESTS,
    signals::TESTS,
    unbind::TESTS,
    wrappers::TESTS,
    differences::TESTS,
    differential::TESTS,
    clients::TESTS,
    libraries::TESTS,
];
