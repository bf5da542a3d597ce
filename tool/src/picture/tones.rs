// SPDX-License-Identifier: GPL-2.0

//! What a picture's shades say about how to show it: the ground behind it, and whether to dither.

use super::canvas::Pixel;
use std::mem;

/// Shades below this hardly show on a dark ground.
const DARK: u8 = 64;
/// Shades that differ by less than this look like one colour.
const MIN_CONTRAST: u8 = 32;

/// What stands in for transparency.
#[derive(Clone, Copy)]
pub enum Ground {
    Dark,
    Lit,
    /// Dark, and all that is opaque is lit: an icon has one colour, and only its shape counts.
    Icon,
}

impl Ground {
    /// The mean shade of `count` pixels on this ground. `light` sums each shade times its opacity.
    pub fn shade(self, light: u32, opacity: u32, count: u32) -> u8 {
        let light = match self {
            Self::Dark => light,
            Self::Lit => light + 255 * (255 * count - opacity),
            Self::Icon => 255 * opacity,
        };
        (light / (255 * count)) as u8
    }
}

/// The number of pixels of each opacity and shade.
pub struct Histogram(Vec<[u32; 256]>);

impl Histogram {
    pub fn new() -> Self {
        Self(vec![[0; 256]; 256])
    }

    #[inline]
    pub fn add(&mut self, pixel: Pixel) {
        self.0[usize::from(pixel.opacity)][usize::from(pixel.shade)] += 1;
    }

    /// Each kind of pixel that the picture has, with its number.
    fn pixels(&self) -> impl Iterator<Item = (Pixel, u64)> + '_ {
        let all = (0..=u8::MAX).zip(&self.0).flat_map(|(opacity, counts)| {
            let counts = (0..=u8::MAX).zip(counts);
            counts.map(move |(shade, &count)| (Pixel { shade, opacity }, count.into()))
        });
        all.filter(|&(_, count)| count > 0)
    }

    pub fn ground(&self) -> Ground {
        let most_opaque = self.pixels().last().map_or(0, |(pixel, _)| pixel.opacity);
        let (mut darkest, mut brightest) = (u8::MAX, 0);
        let (mut clear, mut dark, mut bright) = (0, 0, 0);
        for (Pixel { shade, opacity }, count) in self.pixels() {
            if opacity <= most_opaque / 2 {
                clear += count;
                continue;
            }
            (darkest, brightest) = (darkest.min(shade), brightest.max(shade));
            *(if shade < DARK { &mut dark } else { &mut bright }) += count;
        }
        if clear > 0 && brightest.saturating_sub(darkest) < MIN_CONTRAST {
            Ground::Icon
        } else if clear > 0 && dark > bright {
            Ground::Lit
        } else {
            Ground::Dark
        }
    }

    /// The darker and the brighter shade of a picture that has only two, but for soft edges and noise.
    pub fn two_tones(&self, ground: Ground) -> Option<(u8, u8)> {
        let mut counts = [0; 256];
        for (pixel, count) in self.pixels() {
            let opacity = u32::from(pixel.opacity);
            let shade = ground.shade(u32::from(pixel.shade) * opacity, opacity, 1);
            counts[usize::from(shade)] += count;
        }
        let count = |shade: u8| counts[usize::from(shade)];
        let paper = (0..=u8::MAX).max_by_key(|&shade| count(shade))?;
        // Weighed by distance, so that noise on a large paper does not pass for a little ink.
        let weight = |shade: u8| count(shade) * u64::from(shade.abs_diff(paper)).pow(2);
        let ink = (0..=u8::MAX).max_by_key(|&shade| weight(shade))?;
        let contrast = ink.abs_diff(paper);
        if contrast < MIN_CONTRAST || count(ink) == 0 {
            return None;
        }

        // Takes the pixels of about this tone out of `counts`.
        let mut take = |tone: u8| -> u64 {
            let shades = tone.saturating_sub(contrast / 8)..=tone.saturating_add(contrast / 8);
            shades
                .map(|shade| mem::take(&mut counts[usize::from(shade)]))
                .sum()
        };
        take(paper);
        let inked = take(ink);
        // Soft edges are few, and spread over all shades. A third tone would stand out.
        let rest: u64 = counts.iter().sum();
        let third: u64 = counts.windows(16).map(|tone| tone.iter().sum()).max()?;
        (2 * rest <= inked && 12 * third <= inked).then_some((ink.min(paper), ink.max(paper)))
    }
}

/// The level between the darkest and the brightest of `shades`, unless they all look alike.
pub fn middle(shades: &[u8]) -> Option<u8> {
    let (darkest, brightest) = (*shades.iter().min()?, *shades.iter().max()?);
    let contrast = brightest - darkest;
    (contrast >= MIN_CONTRAST).then_some(darkest + contrast.div_ceil(2))
}
