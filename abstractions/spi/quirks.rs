// SPDX-License-Identifier: GPL-2.0

//! Faults of mainline's controller drivers, and how to split transfers so that none meets them.
//!
//! The core maps a transfer for DMA if the controller's `can_dma` says so. When the transfer ends,
//! it discards the receiving buffer's cache lines, or overwrites the buffer from a bounce buffer.
//! Any byte that the driver has received by CPU into a mapped transfer is lost then, with no error.
//!
//! - `spi-bcm2835` has every transfer of 96 bytes or more mapped, but polls for one that takes less
//!   than 30 µs.
//! - It also uses the CPU for up to 3 bytes if a scattered buffer's first page ends within a word.
//! - `spi-omap2-mcspi` uses the CPU for the last word of a transfer of more than 65,535 words.
//!
//! The parts of a split transfer are in one message, so the chip stays selected between them.

use super::Device;
use crate::abstractions::{
    bindings,
    property, //
};
use kernel::{
    container_of,
    device::{
        self,
        Core, //
    },
    page::PAGE_SIZE,
    prelude::*, //
};

/// The most that a 16-bit length counter holds.
const MAX_MAPPED_LEN: u32 = u16::MAX as u32;

/// The bytes that the BCM2835's DMA moves at once.
const DMA_WORD: u32 = 4;

/// The shortest transfer that `spi-bcm2835` has mapped.
const MIN_MAPPED_LEN: u32 = 96;

/// `spi-bcm2835` polls for one byte per this many hertz of clock: 9 cycles a byte, for 30 µs.
const HZ_PER_POLLED_BYTE: u32 = 300_000;

/// The faults of the driver that clocks a device's transfers.
#[derive(Clone, Copy)]
pub(crate) struct Quirks {
    /// The core maps its transfers for DMA.
    mapped: bool,
    /// It is `spi-bcm2835`.
    bcm2835: bool,
    /// It drives the clock low after each message, even if the chip stays selected. If the clock
    /// idles high, the chip sees an extra cycle between two messages.
    pub(crate) resets_clock_polarity: bool,
    /// It sets the clock's polarity when the core has already selected the chip.
    pub(super) sets_polarity_late: bool,
    /// It also moves the clock between messages: when any device is set up, and after idling.
    pub(super) moves_idle_clock: bool,
}

impl Quirks {
    /// Looks at the controller of `dev`, or at the one behind it if that is a multiplexer.
    pub(super) fn of(dev: &Device<Core<'_>>) -> Result<Self> {
        let gpio_chip_select = dev.capabilities().gpio_chip_select;
        let mut controller = dev.controller();
        // SAFETY: A device that is being probed has a registered controller, whose ancestors are
        // registered too. A device on `spi_bus_type` is part of a `struct spi_device`.
        let (mapped, dev): (_, &device::Device) = unsafe {
            let mut parent = (*controller).dev.parent;
            while !parent.is_null() && (*parent).bus == &raw const bindings::spi_bus_type {
                controller = (*container_of!(parent, bindings::spi_device, dev)).controller;
                parent = (*controller).dev.parent;
            }
            (
                (*controller).can_dma.is_some(),
                device::Device::from_raw(&raw mut (*controller).dev),
            )
        };
        let is = |compatible| property::lists(dev, c"compatible", compatible);
        let mcspi = is(c"ti,omap4-mcspi")? || is(c"ti,am654-mcspi")?;
        Ok(Self {
            mapped,
            bcm2835: is(c"brcm,bcm2835-spi")?,
            resets_clock_polarity: is(c"brcm,bcm2835-aux-spi")?,
            sets_polarity_late: gpio_chip_select && (mcspi || is(c"snps,dw-apb-ssi")?),
            moves_idle_clock: mcspi,
        })
    }

    /// Returns the length below which a transfer is known to have a pause after each byte.
    pub(crate) fn min_gapless_len(self) -> u32 {
        if self.bcm2835 {
            MIN_MAPPED_LEN
        } else {
            0
        }
    }

    /// If `transfer` would meet a fault, removes a first part that does not, and returns that.
    #[inline]
    pub(super) fn split_off(
        self,
        transfer: &mut bindings::spi_transfer,
    ) -> Option<bindings::spi_transfer> {
        if !self.mapped || transfer.len < MIN_MAPPED_LEN {
            return None;
        }
        let len = self.first_part_len(transfer);
        let rest = transfer.len.checked_sub(len).filter(|&rest| rest > 0)?;

        // SAFETY: A reference is valid for reads, and the C structure has no destructor.
        let mut first = unsafe { core::ptr::read(transfer) };
        first.len = len;
        first.delay.value = 0;
        first.set_cs_change(0);

        transfer.len = rest;
        if !transfer.tx_buf.is_null() {
            transfer.tx_buf = transfer.tx_buf.wrapping_byte_add(len as usize);
        }
        if !transfer.rx_buf.is_null() {
            transfer.rx_buf = transfer.rx_buf.wrapping_byte_add(len as usize);
        }
        Some(first)
    }

    /// Returns the most bytes of `transfer` that can go as one. It is never zero.
    fn first_part_len(self, transfer: &bindings::spi_transfer) -> u32 {
        if self.bcm2835 && !transfer.rx_buf.is_null() {
            // The real clock is no faster than the one asked for. Zero stands for any.
            if transfer.speed_hz == 0 || transfer.len < transfer.speed_hz / HZ_PER_POLLED_BYTE {
                return MIN_MAPPED_LEN - 1;
            }
            let in_first_page = (PAGE_SIZE - transfer.rx_buf.addr() % PAGE_SIZE) as u32;
            // SAFETY: This only compares the address.
            let scattered = unsafe { bindings::is_vmalloc_addr(transfer.rx_buf) };
            if scattered && in_first_page < transfer.len && in_first_page % DMA_WORD != 0 {
                return in_first_page % DMA_WORD;
            }
        }
        if transfer.len <= MAX_MAPPED_LEN {
            return transfer.len;
        }
        let word = u32::from(transfer.bits_per_word).div_ceil(8);
        MAX_MAPPED_LEN & !(word.next_power_of_two().max(DMA_WORD) - 1)
    }
}
