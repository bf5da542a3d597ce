// SPDX-License-Identifier: GPL-2.0

//! The update planner: what the panel's RAM holds, and what must be sent to show a picture.
//!
//! The RAM is a ring of rows, and the start line selects the one at the top of the display, so one
//! command scrolls the picture. Scrolling is detected by comparing pictures, which works for frames
//! as well as text.

use super::{
    pages::{
        PageImage,
        PAGE_ROWS, //
    },
    runs::Runs,
};
use crate::oled::{
    bus::WriteCost,
    picture::raster::Size, //
};
use core::ops::Range;
use kernel::prelude::*;

/// The bytes that a move of the start line must save. A move makes the old picture jump briefly, so
/// it is not done for a small saving.
const MOVE_PENALTY: usize = 16;

/// The bytes that a start line in the middle of a page must save. It puts each line of text across
/// two pages, which makes later updates longer.
const MISALIGNMENT_PENALTY: usize = 128;

/// What one page of RAM must hold for a picture to show at some start line.
#[derive(Clone, Copy)]
struct WantedPage<'a> {
    upper: &'a [u8],
    lower: &'a [u8],
    shift: usize,
    visible: u8,
}

impl<'a> WantedPage<'a> {
    fn new(picture: &'a PageImage, start_line: usize, page: usize) -> Self {
        let rows = picture.count() * PAGE_ROWS;
        let top = (page * PAGE_ROWS + rows - start_line) % rows;
        let (upper, shift) = (top / PAGE_ROWS, top % PAGE_ROWS);
        let lower = (upper + 1) % picture.count();
        let [visible_upper, visible_lower] = [upper, lower].map(|page| picture.visible_rows(page));
        Self {
            upper: picture.page(upper),
            lower: picture.page(lower),
            shift,
            visible: splice(visible_upper, visible_lower, shift),
        }
    }

    fn bytes(self) -> impl Iterator<Item = u8> + 'a {
        let columns = self.upper.iter().zip(self.lower);
        columns.map(move |(&upper, &lower)| splice(upper, lower, self.shift) & self.visible)
    }
}

/// Returns the eight rows that begin `shift` rows into `upper`.
fn splice(upper: u8, lower: u8, shift: usize) -> u8 {
    (u16::from_le_bytes([upper, lower]) >> shift) as u8
}

/// A copy of the panel's display RAM.
pub(crate) struct RamCopy {
    sent: PageImage,
    /// A bit for each page whose copy matches the chip.
    known: u16,
    start_line: usize,
}

impl RamCopy {
    /// Creates the copy of a RAM of `pages` pages, with unknown contents.
    pub(crate) fn new(size: Size, pages: usize) -> Result<Self> {
        Ok(Self {
            sent: PageImage::new(size, pages)?,
            known: 0,
            start_line: 0,
        })
    }

    /// Makes the next update send everything.
    pub(crate) fn forget(&mut self) {
        self.known = 0;
    }

    pub(crate) fn start_line(&self) -> usize {
        self.start_line
    }

    /// Returns for each column of `page` whether it must be sent.
    fn changes<'a>(
        &'a self,
        picture: &'a PageImage,
        start_line: usize,
        page: usize,
    ) -> impl Iterator<Item = bool> + 'a {
        let wanted_page = WantedPage::new(picture, start_line, page);
        let is_known = self.known & (1 << page) != 0;
        let unknown = if is_known { 0 } else { 0xff };
        let columns = wanted_page.bytes().zip(self.sent.page(page));
        columns.map(move |(wanted, sent)| ((wanted ^ sent) | unknown) & wanted_page.visible != 0)
    }

    fn cost(&self, picture: &PageImage, start_line: usize, writes: WriteCost) -> usize {
        let mut cost: usize = (0..self.sent.count())
            .map(|page| Runs::cheapest(self.changes(picture, start_line, page), writes).cost())
            .sum();
        if start_line != self.start_line {
            cost += writes.of(1) + MOVE_PENALTY;
        }
        if start_line % PAGE_ROWS != 0 {
            cost += MISALIGNMENT_PENALTY;
        }
        cost
    }

    /// Counts the bytes that differ at `start_line`, or returns `None` from `limit` on.
    fn count_changes(&self, picture: &PageImage, start_line: usize, limit: usize) -> Option<usize> {
        (0..self.sent.count()).try_fold(0, |count, page| {
            let changes = self.changes(picture, start_line, page);
            Some(count + changes.filter(|&changed| changed).count()).filter(|&sum| sum < limit)
        })
    }

    /// Moves the start line to where `picture` is cheapest to show, and returns whether it moved.
    pub(crate) fn scroll_for(&mut self, picture: &PageImage, writes: WriteCost) -> bool {
        let rows = self.sent.count() * PAGE_ROWS;
        let mut best = (self.cost(picture, self.start_line, writes), self.start_line);
        if best.0 <= MOVE_PENALTY {
            return false;
        }
        for line in (0..rows).step_by(PAGE_ROWS) {
            best = best.min((self.cost(picture, line, writes), line));
        }

        // Computing the cost of every other line would be slow, so do it only for the one with the
        // fewest changed bytes.
        let mut fewest = best.0.saturating_sub(MISALIGNMENT_PENALTY);
        let mut candidate = None;
        for line in (0..rows).filter(|line| line % PAGE_ROWS != 0) {
            if let Some(count) = self.count_changes(picture, line, fewest) {
                (fewest, candidate) = (count, Some(line));
            }
        }
        if let Some(line) = candidate {
            best = best.min((self.cost(picture, line, writes), line));
        }
        core::mem::replace(&mut self.start_line, best.1) != best.1
    }

    /// Returns the runs of `page` that `picture` changes, and updates the copy to match.
    pub(crate) fn update(&mut self, picture: &PageImage, page: usize, writes: WriteCost) -> Runs {
        let runs = Runs::cheapest(self.changes(picture, self.start_line, page), writes);
        let wanted_page = WantedPage::new(picture, self.start_line, page);
        for run in runs.iter() {
            let wanted = wanted_page.bytes().skip(run.start);
            for (sent, byte) in self.sent.page_mut(page)[run].iter_mut().zip(wanted) {
                *sent = byte;
            }
            // An unknown page is sent whole or not at all.
            self.known |= 1 << page;
        }
        runs
    }

    /// Returns the data of a run.
    pub(crate) fn data(&self, page: usize, run: Range<usize>) -> &[u8] {
        &self.sent.page(page)[run]
    }
}

