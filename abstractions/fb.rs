// SPDX-License-Identifier: GPL-2.0

//! Framebuffers in system memory, which a driver copies to its device after each change.
//!
//! They exist only if the framebuffer core and its helpers are built into the kernel, so that using
//! them makes no module depend on another. Elsewhere [`Registration::new`] fails.
//!
//! C header: [`include/linux/fb.h`](srctree/include/linux/fb.h)

mod pixels;
#[cfg_attr(
    not(all(
        CONFIG_FB_CORE = "y",
        CONFIG_FB_DEVICE,
        CONFIG_FB_SYSMEM_HELPERS_DEFERRED
    )),
    path = "fb/unsupported.rs"
)]
mod registration;

pub(crate) use pixels::Pixels;
pub(crate) use registration::Registration;

use kernel::{
    prelude::*,
    time::Msecs, //
};

/// What a driver does for its framebuffer. Colours are `0x00RRGGBB`.
///
/// Open files and mappings outlive the [`Registration`], and keep this value and its module alive.
/// So its methods may be called after the framebuffer has been removed.
pub(crate) trait Operations: Send + Sync + Sized + 'static {
    /// The name that programs see, of up to 15 bytes.
    const NAME: &'static CStr;

    /// How long after a change [`Operations::flush`] runs. Changes within that time share one call.
    const DELAY: Msecs;

    /// Shows the pixels, which may have changed.
    ///
    /// This runs on a system work queue, even while the device is suspended. `fsync()`, the last
    /// `close()` and page faults in mappings wait for it.
    fn flush(&self);

    /// Switches the display off or on. The caller holds the console lock.
    fn blank(&self, blank: bool) -> Result;

    /// Returns the colours to draw with, given the console's foreground and background. For a
    /// filled rectangle both are the same.
    ///
    /// This is called from `printk()`, so it must not sleep, take a lock or log.
    fn console_colors(colors: [u32; 2]) -> [u32; 2];
}
