// SPDX-License-Identifier: GPL-2.0

//! Exclusive use of one device.

use super::{
    BoundGuard,
    BusGuard,
    Client,
    State, //
};
use crate::abstractions::spi::{
    Buffer,
    Message,
    Mode, //
};
use crate::abstractions::sync::fatal_signal_pending;
use kernel::{
    prelude::*,
    sync::{
        atomic::Relaxed,
        MutexGuard, //
    },
};

/// Exclusive use of a device. Other devices may use the bus between its messages.
///
/// # Invariants
///
/// `state` is the client's.
pub(crate) struct Session<'a> {
    pub(super) client: &'a Client,
    pub(super) state: MutexGuard<'a, State>,
    /// A fatal signal ends a wait for the bus.
    pub(super) killable: bool,
}

impl<'a> Session<'a> {
    /// Programs the controller for `mode`, which releases the chip select. A failure changes
    /// nothing.
    pub(crate) fn setup(&mut self, mode: Mode) -> Result {
        let is_new = mode != self.state.mode;
        // `spi_setup()` waits unkillably for another device's message, and ignores the bus lock.
        // If it ran while another device is kept selected, some controllers would deselect that.
        let mut bus = BusGuard::lock(self)?;
        if is_new {
            // With `SPI_NO_CS` the core would leave the line as it is, and McSPI would change the
            // clock's polarity while the chip is still selected.
            bus.deselect()?;
        }
        bus.setup(mode)
    }

    /// Returns whether the last message may have left the chip select asserted.
    #[inline]
    pub(crate) fn is_selected(&self) -> bool {
        self.client.selected.load(Relaxed)
    }

    /// Sets the device up for `mode`, unless it is in it.
    #[inline]
    pub(crate) fn set_mode(&mut self, mode: Mode) -> Result {
        if self.state.mode == mode {
            return Ok(());
        }
        self.setup(mode)
    }

    /// Like [`Self::set_mode`], but also releases a chip select that was left asserted.
    #[inline]
    pub(crate) fn start_afresh(&mut self, mode: Mode) -> Result {
        if self.state.mode == mode && !self.is_selected() {
            return Ok(());
        }
        self.setup(mode)
    }

    /// Runs `sequence`, whose messages neither a fatal signal nor an unbind makes fail. If
    /// unbinding has begun, this fails with `ESHUTDOWN` instead.
    ///
    /// Other devices may use the bus between the messages. Unbinding waits for `sequence`, so that
    /// may sleep but must end soon, and must not access user memory.
    pub(crate) fn without_interruption<T>(
        &mut self,
        sequence: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        // A long message of another device is waited for here, where that can still be ended.
        drop(self.wait_for_bus()?);
        let _bound = BoundGuard::new(self)?;
        let killable = core::mem::replace(&mut self.killable, false);
        let result = sequence(self);
        self.killable = killable;
        result
    }

    /// Fails with `EINTR` if the task has been killed, except in [`Self::without_interruption`].
    pub(crate) fn check_signal(&self) -> Result {
        if self.killable && fatal_signal_pending() {
            return Err(EINTR);
        }
        Ok(())
    }

    /// Lets the SPI core validate `message`, without sending it.
    #[inline]
    pub(crate) fn check(&mut self, message: &mut Message, buffer: &mut Buffer) -> Result {
        let _bound = BoundGuard::new(self)?;
        // SAFETY: `_bound` keeps the device bound, and the session keeps it in this mode.
        unsafe { message.prepare(self.client, self.state.mode, buffer) }?;
        message.unprepare();
        Ok(())
    }

    /// Sends `message` without waiting for anything, and returns `true`. Returns `false` instead if
    /// the controller cannot do that, the message is too long for it, or the bus is not free.
    #[inline(always)]
    pub(crate) fn try_run(&mut self, message: &mut Message, buffer: &mut Buffer) -> Result<bool> {
        let Some(atomic) = self.client.atomic else {
            return Ok(false);
        };
        let _bound = BoundGuard::new(self)?;
        // SAFETY: `_bound` keeps the device bound, and the session keeps it in this mode.
        let raw = unsafe { message.prepare(self.client, self.state.mode, buffer) }?;
        // SAFETY: Likewise. The message and its memory are borrowed.
        Ok(!message.keeps_selected() && unsafe { atomic.transfer(raw) }?)
    }

    /// Waits for the bus, killably, and sends `message`.
    ///
    /// Returns the real clock of its last transfer, or 0 if the controller does not say.
    #[inline(always)]
    pub(crate) fn run(&mut self, message: &mut Message, buffer: &mut Buffer) -> Result<u32> {
        if self.try_run(message, buffer)? {
            return Ok(message.effective_speed_hz());
        }
        BusGuard::lock(self)?.run(message, buffer)
    }

    /// Waits for the bus, killably, for one message: asynchronous messages are not excluded.
    #[inline(always)]
    pub(crate) fn wait_for_bus(&mut self) -> Result<BusGuard<'_, 'a>> {
        BusGuard::lock(self)
    }

    /// Waits for the bus, killably, and excludes all other devices until the result is dropped.
    pub(crate) fn lock_bus(&mut self) -> Result<BusGuard<'_, 'a>> {
        let mut bus = BusGuard::lock(self)?;
        bus.exclude_async();
        Ok(bus)
    }
}
