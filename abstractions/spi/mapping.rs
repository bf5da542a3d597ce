// SPDX-License-Identifier: GPL-2.0

//! Memory that a program and a controller share, so that transfers need no copy.

use crate::abstractions::{
    bindings,
    uaccess::UserBuffer, //
};
use core::ptr::NonNull;
use kernel::{
    error::to_result,
    fs::File,
    mm::virt::{
        flags,
        VmaNew, //
    },
    page::{
        PAGE_SHIFT,
        PAGE_SIZE, //
    },
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    },
    types::ForeignOwnable, //
};

/// A bound on the total size of some [`Mapping`]s.
pub(crate) struct Quota {
    limit: usize,
    used: Atomic<usize>,
}

impl Quota {
    /// Creates a quota of `limit` bytes.
    pub(crate) fn new(limit: usize) -> Self {
        Self {
            limit,
            used: Atomic::new(0),
        }
    }

    /// Returns whether any mapping exists.
    #[inline]
    pub(crate) fn in_use(&self) -> bool {
        self.used.load(Relaxed) != 0
    }
}

/// A part of a [`Quota`], given back when dropped.
struct Charge {
    quota: Arc<Quota>,
    len: usize,
}

impl Charge {
    fn new(quota: Arc<Quota>, len: usize) -> Result<Self> {
        let mut used = quota.used.load(Relaxed);
        loop {
            let total = used.checked_add(len).filter(|&total| total <= quota.limit);
            match quota.used.cmpxchg(used, total.ok_or(ENOMEM)?, Relaxed) {
                Ok(_) => return Ok(Self { quota, len }),
                Err(now) => used = now,
            }
        }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.quota.used.add(self.len.wrapping_neg(), Relaxed);
    }
}

/// What a transfer does to a program's memory.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    /// It sends it.
    Read,
    /// It receives into it.
    Write,
}

/// The zeroed pages behind one `mmap()`. They are freed once unmapped and no transfer uses them.
///
/// The program may change them at any time, so no Rust reference to them is ever made.
///
/// # Invariants
///
/// `start` is the kernel's address of `charge.len` bytes, a whole number of pages, which this owns.
/// They are from `vmalloc` or from `alloc_pages_exact()`.
pub(crate) struct Mapping {
    start: NonNull<u8>,
    charge: Charge,
}

// SAFETY: The pages may be freed on any thread.
unsafe impl Send for Mapping {}

// SAFETY: A `&Mapping` only gives out the pages' address.
unsafe impl Sync for Mapping {}

/// The operations of our memory areas, and by its address the mark of one.
///
/// The private data of such an area is a reference to its [`Mapping`].
static AREA_OPERATIONS: AreaOperations = AreaOperations(bindings::vm_operations_struct {
    open: Some(area_opened),
    close: Some(area_closed),
    ..pin_init::zeroed()
});

struct AreaOperations(bindings::vm_operations_struct);

// SAFETY: It holds only function pointers, and is never changed.
unsafe impl Sync for AreaOperations {}

/// Gives an area that was split, moved or forked off a reference of its own.
///
/// # Safety
///
/// `vma` must be a copy of a live area that has [`AREA_OPERATIONS`].
unsafe extern "C" fn area_opened(vma: *mut bindings::vm_area_struct) {
    // SAFETY: The original area still holds the reference that was copied.
    let mapping = unsafe { Arc::<Mapping>::borrow((*vma).vm_private_data) };
    // The pointer is the same as the one in place.
    let _ = Arc::from(mapping).into_foreign();
}

/// # Safety
///
/// `vma` must have [`AREA_OPERATIONS`], and be going away.
unsafe extern "C" fn area_closed(vma: *mut bindings::vm_area_struct) {
    // SAFETY: The area owns one reference, and is closed once.
    drop(unsafe { Arc::<Mapping>::from_foreign((*vma).vm_private_data) });
}

