// SPDX-License-Identifier: GPL-2.0

//! Registration of drivers for SPI devices.

use super::{
    Client,
    Device, //
};
use crate::abstractions::{
    bindings,
    pm, //
};
use core::mem::offset_of;
use kernel::{
    acpi,
    device::{
        Core,
        CoreInternal, //
    },
    device_id::{
        IdTable,
        RawDeviceId, //
    },
    driver,
    error::{
        from_result,
        to_result, //
    },
    of,
    prelude::*,
    sync::Arc,
    types::Opaque, //
};

/// An entry in a driver's SPI ID table.
#[repr(transparent)]
pub(crate) struct DeviceId(bindings::spi_device_id);

impl DeviceId {
    /// Creates the ID for a compatible, given without its vendor.
    pub(crate) const fn new(name: &'static CStr) -> Self {
        let name = name.to_bytes_with_nul();
        let mut id = bindings::spi_device_id {
            name: [0; bindings::SPI_NAME_SIZE as usize],
            driver_data: 0,
        };
        let mut i = 0;
        while i < name.len() {
            id.name[i] = name[i];
            i += 1;
        }
        Self(id)
    }
}

// SAFETY: `DeviceId` is a transparent wrapper of `spi_device_id`, with no invariants of its own.
unsafe impl RawDeviceId for DeviceId {
    type RawType = bindings::spi_device_id;
}

/// A driver for SPI devices.
pub(crate) trait Driver {
    /// What [`Driver::OF_ID_TABLE`] holds for each compatible.
    type IdInfo: 'static;

    /// What the driver keeps for a device. It is dropped after [`Driver::unbind`].
    type Data<'bound>: Send + 'bound;

    /// The compatibles that it binds to.
    const OF_ID_TABLE: of::IdTable<Self::IdInfo>;

    /// The compatibles without their vendors. An SPI device's module alias is made from these.
    const SPI_ID_TABLE: &'static dyn IdTable<DeviceId, ()>;

    /// Binds to `dev`, with which it talks through `client`. There is no `info` if the device was
    /// matched only by its name, or by `driver_override`.
    fn probe<'bound>(
        dev: &'bound Device<Core<'_>>,
        info: Option<&'bound Self::IdInfo>,
        client: Arc<Client>,
    ) -> impl PinInit<Self::Data<'bound>, Error> + 'bound;

    /// Stops using `dev`.
    fn unbind<'bound>(dev: &'bound Device<Core<'_>>, this: Pin<&Self::Data<'bound>>);

    /// Readies the device for the system to go down. It stays bound.
    fn shutdown(_this: Pin<&Self::Data<'_>>) {}

    /// Stops using the bus until [`Driver::resume`]. User tasks are frozen already. An error keeps
    /// the system awake.
    fn suspend(this: Pin<&Self::Data<'_>>) -> Result;

    /// Resumes work after system sleep. The controller works again.
    fn resume(this: Pin<&Self::Data<'_>>);
}

/// Connects a [`Driver`] to [`kernel::module_driver`].
pub(crate) struct Adapter<T: Driver>(T);

// SAFETY: `spi_driver` is a C type that embeds its `device_driver` at this offset, and `probe`
// stores a `T::Data` as the driver data.
unsafe impl<T: Driver> driver::DriverLayout for Adapter<T> {
    type DriverType = bindings::spi_driver;
    type DriverData<'bound> = T::Data<'bound>;
    const DEVICE_DRIVER_OFFSET: usize = offset_of!(bindings::spi_driver, driver);
}

// SAFETY: `unregister` undoes a successful `register`.
unsafe impl<T: Driver> driver::RegistrationOps for Adapter<T> {
    unsafe fn register(
        raw: &Opaque<Self::DriverType>,
        name: &'static CStr,
        module: &'static ThisModule,
    ) -> Result {
        let raw = raw.get();
        // SAFETY: Nothing else uses the driver before it is registered. The caller keeps it in
        // place until `unregister`, and the name and tables are static.
        to_result(unsafe {
            (*raw).driver.name = name.as_char_ptr();
            (*raw).driver.of_match_table = T::OF_ID_TABLE.as_ptr();
            (*raw).driver.pm = Self::PM_OPS;
            (*raw).id_table = T::SPI_ID_TABLE.as_ptr();
            (*raw).probe = Some(Self::probe);
            (*raw).remove = Some(Self::remove);
            (*raw).shutdown = Some(Self::shutdown);
            bindings::__spi_register_driver(module.as_ptr(), raw)
        })
    }

    unsafe fn unregister(raw: &Opaque<Self::DriverType>) {
        // SAFETY: The driver is registered, by the safety requirements.
        unsafe { bindings::driver_unregister(&raw mut (*raw.get()).driver) }
    }
}

impl<T: Driver> driver::Adapter for Adapter<T> {
    type IdInfo = T::IdInfo;

    fn acpi_id_table() -> Option<acpi::IdTable<T::IdInfo>> {
        None
    }

    fn of_id_table() -> Option<of::IdTable<T::IdInfo>> {
        Some(T::OF_ID_TABLE)
    }
}

impl<T: Driver> Adapter<T> {
    const PM_OPS: &'static bindings::dev_pm_ops =
        &pm::sleep_ops(Self::sleep::<false>, Self::sleep::<true>);

    extern "C" fn probe(raw: *mut bindings::spi_device) -> c_int {
        // SAFETY: The SPI core passes a valid device, and holds its lock during the callback.
        let dev = unsafe { &*raw.cast::<Device<CoreInternal<'_>>>() };
        // SAFETY: The driver's only table of firmware IDs holds `T::IdInfo`.
        let info = unsafe { <Self as driver::Adapter>::id_info(dev.as_ref()) };
        from_result(|| {
            // SAFETY: Only probe creates a client, once each time that the driver binds.
            let client = unsafe { Client::new(dev) }?;
            dev.as_ref().set_drvdata(T::probe(dev, info, client))?;
            Ok(0)
        })
    }

    extern "C" fn remove(raw: *mut bindings::spi_device) {
        // SAFETY: The SPI core passes a valid device, and holds its lock during the callback.
        let dev = unsafe { &*raw.cast::<Device<CoreInternal<'_>>>() };
        // SAFETY: This follows a successful `probe`, which stored a `T::Data`.
        T::unbind(dev, unsafe { dev.as_ref().drvdata_borrow::<T::Data<'_>>() });
    }

    extern "C" fn shutdown(raw: *mut bindings::spi_device) {
        // SAFETY: The SPI core passes a valid device, and holds its lock during the callback.
        let dev = unsafe { &*raw.cast::<Device<CoreInternal<'_>>>() };
        // SAFETY: The device is bound, so `probe` has stored a `T::Data`.
        T::shutdown(unsafe { dev.as_ref().drvdata_borrow::<T::Data<'_>>() });
    }

    /// # Safety
    ///
    /// `dev` must be bound to this driver, and locked. The PM core calls it so.
    unsafe extern "C" fn sleep<const WAKING: bool>(dev: *mut bindings::device) -> c_int {
        // SAFETY: The caller guarantees that the device is valid and locked.
        let dev = unsafe { kernel::device::Device::<CoreInternal<'_>>::from_raw(dev) };
        // SAFETY: The device is bound, so `probe` has stored a `T::Data`.
        let this = unsafe { dev.drvdata_borrow::<T::Data<'_>>() };
        if WAKING {
            T::resume(this);
            return 0;
        }
        from_result(|| T::suspend(this).map(|()| 0))
    }
}
