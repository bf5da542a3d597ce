// SPDX-License-Identifier: GPL-2.0

//! CSV and JSON Lines: a line for each sample, and one with no values for each gap.

use super::output::Output;
use crate::{
    source::Source,
    stream::{
        field::Field,
        sink::{
            Sample,
            Sink,
            Tally, //
        },
        timeline::Gap, //
    }, //
};
use anyhow::Result;
use std::{
    collections::HashSet,
    io::Write, //
};

const TIME: &str = "time (s)";

/// The JSON key of a gap's number of samples.
const LOST: &str = "lost";

pub struct Text<'a> {
    output: &'a mut Output,
    is_json: bool,
    /// Whether the nanoseconds of a sample's time mean anything.
    is_fine: bool,
    before_time: String,
    columns: Vec<Column>,
}

struct Column {
    /// What comes between the cell before and this one's number.
    before: String,
    field: Field,
    decimals: usize,
    /// Ten to the power of `decimals`.
    shift: f64,
}

impl<'a> Text<'a> {
    pub fn csv(output: &'a mut Output, source: &Source) -> Result<Self> {
        let fields = &source.fields;
        let mut header = csv::Writer::from_writer(&mut output.pending);
        header.write_field(TIME)?;
        header.write_record(headings(fields).into_iter().map(as_spreadsheet_text))?;
        header.flush()?;
        drop(header);
        Ok(Self {
            output,
            is_fine: source.has_stated_times(),
            is_json: false,
            before_time: String::new(),
            columns: fields
                .iter()
                .map(|field| Column::new(",".into(), field))
                .collect(),
        })
    }

    pub fn json_lines(output: &'a mut Output, source: &Source) -> Result<Self> {
        let fields = &source.fields;
        let column = |(heading, field): (String, _)| {
            Column::new(format!(",{}:", serde_json::Value::from(heading)), field)
        };
        Ok(Self {
            output,
            is_fine: source.has_stated_times(),
            is_json: true,
            before_time: format!("{{\"{TIME}\":"),
            columns: headings(fields)
                .into_iter()
                .zip(fields)
                .map(column)
                .collect(),
        })
    }

    fn begin_line(&mut self, nanoseconds: u64, is_fine: bool) {
        let line = &mut self.output.pending;
        line.extend_from_slice(self.before_time.as_bytes());
        match is_fine && nanoseconds % 1000 != 0 {
            true => push_decimal(line, nanoseconds as i64, 9),
            false => push_decimal(line, (nanoseconds.saturating_add(500) / 1000) as i64, 6),
        }
    }

    fn write_gap(&mut self, time: u64, lost: u64) -> Result<()> {
        self.begin_line(time, false);
        let (line, nothing) = (
            &mut self.output.pending,
            if self.is_json { "null" } else { "" },
        );
        for column in &self.columns {
            write!(line, "{}{nothing}", column.before)?;
        }
        if self.is_json {
            write!(line, ",\"{LOST}\":{lost}")?;
        }
        self.end_line()
    }

    fn end_line(&mut self) -> Result<()> {
        if self.is_json {
            self.output.pending.push(b'}');
        }
        self.output.pending.push(b'\n');
        self.output.end_row()
    }
}

impl Sink for Text<'_> {
    fn take(&mut self, sample: &Sample) -> Result<()> {
        if let Some(gap) = sample.gap {
            self.write_gap(gap.first, gap.lost)?;
        }
        self.begin_line(sample.time, self.is_fine);
        for (column, &value) in self.columns.iter().zip(&sample.values) {
            column.push(&mut self.output.pending, value);
        }
        self.end_line()
    }

    fn end_in(&mut self, gap: Gap) -> Result<()> {
        self.write_gap(gap.first, gap.lost)?;
        // CSV has no count, and no sample follows to show how long the gap is.
        if !self.is_json && gap.lost > 1 {
            self.write_gap(gap.last, gap.lost)?;
        }
        Ok(())
    }

    fn refresh(&mut self, _: &Tally) -> Result<()> {
        self.output.flush()
    }
}

impl Column {
    fn new(before: String, field: &Field) -> Self {
        let decimals = field.unit.as_ref().map_or(0, |unit| unit.decimals());
        Self {
            before,
            field: field.clone(),
            decimals,
            shift: 10f64.powi(decimals as i32),
        }
    }

    fn push(&self, line: &mut Vec<u8>, number: f64) {
        line.extend_from_slice(self.before.as_bytes());
        let value = self.field.value(number);
        match (value * self.shift).round() {
            // A number with a fraction is no step of a chip's, and keeps all its digits.
            digits if digits.abs() < 1e18 && number as i64 as f64 == number => {
                push_decimal(line, digits as i64, self.decimals)
            }
            _ => line.extend(value.to_string().bytes()),
        }
    }
}

/// Appends `digits`, with a point before the last `decimals` of them. It is several times as fast as
/// `write!` with a float, which a small board needs at high rates.
fn push_decimal(line: &mut Vec<u8>, digits: i64, decimals: usize) {
    if digits < 0 {
        line.push(b'-');
    }
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(digits.unsigned_abs()).as_bytes();
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(decimals));
    line.extend_from_slice(if whole.is_empty() { b"0" } else { whole });
    if decimals > 0 {
        line.push(b'.');
        line.resize(line.len() + decimals - fraction.len(), b'0');
        line.extend_from_slice(fraction);
    }
}

/// The fields' headings. One that is taken gets a number, since readers keep only one of a name.
fn headings(fields: &[Field]) -> Vec<String> {
    let mut taken = HashSet::from([TIME, LOST].map(String::from));
    let heading = |field: &Field| {
        let (mut renamed, mut number) = (field.clone(), 1);
        while !taken.insert(renamed.heading()) {
            number += 1;
            renamed.name = format!("{}_{number}", field.name);
        }
        renamed.heading()
    };
    fields.iter().map(heading).collect()
}

/// Puts an apostrophe before what a spreadsheet would take for a formula or a number.
fn as_spreadsheet_text(heading: String) -> String {
    let text = heading.trim_start();
    match text.starts_with(['=', '+', '-', '@']) || text.parse::<f64>().is_ok() {
        true => format!("'{heading}"),
        false => heading,
    }
}
