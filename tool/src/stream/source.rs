// SPDX-License-Identifier: GPL-2.0

//! The samples that a user has asked for, with their times and the gaps between them.

use super::{
    args::{
        choose_fields,
        Args, //
    },
    clock::Clock,
    field::Field,
    input::{
        Arrival,
        Input, //
    },
    rate,
    record::{
        Stamp,
        HEADER_SIZE, //
    },
    timeline::{
        Gap,
        Timeline, //
    }, //
};
use crate::{
    device::Spi,
    progress::{
        count,
        Progress, //
    },
    stop, //
};
use anyhow::{
    anyhow,
    bail,
    ensure,
    Result, //
};
use std::{
    fmt,
    fs::Metadata,
    mem,
    time::{
        Duration,
        Instant, //
    }, //
};

/// How often a [`Sink`] is refreshed.
const REFRESH: Duration = Duration::from_millis(100);

/// How long a device may give no sample before that is mentioned.
const SILENCE: Duration = Duration::from_secs(5);

/// How many nanoseconds a device's last samples may take to come, as they do from a FIFO.
const LATENCY: u64 = 500_000_000;

#[derive(Default)]
pub struct Sample {
    /// Nanoseconds since the first sample. It never falls.
    pub time: u64,
    /// What is missing between the sample before and this one.
    pub gap: Option<Gap>,
    /// The bare number of each field.
    pub values: Vec<i64>,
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
pub trait Sink {
    fn take(&mut self, sample: &Sample) -> Result<()>;

    /// Takes the gap that a run ends in, if it does.
    fn end_in(&mut self, gap: Gap) -> Result<()>;

    /// Is called a few times a second, whether or not samples come.
    fn refresh(&mut self, _: &Tally) -> Result<()> {
        Ok(())
    }

    /// What the user must be told at the end, beyond the tally.
    fn remark(&self) -> Option<String> {
        None
    }
}

/// An open stream whose first sample has come.
pub struct Source {
    pub fields: Vec<Field>,
    timeline: Timeline,
    /// Whether the device's rate cannot change.
    holds_rate: bool,
    clock: Clock,
    tally: Tally,
    input: Input,
    /// Where each of `fields` is in a record.
    places: Vec<usize>,
    max_samples: u64,
    /// Only the ticks before this time are wanted.
    end: u64,
    expected: Option<u64>,
    sample: Sample,
}

impl Source {
    /// From here on, signals only ask for a stop. A device holds its rate if the user has given one,
    /// or if it must be `steady`.
    pub fn open(args: &Args, steady: bool) -> Result<Self> {
        let device = Input::device_of(&args.source)?;
        ensure!(
            device.is_none() || args.like.is_none(),
            "--like is for a stored stream"
        );
        let like = args.like.as_deref().map(Spi::find).transpose()?;

        let mut input = match device {
            Some(spi) => stop::catch_signals().and_then(|()| Input::from_device(spi))?,
            // Opening a named pipe waits for a writer, and Ctrl-C must be able to end that.
            None => Input::from_file(&args.source)
                .and_then(|input| stop::catch_signals().map(|()| input))?,
        };
        // No range can change once the node is open.
        let described = input.device.as_ref().or(like.as_ref());
        let described = described.map(Field::all_of).transpose()?;
        let held = args.rate.or(steady.then_some(rate::OWN_PACE));
        let rate = match (&input.device, held) {
            (Some(spi), Some(wanted)) => rate::hold(spi, &input.file, wanted)?,
            (Some(spi), None) => rate::current(spi)?,
            (None, _) => None,
        };
        let (values, record_size) = wait_for_first_record(&mut input)?;
        let (places, fields) = choose_fields(args, described, values)?;

        let stored = input
            .metadata
            .is_file()
            .then(|| input.metadata.len() / record_size as u64);
        let timed = args
            .duration
            .zip(rate)
            .map(|(time, rate)| (time.as_secs_f64() * f64::from(rate)) as u64);
        let limit = args
            .duration
            .and_then(|time| time.as_nanos().try_into().ok());
        // The tick that is due at the limit is left out, even if the first sample was a little late.
        let margin = rate.map_or(0, |rate| 250_000_000 / u64::from(rate.max(100)));
        Ok(Self {
            timeline: Timeline::new(rate),
            holds_rate: held.is_some(),
            clock: Clock::read(),
            tally: Tally::default(),
            input,
            max_samples: args.samples.unwrap_or(u64::MAX),
            end: limit.map_or(u64::MAX, |limit: u64| limit.saturating_sub(margin).max(1)),
            expected: [args.samples, stored, timed].into_iter().flatten().min(),
            sample: Sample {
                values: vec![0; fields.len()],
                ..Sample::default()
            },
            fields,
            places,
        })
    }

