// SPDX-License-Identifier: GPL-2.0

//! The memory behind a mapping.

use crate::abstractions::{
    bindings,
    spi::Reservation, //
};
use core::ptr::NonNull;
use kernel::{
    page::PAGE_SIZE,
    prelude::*, //
};

/// Pages that start out zeroed, and have consecutive addresses in the kernel.
///
/// # Invariants
///
/// `start` is the kernel's address of `reserved.len()` bytes, a whole number of pages, which this
/// owns. They are from `vmalloc` or from `alloc_pages_exact()`.
pub(super) struct Pages {
    start: NonNull<u8>,
    reserved: Reservation,
}

// SAFETY: The pages may be freed on any thread.
unsafe impl Send for Pages {}

// SAFETY: A `&Pages` only gives out the pages' address.
unsafe impl Sync for Pages {}

impl Pages {
    /// Prefers one contiguous block, which needs only one DMA descriptor, to single pages.
    pub(super) fn new(reserved: Reservation) -> Result<Self> {
        const GFP: bindings::gfp_t =
            bindings::GFP_KERNEL_ACCOUNT | bindings::__GFP_ZERO | bindings::__GFP_NOWARN;
        const LARGEST_BLOCK: usize = 32 * PAGE_SIZE;

        let mut start = core::ptr::null_mut();
        if reserved.len() <= LARGEST_BLOCK {
            let gfp = GFP | bindings::C___GFP_NORETRY;
            // SAFETY: The size is not zero, since an area is never empty, and the flags are valid.
            start = unsafe { bindings::oxwire_alloc_pages_exact(reserved.len(), gfp) };
        }
        if start.is_null() {
            // SAFETY: As above.
            start = unsafe { bindings::oxwire___vmalloc(reserved.len(), GFP) };
        }
        let start = NonNull::new(start.cast()).ok_or(ENOMEM)?;
        // INVARIANT: The pages were just allocated.
        Ok(Self { start, reserved })
    }

    /// Returns the page at `offset`, which is less than the length.
    pub(super) fn page(&self, offset: usize) -> *mut bindings::page {
        let address = self.as_ptr().wrapping_add(offset).cast();
        // SAFETY: The address is in our pages, and each kind is looked up in its own way.
        unsafe {
            if bindings::is_vmalloc_addr(address) {
                bindings::vmalloc_to_page(address)
            } else {
                bindings::oxwire_virt_to_page(address)
            }
        }
    }

    pub(super) fn as_ptr(&self) -> *mut u8 {
        self.start.as_ptr()
    }

    pub(super) fn len(&self) -> usize {
        self.reserved.len()
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        let start = self.as_ptr().cast();
        // SAFETY: We own the pages, and free each kind in its own way. A page that is still in a
        // page table, or pinned, has a reference of its own.
        unsafe {
            if bindings::is_vmalloc_addr(start) {
                bindings::vfree(start);
            } else {
                bindings::free_pages_exact(start, self.len());
            }
        }
    }
}
