// SPDX-License-Identifier: GPL-2.0

//! I2C adapters that pass their transfers on to the bus of an I2C device.

use crate::abstractions::{
    bindings,
    i2c::ClientHandle,
    raw_device, //
};
use kernel::{
    device::Bound,
    error::to_result,
    i2c::I2cClient,
    prelude::*,
    types::Opaque, //
};

/// How an adapter reports the end of its I2C transfers.
pub(crate) struct Errors {
    /// Replaces the real bus's errno.
    pub(crate) errno: Option<c_int>,
    /// A pending signal is an error, even if the bytes have gone out.
    pub(crate) interruptible: bool,
}

/// What the I2C core points to while the adapter is registered.
#[repr(C)]
struct Entry {
    raw: Opaque<bindings::i2c_adapter>,
    algorithm: bindings::i2c_algorithm,
    quirks: bindings::i2c_adapter_quirks,
    functionality: u32,
    errors: Errors,
    parent: ClientHandle,
}

/// A bus below an I2C device, with the devices that its firmware node has as children.
///
/// # Invariants
///
/// The entry's `raw` is registered.
pub(crate) struct Bridge(Pin<KBox<Entry>>);

// SAFETY: An adapter may be deleted from any thread.
unsafe impl Send for Bridge {}

impl Bridge {
    /// Adds a bus that makes only the transfers in `functionality`. If plain I2C is one of them,
    /// it declares that a write may have `max_write_len` bytes, where 0 is no limit.
    pub(crate) fn new(
        parent: &I2cClient<Bound>,
        name: &CStr,
        functionality: u32,
        max_write_len: u16,
        errors: Errors,
    ) -> Result<Self> {
        let mut algorithm = bindings::i2c_algorithm {
            functionality: Some(Self::functionality),
            ..Default::default()
        };
        if functionality & bindings::I2C_FUNC_I2C != 0 {
            algorithm.__bindgen_anon_1.xfer = Some(Self::transfer);
        } else {
            algorithm.smbus_xfer = Some(Self::smbus_transfer);
        }
        let entry = try_init!(Entry {
            raw <- pin_init::init_zeroed(),
            algorithm,
            quirks: bindings::i2c_adapter_quirks {
                max_write_len,
                ..Default::default()
            },
            functionality,
            errors,
            parent: ClientHandle::new(parent),
        });
        let entry: Pin<KBox<Entry>> = KBox::init(entry, GFP_KERNEL)?.into();

        // SAFETY: All zeroes are a valid adapter, and nothing else knows of it yet.
        let raw = unsafe { &mut *entry.raw.get() };
        let (_terminator, room) = raw.name.split_last_mut().ok_or(EINVAL)?;
        let name = name.to_bytes();
        let room = room.get_mut(..name.len()).ok_or(ENAMETOOLONG)?;
        room.copy_from_slice(name);
        raw.algo = &entry.algorithm;
        raw.quirks = &entry.quirks;
        raw.dev.parent = raw_device(parent.as_ref());
        // SAFETY: The parent is valid, and keeps its node for as long as it has children.
        raw.dev.of_node = unsafe { (*raw.dev.parent).of_node };

        // SAFETY: The entry stays in place until `drop` has deleted the adapter.
        to_result(unsafe { bindings::i2c_add_adapter(entry.raw.get()) })?;
        // INVARIANT: It was just registered.
        Ok(Self(entry))
    }

    /// # Safety
    ///
    /// `raw` must start a live [`Entry`].
    unsafe extern "C" fn functionality(raw: *mut bindings::i2c_adapter) -> u32 {
        // SAFETY: It is valid by the safety requirements.
        unsafe { &*raw.cast::<Entry>() }.functionality
    }

    /// # Safety
    ///
    /// `raw` must start a live [`Entry`], and the rest must be valid for `i2c_transfer()`.
    unsafe extern "C" fn transfer(
        raw: *mut bindings::i2c_adapter,
        messages: *mut bindings::i2c_msg,
        count: c_int,
    ) -> c_int {
        // SAFETY: It is valid by the safety requirements.
        let Entry { parent, errors, .. } = unsafe { &*raw.cast::<Entry>() };
        // SAFETY: All are valid by the safety requirements, and a `ClientHandle` keeps its adapter.
        let status = unsafe { bindings::i2c_transfer(parent.adapter(), messages, count) };
        match errors.errno {
            _ if errors.interruptible && current!().signal_pending() => ERESTARTSYS.to_errno(),
            Some(errno) if status < 0 => -errno,
            _ => status,
        }
    }

    /// # Safety
    ///
    /// `raw` must start a live [`Entry`], and the rest must be valid for `i2c_smbus_xfer()`.
    unsafe extern "C" fn smbus_transfer(
        raw: *mut bindings::i2c_adapter,
        address: u16,
        flags: c_ushort,
        direction: c_char,
        command: u8,
        protocol: c_int,
        data: *mut bindings::i2c_smbus_data,
    ) -> c_int {
        // SAFETY: It is valid by the safety requirements.
        let entry = unsafe { &*raw.cast::<Entry>() };
        let needed = match (protocol as u32, direction.into()) {
            (bindings::I2C_SMBUS_BYTE_DATA, bindings::I2C_SMBUS_READ) => {
                bindings::I2C_FUNC_SMBUS_READ_BYTE_DATA
            }
            (bindings::I2C_SMBUS_BYTE_DATA, bindings::I2C_SMBUS_WRITE) => {
                bindings::I2C_FUNC_SMBUS_WRITE_BYTE_DATA
            }
            (bindings::I2C_SMBUS_I2C_BLOCK_DATA, bindings::I2C_SMBUS_WRITE) => {
                bindings::I2C_FUNC_SMBUS_WRITE_I2C_BLOCK
            }
            _ => return EOPNOTSUPP.to_errno(),
        };
        if entry.functionality & needed == 0 {
            return EOPNOTSUPP.to_errno();
        }
        let adapter = entry.parent.adapter();
        // SAFETY: All are valid by the safety requirements, and a `ClientHandle` keeps its adapter.
        unsafe {
            bindings::i2c_smbus_xfer(adapter, address, flags, direction, command, protocol, data)
        }
    }
}

impl Drop for Bridge {
    fn drop(&mut self) {
        // SAFETY: It is registered, by the type invariant. This waits for all of its users.
        unsafe { bindings::i2c_del_adapter(self.0.raw.get()) };
    }
}
