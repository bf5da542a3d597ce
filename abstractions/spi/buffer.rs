// SPDX-License-Identifier: GPL-2.0

//! Memory that a controller may transfer by DMA.

use crate::abstractions::bindings;
use core::ops::{
    Deref,
    DerefMut, //
};
use kernel::{
    alloc::Flags,
    prelude::*, //
};

/// Zeroed bytes that share no cache line with anything else, and need not be contiguous.
///
/// # Invariants
///
/// The length is a multiple of [`Buffer::ALIGN`], so the allocators align the start to that too.
pub(crate) struct Buffer(KVVec<u8>);

impl Buffer {
    /// Transfers that start on a multiple of this share no cache line.
    pub(crate) const ALIGN: usize = bindings::C_ARCH_DMA_MINALIGN;

    /// Allocates at least `len` bytes.
    pub(crate) fn new(len: usize, flags: Flags) -> Result<Self> {
        let len = len.checked_next_multiple_of(Self::ALIGN).ok_or(ENOMEM)?;
        // INVARIANT: The length was just rounded up.
        Ok(Self(KVVec::zeroed(len, flags | __GFP_NOWARN)?))
    }
}

impl Deref for Buffer {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}
