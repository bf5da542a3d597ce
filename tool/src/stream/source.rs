// SPDX-License-Identifier: GPL-2.0

//! The samples that a user has asked for, with their times and the gaps between them.

use super::{
    field::{
        place_of,
        Field, //
    },
    input::{
        Arrival,
        Input, //
    },
    rate, //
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
    bail,
    ensure,
    Result, //
};
use clap::value_parser;
use std::{
    fmt,
    fs::Metadata,
    time::{
        Duration,
        Instant, //
    }, //
};

/// How often a [`Sink`] is refreshed.
const REFRESH: Duration = Duration::from_millis(100);

/// How long a device may give no sample before that is mentioned.
const SILENCE: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
#[group(id = "stream")]
pub struct Args {
    /// A device such as spi0.1, a stored stream, or - for one on standard input
    pub source: String,
    /// Samples a second [default: the device's]
    #[arg(short, long, value_name = "HZ", value_parser = value_parser!(u32).range(1..))]
    pub rate: Option<u32>,
    /// Stop after this many samples
    #[arg(short = 'n', long, value_name = "COUNT", value_parser = value_parser!(u64).range(1..))]
    pub samples: Option<u64>,
    /// Stop after this time, such as 10, 500ms, 5min or 2h
    #[arg(short, long, value_name = "TIME", value_parser = parse_time)]
    pub duration: Option<Duration>,
    /// Only these fields, in this order
    #[arg(short, long, value_name = "NAME,...", value_delimiter = ',')]
    fields: Vec<String>,
    /// The chip's bare numbers, and no units
    #[arg(long)]
    pub raw: bool,
    /// Give a stored stream the names and units that this device has now
    #[arg(long, value_name = "DEVICE")]
    like: Option<String>,
    /// Give all fields these names
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    names: Vec<String>,
}

impl Args {
    /// Whether the samples are still being taken, and so have no end of their own.
    pub fn is_device(&self) -> Result<bool> {
        Ok(Input::device_of(&self.source)?.is_some())
    }
}

/// Reads a time in seconds, or in the unit that follows the number.
pub fn parse_time(text: &str) -> Result<Duration, &'static str> {
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let seconds = match unit {
        "ms" => 0.001,
        "" | "s" => 1.0,
        "m" | "min" => 60.0,
        "h" => 3600.0,
        "d" => 86_400.0,
        _ => return Err("the unit must be ms, s, min, h or d"),
    };
    let number = number.trim().parse::<f64>().ok();
    let time = number.and_then(|number| Duration::try_from_secs_f64(number * seconds).ok());
    time.filter(|time| !time.is_zero())
        .ok_or("it must be a number above 0")
}

#[derive(Default)]
pub struct Sample {
    /// Nanoseconds since the first sample. It never falls.
    pub time: u64,
    /// What is missing between the sample before and this one.
    pub gap: Option<Gap>,
    /// The bare number of each field.
    pub values: Vec<i64>,
}

#[derive(Clone, Copy)]
pub struct Gap {
    /// When the first missing sample was due.
    pub time: u64,
    /// How many are missing. It is 0 where one stored stream follows another.
    pub lost: u64,
}

/// How a run has gone so far.
#[derive(Default)]
pub struct Tally {
    pub samples: u64,
    pub lost: u64,
    pub gaps: u64,
    /// The latest sample's.
    time: u64,
    /// Why no samples are coming just now.
    pub fault: Option<String>,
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

    /// Is called a few times a second, whether or not samples come.
    fn refresh(&mut self, _: &Tally) -> Result<()> {
        Ok(())
    }
}

/// An open stream whose first sample has come.
pub struct Source {
    pub fields: Vec<Field>,
    /// The samples a second, if the device or the user has said.
    pub rate: Option<u32>,
    tally: Tally,
    input: Input,
    /// Where each of `fields` is in a record.
    places: Vec<usize>,
    max_samples: u64,
    max_time: u64,
    expected: Option<u64>,
    sample: Sample,
    /// The timestamp and the sequence number of the latest record.
    previous: Option<(u64, u64)>,
}

