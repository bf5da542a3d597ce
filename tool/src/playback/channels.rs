// SPDX-License-Identifier: GPL-2.0

//! Which of a file's columns each of an output's fields plays, and in what unit.

use super::{
    Options,
    Target, //
};
use crate::{
    progress::count,
    stream::field::{
        Field,
        Range, //
    },
    waveform::{
        find_column,
        heading::may_state_unit,
        label,
        number::size_in,
        Role,
        Waveform,
        FULL_SCALE, //
    }, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};

/// Words for bare numbers where a unit would stand.
const BARE_UNITS: &[&str] = &["code", "codes", "counts", "lsb", "raw"];

pub struct Channels {
    conversions: Vec<Conversion>,
    bare: Vec<i64>,
    /// How many values have been out of range.
    pub clipped: u64,
}

/// Turns a file's numbers into one field's: `bare = number * factor + offset`.
struct Conversion {
    name: String,
    range: Range,
    factor: f64,
    offset: f64,
    /// The numbers' unit. It is empty for bare ones.
    unit: String,
    may_round: bool,
    may_clip: bool,
}

impl Channels {
    /// Sets the columns that `waveform` reads: one for each field, or two to mix for the only one.
    pub fn choose(waveform: &mut Waveform, options: &Options, target: &Target) -> Result<Self> {
        waveform.places = places(waveform, options, target)?;
        let mut conversions = Vec::new();
        for (&place, field) in waveform.places.iter().zip(&target.fields) {
            let contents = &mut waveform.contents;
            let column = &mut contents.columns[place];
            let stated = if column.full_scale.is_some() {
                Some(FULL_SCALE)
            } else {
                column.unit.as_deref()
            };
            let unit = match options.unit.as_deref().or(stated) {
                _ if options.raw => "",
                Some(unit) if BARE_UNITS.contains(&&*unit.to_lowercase()) => "",
                Some(unit) => unit,
                None if waveform.is_wav => "",
                None => {
                    let heading = may_state_unit(&column.name)
                        .then(|| format!("the heading {:?}", column.name));
                    if let Some(doubt) = heading.or(contents.unit_doubt.clone()) {
                        bail!(
                            "{doubt} may state the values' unit: give --unit V, --unit mV or --raw"
                        );
                    }
                    ""
                }
            };
            let mut conversion = Conversion::new(field, unit, options)?;
            conversion.may_round |= waveform.is_wav;
            if let Some((full_scale, _)) = column.full_scale.filter(|_| unit == FULL_SCALE) {
                conversion.factor /= full_scale;
                // Sound that is stored as floats often peaks above full scale.
                conversion.may_clip = true;
            }
            if options.unit.is_some() || options.raw {
                column.unit = Some(conversion.unit.clone());
            }
            conversions.push(conversion);
        }
        Ok(Self {
            conversions,
            bare: Vec::new(),
            clipped: 0,
        })
    }

    pub fn convert(&mut self, numbers: &[f64]) -> Result<&[i64]> {
        self.bare.clear();
        let mixed = numbers.len() / self.conversions.len();
        for (numbers, conversion) in numbers.chunks(mixed).zip(&self.conversions) {
            let (bare, fits) = conversion.bare(numbers.iter().sum::<f64>() / mixed as f64)?;
            self.bare.push(bare);
            self.clipped += u64::from(!fits);
        }
        Ok(&self.bare)
    }

    /// Says what becomes of each column that has anything in it.
    pub fn describe(&self, waveform: &Waveform) -> String {
        let (columns, places) = (&waveform.contents.columns, &waveform.places);
        let sources = places.chunks(places.len() / self.conversions.len());
        let describe = |(places, Conversion { name, unit, .. }): (&[usize], &Conversion)| {
            let labels = Vec::from_iter(places.iter().map(|&place| label(columns, place)));
            let unit = if unit.is_empty() {
                "bare numbers"
            } else {
                unit
            };
            format!("{name} from {} in {unit}", labels.join(" mixed with "))
        };
        let mut parts = Vec::from_iter(sources.zip(&self.conversions).map(describe));
        let is_left = |place: &usize| match columns[*place].role {
            Role::Times => waveform.contents.rate.is_some(),
            role => {
                !(places.contains(place) || role == Role::Text && columns[*place].name.is_empty())
            }
        };
        parts.extend(
            (0..columns.len())
                .filter(is_left)
                .map(|place| format!("not {}", label(columns, place))),
        );
        parts.join(", ")
    }
}

