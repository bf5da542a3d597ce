// SPDX-License-Identifier: GPL-2.0

//! Reading a picture file, by what it holds and not by its name.

use super::shades;
use anyhow::{
    anyhow,
    bail,
    ensure,
    Context,
    Result, //
};
use image::{
    metadata::Orientation,
    DynamicImage,
    GenericImageView,
    GrayImage,
    ImageDecoder,
    ImageError,
    ImageFormat,
    ImageReader,
    Limits, //
};
use jpeg_decoder::{
    CodingProcess,
    PixelFormat, //
};
use std::{
    fs,
    io::{
        BufRead,
        Seek, //
    }, //
};

/// Above the 200 million of the largest phone cameras.
const MAX_PIXELS: u64 = 210_000_000;
const MAX_SIDE: u32 = 65_535;
const MAX_MEMORY: u64 = 512 << 20;

const DAMAGED: &str = "it is damaged or incomplete";

/// One type for every kind of file, so that the decoders are compiled once.
pub trait File: BufRead + Seek {}

impl<T: BufRead + Seek> File for T {}

/// Returns the picture upright and in grey. A large one keeps about `detail` pixels a side.
pub fn decode(file: &mut dyn File, detail: u32) -> Result<GrayImage> {
    let start = file.fill_buf()?;
    let (picture, orientation) = match image::guess_format(start) {
        Ok(ImageFormat::Jpeg) => decode_jpeg(file, detail)?,
        Ok(format) if is_supported(format) => decode_other(file, format, detail)?,
        _ => bail!(unsupported(start)),
    };
    let mut picture = DynamicImage::from(picture);
    picture.apply_orientation(orientation);
    Ok(picture.into_luma8())
}

fn is_supported(format: ImageFormat) -> bool {
    use ImageFormat::*;
    matches!(format, Bmp | Gif | Png | Pnm | Tiff | WebP)
}

fn unsupported(start: &[u8]) -> &'static str {
    let has = |text: &[u8]| start.windows(text.len()).any(|window| window == text);
    match start.get(4..12) {
        _ if start.is_empty() => "it is empty",
        Some(b"ftypheic" | b"ftypheix" | b"ftypmif1" | b"ftypmsf1" | b"ftypavif") => {
            "it is HEIC or AVIF: convert it with `heif-convert FILE photo.jpg`, from libheif-examples"
        }
        _ if has(b"<svg") => "it is SVG: convert it with `rsvg-convert FILE -o drawing.png`, from librsvg2-bin",
        _ => "it is not JPEG, PNG, GIF, BMP, WebP, TIFF or PBM: convert it with `magick FILE picture.png`, from imagemagick",
    }
}

/// Refuses a picture that is absurd, or whose decoding needs more `bytes` than there are.
fn check_size((width, height): (u32, u32), bytes: u64) -> Result<()> {
    const CURE: &str = "scale it down first";
    let pixels = u64::from(width) * u64::from(height);
    ensure!(pixels > 0, "it has no pixels");
    ensure!(
        pixels <= MAX_PIXELS && width.max(height) <= MAX_SIDE,
        "it is too large, at {width}x{height} pixels: {CURE}"
    );
    let memory = available_memory().unwrap_or(MAX_MEMORY).min(MAX_MEMORY);
    ensure!(
        bytes <= memory,
        "it is too large: its {width}x{height} pixels need {} MiB of memory, and may have {}; {CURE}",
        bytes >> 20,
        memory >> 20
    );
    Ok(())
}

/// Most of what can be had without swapping.
fn available_memory() -> Option<u64> {
    let text = fs::read_to_string("/proc/meminfo").ok()?;
    let (_, rest) = text.split_once("MemAvailable:")?;
    let kibibytes: u64 = rest.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024 / 8 * 7)
}

