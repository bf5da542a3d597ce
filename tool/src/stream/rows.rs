// SPDX-License-Identifier: GPL-2.0

//! The samples of a table or a WAV file.

use super::{
    args::Args,
    field::{
        Field,
        Range,
        Unit, //
    },
    input::Input,
    sink::{
        Selection,
        Sink,
        REFRESH, //
    }, //
};
use crate::{
    progress::Progress,
    stop,
    waveform::{
        label,
        Column,
        Role,
        Waveform,
        FULL_SCALE, //
    }, //
};
use anyhow::{
    ensure,
    Context,
    Result, //
};
use std::time::Instant;

/// What a table's values become in WAV.
const WAV_RANGE: Range = Range {
    signed: true,
    bits: 32,
};

/// A file whose first sample has been read.
pub struct Rows {
    pub waveform: Waveform,
    /// For each of its columns, what makes a field's number of its own.
    factors: Vec<f64>,
    context: String,
    is_pipe: bool,
}

impl Rows {
    /// Also returns the fields. `for_wav` makes their numbers whole, within a known range.
    pub fn open(mut input: Input, args: &Args, for_wav: bool) -> Result<(Self, Vec<Field>)> {
        let (context, is_pipe) = (
            format!("cannot read {}", input.name),
            !input.metadata.is_file(),
        );
        let open = || -> Result<_> {
            let mut peaks = None;
            if for_wav {
                input.keep()?;
                peaks = peaks_of(open(input.again()?, args, for_wav)?, args)?;
                input = input.again()?;
            }
            Ok((open(input, args, for_wav)?, peaks))
        };
        let (waveform, peaks) = open().context(context.clone())?;

        let columns = &waveform.contents.columns;
        for place in (0..columns.len())
            .filter(|&place| columns[place].role == Role::Text && !columns[place].name.is_empty())
        {
            say!(
                "oxwire: {} has no numbers, and is left out",
                label(columns, place)
            );
        }
        let mut fields = Vec::from_iter(
            (0..)
                .zip(&waveform.places)
                .map(|(number, &place)| field_of(&columns[place], number, args.raw)),
        );
        let mut factors = vec![1.0; fields.len()];
        for ((field, factor), peak) in fields
            .iter_mut()
            .zip(&mut factors)
            .zip(peaks.into_iter().flatten())
        {
            // A power of two keeps whole numbers exact.
            let full_scale = if peak > 0.0 {
                (peak.log2().floor() + 1.0).exp2().max(1e-9)
            } else {
                1.0
            };
            let unit = field.unit.clone().unwrap_or(Unit::as_given(""));
            let full_scale = if unit.symbol == FULL_SCALE && peak <= 1.0 {
                1.0
            } else {
                full_scale
            };
            *factor = WAV_RANGE.half() as f64 / full_scale;
            field.unit = Ok(Unit {
                scale: unit.scale / *factor,
                offset: unit.offset * *factor,
                ..unit
            });
            field.range = Some(WAV_RANGE);
        }
        Ok((
            Self {
                waveform,
                factors,
                context,
                is_pipe,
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
        let mut refreshed = Instant::now();
        loop {
            let sample = &self.waveform.sample;
            let value = |place: usize| match self.factors[place] {
                1.0 => sample.values[place],
                factor => (sample.values[place] * factor)
                    .round()
                    .min(WAV_RANGE.max() as f64),
            };
            if !selection.pass(sink, (sample.time, sample.gap), value)? {
                return Ok(());
            }
            if (self.is_pipe || selection.tally.samples % 1024 == 0)
                && refreshed.elapsed() >= REFRESH
            {
                sink.refresh(&selection.tally)?;
                progress.update(selection.tally.samples, selection.tally.lost);
                refreshed = Instant::now();
            }
            match self.waveform.advance() {
                Ok(true) => {}
                Ok(false) => {
                    self.waveform.remark().inspect(|text| progress.warn(text));
                    return selection.end_in(self.waveform.sample.gap, sink);
                }
                Err(_) if self.is_pipe && stop::requested() => return Ok(()),
                Err(error) => return Err(error.context(self.context.clone())),
            }
        }
    }
}

/// Reads as far as the first sample.
fn open(input: Input, args: &Args, for_wav: bool) -> Result<Waveform> {
    let mut waveform = Waveform::open(input, &args.dialect, &[])?;
    let (contents, is_wav) = (&mut waveform.contents, waveform.is_wav);
    let has_times = contents.has_times || is_wav;
    if let Some(rate) = args.rate.filter(|_| !(for_wav && has_times)) {
        ensure!(!is_wav, "it has its own rate: leave out --rate");
        contents.rate = Some(rate.into());
    }
    ensure!(
        has_times || contents.rate.is_some(),
        "it has no times that can be told: give --rate or --time-column"
    );
    ensure!(!waveform.places.is_empty(), "it has no column of values");
    for column in waveform
        .places
        .iter()
        .map(|&place| &contents.columns[place])
    {
        let unit = column.unit.as_deref();
        ensure!(
            !(column.name.clone() + unit.unwrap_or("")).contains('\u{fffd}'),
            "its header is not UTF-8: give --encoding, such as windows-1252"
        );
        ensure!(
            unit.is_none() && column.full_scale.is_none()
                || args.like.is_none() && (is_wav || !args.raw),
            "it has units, and no bare numbers for --raw or --like"
        );
    }
    waveform.advance()?;
    Ok(waveform)
}

/// The greatest size of each column's numbers, unless WAV can have them as they are.
fn peaks_of(mut waveform: Waveform, args: &Args) -> Result<Option<Vec<f64>>> {
    let columns = &waveform.contents.columns;
    let are_bare = waveform
        .places
        .iter()
        .all(|&place| columns[place].unit.is_none() && columns[place].full_scale.is_none());
    let (mut peaks, mut are_whole) = (vec![0.0; waveform.places.len()], true);
    loop {
        for (peak, value) in peaks.iter_mut().zip(&waveform.sample.values) {
            *peak = value.abs().max(*peak);
            are_whole &= value.fract() == 0.0;
        }
        if !waveform.advance()? {
            ensure!(
                are_whole || !args.raw && args.like.is_none(),
                "it has fractions, and no bare numbers for --raw or --like"
            );
            return Ok((!(are_whole && (are_bare || args.raw))).then_some(peaks));
        }
    }
}

fn field_of(column: &Column, number: usize, raw: bool) -> Field {
    let name = match column.name.as_str() {
        "" => format!("value{number}"),
        name => name.replace(char::is_control, " "),
    };
    let unit = Unit::as_given(
        &column
            .unit
            .as_deref()
            .unwrap_or("")
            .replace(char::is_control, " "),
    );
    let unit = match column.full_scale.filter(|_| !raw) {
        Some((full_scale, [low, high])) => {
            let scale = (high - low) / 2.0 / full_scale;
            Unit {
                scale,
                offset: (high + low) / 2.0 / scale,
                ..unit
            }
        }
        None => unit,
    };
    Field {
        unit: Ok(unit),
        ..Field::named(name, "")
    }
}
