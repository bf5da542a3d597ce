// SPDX-License-Identifier: GPL-2.0

//! The PC Screen Font formats, with the conventions of `docs/oled-text.md`.

use crate::{
    check_size,
    Font,
    Glyph,
    Row, //
};
use anyhow::{
    ensure,
    Context,
    Result, //
};
use unicode_width::UnicodeWidthChar;

const PSF1_MAGIC: &[u8] = &[0x36, 0x04];
const PSF2_MAGIC: &[u8] = &[0x72, 0xb5, 0x4a, 0x86];
const HEADER_LEN: u32 = 32;
const HAS_TABLE: u32 = 1;
const END_OF_GLYPH: u8 = 0xff;

/// A glyph that lists this is the right half of the glyph before it.
const RIGHT_HALF: char = '\u{fdd0}';

/// A glyph that lists this is drawn over the character before it.
const MARK: char = '\u{fdd1}';

/// A file for the driver, which checks all but its header.
pub struct Psf {
    pub bytes: Vec<u8>,
    pub width: u32,
    pub height: u32,
    /// How many characters were left out, because they are wider than two columns.
    pub too_wide: usize,
}

impl Psf {
    /// Takes a PSF file as it is, and converts any other font.
    pub fn from_any(bytes: Vec<u8>) -> Result<Self> {
        let word = |index: usize| Some(u32::from_le_bytes(*bytes.get(4 * index..)?.first_chunk()?));
        let size = if bytes.starts_with(PSF1_MAGIC) {
            bytes.get(3).map(|&height| (8, height.into()))
        } else if bytes.starts_with(PSF2_MAGIC) {
            word(7).zip(word(6))
        } else {
            return Self::from_font(&Font::parse(&bytes)?, 0);
        };
        let (width, height) = size.context("it ends within its header, so get a new copy")?;
        check_size(width.into(), height.into())?;
        Ok(Self {
            bytes,
            width,
            height,
            too_wide: 0,
        })
    }

    /// Puts each glyph in the middle of one cell or two, and then up to `indent` pixels further right.
    pub fn from_font(font: &Font, indent: i32) -> Result<Self> {
        check_size(font.width.into(), font.height.into())?;
        let (width, height) = (font.width as u32, font.height as u32);
        let row_len = width.div_ceil(8);
        let (mut glyphs, mut table) = (Vec::new(), Vec::new());
        let (mut count, mut too_wide) = (0, 0);

        for (&c, glyph) in &font.glyphs {
            if c.is_control() || c == RIGHT_HALF || c == MARK {
                continue;
            }
            if glyph.advance > 2 * font.width {
                too_wide += 1;
                continue;
            }
            let is_wide = glyph.advance > font.width;
            let rows = place(glyph, font, 1 + i32::from(is_wide), indent);
            let left = String::from_iter([c].into_iter().chain(is_mark(c).then_some(MARK)));
            let right = is_wide.then(|| (width, RIGHT_HALF.into()));
            for (start, entry) in [(0, left)].into_iter().chain(right) {
                for &row in &rows {
                    let half = shift(row, -(start as i32)) & !shift(Row::MAX, font.width);
                    glyphs.extend(&half.to_be_bytes()[..row_len as usize]);
                }
                table.extend(entry.bytes().chain([END_OF_GLYPH]));
                count += 1;
            }
        }
        ensure!(count > 0, "it has no glyphs for printable characters");

        let glyph_len = height * row_len;
        let header = [0, HEADER_LEN, HAS_TABLE, count, glyph_len, height, width];
        let header = header.map(u32::to_le_bytes);
        Ok(Self {
            bytes: [PSF2_MAGIC, header.as_flattened(), &glyphs, &table].concat(),
            width,
            height,
            too_wide,
        })
    }
}

fn is_mark(c: char) -> bool {
    c.width() == Some(0)
}

/// Moves a row to the right, or to the left if `by` is negative.
fn shift(row: Row, by: i32) -> Row {
    match by {
        0.. => row.checked_shr(by.unsigned_abs()),
        _ => row.checked_shl(by.unsigned_abs()),
    }
    .unwrap_or(0)
}

/// Returns the rows of `cells` cells of `font` with `glyph` in them.
fn place(glyph: &Glyph, font: &Font, cells: i32, indent: i32) -> Vec<Row> {
    let room = cells * font.width;
    let left = match glyph.advance {
        // A mark that takes no room reaches back over the character before it.
        0 if glyph.left < 0 => glyph.left + room,
        0 => glyph.left,
        advance => glyph.left + (room - advance) / 2,
    };
    let outside = shift(Row::MAX, room);
    let stays_inside = |row: &Row| shift(*row, left + indent) & outside == 0;
    let left = left + indent * i32::from(glyph.rows.iter().all(stays_inside));

    let row = |y: i32| {
        let index = usize::try_from(y - font.ascent + glyph.ascent).ok()?;
        Some(shift(*glyph.rows.get(index)?, left))
    };
    (0..font.height).map(|y| row(y).unwrap_or(0)).collect()
}
