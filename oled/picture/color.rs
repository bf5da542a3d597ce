// SPDX-License-Identifier: GPL-2.0

//! The picture in colour, as a framebuffer holds it, and how colours become lit and dark pixels.

use super::{
    raster::{
        is_lit,
        Raster,
        Size, //
    },
    screen::Screen,
};
use crate::abstractions::fb::Pixels;
use core::cmp::Ordering;
use kernel::{
    prelude::*,
    sync::Arc, //
};

const BLACK: u32 = 0;
const WHITE: u32 = 0xff_ffff;

/// Shades this close to black or to white are solid, so that a background that is nearly either
/// has no stray dots.
const SOLID_MARGIN: u32 = 16;

/// Returns the brightness of a colour, from 0 to 255, by the weights of ITU-R BT.601.
fn luma(color: u32) -> u32 {
    let [_, red, green, blue] = color.to_be_bytes().map(u32::from);
    (77 * red + 150 * green + 29 * blue) / 256
}

fn black_or_white(lit: bool) -> u32 {
    if lit {
        WHITE
    } else {
        BLACK
    }
}

/// Returns whether the pixel at `(x, y)` is lit when it has `color`.
///
/// This is ordered dithering with an 8x8 Bayer matrix. A pixel depends on no other, so a still
/// picture stays still and a small change stays small.
fn dither(color: u32, x: usize, y: usize) -> bool {
    const RANKS: u32 = 64;
    let digit = |bit: usize| (2 * (((x ^ y) >> bit) & 1) + ((y >> bit) & 1)) as u32;
    let rank = 16 * digit(0) + 4 * digit(1) + digit(2);
    luma(color) > SOLID_MARGIN + (2 * rank + 1) * (256 - 2 * SOLID_MARGIN) / (2 * RANKS)
}

/// Replaces the colours of text and of its background by black and white, the lighter by white.
/// Small letters cannot be read once they are dithered.
pub(crate) fn text_colors(colors: [u32; 2]) -> [u32; 2] {
    let [text, background] = colors.map(luma);
    let lit = match text.cmp(&background) {
        Ordering::Equal => [text >= 128; 2],
        order => [order.is_gt(), order.is_lt()],
    };
    lit.map(black_or_white)
}

/// A copy of the picture in colour. Changes are carried both ways, a pixel at a time, so neither
/// side undoes what the other has drawn elsewhere.
pub(crate) struct ColorCopy {
    pixels: Arc<Pixels>,
    /// The picture as it was when both sides last agreed.
    agreed: Raster,
}

impl ColorCopy {
    /// Creates a copy of a dark picture.
    pub(crate) fn new(size: Size) -> Result<Self> {
        Ok(Self {
            pixels: Pixels::new(size.width * size.height)?,
            agreed: Raster::new(size)?,
        })
    }

    pub(crate) fn pixels(&self) -> &Arc<Pixels> {
        &self.pixels
    }

    /// Draws the changes of the copy on `screen`.
    pub(crate) fn draw_on(&mut self, screen: &mut Screen) {
        let _whole = self.pixels.hold_writes();
        let Size { width, height } = self.agreed.size();
        for y in 0..height {
            for x in 0..width {
                let lit = dither(self.pixels.get(y * width + x), x, y);
                if lit != is_lit(self.agreed.row(y), x) {
                    self.agreed.fill(x..x + 1, y..y + 1, lit);
                    screen.fill(x..x + 1, y..y + 1, lit);
                }
            }
        }
    }

    /// Makes the changes of `picture` in the copy. If it has been turned, all pixels are replaced.
    pub(super) fn follow(&mut self, picture: &Raster) {
        let turned = picture.size() != self.agreed.size();
        if turned {
            self.agreed.turn();
        }
        let Size { width, height } = self.agreed.size();
        for y in 0..height {
            if !turned && picture.row(y) == self.agreed.row(y) {
                continue;
            }
            for x in 0..width {
                let lit = is_lit(picture.row(y), x);
                if turned || lit != is_lit(self.agreed.row(y), x) {
                    self.agreed.fill(x..x + 1, y..y + 1, lit);
                    self.pixels.set(y * width + x, black_or_white(lit));
                }
            }
        }
    }
}

#[kunit_tests(oled_color)]
mod tests {
    use super::*;

    const GREY: u32 = 0x01_0101;

    /// Counts the lit pixels in an 8x8 square of one colour.
    fn coverage(color: u32) -> usize {
        (0..64).filter(|at| dither(color, at % 8, at / 8)).count()
    }

    #[test]
    fn lighter_greys_light_more_pixels_one_at_a_time() {
        assert_eq!(
            [0, 16, 128, 239, 255].map(|level| coverage(level * GREY)),
            [0, 0, 32, 64, 64]
        );
        for level in 0..255 {
            let darker = coverage(level * GREY);
            assert!((darker..=darker + 1).contains(&coverage((level + 1) * GREY)));
        }
        assert!(coverage(0x00_ff00) > coverage(0xff_0000));
        assert!(coverage(0xff_0000) > coverage(0x00_00ff));
        assert_eq!(coverage(0xff00_0000), 0);
    }

    #[test]
    fn text_differs_from_its_background() {
        let (blue, light_grey) = (0x00_00aa, 0xaa * GREY);
        assert_eq!(text_colors([blue, BLACK]), [WHITE, BLACK]);
        assert_eq!(text_colors([light_grey, blue]), [WHITE, BLACK]);
        assert_eq!(text_colors([light_grey, WHITE]), [BLACK, WHITE]);
        assert_eq!(text_colors([blue; 2]), [BLACK; 2]);
        assert_eq!(text_colors([light_grey; 2]), [WHITE; 2]);
    }

    #[test]
    fn changes_are_carried_both_ways() -> Result {
        let size = Size::new(9, 2);
        let (mut screen, mut copy) = (Screen::new(size)?, ColorCopy::new(size)?);
        copy.pixels.set(10, 0xe0 * GREY);
        screen.write(0, &[0x01, 0x80]);
        screen.publish();
        copy.follow(screen.published());
        copy.pixels.set(7, BLACK);
        copy.draw_on(&mut screen);
        screen.publish();
        copy.follow(screen.published());
        assert_eq!(screen.published().bytes(), [0, 0x80, 0x40, 0]);
        assert_eq!([8, 10].map(|at| copy.pixels.get(at)), [WHITE, 0xe0 * GREY]);

        screen.turn();
        screen.publish();
        copy.follow(screen.published());
        for at in 0..18 {
            assert_eq!(copy.pixels.get(at), black_or_white(at == 3));
        }
        Ok(())
    }
}
