// SPDX-License-Identifier: GPL-2.0

//! QR codes, which are drawn afresh: they scan only with even modules and a lit margin.

use super::tones;
use anyhow::{
    ensure,
    Result, //
};
use image::GrayImage;

/// The side of the patterns in three of the corners, in modules.
const FINDER: u32 = 7;
/// The margin that the standard asks for, in modules. One is enough for readers.
const MARGIN: u32 = 4;

/// A QR code, with a pixel for each module: 0 for ink, and 255 for paper.
pub struct Code(GrayImage);

impl Code {
    /// Finds a code that is upright or turned by quarters, and has only a plain margin around it.
    pub fn find(picture: &GrayImage) -> Option<Self> {
        let level = tones::middle(picture)?;
        [false, true].into_iter().find_map(|is_ink_bright| {
            let is_ink = |x, y| (picture[(x, y)][0] >= level) == is_ink_bright;
            let (width, height) = picture.dimensions();
            let (left, across) = span(width, |x| (0..height).any(|y| is_ink(x, y)))?;
            let (top, down) = span(height, |y| (0..width).any(|x| is_ink(x, y)))?;
            let sides = (21..=across.min(down).min(177)).step_by(4);
            let codes = sides.map(|side| {
                let centre = |module, length| (2 * module + 1) * length / (2 * side);
                Self(GrayImage::from_fn(side, side, |x, y| {
                    let is_ink = is_ink(left + centre(x, across), top + centre(y, down));
                    [if is_ink { 0 } else { 255 }].into()
                }))
            });
            let codes = codes.filter_map(|code| Some((code.faults()?, code)));
            Some(codes.min_by_key(|&(faults, _)| faults)?.1)
        })
    }

    /// The number of wrong modules in the finder and timing patterns, if so few that this is a code.
    fn faults(&self) -> Option<usize> {
        let last = self.0.width() - 1;
        let turns = [(false, false), (false, true), (true, false), (true, true)];
        let faults = turns.into_iter().filter_map(|(flip_x, flip_y)| {
            let is_ink = |x, y| {
                let place = |flip, module| if flip { last - module } else { module };
                self.0[(place(flip_x, x), place(flip_y, y))][0] == 0
            };
            // A finder is rings around a centre, and the fourth ring sets it off from the data.
            let modules = (0..=FINDER).flat_map(|y| (0..=FINDER).map(move |x| (x, y)));
            let finders = modules.flat_map(|(x, y)| {
                let ink = matches!(x.abs_diff(3).max(y.abs_diff(3)), 0 | 1 | 3);
                [(x, y), (last - x, y), (x, last - y)].map(|(x, y)| is_ink(x, y) != ink)
            });
            let timing = (FINDER..=last - FINDER).flat_map(|n| {
                [is_ink(n, FINDER - 1), is_ink(FINDER - 1, n)].map(|ink| ink != (n % 2 == 0))
            });
            // Some codes are drawn with rounded finders, which lack their four corners.
            let faults = finders.chain(timing).filter(|&is_wrong| is_wrong).count();
            (faults <= 3 * 4).then_some(faults)
        });
        faults.min()
    }

    /// The code as large as fits on a panel of this size, with its margin.
    pub fn draw(&self, (width, height): (u32, u32)) -> Result<GrayImage> {
        let (side, room) = (self.0.width(), width.min(height));
        let scale = room / (side + 2);
        ensure!(
            scale > 0,
            "its QR code has {side} modules a side, and the panel has room for {}: \
             make it from a shorter text, or with less error correction",
            room.saturating_sub(2)
        );
        let [width, height] = [width, height].map(|panel| panel.min((side + 2 * MARGIN) * scale));
        Ok(GrayImage::from_fn(width, height, |x, y| {
            let module =
                |pixel: u32, length| pixel.wrapping_sub((length - side * scale) / 2) / scale;
            let module = self
                .0
                .get_pixel_checked(module(x, width), module(y, height));
            module.copied().unwrap_or([255].into())
        }))
    }
}

/// The start and the length of the part of a side from the first ink to the last.
fn span(length: u32, has_ink: impl Fn(u32) -> bool) -> Option<(u32, u32)> {
    let first = (0..length).find(|&line| has_ink(line))?;
    let last = (0..length).rfind(|&line| has_ink(line))?;
    Some((first, last - first + 1))
}
