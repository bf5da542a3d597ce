// SPDX-License-Identifier: GPL-2.0

//! Tables of compatibles.

use crate::{
    bindings,
    device_id::{
        RawDeviceId,
        RawDeviceIdIndex, //
    },
    str::{
        to_old,
        CStr, //
    }, //
};

pub type IdTable<T> = &'static dyn crate::device_id::IdTable<DeviceId, T>;

#[repr(transparent)]
pub struct DeviceId(kernel::of::DeviceId);

impl DeviceId {
    pub const fn new(compatible: &'static CStr) -> Self {
        Self(kernel::of::DeviceId::new(to_old(compatible)))
    }
}

// SAFETY: It is a transparent wrapper of a type with this `RawType`.
unsafe impl RawDeviceId for DeviceId {
    type RawType = bindings::of_device_id;
}

// SAFETY: `data` is a pointer for the driver.
unsafe impl RawDeviceIdIndex for DeviceId {
    const DRIVER_DATA_OFFSET: usize = core::mem::offset_of!(bindings::of_device_id, data);
}

#[macro_export]
macro_rules! of_device_table {
    ($($table:tt)*) => { $crate::module_device_table!("of", $crate::of::DeviceId, $($table)*); };
}
