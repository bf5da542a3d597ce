// SPDX-License-Identifier: GPL-2.0

//! Numbers and units, as people write them.

use super::Mark;

/// What may stand between groups of three digits, beside the mark that is not the decimal one.
const SPACES: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

impl Mark {
    /// The decimal mark, and the other one.
    fn characters(self) -> (char, char) {
        match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        }
    }
}

/// Reads a finite number whose decimal mark is `mark`.
pub fn parse(text: &str, mark: Mark) -> Option<f64> {
    let (decimal, other) = mark.characters();
    let (sign, text) = match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == decimal) {
        return None;
    }
    if let Some(digits) = text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        return Some(sign * f64::from(u32::from_str_radix(digits, 16).ok()?));
    }
    let is_separator = |c| c == other || SPACES.contains(&c);
    let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));
    let number: f64 = match whole.split_once(is_separator) {
        Some((first, rest)) => {
            let is_grouped = first.len() <= 3
                && !first.starts_with('0')
                && rest.split(is_separator).all(|group| group.len() == 3);
            is_grouped
                .then(|| format!("{}.{fraction}", whole.replace(is_separator, "")))?
                .parse()
                .ok()?
        }
        None if decimal == '.' => text.parse().ok()?,
        None => text.replace(decimal, ".").parse().ok()?,
    };
    number.is_finite().then_some(sign * number)
}

pub fn is_number(text: &str) -> bool {
    parse(text, Mark::Point)
        .or_else(|| parse(text, Mark::Comma))
        .is_some()
}

/// The only decimal mark with which `text` is a number.
pub fn mark_of(text: &str) -> Option<Mark> {
    if !text.contains(['.', ',']) {
        return None;
    }
    match (parse(text, Mark::Point), parse(text, Mark::Comma)) {
        (Some(_), None) => Some(Mark::Point),
        (None, Some(_)) => Some(Mark::Comma),
        _ => None,
    }
}

/// What one `unit`, such as `mV`, is in `base`, such as `V`.
pub fn size_in(unit: &str, base: &str) -> Option<f64> {
    let lower = unit.to_lowercase();
    let short = match lower.trim_end_matches('s') {
        "volt" => "V",
        "millivolt" => "mV",
        "second" | "sec" => "s",
        "millisecond" | "msec" | "milli" => "ms",
        "microsecond" | "usec" | "micro" => "us",
        "minute" | "min" if base == "s" => return Some(60.0),
        _ => unit,
    };
    let (prefix, symbol) = short.split_at_checked(short.len().checked_sub(base.len())?)?;
    // No output makes megavolts, so a header in capitals means milli.
    let size = match prefix {
        "" => 1.0,
        "m" | "M" => 1e-3,
        "u" | "U" | "µ" | "μ" => 1e-6,
        "n" | "N" => 1e-9,
        _ => return None,
    };
    symbol.eq_ignore_ascii_case(base).then_some(size)
}
