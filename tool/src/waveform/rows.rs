// SPDX-License-Identifier: GPL-2.0

//! The cells of a text file, whatever its encoding, its line ends and its separator.

use super::{
    number::is_number,
    Mark, //
};
use anyhow::{
    anyhow,
    ensure,
    Result, //
};
use encoding_rs::{
    Encoding,
    UTF_16BE,
    UTF_16LE,
    UTF_8,
    WINDOWS_1252, //
};
use serde_json::{
    Map,
    Value, //
};

/// How many lines that begin with a number decide the separator.
const SAMPLE: usize = 1000;

/// The cells of a line that has something in it.
pub struct Row {
    /// From 1.
    pub line: usize,
    pub cells: Vec<String>,
}

pub struct Rows {
    text: String,
    syntax: Syntax,
}

#[derive(Clone, Copy, PartialEq)]
enum Syntax {
    Separator(u8),
    /// Any number of spaces separates.
    Spaces,
    OneColumn,
    JsonLines,
}

impl Rows {
    pub fn new(bytes: Vec<u8>, decimal: Option<Mark>) -> Result<Self> {
        let text = decode(&bytes).replace("\r\n", "\n").replace('\r', "\n");
        // DOS ends a file with Ctrl-Z, and joining files leaves byte order marks within them.
        let text = text
            .trim_end_matches(['\x1a', '\0'])
            .replace('\u{feff}', "");
        ensure!(!text.contains('\0'), "it is neither WAV nor text");
        let syntax = syntax_of(&text, decimal);
        Ok(Self { text, syntax })
    }

    /// Whether a point can only be a decimal one, since the format leaves no other reading.
    pub fn has_decimal_point(&self) -> bool {
        matches!(self.syntax, Syntax::Separator(b',') | Syntax::JsonLines)
    }

    pub fn is_comma_separated(&self) -> bool {
        self.syntax == Syntax::Separator(b',')
    }

    pub fn iter(&self) -> impl Iterator<Item = Result<Row>> + '_ {
        let lines = (1..)
            .zip(self.text.lines())
            .filter(|(_, text)| !text.trim().is_empty());
        let split = |cells: fn(&str) -> Vec<&str>| {
            move |(line, text)| {
                Ok(Row {
                    line,
                    cells: cells(text).into_iter().map(clean).collect(),
                })
            }
        };
        let rows: Box<dyn Iterator<Item = _>> = match self.syntax {
            Syntax::Separator(separator) => Box::new(separated(&self.text, separator)),
            Syntax::Spaces => Box::new(lines.map(split(words))),
            Syntax::OneColumn => Box::new(lines.map(split(|text| vec![text]))),
            Syntax::JsonLines => Box::new(json_lines(lines)),
        };
        rows.filter(|row| {
            row.as_ref()
                .map_or(true, |row| row.cells.iter().any(|cell| !cell.is_empty()))
        })
    }
}

fn decode(bytes: &[u8]) -> String {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (_, [1..=127, 0, 1..=127, 0, ..]) => UTF_16LE,
        (_, [0, 1..=127, 0, 1..=127, ..]) => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // East Asian keyboards type the wide forms of ASCII's characters.
    let narrow = |c| match c {
        '！'..='～' => char::from((u32::from(c) - u32::from('！')) as u8 + b'!'),
        _ => c,
    };
    encoding.decode(bytes).0.chars().map(narrow).collect()
}

/// Takes off the spaces and quotes around a cell, and what keeps one text in a spreadsheet.
fn clean(cell: &str) -> String {
    let cell = cell.trim();
    let cell = cell.strip_prefix("=\"").unwrap_or(cell);
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{200b}'))
        .into()
}

/// Splits at spaces, but leaves a unit in brackets with its name.
fn words(text: &str) -> Vec<&str> {
    let (mut words, mut rest) = (Vec::new(), text.trim());
    while !rest.is_empty() {
        let ends = |&at: &usize| !rest[at..].trim_start().starts_with(['(', '[']);
        let end = rest
            .match_indices(' ')
            .map(|(at, _)| at)
            .find(ends)
            .unwrap_or(rest.len());
        words.push(&rest[..end]);
        rest = rest[end..].trim_start();
    }
    words
}

