// SPDX-License-Identifier: GPL-2.0

//! The samples of a device or a stored stream, with their times and the gaps between them.

use crate::{
    progress::Progress,
    stop,
    stream::{
        clock::Clock,
        input::Arrival,
        rate,
        reader::{
            Reader,
            SILENCE, //
        },
        record::{
            Stamp,
            HEADER_SIZE, //
        },
        sink::{
            Selection,
            Sink,
            Tally,
            REFRESH, //
        },
        timeline::Timeline, //
    }, //
};
use anyhow::{
    anyhow,
    Result, //
};
use std::{
    mem,
    time::Instant, //
};

/// How many nanoseconds a device's last samples may take to come, as they do from a FIFO.
const LATENCY: u64 = 500_000_000;

pub struct Records {
    reader: Reader,
    timeline: Timeline,
    /// Whether the device's rate cannot change.
    holds_rate: bool,
    clock: Clock,
}

impl Records {
    pub fn new(reader: Reader, rate: Option<u32>, holds_rate: bool) -> Self {
        Self {
            reader,
            timeline: Timeline::new(rate),
            holds_rate,
            clock: Clock::read(),
        }
    }

    /// Gives `sink` the samples and the gaps, until the end, a limit or a signal.
    pub fn run(
        &mut self,
        selection: &mut Selection,
        sink: &mut dyn Sink,
        progress: &Progress,
    ) -> Result<()> {
        let (mut refreshed, mut heard) = (Instant::now(), Instant::now());
        let is_device = self.reader.input.device.is_some();
        self.reader.input.pause();
        let outcome = loop {
            let Tally { samples, lost, .. } = selection.tally;
            if !self.pass_on(selection, sink, true)? {
                return Ok(());
            }
            let now = Instant::now();
            if selection.tally.samples > samples {
                heard = now;
                if selection.tally.fault.take().is_some() {
                    let (name, lost) = (&self.reader.input.name, selection.tally.lost - lost);
                    progress.warn(&format!("{name} gives samples again, after {lost} lost"));
                }
            }
            if now - refreshed >= REFRESH {
                sink.refresh(&selection.tally)?;
                progress.update(selection.tally.samples, selection.tally.lost);
                refreshed = now;
            }

            // Taken before the read, so that all that was queued by this time is read.
            let (is_stopping, time) = (stop::requested(), self.time());
            if is_stopping && is_device {
                selection.end = selection.end.min(time);
            }
            let arrival = self.reader.input.receive();
            self.read_clock();
            let is_idle = !matches!(arrival, Ok(Arrival::Bytes));
            match arrival {
                Err(error) => break Err(error),
                Ok(Arrival::End) => break Ok(()),
                Ok(Arrival::Fault(fault)) => {
                    mention_fault(
                        &mut selection.tally,
                        || self.reader.input.explain(fault).to_string(),
                        progress,
                    );
                }
                Ok(Arrival::Nothing) if is_device && now - heard > SILENCE => {
                    mention_fault(&mut selection.tally, || self.reader.silence(), progress);
                }
                Ok(Arrival::Nothing | Arrival::Bytes) => {}
            }
            if is_stopping && self.reader.input.metadata.is_file() {
                break Err(anyhow!(
                    "stopped before the end of {}",
                    self.reader.input.name
                ));
            }
            if is_stopping && !is_device
                || is_device && is_idle && self.is_over(time, selection.end)
            {
                break Ok(());
            }
        };

        if !self.pass_on(selection, sink, false)? {
            return Ok(());
        }
        if is_device {
            self.follow_rate();
            let gap = self.timeline.gap_until(selection.end.min(self.time()));
            selection.end_in(gap, sink)?;
        } else if outcome.is_ok() && !stop::requested() {
            self.reader.truncation().inspect(|text| progress.warn(text));
        }
        outcome
    }

    /// Passes on the records that have been read, and returns whether more are wanted. If `more` may
    /// come, a late record waits for the next.
    fn pass_on(
        &mut self,
        selection: &mut Selection,
        sink: &mut dyn Sink,
        more: bool,
    ) -> Result<bool> {
        while let Some(shape) = self.reader.peek()? {
            let stamp = self.reader.record(shape).0.stamp();
            if self.timeline.is_late(stamp) {
                self.follow_rate();
            }
            let (record, rest) = self.reader.record(shape);
            let following = match self.timeline.is_late(stamp) {
                true if more && rest.len() < HEADER_SIZE => break,
                true => Stamp::of(rest),
                false => None,
            };
            let time = self.timeline.place(stamp, following);
            if !selection.pass(sink, time, |place| record.value(place))? {
                return Ok(false);
            }
            self.reader.input.skip(shape.size);
        }
        Ok(true)
    }

    /// For a device: how long ago its first sample was, at the last reading of the clock.
    fn time(&self) -> u64 {
        self.timeline.time_at(self.clock.timestamp)
    }

    fn read_clock(&mut self) {
        let earlier = mem::replace(&mut self.clock, Clock::read());
        let sleep = self.clock.sleep_since(&earlier);
        if let Some(sleep) = sleep.filter(|_| self.reader.input.device.is_some()) {
            self.timeline.note(sleep);
        }
    }

    /// Whether a device that has nothing queued at `time` will give no more before `end`.
    fn is_over(&mut self, time: u64, end: u64) -> bool {
        let Some(overtime) = time.checked_sub(end) else {
            return false;
        };
        self.follow_rate();
        overtime > LATENCY || self.timeline.gap_until(end).is_none()
    }

    /// Learns of a change of the device's rate.
    fn follow_rate(&mut self) {
        let device = self
            .reader
            .input
            .device
            .as_ref()
            .filter(|_| !self.holds_rate);
        // The device may be gone.
        if let Some(Ok(rate)) = device.map(rate::current) {
            self.timeline.rate = rate;
        }
    }
}

fn mention_fault(tally: &mut Tally, word: impl FnOnce() -> String, progress: &Progress) {
    if tally.fault.is_none() {
        progress.warn(tally.fault.insert(word()));
    }
}
