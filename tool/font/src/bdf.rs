// SPDX-License-Identifier: GPL-2.0

//! The Glyph Bitmap Distribution Format of X11: lines of a keyword and its values.

use crate::{
    parse_row,
    Font,
    Glyph,
    Row,
    MAX_SIDE, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use std::collections::BTreeMap;
use unicode_width::UnicodeWidthChar;

pub fn is_bdf(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with("COMMENT"));
    first.is_some_and(|line| line.starts_with("STARTFONT"))
}

/// Parses the first `N` values. They are small, so that sums of them cannot overflow.
fn numbers<const N: usize>(values: &str) -> Result<[i32; N]> {
    let numbers = values.split_whitespace().take(N);
    let numbers = numbers.map_while(|word| word.parse::<i16>().ok().map(i32::from));
    let numbers = Vec::from_iter(numbers).try_into().ok();
    numbers.with_context(|| format!("it must have {N} small whole numbers"))
}

#[derive(Default)]
struct Parser {
    /// The width, the height, and the left and bottom edges of all glyphs together.
    bounds: [i32; 4],
    ascent: Option<i32>,
    descent: Option<i32>,
    /// The advance of a glyph that gives none.
    advance: Option<i32>,
    registry: String,
    encoding: String,
    glyphs: BTreeMap<char, Glyph>,
    current: Option<Current>,
    ended: bool,
}

/// The glyph that is being read.
#[derive(Default)]
struct Current {
    character: Option<char>,
    glyph: Glyph,
    width: i32,
    height: i32,
    in_bitmap: bool,
}

impl Current {
    fn take(&mut self, keyword: &str, values: &str) -> Result<()> {
        match keyword {
            digits if self.in_bitmap => {
                let kept = &digits.as_bytes()[..digits.len().min(Row::BITS as usize / 4)];
                let row = parse_row(kept).context("it must be a row in hexadecimal")?;
                let padding = Row::MAX.checked_shr(self.width.clamp(0, MAX_SIDE) as u32);
                self.glyph.rows.push(row & !padding.unwrap_or(0));
            }
            "ENCODING" => {
                let code = values.split_whitespace().next().unwrap_or_default();
                let code: i64 = code.parse().ok().context("it must have a number")?;
                self.character = code.try_into().ok().and_then(char::from_u32);
            }
            "DWIDTH" => [self.glyph.advance] = numbers(values)?,
            "BBX" => {
                let bottom;
                [self.width, self.height, self.glyph.left, bottom] = numbers(values)?;
                self.glyph.ascent = bottom + self.height;
            }
            "BITMAP" => self.in_bitmap = true,
            _ => {}
        }
        Ok(())
    }
}

impl Parser {
    fn take(&mut self, keyword: &str, values: &str) -> Result<()> {
        if let Some(done) = self.current.take_if(|_| keyword == "ENDCHAR") {
            let (found, height) = (done.glyph.rows.len(), done.height);
            ensure!(
                found as i64 == height.into() || done.width == 0,
                "the glyph has {found} rows, but its BBX says {height}"
            );
            self.glyphs.extend(done.character.zip(Some(done.glyph)));
            return Ok(());
        }
        if let Some(current) = &mut self.current {
            return current.take(keyword, values);
        }
        let unquoted = || values.trim_matches([' ', '"']).to_uppercase();
        match keyword {
            "FONTBOUNDINGBOX" => self.bounds = numbers(values)?,
            "FONT_ASCENT" => self.ascent = Some(numbers::<1>(values)?[0]),
            "FONT_DESCENT" => self.descent = Some(numbers::<1>(values)?[0]),
            "DWIDTH" => self.advance = Some(numbers::<1>(values)?[0]),
            "CHARSET_REGISTRY" => self.registry = unquoted(),
            "CHARSET_ENCODING" => self.encoding = unquoted(),
            "STARTCHAR" => {
                let current = self.current.insert(Current::default());
                current.glyph.advance = self.advance.unwrap_or(self.bounds[0]);
            }
            "ENDFONT" => self.ended = true,
            _ => {}
        }
        Ok(())
    }

    /// A column is as wide as the widest ASCII character. A font may have none of those.
    fn column_width(&self) -> i32 {
        let ascii = self.glyphs.range(' '..='~').map(|(_, glyph)| glyph.advance);
        let all = self.glyphs.iter().map(|(c, glyph)| match c.width() {
            Some(2) => (glyph.advance + 1) / 2,
            _ => glyph.advance,
        });
        ascii.max().or(all.max()).unwrap_or(0)
    }

    fn finish(self) -> Result<Font> {
        ensure!(self.ended, "it ends before ENDFONT, so get a new copy");
        match (&*self.registry, &*self.encoding) {
            ("" | "ISO10646" | "UNICODE", _) | ("ISO8859", "1") => {}
            _ if self.glyphs.keys().all(char::is_ascii) => {}
            (registry, encoding) => bail!(
                "its characters are numbered as {registry}-{encoding}: use the font's Unicode \
                 (ISO10646-1) version"
            ),
        }
        let [_, height, _, bottom] = self.bounds;
        let ascent = self.ascent.unwrap_or(height + bottom);
        Ok(Font {
            width: self.column_width(),
            height: ascent + self.descent.unwrap_or(-bottom),
            ascent,
            glyphs: self.glyphs,
        })
    }
}

pub fn parse(text: &str) -> Result<Font> {
    let mut parser = Parser::default();
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        let (keyword, values) = line.split_once([' ', '\t']).unwrap_or((line, ""));
        if !matches!(keyword, "" | "COMMENT") {
            let taken = parser.take(keyword, values);
            taken.with_context(|| format!("line {number} is wrong"))?;
        }
    }
    parser.finish()
}
