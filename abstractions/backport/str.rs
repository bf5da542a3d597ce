// SPDX-License-Identifier: GPL-2.0

//! C strings that are [`core`]'s, as literals such as `c"text"` are.

pub use core::ffi::CStr;
pub use kernel::str::*;

use crate::fmt;
use core::ops::Deref;
use kernel::{
    alloc::AllocError,
    error::Result,
    ffi::c_char,
    str as real, //
};

pub(crate) const fn to_old(text: &CStr) -> &real::CStr {
    // SAFETY: The bytes of a C string have one NUL, at their end.
    unsafe { real::CStr::from_bytes_with_nul_unchecked(text.to_bytes_with_nul()) }
}

pub(crate) const fn from_old(text: &real::CStr) -> &CStr {
    // SAFETY: The bytes of a C string have one NUL, at their end.
    unsafe { CStr::from_bytes_with_nul_unchecked(text.to_bytes_with_nul()) }
}

#[macro_export]
macro_rules! c_str {
    ($text:expr) => {
        const {
            match $crate::str::CStr::from_bytes_with_nul(concat!($text, "\0").as_bytes()) {
                Ok(text) => text,
                Err(_) => panic!("the string has a NUL"),
            }
        }
    };
}

pub trait CStrExt {
    /// # Safety
    ///
    /// `text` must point to a C string that stays as it is for `'a`.
    unsafe fn from_char_ptr<'a>(text: *const c_char) -> &'a Self;

    fn as_char_ptr(&self) -> *const c_char;

    fn to_cstring(&self) -> Result<CString, AllocError>;
}

impl CStrExt for CStr {
    #[inline]
    unsafe fn from_char_ptr<'a>(text: *const c_char) -> &'a Self {
        // SAFETY: The requirements are the same as this function's.
        unsafe { Self::from_ptr(text.cast()) }
    }

    #[inline]
    fn as_char_ptr(&self) -> *const c_char {
        self.as_ptr().cast()
    }

    #[inline]
    fn to_cstring(&self) -> Result<CString, AllocError> {
        to_old(self).to_cstring().map(CString)
    }
}

pub struct CString(real::CString);

impl CString {
    #[inline]
    pub fn try_from_fmt(text: fmt::Arguments<'_>) -> Result<Self> {
        real::CString::try_from_fmt(text).map(Self)
    }
}

impl TryFrom<&CStr> for CString {
    type Error = AllocError;

    #[inline]
    fn try_from(text: &CStr) -> Result<Self, AllocError> {
        text.to_cstring()
    }
}

impl Deref for CString {
    type Target = CStr;

    #[inline]
    fn deref(&self) -> &CStr {
        from_old(&self.0)
    }
}

pub mod parse_int {
    use kernel::{
        prelude::*,
        str::BStr, //
    };

    pub trait ParseInt: Sized {
        fn from_str(text: &BStr) -> Result<Self>;
    }

    impl ParseInt for u32 {
        fn from_str(text: &BStr) -> Result<Self> {
            let (radix, digits) = match &**text {
                [b'0', b'x' | b'X', digits @ ..] => (16, digits),
                [b'0', b'b' | b'B', digits @ ..] => (2, digits),
                [b'0', b'o' | b'O', digits @ ..] | digits @ [b'0', ..] => (8, digits),
                digits => (10, digits),
            };
            Self::from_str_radix(core::str::from_utf8(digits)?, radix).map_err(|_| EINVAL)
        }
    }
}
