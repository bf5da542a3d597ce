// SPDX-License-Identifier: GPL-2.0

//! The options that choose samples and their fields.

use crate::{
    progress::count,
    stream::{
        field::{
            place_of,
            Field, //
        },
        input::Input, //
    },
    waveform::Dialect, //
};
use anyhow::{
    ensure,
    Result, //
};
use clap::value_parser;
use std::{
    fs::{
        self,
        Metadata, //
    },
    time::Duration, //
};

#[derive(clap::Args)]
#[group(id = "stream")]
pub struct Args {
    /// A device such as spi0.1, a stored stream, a CSV, JSON Lines or WAV file, or - for standard input
    pub source: String,
    /// Samples a second: a device's for as long as this runs, or a table's [default: its own]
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
    /// Give a file's bare numbers the names and units that this device has now
    #[arg(long, value_name = "DEVICE")]
    pub like: Option<String>,
    /// Give all fields these names
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    names: Vec<String>,
    #[command(flatten)]
    pub dialect: Dialect,
}

impl Args {
    /// Whether the samples are still being taken, and so have no end of their own.
    pub fn is_device(&self) -> Result<bool> {
        Ok(Input::device_of(&self.source)?.is_some())
    }

    /// The regular file that they are in, if there is one. Others cannot be read again.
    pub fn file(&self) -> Result<Option<Metadata>> {
        let path = if self.source == "-" {
            "/proc/self/fd/0"
        } else {
            &self.source
        };
        let is_device = self.is_device()?;
        Ok(fs::metadata(path)
            .ok()
            .filter(|file| file.is_file() && !is_device))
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

/// Returns the fields that are wanted, and their places among a sample's `own`, which a device may
/// have `described` better.
pub fn choose_fields(
    args: &Args,
    own: Vec<Field>,
    described: Option<Vec<Field>>,
) -> Result<(Vec<usize>, Vec<Field>)> {
    let (values, mut all) = (own.len(), described.unwrap_or(own));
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
