// SPDX-License-Identifier: GPL-2.0

//! Formatting that can display a [`CStr`], which [`core`]'s cannot.
//!
//! `fmt!` wraps each argument in an [`Argument`], which displays it by this module's [`Display`].

pub use kernel::fmt::*;

use crate::str::{
    to_old,
    BStr,
    CStr, //
};
use core::fmt as real;

pub trait Display {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result;
}

impl Display for CStr {
    #[inline]
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        real::Display::fmt(to_old(self), f)
    }
}

impl<T: Display + ?Sized> Display for &T {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        T::fmt(self, f)
    }
}

macro_rules! display_as_core_does {
    ($($type:ty)*) => {$(
        impl Display for $type {
            #[inline]
            fn fmt(&self, f: &mut Formatter<'_>) -> Result {
                real::Display::fmt(self, f)
            }
        }
    )*};
}

display_as_core_does!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize bool char str);
display_as_core_does!(Arguments<'_> BStr kernel::device::property::FwNode);

#[doc(hidden)]
pub struct Argument<'a, T: ?Sized>(pub &'a T);

macro_rules! format_argument {
    ($($outer:ident by $inner:path,)*) => {$(
        impl<T: $inner + ?Sized> real::$outer for Argument<'_, T> {
            fn fmt(&self, f: &mut Formatter<'_>) -> Result {
                <T as $inner>::fmt(self.0, f)
            }
        }
    )*};
}

format_argument! {
    Display by Display,
    Debug by real::Debug,
    LowerHex by real::LowerHex,
    UpperHex by real::UpperHex,
}

#[macro_export]
macro_rules! dev_err {
    ($dev:expr, $($text:tt)*) => {
        $crate::device::Device::pr_err($dev.as_ref(), $crate::prelude::fmt!($($text)*))
    };
}

#[macro_export]
macro_rules! dev_warn {
    ($dev:expr, $($text:tt)*) => {
        $crate::device::Device::pr_warn($dev.as_ref(), $crate::prelude::fmt!($($text)*))
    };
}

#[macro_export]
macro_rules! dev_info {
    ($dev:expr, $($text:tt)*) => {
        $crate::device::Device::pr_info($dev.as_ref(), $crate::prelude::fmt!($($text)*))
    };
}

#[macro_export]
macro_rules! pr_err {
    ($($text:tt)*) => { $crate::real::pr_err!("{}", $crate::prelude::fmt!($($text)*)) };
}
