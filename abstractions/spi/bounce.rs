// SPDX-License-Identifier: GPL-2.0

//! Contiguous copies, for controllers that cannot be given `vmalloc()` memory.
//!
//! The core maps such memory only for a controller that has `can_dma`. Others may do their own DMA
//! by `virt_to_page()`, or be a multiplexer in front of one that does, and nothing tells those from
//! the ones that do none.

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
    /// Where received bytes belong.
    home: Option<*mut [u8]>,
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
    pub(super) unsafe fn cover(
        &mut self,
        transfer: &mut bindings::spi_transfer,
        flags: Flags,
    ) -> Result {
        let len = transfer.len as usize;
        // SAFETY: This only compares the address.
        let scattered = |address| len != 0 && unsafe { bindings::is_vmalloc_addr(address) };

        if scattered(transfer.tx_buf) {
            let copy = self.add(len, None, flags)?;
            // SAFETY: Both have `len` bytes, and the copy is new.
            unsafe { copy.copy_from_nonoverlapping(transfer.tx_buf.cast(), len) };
            transfer.tx_buf = copy.cast();
        }
        if scattered(transfer.rx_buf) {
            let home = core::ptr::slice_from_raw_parts_mut(transfer.rx_buf.cast(), len);
            transfer.rx_buf = self.add(len, Some(home), flags)?.cast();
        }
        Ok(())
    }

    fn add(&mut self, len: usize, home: Option<*mut [u8]>, flags: Flags) -> Result<*mut u8> {
        let len = len.checked_next_multiple_of(Buffer::ALIGN).ok_or(ENOMEM)?;
        let mut copy = KVec::zeroed(len, flags | __GFP_NOWARN)?;
        let address = copy.as_mut_ptr();
        self.0.push(Bounce { copy, home }, flags)?;
        Ok(address)
    }

    /// Moves what has been received to where it belongs.
    ///
    /// # Safety
    ///
    /// The transfers must have ended, and the buffers that they had at first still be valid.
    pub(super) unsafe fn deliver(&self) {
        for Bounce { copy, home } in &self.0 {
            if let Some(home) = home {
                // SAFETY: The caller vouches for `home`, and the copy is at least as long.
                unsafe {
                    home.cast::<u8>()
                        .copy_from_nonoverlapping(copy.as_ptr(), home.len())
                };
            }
        }
    }
}
