// SPDX-License-Identifier: GPL-2.0

//! JPEG, which is decoded at a half, a quarter or an eighth of its size where that is enough.

use super::{
    damaged,
    rare, //
};
use crate::picture::{
    canvas::{
        Canvas,
        Pixel, //
    },
    limits::{
        self,
        Memory, //
    }, //
};
use anyhow::Result;
use jpeg_decoder::{
    CodingProcess,
    Decoder,
    Error, //
};
use std::{
    cell::Cell,
    io::{
        self,
        BufRead,
        Read, //
    }, //
};

/// The longer side keeps at least so many pixels.
const DETAIL: u16 = 750;

/// Keeps the last 16 bytes that were read, since the decoder does not tell of subsampling.
struct Watched<'a> {
    file: &'a mut dyn BufRead,
    last: &'a Cell<u128>,
}

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read(buffer)?;
        let push = |last: u128, &byte| (last << 8) | u128::from(byte);
        self.last
            .set(buffer[..length].iter().fold(self.last.get(), push));
        Ok(length)
    }
}

/// The number of values that `pixels` are stored as, from the last bytes of the frame's header.
fn stored_values(pixels: u64, channels: usize, last: u128) -> u64 {
    // A channel is its number, its samples across and down in a byte, and its table.
    let samples = (0..channels).map(|n| (last >> (24 * n + 8)) as u8);
    let samples = samples.map(|both| u64::from(both >> 4) * u64::from(both & 15));
    pixels * samples.clone().sum::<u64>() / samples.fold(1, u64::max)
}

pub fn decode(file: &mut dyn BufRead, window: Option<u32>) -> Result<Canvas> {
    let explain = |error| match error {
        Error::Unsupported(kind) => rare(format_args!("JPEG with {kind:?}")),
        error => damaged(error),
    };
    let last = &Cell::new(0);
    let mut decoder = Decoder::new(Watched { file, last });
    decoder.read_info().map_err(explain)?;
    let info = decoder.info().ok_or_else(|| damaged("it has no frame"))?;
    if info.coding_process == CodingProcess::Lossless {
        return Err(rare("lossless JPEG"));
    }
    limits::check_size((info.width.into(), info.height.into()))?;

    let detail = if window.is_some() { u16::MAX } else { DETAIL };
    let (width, height) = decoder.scale(detail, detail).map_err(explain)?;
    let channels = info.pixel_format.pixel_bytes();
    let pixels = |width, height| u64::from(width) * u64::from(height);
    let stored = |width, height| stored_values(pixels(width, height), channels, last.get());
    let length = pixels(width, height) * channels as u64;
    // A progressive file is held whole, at two bytes a value.
    let held = match info.coding_process {
        CodingProcess::DctProgressive => 2 * stored(info.width, info.height),
        _ => 0,
    };
    Memory::available().check(held + stored(width, height) + length)?;

    let samples = decoder.decode().map_err(explain)?;
    if samples.len() as u64 != length {
        return Err(damaged("it has too few pixels"));
    }
    let mut canvas = Canvas::new((width.into(), height.into()), window)?;
    for (y, row) in (0..).zip(samples.chunks(usize::from(width) * channels)) {
        let pixels = row
            .chunks(channels)
            .map(|samples| match samples.try_into() {
                Ok(inks) => Pixel::from_inks(inks),
                Err(_) => Pixel::new(samples),
            });
        canvas.draw((0, y), 1, pixels);
    }
    canvas.set_exif(decoder.exif_data());
    Ok(canvas)
}
