// SPDX-License-Identifier: GPL-2.0

//! Unifont's format. Each line is a code point, a colon and 16 rows, all in hexadecimal.

use crate::{
    glyph::parse_row,
    source,
    Font,
    Glyph, //
};
use anyhow::{
    Context,
    Result, //
};
use std::str;

const HEIGHT: usize = 16;
const ASCENT: i32 = 14;

/// The lines that are not comments.
fn lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    source::lines(text).filter(|(_, line)| !line.starts_with(b"#"))
}

fn split(line: &[u8]) -> Option<(u32, &[u8])> {
    let (code, digits) = str::from_utf8(line).ok()?.split_once(':')?;
    Some((u32::from_str_radix(code, 16).ok()?, digits.as_bytes()))
}

pub fn is_hex(text: &[u8]) -> bool {
    lines(text).next().is_some_and(|(_, l)| split(l).is_some())
}

fn parse_line(line: &[u8]) -> Option<(u32, Glyph)> {
    let (code, digits) = split(line)?;
    let digits_per_row = digits.len() / HEIGHT;
    if digits.is_empty() || digits.len() % (2 * HEIGHT) != 0 {
        return None;
    }
    let rows = digits.chunks(digits_per_row).map(parse_row);
    let rows = rows.collect::<Option<Vec<_>>>()?;
    Some((
        code,
        Glyph::new(&rows, 4 * digits_per_row as i32, 0, ASCENT),
    ))
}

pub fn parse(text: &[u8]) -> Result<Font> {
    let mut font = Font {
        width: 8,
        ascent: ASCENT,
        descent: HEIGHT as i32 - ASCENT,
        ..Font::default()
    };
    for (number, line) in lines(text) {
        let (code, glyph) = parse_line(line).with_context(|| {
            format!("line {number} must be a code point, a colon and 32 or 64 hexadecimal digits")
        })?;
        font.add(code, glyph)?;
    }
    Ok(font)
}
