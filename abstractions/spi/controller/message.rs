// SPDX-License-Identifier: GPL-2.0

//! A message and its transfers, as the controller that runs them sees them.

use super::{
    bindings,
    Peripheral, //
};
use crate::abstractions::io_buffer::{
    Incoming,
    IoBuffer,
    Outgoing, //
};
use core::marker::PhantomData;
use kernel::{
    container_of,
    prelude::*, //
};

/// The message that a controller is running. It yields each of its transfers once.
///
/// # Invariants
///
/// During `'a`, `raw` is a message that the core has validated and handed to the controller, and
/// this thread holds the controller's `io_mutex`. `next` is in its list of transfers, or the head.
pub(crate) struct CurrentMessage<'a> {
    raw: *mut bindings::spi_message,
    next: *mut bindings::list_head,
    _running: PhantomData<&'a ()>,
}

impl<'a> CurrentMessage<'a> {
    /// Lets `run` send the message, and records how that ended.
    ///
    /// # Safety
    ///
    /// `raw` must meet the type invariant during the call.
    #[inline]
    pub(super) unsafe fn run(raw: *mut bindings::spi_message, run: impl FnOnce(Self) -> Result) {
        let message = Self {
            raw,
            // SAFETY: The message is valid by the safety requirements.
            next: unsafe { (*raw).transfers.next },
            _running: PhantomData,
        };
        let device = message.device();
        let status = run(message).map_or_else(Error::to_errno, |()| 0);
        // SAFETY: The device is valid, and the status of a running message is the controller's to
        // write.
        unsafe {
            bindings::oxwire_spi_count_message(device.as_raw(), status);
            (*raw).status = status;
        }
    }

    /// Returns the device that the message is for.
    #[inline]
    pub(crate) fn device(&self) -> Peripheral<'a> {
        // SAFETY: A running message is valid, and its sender keeps the device alive.
        unsafe { Peripheral::from_raw((*self.raw).spi) }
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

    /// Counts the transfer as done, and waits for as long as its sender wants after it.
    #[inline]
    pub(crate) fn complete(self) -> Option<CsChange<'a>> {
        // SAFETY: All three are valid, and `actual_length` is the controller's to write.
        unsafe {
            bindings::oxwire_spi_count_transfer(self.device.as_raw(), self.raw);
            let done = &mut (*self.message).actual_length;
            *done = done.wrapping_add(self.fields().len);
        }
        if self.fields().delay.value != 0 {
            // SAFETY: The transfer is valid. Like the core, this skips a delay of unknown unit.
            unsafe { bindings::spi_delay_exec(&raw mut (*self.raw).delay, self.raw) };
        }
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
        // SAFETY: The message and its transfer are valid.
        unsafe { bindings::spi_transfer_cs_change_delay_exec(self.0.message, self.0.raw) };
    }
}
