// SPDX-License-Identifier: GPL-2.0

//! Round numbers for an axis.

use std::ops::Range;

/// The lowest of 1, 2 and 5 times a power of ten that cuts `range` into at most so many `parts`.
pub fn step(range: &Range<f64>, parts: usize) -> f64 {
    let least = (range.end - range.start) / parts.max(1) as f64;
    let power = 10f64.powf(least.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power);
    steps
        .find(|&step| step >= least * 0.999_999)
        .unwrap_or(10.0 * power)
}

/// The decimals that show the first digit of `step`.
pub fn decimals(step: f64) -> usize {
    (-(step * 1.000_001).log10().floor()).max(0.0) as usize
}

/// The multiples of a round step that are in `range`, with their labels.
pub fn ticks(range: &Range<f64>, parts: usize) -> Vec<(f64, String)> {
    let step = step(range, parts);
    let [first, last] = [
        (range.start / step - 1e-6).ceil(),
        (range.end / step + 1e-6).floor(),
    ]
    .map(|n| n as i64);
    let values = (first..=last).map(|n| n as f64 * step);
    values
        .map(|value| (value, format!("{value:.*}", decimals(step))))
        .collect()
}
