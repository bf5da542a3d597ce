// SPDX-License-Identifier: GPL-2.0

//! The rate that a table's times stand for.

use super::Target;
use anyhow::{
    bail,
    ensure,
    Result, //
};

/// How far, as a fraction, a rate may be changed to make it a whole number.
const RATE_TOLERANCE: f64 = 0.005;

/// When a row is to be played.
pub struct Moment {
    pub seconds: f64,
    pub line: usize,
    /// Whether the table says that samples are missing before it.
    pub after_gap: bool,
}

pub struct Timing {
    pub rate: u32,
    /// For how many ticks each row stays.
    pub ticks: Vec<u32>,
}

impl Timing {
    pub fn steady(rate: u32, rows: usize) -> Self {
        Self {
            rate,
            ticks: vec![1; rows],
        }
    }
}

/// The times must be evenly spaced, but for gaps and for the jitter that a recording has.
pub fn from_times(moments: &[Moment], target: &Target) -> Result<Timing> {
    const CURE: &str = "give --rate to play a row at each tick, whatever its time";
    if let Some(pair) = moments
        .windows(2)
        .find(|pair| pair[1].seconds < pair[0].seconds)
    {
        bail!(
            "line {}: the time goes back; sort the rows, or {CURE}",
            pair[1].line
        );
    }
    let runs = || moments.chunk_by(|_, next| !next.after_gap);
    let span: f64 = runs()
        .map(|run| run[run.len() - 1].seconds - run[0].seconds)
        .sum();
    let period = span / runs().map(|run| run.len() - 1).sum::<usize>() as f64;
    ensure!(
        period > 0.0 && period.is_finite(),
        "its times do not advance: {CURE}"
    );

    // The driver takes a sample within one period of its tick, or within 250 µs.
    let jitter = (1.5 * period).clamp(0.000_5, 0.05).max(period / 10.0);
    for run in runs() {
        let error = |n: usize| (run[n].seconds - run[0].seconds - n as f64 * period).abs();
        let worst = (0..run.len())
            .max_by(|&a, &b| error(a).total_cmp(&error(b)))
            .unwrap_or(0);
        ensure!(
            error(worst) <= jitter,
            "line {}: the times are not evenly spaced; {CURE}",
            run[worst].line
        );
    }

    // A device's rate is a whole number, so at a rate such as 2.5 Hz each row stays for longer.
    let is_whole = |repeats: &u32| {
        let rate = f64::from(*repeats) / period;
        (rate.round() / rate - 1.0).abs() <= RATE_TOLERANCE
    };
    let fewest = (period.floor() as u32).max(1);
    let repeats = (fewest..u32::MAX).find(is_whole).unwrap_or(fewest);
    let (rate, name, highest) = (
        (f64::from(repeats) / period).round() as u32,
        &target.name,
        target.max_rate,
    );
    ensure!(
        (1..=highest).contains(&rate),
        "its times make {rate} samples a second, but {name} takes at most {highest}: {CURE}"
    );

    // The row before a gap stays until the next one is due.
    let ticks = moments.windows(2).map(|pair| match pair[1].after_gap {
        true => (((pair[1].seconds - pair[0].seconds) / period).round() as u32)
            .max(2)
            .saturating_mul(repeats),
        false => repeats,
    });
    Ok(Timing {
        rate,
        ticks: ticks.chain([repeats]).collect(),
    })
}
