// SPDX-License-Identifier: GPL-2.0

//! Values as their bytes.

pub use backport_macros::IntoBytes;

/// # Safety
///
/// The type has no padding and no interior mutability.
pub unsafe trait IntoBytes: Sized {
    fn as_bytes(&self) -> &[u8] {
        // SAFETY: Each byte is initialised and stays as it is, by the trait's requirements.
        unsafe { core::slice::from_raw_parts(core::ptr::from_ref(self).cast(), size_of::<Self>()) }
    }
}

macro_rules! into_bytes {
    ($($type:ty)*) => {$(
        // SAFETY: It is a plain integer.
        unsafe impl IntoBytes for $type {}
    )*};
}

into_bytes!(u8 u16 u32 u64 bool);

// SAFETY: An array has no padding of its own.
unsafe impl<T: IntoBytes, const N: usize> IntoBytes for [T; N] {}

#[doc(hidden)]
pub fn transmute<T: IntoBytes + Copy, U: kernel::transmute::FromBytes>(value: T) -> U {
    const { assert!(size_of::<T>() == size_of::<U>()) };
    // SAFETY: The sizes are equal, each byte of a `T` is initialised, and any bytes are a `U`.
    unsafe { core::mem::transmute_copy(&value) }
}

#[macro_export]
macro_rules! transmute {
    ($value:expr) => {
        $crate::zerocopy::transmute($value)
    };
}
