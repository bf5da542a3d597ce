// SPDX-License-Identifier: GPL-2.0

//! Converts bitmap fonts to the PSF files that the panel driver takes.

mod bdf;
mod hex;
pub mod psf;

use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use flate2::read::MultiGzDecoder;
use std::{
    collections::BTreeMap,
    fs::File,
    io::Read,
    path::Path, //
};

/// The longest file to read, once unpacked. All of Unifont as BDF has a third of this.
const MAX_SOURCE_LEN: u64 = 64 << 20;

/// The side of the largest panel, and the pixels in a [`Row`].
pub const MAX_SIDE: i32 = Row::BITS as i32;

/// A row of pixels, with the leftmost in the top bit.
type Row = u128;

/// Parses a row of whole bytes in hexadecimal.
fn parse_row(digits: &[u8]) -> Option<Row> {
    let spare_digits = (Row::BITS as usize / 4).checked_sub(digits.len())?;
    let add = |row: Row, &digit: &u8| Some((row << 4) | Row::from(char::from(digit).to_digit(16)?));
    let row = digits.iter().try_fold(0, add)?;
    row.checked_shl(4 * spare_digits as u32)
}

/// The picture of a character. Its origin is on the baseline.
#[derive(Clone, Default)]
pub struct Glyph {
    /// How far the next character's origin is to the right.
    advance: i32,
    /// How far the rows start to the right of the origin.
    left: i32,
    /// How many of the rows are above the baseline.
    ascent: i32,
    rows: Vec<Row>,
}

/// A font whose glyphs may have any size.
pub struct Font {
    /// The width of a column of text.
    pub width: i32,
    pub height: i32,
    /// How many rows of a cell are above the baseline.
    ascent: i32,
    pub glyphs: BTreeMap<char, Glyph>,
}

impl Font {
    /// Parses a BDF file, or a file in Unifont's hex format.
    pub fn parse(file: &[u8]) -> Result<Self> {
        let text = String::from_utf8_lossy(file);
        let text = text.trim_start_matches('\u{feff}');
        let font = if bdf::is_bdf(text) {
            bdf::parse(text)?
        } else if hex::is_hex(text) {
            hex::parse(text)?
        } else {
            bail!("{}", unknown_format(file));
        };
        ensure!(!font.glyphs.is_empty(), "it has no glyphs");
        check_size(font.width.into(), font.height.into())?;
        Ok(font)
    }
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

/// Reads a file, and unpacks it if it is compressed with gzip.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    fn read_all(source: impl Read) -> std::io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        source.take(MAX_SOURCE_LEN + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    let mut bytes = read_all(File::open(path)?)?;
    if bytes.starts_with(&[0x1f, 0x8b]) {
        bytes = read_all(MultiGzDecoder::new(&bytes[..]))
            .context("it cannot be unpacked, so get a new copy")?;
    }
    ensure!(
        bytes.len() as u64 <= MAX_SOURCE_LEN,
        "it is larger than {} MiB, which no bitmap font is: check the file's name",
        MAX_SOURCE_LEN >> 20
    );
    Ok(bytes)
}
