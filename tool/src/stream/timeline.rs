// SPDX-License-Identifier: GPL-2.0

//! The time of each sample, and the gaps between samples. Times are in nanoseconds.
//!
//! Sequence numbers tell most gaps. Time tells the rest: the driver cannot count the samples of a
//! chip whose rate it does not know, nor those that are due while the system sleeps, and it reports a
//! gap only with the next sample.

use super::{
    clock::Sleep,
    record::Stamp, //
};

/// How late the driver may take a sample, if its period is shorter than this.
const LATENESS: f64 = 250e3;

/// A period is measured over at least so many, and over about the latest so many.
const FEWEST_PERIODS: u64 = 4;
const MOST_PERIODS: u64 = 1024;

/// Samples that are missing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    /// When the first and the last of them were due.
    pub first: u64,
    pub last: u64,
    /// It is 0 where one stored stream follows another, and their times tell nothing.
    pub lost: u64,
}

impl Gap {
    /// The gap of `lost` samples after the one at `time`.
    pub fn after(time: u64, lost: u64, period: f64) -> Self {
        let due = |ticks: u64| time.saturating_add((ticks as f64 * period) as u64);
        Self {
            first: due(1),
            last: due(lost.max(1)),
            lost,
        }
    }

    /// The ticks after the sample at `time` that are due before `end`, if there are any.
    fn between(time: u64, end: u64, period: f64) -> Option<Self> {
        let ticks = (end.saturating_sub(time) as f64 / period).ceil() as u64;
        (ticks > 1).then(|| Self::after(time, ticks - 1, period))
    }

    /// The part before `end` of this gap, which follows the sample at `time`.
    pub fn until(self, time: u64, end: u64) -> Option<Self> {
        let period = (self.last - time) as f64 / self.lost as f64;
        match self.last < end {
            true => Some(self).filter(|gap| gap.lost > 0),
            false => Self::between(time, end, period),
        }
    }
}

#[derive(Default)]
pub struct Timeline {
    /// The samples a second, if the device says.
    pub rate: Option<u32>,
    latest: Option<Stamp>,
    /// Of the latest sample, since the first.
    time: u64,
    /// So many recent periods have taken so long.
    periods: u64,
    span: u64,
    /// One that no sample has followed yet.
    sleep: Option<Sleep>,
}

impl Timeline {
    pub fn new(rate: Option<u32>) -> Self {
        Self {
            rate,
            ..Self::default()
        }
    }

    pub fn note(&mut self, sleep: Sleep) {
        self.sleep = Some(self.sleep.map_or(sleep, |earlier| earlier.and(sleep)));
    }

    /// Whether this record comes too late for its number. Only the record after it can then tell
    /// whether samples are missing, or the rate has fallen.
    pub fn is_late(&self, stamp: Stamp) -> bool {
        let (Some(latest), Some(period)) = (self.latest, self.period()) else {
            return false;
        };
        let (elapsed, ticks) = stamp.since(latest);
        ticks.is_some_and(|ticks| elapsed as f64 > longest(ticks, period))
    }

    /// Returns the time of a record, which never falls, and what is missing before it.
    pub fn place(&mut self, stamp: Stamp, following: Option<Stamp>) -> (u64, Option<Gap>) {
        let Some(latest) = self.latest.replace(stamp) else {
            return (0, None);
        };
        let (mut elapsed, counted) = stamp.since(latest);
        let mut ticks = counted.unwrap_or(1);
        let slept = self.take_sleep(stamp, elapsed);
        elapsed = elapsed.saturating_add(slept);

        if let Some(mut period) = self.period() {
            if let Some((next, Some(1))) = following.map(|next| next.since(stamp)) {
                period = period.max(next as f64);
            }
            if counted.is_none() && elapsed == 0 {
                elapsed = period as u64;
            } else if counted.is_none() || slept > 0 || elapsed as f64 > longest(ticks, period) {
                ticks = ticks.max((elapsed as f64 / period).round() as u64);
            } else if following.is_some() {
                // The rate has fallen.
                (self.periods, self.span) = (0, 0);
            }
        }

        let before = self.time;
        self.time = before.saturating_add(elapsed);
        if counted.is_some() && ticks == 1 {
            self.measure(elapsed);
            return (self.time, None);
        }
        // The sample after a gap is often late, which must not move the ticks before it.
        let period = (elapsed as f64 / ticks.max(2) as f64).min(self.period().unwrap_or(f64::MAX));
        (self.time, Some(Gap::after(before, ticks - 1, period)))
    }