fn syntax_of(text: &str, decimal: Option<Mark>) -> Syntax {
    let start = text.trim_start();
    if start.starts_with('{') {
        return Syntax::JsonLines;
    }
    // Excel's way to name the separator.
    if let [b's', b'e', b'p', b'=', separator, b'\n', ..] = *start.as_bytes() {
        return Syntax::Separator(separator);
    }

    let is_numeric = |line: &&str| {
        let is_word = |word: &&str| word.contains(char::is_alphanumeric);
        let mut words = line
            .split([',', ';', '|', '\t', ' '])
            .filter(is_word)
            .peekable();
        !line.starts_with('#')
            && words.peek().is_some()
            && words.any(|word| is_number(&clean(word)))
    };
    let lines: Vec<_> = text
        .lines()
        .filter(is_numeric)
        .map(str::trim)
        .take(SAMPLE)
        .collect();
    // A title may have a number in it, and anything else. Most lines are no title.
    let most = |test: &dyn Fn(&str) -> bool| {
        2 * lines.iter().filter(|line| test(line)).count() > lines.len()
    };
    let last_header = text
        .lines()
        .take_while(|line| !is_number(&clean(line)))
        .filter(|line| !line.trim().is_empty())
        .last();

    if let Some(&separator) = b";|\t"
        .iter()
        .find(|&&c| most(&|line| line.as_bytes().contains(&c)))
    {
        return Syntax::Separator(separator);
    }
    let has_words = |line: &str| {
        line.contains(' ') && line.split_whitespace().all(|word| is_number(&clean(word)))
    };
    if most(&has_words) {
        return Syntax::Spaces;
    }
    // `1,5` is one number or two. It is one if a header has one name, or other lines have no comma.
    let is_one_number = |line: &str| is_number(&clean(line)) && !line.contains('.');
    let has_one_name = last_header.is_some_and(|header| !header.contains(','));
    let is_one_column = decimal == Some(Mark::Comma)
        || has_one_name
        || lines
            .iter()
            .any(|line| is_number(line) && !line.contains(','));
    match most(&is_one_number) && is_one_column && decimal != Some(Mark::Point) {
        true => Syntax::OneColumn,
        false => Syntax::Separator(b','),
    }
}

fn separated(text: &str, separator: u8) -> impl Iterator<Item = Result<Row>> + '_ {
    let mut reader = csv::ReaderBuilder::new();
    reader
        .has_headers(false)
        .flexible(true)
        .delimiter(separator);
    reader
        .from_reader(text.as_bytes())
        .into_records()
        .map(|record| {
            let record = record?;
            let (line, byte) = record
                .position()
                .map_or((0, 0), |at| (at.line(), at.byte()));
            // The position is that of the empty lines before it.
            let empty = text.as_bytes()[byte as usize..]
                .iter()
                .take_while(|&&c| c == b'\n')
                .count();
            Ok(Row {
                line: line as usize + empty,
                cells: record.iter().map(clean).collect(),
            })
        })
}

/// The first object's keys as a header, and then each object's values for those keys.
fn json_lines<'a>(
    lines: impl Iterator<Item = (usize, &'a str)> + 'a,
) -> impl Iterator<Item = Result<Row>> + 'a {
    let mut keys = Vec::new();
    lines.flat_map(move |(line, text)| {
        let Ok(object) = serde_json::from_str::<Map<String, Value>>(text) else {
            return vec![Err(anyhow!("line {line} is not one whole JSON object"))];
        };
        let mut rows = Vec::new();
        if keys.is_empty() {
            keys.extend(object.keys().cloned());
            rows.push(Ok(Row {
                line,
                cells: keys.clone(),
            }));
        }
        let cell = |key| match object.get(key) {
            None | Some(Value::Null) => String::new(),
            Some(value) => clean(&value.to_string()),
        };
        rows.push(Ok(Row {
            line,
            cells: keys.iter().map(cell).collect(),
        }));
        rows
    })
}
