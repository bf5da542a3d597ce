// SPDX-License-Identifier: GPL-2.0

//! What a decoder draws on. It keeps a large picture at a smaller size, so none is held whole.

use super::{
    limits,
    tones::Histogram,
    Picture, //
};
use anyhow::Result;
use exif::{
    In,
    Tag, //
};
use image::{
    metadata::Orientation,
    DynamicImage,
    GrayImage, //
};

/// The most cells that are kept: far more than a panel needs, so that a QR code's modules survive.
const MAX_CELLS: u32 = 1 << 21;
/// The most along a side. Scaling takes memory for this times the panel's height.
const MAX_SIDE: u32 = 1 << 14;

#[derive(Clone, Copy)]
pub struct Pixel {
    pub shade: u8,
    pub opacity: u8,
}

impl Pixel {
    /// From grey or from red, green and blue, either of which an opacity may follow.
    #[inline]
    pub fn new(samples: &[u8]) -> Self {
        let shade = match *samples {
            // By ITU-R BT.601.
            [red, green, blue, ..] => {
                let sum = 77 * u32::from(red) + 150 * u32::from(green) + 29 * u32::from(blue);
                ((sum + 128) >> 8) as u8
            }
            _ => samples[0],
        };
        let opacity = match *samples {
            [_, opacity] | [_, _, _, opacity] => opacity,
            _ => u8::MAX,
        };
        Self { shade, opacity }
    }

    pub fn from_inks([cyan, magenta, yellow, black]: [u8; 4]) -> Self {
        let light = |ink: u8| (u16::from(!ink) * u16::from(!black) / 255) as u8;
        Self::new(&[cyan, magenta, yellow].map(light))
    }
}

/// The sums over a square block of pixels.
#[derive(Clone, Copy, Default)]
struct Cell {
    /// Of each shade times its opacity.
    light: u32,
    opacity: u32,
}

/// How the pixels along one side are gathered into cells.
struct Side {
    /// The cell of each pixel, unless it is cut off.
    cell_of: Vec<Option<u16>>,
    /// The number of pixels in each cell.
    cell_lengths: Vec<u32>,
}

impl Side {
    fn new(length: u32, kept: u32, block: u32) -> Self {
        let cut = (length - kept) / 2;
        let kept = cut..length - cut;
        let cell = |pixel| {
            kept.contains(&pixel)
                .then(|| ((pixel - cut) / block) as u16)
        };
        let starts = kept.clone().step_by(block as usize);
        Self {
            cell_of: (0..length).map(cell).collect(),
            cell_lengths: starts.map(|start| block.min(kept.end - start)).collect(),
        }
    }
}

pub struct Canvas {
    columns: Side,
    rows: Side,
    cells: Vec<Cell>,
    histogram: Histogram,
    orientation: Option<Orientation>,
}

impl Canvas {
    /// With a `window`, only about so many pixels in the middle of each side are kept.
    pub fn new((width, height): (u32, u32), window: Option<u32>) -> Result<Self> {
        limits::check_size((width, height))?;
        let kept = |length: u32| length.min(window.unwrap_or(length));
        let mut block = kept(width.max(height)).div_ceil(MAX_SIDE);
        while kept(width).div_ceil(block) * kept(height).div_ceil(block) > MAX_CELLS {
            block += 1;
        }
        let [columns, rows] = [width, height].map(|length| Side::new(length, kept(length), block));
        Ok(Self {
            cells: vec![Cell::default(); columns.cell_lengths.len() * rows.cell_lengths.len()],
            columns,
            rows,
            histogram: Histogram::new(),
            orientation: None,
        })
    }

    /// Draws `pixels` in row `y`, at every `step`th column from `x`. No pixel may be drawn twice.
    pub fn draw(&mut self, (x, y): (u32, u32), step: usize, pixels: impl Iterator<Item = Pixel>) {
        let Some(&Some(row)) = self.rows.cell_of.get(y as usize) else {
            return;
        };
        let cells = &mut self.cells[usize::from(row) * self.columns.cell_lengths.len()..];
        let mut x = x as usize;
        for pixel in pixels {
            if let Some(&Some(column)) = self.columns.cell_of.get(x) {
                let cell = &mut cells[usize::from(column)];
                cell.light += u32::from(pixel.shade) * u32::from(pixel.opacity);
                cell.opacity += u32::from(pixel.opacity);
                self.histogram.add(pixel);
            }
            x += step;
        }
    }

    /// Draws whole rows from row `top` on. Each pixel is `channels` samples for [`Pixel::new`].
    pub fn draw_rows(&mut self, top: u32, samples: &[u8], channels: usize) {
        for (y, row) in (top..).zip(samples.chunks(self.columns.cell_of.len() * channels)) {
            self.draw((0, y), 1, row.chunks_exact(channels).map(Pixel::new));
        }
    }

    /// Takes the value of the orientation tag of TIFF and EXIF.
    pub fn set_orientation(&mut self, value: Option<u32>) {
        self.orientation = value.and_then(|value| Orientation::from_exif(value.try_into().ok()?));
    }

    /// Takes the orientation from EXIF data, which cameras and editors often leave partly damaged.
    pub fn set_exif(&mut self, data: Option<&[u8]>) {
        let Some(data) = data else { return };
        // Only JPEG should have this prefix, but programs copy it into the other formats.
        let data = data.strip_prefix(b"Exif\0\0").unwrap_or(data);
        let data = data[..data.len().min(limits::MAX_EXIF)].to_vec();
        let read = exif::Reader::new().continue_on_error(true).read_raw(data);
        if let Ok(exif) = read.or_else(|error| error.distill_partial_result(drop)) {
            let field = exif.get_field(Tag::Orientation, In::PRIMARY);
            self.set_orientation(field.and_then(|field| field.value.get_uint(0)));
        }
    }

    /// The picture, upright and with nothing transparent.
    pub fn finish(self) -> Picture {
        let ground = self.histogram.ground();
        let (widths, heights) = (&self.columns.cell_lengths, &self.rows.cell_lengths);
        let shades = GrayImage::from_fn(widths.len() as u32, heights.len() as u32, |x, y| {
            let (x, y) = (x as usize, y as usize);
            let Cell { light, opacity } = self.cells[y * widths.len() + x];
            [ground.shade(light, opacity, widths[x] * heights[y])].into()
        });
        let mut shades = DynamicImage::from(shades);
        shades.apply_orientation(self.orientation.unwrap_or(Orientation::NoTransforms));
        Picture {
            shades: shades.into_luma8(),
            two_tones: self.histogram.two_tones(ground),
        }
    }
}
