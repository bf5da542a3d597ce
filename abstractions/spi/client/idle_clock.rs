// SPDX-License-Identifier: GPL-2.0

//! Bringing the clock to its idle level before a chip is selected.
//!
//! `spi-dw` and `spi-omap2-mcspi` set the clock's polarity in `transfer_one`, when the core has
//! already asserted a GPIO chip select. If the last message had the other polarity, the chip takes
//! the change for a clock edge, and all of its bits are shifted. So a byte goes first, with no chip
//! selected. `cs_off` would not do: DesignWare's block stands still unless the core selects a chip.

use super::Client;
use crate::abstractions::{
    bindings,
    spi::{
        Buffer,
        Data,
        Message,
        Mode,
        ModeFlag,
        Transfer, //
    }, //
};
use kernel::{
    error::to_result,
    prelude::*, //
};

/// What is known of the clock's level, and the message that sets it.
pub(super) struct IdleClock {
    /// Whether it was left high, and how many messages other devices had sent by then.
    known: Option<(bool, u32)>,
    message: Message,
    buffer: Buffer,
}

impl IdleClock {
    /// Creates one for a device that is in `mode`.
    pub(super) fn new(mode: Mode) -> Result<Self> {
        let mut byte = Transfer {
            len: 1,
            bits_per_word: 8,
            ..Default::default()
        };
        if mode.contains(ModeFlag::NoTx) {
            byte.rx = Data::Buffer(0);
        } else {
            byte.tx = Data::Buffer(0);
        }
        let mut message = Message::new(1, GFP_KERNEL)?;
        message.push(byte)?;
        Ok(Self {
            known: None,
            message,
            buffer: Buffer::new(1, GFP_KERNEL)?,
        })
    }

    /// Sends the byte, unless the clock is known to be at the idle level of `mode`.
    ///
    /// # Safety
    ///
    /// The caller must have a session of `client` with its bus locked, and keep the device bound
    /// and in `mode`.
    #[inline(never)]
    pub(super) unsafe fn settle(&mut self, client: &Client, mode: Mode) -> Result {
        let dev = client.dev.as_raw();
        // SAFETY: The device is bound, so it and its controller have their statistics.
        let others = unsafe { bindings::oxwire_spi_messages_of_others(dev) };
        let wanted = Some((mode.contains(ModeFlag::Cpol), others));
        if self.known == wanted && !client.quirks.moves_idle_clock {
            return Ok(());
        }
        self.known = None;

        // SAFETY: The device is bound and in `mode`. The message is finished or unprepared below.
        let raw = unsafe { self.message.prepare(client, mode, &mut self.buffer) }?;
        // SAFETY: The bus is locked, and the message points only into `buffer`. The session excludes
        // the mode's other users. `spi_setup()` would refuse this bit, but the core heeds it for any
        // GPIO chip select.
        let errno = unsafe {
            (*dev).mode = u32::from(mode | ModeFlag::NoCs);
            let errno = bindings::spi_sync_locked(dev, raw);
            (*dev).mode = u32::from(mode);
            errno
        };
        to_result(errno).inspect_err(|_| self.message.unprepare())?;
        // SAFETY: `buffer` is still borrowed, through `self`.
        unsafe { self.message.finish(&client.dev) };
        self.known = wanted;
        Ok(())
    }
}
