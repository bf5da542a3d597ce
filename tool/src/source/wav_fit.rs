// SPDX-License-Identifier: GPL-2.0

//! What a first reading of a file tells for making WAV of it: a range for each field, and a rate.

use super::args::Args;
use crate::{
    stream::{
        field::{
            Field,
            Range,
            Unit, //
        },
        spacing::Spacing, //
    },
    waveform::{
        Waveform,
        FULL_SCALE, //
    }, //
};
use anyhow::{
    ensure,
    Result, //
};

const RANGE: Range = Range {
    signed: true,
    bits: 32,
};

/// The highest rate that is chosen for uneven times.
const MAX_RATE: f64 = 200_000.0;

/// The default changes no number.
#[derive(Default)]
pub struct WavFit {
    /// For each field, what makes its number of the file's. There are none for bare numbers.
    factors: Vec<f64>,
    /// One that puts each sample at its time, unless they are to be taken for steady.
    pub rate: Option<u32>,
}

impl WavFit {
    /// Reads all samples, and gives `fields` the ranges and the steps that they are to have.
    pub fn of(waveform: &mut Waveform, fields: &mut [Field], args: &Args) -> Result<Self> {
        let (mut peaks, mut are_whole, mut spacing) =
            (vec![0.0; fields.len()], true, Spacing::default());
        while waveform.advance()? {
            spacing.add(&waveform.sample);
            for (peak, value) in peaks.iter_mut().zip(&waveform.sample.values) {
                *peak = value.abs().max(*peak);
                are_whole &= value.fract() == 0.0;
            }
        }
        let stated = waveform.contents.rate.filter(|rate| rate.fract() == 0.0);
        let first = spacing.choices(MAX_RATE).into_iter().next();
        let rate = stated.or(first
            .filter(|choice| !choice.is_steady)
            .map(|choice| choice.rate));
        let mut fit = Self {
            factors: Vec::new(),
            rate: rate.map(|rate| rate as u32),
        };

        let must_be_bare = args.raw || args.like.is_some();
        ensure!(
            are_whole || !must_be_bare,
            "it has fractions, and no bare numbers for --raw or --like"
        );
        let is_bare = |field: &Field| field.symbol().is_none() && field.value(1.0) == 1.0;
        if must_be_bare || are_whole && fields.iter().all(is_bare) {
            return Ok(fit);
        }
        for (field, peak) in fields.iter_mut().zip(peaks) {
            let unit = field.unit.clone().unwrap_or(Unit::as_given(""));
            // A power of two keeps whole numbers exact.
            let full_scale = match unit.symbol == FULL_SCALE && peak * unit.scale <= 1.0 {
                true => 1.0 / unit.scale,
                false => (peak.log2().floor() + 1.0).exp2().max(1e-9),
            };
            let factor = RANGE.half() as f64 / full_scale;
            let (scale, offset) = (unit.scale / factor, unit.offset * factor);
            (field.unit, field.range) = (
                Ok(Unit {
                    scale,
                    offset,
                    ..unit
                }),
                Some(RANGE),
            );
            fit.factors.push(factor);
        }
        Ok(fit)
    }

    /// What a number of the file becomes for the field at `place`.
    pub fn number(&self, place: usize, number: f64) -> f64 {
        let scaled = |factor: &f64| (number * factor).round().min(RANGE.max() as f64);
        self.factors.get(place).map_or(number, scaled)
    }
}
