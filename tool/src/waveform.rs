// SPDX-License-Identifier: GPL-2.0

//! A file of samples, made into the bare numbers of an output's fields.

mod number;
mod rows;
mod survey;
mod table;
mod timing;
mod wav;

use crate::{
    progress::count,
    stream::field::{
        Field,
        Range, //
    }, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use clap::{
    value_parser,
    ValueEnum, //
};
use std::io::{
    Cursor,
    Read, //
};

/// A table is held in memory, so that all of it can be checked before any of it is played.
const MAX_TABLE: u64 = 64 << 20;

/// How files begin that people may try, and what to do with them.
const OTHER_FORMATS: &[(&[&[u8]], &str)] = &[
    (
        &[b"OX\x01"],
        "it is a stored stream: convert it with `oxwire record`",
    ),
    (
        &[b"PK\x03\x04", b"\xd0\xcf\x11\xe0"],
        "it is a spreadsheet's own file: save it as CSV",
    ),
    (
        &[
            b"ID3",
            b"\xff\xfb",
            b"\xff\xf3",
            b"fLaC",
            b"OggS",
            b"FORM\0",
            b"RF64",
            b"RIFX",
        ],
        "it is audio, but not plain WAV: convert it with `ffmpeg -i FILE sound.wav`",
    ),
];

#[derive(clap::Args, Default)]
pub struct Options {
    /// Samples a second. WAV is resampled; a table plays a row for each, whatever its times
    #[arg(short, long, value_name = "HZ", value_parser = value_parser!(u32).range(1..))]
    pub rate: Option<u32>,
    /// The columns or channels to play, by name or from 1, one for each of the device's fields
    #[arg(short, long, value_name = "NAME,...", value_delimiter = ',')]
    columns: Vec<String>,
    /// The values' unit, such as V or mV, or full-scale for -1 to 1 [default: the header's]
    #[arg(short, long)]
    unit: Option<String>,
    /// The values are the chip's bare numbers. Fractions are rounded
    #[arg(long, conflicts_with = "unit")]
    raw: bool,
    /// Play a value that is out of range as the nearest that is in it
    #[arg(long)]
    clip: bool,
    /// A table's decimal mark, where its numbers leave that open
    #[arg(long, value_name = "MARK")]
    decimal: Option<Mark>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Mark {
    Point,
    Comma,
}

/// What is to play the samples.
pub struct Target {
    pub name: String,
    pub fields: Vec<Field>,
    /// The rate that it has now.
    pub rate: u32,
    pub max_rate: u32,
}

/// Takes the bare numbers of one sample, and returns whether it wants more.
pub type Player<'a> = &'a mut dyn FnMut(&[i64]) -> Result<bool>;

pub trait Waveform {
    fn rate(&self) -> u32;

    /// The number of samples, if that is known.
    fn samples(&self) -> Option<u64>;

    /// Gives `player` each sample, and returns how many values were out of range.
    fn play(&mut self, player: Player<'_>) -> Result<u64>;
}

/// Reads WAV, CSV or JSON Lines, by what the file holds and not by its name.
pub fn open(
    mut file: impl Read + Send + Sync + 'static,
    options: &Options,
    target: &Target,
) -> Result<Box<dyn Waveform>> {
    if let Some(rate) = options.rate {
        let (name, highest) = (&target.name, target.max_rate);
        ensure!(
            rate <= highest,
            "{name} takes at most {highest} samples a second: lower --rate"
        );
    }
    let mut bytes = Vec::new();
    (&mut file).take(4096).read_to_end(&mut bytes)?;
    if bytes.starts_with(b"RIFF") {
        wav::check_start(&bytes)?;
        return Ok(Box::new(wav::Wav::open(
            Cursor::new(bytes).chain(file),
            options,
            target,
        )?));
    }
    for (starts, cure) in OTHER_FORMATS {
        ensure!(!starts.iter().any(|start| bytes.starts_with(start)), *cure);
    }
    file.take(MAX_TABLE).read_to_end(&mut bytes)?;
    ensure!(
        (bytes.len() as u64) < MAX_TABLE,
        "it is larger than 64 MiB: only WAV may be that long"
    );
    let rows = rows::Rows::new(bytes, options.decimal)?;
    Ok(Box::new(table::Table::read(&rows, options, target)?))
}

/// Turns a file's numbers into one field's: `bare = number * factor + offset`.
struct Conversion {
    field: Field,
    range: Range,
    factor: f64,
    offset: f64,
    /// The numbers' unit. It is empty for bare ones.
    unit: String,
}

impl Conversion {
    /// The unit of numbers from -1 to 1 that span the field's range.
    const FULL_SCALE: &str = "full-scale";

    fn new(field: &Field, unit: &str) -> Result<Self> {
        let name = &field.name;
        let range = field
            .range
            .with_context(|| format!("the range of {name} is not known"))?;
        let (factor, offset) = match (unit, &field.unit) {
            ("", _) => (1.0, 0.0),
            (Self::FULL_SCALE, _) => (range.half() as f64, range.middle() as f64),
            (_, Ok(own)) => match number::size_in(unit, own.symbol) {
                Some(size) => (size / own.scale, -own.offset),
                None => bail!("the values are in {unit}, but {name} takes {0}: give --unit {0}, --unit full-scale or --raw", own.symbol),
            },
            (_, Err(why)) => bail!("the values are in {unit}, but {name} has no unit: {why}"),
        };
        Ok(Self {
            field: field.clone(),
            range,
            factor,
            offset,
            unit: unit.into(),
        })
    }

    /// The nearest bare number, and whether `number` is in range.
    fn bare(&self, number: f64) -> (i64, bool) {
        let bare = (number * self.factor + self.offset).round() as i64;
        // The reference voltage itself, like full scale, is one step above the highest number.
        let top = self.range.max() + i64::from(!self.unit.is_empty());
        (
            bare.clamp(self.range.min(), self.range.max()),
            (self.range.min()..=top).contains(&bare),
        )
    }

    fn out_of_range(&self, number: f64) -> String {
        let top = self.range.max() + i64::from(!self.unit.is_empty());
        let [low, high] =
            [self.range.min(), top].map(|bare| ((bare as f64 - self.offset) / self.factor) as f32);
        let (name, range) = (&self.field.name, format!("{low} to {high} {}", self.unit));
        format!(
            "{number} is out of range, as {name} takes {}: check --unit, or give --clip",
            range.trim_end()
        )
    }
}

/// The column, from 0, for each field. `chosen` has one for each, or one for all.
fn for_each_field(chosen: Vec<usize>, noun: &str, target: &Target) -> Result<Vec<usize>> {
    let names: Vec<_> = target
        .fields
        .iter()
        .map(|field| field.name.as_str())
        .collect();
    match chosen[..] {
        [only] => Ok(vec![only; names.len()]),
        _ if chosen.len() == names.len() => Ok(chosen),
        _ => bail!(
            "it has {} of values, but {} takes {} ({}): choose with --columns",
            count(chosen.len() as u64, noun),
            target.name,
            names.len(),
            names.join(", ")
        ),
    }
}

/// The columns that `--columns` names, from 0. There is a name, which may be empty, for each.
fn named_columns(options: &Options, names: &[&str]) -> Result<Vec<usize>> {
    let find = |word: &String| {
        let by_name = names
            .iter()
            .position(|name| name.eq_ignore_ascii_case(word.trim()));
        let by_number = word
            .parse()
            .ok()
            .filter(|number| (1..=names.len()).contains(number));
        by_name
            .or(by_number.map(|number| number - 1))
            .with_context(|| {
                let named: String = names
                    .iter()
                    .filter(|name| !name.is_empty())
                    .map(|name| [name, ", "].concat())
                    .collect();
                format!("it has no column {word}; try {named}1 to {}", names.len())
            })
    };
    options.columns.iter().map(find).collect()
}

#[cfg(test)]
mod tests;
