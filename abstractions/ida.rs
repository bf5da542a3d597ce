// SPDX-License-Identifier: GPL-2.0

//! Small numbers that are unique within a module, such as those in the names of its devices.
//!
//! C header: [`include/linux/idr.h`](srctree/include/linux/idr.h)

use super::bindings;
use kernel::prelude::*;

/// A number from the module's ID allocator. Dropping it frees the number.
///
/// # Invariants
///
/// The number is allocated in `oxwire_ida`, and this value owns it.
pub(crate) struct Id(u32);

impl Id {
    /// Allocates the lowest free number. Fails with `ENOSPC` if that is above `max`.
    pub(crate) fn new(max: u32) -> Result<Self> {
        let ida = &raw mut bindings::oxwire_ida;
        // SAFETY: `oxwire_ida` is statically initialised, and does its own locking.
        let id = unsafe { bindings::ida_alloc_range(ida, 0, max, bindings::GFP_KERNEL) };
        // INVARIANT: A result that is not negative is a newly allocated number.
        kernel::error::to_result(id).map(|()| Self(id as u32))
    }

    pub(crate) fn get(&self) -> u32 {
        self.0
    }
}

impl Drop for Id {
    fn drop(&mut self) {
        // SAFETY: By the type invariant, the number is allocated in `oxwire_ida`.
        unsafe { bindings::ida_free(&raw mut bindings::oxwire_ida, self.0) };
    }
}
