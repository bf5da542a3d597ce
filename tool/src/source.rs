// SPDX-License-Identifier: GPL-2.0

//! The samples that a user has asked for, from a device or from any file that `record` writes.

pub mod args;
mod records;
mod rows;
mod wav_fit;

use self::{
    args::{
        choose_fields,
        Args, //
    },
    records::Records,
    rows::Rows, //
};
use crate::{
    device::Spi,
    progress::Progress,
    stop,
    stream::{
        field::Field,
        input::Input,
        rate,
        reader::Reader,
        sink::{
            Selection,
            Sink,
            Tally, //
        }, //
    }, //
};
use anyhow::{
    ensure,
    Result, //
};

enum Feed {
    Records(Box<Records>),
    Rows(Box<Rows>),
}

/// A device or a file whose first sample has come.
pub struct Source {
    pub fields: Vec<Field>,
    /// The device with its layout, or the file.
    pub title: String,
    /// The samples a second, if a device says.
    pub rate: Option<u32>,
    feed: Feed,
    selection: Selection,
    expected: Option<u64>,
}

impl Source {
    /// From here on, signals only ask for a stop. A device holds its rate if the user has given one,
    /// or if the samples are `for_wav`.
    pub fn open(args: &Args, for_wav: bool) -> Result<Self> {
        let device = Input::device_of(&args.source)?;
        ensure!(
            device.is_none() || args.like.is_none(),
            "--like is for a stored stream"
        );
        let like = args.like.as_deref().map(Spi::find).transpose()?;

        stop::catch_signals()?;
        let mut input = match device {
            Some(spi) => Input::from_device(spi)?,
            None => Input::from_file(args.source.as_ref())?,
        };
        // No range can change once the node is open.
        let described = input.device.as_ref().or(like.as_ref());
        let described = described.map(Field::all_of).transpose()?;
        let held = args.rate.or(for_wav.then_some(rate::OWN_PACE));
        let rate = match (&input.device, held) {
            (Some(spi), Some(wanted)) => rate::hold(spi, &input.file, wanted)?,
            (Some(spi), None) => rate::current(spi)?,
            (None, _) => None,
        };
        let metadata = input.metadata.clone();
        let title = match input.device.as_ref().and_then(Spi::layout) {
            Some(layout) => format!("{layout} at {}", input.name),
            None => input.name.clone(),
        };

        let (feed, (places, fields), stored) = if input.is_stream()? {
            ensure!(
                args.rate.is_none() || for_wav || input.device.is_some(),
                "a stored stream has its own times: leave out --rate"
            );
            let mut reader = Reader::new(input);
            let shape = reader.first()?;
            let why = "a stored stream has none; --like DEVICE takes a device's";
            let own = (0..shape.count).map(|place| Field::named(format!("value{place}"), why));
            let chosen = choose_fields(args, own.collect(), described)?;
            let stored = metadata
                .is_file()
                .then(|| metadata.len() / shape.size as u64);
            let records = Records::new(reader, rate, held.is_some());
            (Feed::Records(records.into()), chosen, stored)
        } else {
            let (rows, fields) = Rows::open(input, args, described, for_wav)?;
            let (places, length) = ((0..fields.len()).collect(), rows.waveform.contents.length);
            (Feed::Rows(rows.into()), (places, fields), length)
        };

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
            selection: Selection {
                places,
                max_samples: args.samples.unwrap_or(u64::MAX),
                end: limit.map_or(u64::MAX, |limit: u64| limit.saturating_sub(margin).max(1)),
                tally: Tally::default(),
                sample: Default::default(),
            },
            expected: [args.samples, stored, timed].into_iter().flatten().min(),
            fields,
            title,
            rate,
            feed,
        })
    }

    /// Whether the times are those that a table or a WAV file states, and not measured ones.
    pub fn has_stated_times(&self) -> bool {
        matches!(self.feed, Feed::Rows(_))
    }

    /// For WAV: a rate that puts each sample at its time, unless they are to be taken for steady.
    pub fn exact_rate(&self) -> Option<u32> {
        match &self.feed {
            Feed::Rows(rows) => rows.fit.rate,
            Feed::Records(_) => None,
        }
    }

    pub fn progress(&self) -> Progress {
        Progress::new(self.expected)
    }

    /// Gives `sink` the samples and the gaps, until the end, a limit or a signal.
    pub fn run(&mut self, sink: &mut dyn Sink, progress: Progress) -> Result<()> {
        match &mut self.feed {
            Feed::Records(records) => records.run(&mut self.selection, sink, &progress),
            Feed::Rows(rows) => rows.run(&mut self.selection, sink, &progress),
        }
    }

    /// Stops sampling, once `sink` has all: a device whose bus is held takes long to stop.
    pub fn close(self, sink: &mut dyn Sink) -> (Tally, Result<()>) {
        let finished = sink.finish(&self.selection.tally);
        (self.selection.tally, finished)
    }
}
