// SPDX-License-Identifier: GPL-2.0

//! The tick at which each row plays. Its values hold until the next one's.
//!
//! A device's rate is a whole number, so rates are tried until one puts each row at its time.

use super::{
    channels::Channels,
    Player,
    Target, //
};
use crate::{
    stream::spacing::{
        Choice,
        Spacing,
        JITTER, //
    },
    waveform::Waveform, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use std::fmt;

const CURE: &str = "give --rate to play a row at each tick, whatever its time";

pub struct Schedule {
    choice: Choice,
    pub ticks: u64,
    /// How many nanoseconds the worst row is from its time.
    error: f64,
    has_gaps: bool,
}

/// Checks each value of the file that `open` gives, and finds a rate for its times.
pub fn plan(open: impl Fn() -> Result<(Waveform, Channels)>, target: &Target) -> Result<Schedule> {
    let (mut waveform, mut channels) = open()?;
    let (mut times, mut before, mut has_changed, mut hidden) =
        (Spacing::default(), Vec::new(), false, None);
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
    let steady = |rate| {
        Ok(Schedule::new(
            Choice {
                rate,
                ..Choice::default()
            },
            &times,
            0,
        ))
    };
    match waveform.contents.rate {
        Some(rate) if rate.fract() == 0.0 && rate <= highest => return steady(rate),
        _ if times.last == Some(0) && !times.has_ties => return steady(target.rate.into()),
        _ => ensure!(times.last > Some(0), "its times do not advance: {CURE}"),
    }
    let period = times.period();
    if let Some(position) = hidden.filter(|_| period > JITTER[1]) {
        bail!("{position}: the time does not advance: {CURE}");
    }
    let (rate, mut position) = (1e9 / period, String::new());
    if rate > highest * 1.001 {
        bail!(
            "its times make {rate:.0} samples a second, but {name} takes at most {highest}: {CURE}"
        );
    }
    for choice in times.choices(highest) {
        let (mut schedule, mut waveform) =
            (Schedule::new(choice, &times, times.shortest()), open()?.0);
        if choice.tolerance == 0.0 || schedule.fits(&mut waveform)? {
            return Ok(schedule);
        }
        position = waveform.position();
    }
    bail!("{position}: the rows come faster than the {highest} a second that {name} takes: {CURE}")
}

impl Schedule {
    /// The last row is to last for `step`.
    fn new(choice: Choice, times: &Spacing, step: u64) -> Self {
        let ticks = |time: u64| (time as f64 * choice.rate / 1e9).round() as u64;
        let ticks = ticks(times.last.unwrap_or(0)).saturating_add(ticks(step).max(1));
        Self {
            choice,
            ticks,
            error: 0.0,
            has_gaps: times.has_gaps,
        }
    }

    pub fn rate(&self) -> u32 {
        self.choice.rate as u32
    }

    /// That of the latest sample, if `next` is the first that is free.
    fn tick(&self, waveform: &Waveform, next: u64) -> u64 {
        let (sample, rate) = (&waveform.sample, self.choice.rate / 1e9);
        let due = sample.time as f64 * rate;
        match sample.gap.is_none() && due - next as f64 <= self.choice.slack * rate {
            true => next,
            false => next.max(due.round() as u64),
        }
    }

    /// Whether each row is within the tolerance. It stops at the first that is not.
    fn fits(&mut self, waveform: &mut Waveform) -> Result<bool> {
        let mut next = 0;
        while self.error <= self.choice.tolerance && waveform.advance()? {
            let tick = self.tick(waveform, next);
            let error = tick as f64 * 1e9 / self.choice.rate - waveform.sample.time as f64;
            (self.error, next) = (self.error.max(error.abs()), tick + 1);
        }
        Ok(self.error <= self.choice.tolerance)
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
