// SPDX-License-Identifier: GPL-2.0

//! The PC Screen Font formats, with the conventions of `docs/oled-text.md`.

use crate::{
    check_limits,
    check_size,
    glyph::{
        shift,
        Row, //
    },
    is_mark,
    Font,
    Glyph, //
};
use anyhow::{
    ensure,
    Context,
    Result, //
};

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
    /// The characters whose glyphs are too large for the font's cells.
    pub left_out: Vec<char>,
}

impl Psf {
    /// Takes a PSF file as it is, and converts any other font with its glyphs whole.
    pub fn from_any(bytes: Vec<u8>) -> Result<Self> {
        let word = |index: usize| Some(u32::from_le_bytes(*bytes.get(4 * index..)?.first_chunk()?));
        let size = if bytes.starts_with(PSF1_MAGIC) {
            bytes.get(3).map(|&height| (8, height.into()))
        } else if bytes.starts_with(PSF2_MAGIC) {
            word(7).zip(word(6))
        } else {
            let mut font = Font::parse(&bytes)?;
            drop(bytes);
            ensure!(
                !font.glyphs.is_empty(),
                "it has no glyphs for printable characters"
            );
            let left_out = font.fit_cell();
            ensure!(
                !font.glyphs.is_empty(),
                "its glyphs are larger than any panel: choose another size"
            );
            return Self::from_font(&font, 0).map(|psf| Self { left_out, ..psf });
        };
        let (width, height) = size.context("it ends within its header, so get a new copy")?;
        check_size(width.into(), height.into())?;
        check_limits(0, bytes.len())?;
        Ok(Self {
            bytes,
            width,
            height,
            left_out: Vec::new(),
        })
    }

    /// Puts each glyph in the middle of one cell or two, and then up to `indent` pixels further right.
    pub fn from_font(font: &Font, indent: i32) -> Result<Self> {
        check_size(font.width.into(), font.height().into())?;
        let (width, height) = (font.width as u32, font.height() as u32);
        let row_len = width.div_ceil(8) as usize;
        let (mut glyphs, mut table) = (Vec::new(), Vec::new());
        let (mut count, mut left_out) = (0, Vec::new());

        for (&c, glyph) in &font.glyphs {
            if glyph.advance > 2 * font.width {
                left_out.push(c);
                continue;
            }
            let is_wide = glyph.advance > font.width;
            let rows = place(glyph, font, 1 + i32::from(is_wide), indent);
            let left = String::from_iter([c].into_iter().chain(is_mark(c).then_some(MARK)));
            let right = is_wide.then(|| (font.width, RIGHT_HALF.into()));
            for (start, entry) in [(0, left)].into_iter().chain(right) {
                for &row in &rows {
                    let half = shift(row, -start) & !shift(Row::MAX, font.width);
                    glyphs.extend(&half.to_be_bytes()[..row_len]);
                }
                table.extend(entry.bytes().chain([END_OF_GLYPH]));
                count += 1;
            }
            check_limits(count, HEADER_LEN as usize + glyphs.len() + table.len())?;
        }

        let (count, glyph_len) = (count as u32, height * row_len as u32);
        let header = [0, HEADER_LEN, HAS_TABLE, count, glyph_len, height, width];
        let header = header.map(u32::to_le_bytes);
        Ok(Self {
            bytes: [PSF2_MAGIC, header.as_flattened(), &glyphs, &table].concat(),
            width,
            height,
            left_out,
        })
    }
}

/// Whether a glyph may list `c` as its character.
pub(crate) fn can_list(c: char) -> bool {
    !c.is_control() && c != RIGHT_HALF && c != MARK
}

/// Returns the rows of `cells` cells of `font` with `glyph` in them.
fn place(glyph: &Glyph, font: &Font, cells: i32, indent: i32) -> Vec<Row> {
    let room = cells * font.width;
    let left = glyph.left_in(room);
    let stays_inside = left + indent + glyph.ink().end <= room;
    let left = left + indent * i32::from(stays_inside);

    let mut rows = vec![0; font.height() as usize];
    for (y, row) in (font.ascent - glyph.ascent..).zip(glyph.rows()) {
        if (0..font.height()).contains(&y) {
            rows[y as usize] = shift(row, left);
        }
    }
    rows
}
