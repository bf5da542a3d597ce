// SPDX-License-Identifier: GPL-2.0

//! I2C and SMBus transfers, and system sleep, which [`kernel::i2c`] lacks.
//!
//! C header: [`include/linux/i2c.h`](srctree/include/linux/i2c.h)

pub(crate) mod sleep;

use super::bindings;
use core::num::NonZeroU16;
use kernel::{
    device::{
        Bound,
        Device, //
    },
    error::to_result,
    i2c::I2cClient,
    prelude::*,
    sync::aref::ARef, //
};

/// The most bytes in an SMBus block.
pub(crate) const SMBUS_BLOCK_MAX: usize = bindings::I2C_SMBUS_BLOCK_MAX as usize;

kernel::impl_flags!(
    /// The kinds of transfer that an adapter can make.
    #[derive(Clone, Copy)]
    pub(crate) struct Functionality(u32);

    /// One kind of transfer.
    #[derive(Clone, Copy)]
    pub(crate) enum Function {
        /// Plain I2C messages.
        I2c = bindings::I2C_FUNC_I2C,
        /// [`ClientHandle::smbus_read_byte`].
        ReadByte = bindings::I2C_FUNC_SMBUS_READ_BYTE_DATA,
        /// [`ClientHandle::smbus_write_byte`].
        WriteByte = bindings::I2C_FUNC_SMBUS_WRITE_BYTE_DATA,
        /// [`ClientHandle::smbus_write_block`].
        WriteBlock = bindings::I2C_FUNC_SMBUS_WRITE_I2C_BLOCK,
    }
);

/// A reference to a device, for transfers. Its adapter cannot be removed until this is dropped, so
/// a driver must not keep it after unbind.
///
/// # Invariants
///
/// `_adapter` is the device of `client`'s adapter. `i2c_del_adapter()` waits for that reference,
/// so the adapter, its algorithm and its quirks are valid.
pub(crate) struct ClientHandle {
    client: ARef<I2cClient>,
    _adapter: ARef<Device>,
}

impl ClientHandle {
    /// Takes references to `client` and its adapter.
    pub(crate) fn new(client: &I2cClient<Bound>) -> Self {
        let client: ARef<I2cClient> = client.into();
        // SAFETY: A bound client is registered, and so is its adapter.
        let adapter = unsafe { Device::get_device(&raw mut (*(*raw_client(&client)).adapter).dev) };
        // INVARIANT: The reference was just taken.
        Self {
            client,
            _adapter: adapter,
        }
    }

    fn as_raw(&self) -> *mut bindings::i2c_client {
        raw_client(&self.client)
    }

    /// Returns the adapter, which is valid for as long as `self`.
    pub(crate) fn adapter(&self) -> *mut bindings::i2c_adapter {
        // SAFETY: The client is valid, and this field never changes.
        unsafe { (*self.as_raw()).adapter }
    }

    /// Returns the device's address.
    pub(crate) fn address(&self) -> u16 {
        // SAFETY: The client is valid, and this field never changes.
        unsafe { (*self.as_raw()).addr }
    }

    /// Returns what the adapter can do.
    pub(crate) fn functionality(&self) -> Functionality {
        // SAFETY: The adapter is valid by the type invariant.
        Functionality(unsafe { bindings::oxwire_i2c_get_functionality(self.adapter()) })
    }

    /// Returns the most bytes that [`ClientHandle::write`] takes, if the adapter declares a limit.
    pub(crate) fn max_write_len(&self) -> Option<NonZeroU16> {
        // SAFETY: By the type invariant the adapter is valid, and its quirks are null or valid.
        let quirks = unsafe { (*self.adapter()).quirks.as_ref() }?;
        NonZeroU16::new(quirks.max_write_len)
    }

    /// Sends `bytes` as one I2C message.
    pub(crate) fn write(&self, bytes: &[u8]) -> Result {
        let len = c_int::from(u16::try_from(bytes.len())?);
        // SAFETY: The client and its adapter are valid, and `bytes` has `len` bytes.
        let sent = unsafe { bindings::oxwire_i2c_master_send(self.as_raw(), bytes.as_ptr(), len) };
        to_result(sent)?;
        if sent != len {
            return Err(EIO);
        }
        Ok(())
    }

    /// Sends `command`, then `bytes` without a count. There may be [`SMBUS_BLOCK_MAX`] of them.
    pub(crate) fn smbus_write_block(&self, command: u8, bytes: &[u8]) -> Result {
        // The C function would silently truncate the block.
        if bytes.len() > SMBUS_BLOCK_MAX {
            return Err(EINVAL);
        }
        let len = bytes.len() as u8;
        // SAFETY: The client and its adapter are valid, and `bytes` has `len` bytes.
        to_result(unsafe {
            bindings::i2c_smbus_write_i2c_block_data(self.as_raw(), command, len, bytes.as_ptr())
        })
    }

    /// Sends `command`, then `byte`.
    pub(crate) fn smbus_write_byte(&self, command: u8, byte: u8) -> Result {
        // SAFETY: The client and its adapter are valid.
        to_result(unsafe { bindings::i2c_smbus_write_byte_data(self.as_raw(), command, byte) })
    }

    /// Sends `command`, then reads a byte.
    pub(crate) fn smbus_read_byte(&self, command: u8) -> Result<u8> {
        // SAFETY: The client and its adapter are valid.
        let value = unsafe { bindings::i2c_smbus_read_byte_data(self.as_raw(), command) };
        to_result(value).map(|()| value as u8)
    }
}

fn raw_client(client: &I2cClient) -> *mut bindings::i2c_client {
    // CAST: `I2cClient` is a transparent wrapper of `Opaque<bindings::i2c_client>`.
    core::ptr::from_ref(client).cast_mut().cast()
}
