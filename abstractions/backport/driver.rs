// SPDX-License-Identifier: GPL-2.0

//! The registration of a driver with its bus.

use crate::str::{
    from_old,
    to_old,
    CStr, //
};
use core::marker::PhantomData;
use kernel::{
    prelude::*,
    types::Opaque, //
};

/// # Safety
///
/// `DriverType` has its `struct device_driver` at the offset.
pub unsafe trait DriverLayout {
    type DriverType: Default;
    type DriverData<'bound>;
    const DEVICE_DRIVER_OFFSET: usize;
}

/// # Safety
///
/// As for the real trait, and its methods.
#[allow(clippy::missing_safety_doc)]
pub unsafe trait RegistrationOps: DriverLayout {
    unsafe fn register(
        driver: &Opaque<Self::DriverType>,
        name: &'static CStr,
        module: &'static ThisModule,
    ) -> Result;

    unsafe fn unregister(driver: &Opaque<Self::DriverType>);
}

pub trait Adapter {
    type IdInfo: 'static;

    fn acpi_id_table() -> Option<crate::acpi::IdTable<Self::IdInfo>>;

    fn of_id_table() -> Option<crate::of::IdTable<Self::IdInfo>>;

    /// # Safety
    ///
    /// `dev` must be in the probe of a driver that has these tables.
    unsafe fn id_info(dev: &kernel::device::Device) -> Option<&'static Self::IdInfo> {
        // SAFETY: The match data is null, or from one of the tables.
        unsafe {
            let info = crate::bindings::device_get_match_data(crate::device::as_raw(dev));
            info.cast::<Self::IdInfo>().as_ref()
        }
    }
}

struct Old<T>(PhantomData<T>);

// SAFETY: Both calls go to `T`, which gives the same guarantee.
unsafe impl<T: RegistrationOps> kernel::driver::RegistrationOps for Old<T> {
    type RegType = T::DriverType;

    unsafe fn register(
        driver: &Opaque<Self::RegType>,
        name: &'static kernel::str::CStr,
        module: &'static ThisModule,
    ) -> Result {
        // SAFETY: The requirements are the same as this function's.
        unsafe { T::register(driver, from_old(name), module) }
    }

    unsafe fn unregister(driver: &Opaque<Self::RegType>) {
        // SAFETY: The requirements are the same as this function's.
        unsafe { T::unregister(driver) }
    }
}

#[pin_data]
pub struct Registration<T: RegistrationOps> {
    #[pin]
    real: kernel::driver::Registration<Old<T>>,
}

impl<T: RegistrationOps> Registration<T> {
    pub fn new(name: &'static CStr, module: &'static ThisModule) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            real <- kernel::driver::Registration::new(to_old(name), module),
        })
    }
}

#[macro_export]
macro_rules! module_driver {
    (<$generic:ident>, $adapter:ty, { type: $driver:ty, $($keys:tt)* }) => {
        type ModuleAdapter<$generic> = $adapter;

        #[$crate::prelude::pin_data]
        struct DriverModule {
            #[pin]
            _registration: $crate::driver::Registration<ModuleAdapter<$driver>>,
        }

        impl $crate::InPlaceModule for DriverModule {
            fn init(
                module: &'static $crate::ThisModule,
            ) -> impl $crate::prelude::PinInit<Self, $crate::error::Error> {
                let name = <Self as $crate::ModuleMetadata>::NAME;
                $crate::try_pin_init!(Self {
                    _registration <- $crate::driver::Registration::new(name, module),
                })
            }
        }

        $crate::module! { type: DriverModule, $($keys)* }
    };
}
