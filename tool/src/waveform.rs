// SPDX-License-Identifier: GPL-2.0

//! A file of samples: a table, WAV or a stored stream. It is read as it is needed, at any size.
//!
//! What the file states is honoured. What it may state, in words that are not understood, is kept
//! as a doubt, so that no default takes its place.

pub mod heading;
mod lines;
pub mod number;
mod parts;
mod stored;
mod survey;
mod syntax;
mod table;
mod wav;

use crate::stream::{
    input::Input,
    sink::Sample,
    timeline::Gap, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use encoding_rs::Encoding;

/// The unit of numbers from -1 to 1 that span a range.
pub const FULL_SCALE: &str = "full-scale";

const MAX_COLUMNS: usize = 1024;

/// The options that decide what a table leaves open.
#[derive(clap::Args, Clone, Default)]
pub struct Dialect {
    /// A table's column of times, by name or from 1 [default: by the header]
    #[arg(long, value_name = "NAME")]
    time_column: Option<String>,
    /// The unit of those times: s, ms, us, ns, min or h [default: the header's]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// Pass over so many lines at the start of a table
    #[arg(
        long,
        value_name = "LINES",
        default_value_t = 0,
        hide_default_value = true
    )]
    skip: u64,
    /// A table's decimal mark, where its numbers leave that open
    #[arg(long, value_name = "MARK")]
    decimal: Option<number::Mark>,
    /// A table's encoding, such as windows-1252 [default: UTF-8, or by its byte order mark]
    #[arg(long, value_name = "NAME")]
    #[arg(value_parser = |name: &str| Encoding::for_label(name.as_bytes()).ok_or("try utf-16le"))]
    encoding: Option<&'static Encoding>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Role {
    #[default]
    Values,
    /// Numbers that may as well be times, or those of the rows.
    Doubtful,
    Times,
    RowNumbers,
    /// It has no number, and may be empty.
    Text,
}

#[derive(Clone, Default)]
pub struct Column {
    pub name: String,
    pub unit: Option<String>,
    pub role: Role,
    /// Whether it may tell the rate, though it is not taken for the times.
    pub may_tell_rate: bool,
    /// In WAV: the number at full scale, and what that and its negative are in `unit`.
    pub full_scale: Option<(f64, [f64; 2])>,
}

/// What a file says about its samples.
#[derive(Default)]
pub struct Contents {
    pub columns: Vec<Column>,
    /// The rows a second. While it is set, the rows' own times do not count.
    pub rate: Option<f64>,
    pub has_times: bool,
    /// The number of rows, by a WAV file's header.
    pub length: Option<u64>,
    /// Text that may state the rate, and text that may state the unit.
    pub rate_doubt: Option<String>,
    pub unit_doubt: Option<String>,
}

#[derive(Default)]
struct Row {
    /// In nanoseconds, from any origin.
    time: i128,
    /// There are none in a gap.
    values: Vec<f64>,
    /// The samples that a gap stands for, if it says.
    lost: Option<u64>,
}

trait Rows {
    /// Reads the columns at `places` of the next row, and returns whether there is one.
    fn read(&mut self, contents: &Contents, places: &[usize], row: &mut Row) -> Result<bool>;

    /// Names the latest row.
    fn position(&self) -> String;

    /// What the user must be told once all rows have been read.
    fn remark(&self, _: &Contents) -> Option<String> {
        None
    }
}

pub struct Waveform {
    pub contents: Contents,
    pub is_wav: bool,
    /// The columns to read, from 0.
    pub places: Vec<usize>,
    /// The latest. After the last, its `gap` is the one that the file ends in.
    pub sample: Sample,
    rows: Box<dyn Rows>,
    row: Row,
    /// That of the first sample, and how many rows have come since.
    origin: Option<i128>,
    ticks: u64,
    /// The time of the latest row.
    latest: u64,
    /// That of the first sample after the last gap, and how many have followed it.
    run: (u64, u64),
}

impl Waveform {
    /// Goes by what the file holds, and not by its name. `names` are known to be those of values.
    pub fn open(mut input: Input, dialect: &Dialect, names: &[&str]) -> Result<Self> {
        let (is_stream, is_wav) = (input.is_stream()?, input.is_wav()?);
        let (contents, rows) = match input.start(4)? {
            _ if is_stream => stored::open(input)?,
            _ if is_wav => wav::open(input)?,
            b"PK\x03\x04" | b"\xd0\xcf\x11\xe0" => {
                bail!("it is a spreadsheet's own file: save it as CSV")
            }
            [0x1f, 0x8b, ..] => bail!("it is compressed: unpack it with `gunzip`"),
            [b'I', b'D', b'3', ..9]
            | [0xff, 0xfb | 0xf3, ..]
            | b"fLaC"
            | b"OggS"
            | b"RF64"
            | b"RIFX" => {
                bail!("it is audio, but not plain WAV: {}", wav::CURE)
            }
            _ => table::open(input, dialect, names)?,
        };
        let is_values =
            |&place: &usize| matches!(contents.columns[place].role, Role::Values | Role::Doubtful);
        Ok(Self {
            places: (0..contents.columns.len()).filter(is_values).collect(),
            contents,
            is_wav,
            sample: Sample::default(),
            rows,
            row: Row::default(),
            origin: None,
            ticks: 0,
            latest: 0,
            run: (0, 0),
        })
    }

