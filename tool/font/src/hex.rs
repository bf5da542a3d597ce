// SPDX-License-Identifier: GPL-2.0

//! Unifont's format. Each line is a code point, a colon and 16 rows, all in hexadecimal.

use crate::{
    parse_row,
    Font,
    Glyph, //
};
use anyhow::{
    Context,
    Result, //
};

const HEIGHT: usize = 16;
const ASCENT: i32 = 14;

/// The lines that are neither blank nor comments, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let numbered = (1..).zip(text.lines().map(str::trim));
    numbered.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

fn split(line: &str) -> Option<(u32, &[u8])> {
    let (code, digits) = line.split_once(':')?;
    Some((u32::from_str_radix(code, 16).ok()?, digits.as_bytes()))
}

pub fn is_hex(text: &str) -> bool {
    lines(text).next().is_some_and(|(_, l)| split(l).is_some())
}

fn parse_line(line: &str) -> Option<(u32, Glyph)> {
    let (code, digits) = split(line)?;
    let digits_per_row = digits.len() / HEIGHT;
    if digits.is_empty() || digits.len() % (2 * HEIGHT) != 0 {
        return None;
    }
    let rows = digits.chunks(digits_per_row).map(parse_row);
    let glyph = Glyph {
        rows: rows.collect::<Option<_>>()?,
        advance: 4 * digits_per_row as i32,
        left: 0,
        ascent: ASCENT,
    };
    Some((code, glyph))
}

pub fn parse(text: &str) -> Result<Font> {
    let mut font = Font {
        width: 8,
        height: HEIGHT as i32,
        ascent: ASCENT,
        glyphs: Default::default(),
    };
    for (number, line) in lines(text) {
        let (code, glyph) = parse_line(line).with_context(|| {
            format!("line {number} must be a code point, a colon and 32 or 64 hexadecimal digits")
        })?;
        font.glyphs.extend(char::from_u32(code).zip(Some(glyph)));
    }
    Ok(font)
}
