// SPDX-License-Identifier: GPL-2.0

//! A picture in the format of `/dev/oledN`: row by row, one bit a pixel, leftmost in the top bit.

use core::ops::Range;
use kernel::prelude::*;

/// The bytes in the frame of the largest panel, 128x128.
pub(crate) const MAX_FRAME_LEN: usize = 128 * 128 / 8;

/// A width and a height.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Size {
    pub(crate) width: usize,
    pub(crate) height: usize,
}

impl Size {
    pub(crate) const fn new(width: usize, height: usize) -> Self {
        Self { width, height }
    }

    /// Returns the size after a quarter turn.
    pub(crate) const fn turned(self) -> Self {
        Self::new(self.height, self.width)
    }

    /// Returns the bytes in a row of a frame.
    const fn stride(self) -> usize {
        self.width.div_ceil(8)
    }

    const fn frame_len(self) -> usize {
        self.stride() * self.height
    }
}

/// How far the picture is turned clockwise on the display.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rotation {
    Upright = 0,
    Right = 90,
    UpsideDown = 180,
    Left = 270,
}

impl Rotation {
    pub(crate) fn from_degrees(degrees: u32) -> Option<Self> {
        [Self::Upright, Self::Right, Self::UpsideDown, Self::Left]
            .into_iter()
            .find(|rotation| rotation.degrees() == degrees)
    }

    pub(crate) fn degrees(self) -> u32 {
        self as u32
    }

    /// Returns the rotation that is a quarter turn further.
    pub(crate) fn turned(self) -> Self {
        match self {
            Self::Upright => Self::Right,
            Self::Right => Self::UpsideDown,
            Self::UpsideDown => Self::Left,
            Self::Left => Self::Upright,
        }
    }

    /// Returns `size` after this rotation.
    pub(crate) fn apply(self, size: Size) -> Size {
        match self {
            Self::Upright | Self::UpsideDown => size,
            Self::Right | Self::Left => size.turned(),
        }
    }
}

/// A frame of pixels. Drawing is clipped to its size.
pub(crate) struct Raster {
    size: Size,
    /// Long enough for either orientation, so that [`Raster::turn`] need not allocate.
    storage: KVec<u8>,
}

impl Raster {
    /// Creates a dark frame.
    pub(crate) fn new(size: Size) -> Result<Self> {
        let len = size.frame_len().max(size.turned().frame_len());
        Ok(Self {
            size,
            storage: KVec::from_elem(0, len, GFP_KERNEL)?,
        })
    }

    pub(crate) fn size(&self) -> Size {
        self.size
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.storage[..self.size.frame_len()]
    }

    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.storage[..self.size.frame_len()]
    }

    /// Returns row `y`, which is empty below the frame.
    pub(crate) fn row(&self, y: usize) -> &[u8] {
        let stride = self.size.stride();
        self.bytes()
            .get(y * stride..(y + 1) * stride)
            .unwrap_or(&[])
    }

    pub(crate) fn clear(&mut self) {
        self.storage.fill(0);
    }

    /// Exchanges the width and the height, and clears the frame.
    pub(crate) fn turn(&mut self) {
        self.size = self.size.turned();
        self.clear();
    }

    /// Lights or darkens a rectangle.
    pub(crate) fn fill(&mut self, xs: Range<usize>, ys: Range<usize>, lit: bool) {
        let stride = self.size.stride();
        let end = xs.end.min(self.size.width);
        for index in xs.start / 8..end.div_ceil(8) {
            let from_pixel = |x: usize| (0xff_u16 >> x.saturating_sub(index * 8).min(8)) as u8;
            let mask = from_pixel(xs.start) & !from_pixel(end);
            for y in ys.start..ys.end.min(self.size.height) {
                let byte = &mut self.storage[y * stride + index];
                *byte = if lit { *byte | mask } else { *byte & !mask };
            }
        }
    }

    /// XORs the first `width` pixels of `row` into the frame at `(x, y)`.
    pub(crate) fn toggle(&mut self, x: usize, y: usize, row: &[u8], width: usize) {
        if y >= self.size.height {
            return;
        }
        let start = y * self.size.stride();
        for at in (x..self.size.width).take(width) {
            if is_lit(row, at - x) {
                self.storage[start + at / 8] ^= pixel_mask(at);
            }
        }
    }

    /// Moves the picture up by `rows`, and clears the rows at the bottom.
    pub(crate) fn scroll(&mut self, rows: usize) {
        let shift = rows.min(self.size.height) * self.size.stride();
        let bytes = self.bytes_mut();
        let kept = bytes.len() - shift;
        bytes.copy_within(shift.., 0);
        bytes[kept..].fill(0);
    }
}

const fn pixel_mask(x: usize) -> u8 {
    0x80 >> (x % 8)
}

/// Returns whether pixel `x` of `row` is lit. Pixels beyond the row are dark.
pub(crate) fn is_lit(row: &[u8], x: usize) -> bool {
    row.get(x / 8).is_some_and(|byte| byte & pixel_mask(x) != 0)
}

#[kunit_tests(oled_frame)]
mod tests {
    use super::*;

    #[test]
    fn fill_covers_exactly_the_clipped_rectangle() -> Result {
        let mut frame = Raster::new(Size::new(19, 3))?;
        for start in 0..22 {
            for end in start..26 {
                frame.clear();
                frame.fill(start..end, 1..9, true);
                for (x, y) in (0..24).flat_map(|x| (0..3).map(move |y| (x, y))) {
                    let inside = (start..end.min(19)).contains(&x) && y >= 1;
                    assert_eq!(is_lit(frame.row(y), x), inside);
                }
            }
        }
        Ok(())
    }

    #[test]
    fn toggle_and_scroll_are_clipped() -> Result {
        let mut frame = Raster::new(Size::new(12, 2))?;
        frame.toggle(6, 1, &[0b1011_1111], 8);
        frame.toggle(0, 2, &[0xff], 8);
        assert_eq!(frame.bytes(), [0, 0, 0b10, 0xf0]);
        frame.scroll(1);
        assert_eq!(frame.bytes(), [0b10, 0xf0, 0, 0]);
        frame.scroll(32);
        assert_eq!(frame.bytes(), [0; 4]);
        Ok(())
    }
}
