// SPDX-License-Identifier: GPL-2.0

//! Converts bitmap fonts to the PSF files that the panel driver takes.

mod bdf;
mod cell;
mod glyph;
mod hex;
pub mod psf;
mod source;

pub use glyph::Glyph;
pub use source::read;

use anyhow::{
    bail,
    ensure,
    Result, //
};
use std::collections::BTreeMap;
use unicode_width::UnicodeWidthChar;

/// The side of the largest panel, and the pixels in a glyph's row.
const MAX_SIDE: i32 = glyph::Row::BITS as i32;

/// The most glyphs that the driver takes.
const MAX_GLYPHS: usize = 1 << 18;

/// The longest file that the driver takes.
const MAX_PSF_LEN: usize = 8 << 20;

/// A font whose glyphs may have any size.
#[derive(Default)]
pub struct Font {
    /// The width of a column of text, or 0 if the glyphs are to decide it.
    pub width: i32,
    /// How many rows of a cell are above the baseline.
    ascent: i32,
    /// How many are below it.
    descent: i32,
    pub glyphs: BTreeMap<char, Glyph>,
    /// The bytes of all the glyphs that have been added.
    len: usize,
}

impl Font {
    /// Parses a BDF file, or a file in Unifont's hex format. The cell is the one that it states.
    pub fn parse(file: &[u8]) -> Result<Self> {
        if bdf::is_bdf(file) {
            bdf::parse(file)
        } else if hex::is_hex(file) {
            hex::parse(file)
        } else {
            bail!("{}", unknown_format(file));
        }
    }

    /// Adds a glyph, if `code` is a character that can be shown.
    fn add(&mut self, code: u32, glyph: Glyph) -> Result<()> {
        if let Some(c) = char::from_u32(code).filter(|&c| psf::can_list(c)) {
            self.len += glyph.len();
            self.glyphs.insert(c, glyph);
        }
        check_limits(self.glyphs.len(), self.len)
    }

    fn height(&self) -> i32 {
        self.ascent + self.descent
    }
}

/// Whether `c` is drawn over the character before it.
fn is_mark(c: char) -> bool {
    c.width() == Some(0)
}

fn check_limits(glyphs: usize, len: usize) -> Result<()> {
    ensure!(
        glyphs <= MAX_GLYPHS,
        "it has more than the limit of {MAX_GLYPHS} glyphs, where a wide one counts twice: give a \
         part of the font"
    );
    ensure!(
        len <= MAX_PSF_LEN,
        "as PSF it takes more than the limit of {} MiB: give a part of the font, or a smaller size",
        MAX_PSF_LEN >> 20
    );
    Ok(())
}

fn check_size(width: i64, height: i64) -> Result<()> {
    let sides = 1..=MAX_SIDE.into();
    ensure!(
        sides.contains(&width) && sides.contains(&height),
        "its glyphs are {width}x{height}, which fits no panel: choose another size"
    );
    Ok(())
}

fn unknown_format(file: &[u8]) -> &'static str {
    match file.first_chunk() {
        Some(b"\x01fcp") => "it is a PCF font: convert it with `pcf2bdf -o font.bdf FILE` first",
        Some(b"\0\x01\0\0" | b"OTTO" | b"true" | b"ttcf") => {
            "it is an outline font: convert it with `otf2bdf -r 72 -p 16 -o font.bdf FILE` first"
        }
        _ => "it is not a font that this can read: give a .psf, .psf.gz, .bdf or .hex file",
    }
}
