// SPDX-License-Identifier: GPL-2.0

//! A picture in the format of the chips' RAM, and its conversion from a raster, with rotation.
//!
//! A page is a band of eight rows with one byte for each column, top row in the lowest bit.
//!
//! All rotation is done in software. The chips can mirror the picture, but that moves the visible
//! area to other columns of RAM, by an amount that depends on the module's wiring.

use crate::oled::picture::raster::{
    Raster,
    Rotation,
    Size, //
};
use kernel::prelude::*;

/// The rows in a page.
pub(crate) const PAGE_ROWS: usize = 8;

/// As many pages as the chip has, each as wide as the display.
pub(crate) struct PageImage {
    size: Size,
    count: usize,
    bytes: KVec<u8>,
}

impl PageImage {
    /// Creates `count` dark pages.
    pub(crate) fn new(size: Size, count: usize) -> Result<Self> {
        Ok(Self {
            size,
            count,
            bytes: KVec::from_elem(0, size.width * count, GFP_KERNEL)?,
        })
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn page(&self, page: usize) -> &[u8] {
        &self.bytes[page * self.size.width..][..self.size.width]
    }

    pub(crate) fn page_mut(&mut self, page: usize) -> &mut [u8] {
        &mut self.bytes[page * self.size.width..][..self.size.width]
    }

    /// Returns a mask of the rows of `page` that lie on the display. Other rows hold any value.
    pub(crate) fn visible_rows(&self, page: usize) -> u8 {
        let rows = self.size.height.saturating_sub(page * PAGE_ROWS);
        ((1_u16 << rows.min(PAGE_ROWS)) - 1) as u8
    }

    /// Converts `frame`, whose size must be that of the display under `rotation`.
    pub(crate) fn load(&mut self, frame: &Raster, rotation: Rotation) {
        let Size { width, height } = self.size;
        for top in (0..height).step_by(PAGE_ROWS) {
            let page = self.page_mut(top / PAGE_ROWS);
            match rotation {
                Rotation::Upright => transpose_rows(page, |row| frame.row(top + row)),
                Rotation::UpsideDown => {
                    transpose_rows(page, |row| frame.row((height - 1 - top).abs_diff(row)));
                    page.reverse();
                }
                Rotation::Right => {
                    for (x, byte) in page.iter_mut().enumerate() {
                        *byte = pixels_before(frame.row(width - 1 - x), top + 8).reverse_bits();
                    }
                }
                Rotation::Left => {
                    for (x, byte) in page.iter_mut().enumerate() {
                        *byte = pixels_before(frame.row(x), height - top);
                    }
                }
            }
        }
    }

    /// Moves the picture by one pixel along each axis whose argument is not zero. The pixels that
    /// leave the display are lost, and those that enter it are dark.
    pub(crate) fn shift(&mut self, right: isize, down: isize) {
        let width = self.size.width;
        for page in self.bytes.chunks_mut(width) {
            match right {
                0 => {}
                1.. => shift_along(page.iter_mut(), |_, left| left),
                _ => shift_along(page.iter_mut().rev(), |_, right| right),
            }
        }
        if down == 0 {
            return;
        }
        for page in 0..self.count {
            let visible = self.visible_rows(page);
            self.page_mut(page)
                .iter_mut()
                .for_each(|byte| *byte &= visible);
        }
        for x in 0..width {
            let column = self.bytes[x..].iter_mut().step_by(width);
            match down {
                1.. => shift_along(column, |byte, above| (byte << 1) | (above >> 7)),
                _ => shift_along(column.rev(), |byte, below| (byte >> 1) | (below << 7)),
            }
        }
    }
}

/// Replaces each byte with what `new` makes of it and of the one before it, which is 0 at first.
fn shift_along<'a>(bytes: impl Iterator<Item = &'a mut u8>, new: impl Fn(u8, u8) -> u8) {
    let mut before = 0;
    for byte in bytes {
        (*byte, before) = (new(*byte, before), *byte);
    }
}

fn byte_or_dark(row: &[u8], index: usize) -> u8 {
    row.get(index).copied().unwrap_or(0)
}

