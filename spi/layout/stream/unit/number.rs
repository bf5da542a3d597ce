// SPDX-License-Identifier: GPL-2.0

//! Scales and offsets: a decimal or `vref`, and perhaps `/` and a decimal to divide by.

use crate::abstractions::{
    iio::Value,
    math::{
        self,
        div_rem, //
    }, //
};
use core::num::NonZeroU64;
use kernel::{
    fmt,
    prelude::*, //
};

/// Ten times a number of so many digits still fits in 64 bits.
const MAX_DIGITS: usize = 18;
const MAX_PLACES: usize = 12;

/// The decimals of a [`Value`].
const VALUE_PLACES: u32 = 9;

/// In billionths. IIO keeps the whole part in an `int`.
const LIMIT: u64 = 2_000_000_000 * 10u64.pow(VALUE_PLACES);

/// `digits` divided by ten to the power of `places`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Decimal {
    digits: u64,
    places: u32,
}

impl Decimal {
    fn parse(text: &str) -> Option<Self> {
        let (whole, fraction) = match text.split_once('.') {
            Some((_, "")) => return None,
            parts => parts.unwrap_or((text, "")),
        };
        let count = whole.len() + fraction.len();
        if whole.is_empty() || count > MAX_DIGITS || fraction.len() > MAX_PLACES {
            return None;
        }
        let append = |digits: u64, c: char| Some(digits * 10 + u64::from(c.to_digit(10)?));
        let mut chars = Iterator::chain(whole.chars(), fraction.chars());
        Some(Self {
            digits: chars.try_fold(0, append)?,
            places: fraction.len() as u32,
        })
    }

    /// Returns the quotient, rounded to billionths, if it is below [`LIMIT`].
    fn divided_by(self, divisor: Self) -> Option<i64> {
        let by = NonZeroU64::new(divisor.digits)?;
        let (mut quotient, mut rest) = div_rem(self.digits, by);
        // Long division adds the places that the dividend lacks.
        let wanted = VALUE_PLACES + divisor.places;
        for _ in self.places..wanted {
            let digit;
            (digit, rest) = div_rem(rest * 10, by);
            quotient = quotient.checked_mul(10)?.checked_add(digit)?;
        }
        let round_up = match self.places.saturating_sub(wanted) {
            0 => rest * 2 >= by.get(),
            extra => {
                let by = NonZeroU64::new(10u64.pow(extra))?;
                (quotient, rest) = div_rem(quotient, by);
                rest * 2 >= by.get()
            }
        };
        let nanos = quotient.saturating_add(round_up.into());
        (nanos < LIMIT).then_some(nanos as i64)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rest = self.digits;
        for place in (0..=self.places).rev() {
            let part;
            (part, rest) = div_rem(rest, NonZeroU64::new(10u64.pow(place)).ok_or(fmt::Error)?);
            let point = if place + 1 == self.places { "." } else { "" };
            write!(f, "{point}{}", math::Decimal(part))?;
        }
        Ok(())
    }
}

/// Splits off the divisor, which is 1 if there is none.
fn fraction(text: &str) -> Option<(&str, Decimal)> {
    let (dividend, divisor) = text.split_once('/').unwrap_or((text, "1"));
    Some((dividend, Decimal::parse(divisor).filter(|d| d.digits > 0)?))
}

/// Reads a number that may be negative, and may not use `vref`.
pub(super) fn parse(text: &str) -> Option<Value> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let (dividend, divisor) = fraction(text)?;
    let nanos = Decimal::parse(dividend)?.divided_by(divisor)?;
    Some(Value::from_nanos(sign * nanos))
}

/// What one step of a value is, in IIO's unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    /// `None` stands for the reference in millivolts.
    dividend: Option<Decimal>,
    divisor: Decimal,
}