    /// Names the latest sample's place in the file.
    pub fn position(&self) -> String {
        self.rows.position()
    }

    /// What the user must be told once all samples have been read.
    pub fn remark(&self) -> Option<String> {
        self.rows.remark(&self.contents)
    }

    /// Reads the next sample, and returns whether there is one.
    pub fn advance(&mut self) -> Result<bool> {
        let mut empty = None;
        let next = loop {
            if !self
                .rows
                .read(&self.contents, &self.places, &mut self.row)?
            {
                ensure!(self.origin.is_some(), "it holds no samples");
                break None;
            }
            let is_gap = self.row.values.is_empty();
            if is_gap && self.origin.is_none() {
                continue;
            }
            let time = self.time().with_context(|| self.position())?;
            if !is_gap {
                break Some(time);
            }
            empty.get_or_insert((time, time, self.row.lost)).1 = time;
        };

        self.sample.gap = empty.map(|(first, last, lost)| self.gap([first, last], lost, next));
        if let Some(time) = next {
            self.run = if empty.is_some() || self.ticks == 1 {
                (time, 0)
            } else {
                (self.run.0, self.run.1 + 1)
            };
            self.sample.time = time;
            std::mem::swap(&mut self.sample.values, &mut self.row.values);
        }
        Ok(next.is_some())
    }

    /// The gap between the latest sample and the `next`, by the times of its first row and its last.
    fn gap(&self, [first, last]: [u64; 2], lost: Option<u64>, next: Option<u64>) -> Gap {
        // The first comes a period after the sample. Its time is rounded, so the samples since the gap
        // before tell that period better, if they agree.
        let before = self.sample.time;
        let step = ((first - before) as f64).max(1.0);
        let mean = (before - self.run.0) as f64 / self.run.1 as f64;
        let period = if (mean - step).abs() <= 1e3 {
            mean
        } else {
            step
        };
        let ticks = ((next.unwrap_or(last) - before) as f64 / period).round() as u64;
        let lost = lost.unwrap_or(ticks.saturating_sub(next.is_some().into()).max(1));
        let due = Gap::after(before, lost, period).last;
        let last = due.clamp(last, next.unwrap_or(u64::MAX));
        Gap { first, last, lost }
    }

    /// That of the latest row, since the first sample.
    fn time(&mut self) -> Result<u64> {
        let origin = *self.origin.get_or_insert(self.row.time);
        let time = match self.contents.rate {
            Some(rate) => (self.ticks as f64 * 1e9 / rate).round() as i128,
            None => self.row.time.saturating_sub(origin),
        };
        self.ticks += 1;
        ensure!(
            time >= self.latest.into(),
            "the time goes back: sort the rows, or give --rate to take them as they come"
        );
        ensure!(
            time < i64::MAX.into(),
            "its time is centuries after the first: check --time-unit"
        );
        self.latest = time as u64;
        Ok(self.latest)
    }
}

/// The place of the column that `word` names, or numbers from 1.
pub fn find_column(columns: &[Column], word: &str) -> Result<usize> {
    let names = || columns.iter().map(|column| column.name.as_str());
    let mut named = (0..)
        .zip(names())
        .filter(|(_, name)| name.eq_ignore_ascii_case(word.trim()));
    let first = named.next().map(|(place, _)| place);
    ensure!(
        named.next().is_none(),
        "two columns are called {word}: choose by number with --columns"
    );
    let numbered = (0..columns.len()).find(|place| word.trim().parse() == Ok(place + 1));
    first.or(numbered).with_context(|| {
        let names = String::from_iter(
            names()
                .filter(|name| !name.is_empty())
                .flat_map(|name| [name, ", "]),
        );
        format!("it has no column {word}; try {names}1 to {}", columns.len())
    })
}

/// Names the column at `place` in a message.
pub fn label(columns: &[Column], place: usize) -> String {
    match columns[place].name.as_str() {
        "" => format!("column {}", place + 1),
        name => format!("column {} ({name:.40})", place + 1).replace(char::is_control, " "),
    }
}
