// SPDX-License-Identifier: GPL-2.0

//! Samples, what takes them, and which of them it gets.

use super::timeline::Gap;
use crate::progress::count;
use anyhow::Result;
use std::{
    fmt,
    time::Duration, //
};

/// How often a [`Sink`] is refreshed.
pub const REFRESH: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Sample {
    /// Nanoseconds since the first sample. It never falls.
    pub time: u64,
    /// What is missing between the sample before and this one.
    pub gap: Option<Gap>,
    /// Each field's number: a chip's bare one, or a table's.
    pub values: Vec<f64>,
}

/// How a run has gone so far.
#[derive(Default)]
pub struct Tally {
    pub samples: u64,
    pub lost: u64,
    pub gaps: u64,
    /// That of the latest tick, whether its sample came or not.
    time: u64,
    /// Why no samples are coming just now.
    pub fault: Option<String>,
}

impl Tally {
    fn add(&mut self, gap: Gap) {
        self.lost = self.lost.saturating_add(gap.lost);
        self.gaps += 1;
        self.time = gap.last;
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seconds = self.time as f64 / 1e9;
        write!(f, "{} in {seconds:.3} s, ", count(self.samples, "sample"))?;
        match self.gaps {
            0 => write!(f, "none lost"),
            gaps => write!(f, "{} lost in {}", self.lost, count(gaps, "gap")),
        }
    }
}

/// What takes the samples.
pub trait Sink: Send {
    fn take(&mut self, sample: &Sample) -> Result<()>;

    /// Takes the gap that a run ends in, if it does.
    fn end_in(&mut self, gap: Gap) -> Result<()>;

    /// Is called a few times a second, whether or not samples come.
    fn refresh(&mut self, _: &Tally) -> Result<()> {
        Ok(())
    }

    /// Is called last.
    fn finish(&mut self, tally: &Tally) -> Result<()> {
        self.refresh(tally)
    }

    /// What the user must be told at the end, beyond the tally.
    fn remark(&self) -> Option<String> {
        None
    }
}

/// The fields and the samples that are wanted, and those that have been passed on.
pub struct Selection {
    /// Where each field is among a sample's values.
    pub places: Vec<usize>,
    pub max_samples: u64,
    /// Only the ticks before this time are wanted.
    pub end: u64,
    pub tally: Tally,
    pub sample: Sample,
}

impl Selection {
    /// Passes on what is wanted of a sample, whose `value` at each place is given. Returns whether
    /// more are wanted.
    pub fn pass(
        &mut self,
        sink: &mut dyn Sink,
        (time, gap): (u64, Option<Gap>),
        value: impl Fn(usize) -> f64,
    ) -> Result<bool> {
        if time >= self.end {
            return self.end_in(gap, sink).map(|()| false);
        }
        let sample = &mut self.sample;
        (sample.time, sample.gap) = (time, gap);
        sample.values.clear();
        sample
            .values
            .extend(self.places.iter().map(|&place| value(place)));
        sink.take(sample)?;

        if let Some(gap) = gap {
            self.tally.add(gap);
        }
        self.tally.samples += 1;
        self.tally.time = time;
        Ok(self.tally.samples < self.max_samples)
    }

    /// Passes on what is wanted of the gap after the last sample.
    pub fn end_in(&mut self, gap: Option<Gap>, sink: &mut dyn Sink) -> Result<()> {
        let gap = gap.and_then(|gap| gap.until(self.tally.time, self.end));
        gap.map_or(Ok(()), |gap| sink.end_in(gap).map(|()| self.tally.add(gap)))
    }
}
