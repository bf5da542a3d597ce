// SPDX-License-Identifier: GPL-2.0

//! The Glyph Bitmap Distribution Format of X11: lines of a keyword and its values.

use crate::{
    glyph::{
        parse_row,
        shift,
        Row,
        ROW_DIGITS, //
    },
    source,
    Font,
    Glyph,
    MAX_SIDE, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use std::str::{
    self,
    FromStr, //
};

const CUT_SHORT: &str = "it is cut short, before its last glyph and ENDFONT, so get a new copy";

/// The number, the keyword and the values of each line that is not a comment.
fn lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8], &[u8])> {
    let split = source::lines(text).map(|(number, line)| {
        let end = line.iter().position(u8::is_ascii_whitespace);
        let (keyword, values) = line.split_at(end.unwrap_or(line.len()));
        (number, keyword, values)
    });
    split.filter(|(_, keyword, _)| !keyword.starts_with(b"COMMENT"))
}

pub fn is_bdf(text: &[u8]) -> bool {
    matches!(
        lines(text).next(),
        Some((_, b"STARTFONT" | b"STARTCHAR", _))
    )
}

/// The values as far as they are numbers, in quotes or not.
fn parse_all<T: FromStr>(values: &[u8]) -> impl Iterator<Item = T> + use<'_, T> {
    let words = values.split(|&byte| byte.is_ascii_whitespace() || byte == b'"');
    let words = words.filter(|word| !word.is_empty());
    words.map_while(|word| str::from_utf8(word).ok()?.parse().ok())
}

/// Parses the first `N` values. They are small, so that sums of them cannot overflow.
fn numbers<const N: usize>(values: &[u8]) -> Result<[i32; N]> {
    let numbers = parse_all::<i16>(values).take(N).map(i32::from);
    let numbers = Vec::from_iter(numbers).try_into().ok();
    numbers.with_context(|| format!("it must have {N} small whole numbers"))
}

/// A part of a character set's name, in capitals, without the hyphen that some put in ISO-8859.
fn name(values: &[u8]) -> String {
    let is_kept = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'.';
    let letters = values.iter().filter(is_kept);
    let capitals = letters.map(|byte| char::from(byte.to_ascii_uppercase()));
    capitals.take(40).collect()
}

/// What a file says outside its glyphs. The glyphs' ink can stand in for any of its sizes.
#[derive(Default)]
struct Header {
    /// The width, the height, and the left and bottom edges of all glyphs together.
    bounds: Option<[i32; 4]>,
    ascent: Option<i32>,
    descent: Option<i32>,
    /// The advance of a glyph that gives none.
    advance: Option<i32>,
    registry: String,
    encoding: String,
    count: Option<usize>,
    ended: bool,
}

impl Header {
    fn take(&mut self, keyword: &[u8], values: &[u8]) {
        let number = || numbers(values).ok().map(|[number]| number);
        match keyword {
            // A property may have this name too.
            b"FONTBOUNDINGBOX" => self.bounds = self.bounds.or(numbers(values).ok()),
            b"FONT_ASCENT" => self.ascent = number(),
            b"FONT_DESCENT" => self.descent = number(),
            b"DWIDTH" => self.advance = number(),
            b"CHARSET_REGISTRY" => self.registry = name(values),
            b"CHARSET_ENCODING" => self.encoding = name(values),
            b"CHARS" => self.count = parse_all(values).next(),
            b"ENDFONT" => self.ended = true,
            _ => {}
        }
    }
}

/// The glyph that is being read.
#[derive(Default)]
struct Current {
    code: Option<u32>,
    advance: Option<i32>,
    /// The width, the height, and the left and bottom edges.
    bounds: [i32; 4],
    /// `None` before the bitmap.
    rows: Option<Vec<Row>>,
}

impl Current {
    fn take(&mut self, keyword: &[u8], values: &[u8]) -> Result<()> {
        let [width, height, ..] = self.bounds;
        let found = self.rows.as_ref().map_or(0, Vec::len) as i32;
        match (keyword, &mut self.rows) {
            (b"ENDCHAR", _) => ensure!(
                found == height || width == 0,
                "the glyph has {found} rows, but its BBX says {height}"
            ),
            (b"STARTCHAR" | b"ENDFONT", _) => bail!("the glyph before it has no ENDCHAR"),
            (digits, Some(rows)) => {
                let row = parse_row(&digits[..digits.len().min(ROW_DIGITS)]);
                let row = row.context("it must be a row in hexadecimal")?;
                if width != 0 {
                    ensure!(found < height, "the glyph has more rows than its BBX says");
                    rows.push(row & !shift(Row::MAX, width.max(0)));
                }
            }
            (b"ENCODING", _) => {
                let code: i64 = parse_all(values).next().context("it must have a number")?;
                self.code = code.try_into().ok();
            }
            (b"DWIDTH", _) => self.advance = Some(numbers::<1>(values)?[0]),
            (b"BBX", _) => self.bounds = numbers(values)?,
            (b"BITMAP", _) => self.rows = Some(Vec::new()),
            _ => {}
        }
        Ok(())
    }

    fn finish(self, header: &Header) -> Option<(u32, Glyph)> {
        let [width, height, left, bottom] = self.bounds;
        let advance = match self.advance.or(header.advance) {
            // Its rows are not whole, and with this advance it is left out.
            _ if width > MAX_SIDE => width,
            Some(advance) => advance,
            None => header.bounds.unwrap_or(self.bounds)[0],
        };
        let rows = self.rows.unwrap_or_default();
        Some((
            self.code?,
            Glyph::new(&rows, advance, left, bottom + height),
        ))
    }
}

pub fn parse(text: &[u8]) -> Result<Font> {
    let (mut font, mut header) = (Font::default(), Header::default());
    let (mut count, mut last) = (0, &b""[..]);
    let mut lines = lines(text).peekable();
    while let Some((_, keyword, values)) = lines.next() {
        last = keyword;
        if keyword != b"STARTCHAR" {
            header.take(keyword, values);
            continue;
        }
        let mut current = Current::default();
        while last != b"ENDCHAR" {
            let (number, keyword, values) = lines.next().context(CUT_SHORT)?;
            last = keyword;
            let is_broken_off = lines.peek().is_none() && !matches!(last, b"ENDCHAR" | b"ENDFONT");
            ensure!(!is_broken_off, CUT_SHORT);
            let taken = current.take(keyword, values);
            taken.with_context(|| format!("line {number} is wrong"))?;
        }
        count += 1;
        if let Some((code, glyph)) = current.finish(&header) {
            font.add(code, glyph)?;
        }
    }

    // Many fonts lack ENDFONT, and many with it have a wrong count.
    let has_all = header.count.map_or(last == b"ENDCHAR", |all| count >= all);
    ensure!(header.ended || has_all, CUT_SHORT);
    match (&*header.registry, &*header.encoding) {
        ("" | "ISO10646" | "UNICODE", _) | ("ISO8859", "1") => {}
        _ if font.glyphs.keys().all(char::is_ascii) => {}
        (registry, encoding) => bail!(
            "its characters are numbered as {registry}-{encoding}: use the font's Unicode \
             (ISO10646-1) version"
        ),
    }
    let [_, height, _, bottom] = header.bounds.unwrap_or_default();
    font.ascent = header.ascent.unwrap_or(height + bottom);
    font.descent = header.descent.unwrap_or(-bottom);
    Ok(font)
}
