// SPDX-License-Identifier: GPL-2.0

//! The kernel's heapsort. The sort in `core` is recursive, and has a frame of over 1 KiB.
//!
//! C header: [`include/linux/sort.h`](srctree/include/linux/sort.h)

use super::bindings;
use kernel::prelude::*;

/// Sorts `items`, but not stably. It may sleep.
pub(crate) fn sort<T: Ord>(items: &mut [T]) {
    /// # Safety
    ///
    /// Both must point to a `T`.
    unsafe extern "C" fn compare<T: Ord>(a: *const c_void, b: *const c_void) -> c_int {
        // SAFETY: They do, by the safety requirements.
        unsafe { T::cmp(&*a.cast(), &*b.cast()) as c_int }
    }

    let (start, len) = (items.as_mut_ptr().cast(), items.len());
    // SAFETY: The items are borrowed. The function compares only those, and moves them by swapping
    // their bytes, which any Rust value allows.
    unsafe { bindings::sort_nonatomic(start, len, size_of::<T>(), Some(compare::<T>), None) };
}
