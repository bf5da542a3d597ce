// SPDX-License-Identifier: GPL-2.0

//! Links to the drivers that use an IIO device's channels.
//!
//! A consumer keeps pointers to the channels, and `iio_read_channel_label()` crashes once the IIO
//! device is unregistered. The driver core links a consumer only to the device that has the node,
//! which may stay bound for longer. These links unbind the consumer in time, and bind it again.

use crate::abstractions::{
    bindings,
    raw_device, //
};
use core::ptr;
use kernel::{
    device::Device,
    error::to_result,
    prelude::*, //
};

const CHANNELS: &CStr = c"io-channels";
const CELLS: &CStr = c"#io-channel-cells";

/// Makes each device whose `io-channels` names the node of `provider` a consumer of `supplier`,
/// which is probing.
///
/// Those that are probing too are left out: the driver core warns if a linked probe fails before
/// its supplier is bound. They call [`link_all`] when they ask for a channel.
pub(super) fn link_idle(provider: &Device, supplier: &Device) -> Result {
    for_each_consumer(provider, |consumer| {
        // SAFETY: The device is valid, and is unlocked only if it was locked here.
        unsafe {
            if !bindings::oxwire_device_trylock(raw_device(consumer)) {
                return Ok(());
            }
            let result = link(consumer, supplier);
            bindings::oxwire_device_unlock(raw_device(consumer));
            result
        }
    })
}

/// Does as [`link_idle`] for every consumer, or gives `EPROBE_DEFER` until `supplier` is bound.
pub(super) fn link_all(provider: &Device, supplier: &Device) -> Result {
    let check_bound = || {
        // SAFETY: The device is valid. The core writes this word meanwhile, as `READ_ONCE` allows.
        let status = unsafe { (&raw const (*raw_device(supplier)).links.status).read_volatile() };
        let is_bound = status == bindings::dl_dev_state_DL_DEV_DRIVER_BOUND;
        is_bound.then_some(()).ok_or(EPROBE_DEFER)
    };
    check_bound()?;
    for_each_consumer(provider, |consumer| link(consumer, supplier))?;
    // An unbind that has begun meanwhile does not wait for the new links.
    check_bound()
}

fn link(consumer: &Device, supplier: &Device) -> Result {
    let flags = bindings::C_DL_FLAG_AUTOPROBE_CONSUMER;
    // SAFETY: Both devices are valid. The link holds references of its own.
    let link =
        unsafe { bindings::device_link_add(raw_device(consumer), raw_device(supplier), flags) };
    if link.is_null() {
        return Err(ENOMEM);
    }
    Ok(())
}

/// Calls `f` for each device that names a channel of `provider`, and returns the first error.
fn for_each_consumer(provider: &Device, f: impl Fn(&Device) -> Result) -> Result {
    let Some(provider) = provider.fwnode() else {
        return Ok(());
    };
    // CAST: `FwNode` is a transparent wrapper.
    let provider: *const bindings::fwnode_handle = ptr::from_ref(provider).cast();

    let mut result = Ok(());
    let mut node = ptr::null_mut();
    loop {
        // SAFETY: `node` is null or a reference of ours, which this swaps for one to the next node.
        node = unsafe { bindings::of_find_node_with_property(node, CHANNELS.as_char_ptr()) };
        if node.is_null() {
            return result;
        }
        // SAFETY: We hold a reference to the node, and one to its device while `f` runs.
        unsafe {
            let node = &raw mut (*node).fwnode;
            let consumer = bindings::get_dev_from_fwnode(node);
            if !consumer.is_null() && names(node, provider) {
                result = result.and(f(Device::from_raw(consumer)));
            }
            bindings::put_device(consumer);
        }
    }
}

/// Returns whether any of the `io-channels` of `consumer` is of `provider`.
///
/// # Safety
///
/// `consumer` must be valid.
unsafe fn names(
    consumer: *mut bindings::fwnode_handle,
    provider: *const bindings::fwnode_handle,
) -> bool {
    let (channels, cells) = (CHANNELS.as_char_ptr(), CELLS.as_char_ptr());
    let named = |index| {
        let mut args = bindings::fwnode_reference_args::default();
        // SAFETY: `consumer` is valid, and the reference that a success gives is dropped.
        unsafe {
            let get = bindings::fwnode_property_get_reference_args;
            to_result(get(consumer, channels, cells, 0, index, &mut args)).ok()?;
            bindings::fwnode_handle_put(args.fwnode);
        }
        Some(args.fwnode.cast_const())
    };
    (0..).map_while(named).any(|node| node == provider)
}
