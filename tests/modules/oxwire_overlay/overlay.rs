// SPDX-License-Identifier: GPL-2.0

//! Device tree overlays applied at run time.
//!
//! C header: [`include/linux/of.h`](srctree/include/linux/of.h)

use crate::abstractions::bindings;
use kernel::{
    error::to_result,
    prelude::*, //
};

/// An overlay on the live tree, removed when dropped.
pub(crate) struct Overlay {
    /// The changeset's ID, or 0 for none.
    id: c_int,
}

impl Overlay {
    /// Applies a flattened overlay.
    pub(crate) fn apply(dtbo: &[u8]) -> Result<Self> {
        // The header is read before the size is checked.
        const HEADER_LEN: usize = 40;
        if dtbo.len() < HEADER_LEN {
            return Err(EINVAL);
        }

        // A failure can leave a changeset behind, which dropping `overlay` removes.
        let mut overlay = Self { id: 0 };
        // SAFETY: `dtbo` is valid for its length and holds a whole header; the callee copies it.
        to_result(unsafe {
            bindings::of_overlay_fdt_apply(
                dtbo.as_ptr().cast(),
                dtbo.len().try_into()?,
                &mut overlay.id,
                core::ptr::null(),
            )
        })?;
        Ok(overlay)
    }
}

impl Drop for Overlay {
    fn drop(&mut self) {
        // SAFETY: The pointer is valid. The callee looks the ID up, and logs if it cannot remove.
        unsafe { bindings::of_overlay_remove(&mut self.id) };
    }
}
