// SPDX-License-Identifier: GPL-2.0

//! System sleep for I2C drivers.

use super::bindings;
use crate::abstractions::pm;
use core::marker::PhantomData;
use kernel::{
    device::{
        CoreInternal,
        Device, //
    },
    driver::{
        DriverLayout,
        RegistrationOps, //
    },
    error::from_result,
    i2c,
    prelude::*,
    types::Opaque, //
};

/// An I2C driver that takes part in suspend and hibernation.
///
/// Its adapter works during both calls. User tasks are frozen.
pub(crate) trait Driver: i2c::Driver {
    /// Quiesces the device. An error keeps the system awake.
    fn suspend(this: Pin<&Self::Data<'_>>) -> Result;

    /// Restores the device, which may have been without power.
    fn resume(this: Pin<&Self::Data<'_>>) -> Result;
}

/// Registers a [`Driver`], as [`i2c::Adapter`] does, with its sleep callbacks.
pub(crate) struct Adapter<T>(PhantomData<T>);

// SAFETY: It is the layout of `i2c::Adapter<T>`, whose callbacks set the private data.
unsafe impl<T: Driver> DriverLayout for Adapter<T> {
    type DriverType = bindings::i2c_driver;
    type DriverData<'bound> = T::Data<'bound>;
    const DEVICE_DRIVER_OFFSET: usize = i2c::Adapter::<T>::DEVICE_DRIVER_OFFSET;
}

// SAFETY: Both calls go to `i2c::Adapter<T>`, which gives the same guarantee.
unsafe impl<T: Driver> RegistrationOps for Adapter<T> {
    unsafe fn register(
        driver: &Opaque<Self::DriverType>,
        name: &'static CStr,
        module: &'static ThisModule,
    ) -> Result {
        // SAFETY: Nothing else uses the driver before it is registered.
        unsafe { (*driver.get()).driver.pm = Self::OPS };
        // SAFETY: The requirements are the same as this function's.
        unsafe { i2c::Adapter::<T>::register(driver, name, module) }
    }

    unsafe fn unregister(driver: &Opaque<Self::DriverType>) {
        // SAFETY: The requirements are the same as this function's.
        unsafe { i2c::Adapter::<T>::unregister(driver) }
    }
}

impl<T: Driver> Adapter<T> {
    const OPS: &'static bindings::dev_pm_ops =
        &pm::sleep_ops(Self::callback::<false>, Self::callback::<true>);

    /// # Safety
    ///
    /// `dev` must be bound to this driver, and locked. The PM core calls it so.
    unsafe extern "C" fn callback<const WAKING: bool>(dev: *mut bindings::device) -> c_int {
        // SAFETY: `Device` is a transparent wrapper. The lock keeps `dev` bound, so its private
        // data is the `T::Data` that probe stored.
        let this =
            unsafe { (*dev.cast::<Device<CoreInternal<'_>>>()).drvdata_borrow::<T::Data<'_>>() };
        let call = if WAKING { T::resume } else { T::suspend };
        from_result(|| call(this).map(|()| 0))
    }
}
