// SPDX-License-Identifier: GPL-2.0

//! Reading a picture file, by what it holds and not by its name.

mod bmp;
mod gif;
mod jpeg;
mod png;
mod pnm;
mod tiff;
mod webp;
mod xbm;

use super::{
    limits::MAX_BYTES,
    Picture, //
};
use anyhow::{
    anyhow,
    bail,
    ensure,
    Context,
    Error,
    Result, //
};
use image::{
    DynamicImage,
    ImageDecoder,
    ImageError,
    ImageFormat, //
};
use std::{
    env,
    fmt::Display,
    io::{
        self,
        BufReader,
        Read,
        Seek, //
    }, //
};

/// So much of a file's start tells its format.
const START: u64 = 64 << 10;

/// One type for every kind of file, so that the decoders are compiled once. A pipe fails to seek.
pub trait File: Read + Seek {}

impl<T: Read + Seek> File for T {}

/// With a `window`, only about so many pixels in the middle of each side are kept.
pub fn decode(file: &mut dyn File, window: Option<u32>) -> Result<Picture> {
    let mut start = Vec::new();
    file.take(START).read_to_end(&mut start)?;
    let start = &start[..];
    let is_big_tiff = start.starts_with(b"II+\0") || start.starts_with(b"MM\0+");
    let format = image::guess_format(start).ok();
    let format = format.or(is_big_tiff.then_some(ImageFormat::Tiff));

    let stream = &mut BufReader::new(start.chain(&mut *file));
    let canvas = match format {
        Some(ImageFormat::Gif) => gif::decode(stream, window),
        Some(ImageFormat::Jpeg) => jpeg::decode(stream, window),
        Some(ImageFormat::Png) => png::decode(stream, window),
        Some(ImageFormat::Pnm) => pnm::decode(stream, window),
        Some(ImageFormat::Bmp) => match bmp::Rows::of(start) {
            Some(rows) => rows.decode(stream, window),
            None => bmp::decode_whole(seekable(start, file)?, window),
        },
        Some(ImageFormat::Tiff) => tiff::decode(seekable(start, file)?, window),
        Some(ImageFormat::WebP) => webp::decode(seekable(start, file)?, window),
        _ if xbm::begins(start) => xbm::decode(stream, window),
        _ => bail!(unsupported(start)),
    }?;
    // The writer of a pipe would fail if its later frames were not read.
    if file.stream_position().is_err() {
        io::copy(&mut file.take(MAX_BYTES), &mut io::sink())?;
    }
    Ok(canvas.finish())
}

fn unsupported(start: &[u8]) -> &'static str {
    let has = |text: &[u8]| start.windows(text.len()).any(|window| window == text);
    match start.get(4..12) {
        _ if start.is_empty() => "it is empty",
        Some(b"ftypheic" | b"ftypheix" | b"ftypmif1" | b"ftypmsf1" | b"ftypavif") => {
            "it is HEIC or AVIF: convert it with `heif-convert FILE photo.jpg`, from libheif-examples"
        }
        _ if start.windows(4).take(16).any(|name| name == b"IHDR") => "it is a PNG with a damaged start, as after a transfer as text: copy it again",
        _ if has(b"<svg") => "it is SVG: convert it with `rsvg-convert FILE -o drawing.png`, from librsvg2-bin",
        _ => "it is not JPEG, PNG, GIF, BMP, WebP, TIFF, PBM or XBM: convert it with `magick FILE picture.png`, from imagemagick",
    }
}

type Seekable<'a> = BufReader<Box<dyn File + 'a>>;

/// The file from its `start` again. A pipe is copied to a temporary file with no name.
fn seekable<'a>(start: &[u8], file: &'a mut dyn File) -> Result<Seekable<'a>> {
    if file.rewind().is_ok() {
        return Ok(BufReader::new(Box::new(file)));
    }
    let folder = env::temp_dir();
    let failure = || format!("cannot copy it into {}: give a file", folder.display());
    let mut copy = tempfile::tempfile_in(&folder).with_context(failure)?;
    let length = io::copy(&mut start.chain(file).take(MAX_BYTES + 1), &mut copy);
    ensure!(
        length.with_context(failure)? <= MAX_BYTES,
        "it is more than the {} MiB that a pipe may bring: give a file",
        MAX_BYTES >> 20
    );
    copy.rewind()?;
    Ok(BufReader::new(Box::new(copy)))
}

fn damaged(cause: impl Display) -> Error {
    anyhow!("it is damaged or incomplete: {cause}")
}

fn rare(kind: impl Display) -> Error {
    anyhow!("it is of a rare kind ({kind}): convert it with `magick FILE picture.png`, from imagemagick")
}

fn explain(error: ImageError) -> Error {
    match error {
        ImageError::Unsupported(kind) => rare(kind),
        error => damaged(error),
    }
}

/// All of a decoder's samples in 8 bits, and the number of them in a pixel.
fn samples(decoder: impl ImageDecoder) -> Result<(Vec<u8>, usize)> {
    let channels = decoder.color_type().channel_count().into();
    let samples = match DynamicImage::from_decoder(decoder).map_err(explain)? {
        DynamicImage::ImageLuma16(wide) => narrow(&wide),
        DynamicImage::ImageLumaA16(wide) => narrow(&wide),
        DynamicImage::ImageRgb16(wide) => narrow(&wide),
        DynamicImage::ImageRgba16(wide) => narrow(&wide),
        picture => picture.into_bytes(),
    };
    Ok((samples, channels))
}

fn narrow(samples: &[u16]) -> Vec<u8> {
    samples.iter().map(|sample| (sample >> 8) as u8).collect()
}
