// SPDX-License-Identifier: GPL-2.0

//! The controller's side of [`spi::atomic`](crate::abstractions::spi::atomic).

use super::{
    bindings,
    Controller,
    CurrentMessage,
    Registration,
    Shared, //
};
use crate::abstractions::spi::atomic::Operations;
use core::ptr;
use kernel::prelude::*;

/// The values of a message's `opt_state`, which is the controller's to use. It is null until the
/// driver has been asked, and the core clears it when the message is unoptimised.
const SHORT: *mut c_void = ptr::without_provenance_mut(1);
const LONG: *mut c_void = ptr::without_provenance_mut(2);

impl<T: Controller> Registration<T> {
    pub(super) const ATOMIC: &'static Operations = &Operations::new(Self::atomic_callback);

    /// # Safety
    ///
    /// Only for [`Operations::transfer`] to call.
    unsafe extern "C" fn atomic_callback(raw: *mut bindings::spi_message) -> c_int {
        let refusal = EAGAIN.to_errno();
        // SAFETY: The message is optimised and ours for the call. Its device is bound, so the
        // registration has not been dropped. The driver data may be cleared at any time.
        let (controller, shared) = unsafe {
            if (*raw).opt_state == LONG {
                return refusal;
            }
            let controller = (*(*raw).spi).controller;
            let data = (&raw const (*controller).dev.driver_data).read_volatile();
            (controller, data.cast::<Shared<T>>().as_ref())
        };
        let Some((shared, _guard)) = shared.and_then(|s| Some((s, s.atomic.try_lock()?))) else {
            return refusal;
        };
        // SAFETY: The controller is valid.
        if !unsafe { bindings::oxwire_spi_bus_is_free(controller) } {
            return refusal;
        }

        // SAFETY: The lock is held, and `io_mutex` has since been seen free.
        let driver = unsafe { &mut (*shared.state.get()).driver };
        // SAFETY: The core has validated the message, and nothing else can use it or the
        // controller. The driver cannot keep a `CurrentMessage`.
        unsafe {
            if (*raw).opt_state.is_null() {
                let is_short = driver.is_short(CurrentMessage::new(raw, false));
                (*raw).opt_state = if is_short { SHORT } else { LONG };
            }
            if (*raw).opt_state == LONG || driver.has_chip_selected() {
                return refusal;
            }
            (*raw).actual_length = 0;
            CurrentMessage::run(raw, false, |message| driver.transfer_one_message(message));
            (*raw).status
        }
    }
}
