// SPDX-License-Identifier: GPL-2.0

//! Device contexts with a lifetime, and driver data that is initialised in place.

pub use kernel::device::*;

use crate::bindings;
use core::ptr;
use kernel::{
    error::to_result,
    prelude::*, //
};

pub type Core<'a> = kernel::device::Core;

/// Not the real one, whose methods would hide those of [`DriverData`].
pub type CoreInternal<'a> = kernel::device::Core;

pub trait DriverData {
    /// Stores the data until the device is unbound. Only a bus's probe may call this, once.
    fn set_drvdata<T>(&self, data: impl PinInit<T, Error>) -> Result;

    /// # Safety
    ///
    /// The device must be bound, and [`Self::set_drvdata`] must have stored a `T`.
    unsafe fn drvdata_borrow<T>(&self) -> Pin<&T>;
}

impl DriverData for Device<CoreInternal<'_>> {
    fn set_drvdata<T>(&self, data: impl PinInit<T, Error>) -> Result {
        /// # Safety
        ///
        /// `data` must come from a `KBox<T>`, which nothing uses any more.
        unsafe extern "C" fn free<T>(data: *mut c_void) {
            // SAFETY: By the safety requirements.
            drop(unsafe { KBox::<T>::from_raw(data.cast()) });
        }

        let data = KBox::pin_init(data, GFP_KERNEL)?;
        // SAFETY: The value stays in place until `free` drops it. As the probe's last action, that
        // runs right after the bus's `remove`, while all other resources are still there.
        unsafe {
            let data = KBox::into_raw(Pin::into_inner_unchecked(data)).cast();
            let dev = as_raw(self);
            to_result(bindings::devm_add_action_or_reset(
                dev,
                Some(free::<T>),
                data,
            ))?;
            bindings::dev_set_drvdata(dev, data);
        }
        Ok(())
    }

    unsafe fn drvdata_borrow<T>(&self) -> Pin<&T> {
        // SAFETY: It is a pinned `T`, by the safety requirements.
        unsafe { Pin::new_unchecked(&*bindings::dev_get_drvdata(as_raw(self)).cast()) }
    }
}

pub(crate) fn as_raw<Ctx: DeviceContext>(dev: &Device<Ctx>) -> *mut bindings::device {
    // CAST: `Device` is a transparent wrapper of `Opaque<bindings::device>`.
    ptr::from_ref(dev).cast_mut().cast()
}
