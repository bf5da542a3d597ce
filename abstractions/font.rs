// SPDX-License-Identifier: GPL-2.0

//! The bitmap fonts that are built into the kernel.
//!
//! C header: [`include/linux/font.h`](srctree/include/linux/font.h)

use super::bindings;
use kernel::prelude::*;

/// A font. Neither its width nor its height is zero.
#[derive(Clone, Copy)]
pub(crate) struct KernelFont {
    width: usize,
    height: usize,
    glyphs: &'static [u8],
}

impl KernelFont {
    /// Returns the font called `name`, if the kernel was configured with it.
    #[cfg(CONFIG_FONT_SUPPORT)]
    pub(crate) fn find(name: &CStr) -> Option<Self> {
        // SAFETY: `name` is a C string. The result is null, or one of the kernel's constants.
        let desc = unsafe { bindings::find_font(name.as_char_ptr()).as_ref() }?;
        let (width, height) = (desc.width as usize, desc.height as usize);
        let len = desc.charcount as usize * height * width.div_ceil(8);
        (len != 0).then(|| Self {
            width,
            height,
            // SAFETY: The font's data is a constant array that holds `charcount` glyphs.
            glyphs: unsafe { core::slice::from_raw_parts(desc.data.cast(), len) },
        })
    }

    /// Returns nothing, since this kernel has no fonts.
    #[cfg(not(CONFIG_FONT_SUPPORT))]
    pub(crate) fn find(_name: &CStr) -> Option<Self> {
        None
    }

    /// Returns the width of a glyph, in pixels.
    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// Returns the height of a glyph, in pixels.
    pub(crate) fn height(&self) -> usize {
        self.height
    }

    /// Returns a glyph's rows, each padded to whole bytes, with the leftmost pixel in the top bit.
    /// A glyph that the font lacks has none.
    pub(crate) fn glyph(&self, index: u8) -> &'static [u8] {
        let mut glyphs = self.glyphs.chunks(self.height * self.width.div_ceil(8));
        glyphs.nth(index.into()).unwrap_or(&[])
    }
}