    /// The device with its layout, or the file.
    pub fn title(&self) -> String {
        match self.input.device.as_ref().and_then(Spi::layout) {
            Some(layout) => format!("{layout} at {}", self.input.name),
            None => self.input.name.clone(),
        }
    }

    /// The samples a second, if a device says.
    pub fn rate(&self) -> Option<u32> {
        self.timeline.rate
    }

    /// That of the file that the samples come from.
    pub fn metadata(&self) -> &Metadata {
        &self.input.metadata
    }

    pub fn progress(&self) -> Progress {
        Progress::new(self.expected)
    }

    /// Gives `sink` the samples and the gaps, until the end, a limit or a signal.
    pub fn run(&mut self, sink: &mut dyn Sink, progress: Progress) -> Result<()> {
        let (mut refreshed, mut heard) = (Instant::now(), Instant::now());
        let is_device = self.input.device.is_some();
        let outcome = loop {
            let Tally { samples, lost, .. } = self.tally;
            if !self.pass_on(sink, true)? {
                return Ok(());
            }
            let now = Instant::now();
            if self.tally.samples > samples {
                heard = now;
                self.mention_recovery(self.tally.lost - lost, &progress);
            }
            if now - refreshed >= REFRESH {
                sink.refresh(&self.tally)?;
                progress.update(self.tally.samples, self.tally.lost);
                refreshed = now;
            }

            // Taken before the read, so that all that was queued by this time is read.
            let (is_stopping, time) = (stop::requested(), self.time());
            if is_stopping && is_device {
                self.end = self.end.min(time);
            }
            let arrival = self.input.read(REFRESH);
            self.read_clock();
            let is_idle = !matches!(arrival, Ok(Arrival::Bytes));
            match arrival {
                Err(error) => break Err(error),
                Ok(Arrival::End) => break Ok(()),
                Ok(Arrival::Fault(fault)) => {
                    self.mention_fault(|input| input.explain(fault).to_string(), &progress);
                }
                Ok(Arrival::Nothing) if is_device && now - heard > SILENCE => {
                    self.mention_fault(|input| silence(&input.name), &progress);
                }
                Ok(Arrival::Nothing | Arrival::Bytes) => {}
            }
            if is_stopping && self.metadata().is_file() {
                break Err(anyhow!("stopped before the end of {}", self.input.name));
            }
            if is_stopping && !is_device || is_device && is_idle && self.is_over(time) {
                break Ok(());
            }
        };

        if !self.pass_on(sink, false)? {
            return Ok(());
        }
        if is_device {
            self.follow_rate();
            let gap = self.timeline.gap_until(self.end.min(self.time()));
            self.end_in(gap, sink)?;
        } else if outcome.is_ok() && !stop::requested() {
            self.mention_left_over(&progress);
        }
        outcome
    }

    /// Stops sampling, once `sink` has all: a device whose bus is held takes long to stop.
    pub fn close(self, sink: &mut dyn Sink) -> (Tally, Result<()>) {
        let refreshed = sink.refresh(&self.tally);
        (self.tally, refreshed)
    }

