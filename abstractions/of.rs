// SPDX-License-Identifier: GPL-2.0

//! Listing the properties of a device tree node, which [`FwNode`] cannot do.
//!
//! C header: [`include/linux/of.h`](srctree/include/linux/of.h)

use super::bindings;
use kernel::{
    container_of,
    device::property::FwNode,
    prelude::*, //
};

/// Calls `visit` with the name and value of each property of `node`, if it is a device tree node.
pub(crate) fn for_each_property(
    node: &FwNode,
    mut visit: impl FnMut(&CStr, &[u8]) -> Result,
) -> Result {
    if !node.is_of_node() {
        return Ok(());
    }
    // CAST: `FwNode` is a transparent wrapper of `Opaque<bindings::fwnode_handle>`.
    let handle: *mut bindings::fwnode_handle = core::ptr::from_ref(node).cast_mut().cast();
    // SAFETY: The handle of a device tree node lies in a valid `struct device_node`. As in
    // `for_each_property_of_node()`, no lock is needed: a property that is removed meanwhile stays
    // allocated until the node is freed, and its name and value never change.
    unsafe {
        let mut next = (*container_of!(handle, bindings::device_node, fwnode)).properties;
        while !next.is_null() {
            let property = next.read_volatile();
            let value = match usize::try_from(property.length)? {
                0 => &[],
                len => core::slice::from_raw_parts(property.value.cast(), len),
            };
            visit(CStr::from_char_ptr(property.name), value)?;
            next = property.next;
        }
    }
    Ok(())
}