/// By `--columns`, or else by name, or else in order.
fn places(waveform: &Waveform, options: &Options, target: &Target) -> Result<Vec<usize>> {
    let (columns, names) = (&waveform.contents.columns, target.names());
    let (device, fields) = (&target.name, names.join(", "));
    let is_named = |name: &&&str| {
        !waveform.is_wav
            && columns
                .iter()
                .any(|column| column.name.eq_ignore_ascii_case(name))
    };
    let places = match names.iter().find(is_named) {
        _ if !options.columns.is_empty() => options
            .columns
            .iter()
            .map(|word| find_column(columns, word))
            .collect::<Result<_>>()?,
        Some(name) => {
            ensure!(names.iter().all(|name| is_named(&name)), "it has a column {name}, but not one for each field of {device} ({fields}): choose with --columns");
            names
                .iter()
                .map(|name| find_column(columns, name))
                .collect::<Result<_>>()?
        }
        None if waveform.is_wav && (columns.len(), names.len()) == (2, 1) => return Ok(vec![0, 1]),
        None => {
            if let Some(place) = columns
                .iter()
                .position(|column| column.role == Role::Doubtful)
            {
                let label = label(columns, place);
                bail!("{label} may be times, row numbers or values: give --time-column {}, or choose the values with --columns", place + 1);
            }
            waveform.places.clone()
        }
    };
    let (noun, is_pair) = (
        if waveform.is_wav { "channel" } else { "column" },
        columns.len() == 2 && columns[0].name.is_empty(),
    );
    match places[..] {
        [only] => Ok(vec![only; names.len()]),
        _ if places.len() == names.len() => Ok(places),
        _ => bail!(
            "it has {} of values, but {device} takes {} ({fields}): choose with --columns{}",
            count(places.len() as u64, noun),
            names.len(),
            if is_pair {
                ", or give --decimal comma if each line is one number"
            } else {
                ""
            }
        ),
    }
}

impl Conversion {
    fn new(field: &Field, unit: &str, options: &Options) -> Result<Self> {
        let name = &field.name;
        let range = field
            .range
            .with_context(|| format!("the range of {name} is not known"))?;
        let (factor, offset) = match (unit, &field.unit) {
            ("", _) => (1.0, 0.0),
            (FULL_SCALE, _) => (range.half() as f64, range.middle() as f64),
            (_, Ok(own)) => match size_in(unit, &own.symbol) {
                Some(size) => (size / own.scale, -own.offset),
                None => bail!("the values are in {unit}, but {name} takes {0}: give --unit {0}, --unit full-scale or --raw", own.symbol),
            },
            (_, Err(why)) => bail!("the values are in {unit}, but {name} has no unit: {why}"),
        };
        Ok(Self {
            name: name.clone(),
            range,
            factor,
            offset,
            unit: unit.into(),
            may_round: options.raw || !unit.is_empty(),
            may_clip: options.clip,
        })
    }

    /// The nearest bare number, and whether `number` is in range.
    fn bare(&self, number: f64) -> Result<(i64, bool)> {
        ensure!(
            self.may_round || number.fract() == 0.0,
            "{number} is not a whole number, and has no unit: give --unit V, --unit full-scale for -1 to 1, or --raw to round it"
        );
        let bare = (number * self.factor + self.offset).round() as i64;
        // The reference voltage itself, like full scale, is one step above the highest number.
        let (bottom, top) = (
            self.range.min(),
            self.range.max() + i64::from(!self.unit.is_empty()),
        );
        let fits = (bottom..=top).contains(&bare);
        if !fits && !self.may_clip {
            let [low, high] =
                [bottom, top].map(|bare| ((bare as f64 - self.offset) / self.factor) as f32);
            let range = format!("{low} to {high} {}", self.unit);
            bail!(
                "{number} is out of range, as {} takes {}: check --unit, or give --clip",
                self.name,
                range.trim_end()
            );
        }
        Ok((bare.clamp(bottom, self.range.max()), fits))
    }
}
