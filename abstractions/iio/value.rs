// SPDX-License-Identifier: GPL-2.0

//! The values of attributes. These types have a C layout, so that modules can share them.

use crate::abstractions::math;
use core::num::NonZeroU64;
use kernel::{
    fmt,
    prelude::*, //
};

const NANO: i64 = 1_000_000_000;

/// A number with nine decimals, which are the most that IIO's consumers in the kernel take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Value(i64);

impl Value {
    /// Creates a value from its billionths.
    pub(crate) const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// Creates a whole number, or fails with `ERANGE` if it has more than 33 bits or so.
    pub(crate) fn from_integer(integer: i64) -> Result<Self> {
        integer.checked_mul(NANO).map(Self).ok_or(ERANGE)
    }

    /// Returns the billionths.
    pub(crate) const fn as_nanos(self) -> i64 {
        self.0
    }

    /// Returns the value, if it is a whole number.
    pub(crate) fn as_integer(self) -> Option<i64> {
        let (integer, nanos) = self.split();
        (nanos == 0).then_some(integer)
    }

    /// Returns the whole part and the billionths after it, each with the value's sign.
    pub(super) fn split(self) -> (i64, i32) {
        let divisor = const { NonZeroU64::new(NANO as u64).unwrap() };
        let (integer, nanos) = math::div_rem(self.0.unsigned_abs(), divisor);
        let sign = self.0.signum();
        (integer as i64 * sign, nanos as i32 * sign as i32)
    }

    /// Undoes the split of `IIO_VAL_INT_PLUS_NANO`, where only one part need have the sign.
    pub(super) fn from_parts(integer: i32, nanos: i32) -> Self {
        let size = i64::from(integer).abs() * NANO + i64::from(nanos).abs();
        Self(if integer.min(nanos) < 0 { -size } else { size })
    }
}

impl From<u32> for Value {
    fn from(integer: u32) -> Self {
        Self(i64::from(integer) * NANO)
    }
}

/// As the IIO core prints it.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let (integer, nanos) = self.split();
        let integer = math::Decimal(integer.unsigned_abs());
        match nanos {
            0 => write!(f, "{sign}{integer}"),
            _ => write!(f, "{sign}{integer}.{:09}", nanos.abs()),
        }
    }
}

/// The values that an attribute takes.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Available {
    values: [Value; 32],
    len: usize,
    is_range: bool,
}

impl Available {
    /// Up to 32 values. Fails with the first error among them.
    pub(crate) fn list(values: impl IntoIterator<Item = Result<Value>>) -> Result<Self> {
        let mut list = Self::default();
        for value in values {
            *list.values.get_mut(list.len).ok_or(E2BIG)? = value?;
            list.len += 1;
        }
        Ok(list)
    }

    /// Each value from `min` to `max` that is a number of `step`s above `min`.
    pub(crate) fn range(min: Value, step: Value, max: Value) -> Result<Self> {
        Ok(Self {
            is_range: true,
            ..Self::list([min, step, max].map(Ok))?
        })
    }
}

/// As the IIO core prints it.
impl fmt::Display for Available {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (open, close) = if self.is_range { ("[", "]") } else { ("", "") };
        for (index, value) in self.values.iter().take(self.len).enumerate() {
            f.write_str(if index == 0 { open } else { " " })?;
            value.fmt(f)?;
        }
        f.write_str(close)
    }
}
