// SPDX-License-Identifier: GPL-2.0

//! What the samples of a TIFF mean. The decoder leaves that to its caller.

use super::{
    damaged,
    rare,
    tag,
    Decoder, //
};
use crate::picture::canvas::Pixel;
use anyhow::Result;
use tiff::tags::{
    ByteOrder,
    PhotometricInterpretation as Interpretation,
    SampleFormat,
    Tag, //
};

const MAX_SAMPLES: usize = 8;

// The kinds of extra sample.
const PREMULTIPLIED_OPACITY: u32 = 1;
const OPACITY: u32 = 2;

pub struct Colours {
    /// In a pixel.
    pub samples: usize,
    /// The bits in a sample.
    depth: usize,
    is_float: bool,
    /// The samples that give the colour: 1 for `palette`, 3 for red, green and blue, or 4 for inks.
    channels: usize,
    /// For grey too. A sample of more than 8 bits is looked up by its top 8.
    palette: Vec<Pixel>,
    /// The kind of the sample after the colour's.
    extra: Option<u32>,
}

impl Colours {
    pub fn read(
        decoder: &mut Decoder<'_>,
        interpretation: Option<Interpretation>,
        is_jpeg: bool,
    ) -> Result<Self> {
        let samples = tag(decoder, Tag::SamplesPerPixel)?.unwrap_or(1) as usize;
        let depth = tag(decoder, Tag::BitsPerSample)?.unwrap_or(1) as usize;
        let format = tag(decoder, Tag::SampleFormat)?.unwrap_or(1);
        let format = SampleFormat::from_u16_exhaustive(format as u16);
        let is_float = format == SampleFormat::IEEEFP;
        let is_known = matches!(
            (format, depth),
            (SampleFormat::Uint, 1 | 2 | 4 | 8 | 16 | 32) | (SampleFormat::IEEEFP, 32)
        );
        if !is_known || samples > MAX_SAMPLES {
            return Err(rare(format_args!(
                "TIFF: {samples} of {depth}-bit {format:?} in a pixel"
            )));
        }

        let last = (1 << depth.min(8)) - 1;
        let greys = (0..=last).map(|index| Pixel::new(&[(255 * index / last) as u8]));
        let (channels, palette) = match interpretation {
            Some(Interpretation::BlackIsZero) => (1, greys.collect()),
            Some(Interpretation::WhiteIsZero) => (1, greys.rev().collect()),
            Some(Interpretation::RGBPalette) if depth <= 8 => (1, palette(decoder, last + 1)?),
            // The first sample is the brightness. Only in a JPEG has each pixel the other two.
            Some(Interpretation::YCbCr) if is_jpeg || is_fully_sampled(decoder)? => {
                (1, greys.collect())
            }
            Some(Interpretation::RGB) if depth >= 8 => (3, Vec::new()),
            Some(Interpretation::CMYK) if depth >= 8 => (4, Vec::new()),
            Some(other) => return Err(rare(format_args!("TIFF in {depth}-bit {other:?}"))),
            None => return Err(damaged("it names no colours")),
        };

        let extras: Option<Vec<u32>> = decoder.find_tag_unsigned_vec(Tag::ExtraSamples)?;
        let extras = extras.unwrap_or_default();
        if samples < channels + extras.len() {
            return Err(damaged("it has too few samples in a pixel"));
        }
        let extra = match (samples - channels - extras.len(), extras.first()) {
            (0, extra) => extra.copied(),
            // Old programs do not say what the fourth sample is.
            (1, None) => Some(OPACITY),
            _ => None,
        };
        Ok(Self {
            samples,
            depth,
            is_float,
            channels,
            palette,
            extra,
        })
    }

    /// The bytes in a row of `width` pixels.
    pub fn row_length(&self, width: u32) -> usize {
        (width as usize * self.samples * self.depth).div_ceil(8)
    }

    pub fn of_index(&self, index: u8) -> Pixel {
        self.palette[usize::from(index)]
    }

    /// `place` gives the row that has the pixel's nth sample, and the sample's number in that row.
    pub fn pixel<'a>(&self, order: ByteOrder, place: impl Fn(usize) -> (&'a [u8], usize)) -> Pixel {
        let sample = |n| self.sample(place(n), order);
        let mut pixel = match self.channels {
            1 => self.of_index(sample(0)),
            3 => Pixel::new(&[sample(0), sample(1), sample(2)]),
            _ => Pixel::from_inks([sample(0), sample(1), sample(2), sample(3)]),
        };
        if let Some(extra @ (OPACITY | PREMULTIPLIED_OPACITY)) = self.extra {
            pixel.opacity = sample(self.channels) * (255 / (255 >> (8 - self.depth.min(8))));
            if extra == PREMULTIPLIED_OPACITY {
                let shade = 255 * u16::from(pixel.shade) / u16::from(pixel.opacity.max(1));
                pixel.shade = shade.min(255) as u8;
            }
        }
        pixel
    }

    /// At most the top 8 bits of a row's `n`th sample.
    #[inline]
    fn sample(&self, (row, n): (&[u8], usize), order: ByteOrder) -> u8 {
        let (bit, is_big_endian) = (n * self.depth, order == ByteOrder::BigEndian);
        let bytes = &row[bit / 8..];
        match self.depth {
            ..=8 => (bytes[0] << (bit % 8)) >> (8 - self.depth),
            _ if self.is_float => {
                let bits = u32::from_be_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]);
                let bits = if is_big_endian {
                    bits
                } else {
                    bits.swap_bytes()
                };
                (255.0 * f32::from_bits(bits)).round() as u8
            }
            _ if is_big_endian => bytes[0],
            _ => bytes[self.depth / 8 - 1],
        }
    }
}

fn is_fully_sampled(decoder: &mut Decoder<'_>) -> Result<bool> {
    let steps: Option<Vec<u16>> = decoder.find_tag_unsigned_vec(Tag::ChromaSubsampling)?;
    Ok(steps.is_some_and(|steps| steps == [1, 1]))
}

fn palette(decoder: &mut Decoder<'_>, colours: usize) -> Result<Vec<Pixel>> {
    // All the reds come first, then the greens and the blues.
    let map = decoder.get_tag_u16_vec(Tag::ColorMap)?;
    let plane = map.len() / 3;
    if plane < colours {
        return Err(damaged("its palette is too short"));
    }
    // Some programs write 8 bits where there should be 16.
    let shift = if map.iter().all(|&level| level < 256) {
        0
    } else {
        8
    };
    let colour = |index| [0, 1, 2].map(|n| (map[n * plane + index] >> shift) as u8);
    Ok((0..colours)
        .map(|index| Pixel::new(&colour(index)))
        .collect())
}
