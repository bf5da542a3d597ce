// SPDX-License-Identifier: GPL-2.0

//! The first frame of a GIF, row by row.

use super::damaged;
use crate::picture::canvas::{
    Canvas,
    Pixel, //
};
use anyhow::Result;
use gif::{
    ColorOutput,
    DecodeOptions, //
};
use std::io::BufRead;

/// The passes over the picture: the first row of each, and its step.
const PLAIN: &[(u32, usize)] = &[(0, 1)];
const INTERLACED: &[(u32, usize)] = &[(0, 8), (4, 8), (2, 4), (1, 2)];

pub fn decode(file: &mut dyn BufRead, window: Option<u32>) -> Result<Canvas> {
    let mut options = DecodeOptions::new();
    options.set_color_output(ColorOutput::RGBA);
    let mut decoder = options.read_info(file).map_err(damaged)?;
    let screen = [decoder.width(), decoder.height()].map(u32::from);
    let frame = decoder.next_frame_info().map_err(damaged)?;
    let frame = frame.ok_or_else(|| damaged("it has no frame"))?;
    let [left, top, width, height] =
        [frame.left, frame.top, frame.width, frame.height].map(u32::from);
    let passes = if frame.interlaced { INTERLACED } else { PLAIN };
    let size = (screen[0].max(left + width), screen[1].max(top + height));
    let mut canvas = Canvas::new(size, window)?;

    let mut row = vec![0; 4 * width as usize];
    for &(first, step) in passes {
        for y in (first..height).step_by(step) {
            // The decoder skips a pixel whose colour is not in the palette.
            row.fill(0);
            if !decoder.fill_buffer(&mut row).map_err(damaged)? {
                return Err(damaged("it has too few rows"));
            }
            canvas.draw((left, top + y), 1, row.chunks_exact(4).map(Pixel::new));
        }
    }
    Ok(canvas)
}
