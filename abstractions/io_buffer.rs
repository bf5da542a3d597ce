// SPDX-License-Identifier: GPL-2.0

//! Memory that C code lends to a driver for one transfer.
//!
//! It cannot be a slice: what is sent and what is received may be the same bytes, userspace may
//! have them mapped, and a direction that the C code does not need has no memory at all.

use super::bindings;
use core::{
    marker::PhantomData,
    ptr, //
};
use kernel::page::PAGE_SIZE;

/// Marks a [`IoBuffer`] whose bytes go to a device.
#[derive(Clone, Copy)]
pub(crate) enum Outgoing {}

/// Marks a [`IoBuffer`] whose bytes come from a device.
#[derive(Clone, Copy)]
pub(crate) enum Incoming {}

/// One direction of a transfer. Without memory, it gives zeros or discards what it is given.
///
/// # Invariants
///
/// Unless `start` is null, it is valid during `'a` for `len` bytes: for reads if `D` is
/// [`Outgoing`], and for writes, by the CPU or by DMA, if `D` is [`Incoming`].
#[derive(Clone, Copy)]
pub(crate) struct IoBuffer<'a, D> {
    start: *mut u8,
    len: usize,
    _lent: PhantomData<(&'a (), D)>,
}

impl<D> IoBuffer<'_, D> {
    /// Wraps `len` bytes at `start`, which may be null.
    ///
    /// # Safety
    ///
    /// The arguments must meet the type invariant.
    #[inline]
    pub(super) unsafe fn from_raw(start: *mut u8, len: usize) -> Self {
        Self {
            start,
            len,
            _lent: PhantomData,
        }
    }

    /// Returns the first byte's address, or null.
    #[inline]
    pub(super) fn as_ptr(&self) -> *mut u8 {
        self.start
    }

    /// Returns the number of bytes.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Returns whether there is memory behind the bytes.
    #[inline]
    pub(crate) fn has_memory(&self) -> bool {
        !self.start.is_null()
    }

    /// Splits off and returns the first `count` bytes, or all if there are fewer.
    #[inline]
    pub(crate) fn take(&mut self, count: usize) -> Self {
        let count = count.min(self.len);
        // SAFETY: These bytes are a part of `self`.
        let head = unsafe { Self::from_raw(self.start, count) };
        // INVARIANT: The remaining bytes are a part of `self` too.
        self.len -= count;
        if self.has_memory() {
            self.start = self.start.wrapping_add(count);
        }
        head
    }

    /// Returns whether this is `vmalloc()` memory, whose pages need not be contiguous.
    pub(super) fn is_paged(&self) -> bool {
        // SAFETY: This only compares the address.
        self.has_memory() && unsafe { bindings::is_vmalloc_addr(self.start.cast()) }
    }

    /// Returns the offset of the first page boundary within the buffer, if its pages need not be
    /// contiguous.
    pub(crate) fn first_boundary(&self) -> Option<usize> {
        let offset = PAGE_SIZE - self.start.addr() % PAGE_SIZE;
        (offset < self.len && self.is_paged()).then_some(offset)
    }
}

impl IoBuffer<'_, Outgoing> {
    /// Passes each byte to `send`, in order.
    #[inline]
    pub(crate) fn for_each(self, mut send: impl FnMut(u8)) {
        for index in 0..self.len {
            send(if self.has_memory() {
                // SAFETY: The byte is readable by the type invariant. The read is volatile
                // because its owner may change it at any time.
                unsafe { self.start.add(index).read_volatile() }
            } else {
                0
            });
        }
    }

    /// Copies to the start of `target`, until either ends.
    pub(crate) fn copy_to(self, target: &mut [u8]) {
        let count = self.len.min(target.len());
        if self.has_memory() {
            // SAFETY: `count` bytes are readable by the type invariant, and `target` has that
            // many, which nothing else refers to. C's `memcpy()` tolerates a changing source.
            unsafe { bindings::memcpy(target.as_mut_ptr().cast(), self.start.cast(), count) };
        } else {
            target[..count].fill(0);
        }
    }
}

impl<'a> From<&'a [u8]> for IoBuffer<'a, Outgoing> {
    fn from(bytes: &'a [u8]) -> Self {
        // SAFETY: The slice is readable during `'a`.
        unsafe { Self::from_raw(ptr::from_ref(bytes).cast_mut().cast(), bytes.len()) }
    }
}

impl IoBuffer<'_, Incoming> {
    /// Calls `receive` for each byte, in order.
    #[inline]
    pub(crate) fn fill_with(self, mut receive: impl FnMut() -> u8) {
        for index in 0..self.len {
            let byte = receive();
            if self.has_memory() {
                // SAFETY: The byte is writable by the type invariant. The write is volatile
                // because its owner may look at it at any time.
                unsafe { self.start.add(index).write_volatile(byte) };
            }
        }
    }

    /// Copies from the start of `source`, until either ends.
    pub(crate) fn copy_from(self, source: &[u8]) {
        if self.has_memory() {
            let count = self.len.min(source.len());
            // SAFETY: `count` bytes are writable by the type invariant, so they are no part of
            // `source`, which has that many.
            unsafe { bindings::memcpy(self.start.cast(), source.as_ptr().cast(), count) };
        }
    }
}