impl Source {
    /// From here on, signals only ask for a stop.
    pub fn open(args: &Args) -> Result<Self> {
        let device = Input::device_of(&args.source)?;
        ensure!(
            device.is_none() || args.like.is_none(),
            "--like is for a stored stream"
        );
        let like = args.like.as_deref().map(Spi::find).transpose()?;
        let described = device
            .as_ref()
            .or(like.as_ref())
            .map(Field::all_of)
            .transpose()?;

        let mut input = match device {
            Some(spi) => stop::catch_signals().and_then(|()| Input::from_device(spi, args.rate))?,
            // Opening a named pipe waits for a writer, and Ctrl-C must be able to end that.
            None => Input::from_file(&args.source)
                .and_then(|input| stop::catch_signals().map(|()| input))?,
        };
        let rate = match &input.device {
            Some(spi) => rate::current(spi)?,
            None => args.rate,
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
        Ok(Self {
            rate,
            tally: Tally::default(),
            input,
            max_samples: args.samples.unwrap_or(u64::MAX),
            max_time: args
                .duration
                .and_then(|time| time.as_nanos().try_into().ok())
                .unwrap_or(u64::MAX),
            expected: [args.samples, stored, timed].into_iter().flatten().min(),
            sample: Sample {
                values: vec![0; fields.len()],
                ..Sample::default()
            },
            fields,
            places,
            previous: None,
        })
    }

    /// The device with its layout, or the file.
    pub fn title(&self) -> String {
        match self.input.device.as_ref().and_then(Spi::layout) {
            Some(layout) => format!("{layout} at {}", self.input.name),
            None => self.input.name.clone(),
        }
    }

    /// That of the file that the samples come from.
    pub fn metadata(&self) -> &Metadata {
        &self.input.metadata
    }

    pub fn progress(&self) -> Progress {
        Progress::new(self.expected)
    }

    /// Gives `sink` the samples, until the end, a limit or a signal.
    pub fn run(&mut self, sink: &mut dyn Sink, progress: Progress) -> Result<()> {
        let started = Instant::now();
        let (mut refreshed, mut heard, mut stopping) = (started, started, false);
        while self.pass_on(sink)? {
            if stopping {
                ensure!(
                    !self.metadata().is_file(),
                    "stopped before the end of {}",
                    self.input.name
                );
                self.count_final_gap();
                break;
            }
            let now = Instant::now();
            if now - refreshed >= REFRESH {
                sink.refresh(&self.tally)?;
                progress.update(self.tally.samples, self.tally.lost);
                refreshed = now;
            }

            // After a signal, one more read takes what the driver has queued.
            stopping = stop::requested();
            match self
                .input
                .read(if stopping { Duration::ZERO } else { REFRESH })?
            {
                Arrival::Bytes => {
                    (heard, self.tally.fault) = (now, None);
                    continue;
                }
                Arrival::End => {
                    self.mention_left_over(&progress);
                    break;
                }
                Arrival::Fault(error) => self.mention_fault(error.to_string(), &progress),
                Arrival::Nothing if self.input.device.is_some() && now - heard > SILENCE => {
                    self.mention_fault(silence(&self.input.name), &progress);
                }
                Arrival::Nothing => {}
            }
            // No sample may ever come to say that the time is up.
            let overtime =
                (now - started).saturating_sub(REFRESH).as_nanos() > self.max_time.into();
            stopping |= overtime && self.input.device.is_some();
        }
        Ok(())
    }

    /// Stops sampling.
    pub fn close(self) -> Tally {
        self.tally
    }

    /// Passes on the records that have been read, and returns whether more are wanted.
    fn pass_on(&mut self, sink: &mut dyn Sink) -> Result<bool> {
        let (sample, tally) = (&mut self.sample, &mut self.tally);
        let is_device = self.input.device.is_some();
        while let Some(record) = self.input.take()? {
            let (timestamp, sequence) = (record.timestamp(), record.sequence());
            let before = sample.time;
            let lost = match self.previous.replace((timestamp, sequence)) {
                Some((last_timestamp, last_sequence)) => {
                    sample.time = before.saturating_add(timestamp.saturating_sub(last_timestamp));
                    match sequence.checked_sub(last_sequence) {
                        Some(1) => None,
                        // Records that were made for an output need not be numbered.
                        Some(0) if timestamp == 0 => None,
                        step => Some(step.unwrap_or(0).saturating_sub(1)),
                    }
                }
                None => {
                    // A stored stream may be a piece of a longer one.
                    if is_device && sequence > 0 {
                        (tally.lost, tally.gaps) = (sequence, 1);
                    }
                    None
                }
            };
            sample.gap = lost.map(|lost| Gap {
                time: before + (sample.time - before) / (lost + 1).max(2),
                lost,
            });
            if let Some(gap) = sample.gap.filter(|gap| gap.time < self.max_time) {
                tally.lost = tally.lost.saturating_add(gap.lost);
                tally.gaps += 1;
            }
            if sample.time >= self.max_time {
                return Ok(false);
            }

            for (value, &place) in sample.values.iter_mut().zip(&self.places) {
                *value = record.value(place);
            }
            sink.take(sample)?;
            tally.samples += 1;
            tally.time = sample.time;
            if tally.samples == self.max_samples {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Counts the samples that were lost after the last one that came.
    fn count_final_gap(&mut self) {
        let text = self
            .input
            .device
            .as_ref()
            .and_then(|spi| spi.read("samples_lost").ok());
        let lost = text.and_then(|text| text.parse().ok()).unwrap_or(0);
        if lost > self.tally.lost {
            self.tally.lost = lost;
            self.tally.gaps += 1;
        }
    }

    fn mention_fault(&mut self, message: String, progress: &Progress) {
        if self.tally.fault.is_none() {
            progress.warn(&message);
            self.tally.fault = Some(message);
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
        "{name} has given no sample for {SILENCE:?}: check its interrupt's wire, or give --rate"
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
            Arrival::Fault(error) => return Err(error),
            Arrival::End if input.left_over() == 0 => bail!("{} is empty", input.name),
            Arrival::End => bail!("{} is truncated within its first record", input.name),
            Arrival::Nothing if input.device.is_some() && started.elapsed() > SILENCE => {
                bail!(silence(&input.name))
            }
            Arrival::Nothing | Arrival::Bytes => {}
        }
    }
}

/// Returns the fields that are wanted, and their places in a record of so many `values`.
fn choose_fields(
    args: &Args,
    described: Option<Vec<Field>>,
    values: usize,
) -> Result<(Vec<usize>, Vec<Field>)> {
    let unknown = |place| {
        Field::named(
            format!("value{place}"),
            "a stored stream has none; --like DEVICE takes a device's",
        )
    };
    let mut all = described.unwrap_or_else(|| (0..values).map(unknown).collect());
    let mismatch = |given: usize, what: &str| {
        format!(
            "{} has {} in a sample, but {what} has {given}",
            args.source,
            count(values as u64, "value")
        )
    };
    ensure!(all.len() == values, mismatch(all.len(), "the device"));
    ensure!(
        [0, values].contains(&args.names.len()),
        mismatch(args.names.len(), "--names")
    );
    for (field, name) in all.iter_mut().zip(&args.names) {
        ensure!(
            !name.is_empty() && !name.contains(char::is_control),
            "--names: {name:?} is no name"
        );
        field.name.clone_from(name);
    }

    let names: Vec<_> = all.iter().map(|field| field.name.as_str()).collect();
    let places = match args.fields.is_empty() {
        true => (0..values).collect(),
        false => args
            .fields
            .iter()
            .map(|word| place_of(word, &names))
            .collect::<Result<Vec<_>>>()?,
    };
    let mut fields: Vec<_> = places.iter().map(|&place| all[place].clone()).collect();
    if args.raw {
        fields
            .iter_mut()
            .for_each(|field| field.unit = Err(String::new()));
    } else {
        mention_missing_units(&fields);
    }
    Ok((places, fields))
}

fn mention_missing_units(fields: &[Field]) {
    let mut reasons: Vec<_> = fields
        .iter()
        .filter_map(|field| field.unit.as_ref().err())
        .collect();
    reasons.sort();
    reasons.dedup();
    for reason in reasons {
        let affected = fields
            .iter()
            .filter(|field| field.unit.as_ref().err() == Some(reason));
        let names: Vec<_> = affected.map(|field| field.name.as_str()).collect();
        say!("oxwire: no unit for {}: {reason}", names.join(", "));
    }
}
