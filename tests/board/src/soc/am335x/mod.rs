// SPDX-License-Identifier: GPL-2.0

//! The BeagleBone's blocks, after TI's AM335x reference manual and mainline's drivers.

mod i2c;
mod spi;

pub(super) use i2c::I2c;
pub(super) use spi::Spi;

/// The functional clock of both.
const CLOCK_HZ: u32 = 48_000_000;
