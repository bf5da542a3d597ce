// SPDX-License-Identifier: GPL-2.0

//! How large a picture may be.

use anyhow::{
    ensure,
    Result, //
};
use rustix::process::{
    getrlimit,
    Resource, //
};
use std::fs;

/// Above the 200 million of the largest phone cameras.
const MAX_PIXELS: u64 = 210_000_000;
const MAX_SIDE: u32 = 65_535;
/// The most that a decoder may hold, and that is copied from a pipe.
pub const MAX_BYTES: u64 = 512 << 20;
/// What a decoder may hold however little is free.
const MIN_BYTES: u64 = 8 << 20;
/// The most EXIF data that is looked at, which is all that a JPEG can have.
pub const MAX_EXIF: usize = 64 << 10;
/// What the program and its canvas take.
const OWN_BYTES: u64 = 32 << 20;

pub fn check_size((width, height): (u32, u32)) -> Result<()> {
    let pixels = u64::from(width) * u64::from(height);
    ensure!(pixels > 0, "it has no pixels");
    ensure!(
        pixels <= MAX_PIXELS && width.max(height) <= MAX_SIDE,
        "it is too large, at {width}x{height} pixels: scale it down to {} million, and {MAX_SIDE} a side",
        MAX_PIXELS / 1_000_000
    );
    Ok(())
}

/// The bytes that a decoder may hold.
pub struct Memory(u64);

impl Memory {
    pub fn available() -> Self {
        let limits = [without_swapping(), getrlimit(Resource::As).current];
        let spare = limits
            .into_iter()
            .flatten()
            .map(|all| all.saturating_sub(OWN_BYTES));
        Self(spare.fold(MAX_BYTES, u64::min).max(MIN_BYTES))
    }

    pub fn check(&self, bytes: u64) -> Result<()> {
        ensure!(
            bytes <= self.0,
            "it is too large: it needs {} MiB of memory, and may have {}; scale it down, or save it as PNG",
            bytes.div_ceil(1 << 20),
            self.0 >> 20
        );
        Ok(())
    }
}

fn without_swapping() -> Option<u64> {
    let text = fs::read_to_string("/proc/meminfo").ok()?;
    let (_, rest) = text.split_once("MemAvailable:")?;
    let kibibytes: u64 = rest.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024)
}
