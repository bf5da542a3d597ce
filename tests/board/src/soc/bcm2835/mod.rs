// SPDX-License-Identifier: GPL-2.0

//! The blocks of the BCM2835 that the board models in QEMU's place, after Broadcom's "BCM2835 ARM
//! Peripherals" and the oddities that mainline's drivers record.

pub(crate) mod dma;
pub(crate) mod gpio;
pub(crate) mod i2c;
pub(crate) mod spi;

/// Where the CPUs see the peripherals.
pub(crate) const PERIPHERALS: u32 = 0x3f00_0000;

/// What a 16-bit divider register divides by: it rounds down to even, and zero stands for `zero`.
fn divider(register: u32, zero: u32) -> u32 {
    match register & 0xfffe {
        0 => zero,
        even => even,
    }
}
