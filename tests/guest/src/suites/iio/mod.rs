// SPDX-License-Identifier: GPL-2.0

//! The IIO device of a stream.

mod buffer;
mod clients;
mod lifetime;
mod raw;
mod support;
mod units;

use oxwire_guest::prelude::*;

pub const FILES: &[&[Test]] = &[
    units::TESTS,
    raw::TESTS,
    buffer::TESTS,
    clients::TESTS,
    lifetime::TESTS,
];
