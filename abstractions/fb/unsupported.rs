// SPDX-License-Identifier: GPL-2.0

//! What takes the place of `registration.rs` on a kernel without built-in framebuffers.

use super::{
    Operations,
    Pixels, //
};
use core::{
    convert::Infallible,
    marker::PhantomData, //
};
use kernel::{
    device::Device,
    prelude::*,
    sync::Arc, //
};

/// A framebuffer, of which this kernel can have none.
pub(crate) struct Registration<T>(Infallible, PhantomData<T>);

impl<T: Operations> Registration<T> {
    pub(crate) fn new(_: &Device, _: Arc<Pixels>, _: usize, _: usize, _: T) -> Result<Self> {
        // Otherwise the compiler warns that the driver has code that is never used.
        let _ = (T::flush, T::blank, T::console_colors);
        Err(EOPNOTSUPP)
    }

    pub(crate) fn set_size(&self, _: usize, _: usize) -> Result {
        match self.0 {}
    }

    pub(crate) fn flush(&self) {
        match self.0 {}
    }
}
