// SPDX-License-Identifier: GPL-2.0

//! Numbers, times and units, as people write them.

use jiff::{
    civil,
    tz::Offset,
    Timestamp, //
};

/// What may stand between groups of three digits, beside the mark that is not the decimal one. The
/// last is what becomes of a no-break space in Windows-1252.
const SPACES: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '\u{fffd}'];

/// A decimal mark.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Mark {
    Point,
    Comma,
}

/// Reads a number whose decimal mark is `mark`. Instruments write a huge one in place of none.
pub fn parse(text: &str, mark: Mark) -> Option<f64> {
    let (decimal, other) = if mark == Mark::Point {
        ('.', ',')
    } else {
        (',', '.')
    };
    let (sign, text) = match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == decimal) || text.ends_with(',') {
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
    (number < 1e30).then_some(sign * number)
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

/// The nanoseconds of a time of day such as `12:00:01.5`, with or without a date as in ISO 8601.
pub fn clock_time(text: &str) -> Option<i128> {
    let of_civil = |time: civil::DateTime| Offset::UTC.to_timestamp(time).ok();
    let time = match text.get(..5)?.as_bytes() {
        [.., b'-'] => text
            .parse::<Timestamp>()
            .ok()
            .or_else(|| of_civil(text.parse().ok()?)),
        // With one colon, it may be hours and minutes or minutes and seconds.
        _ if text.matches(':').count() != 2 => None,
        [_, b':', ..] => of_civil(format!("1970-01-01 0{text}").parse().ok()?),
        _ => of_civil(format!("1970-01-01 {text}").parse().ok()?),
    };
    time.map(Timestamp::as_nanosecond)
}

/// What one `unit`, such as `mV`, is in `base`, such as `V`.
pub fn size_in(unit: &str, base: &str) -> Option<f64> {
    let short = match unit.to_lowercase().trim_end_matches('s') {
        "volt" | "vdc" => "V",
        "millivolt" => "mV",
        "second" | "sec" => "s",
        "millisecond" | "msec" | "milli" => "ms",
        "microsecond" | "usec" | "micro" => "us",
        "nanosecond" | "nsec" => "ns",
        "minute" | "min" if base == "s" => return Some(60.0),
        "day" if base == "s" => return Some(86_400.0),
        "hour" | "hr" | "h" if base == "s" => return Some(3600.0),
        _ => unit,
    };
    let (prefix, symbol) = short.split_at_checked(short.len().checked_sub(base.len())?)?;
    let size = match prefix {
        "" => 1.0,
        "k" | "K" => 1e3,
        // No output makes megavolts, so but for a rate, a header in capitals means milli.
        "M" if base == "Hz" => 1e6,
        "m" | "M" => 1e-3,
        // Of the prefixes, only µ can fail to be UTF-8.
        "u" | "U" | "µ" | "μ" | "\u{fffd}" => 1e-6,
        "n" | "N" => 1e-9,
        "p" => 1e-12,
        _ => return None,
    };
    symbol.eq_ignore_ascii_case(base).then_some(size)
}
