// SPDX-License-Identifier: GPL-2.0

//! The memory of a framebuffer.

use crate::abstractions::{
    bindings,
    uaccess::UserBuffer, //
};
use kernel::{
    new_mutex,
    page::PAGE_SIZE,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        Mutex,
        MutexGuard, //
    }, //
};

/// Pixels of 32 bits, `0x00RRGGBB`, row by row. Programs and the console change them at any time.
///
/// # Invariants
///
/// `memory` has at least `count` elements, and fills whole pages of its own. So a mapping of it
/// shows nothing else.
#[pin_data]
pub(crate) struct Pixels {
    memory: VVec<Atomic<u32>>,
    count: usize,
    #[pin]
    writing: Mutex<()>,
}

impl Pixels {
    /// The bytes in a pixel.
    pub(super) const SIZE: usize = size_of::<u32>();

    /// Allocates `count` black pixels.
    pub(crate) fn new(count: usize) -> Result<Arc<Self>> {
        let len = count.checked_next_multiple_of(PAGE_SIZE / Self::SIZE);
        let len = len.ok_or(EINVAL)?;
        let mut memory = VVec::with_capacity(len, GFP_KERNEL)?;
        for _ in 0..len {
            memory.push(Atomic::new(0), GFP_KERNEL)?;
        }
        // INVARIANT: `vmalloc` memory starts at a page, and `len` was rounded up to end at one.
        let pixels = pin_init!(Self {
            memory,
            count,
            writing <- new_mutex!(()),
        });
        Arc::pin_init(pixels, GFP_KERNEL)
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

    /// Holds off `write()` calls, so that a reader sees each one whole or not at all. Mappings and
    /// the console are not held off.
    pub(crate) fn hold_writes(&self) -> MutexGuard<'_, ()> {
        self.writing.lock()
    }

    /// Copies a program's bytes to `offset`, up to the end of the pixels, and returns the count.
    pub(super) fn write(&self, offset: usize, from: UserBuffer) -> Result<usize> {
        let room = (self.count * Self::SIZE).checked_sub(offset).ok_or(EFBIG)?;
        let len = from.len.min(room);
        if len == 0 && from.len != 0 {
            return Err(ENOSPC);
        }
        // The copy is made before the lock is taken. It may fault on a mapping of these pixels,
        // which waits for a flush.
        let mut bytes = KVVec::new();
        UserBuffer { len, ..from }
            .reader()
            .read_all(&mut bytes, GFP_KERNEL)?;

        let _whole = self.writing.lock();
        // SAFETY: `len` bytes from `offset` on are within `memory`, whose atomics may be written
        // through a shared reference. C's copy counts as relaxed stores in the kernel's memory model.
        unsafe { bindings::memcpy(self.as_ptr().add(offset).cast(), bytes.as_ptr().cast(), len) };
        Ok(len)
    }

    pub(super) fn as_ptr(&self) -> *mut u8 {
        self.memory.as_ptr().cast_mut().cast()
    }
}
