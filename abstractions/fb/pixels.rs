// SPDX-License-Identifier: GPL-2.0

//! The memory of a framebuffer.

use kernel::{
    page::PAGE_SIZE,
    prelude::*,
    sync::atomic::{
        Atomic,
        Relaxed, //
    }, //
};

/// Pixels of 32 bits, `0x00RRGGBB`, row by row. Programs and the console change them at any time.
///
/// # Invariants
///
/// `memory` has at least `count` elements, and fills whole pages of its own. So a mapping of it
/// shows nothing else.
pub(crate) struct Pixels {
    memory: VVec<Atomic<u32>>,
    count: usize,
}

impl Pixels {
    /// The bytes in a pixel.
    pub(super) const SIZE: usize = size_of::<u32>();

    /// Allocates `count` black pixels.
    pub(crate) fn new(count: usize) -> Result<Self> {
        let len = count.checked_next_multiple_of(PAGE_SIZE / Self::SIZE);
        let len = len.ok_or(EINVAL)?;
        let mut memory = VVec::with_capacity(len, GFP_KERNEL)?;
        for _ in 0..len {
            memory.push(Atomic::new(0), GFP_KERNEL)?;
        }
        // INVARIANT: `vmalloc` memory starts at a page, and `len` was rounded up to end at one.
        Ok(Self { memory, count })
    }

    /// Returns the number of pixels.
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// Returns a pixel, or black if there is none at `index`. Its top byte may hold anything.
    pub(crate) fn get(&self, index: usize) -> u32 {
        let pixel = self.memory[..self.count].get(index);
        pixel.map_or(0, |pixel| pixel.load(Relaxed))
    }

    /// Sets a pixel, if there is one at `index`. This does not count as a change to be flushed.
    pub(crate) fn set(&self, index: usize, color: u32) {
        if let Some(pixel) = self.memory[..self.count].get(index) {
            pixel.store(color, Relaxed);
        }
    }

    pub(super) fn as_ptr(&self) -> *mut u8 {
        self.memory.as_ptr().cast_mut().cast()
    }
}