    /// The time that a reading of the device's clock stands for.
    pub fn time_at(&self, timestamp: u64) -> u64 {
        let latest = self.latest.map_or(timestamp, |latest| latest.timestamp);
        let slept = self.sleep.map_or(0, |sleep| sleep.length);
        self.time
            .saturating_add(timestamp.saturating_sub(latest) + slept)
    }

    /// What is missing if no other sample comes before `end`.
    pub fn gap_until(&self, end: u64) -> Option<Gap> {
        Gap::between(self.time, end, self.period()?)
    }

    fn period(&self) -> Option<f64> {
        match self.rate {
            Some(rate) => Some(1e9 / f64::from(rate)),
            None => (self.periods >= FEWEST_PERIODS && self.span > 0)
                .then(|| self.span as f64 / self.periods as f64),
        }
    }

    fn measure(&mut self, elapsed: u64) {
        if self.periods == MOST_PERIODS {
            (self.periods, self.span) = (self.periods / 2, self.span / 2);
        }
        self.periods += 1;
        self.span = self.span.saturating_add(elapsed);
    }

    /// How long the system slept just before this record. Of those that may have followed the sleep,
    /// that is the first one that is out of step.
    fn take_sleep(&mut self, stamp: Stamp, elapsed: u64) -> u64 {
        let Some(sleep) = self.sleep.filter(|sleep| stamp.timestamp > sleep.after) else {
            return 0;
        };
        let in_step = |period: f64| (elapsed as f64 - period).abs() < period / 8.0 + LATENESS;
        if stamp.timestamp < sleep.before && self.period().is_some_and(in_step) {
            return 0;
        }
        self.sleep = None;
        sleep.length
    }
}

/// The most that so many ticks can take, with a late sample and a chip whose clock is slow.
fn longest(ticks: u64, period: f64) -> f64 {
    1.25 * (ticks as f64 + 1.0) * period + LATENESS
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: u64 = 1_000_000;

    /// Returns the time in ms, and the number lost.
    fn place(timeline: &mut Timeline, milliseconds: u64, sequence: u64) -> (u64, u64) {
        let stamp = Stamp {
            timestamp: (500 + milliseconds) * MS,
            sequence,
        };
        let (time, gap) = timeline.place(stamp, None);
        (time / MS, gap.map_or(0, |gap| gap.lost))
    }

    #[test]
    fn a_late_sample_is_no_gap_and_the_drivers_count_stands() {
        let mut timeline = Timeline::new(Some(100));
        for (time, sequence, lost) in [
            (0, 0, 0),
            (19, 1, 0),
            (20, 2, 0),
            (49, 4, 1),
            (1100, 104, 99),
        ] {
            assert_eq!(place(&mut timeline, time, sequence), (time, lost));
        }
    }

    #[test]
    fn a_sleep_goes_where_the_samples_paused() {
        let mut timeline = Timeline::new(Some(100));
        place(&mut timeline, 0, 0);
        timeline.note(Sleep {
            after: 505 * MS,
            before: 600 * MS,
            length: 60_000 * MS,
        });
        assert_eq!(timeline.time_at(600 * MS), 60_100 * MS);
        assert_eq!(place(&mut timeline, 10, 1), (10, 0));
        assert_eq!(place(&mut timeline, 30, 2), (60_030, 6001));
        assert_eq!(place(&mut timeline, 40, 3), (60_040, 0));
        assert_eq!(timeline.time_at(600 * MS), 60_100 * MS);
    }

    #[test]
    fn the_last_gap_has_the_ticks_before_the_end() {
        let mut timeline = Timeline::new(Some(100));
        place(&mut timeline, 0, 0);
        assert_eq!(timeline.gap_until(10 * MS), None);
        let gap = timeline.gap_until(2000 * MS).unwrap();
        assert_eq!((gap.first, gap.last, gap.lost), (10 * MS, 1990 * MS, 199));
        assert_eq!(gap.until(0, 35 * MS), timeline.gap_until(35 * MS));
    }
}
