// SPDX-License-Identifier: GPL-2.0

//! Running a short message without sleeping, which the SPI core cannot do.
//!
//! A controller that can do it has an [`Operations`] as the platform data of its own device. A
//! client looks for that, so neither module needs a symbol of the other.

use super::Device;
use crate::abstractions::bindings;
use kernel::{
    device::Core,
    error::to_result,
    prelude::*, //
};

/// What a controller offers. Modules of different releases may meet, so this has a version.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Operations {
    version: u32,
    transfer: Transfer,
}

/// Runs a message as `spi_sync()` does, in any context. It returns `-EAGAIN`, and sends nothing, if
/// the bus is not free or the message is not short.
type Transfer = unsafe extern "C" fn(*mut bindings::spi_message) -> c_int;

impl Operations {
    const VERSION: u32 = 1;

    /// Only [`super::controller`] may call this.
    pub(super) const fn new(transfer: Transfer) -> Self {
        let version = Self::VERSION;
        Self { version, transfer }
    }

    /// Returns those of the controller of `dev`, if it has any.
    ///
    /// With `PREEMPT_RT` there are none. A chip select's GPIO driver may take a lock that sleeps
    /// there, and all work should be in threads that have a priority. Nor are there any without
    /// `SMP`, where trying a spinlock succeeds even in an interrupt of its holder.
    pub(super) fn of(dev: &Device<Core<'_>>) -> Option<Self> {
        if cfg!(CONFIG_PREEMPT_RT) || !cfg!(CONFIG_SMP) || !dev.has_rust_controller() {
            return None;
        }
        // SAFETY: The controller is registered. Its platform data is null, or a static of its
        // module that starts with a version.
        unsafe {
            let data = (*dev.controller()).dev.platform_data;
            (*data.cast::<u32>().as_ref()? == Self::VERSION).then(|| data.cast::<Self>().read())
        }
    }

    /// Sends `message` if the controller can do so at once, and returns whether it has.
    ///
    /// A failure leaves the chip deselected, and the message as it was.
    ///
    /// # Safety
    ///
    /// `message` must be optimised for the device that these came from, and not be in use. That
    /// device must stay bound, and in the message's mode, during the call.
    #[inline(always)]
    pub(super) unsafe fn transfer(self, message: *mut bindings::spi_message) -> Result<bool> {
        // SAFETY: A bound device keeps its controller registered, and so that module loaded.
        match unsafe { (self.transfer)(message) } {
            0 => Ok(true),
            errno if errno == EAGAIN.to_errno() => Ok(false),
            errno => to_result(errno).map(|()| true),
        }
    }
}