impl Scale {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (dividend, divisor) = match fraction(text)? {
            ("vref", divisor) => (None, divisor),
            (dividend, divisor) => (Some(Decimal::parse(dividend)?), divisor),
        };
        let scale = Self { dividend, divisor };
        (scale.value(|| Err(ENODATA)) != Err(ERANGE)).then_some(scale)
    }

    pub(crate) fn uses_reference(&self) -> bool {
        self.dividend.is_none()
    }

    /// Returns the dividend and the divisor. `microvolts` is asked for the reference, if need be.
    pub(crate) fn exact(self, microvolts: impl FnOnce() -> Result<u32>) -> Result<[Decimal; 2]> {
        let dividend = match self.dividend {
            Some(dividend) => dividend,
            None => Decimal {
                digits: microvolts()?.into(),
                places: 3,
            },
        };
        Ok([dividend, self.divisor])
    }

    /// Returns the scale with IIO's nine decimals.
    pub(crate) fn value(self, microvolts: impl FnOnce() -> Result<u32>) -> Result<Value> {
        let [dividend, divisor] = self.exact(microvolts)?;
        let nanos = dividend.divided_by(divisor).filter(|&nanos| nanos > 0);
        nanos.map(Value::from_nanos).ok_or(ERANGE)
    }
}

/// Whether IIO shows the same for both.
impl PartialEq for Scale {
    fn eq(&self, other: &Self) -> bool {
        let value = |scale: &Self| scale.value(|| Err(ENODATA));
        value(self) == value(other) && (!self.uses_reference() || self.divisor == other.divisor)
    }
}

#[kunit_tests(spi_proto_number)]
mod tests {
    use super::*;

    fn nanos(text: &str) -> Option<i64> {
        parse(text).map(Value::as_nanos)
    }

    fn scale(text: &str, microvolts: Result<u32>) -> Option<Result<i64>> {
        Scale::parse(text).map(|scale| scale.value(|| microvolts).map(Value::as_nanos))
    }

    #[test]
    fn a_quotient_is_rounded_to_nine_places() {
        assert_eq!(nanos("0.25"), Some(250_000_000));
        assert_eq!(nanos("-40"), Some(-40_000_000_000));
        assert_eq!(nanos("9.80665/16384"), Some(598_550));
        assert_eq!(nanos("1000/333.87"), Some(2_995_177_764));
        assert_eq!(nanos("-2/3"), Some(-666_666_667));
        assert_eq!(nanos("6.283185307180/16384"), Some(383_495));
        assert_eq!(nanos("0.000000001499"), Some(1));
        assert_eq!(nanos("0.000000001500"), Some(2));
    }

    #[test]
    fn the_extremes_do_not_overflow() {
        let most = "999999999999999998/999999999999999999";
        assert_eq!(nanos(most), Some(1_000_000_000));
        assert_eq!(nanos("1999999999.5"), Some(1_999_999_999_500_000_000));
        assert_eq!(nanos("2000000000"), None);
        assert_eq!(nanos("999999999999999999/0.000000000001"), None);
        assert_eq!(nanos("1000000000000000000/1000000000000000000"), None);
        assert_eq!(nanos("0.0000000000001"), None);
    }

    #[test]
    fn other_text_is_refused() {
        let wrong = "- . 1. .5 1.2.3 1e3 0x10 +1 --1 1/ /2 1/0 1/0.0 1/-2 1/2/3 1,5 vref \u{661}";
        assert!(wrong.split(' ').all(|text| nanos(text).is_none()));
        assert_eq!(nanos(""), None);
        let wrong = "0 -1 1/3000000000 vref/0 -vref 2/vref vref2";
        assert!(wrong.split(' ').all(|text| Scale::parse(text).is_none()));
    }

    #[test]
    fn a_scale_follows_the_reference() {
        assert_eq!(scale("vref/1024", Ok(3_300_000)), Some(Ok(3_222_656_250)));
        assert_eq!(scale("vref", Ok(2_500)), Some(Ok(2_500_000_000)));
        assert_eq!(scale("vref/1024", Err(ENODATA)), Some(Err(ENODATA)));
        assert_eq!(scale("0.5", Err(ENODATA)), Some(Ok(500_000_000)));
        assert_eq!(scale("vref/99999999", Ok(1)), Some(Err(ERANGE)));
    }
}