/// Returns the eight pixels to the left of pixel `end`, the last of them in the lowest bit.
fn pixels_before(row: &[u8], end: usize) -> u8 {
    let left = (end / 8).checked_sub(1).map_or(0, |i| byte_or_dark(row, i));
    (u16::from_be_bytes([left, byte_or_dark(row, end / 8)]) >> (8 - end % 8)) as u8
}

/// Fills `page` from eight rows of a frame.
fn transpose_rows<'a>(page: &mut [u8], row: impl FnMut(usize) -> &'a [u8]) {
    let rows: [&[u8]; PAGE_ROWS] = core::array::from_fn(row);
    for (index, columns) in page.chunks_mut(8).enumerate() {
        let block = u64::from_le_bytes(rows.map(|row| byte_or_dark(row, index)));
        columns.copy_from_slice(&transpose(block).to_be_bytes()[..columns.len()]);
    }
}

/// Moves bit `i` of byte `j` to bit `j` of byte `i`, by swapping the off-diagonal quarters of the
/// 2x2 blocks, then of the 4x4 blocks, then of the whole.
fn transpose(mut block: u64) -> u64 {
    const QUARTERS: [(u64, u32); 3] = [
        (0x00aa_00aa_00aa_00aa, 7),
        (0x0000_cccc_0000_cccc, 14),
        (0x0000_0000_f0f0_f0f0, 28),
    ];
    for (mask, distance) in QUARTERS {
        let differing = (block ^ (block >> distance)) & mask;
        block ^= differing | (differing << distance);
    }
    block
}

#[kunit_tests(oled_pages)]
mod tests {
    use super::*;
    use crate::oled::{
        picture::raster::is_lit,
        random::Random, //
    };

    #[test]
    fn every_rotation_agrees_with_pixel_by_pixel() -> Result {
        let mut random = Random(1);
        for (width, height) in [(128, 64), (72, 40), (132, 17), (21, 39)] {
            for degrees in [0, 90, 180, 270] {
                let rotation = Rotation::from_degrees(degrees).ok_or(EINVAL)?;
                let size = Size::new(width, height);
                let mut frame = Raster::new(rotation.apply(size))?;
                let mut pages = PageImage::new(size, 8)?;
                random.fill(frame.bytes_mut());
                pages.load(&frame, rotation);

                for (x, y) in (0..width).flat_map(|x| (0..height).map(move |y| (x, y))) {
                    let (frame_x, frame_y) = match degrees {
                        0 => (x, y),
                        90 => (y, width - 1 - x),
                        180 => (width - 1 - x, height - 1 - y),
                        _ => (height - 1 - y, x),
                    };
                    let lit = pages.page(y / 8)[x] & (1 << (y % 8)) != 0;
                    assert_eq!(lit, is_lit(frame.row(frame_y), frame_x));
                }
            }
        }
        Ok(())
    }

    #[test]
    fn a_shift_brings_in_dark_pixels() -> Result {
        let mut random = Random(2);
        for (width, height) in [(16, 64), (21, 39)] {
            let mut frame = Raster::new(Size::new(width, height))?;
            let mut pages = PageImage::new(frame.size(), 8)?;
            random.fill(frame.bytes_mut());
            for (right, down) in (-1..=1).flat_map(|right| (-1..=1).map(move |down| (right, down)))
            {
                (0..8).for_each(|page| pages.page_mut(page).fill(0xff));
                pages.load(&frame, Rotation::Upright);
                pages.shift(right, down);

                for (x, y) in (0..width).flat_map(|x| (0..height).map(move |y| (x, y))) {
                    let from_x = x.wrapping_add_signed(-right);
                    let from_y = y.wrapping_add_signed(-down);
                    let inside = from_x < width && from_y < height;
                    let lit = pages.page(y / 8)[x] & (1 << (y % 8)) != 0;
                    assert_eq!(lit, inside && is_lit(frame.row(from_y), from_x));
                }
            }
        }
        Ok(())
    }

    #[test]
    fn rows_below_the_display_are_hidden() -> Result {
        let pages = PageImage::new(Size::new(16, 19), 8)?;
        assert_eq!([1, 2, 3].map(|page| pages.visible_rows(page)), [0xff, 7, 0]);
        Ok(())
    }
}