    /// Passes on the records that have been read, and returns whether more are wanted. If `more` may
    /// come, a late record waits for the next.
    fn pass_on(&mut self, sink: &mut dyn Sink, more: bool) -> Result<bool> {
        while let Some(shape) = self.input.peek()? {
            let stamp = self.input.record(shape).0.stamp();
            if self.timeline.is_late(stamp) {
                self.follow_rate();
            }
            let (record, rest) = self.input.record(shape);
            let following = match self.timeline.is_late(stamp) {
                true if more && rest.len() < HEADER_SIZE => break,
                true => Stamp::of(rest),
                false => None,
            };

            let (sample, before) = (&mut self.sample, self.tally.time);
            (sample.time, sample.gap) = self.timeline.place(stamp, following);
            if sample.time >= self.end {
                let gap = sample.gap.and_then(|gap| gap.until(before, self.end));
                return self.end_in(gap, sink).map(|()| false);
            }
            for (value, &place) in sample.values.iter_mut().zip(&self.places) {
                *value = record.value(place);
            }
            self.input.advance(shape);
            sink.take(sample)?;

            if let Some(gap) = sample.gap {
                self.tally.add(gap);
            }
            self.tally.samples += 1;
            self.tally.time = sample.time;
            if self.tally.samples == self.max_samples {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn end_in(&mut self, gap: Option<Gap>, sink: &mut dyn Sink) -> Result<()> {
        gap.map_or(Ok(()), |gap| sink.end_in(gap).map(|()| self.tally.add(gap)))
    }

    /// For a device: how long ago its first sample was, at the last reading of the clock.
    fn time(&self) -> u64 {
        self.timeline.time_at(self.clock.timestamp)
    }

    fn read_clock(&mut self) {
        let earlier = mem::replace(&mut self.clock, Clock::read());
        let sleep = self.clock.sleep_since(&earlier);
        if let Some(sleep) = sleep.filter(|_| self.input.device.is_some()) {
            self.timeline.note(sleep);
        }
    }

    /// Whether a device that has nothing queued at `time` will give no more of what is wanted.
    fn is_over(&mut self, time: u64) -> bool {
        let Some(overtime) = time.checked_sub(self.end) else {
            return false;
        };
        self.follow_rate();
        overtime > LATENCY || self.timeline.gap_until(self.end).is_none()
    }

    /// Learns of a change of the device's rate.
    fn follow_rate(&mut self) {
        let device = self.input.device.as_ref().filter(|_| !self.holds_rate);
        // The device may be gone.
        if let Some(Ok(rate)) = device.map(rate::current) {
            self.timeline.rate = rate;
        }
    }

    fn mention_fault(&mut self, word: impl FnOnce(&Input) -> String, progress: &Progress) {
        if self.tally.fault.is_none() {
            progress.warn(self.tally.fault.insert(word(&self.input)));
        }
    }

    fn mention_recovery(&mut self, lost: u64, progress: &Progress) {
        if self.tally.fault.take().is_some() {
            let name = &self.input.name;
            progress.warn(&format!("{name} gives samples again, after {lost} lost"));
        }
    }

    fn mention_left_over(&self, progress: &Progress) {
        let (name, len) = (&self.input.name, self.input.left_over() as u64);
        if len > 0 {
            let part = count(len, "byte");
            progress.warn(&format!(
                "{name} is truncated: its last record has only {part}, and is left out"
            ));
        }
    }
}

fn silence(name: &str) -> String {
    format!(
        "{name} has given no sample for {SILENCE:?}: check its interrupt's wire, and that no program holds the bus"
    )
}

/// Returns the number of values in a record, and its size.
fn wait_for_first_record(input: &mut Input) -> Result<(usize, usize)> {
    let started = Instant::now();
    loop {
        if let Some(shape) = input.peek()? {
            return Ok((shape.count, shape.size));
        }
        ensure!(
            !stop::requested(),
            "stopped before {} gave a sample",
            input.name
        );
        match input.read(REFRESH)? {
            Arrival::Fault(fault) => return Err(input.explain(fault)),
            Arrival::End if input.left_over() == 0 => bail!("{} is empty", input.name),
            Arrival::End => bail!("{} is truncated within its first record", input.name),
            Arrival::Nothing if input.device.is_some() && started.elapsed() > SILENCE => {
                bail!(silence(&input.name))
            }
            Arrival::Nothing | Arrival::Bytes => {}
        }
    }
}