fn decode_jpeg(file: &mut dyn File, detail: u32) -> Result<(GrayImage, Orientation)> {
    let explain = |error| match error {
        jpeg_decoder::Error::Unsupported(what) => {
            anyhow!("it is a rare kind of JPEG ({what:?}): save it again as JPEG or PNG")
        }
        error => anyhow!("{DAMAGED}: {error}"),
    };
    let mut decoder = jpeg_decoder::Decoder::new(file);
    decoder.read_info().map_err(explain)?;
    let info = decoder.info().context(DAMAGED)?;
    let is_plain =
        info.coding_process != CodingProcess::Lossless && info.pixel_format != PixelFormat::L16;
    ensure!(
        is_plain,
        "it is a lossless or 12-bit JPEG: save it again as JPEG or PNG"
    );

    // It decodes at the smallest of an eighth, a quarter and a half that has this detail.
    let wanted = detail.try_into().unwrap_or(u16::MAX);
    let (width, height) = decoder.scale(wanted, wanted).map_err(explain)?;
    let channels = info.pixel_format.pixel_bytes();
    let bytes = |width, height| u64::from(width) * u64::from(height) * channels as u64;
    // A progressive file is held whole, at two bytes a value.
    let held = if info.coding_process == CodingProcess::DctProgressive {
        2 * bytes(info.width, info.height)
    } else {
        0
    };
    check_size(
        (info.width.into(), info.height.into()),
        held + 3 * bytes(width, height),
    )?;

    let pixels = decoder.decode().map_err(explain)?;
    ensure!(pixels.len() as u64 == bytes(width, height), DAMAGED);
    let picture = shades::shrink((width.into(), height.into()), detail, |x, y| {
        let place = y as usize * usize::from(width) + x as usize;
        let shade = match pixels[place * channels..][..channels] {
            [red, green, blue] => shades::of_colour([red, green, blue]),
            [cyan, magenta, yellow, black] => {
                let light = |ink: u8| (u16::from(!ink) * u16::from(!black) / 255) as u8;
                shades::of_colour([cyan, magenta, yellow].map(light))
            }
            _ => pixels[place],
        };
        (shade, u8::MAX)
    });
    let orientation = decoder.exif_data().and_then(exif_orientation);
    Ok((picture, orientation.unwrap_or(Orientation::NoTransforms)))
}

/// Looks for the orientation among the 12-byte entries of EXIF's first directory.
fn exif_orientation(exif: &[u8]) -> Option<Orientation> {
    const TAG: usize = 0x112;
    let number = |bytes: &[u8]| {
        let digit = |number, &byte: &u8| (number << 8) | usize::from(byte);
        match exif.starts_with(b"MM") {
            true => bytes.iter().fold(0, digit),
            false => bytes.iter().rfold(0, digit),
        }
    };
    let (count, entries) = exif.get(number(exif.get(4..8)?)..)?.split_at_checked(2)?;
    let mut entries = entries.chunks_exact(12).take(number(count));
    let entry = entries.find(|entry| number(&entry[..2]) == TAG)?;
    Orientation::from_exif(number(&entry[8..10]).try_into().ok()?)
}

fn decode_other(
    file: &mut dyn File,
    format: ImageFormat,
    detail: u32,
) -> Result<(GrayImage, Orientation)> {
    let explain = |error| match error {
        ImageError::Limits(_) => anyhow!("it is too large: scale it down first"),
        ImageError::Unsupported(what) => anyhow!("{what}: save it again as PNG"),
        error => anyhow!("{DAMAGED}: {error}"),
    };
    let mut reader = ImageReader::with_format(file, format);
    let mut limits = Limits::default();
    limits.max_alloc = Some(MAX_MEMORY);
    reader.limits(limits);
    let mut decoder = reader.into_decoder().map_err(explain)?;
    // The other decoders keep a copy of their own.
    let copies = if matches!(format, ImageFormat::Png | ImageFormat::Bmp) {
        1
    } else {
        2
    };
    let size = decoder.dimensions();
    check_size(
        size,
        decoder
            .total_bytes()
            .saturating_mul(copies)
            .saturating_add(shades::memory(size, detail)),
    )?;

    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let decoded = DynamicImage::from_decoder(decoder).map_err(explain)?;
    let picture = shades::shrink(size, detail, |x, y| {
        let [red, green, blue, opacity] = decoded.get_pixel(x, y).0;
        (shades::of_colour([red, green, blue]), opacity)
    });
    Ok((picture, orientation))
}
