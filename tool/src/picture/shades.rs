// SPDX-License-Identifier: GPL-2.0

//! A decoded picture as shades of grey, at a size that is quick to work with.

use image::GrayImage;

/// A picture with nothing brighter than this would leave the panel nearly dark.
const DARK: u8 = 64;

/// The brightness of red, green and blue, by ITU-R BT.601.
pub fn of_colour([red, green, blue]: [u8; 3]) -> u8 {
    ((77 * u32::from(red) + 150 * u32::from(green) + 29 * u32::from(blue) + 128) >> 8) as u8
}

fn block_side((width, height): (u32, u32), detail: u32) -> u32 {
    (width.min(height) / detail).max(1)
}

/// The bytes that [`shrink`] needs.
pub fn memory(size: (u32, u32), detail: u32) -> u64 {
    let block = block_side(size, detail);
    2 * u64::from(size.0.div_ceil(block)) * u64::from(size.1.div_ceil(block))
}

/// Averages blocks of pixels, so that each side keeps at least `detail` of them if it has as many.
/// `pixel` gives a shade and an opacity.
///
/// What is transparent is dark, unless that would hide all the rest, as with a black logo.
pub fn shrink(
    (width, height): (u32, u32),
    detail: u32,
    pixel: impl Fn(u32, u32) -> (u8, u8),
) -> GrayImage {
    let block = block_side((width, height), detail);
    let (new_width, new_height) = (width.div_ceil(block), height.div_ceil(block));
    let mut picture = GrayImage::new(new_width, new_height);
    let mut opacities = Vec::with_capacity(picture.len());
    for (x, y, new) in picture.enumerate_pixels_mut() {
        let (mut light, mut cover, mut pixels) = (0, 0, 0);
        for y in y * block..height.min((y + 1) * block) {
            for x in x * block..width.min((x + 1) * block) {
                let (shade, opacity) = pixel(x, y);
                light += u64::from(shade) * u64::from(opacity);
                cover += u64::from(opacity);
                pixels += 1;
            }
        }
        new[0] = (light / (255 * pixels)) as u8;
        opacities.push((cover / pixels) as u8);
    }

    let has = |test: fn(&u8) -> bool| opacities.iter().any(test);
    if picture.iter().all(|&shade| shade < DARK) && has(|&o| o > 127) && has(|&o| o <= 127) {
        say!("oxwire: the picture is dark on a transparent ground, so the ground is lit; --invert turns that round");
        picture
            .iter_mut()
            .zip(opacities)
            .for_each(|(shade, opacity)| *shade += 255 - opacity);
    }
    picture
}
