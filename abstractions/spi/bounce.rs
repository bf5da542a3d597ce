// SPDX-License-Identifier: GPL-2.0

//! Contiguous copies, for controllers that cannot be given `vmalloc()` memory.
//!
//! The core maps such memory page by page only for a controller that has `can_dma`. Any other may
//! do DMA by itself and assume contiguous memory. There is no way to ask, so they all get copies.

use super::Buffer;
use crate::abstractions::bindings;
use kernel::{
    alloc::Flags,
    prelude::*, //
};

/// The copy of what a transfer sends or receives.
struct Bounce {
    /// Rounded up to whole cache lines.
    copy: KVec<u8>,
    /// The buffer to copy received bytes to.
    target: Option<*mut [u8]>,
}

/// The copies for one run of a message.
#[derive(Default)]
pub(super) struct Bounces(KVec<Bounce>);

impl Bounces {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Points those buffers of `transfer` that are `vmalloc()` memory at copies.
    ///
    /// # Safety
    ///
    /// Each buffer must be null, or valid for the transfer's length.
    pub(super) unsafe fn replace_vmalloc(
        &mut self,
        transfer: &mut bindings::spi_transfer,
        flags: Flags,
    ) -> Result {
        let len = transfer.len as usize;
        // SAFETY: This only compares the address.
        let scattered = |address| len != 0 && unsafe { bindings::is_vmalloc_addr(address) };

        if scattered(transfer.tx_buf) {
            let copy = self.add(len, None, flags)?;
            // SAFETY: Both have `len` bytes, and the copy is new. A program may have the source mapped
            // and change it meanwhile, which C's `memcpy()` tolerates.
            unsafe { bindings::memcpy(copy.cast(), transfer.tx_buf, len) };
            transfer.tx_buf = copy.cast();
        }
        if scattered(transfer.rx_buf) {
            let target = core::ptr::slice_from_raw_parts_mut(transfer.rx_buf.cast(), len);
            transfer.rx_buf = self.add(len, Some(target), flags)?.cast();
        }
        Ok(())
    }

    fn add(&mut self, len: usize, target: Option<*mut [u8]>, flags: Flags) -> Result<*mut u8> {
        let len = len.checked_next_multiple_of(Buffer::ALIGN).ok_or(ENOMEM)?;
        let mut copy = KVec::zeroed(len, flags | __GFP_NOWARN)?;
        let address = copy.as_mut_ptr();
        self.0.push(Bounce { copy, target }, flags)?;
        Ok(address)
    }

    /// Copies the received bytes to the transfers' original buffers.
    ///
    /// # Safety
    ///
    /// The transfers must have ended, and their original buffers must still be valid.
    pub(super) unsafe fn copy_back(&self) {
        for Bounce { copy, target } in &self.0 {
            if let Some(target) = target {
                // SAFETY: The caller keeps `target` valid, and the copy is at least as long.
                unsafe { bindings::memcpy(target.cast(), copy.as_ptr().cast(), target.len()) };
            }
        }
    }
}
