// SPDX-License-Identifier: GPL-2.0

//! PNG, row by row.

use super::damaged;
use crate::picture::canvas::{
    Canvas,
    Pixel, //
};
use anyhow::Result;
use png::{
    Decoder,
    Info,
    Transformations, //
};
use std::io::{
    self,
    BufRead,
    BufReader,
    Read,
    Seek,
    SeekFrom, //
};

/// A pass over the picture: its first column and row, and its steps across and down.
type Pass = (u32, u32, usize, usize);

const PLAIN: &[Pass] = &[(0, 0, 1, 1)];
const INTERLACED: &[Pass] = &[
    (0, 0, 8, 8),
    (4, 0, 8, 8),
    (0, 4, 4, 8),
    (2, 0, 4, 4),
    (0, 2, 2, 4),
    (1, 0, 2, 2),
    (0, 1, 1, 2),
];

/// The decoder asks for a file that can seek, but never seeks.
struct Stream<'a>(&'a mut dyn BufRead);

impl Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Seek for Stream<'_> {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::NotSeekable.into())
    }
}

pub fn decode(file: &mut dyn BufRead, window: Option<u32>) -> Result<Canvas> {
    let mut decoder = Decoder::new(BufReader::new(Stream(file)));
    decoder.set_transformations(Transformations::normalize_to_color8());
    decoder.set_ignore_iccp_chunk(true);
    let info = decoder.read_header_info().map_err(damaged)?;
    let (width, height) = info.size();
    let passes = if info.interlaced { INTERLACED } else { PLAIN };
    let mut canvas = Canvas::new((width, height), window)?;

    let mut reader = decoder.read_info().map_err(damaged)?;
    let channels = reader.output_color_type().0.samples();
    for &(x, top, across, down) in passes.iter().filter(|pass| pass.0 < width) {
        for y in (top..height).step_by(down) {
            let row = reader.next_row().map_err(damaged)?;
            let row = row.ok_or_else(|| damaged("it has too few rows"))?;
            let pixels = row.data().chunks_exact(channels).map(Pixel::new);
            canvas.draw((x, y), across, pixels);
        }
    }
    // This checks the last of the pixels' checksums.
    reader.next_row().map_err(damaged)?;
    // EXIF data may follow the pixels. Damage there does not spoil them.
    let _ = reader.finish();
    let info = reader.info();
    canvas.set_exif(
        info.exif_metadata
            .as_deref()
            .or(exif_in_text(info).as_deref()),
    );
    Ok(canvas)
}

/// ImageMagick and Exiv2 wrote EXIF data as text before PNG had a chunk for it.
fn exif_in_text(info: &Info<'_>) -> Option<Vec<u8>> {
    let is_exif =
        |keyword: &str| matches!(keyword, "Raw profile type exif" | "Raw profile type APP1");
    let text = match info
        .uncompressed_latin1_text
        .iter()
        .find(|chunk| is_exif(&chunk.keyword))
    {
        Some(chunk) => chunk.text.clone(),
        None => {
            let mut chunks = info.compressed_latin1_text.iter();
            let mut chunk = chunks.find(|chunk| is_exif(&chunk.keyword))?.clone();
            chunk.decompress_text().ok()?;
            chunk.get_text().ok()?
        }
    };
    // A name and a length come before the lines of hexadecimal digits.
    let digits: String = text.split_whitespace().skip(2).collect();
    let byte = |n| u8::from_str_radix(digits.get(2 * n..2 * n + 2)?, 16).ok();
    (0..digits.len() / 2).map(byte).collect()
}
