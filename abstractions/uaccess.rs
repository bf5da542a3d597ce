// SPDX-License-Identifier: GPL-2.0

//! Ranges of user memory that can be copied and used more than once.

use super::bindings;
use kernel::{
    page::PAGE_MASK,
    prelude::*,
    uaccess::{
        UserSlice,
        UserSliceReader,
        UserSliceWriter, //
    }, //
};

/// Drops the bits of an address that a 32-bit program's pointers lack, if `compat` is set.
#[inline]
pub(crate) fn user_address(address: u64, compat: bool) -> u64 {
    address & if compat { u32::MAX.into() } else { u64::MAX }
}

/// Bytes in the calling program's memory. Unlike a [`UserSlice`], it exposes their address.
#[derive(Clone, Copy)]
pub(crate) struct UserBuffer {
    /// The address of the first byte.
    pub(crate) address: usize,
    /// The number of bytes.
    pub(crate) len: usize,
}

impl UserBuffer {
    /// Refers to the `len` bytes at `ptr`.
    #[inline]
    pub(crate) fn new(ptr: UserPtr, len: usize) -> Self {
        let address = ptr.as_const_ptr() as usize;
        Self { address, len }
    }

    /// Copies the bytes into `to`, which must be as long.
    ///
    /// Like [`UserSliceReader::read`], this leaves out the hardened check that the kernel's side of
    /// the copy lies within one object. A slice always does, and the check costs four short copies.
    #[inline]
    pub(crate) fn copy_in(self, to: &mut [u8]) -> Result {
        let from = UserPtr::from_addr(self.address).as_const_ptr();
        if to.len() != self.len {
            return Err(EINVAL);
        }
        // SAFETY: `to` is valid for writing its length, and the callee checks the user's address.
        match unsafe { bindings::_copy_from_user(to.as_mut_ptr().cast(), from, to.len()) } {
            0 => Ok(()),
            _ => Err(EFAULT),
        }
    }

    /// Fills the bytes from `from`, which must be as long. See [`Self::copy_in`].
    #[inline]
    pub(crate) fn copy_out(self, from: &[u8]) -> Result {
        let to = UserPtr::from_addr(self.address).as_mut_ptr();
        if from.len() != self.len {
            return Err(EINVAL);
        }
        // SAFETY: `from` is valid for reading its length, and the callee checks the user's address.
        match unsafe { bindings::_copy_to_user(to, from.as_ptr().cast(), from.len()) } {
            0 => Ok(()),
            _ => Err(EFAULT),
        }
    }

    /// Returns whether the bytes can be written, by rewriting one in each page, unchanged.
    #[inline(always)]
    pub(crate) fn is_writable(self) -> bool {
        let Some(end) = self.address.checked_add(self.len) else {
            return false;
        };
        let mut address = self.address;
        while address < end {
            let byte = UserPtr::from_addr(address).as_mut_ptr().cast();
            // SAFETY: The callee checks the user's address.
            if !unsafe { bindings::oxwire_rewrite_user_byte(byte) } {
                return false;
            }
            address = (address | !PAGE_MASK).saturating_add(1);
        }
        true
    }

    /// Returns a reader of the bytes.
    #[inline]
    pub(crate) fn reader(self) -> UserSliceReader {
        UserSlice::new(UserPtr::from_addr(self.address), self.len).reader()
    }

    /// Returns a writer to the bytes.
    #[inline]
    pub(crate) fn writer(self) -> UserSliceWriter {
        UserSlice::new(UserPtr::from_addr(self.address), self.len).writer()
    }
}
