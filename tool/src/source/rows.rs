// SPDX-License-Identifier: GPL-2.0

//! The samples of a table or a WAV file.

use super::{
    args::{
        choose_fields,
        Args, //
    },
    wav_fit::WavFit, //
};
use crate::{
    progress::Progress,
    stream::{
        field::{
            Field,
            Unit, //
        },
        input::Input,
        sink::{
            Selection,
            Sink,
            REFRESH, //
        }, //
    },
    waveform::{
        label,
        Column,
        Role,
        Waveform, //
    }, //
};
use anyhow::{
    ensure,
    Context,
    Result, //
};
use std::{
    sync::{
        mpsc,
        Mutex, //
    },
    thread, //
};

/// A file whose first sample has been read.
pub struct Rows {
    pub waveform: Waveform,
    pub fit: WavFit,
    context: String,
}

impl Rows {
    /// Also returns the wanted fields, which a device may have `described`.
    pub fn open(
        mut input: Input,
        args: &Args,
        described: Option<Vec<Field>>,
        for_wav: bool,
    ) -> Result<(Self, Vec<Field>)> {
        let context = format!("cannot read {}", input.name);
        let start = || {
            let again = for_wav
                .then(|| input.keep().and_then(|()| input.again()))
                .transpose()?;
            let (first, kept) = match again {
                Some(again) => (again, Some(input)),
                None => (input, None),
            };
            let mut waveform = open(first, args, for_wav)?;
            let mut fields = choose(&mut waveform, args, described)?;
            let mut fit = WavFit::default();
            if let Some(kept) = kept {
                fit = WavFit::of(&mut waveform, &mut fields, args)?;
                let places = waveform.places;
                waveform = open(kept.again()?, args, for_wav)?;
                waveform.places = places;
            }
            waveform.advance().map(|_| (waveform, fields, fit))
        };
        let (waveform, fields, fit) = start().context(context.clone())?;
        Ok((
            Self {
                waveform,
                fit,
                context,
            },
            fields,
        ))
    }

    /// Gives `sink` the samples and the gaps, until the end, a limit or a signal.
    pub fn run(
        &mut self,
        selection: &mut Selection,
        sink: &mut dyn Sink,
        progress: &Progress,
    ) -> Result<()> {
        // A read may wait for a pipe in the middle of a line, so the refreshing has its own thread.
        let (shared, (running, ended)) = (&Mutex::new((selection, sink)), mpsc::channel::<()>());
        let lock = || shared.lock().expect("the other thread has not panicked");
        thread::scope(|scope| {
            let refresher = scope.spawn(move || -> Result<()> {
                while ended.recv_timeout(REFRESH) == Err(mpsc::RecvTimeoutError::Timeout) {
                    let (selection, sink) = &mut *lock();
                    sink.refresh(&selection.tally)?;
                    progress.update(selection.tally.samples, selection.tally.lost);
                }
                Ok(())
            });
            let (running, mut is_there) = (running, true);
            while !refresher.is_finished() {
                let (sample, mut locked) = (&self.waveform.sample, lock());
                let (selection, sink) = &mut *locked;
                let value = |place| self.fit.number(place, sample.values[place]);
                if !is_there {
                    self.waveform.remark().inspect(|text| progress.warn(text));
                    selection.end_in(sample.gap, *sink)?;
                }
                if !is_there || !selection.pass(*sink, (sample.time, sample.gap), value)? {
                    break;
                }
                drop(locked);
                is_there = self
                    .waveform
                    .advance()
                    .with_context(|| self.context.clone())?;
            }
            drop(running);
            refresher.join().expect("it has not panicked")
        })
    }
}

/// Reads all that comes before the samples, and makes sure that they have times.
fn open(input: Input, args: &Args, for_wav: bool) -> Result<Waveform> {
    let mut waveform = Waveform::open(input, &args.dialect, &[])?;
    let contents = &mut waveform.contents;
    let has_times = contents.has_times || waveform.is_wav;
    if let Some(rate) = args.rate.filter(|_| !(for_wav && has_times)) {
        ensure!(!waveform.is_wav, "it has its own rate: leave out --rate");
        contents.rate = Some(rate.into());
    }
    ensure!(
        has_times || contents.rate.is_some(),
        "it has no times that can be told: give --rate or --time-column"
    );
    ensure!(!waveform.places.is_empty(), "it has no column of values");
    Ok(waveform)
}

/// Makes `waveform` read only the columns that are wanted, and returns their fields.
fn choose(
    waveform: &mut Waveform,
    args: &Args,
    described: Option<Vec<Field>>,
) -> Result<Vec<Field>> {
    let columns = &waveform.contents.columns;
    for (place, Column { role, name, .. }) in columns.iter().enumerate() {
        if *role == Role::RowNumbers || *role == Role::Text && !name.is_empty() {
            say!(
                "oxwire: {} has no values in its first lines, and is left out",
                label(columns, place)
            );
        }
    }
    let mut own = Vec::new();
    for column in waveform.places.iter().map(|&place| &columns[place]) {
        let field = field_of(column, own.len(), args.raw);
        ensure!(
            !field.heading().contains('\u{fffd}'),
            "its header is not UTF-8: give --encoding, such as windows-1252"
        );
        let is_bare = column.unit.is_none() && column.full_scale.is_none();
        ensure!(
            is_bare || args.like.is_none() && (waveform.is_wav || !args.raw),
            "it has units, and no bare numbers for --raw or --like"
        );
        own.push(field);
    }
    let (places, fields) = choose_fields(args, own, described)?;
    waveform.places = places.iter().map(|&place| waveform.places[place]).collect();
    Ok(fields)
}

fn field_of(column: &Column, number: usize, raw: bool) -> Field {
    let printable = |text: &str| text.replace(char::is_control, " ");
    let name = match column.name.as_str() {
        "" => format!("value{number}"),
        name => printable(name),
    };
    let mut unit = Unit::as_given(&printable(column.unit.as_deref().unwrap_or("")));
    if let Some((full_scale, [low, high])) = column.full_scale.filter(|_| !raw) {
        unit.scale = (high - low) / 2.0 / full_scale;
        unit.offset = (high + low) / 2.0 / unit.scale;
    }
    Field {
        unit: Ok(unit),
        ..Field::named(name, "")
    }
}
