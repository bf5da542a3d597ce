// SPDX-License-Identifier: GPL-2.0

//! Models of the chips on the test board's buses, after their data sheets.
//!
//! They do no I/O and keep no clock: bytes and the time go in, and bytes come out.

pub mod check;
mod noise;
pub mod oled;
pub mod spi;

const NS_PER_MS: u64 = 1_000_000;
const NS_PER_SECOND: u64 = 1_000_000_000;
