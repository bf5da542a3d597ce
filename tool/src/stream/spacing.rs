// SPDX-License-Identifier: GPL-2.0

//! The whole rates that suit a file's times, which are in nanoseconds.

use super::sink::Sample;

const SECOND: u64 = 1_000_000_000;

/// How far a sample may be from its time: as far as the driver's own are, and among steady ones, a
/// period up to the greater of these.
pub const JITTER: [f64; 2] = [500e3, 2e6];

/// A rate to try.
#[derive(Clone, Copy, Default)]
pub struct Choice {
    pub rate: f64,
    /// Whether it takes the samples for evenly spaced.
    pub is_steady: bool,
    /// A sample that is due within this of the next tick takes that, unless it follows a gap.
    pub slack: f64,
    /// How far a sample may be from its time. It is 0 if each is sure to be exactly there.
    pub tolerance: f64,
}

#[derive(Default)]
pub struct Spacing {
    pub last: Option<u64>,
    /// What all times are multiples of.
    grain: u64,
    pub has_gaps: bool,
    /// Of the steps from each time to the next, but for those across a gap.
    steps: f64,
    sum: f64,
    squares: f64,
    longest: u64,
    /// Of those that are not 0, and whether any is.
    shortest: Option<u64>,
    pub has_ties: bool,
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 {
        a
    } else {
        gcd(b, a % b)
    }
}

impl Spacing {
    /// Returns the step to this sample, unless it is the first or follows a gap.
    pub fn add(&mut self, sample: &Sample) -> Option<u64> {
        self.grain = gcd(sample.time, self.grain);
        self.has_gaps |= sample.gap.is_some();
        let before = self.last.replace(sample.time);
        let step = sample.time - before.filter(|_| sample.gap.is_none())?;
        self.steps += 1.0;
        self.sum += step as f64;
        self.squares += (step as f64).powi(2);
        self.longest = self.longest.max(step);
        match step {
            0 => self.has_ties = true,
            _ => self.shortest = Some(self.shortest.unwrap_or(step).min(step)),
        }
        Some(step)
    }

    /// The mean step. It is NaN if there is none.
    pub fn period(&self) -> f64 {
        self.sum / self.steps
    }

    pub fn shortest(&self) -> u64 {
        self.shortest.unwrap_or(self.grain)
    }

    /// The rates up to `highest` that are worth trying, with the cheapest first.
    pub fn choices(&self, highest: f64) -> Vec<Choice> {
        let (period, spread) = (self.period(), self.longest.saturating_sub(self.shortest()));
        let exact = (SECOND / gcd(SECOND, self.grain)) as f64;
        let is_exact = exact <= highest && !self.has_ties;
        // Such times are those of a steady rate, to so many decimals. Whole milliseconds are meant.
        let is_rounded = (1..=self.grain).contains(&spread)
            && period >= 10.0 * self.grain as f64
            && exact > 1000.0;
        let is_steady = self.squares / self.steps - period.powi(2) < (period / 4.0).powi(2);

        let mut choices = Vec::new();
        let mut add = |rate, is_steady, slack, tolerance| {
            choices.push(Choice {
                rate,
                is_steady,
                slack,
                tolerance,
            })
        };
        if is_steady && (is_rounded || !is_exact) {
            let (rate, jitter) = (1e9 / period, (1.25 * period).clamp(JITTER[0], JITTER[1]));
            let jitter = if is_exact { self.grain as f64 } else { jitter };
            let drift = |whole: f64| (self.steps * 1e9 / whole - self.sum).abs();
            let wholes = [1e4, 1e3, 100.0, 10.0, 1.0].map(|step| (rate / step).round() * step);
            let keeps_time = |&whole: &f64| drift(whole) <= (spread + self.grain) as f64;
            if let Some(roundest) = wholes.into_iter().find(keeps_time) {
                add(roundest, true, jitter, jitter);
            }
            // Each sample gets about as many ticks as the others, of at most a millisecond.
            add(
                ((1000.0 / rate).ceil() * rate - 0.01).ceil(),
                true,
                0.0,
                jitter,
            );
        }
        let fine = (100e9 / self.shortest() as f64)
            .ceil()
            .max(2000.0)
            .min(highest);
        match is_exact {
            true => add(exact, false, 0.0, 0.0),
            false => add(fine, false, 0.0, JITTER[0] + 0.5e9 / fine),
        }
        choices.retain(|choice| choice.rate <= highest);
        choices
    }
}
