// SPDX-License-Identifier: GPL-2.0

//! What has been drawn, and the part of it that is ready to be shown.
//!
//! Programs write a frame or a screen of text in pieces, which must not flicker. So drawing is
//! shown only once it is published, and a screen that is being replaced stays visible until it is
//! drawn over.

use super::raster::{
    Raster,
    Size, //
};
use core::ops::Range;
use kernel::prelude::*;

pub(crate) struct Screen {
    frame: Raster,
    /// Pixels of the old picture, which are still shown until they are drawn over.
    previous: Raster,
    published: Raster,
}

impl Screen {
    pub(crate) fn new(size: Size) -> Result<Self> {
        Ok(Self {
            frame: Raster::new(size)?,
            previous: Raster::new(size)?,
            published: Raster::new(size)?,
        })
    }

    pub(crate) fn size(&self) -> Size {
        self.frame.size()
    }

    /// Returns all that has been drawn, published or not.
    pub(crate) fn frame(&self) -> &Raster {
        &self.frame
    }

    /// Returns the picture that the panel is to show.
    pub(crate) fn published(&self) -> &Raster {
        &self.published
    }

    /// Makes the drawing so far the picture to show, and returns whether that changed it.
    pub(crate) fn publish(&mut self) -> bool {
        let layers = self.frame.bytes().iter().zip(self.previous.bytes());
        let mut changed = false;
        for (byte, (new, old)) in self.published.bytes_mut().iter_mut().zip(layers) {
            changed |= core::mem::replace(byte, new | old) != new | old;
        }
        changed
    }

    /// Starts from a dark frame, but leaves the old picture showing until it is drawn over.
    pub(crate) fn begin_replacing(&mut self) {
        self.previous
            .bytes_mut()
            .copy_from_slice(self.published.bytes());
        self.frame.clear();
    }

    /// Removes what is left of the old picture.
    pub(crate) fn end_replacing(&mut self) {
        self.previous.clear();
    }

    /// Copies `bytes` to `offset`, up to the frame's end, and returns the count.
    pub(crate) fn write(&mut self, offset: usize, bytes: &[u8]) -> usize {
        let room = self.frame.bytes_mut().get_mut(offset..).unwrap_or(&mut []);
        let len = room.len().min(bytes.len());
        room[..len].copy_from_slice(&bytes[..len]);
        len
    }

    /// Lights or darkens a rectangle.
    pub(crate) fn fill(&mut self, xs: Range<usize>, ys: Range<usize>, lit: bool) {
        self.previous.fill(xs.clone(), ys.clone(), false);
        self.frame.fill(xs, ys, lit);
    }

    /// Darkens what is left of the old picture in a rectangle.
    pub(crate) fn erase_previous(&mut self, xs: Range<usize>, ys: Range<usize>) {
        self.previous.fill(xs, ys, false);
    }

    /// Draws a bitmap of `size` with its top left corner at `(x, y)`.
    pub(crate) fn draw(&mut self, x: usize, y: usize, size: Size, bitmap: &[u8], inverse: bool) {
        self.fill(x..x + size.width, y..y + size.height, inverse);
        for (y, row) in (y..).zip(bitmap.chunks(size.width.div_ceil(8))) {
            self.frame.toggle(x, y, row, size.width);
        }
    }

    /// Moves the picture up by `rows`.
    pub(crate) fn scroll(&mut self, rows: usize) {
        self.end_replacing();
        self.frame.scroll(rows);
    }

    /// Exchanges the width and the height, keeping the top left corner of the picture.
    pub(crate) fn turn(&mut self) {
        let Size { width, height } = self.size();
        self.previous.turn();
        for y in 0..height {
            self.previous.toggle(0, y, self.frame.row(y), width);
        }
        core::mem::swap(&mut self.frame, &mut self.previous);
        self.previous.turn();
        self.published.turn();
    }
}

#[kunit_tests(oled_screen)]
mod tests {
    use super::*;

    #[test]
    fn the_old_picture_stays_until_it_is_drawn_over() -> Result {
        let mut screen = Screen::new(Size::new(16, 2))?;
        assert_eq!(screen.write(0, &[1, 2, 3, 4, 5]), 4);
        assert!(screen.publish());

        screen.begin_replacing();
        assert!(!screen.publish());
        screen.draw(8, 0, Size::new(8, 1), &[0x80], false);
        screen.publish();
        assert_eq!(screen.published().bytes(), [1, 0x80, 3, 4]);

        screen.end_replacing();
        screen.publish();
        assert_eq!(screen.published().bytes(), [0, 0x80, 0, 0]);
        Ok(())
    }

    #[test]
    fn turning_keeps_the_corner() -> Result {
        let mut screen = Screen::new(Size::new(9, 2))?;
        screen.write(0, &[0xff, 0x80, 0x55, 0]);
        screen.turn();
        screen.publish();
        assert_eq!(
            screen.published().bytes(),
            [0xc0, 0x40, 0, 0, 0, 0, 0, 0, 0]
        );
        Ok(())
    }
}
