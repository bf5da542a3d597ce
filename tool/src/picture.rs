// SPDX-License-Identifier: GPL-2.0

//! Any picture, made into a frame for a panel.

mod canvas;
mod decode;
mod limits;
mod qr;
mod tones;

use anyhow::Result;
use clap::ValueEnum;
use decode::File;
use image::{
    imageops::{
        self,
        BiLevel,
        FilterType, //
    },
    GrayImage, //
};

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum Fit {
    /// All of the picture, with dark margins
    #[default]
    Contain,
    /// All of the panel, with the picture's edges cut off
    Cover,
    /// All of both, out of proportion
    Stretch,
    /// Pixel for pixel, in the middle
    None,
}

#[derive(clap::Args, Default)]
pub struct Options {
    /// What is shown of a picture that has another shape than the panel
    #[arg(long, default_value = "contain")]
    fit: Fit,
    /// No dithering: light each pixel that is at least this bright, from 0 to 255
    #[arg(long, value_name = "LEVEL")]
    threshold: Option<u8>,
    /// Light what is dark in the picture
    #[arg(long)]
    invert: bool,
}

/// A decoded picture, upright and with nothing transparent.
struct Picture {
    shades: GrayImage,
    /// The darker and the brighter shade, if it has only two.
    two_tones: Option<(u8, u8)>,
}

/// The bytes for `/dev/oledN` that show a file's picture on a panel of this size.
pub fn frame(file: &mut dyn File, options: &Options, panel: (u32, u32)) -> Result<Vec<u8>> {
    let window = (options.fit == Fit::None).then_some(panel.0.max(panel.1));
    let Picture {
        mut shades,
        two_tones,
    } = decode::decode(file, window)?;
    let mut two_tones = two_tones.filter(|_| options.threshold.is_none());

    if options.fit == Fit::Contain && shades.dimensions() != panel {
        if let Some(code) = qr::Code::find(&shades) {
            (shades, two_tones) = (code.draw(panel)?, Some((0, 255)));
        }
    }
    if let Some((dark, bright)) = two_tones {
        for shade in shades.iter_mut() {
            let above = u16::from((*shade).clamp(dark, bright) - dark);
            *shade = (255 * above / u16::from(bright - dark)) as u8;
        }
    }
    if options.invert {
        imageops::invert(&mut shades);
    }

    let mut shades = fit(shades, options.fit, panel);
    // Thin lines fade as a drawing shrinks, so the level follows what is left of them.
    let level = options
        .threshold
        .or(two_tones.and_then(|_| tones::middle(&shades)));
    // Dithering needs a neighbour to pass the error to.
    if level.is_none() && two_tones.is_none() && shades.width() > 1 {
        imageops::dither(&mut shades, &BiLevel);
    }
    Ok(pack(&shades, level.unwrap_or(128), panel))
}

/// A frame with `picture` in its middle, lit where that is at least as bright as `level`.
fn pack(picture: &GrayImage, level: u8, (width, height): (u32, u32)) -> Vec<u8> {
    let (left, top) = (
        (width - picture.width()) / 2,
        (height - picture.height()) / 2,
    );
    let mut frame = vec![0; (width.div_ceil(8) * height) as usize];
    for (x, y, pixel) in picture.enumerate_pixels() {
        let (x, y) = (left + x, top + y);
        if pixel[0] >= level {
            frame[(y * width.div_ceil(8) + x / 8) as usize] |= 0x80 >> (x % 8);
        }
    }
    frame
}

/// The picture at a size that is no larger than the panel's.
fn fit(picture: GrayImage, fit: Fit, (width, height): (u32, u32)) -> GrayImage {
    let across = f64::from(width) / f64::from(picture.width());
    let down = f64::from(height) / f64::from(picture.height());
    let is_black_and_white = picture.iter().all(|shade| matches!(shade, 0 | 255));
    let (across, down) = match (fit, across.min(down), across.max(down)) {
        // An icon stays sharp only if each of its pixels becomes a whole square.
        (Fit::Contain, scale @ 1.0.., _) if is_black_and_white => (scale.floor(), scale.floor()),
        (Fit::Contain, scale, _) | (Fit::Cover, _, scale) => (scale, scale),
        (Fit::Stretch, ..) => (across, down),
        (Fit::None, ..) => (1.0, 1.0),
    };

    // Along one side: the pixels of the picture that are shown, and those that they become.
    let side = |picture: u32, panel: u32, scale: f64| {
        let shown = ((f64::from(panel) / scale).round() as u32).clamp(1, picture);
        let scaled = (f64::from(picture) * scale).round() as u32;
        ((picture - shown) / 2, shown, scaled.clamp(1, panel))
    };
    let (left, shown_width, width) = side(picture.width(), width, across);
    let (top, shown_height, height) = side(picture.height(), height, down);
    let shown = imageops::crop_imm(&picture, left, top, shown_width, shown_height).to_image();
    let is_sharp = is_black_and_white && width >= shown_width && height >= shown_height;
    let filter = if is_sharp {
        FilterType::Nearest
    } else {
        FilterType::Triangle
    };
    imageops::resize(&shown, width, height, filter)
}

#[cfg(test)]
mod tests;
