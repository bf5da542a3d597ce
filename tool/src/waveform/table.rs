// SPDX-License-Identifier: GPL-2.0

//! CSV and JSON Lines, which are checked whole before they play.

use super::{
    number::{
        is_number,
        size_in, //
    },
    rows::{
        Row,
        Rows, //
    },
    survey::{
        is_comment,
        Survey, //
    },
    timing::{
        self,
        Moment,
        Timing, //
    },
    Conversion,
    Options,
    Player,
    Target,
    Waveform, //
};
use anyhow::{
    anyhow,
    ensure,
    Context,
    Result, //
};

/// Words for bare numbers where a unit would stand.
const BARE_UNITS: &[&str] = &["code", "codes", "counts", "lsb", "raw"];

/// Samples that have all been checked.
pub struct Table {
    /// Row after row, with a value for each field.
    values: Vec<i64>,
    fields: usize,
    timing: Timing,
    clipped: u64,
}

impl Table {
    pub fn read(rows: &Rows, options: &Options, target: &Target) -> Result<Self> {
        let survey = Survey::of(rows, options, target)?;
        let places = survey.choose(options, target).map_err(|error| {
            match rows.is_comma_separated() && survey.header.is_none() && survey.columns.len() == 2
            {
                true => anyhow!("{error}, or give --decimal comma if each line is one number"),
                false => error,
            }
        })?;
        let conversion = |(&place, field): (&usize, _)| {
            let stated = survey.columns[place]
                .unit
                .as_ref()
                .filter(|unit| !BARE_UNITS.contains(&&*unit.to_lowercase()));
            let unit = options.unit.as_ref().or(stated).filter(|_| !options.raw);
            Conversion::new(field, unit.map_or("", String::as_str))
        };
        let conversions = places
            .iter()
            .zip(&target.fields)
            .map(conversion)
            .collect::<Result<Vec<_>>>()?;
        let time = survey.time_column().filter(|_| options.rate.is_none());
        let time = time.map(|place| {
            let unit = survey.columns[place].unit.as_deref().unwrap_or("s");
            let size = size_in(unit, "s").with_context(|| {
                format!("its times are in {unit}: use s, ms or us, or give --rate")
            });
            size.map(|size| (place, size))
        });
        let time = time.transpose()?;

        let (mut values, mut moments, mut clipped, mut after_gap) =
            (Vec::new(), Vec::new(), 0, false);
        let mut read_row = |row: &Row| -> Result<()> {
            let cell = |place: usize| row.cells.get(place).map_or("", String::as_str);
            // That is how `record` writes a gap.
            if survey
                .time_column()
                .is_some_and(|place| is_number(cell(place)))
                && places.iter().all(|&place| cell(place).is_empty())
            {
                after_gap = true;
                return Ok(());
            }
            let width = survey
                .header
                .as_ref()
                .map_or(usize::MAX, |header| header.len());
            ensure!(
                row.cells.iter().skip(width).all(String::is_empty),
                "it has more cells than the header"
            );
            for (&place, conversion) in places.iter().zip(&conversions) {
                ensure!(!cell(place).is_empty(), "column {} has no value", place + 1);
                let number = survey.number(cell(place), rows, conversion.bare(1000.0).1)?;
                ensure!(
                    number.fract() == 0.0 || options.raw || !conversion.unit.is_empty(),
                    "{number} is not a whole number, and has no unit: give --unit V, --unit full-scale for -1 to 1, or --raw to round it"
                );
                let (bare, fits) = conversion.bare(number);
                ensure!(fits || options.clip, conversion.out_of_range(number));
                clipped += u64::from(!fits);
                values.push(bare);
            }
            let seconds = time.map_or(Ok(0.0), |(place, size)| {
                survey
                    .number(cell(place), rows, size < 1.0)
                    .map(|number| number * size)
            });
            moments.push(Moment {
                seconds: seconds.context("its time cannot be read, and there is no --rate")?,
                line: row.line,
                after_gap: std::mem::take(&mut after_gap),
            });
            Ok(())
        };
        for row in rows.iter().skip(survey.skipped) {
            let row = row?;
            let repeats_header = survey
                .header
                .as_ref()
                .is_some_and(|header| *header == row.cells);
            if !is_comment(&row) && !repeats_header {
                read_row(&row).with_context(|| format!("line {}", row.line))?;
            }
        }
        ensure!(!moments.is_empty(), "it has times, but no values");

        let timing = match time {
            Some(_) if moments.len() > 1 => timing::from_times(&moments, target)?,
            _ => Timing::steady(options.rate.unwrap_or(target.rate), moments.len()),
        };
        Ok(Self {
            values,
            fields: places.len(),
            timing,
            clipped,
        })
    }
}

impl Waveform for Table {
    fn rate(&self) -> u32 {
        self.timing.rate
    }

    fn samples(&self) -> Option<u64> {
        Some(
            self.timing
                .ticks
                .iter()
                .map(|&ticks| u64::from(ticks))
                .sum(),
        )
    }

    fn play(&mut self, player: Player<'_>) -> Result<u64> {
        for (row, &ticks) in self.values.chunks(self.fields).zip(&self.timing.ticks) {
            for _ in 0..ticks {
                if !player(row)? {
                    return Ok(self.clipped);
                }
            }
        }
        Ok(self.clipped)
    }
}
