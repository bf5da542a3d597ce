// SPDX-License-Identifier: GPL-2.0

//! Synopsys's DesignWare blocks, which the Pi 5 has in its RP1, after mainline's drivers.

mod i2c;
pub(crate) mod spi;

pub(super) use i2c::I2c;
pub(super) use spi::Spi;

/// RP1's system clock, which drives both.
const CLOCK_HZ: u32 = 200_000_000;
