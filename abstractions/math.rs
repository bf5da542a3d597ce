// SPDX-License-Identifier: GPL-2.0

//! Division of 64-bit numbers, for which a 32-bit kernel has no operator.
//!
//! C header: [`include/linux/math64.h`](srctree/include/linux/math64.h)

use core::{
    fmt,
    num::NonZeroU64, //
};

/// Returns the quotient and the remainder.
pub(crate) fn div_rem(dividend: u64, divisor: NonZeroU64) -> (u64, u64) {
    #[cfg(CONFIG_64BIT)]
    let quotient = dividend / divisor;
    #[cfg(not(CONFIG_64BIT))]
    // SAFETY: The divisor is not zero.
    let quotient = unsafe { super::bindings::div64_u64(dividend, divisor.get()) };
    (quotient, dividend - quotient * divisor.get())
}

/// A number to display. `u64` and `i64` divide as they display themselves, which oopses a 32-bit
/// kernel once they have five digits.
pub(crate) struct Decimal(pub(crate) u64);

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match div_rem(self.0, const { NonZeroU64::new(1_000_000_000).unwrap() }) {
            (0, low) => write!(f, "{}", low as u32),
            (high, low) => write!(f, "{}{:09}", Self(high), low as u32),
        }
    }
}
