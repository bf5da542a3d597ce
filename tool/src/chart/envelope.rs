// SPDX-License-Identifier: GPL-2.0

//! Any number of samples in a fixed amount of memory.
//!
//! Time is cut into buckets that are narrower than a pixel. Each keeps a field's first, lowest,
//! highest and last value, and a line through those looks like one through all the samples.

use crate::stream::{
    sink::{
        Sample,
        Sink, //
    },
    timeline::Gap, //
};
use anyhow::Result;
use std::{
    collections::VecDeque,
    mem,
    ops::Range,
    time::Duration, //
};

/// Seconds, and a value.
pub type Point = (f64, f64);

/// The most buckets of a whole stream, which has at least half as many if it has the samples.
const BUCKETS: u64 = 2048;

/// The buckets of a window.
const WINDOW_BUCKETS: u64 = 512;

pub struct Envelope {
    buckets: VecDeque<Bucket>,
    /// Of a bucket, in nanoseconds.
    width: u64,
    /// If set, samples that are older than so many nanoseconds are forgotten.
    window: Option<u64>,
    /// The end of the gap after the last sample, if there is one.
    gap_end: Option<u64>,
}

struct Bucket {
    /// The times of its first sample and its last.
    start: u64,
    end: u64,
    /// Whether samples are missing between the bucket before and this one.
    follows_gap: bool,
    /// Whether any are missing between its own samples.
    has_gap: bool,
    fields: Vec<Extremes>,
}

/// The first, lowest, highest and last sample of a field: a time and a bare number for each.
#[derive(Clone, Copy)]
struct Extremes([(u64, f64); 4]);

impl Extremes {
    fn append(&mut self, Self([_, low, high, last]): Self) {
        let [_, own_low, own_high, own_last] = &mut self.0;
        if low.1 < own_low.1 {
            *own_low = low;
        }
        if high.1 > own_high.1 {
            *own_high = high;
        }
        *own_last = last;
    }
}

impl Bucket {
    fn append(&mut self, end: u64, has_gap: bool, fields: impl Iterator<Item = Extremes>) {
        self.end = end;
        self.has_gap |= has_gap;
        self.fields
            .iter_mut()
            .zip(fields)
            .for_each(|(own, later)| own.append(later));
    }
}

impl Envelope {
    /// Keeps all samples, or only those of the latest `window`.
    pub fn new(window: Option<Duration>) -> Self {
        let window = window.map(|window| window.as_nanos().try_into().unwrap_or(u64::MAX));
        Self {
            buckets: VecDeque::new(),
            width: window.map_or(1, |window| window.div_ceil(WINDOW_BUCKETS)),
            window,
            gap_end: None,
        }
    }

    /// The seconds that a plot spans.
    pub fn time(&self) -> Range<f64> {
        let last = self.buckets.back().map_or(0, |bucket| bucket.end);
        let end = self.gap_end.unwrap_or(last);
        match self.window {
            Some(window) => seconds(end.saturating_sub(window))..seconds(end.max(window)),
            None if end == 0 => 0.0..1.0,
            None => 0.0..seconds(end),
        }
    }

    /// The unbroken lines of one field, whose bare numbers `value` converts.
    pub fn lines(&self, field: usize, value: impl Fn(f64) -> f64) -> Vec<Vec<Point>> {
        let (mut lines, mut line) = (Vec::new(), Vec::new());
        for bucket in &self.buckets {
            if bucket.follows_gap || bucket.has_gap {
                lines.push(mem::take(&mut line));
            }
            let mut samples = bucket.fields[field].0.to_vec();
            samples.sort_by_key(|&(time, _)| time);
            samples.dedup();
            let points = samples
                .into_iter()
                .map(|(time, bare)| (seconds(time), value(bare)));
            match bucket.has_gap {
                // Any two of them may have the gap between them.
                true => lines.extend(points.map(|point| vec![point])),
                false => line.extend(points),
            }
        }
        lines.push(line);
        lines.retain(|line| !line.is_empty());
        lines
    }

