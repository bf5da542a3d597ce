// SPDX-License-Identifier: GPL-2.0

//! A message and its transfers, as the controller that runs them sees them.

use super::{
    bindings,
    peripheral::{
        delay_ns,
        spin,
        spin_ns, //
    },
    Peripheral, //
};
use crate::abstractions::io_buffer::{
    Incoming,
    IoBuffer,
    Outgoing, //
};
use kernel::{
    container_of,
    prelude::*, //
};

/// The message that a controller is running. It yields each of its transfers once.
///
/// # Invariants
///
/// During `'a`, `raw` is a message for `device` that the core has validated, and that has been handed
/// to the controller. `next` is in its list of transfers, or the head.
pub(crate) struct CurrentMessage<'a> {
    raw: *mut bindings::spi_message,
    next: *mut bindings::list_head,
    device: Peripheral<'a>,
}

impl<'a> CurrentMessage<'a> {
    /// # Safety
    ///
    /// `raw` must meet the type invariant, and its device that of [`Peripheral`].
    #[inline]
    pub(super) unsafe fn new(raw: *mut bindings::spi_message, may_sleep: bool) -> Self {
        // SAFETY: The message and its device are valid by the safety requirements.
        unsafe {
            Self {
                raw,
                next: (*raw).transfers.next,
                device: Peripheral::from_raw((*raw).spi, may_sleep),
            }
        }
    }

    /// Lets `run` send the message, and records how that ended.
    ///
    /// # Safety
    ///
    /// As for [`Self::new`], during the call.
    #[inline(always)]
    pub(super) unsafe fn run(
        raw: *mut bindings::spi_message,
        may_sleep: bool,
        run: impl FnOnce(Self) -> Result,
    ) {
        // SAFETY: The requirements are the same.
        let message = unsafe { Self::new(raw, may_sleep) };
        let status = run(message).map_or_else(Error::to_errno, |()| 0);
        // SAFETY: The message is valid, and its status is the controller's to write.
        unsafe {
            (*raw).status = status;
            bindings::oxwire_spi_count_message(raw);
        }
    }

    /// Returns the device that the message is for.
    #[inline]
    pub(crate) fn device(&self) -> Peripheral<'a> {
        self.device
    }

    /// Returns whether every transfer has been yielded.
    #[inline]
    pub(crate) fn is_at_end(&self) -> bool {
        // SAFETY: The message is valid.
        self.next == unsafe { &raw mut (*self.raw).transfers }
    }
}

impl<'a> Iterator for CurrentMessage<'a> {
    type Item = CurrentTransfer<'a>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.is_at_end() {
            return None;
        }
        let link = self.next;
        // SAFETY: The list is valid, and does not change while the message runs.
        self.next = unsafe { (*link).next };
        Some(CurrentTransfer {
            // SAFETY: Every link but the head lies in one of the message's transfers.
            raw: unsafe { container_of!(link, bindings::spi_transfer, transfer_list) },
            message: self.raw,
            device: self.device(),
        })
    }
}

/// One transfer of a [`CurrentMessage`].
///
/// # Invariants
///
/// During `'a`, `raw` is a transfer of `message`, which is running for `device`. No other value of
/// this type has the same `raw`, so `actual_length` never exceeds the length of the message.
pub(crate) struct CurrentTransfer<'a> {
    raw: *mut bindings::spi_transfer,
    message: *mut bindings::spi_message,
    device: Peripheral<'a>,
}

impl<'a> CurrentTransfer<'a> {
    /// The result must not be kept across a write to the transfer.
    #[inline]
    fn fields(&self) -> &bindings::spi_transfer {
        // SAFETY: The transfer is valid, and only this thread writes to it while its message runs.
        unsafe { &*self.raw }
    }

    /// Returns the bytes to send, and as much room for the bytes received.
    #[inline]
    pub(crate) fn buffers(&self) -> (IoBuffer<'a, Outgoing>, IoBuffer<'a, Incoming>) {
        let fields = self.fields();
        let len = fields.len as usize;
        // SAFETY: The SPI API requires each pointer to be null, or valid for `len` bytes and fit
        // for DMA until the message completes.
        unsafe {
            (
                IoBuffer::from_raw(fields.tx_buf.cast_mut().cast(), len),
                IoBuffer::from_raw(fields.rx_buf.cast(), len),
            )
        }
    }

    /// Returns the fastest clock allowed, which lies within the controller's capabilities.
    #[inline]
    pub(crate) fn speed_hz(&self) -> u32 {
        self.fields().speed_hz
    }

    /// Tells the sender which clock the transfer got.
    #[inline]
    pub(crate) fn set_effective_speed_hz(&self, hz: u32) {
        // SAFETY: This field is the controller's to write.
        unsafe { (*self.raw).effective_speed_hz = hz };
    }

    /// Returns whether the transfer runs with the chip deselected.
    #[inline]
    pub(crate) fn cs_off(&self) -> bool {
        self.fields().cs_off() != 0
    }

    /// Returns whether its sender wants a wait between words.
    #[inline]
    pub(crate) fn has_word_delay(&self) -> bool {
        self.fields().word_delay.value != 0
    }

    /// Waits for that long.
    pub(crate) fn wait_between_words(&self) {
        // SAFETY: The transfer is valid.
        unsafe { self.device.delay(&raw mut (*self.raw).word_delay, self.raw) };
    }

    /// Returns the nanoseconds that the waits which may follow the transfer take without sleeping.
    pub(crate) fn delays_ns(&self) -> u32 {
        // SAFETY: The transfer is valid.
        let after = spin_ns(unsafe { delay_ns(&raw mut (*self.raw).delay, self.raw) });
        match self.fields().cs_change() {
            0 => after,
            _ => after.saturating_add(spin_ns(self.cs_change_delay_ns())),
        }
    }

    fn cs_change_delay_ns(&self) -> u32 {
        const CORE_DEFAULT_NS: u32 = 10_000;
        let delay = &self.fields().cs_change_delay;
        if delay.value == 0 && u32::from(delay.unit) == bindings::SPI_DELAY_UNIT_USECS {
            return CORE_DEFAULT_NS;
        }
        // SAFETY: The transfer is valid.
        unsafe { delay_ns(&raw mut (*self.raw).cs_change_delay, self.raw) }
    }

    /// Counts the transfer as done, and waits for as long as its sender wants after it.
    #[inline]
    pub(crate) fn complete(self) -> Option<CsChange<'a>> {
        // SAFETY: The message is valid, and `actual_length` is the controller's to write.
        unsafe {
            let done = &mut (*self.message).actual_length;
            *done = done.wrapping_add(self.fields().len);
        }
        // SAFETY: The transfer is valid.
        unsafe { self.device.delay(&raw mut (*self.raw).delay, self.raw) };
        (self.fields().cs_change() != 0).then_some(CsChange(self))
    }
}

/// A completed transfer's request to deselect the chip before the next transfer or, if it is the
/// last one, to leave the chip selected.
pub(crate) struct CsChange<'a>(CurrentTransfer<'a>);

impl CsChange<'_> {
    /// Waits for as long as the chip must stay deselected.
    #[inline]
    pub(crate) fn delay(self) {
        if !self.0.device.may_sleep() {
            return spin(self.0.cs_change_delay_ns());
        }
        // SAFETY: The message and its transfer are valid.
        unsafe { bindings::spi_transfer_cs_change_delay_exec(self.0.message, self.0.raw) };
    }
}
