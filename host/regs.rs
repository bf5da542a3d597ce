// SPDX-License-Identifier: GPL-2.0

//! The block's registers, from chapter 10 of the BCM2835 ARM Peripherals manual.
//!
//! No access is relaxed: the SoC may return reads from different peripherals out of order unless
//! barriers separate them, and chip selects and interrupts keep switching between peripherals.

use crate::abstractions::spi::{
    Mode,
    ModeFlag, //
};
use kernel::{
    device::Device,
    io::{
        mem::IoMem,
        register,
        Io,
        IoBase,
        Mmio,
        Region, //
    },
    prelude::*,
};

register! {
    /// Control and status.
    pub(super) CS(u32) @ 0x00 {
        /// The RX FIFO is at least three quarters full.
        19:19 rxr => bool;
        /// The RX FIFO holds data.
        17:17 rxd => bool;
        /// Everything in the TX FIFO has been sent.
        16:16 done => bool;
        /// Reads from MOSI instead of driving it.
        12:12 ren => bool;
        /// Interrupts on `rxr`.
        10:10 intr => bool;
        /// Interrupts on `done`.
        9:9 intd => bool;
        /// Paces the DMA channels, and makes the FIFOs 32 bits wide.
        8:8 dmaen => bool;
        /// A transfer is active.
        7:7 ta => bool;
        /// Empties the RX FIFO.
        5:5 clear_rx => bool;
        /// Empties the TX FIFO.
        4:4 clear_tx => bool;
        /// SCLK idles high.
        3:3 cpol => bool;
        /// Data is sampled on the second edge of SCLK.
        2:2 cpha => bool;
        /// Which of the block's own chip selects follows `ta`.
        1:0 native_cs;
    }

    /// The TX FIFO when written, and the RX FIFO when read.
    pub(super) FIFO(u32) @ 0x04 {
        /// One byte, unless `dmaen` is set.
        7:0 data;
    }

    /// The clock divider.
    CLK(u32) @ 0x08 {
        /// An even divider, of which 0 stands for 65,536.
        15:0 cdiv;
    }

    /// The length of a DMA transfer.
    DLEN(u32) @ 0x0c {
        /// The bytes to move.
        15:0 len;
    }
}

/// The bytes of address space that the registers take.
const SIZE: usize = 0x18;

/// The `native_cs` that has no pin, and so cannot disturb a GPIO chip select.
const NO_NATIVE_CS: u32 = 3;

/// The mapped registers.
pub(super) type RegisterMemory<'a> = IoMem<'a, SIZE>;

/// Returns where the block lies on the VideoCore's bus, which is the same on every model.
pub(crate) fn bus_address(dev: &Device) -> Result<u32> {
    let node = dev.fwnode().ok_or(ENODEV)?;
    node.property_read(c"reg").required_by(dev)
}

impl CS {
    /// Returns the value for an idle bus in `mode`, with MOSI driven.
    #[inline]
    pub(super) fn idle(mode: Mode) -> Self {
        Self::zeroed()
            .with_const_native_cs::<NO_NATIVE_CS>()
            .with_cpol(mode.contains(ModeFlag::Cpol))
            .with_cpha(mode.contains(ModeFlag::Cpha))
    }
}

/// Access to the registers. Arguments called `idle` are the bus's settings, from [`CS::idle`].
#[derive(Clone, Copy)]
pub(super) struct Regs<'a>(Mmio<'a, Region<SIZE>>);

impl<'a> Regs<'a> {
    #[inline]
    pub(super) fn new(mapping: &'a RegisterMemory<'_>) -> Self {
        Self(mapping.as_view())
    }

    #[inline]
    pub(super) fn status(self) -> CS {
        self.0.read(CS)
    }

    #[inline]
    pub(super) fn push(self, byte: u8) {
        self.0.write_reg(FIFO::zeroed().with_data(byte));
    }

    #[inline]
    pub(super) fn pop(self) -> u8 {
        self.0.read(FIFO).data().into()
    }

    pub(super) fn set_divider(self, cdiv: u16) {
        self.0.write_reg(CLK::zeroed().with_cdiv(cdiv));
    }

    /// Changes the settings of an idle block.
    pub(super) fn configure(self, idle: CS) {
        self.0.write_reg(idle);
    }

    /// Starts a transfer that the CPU feeds.
    #[inline]
    pub(super) fn start(self, idle: CS) {
        self.0.write_reg(idle.with_ta(true));
    }

    /// Turns the interrupts of that transfer on.
    pub(super) fn enable_interrupts(self, idle: CS) {
        self.0
            .write_reg(idle.with_ta(true).with_intr(true).with_intd(true));
    }

    /// Starts a transfer of `len` bytes that DMA feeds.
    ///
    /// Changing `dmaen` garbles what is in the FIFOs, but every transfer leaves them empty.
    pub(super) fn start_dma(self, idle: CS, len: u16) {
        self.0.write_reg(DLEN::zeroed().with_len(len));
        self.0.write_reg(idle.with_ta(true).with_dmaen(true));
    }

    /// Ends a transfer that the CPU fed, finished or not.
    ///
    /// The manual calls `done` read-only, yet later transfers sometimes break unless it is written.
    #[inline]
    pub(super) fn stop(self, idle: CS) {
        self.0
            .write_reg(idle.with_done(true).with_clear_rx(true).with_clear_tx(true));
    }

    /// Ends any transfer. A length left behind would change the timing of those that the CPU feeds.
    pub(super) fn reset(self, idle: CS) {
        self.stop(idle);
        self.0.write_reg(DLEN::zeroed());
    }
}