    /// The seconds for which samples are missing.
    pub fn gaps(&self) -> Vec<Range<f64>> {
        let (mut gaps, mut previous) = (Vec::new(), self.time().start);
        for bucket in &self.buckets {
            let (start, end) = (seconds(bucket.start), seconds(bucket.end));
            gaps.extend(bucket.follows_gap.then_some(previous..start));
            gaps.extend(bucket.has_gap.then_some(start..end));
            previous = end;
        }
        gaps.extend(self.gap_end.map(|end| previous..seconds(end)));
        gaps
    }

    /// Makes the buckets reach to `time`.
    fn reach(&mut self, time: u64) {
        match self.window {
            Some(window) => {
                while self
                    .buckets
                    .front()
                    .is_some_and(|first| time - first.start > window)
                {
                    self.buckets.pop_front();
                }
            }
            None => {
                while time / self.width >= BUCKETS {
                    self.widen();
                }
            }
        }
    }

    /// Doubles the width of the buckets.
    fn widen(&mut self) {
        self.width *= 2;
        for bucket in mem::take(&mut self.buckets) {
            match self.bucket_at(bucket.start) {
                Some(last) => last.append(
                    bucket.end,
                    bucket.follows_gap || bucket.has_gap,
                    bucket.fields.into_iter(),
                ),
                None => self.buckets.push_back(bucket),
            }
        }
    }

    /// The last bucket, if `time` belongs in it.
    fn bucket_at(&mut self, time: u64) -> Option<&mut Bucket> {
        let width = self.width;
        self.buckets
            .back_mut()
            .filter(|last| last.start / width == time / width)
    }
}

impl Sink for Envelope {
    fn take(&mut self, sample: &Sample) -> Result<()> {
        let (time, gap) = (sample.time, sample.gap.is_some());
        self.reach(time);
        let fields = sample
            .values
            .iter()
            .map(|&bare| Extremes([(time, bare); 4]));
        match self.bucket_at(time) {
            Some(last) => last.append(time, gap, fields),
            None => self.buckets.push_back(Bucket {
                start: time,
                end: time,
                follows_gap: gap,
                has_gap: false,
                fields: fields.collect(),
            }),
        }
        Ok(())
    }

    fn end_in(&mut self, gap: Gap) -> Result<()> {
        // A window keeps the last sample in view.
        let kept = self.buckets.back().zip(self.window);
        let end = kept.map_or(gap.last, |(last, window)| {
            gap.last.min(last.start.saturating_add(window))
        });
        self.reach(end);
        self.gap_end = Some(end);
        Ok(())
    }
}

fn seconds(nanoseconds: u64) -> f64 {
    nanoseconds as f64 / 1e9
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 100 s at 1 kHz, with a spike each way, and a step where one sample is lost.
    fn envelope(window: Option<Duration>) -> Envelope {
        let mut envelope = Envelope::new(window);
        for n in (0..100_000).filter(|&n| n != 70_000) {
            let value = match n {
                12_345 => 900,
                54_321 => -900,
                70_000.. => 10,
                _ => 0,
            };
            let (time, values) = (n * 1_000_000, vec![f64::from(value)]);
            let gap = (n == 70_001).then_some(Gap {
                first: time,
                last: time,
                lost: 1,
            });
            envelope.take(&Sample { time, gap, values }).unwrap();
        }
        envelope
    }

    #[test]
    fn spikes_survive_and_no_line_crosses_a_gap() {
        let envelope = envelope(None);
        assert!(envelope.buckets.len() <= BUCKETS as usize);
        let lines = envelope.lines(0, |bare| bare);
        assert!(lines[0].contains(&(12.345, 900.0)) && lines[0].contains(&(54.321, -900.0)));
        assert!(lines
            .iter()
            .all(|line| line[0].0 > 70.0 || line[line.len() - 1].0 < 70.0));
        let gaps = envelope.gaps();
        assert!(gaps.len() == 1 && gaps[0].contains(&70.0), "{gaps:?}");
    }

    #[test]
    fn a_window_forgets_what_is_older() {
        let envelope = envelope(Some(Duration::from_secs(5)));
        assert_eq!(envelope.time(), 94.999..99.999);
        let lines = envelope.lines(0, |bare| bare);
        assert!(lines.len() == 1 && (94.999..95.02).contains(&lines[0][0].0));
        assert!(envelope.gaps().is_empty());
    }
}