impl Mapping {
    /// Fills `vma`, which must be shared and start at offset 0, with new pages. They are charged to
    /// `quota` and to the caller's memory cgroup.
    pub(crate) fn create(vma: &VmaNew, quota: Arc<Quota>) -> Result {
        let raw = vma.as_ptr();
        // SAFETY: The area is valid, and ours to use while it is set up.
        if vma.flags() & flags::SHARED == 0 || unsafe { (*raw).vm_pgoff } != 0 {
            return Err(EINVAL);
        }
        vma.try_clear_mayexec()?;
        vma.set_dontexpand();
        vma.set_mixedmap();

        let mapping = Self::allocate(Charge::new(quota, vma.end() - vma.start())?)?;
        let mapping = Arc::new(mapping, GFP_KERNEL_ACCOUNT)?;
        for offset in (0..mapping.len()).step_by(PAGE_SIZE) {
            let page = mapping.page(offset);
            // Or receiving by DMA could drop the zeros from the cache, and bare what RAM last held.
            //
            // SAFETY: The page is ours.
            unsafe { bindings::oxwire_write_back_page(page) };
            // SAFETY: The area is being set up and is `VM_MIXEDMAP`, the address is in it, and the
            // page is one of order 0. The area takes its own reference to the page.
            to_result(unsafe { bindings::vm_insert_page(raw, vma.start() + offset, page) })?;
        }

        // SAFETY: The area is ours to change while it is set up. It now owns the reference.
        unsafe {
            (*raw).vm_private_data = mapping.into_foreign();
            (*raw).vm_ops = &AREA_OPERATIONS.0;
        }
        Ok(())
    }

    /// If the current task has these bytes mapped from `file`, and may access them so,
    /// returns the mapping and where in it they start.
    pub(crate) fn find(
        file: &File,
        UserBuffer { address, len }: UserBuffer,
        access: Access,
    ) -> Option<(Arc<Self>, usize)> {
        let needed = match access {
            Access::Read => flags::READ,
            Access::Write => flags::WRITE,
        };

        let task = current!();
        let areas = task.mm()?.mmap_read_lock();
        let vma = areas.vma_lookup(address)?;
        if vma.flags() & needed == 0 || len > vma.end() - address {
            return None;
        }

        let raw = vma.as_ptr();
        // SAFETY: The lock keeps the area alive and these fields still. If it has our operations,
        // it holds a reference to its mapping.
        unsafe {
            if (*raw).vm_file != file.as_ptr() || (*raw).vm_ops != &AREA_OPERATIONS.0 {
                return None;
            }
            let offset = ((*raw).vm_pgoff << PAGE_SHIFT) + (address - vma.start());
            Some((Arc::<Self>::borrow((*raw).vm_private_data).into(), offset))
        }
    }

    /// Takes one block if one is at hand, since that makes one DMA descriptor, or else single pages.
    fn allocate(charge: Charge) -> Result<Self> {
        const GFP: bindings::gfp_t =
            bindings::GFP_KERNEL_ACCOUNT | bindings::__GFP_ZERO | bindings::__GFP_NOWARN;
        const LARGEST_BLOCK: usize = 32 * PAGE_SIZE;

        let mut start = core::ptr::null_mut();
        if charge.len <= LARGEST_BLOCK {
            let gfp = GFP | bindings::C___GFP_NORETRY;
            // SAFETY: The size is not zero, since an area is never empty, and the flags are valid.
            start = unsafe { bindings::alloc_pages_exact_noprof(charge.len, gfp) };
        }
        if start.is_null() {
            // SAFETY: As above.
            start = unsafe { bindings::__vmalloc_noprof(charge.len, GFP) };
        }
        let start = NonNull::new(start.cast()).ok_or(ENOMEM)?;
        // INVARIANT: The pages were just allocated.
        Ok(Self { start, charge })
    }

    /// Returns the page at `offset`, which is within the mapping.
    fn page(&self, offset: usize) -> *mut bindings::page {
        let address = self.as_ptr().wrapping_add(offset).cast();
        // SAFETY: The address is in our pages, and each kind is looked up in its own way.
        unsafe {
            if bindings::is_vmalloc_addr(address) {
                bindings::vmalloc_to_page(address)
            } else {
                // `virt_to_page()` is a macro, and this is the exported function that applies it.
                let mut entry = pin_init::zeroed::<bindings::scatterlist>();
                bindings::sg_init_one(&mut entry, address, 1);
                (entry.page_link & !(bindings::SG_PAGE_LINK_MASK as usize)) as *mut bindings::page
            }
        }
    }

    pub(super) fn as_ptr(&self) -> *mut u8 {
        self.start.as_ptr()
    }

    pub(super) fn len(&self) -> usize {
        self.charge.len
    }
}

impl Drop for Mapping {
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
