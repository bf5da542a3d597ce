// SPDX-License-Identifier: GPL-2.0

//! String properties of device tree nodes.
//!
//! Reading one allocates. These keep a lack of memory apart from an answer about the node.

use kernel::{
    device::{
        property::FwNode,
        Device, //
    },
    prelude::*,
    str::CString, //
};

/// Returns the first string of the property `name`, unless that is missing or malformed.
pub(crate) fn string(node: &FwNode, name: &CStr) -> Result<Option<CString>> {
    // As bytes, since `property_read()` either hides its error or logs the property as missing.
    let len = node.property_count_elem::<u8>(name).unwrap_or(0);
    let bytes = node.property_read_array_vec::<u8>(name, len)?.optional();
    match CStr::from_bytes_until_nul(bytes.as_deref().unwrap_or_default()) {
        Ok(first) => Ok(Some(first.try_into()?)),
        Err(_) => Ok(None),
    }
}

/// Returns whether `value` is among the strings of the property `name` of `dev`.
pub(super) fn lists(dev: &Device, name: &CStr, value: &CStr) -> Result<bool> {
    let Some(node) = dev.fwnode() else {
        return Ok(false);
    };
    match node.property_match_string(name, value) {
        Err(ENOMEM) => Err(ENOMEM),
        index => Ok(index.is_ok()),
    }
}
