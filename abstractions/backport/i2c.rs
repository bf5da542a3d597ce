// SPDX-License-Identifier: GPL-2.0

//! I2C devices and their drivers.
//!
//! C header: [`include/linux/i2c.h`](srctree/include/linux/i2c.h)

use crate::{
    bindings,
    device::{
        self,
        Core,
        DeviceContext, //
    },
    device_id::{
        RawDeviceId,
        RawDeviceIdIndex, //
    },
    driver::{
        DriverLayout,
        RegistrationOps, //
    },
    of,
    prelude::*, //
};
use core::{
    marker::PhantomData,
    mem::offset_of,
    ops::Deref,
    ptr::{
        self,
        NonNull, //
    }, //
};
use kernel::{
    error::{
        from_result,
        to_result, //
    },
    sync::aref::{
        ARef,
        AlwaysRefCounted, //
    },
    types::Opaque, //
};

pub type IdTable<T> = &'static dyn crate::device_id::IdTable<DeviceId, T>;

#[repr(transparent)]
pub struct DeviceId(bindings::i2c_device_id);

impl DeviceId {
    /// A name that is too long fails the build, since tables are constants.
    pub const fn new(name: &'static CStr) -> Self {
        let mut id: bindings::i2c_device_id = pin_init::zeroed();
        let (mut rest, mut index) = (name.to_bytes_with_nul(), 0);
        while let [byte, others @ ..] = rest {
            id.name[index] = *byte;
            (rest, index) = (others, index + 1);
        }
        Self(id)
    }
}

// SAFETY: It is a transparent wrapper, with no invariants of its own.
unsafe impl RawDeviceId for DeviceId {
    type RawType = bindings::i2c_device_id;
}

// SAFETY: `driver_data` is an `unsigned long` for the driver.
unsafe impl RawDeviceIdIndex for DeviceId {
    const DRIVER_DATA_OFFSET: usize = offset_of!(bindings::i2c_device_id, driver_data);
}

#[macro_export]
macro_rules! i2c_device_table {
    ($($table:tt)*) => { $crate::module_device_table!("i2c", $crate::i2c::DeviceId, $($table)*); };
}

pub trait Driver {
    type IdInfo: 'static;
    type Data<'bound>: Send + 'bound;

    const I2C_ID_TABLE: Option<IdTable<Self::IdInfo>> = None;
    const OF_ID_TABLE: Option<of::IdTable<Self::IdInfo>> = None;

    fn probe<'bound>(
        client: &'bound I2cClient<Core<'_>>,
        info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self::Data<'bound>, Error> + 'bound;

    fn shutdown<'bound>(_: &'bound I2cClient<Core<'_>>, _: Pin<&Self::Data<'bound>>) {}

    fn unbind<'bound>(_: &'bound I2cClient<Core<'_>>, _: Pin<&Self::Data<'bound>>) {}
}

pub struct Adapter<T>(PhantomData<T>);

// SAFETY: The offset is that field's.
unsafe impl<T: Driver> DriverLayout for Adapter<T> {
    type DriverType = bindings::i2c_driver;
    type DriverData<'bound> = T::Data<'bound>;
    const DEVICE_DRIVER_OFFSET: usize = offset_of!(bindings::i2c_driver, driver);
}

// SAFETY: `unregister` undoes a successful `register`.
unsafe impl<T: Driver> RegistrationOps for Adapter<T> {
    unsafe fn register(
        raw: &Opaque<Self::DriverType>,
        name: &'static CStr,
        module: &'static ThisModule,
    ) -> Result {
        let raw = raw.get();
        // SAFETY: Nothing else uses the driver yet, and the caller keeps it until `unregister`.
        to_result(unsafe {
            (*raw).driver.name = name.as_char_ptr();
            (*raw).driver.of_match_table = T::OF_ID_TABLE.map_or(ptr::null(), |ids| ids.as_ptr());
            (*raw).id_table = T::I2C_ID_TABLE.map_or(ptr::null(), |ids| ids.as_ptr());
            (*raw).probe = Some(Self::probe);
            (*raw).remove = Some(Self::stop::<false>);
            (*raw).shutdown = Some(Self::stop::<true>);
            bindings::i2c_register_driver(module.as_ptr(), raw)
        })
    }

    unsafe fn unregister(raw: &Opaque<Self::DriverType>) {
        // SAFETY: The driver is registered, by the safety requirements.
        unsafe { bindings::i2c_del_driver(raw.get()) }
    }
}

impl<T: Driver> Adapter<T> {
    extern "C" fn probe(raw: *mut bindings::i2c_client) -> c_int {
        // SAFETY: The core passes a valid device, and holds its lock during the callback. Its match
        // data is null, or from one of the driver's tables.
        let (client, info) = unsafe {
            let info = bindings::i2c_get_match_data(raw).cast::<T::IdInfo>();
            (&*raw.cast::<I2cClient<Core<'_>>>(), info.as_ref())
        };
        let data = T::probe(client, info);
        from_result(|| client.as_ref().set_drvdata(data).map(|()| 0))
    }

    extern "C" fn stop<const SHUTDOWN: bool>(raw: *mut bindings::i2c_client) {
        // SAFETY: The core passes a valid device, and holds its lock during the callback.
        let client = unsafe { &*raw.cast::<I2cClient<Core<'_>>>() };
        // SAFETY: The device is bound, so `probe` has stored a `T::Data`.
        let data = unsafe { client.as_ref().drvdata_borrow() };
        (if SHUTDOWN { T::shutdown } else { T::unbind })(client, data);
    }
}

/// # Invariants
///
/// It is a valid `struct i2c_client`.
#[repr(transparent)]
pub struct I2cClient<Ctx: DeviceContext = device::Normal>(
    Opaque<bindings::i2c_client>,
    PhantomData<Ctx>,
);

// SAFETY: It is a transparent wrapper of a type that does not depend on its generic argument.
kernel::impl_device_context_deref!(unsafe { I2cClient });

impl From<&I2cClient<device::Bound>> for ARef<I2cClient> {
    fn from(client: &I2cClient<device::Bound>) -> Self {
        client.deref().into()
    }
}

impl<Ctx: DeviceContext> AsRef<device::Device<Ctx>> for I2cClient<Ctx> {
    fn as_ref(&self) -> &device::Device<Ctx> {
        // SAFETY: The embedded device is valid, and in the same context, for as long as `self`.
        unsafe { device::Device::from_raw(&raw mut (*self.0.get()).dev) }
    }
}

// SAFETY: A client is reference-counted through the `struct device` in it.
unsafe impl AlwaysRefCounted for I2cClient {
    fn inc_ref(&self) {
        self.as_ref().inc_ref();
    }

    unsafe fn dec_ref(client: NonNull<Self>) {
        // SAFETY: The caller owns a reference.
        unsafe { bindings::put_device(device::as_raw(client.as_ref().as_ref())) }
    }
}

// SAFETY: The last reference may be dropped on any thread.
unsafe impl Send for I2cClient {}

// SAFETY: It gives access only to its `Device`, which is `Sync`.
unsafe impl Sync for I2cClient {}
