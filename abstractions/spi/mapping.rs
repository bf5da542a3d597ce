// SPDX-License-Identifier: GPL-2.0

//! Memory that a program and a controller share, so that transfers need no copy.

mod pages;

use super::{
    Quota,
    Reservation, //
};
use crate::abstractions::{
    bindings,
    uaccess::UserBuffer, //
};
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
    sync::Arc,
    types::ForeignOwnable, //
};
use pages::Pages;

/// What a transfer does to a program's memory.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    /// The memory is sent.
    Read,
    /// The memory is received into.
    Write,
}

/// The zeroed pages behind one `mmap()`. They are freed once unmapped and no transfer uses them.
///
/// The program may change them at any time, so no Rust reference to them is ever made.
pub(crate) struct Mapping(Pages);

/// The operations of the areas that [`Mapping::create`] fills. Its address identifies such an area.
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
    // The result equals the pointer that the area already holds.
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
    pub(crate) fn create(vma: &VmaNew, quota: &Arc<Quota>) -> Result {
        let raw = vma.as_ptr();
        // SAFETY: The area is valid, and ours to use while it is set up.
        if vma.flags() & flags::SHARED == 0 || unsafe { (*raw).vm_pgoff } != 0 {
            return Err(EINVAL);
        }
        vma.try_clear_mayexec()?;
        vma.set_dontexpand();
        vma.set_mixedmap();

        let pages = Pages::new(Reservation::for_mapping(quota, vma.end() - vma.start())?)?;
        let mapping = Arc::new(Self(pages), GFP_KERNEL_ACCOUNT)?;
        for offset in (0..mapping.len()).step_by(PAGE_SIZE) {
            let page = mapping.0.page(offset);
            // Otherwise DMA could discard the zeros from the cache, and expose the old contents.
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

    /// If the current task has these bytes mapped from `file`, and has `access` to them,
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
        // SAFETY: The lock keeps the area alive and these fields unchanged. If it has our
        // operations, it holds a reference to its mapping.
        unsafe {
            if (*raw).vm_file != file.as_ptr() || (*raw).vm_ops != &AREA_OPERATIONS.0 {
                return None;
            }
            let offset = ((*raw).vm_pgoff << PAGE_SHIFT) + (address - vma.start());
            Some((Arc::<Self>::borrow((*raw).vm_private_data).into(), offset))
        }
    }

    pub(super) fn as_ptr(&self) -> *mut u8 {
        self.0.as_ptr()
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }
}
