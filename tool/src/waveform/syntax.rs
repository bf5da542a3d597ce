// SPDX-License-Identifier: GPL-2.0

//! The cells of a line, whatever separates them.

use super::{
    number::{
        is_number,
        Mark, //
    },
    Column,
    Dialect,
    MAX_COLUMNS, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use csv::StringRecord;
use csv_core::ReadRecordResult;
use serde_json::Value;

type Object = serde_json::Map<String, Value>;

#[derive(Clone, Default)]
pub struct Line {
    /// From 1.
    pub number: u64,
    pub text: String,
    pub cells: StringRecord,
    pub is_comment: bool,
    /// In JSON Lines, the samples that a gap stands for.
    pub lost: Option<u64>,
}

impl Line {
    pub fn cell(&self, place: usize) -> &str {
        self.cells.get(place).unwrap_or("")
    }

    pub fn is_empty(&self) -> bool {
        self.cells.as_slice().is_empty()
    }

    pub fn is_row(&self) -> bool {
        !self.is_comment && !self.is_empty()
    }
}

pub enum Syntax {
    Separator(u8, Box<csv_core::Reader>),
    /// Any number of spaces separates.
    Spaces,
    OneColumn,
    /// With all keys so far, in the order of their cells, and the latest values.
    JsonLines(Object),
}

impl Syntax {
    /// Fills in the line's cells, and returns whether the last of them has ended.
    pub fn split(&mut self, line: &mut Line) -> Result<bool> {
        line.is_comment = is_comment(&line.text);
        let (text, cells) = (line.text.as_str(), &mut line.cells);
        let text = if line.is_comment {
            text.trim_start().trim_start_matches(['#', '/'])
        } else {
            text
        };
        cells.clear();
        match self {
            Self::Separator(_, reader) if text.contains('"') && !line.is_comment => {
                let (mut bytes, mut ends) = (vec![0; text.len() + 1], vec![0; text.len() + 2]);
                reader.reset();
                let (result, .., count) =
                    reader.read_record(format!("{text}\n").as_bytes(), &mut bytes, &mut ends[1..]);
                for range in ends[..=count].windows(2) {
                    cells.push_field(clean(std::str::from_utf8(&bytes[range[0]..range[1]])?));
                }
                return Ok(result == ReadRecordResult::Record);
            }
            Self::Separator(separator, _) => {
                cells.extend(text.split(char::from(*separator)).map(clean))
            }
            // A unit in brackets stays with its name.
            Self::Spaces => cells.extend(
                text.replace(" (", "(")
                    .replace(" [", "[")
                    .split_whitespace()
                    .map(clean),
            ),
            Self::OneColumn => cells.push_field(clean(text)),
            Self::JsonLines(_) if line.is_comment || text.trim().is_empty() => {}
            Self::JsonLines(keys) => {
                let object = serde_json::from_str::<Object>(text).ok();
                let mut object = object.context("it is not one whole JSON object")?;
                let is_gap = object.values().any(Value::is_null);
                line.lost = is_gap.then(|| object.remove("lost")?.as_u64()).flatten();
                keys.values_mut().for_each(|value| *value = Value::Null);
                keys.extend(object);
                ensure!(
                    keys.len() <= MAX_COLUMNS,
                    "it has more keys than the limit of {MAX_COLUMNS}"
                );
                for text in keys.values().map(Value::to_string) {
                    cells.push_field(if text == "null" { "" } else { clean(&text) });
                }
            }
        }
        Ok(true)
    }
}

/// Takes off the spaces and quotes around a cell, and what keeps one text in a spreadsheet.
fn clean(cell: &str) -> &str {
    let cell = cell.trim();
    let quoted = cell.trim_start_matches('=').strip_prefix('"');
    let cell = quoted
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(cell);
    cell.trim_matches('\'').trim()
}

/// Markdown has a fence around a table. A spreadsheet's errors, such as `#N/A` and `#WERT!`, are cells.
fn is_comment(text: &str) -> bool {
    let text = text.trim_start();
    let Some(rest) = text.strip_prefix('#') else {
        return ["//", "```", "sep="]
            .iter()
            .any(|start| text.starts_with(start));
    };
    let (cell, others) = rest.split_once([',', ';', '\t']).unwrap_or((rest, ""));
    let is_error =
        cell.ends_with(['!', '?']) && !cell.contains(' ') || ["N/A", "NV", "N/D"].contains(&cell);
    !(is_error || cell.starts_with("##") && starts_with_number(others))
}

pub fn starts_with_number(text: &str) -> bool {
    let text = text.trim_start_matches([' ', '\t', ',', ';', '|', '"', '-', '+', '−', '.']);
    text.starts_with(|c: char| c.is_ascii_digit())
}

/// The one that most samples have.
pub fn syntax_of(head: &[String], dialect: &Dialect) -> Result<Syntax> {
    let separator = |byte| {
        let reader = csv_core::ReaderBuilder::new().delimiter(byte).build();
        Ok(Syntax::Separator(byte, reader.into()))
    };
    let lines = head.iter().map(|line| line.trim());
    let rows = Vec::from_iter(lines.filter(|line| !line.is_empty() && !is_comment(line)));
    // Excel's way to name it.
    if let Some(&[b's', b'e', b'p', b'=', byte]) = head.first().map(String::as_bytes) {
        return separator(byte);
    } else if rows.first().is_some_and(|line| line.starts_with('{')) {
        return Ok(Syntax::JsonLines(Object::new()));
    }
    let mut samples = Vec::from_iter(rows.iter().filter(|line| starts_with_number(line)));
    if samples.is_empty() {
        samples.extend(rows.iter().filter(|line| line.contains(char::is_numeric)));
    }
    let most = |test: &dyn Fn(&str) -> bool| {
        2 * samples.iter().filter(|line| test(line)).count() > samples.len()
    };
    let has = |&byte: &u8| most(&|line| line.as_bytes().contains(&byte));
    let is_padded = most(&|line| line.contains(",\t"));
    if let Some(byte) = b"\t;|".iter().copied().find(has).filter(|_| !is_padded) {
        return separator(byte);
    }

    // `1,5` is one number or two, and only the header or the rest of the samples can tell.
    let separates = |word: &str| word.contains(',') && !is_number(clean(word));
    let has_numbers = |line: &str| line.split(' ').filter(|word| is_number(word)).count() > 1;
    let is_one = |line: &&&str| !line.contains(',') || clean(line) != **line;
    let above = rows.iter().take_while(|line| !starts_with_number(line));
    let is_decimal = match (dialect.decimal, above.last()) {
        _ if !has(&b',') => true,
        _ if most(&|line| line.split([' ', '\t']).any(separates)) => false,
        (Some(mark), _) => mark == Mark::Comma,
        (_, Some(heading)) if heading.contains(',') => false,
        _ if most(&has_numbers) || samples.iter().any(is_one) => true,
        (_, Some(heading)) if Column::headed(heading, &[]).unit.is_some() => true,
        (_, None) if !has(&b' ') => false,
        _ => bail!(
            "in {:.40?}, the comma may be a decimal one: give --decimal comma or --decimal point",
            samples[0]
        ),
    };
    match is_decimal {
        true if has(&b' ') => Ok(Syntax::Spaces),
        true => Ok(Syntax::OneColumn),
        false => separator(b','),
    }
}
