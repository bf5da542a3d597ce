// SPDX-License-Identifier: GPL-2.0

//! BMP. Unless it is compressed, each row is decoded as a picture of its own, so that none is held.

use super::{
    damaged,
    explain,
    samples,
    Seekable, //
};
use crate::picture::{
    canvas::Canvas,
    limits::Memory, //
};
use anyhow::Result;
use image::{
    codecs::bmp::BmpDecoder,
    ImageDecoder, //
};
use std::io::{
    BufRead,
    Cursor, //
};

// Where the header has these fields, of four bytes each.
const PIXELS_START: usize = 10;
const HEADER_LENGTH: usize = 14;
const WIDTH: usize = 18;
const HEIGHT: usize = 22;
const PLANES_AND_DEPTH: usize = 26;
const COMPRESSION: usize = 30;

/// A file whose rows all have the same length.
pub struct Rows {
    pixels_start: usize,
    width: u32,
    /// Negative if the top row comes first.
    height: i32,
    depth: u32,
}

impl Rows {
    pub fn of(start: &[u8]) -> Option<Self> {
        let field = |at: usize| Some(u32::from_le_bytes(*start.get(at..)?.first_chunk()?));
        let rows = Self {
            pixels_start: field(PIXELS_START)? as usize,
            width: field(WIDTH)?,
            height: field(HEIGHT)? as i32,
            depth: field(PLANES_AND_DEPTH)? >> 16,
        };
        // The compressions 0 and 3 are plain colours, and colours in bit fields.
        let is_plain = field(HEADER_LENGTH)? >= 40 && matches!(field(COMPRESSION)?, 0 | 3);
        let is_sound = (54..start.len()).contains(&rows.pixels_start) && rows.depth <= 32;
        (is_plain && is_sound).then_some(rows)
    }

    pub fn decode(&self, file: &mut dyn BufRead, window: Option<u32>) -> Result<Canvas> {
        let height = self.height.unsigned_abs();
        let mut canvas = Canvas::new((self.width, height), window)?;
        let row_length = 4 * (self.width * self.depth).div_ceil(32) as usize;
        let mut one_row = vec![0; self.pixels_start + row_length];
        file.read_exact(&mut one_row[..self.pixels_start])?;
        one_row[HEIGHT..][..4].copy_from_slice(&1u32.to_le_bytes());
        for n in 0..height {
            let read = file.read_exact(&mut one_row[self.pixels_start..]);
            read.map_err(damaged)?;
            let decoder = BmpDecoder::new(Cursor::new(&one_row)).map_err(explain)?;
            let (row, channels) = samples(decoder)?;
            let y = if self.height < 0 { n } else { height - 1 - n };
            canvas.draw_rows(y, &row, channels);
        }
        Ok(canvas)
    }
}

pub fn decode_whole(file: Seekable<'_>, window: Option<u32>) -> Result<Canvas> {
    let decoder = BmpDecoder::new(file).map_err(explain)?;
    let mut canvas = Canvas::new(decoder.dimensions(), window)?;
    Memory::available().check(decoder.total_bytes())?;
    let (samples, channels) = samples(decoder)?;
    canvas.draw_rows(0, &samples, channels);
    Ok(canvas)
}
