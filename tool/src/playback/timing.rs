// SPDX-License-Identifier: GPL-2.0

//! The tick at which each row plays. Its values hold until the next one's.
//!
//! A device's rate is a whole number. Rates are tried from the one that fits the rows' spacing up to
//! the device's highest, until one puts each row at its time. Times are in nanoseconds.

use super::{
    channels::Channels,
    Player,
    Target, //
};
use crate::{
    stream::sink::Sample,
    waveform::Waveform, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use std::fmt;

const SECOND: u64 = 1_000_000_000;

/// How far a row may be from its time: as far as the driver's own samples are, and among steady
/// rows, a period up to the greater of these.
const JITTER: [f64; 2] = [500e3, 2e6];

const CURE: &str = "give --rate to play a row at each tick, whatever its time";

#[derive(Default)]
pub struct Schedule {
    pub rate: u32,
    pub ticks: u64,
    /// A row that is due within this of the next tick takes that, unless it follows a gap.
    slack: f64,
    /// How far a row may be from its time, and how far the worst is.
    tolerance: f64,
    error: f64,
    has_gaps: bool,
}

/// What a first reading tells about a file's times.
#[derive(Default)]
struct Times {
    last: Option<u64>,
    /// What they are all multiples of.
    grain: u64,
    has_gaps: bool,
    /// Of the steps from each to the next, but for those across a gap.
    steps: f64,
    sum: f64,
    squares: f64,
    longest: u64,
    /// Of those that are not 0, and whether any is.
    shortest: Option<u64>,
    has_ties: bool,
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 {
        a
    } else {
        gcd(b, a % b)
    }
}

impl Times {
    /// Returns the step to this sample, unless it is the first or follows a gap.
    fn add(&mut self, sample: &Sample) -> Option<u64> {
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

    /// The last row is to last for `step`.
    fn schedule(&self, rate: f64, step: u64, slack: f64, tolerance: f64) -> Schedule {
        let ticks = |time: u64| (time as f64 * rate / 1e9).round() as u64;
        let ticks = ticks(self.last.unwrap_or(0)).saturating_add(ticks(step).max(1));
        Schedule {
            rate: rate as u32,
            ticks,
            slack,
            tolerance,
            error: 0.0,
            has_gaps: self.has_gaps,
        }
    }

    /// Those worth trying, with the cheapest first. One with no tolerance is sure to be exact.
    fn schedules(&self, highest: f64) -> Vec<Schedule> {
        let (period, shortest) = (self.sum / self.steps, self.shortest.unwrap_or(self.grain));
        let (rate, spread) = (1e9 / period, self.longest.saturating_sub(shortest));
        let exact = (SECOND / gcd(SECOND, self.grain)) as f64;
        let is_exact = exact <= highest && !self.has_ties;
        // Such times are those of a steady rate, to so many decimals.
        let is_rounded = (1..=self.grain).contains(&spread) && period >= 10.0 * self.grain as f64;
        let is_steady = self.squares / self.steps - period.powi(2) < (period / 4.0).powi(2);

        let mut choices = Vec::new();
        if is_steady && (is_rounded || !is_exact) {
            let jitter = (1.25 * period).clamp(JITTER[0], JITTER[1]);
            let jitter = if is_exact { self.grain as f64 } else { jitter };
            let drift = |whole: f64| (self.steps * 1e9 / whole - self.sum).abs();
            let wholes = [1e4, 1e3, 100.0, 10.0, 1.0].map(|step| (rate / step).round() * step);
            let roundest = wholes
                .into_iter()
                .find(|&whole| drift(whole) <= (spread + self.grain) as f64);
            choices.extend(roundest.map(|whole| (whole, jitter, jitter)));
            // Each row gets about as many ticks as the others, of at most a millisecond.
            choices.push((((1000.0 / rate).ceil() * rate - 0.01).ceil(), 0.0, jitter));
        }
        let fine = (100e9 / shortest as f64).ceil().max(2000.0).min(highest);
        choices.push(if is_exact {
            (exact, 0.0, 0.0)
        } else {
            (fine, 0.0, JITTER[0] + 0.5e9 / fine)
        });
        choices.retain(|choice| choice.0 <= highest);
        let schedule = |(rate, slack, tolerance)| self.schedule(rate, shortest, slack, tolerance);
        choices.into_iter().map(schedule).collect()
    }
}

/// Checks each value of the file that `open` gives, and finds a rate for its times.
pub fn plan(open: impl Fn() -> Result<(Waveform, Channels)>, target: &Target) -> Result<Schedule> {
    let (mut waveform, mut channels) = open()?;
    let (mut times, mut before, mut has_changed, mut hidden) =
        (Times::default(), Vec::new(), false, None);
    while waveform.advance()? {
        let values = channels.convert(&waveform.sample.values);
        let values = values.with_context(|| waveform.position())?;
        // Two rows of one time make a step, unless that hides a value of the first.
        if times.add(&waveform.sample) == Some(0) && has_changed {
            hidden.get_or_insert_with(|| waveform.position());
        }
        has_changed = !before.is_empty() && before != values;
        values.clone_into(&mut before);
    }

    let (name, highest) = (&target.name, f64::from(target.max_rate));
    match waveform.contents.rate {
        Some(rate) if rate.fract() == 0.0 && rate <= highest => {
            return Ok(times.schedule(rate, 0, 0.0, 0.0))
        }
        _ if times.last == Some(0) && !times.has_ties => {
            return Ok(times.schedule(target.rate.into(), 0, 0.0, 0.0))
        }
        _ => ensure!(times.last > Some(0), "its times do not advance: {CURE}"),
    }
    let period = times.sum / times.steps;
    if let Some(position) = hidden.filter(|_| period > JITTER[1]) {
        bail!("{position}: the time does not advance: {CURE}");
    }
    let (rate, mut position) = (1e9 / period, String::new());
    if rate > highest * 1.001 {
        bail!(
            "its times make {rate:.0} samples a second, but {name} takes at most {highest}: {CURE}"
        );
    }
    for mut schedule in times.schedules(highest) {
        let mut waveform = open()?.0;
        if schedule.tolerance == 0.0 || schedule.fits(&mut waveform)? {
            return Ok(schedule);
        }
        position = waveform.position();
    }
    bail!("{position}: the rows come faster than the {highest} a second that {name} takes: {CURE}")
}

impl Schedule {
    /// That of the latest sample, if `next` is the first that is free.
    fn tick(&self, waveform: &Waveform, next: u64) -> u64 {
        let (sample, rate) = (&waveform.sample, f64::from(self.rate) / 1e9);
        let due = sample.time as f64 * rate;
        match sample.gap.is_none() && due - next as f64 <= self.slack * rate {
            true => next,
            false => next.max(due.round() as u64),
        }
    }

    /// Whether each row is within the tolerance. It stops at the first that is not.
    fn fits(&mut self, waveform: &mut Waveform) -> Result<bool> {
        let mut next = 0;
        while self.error <= self.tolerance && waveform.advance()? {
            let tick = self.tick(waveform, next);
            let error = tick as f64 * 1e9 / f64::from(self.rate) - waveform.sample.time as f64;
            (self.error, next) = (self.error.max(error.abs()), tick + 1);
        }
        Ok(self.error <= self.tolerance)
    }

    pub fn play(
        &self,
        waveform: &mut Waveform,
        channels: &mut Channels,
        player: Player<'_>,
    ) -> Result<()> {
        let (mut held, mut played) = (Vec::new(), 0);
        loop {
            let is_there = waveform.advance()?;
            let next = played + u64::from(!held.is_empty());
            let until = if is_there {
                self.tick(waveform, next)
            } else {
                self.ticks.max(next)
            };
            for _ in played..until {
                if !player(&held)? {
                    return Ok(());
                }
            }
            if !is_there {
                return Ok(());
            }
            played = until;
            held.clear();
            held.extend(
                channels
                    .convert(&waveform.sample.values)
                    .with_context(|| waveform.position())?,
            );
        }
    }
}

/// What there is to add to the rate.
impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.error >= 1e3 {
            write!(
                f,
                ", each within {:.0} µs of its time",
                (self.error / 1e3).ceil()
            )?;
        }
        f.write_str(if self.has_gaps {
            ", holding over rows with no value"
        } else {
            ""
        })
    }
}
