// SPDX-License-Identifier: GPL-2.0

//! WebP, which is held whole.

use super::{
    damaged,
    rare,
    Seekable, //
};
use crate::picture::{
    canvas::Canvas,
    limits::{
        Memory,
        MAX_EXIF, //
    }, //
};
use anyhow::Result;
use image_webp::{
    DecodingError,
    WebPDecoder, //
};

pub fn decode(file: Seekable<'_>, window: Option<u32>) -> Result<Canvas> {
    let explain = |error| match error {
        DecodingError::UnsupportedFeature(kind) => rare(kind),
        error => damaged(error),
    };
    let mut decoder = WebPDecoder::new(file).map_err(explain)?;
    let (width, height) = decoder.dimensions();
    let mut canvas = Canvas::new((width, height), window)?;
    let pixels = width as usize * height as usize;
    let channels = if decoder.has_alpha() { 4 } else { 3 };
    // The bytes that the decoder keeps of a pixel, beside those that it returns.
    let kept = match (decoder.is_animated(), decoder.is_lossy(), channels) {
        (true, ..) => 11,
        (false, true, 3) => 2,
        (false, true, _) => 7,
        (false, false, _) => 4,
    };
    Memory::available().check(pixels as u64 * (channels + kept) as u64)?;

    let mut samples = vec![0; pixels * channels];
    decoder.read_image(&mut samples).map_err(explain)?;
    canvas.draw_rows(0, &samples, channels);
    decoder.set_memory_limit(16 * MAX_EXIF);
    canvas.set_exif(decoder.exif_metadata().unwrap_or_default().as_deref());
    Ok(canvas)
}