#[kunit_tests(oled_plan)]
mod tests {
    use super::*;
    use crate::oled::{
        picture::raster::*,
        random::Random, //
    };

    const WRITE_COST: WriteCost = WriteCost {
        overhead: 2,
        payload: 128,
    };
    const WHOLE_PAGE: usize = 7 + 128;

    /// A planner, and a panel that receives nothing but its runs.
    struct Rig {
        frame: Raster,
        picture: PageImage,
        ram: RamCopy,
        panel: PageImage,
        random: Random,
    }

    impl Rig {
        /// Starts with noise in the frame, and other noise in the panel.
        fn new(height: usize) -> Result<Self> {
            let size = Size::new(128, height);
            let mut rig = Self {
                frame: Raster::new(size)?,
                picture: PageImage::new(size, 8)?,
                ram: RamCopy::new(size, 8)?,
                panel: PageImage::new(size, 8)?,
                random: Random(7),
            };
            rig.random.fill(rig.frame.bytes_mut());
            (0..8).for_each(|page| rig.random.fill(rig.panel.page_mut(page)));
            Ok(rig)
        }

        /// Returns the cost of the runs, or `None` if the display then differs from the frame.
        fn show(&mut self) -> Option<usize> {
            self.picture.load(&self.frame, Rotation::Upright);
            self.ram.scroll_for(&self.picture, WRITE_COST);
            let mut cost = 0;
            for page in 0..8 {
                let runs = self.ram.update(&self.picture, page, WRITE_COST);
                cost += runs.cost();
                for run in runs.iter() {
                    self.panel.page_mut(page)[run.clone()]
                        .copy_from_slice(self.ram.data(page, run));
                }
            }
            let right = (0..self.frame.size().height).all(|y| {
                let row = (y + self.ram.start_line()) % 64;
                let mut columns = self.panel.page(row / 8).iter().enumerate();
                columns.all(|(x, b)| (b & (1 << (row % 8)) != 0) == is_lit(self.frame.row(y), x))
            });
            right.then_some(cost)
        }

        fn scroll(&mut self, rows: usize) {
            self.frame.scroll(rows);
            let bytes = self.frame.bytes_mut();
            let kept = bytes.len() - rows * 16;
            self.random.fill(&mut bytes[kept..]);
        }
    }

    #[test]
    fn only_changes_are_sent() -> Result {
        let mut rig = Rig::new(64)?;
        assert_eq!(rig.show(), Some(8 * WHOLE_PAGE));
        assert_eq!(rig.show(), Some(0));
        rig.frame.toggle(77, 33, &[0x80], 1);
        assert_eq!(rig.show(), Some(8));
        rig.ram.forget();
        assert_eq!(rig.show(), Some(8 * WHOLE_PAGE));
        Ok(())
    }

    #[test]
    fn scrolling_sends_the_new_rows() -> Result {
        for height in [64, 32] {
            let mut rig = Rig::new(height)?;
            assert_eq!(rig.show(), Some(height / 8 * WHOLE_PAGE));
            for rows in [8, 8, 1, 3, 4, 8] {
                rig.scroll(rows);
                assert!(rig.show().is_some_and(|cost| cost <= WHOLE_PAGE));
            }
        }
        Ok(())
    }

    #[test]
    fn a_new_picture_realigns_the_start_line() -> Result {
        let mut rig = Rig::new(64)?;
        rig.show();
        rig.scroll(3);
        rig.show();
        assert_eq!(rig.ram.start_line(), 3);
        rig.random.fill(rig.frame.bytes_mut());
        assert!(rig.show().is_some());
        assert_eq!(rig.ram.start_line() % 8, 0);
        Ok(())
    }

    #[test]
    fn random_updates_keep_the_display_right() -> Result {
        for height in [16, 39, 64] {
            let mut rig = Rig::new(height)?;
            for _ in 0..30 {
                let (x, y) = (rig.random.below(128), rig.random.below(height));
                match rig.random.below(6) {
                    0 => rig.ram.forget(),
                    1 | 2 => rig.scroll(y / 2),
                    _ => rig.frame.fill(x..x + 20, y..y + 11, x % 2 == 0),
                }
                assert!(rig.show().is_some());
            }
        }
        Ok(())
    }
}
