// SPDX-License-Identifier: GPL-2.0

//! Properties of a device's firmware node.
//!
//! C header: [`include/linux/property.h`](srctree/include/linux/property.h)

use super::{
    bindings,
    raw_device, //
};
use kernel::{
    device::Device,
    error::to_result,
    prelude::*, //
};

/// Returns whether `dev` has the property `name`.
pub(crate) fn is_present(dev: &Device, name: &CStr) -> bool {
    // SAFETY: The device is valid, and `name` is a C string.
    unsafe { bindings::device_property_present(raw_device(dev), name.as_char_ptr()) }
}

/// Returns the first cell of the property `name` of `dev`, if it has one.
pub(crate) fn number(dev: &Device, name: &CStr) -> Option<u32> {
    let (read, mut value) = (bindings::device_property_read_u32_array, 0);
    // SAFETY: The device is valid, `name` is a C string, and there is room for one value.
    to_result(unsafe { read(raw_device(dev), name.as_char_ptr(), &mut value, 1) }).ok()?;
    Some(value)
}

/// Returns whether `value` is among the strings of the property `name` of `dev`.
///
/// This allocates. A lack of memory is reported as an error, not as a missing string.
pub(super) fn lists(dev: &Device, name: &CStr, value: &CStr) -> Result<bool> {
    let (name, value) = (name.as_char_ptr(), value.as_char_ptr());
    // SAFETY: The device is valid, and the others are C strings.
    match to_result(unsafe { bindings::device_property_match_string(raw_device(dev), name, value) })
    {
        Err(ENOMEM) => Err(ENOMEM),
        index => Ok(index.is_ok()),
    }
}
