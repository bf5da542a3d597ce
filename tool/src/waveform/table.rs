// SPDX-License-Identifier: GPL-2.0

//! The samples of a CSV or JSON Lines file. Each line must be what the first ones lead to expect.

use super::{
    heading::stated_rate,
    label,
    lines::Lines,
    number::{
        self,
        Mark, //
    },
    parts::Parts,
    survey::survey,
    syntax::{
        Line,
        Syntax, //
    },
    Contents,
    Dialect,
    Role,
    Row,
    Rows,
    FULL_SCALE, //
};
use crate::stream::input::Input;
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};

const CURE: &str = "correct it, put # before the line, or give --skip";

struct Table {
    lines: Lines,
    /// Its body is in reverse, and has the lines that are yet to be taken.
    parts: Parts,
    line: Line,
    mark: Option<Mark>,
    /// The one that its first lines state.
    rate: Option<f64>,
    /// The lines that a row takes. Some programs put an empty one after each.
    spacing: u64,
    /// The rows that are yet to be given: the empty ones before `line`, and then that.
    due: u64,
}

pub fn open(input: Input, dialect: &Dialect, names: &[&str]) -> Result<(Contents, Box<dyn Rows>)> {
    let (lines, head) = Lines::open(input, dialect)?;
    let mut parts = Parts::of(head, &lines.syntax, names)?;
    let cells = || parts.samples().flat_map(|line| &line.cells);
    let mark = dialect.decimal.or(cells().find_map(number::mark_of));
    let contents = survey(&parts, dialect, mark, names)?;
    let numbers = Vec::from_iter(parts.samples().map(|line| line.number));
    let spacing = numbers.windows(2).map(|pair| pair[1] - pair[0]).min();
    parts.body.reverse();
    let table = Table {
        lines,
        parts,
        line: Line::default(),
        mark,
        rate: contents.rate,
        spacing: spacing.unwrap_or(1),
        due: 0,
    };
    Ok((contents, Box::new(table)))
}

impl Table {
    /// Goes to the next sample, and returns how many rows that is. Without times, each empty row
    /// before it is a tick with no value.
    fn find_sample(&mut self, contents: &Contents) -> Result<u64> {
        let (width, mut empty) = (contents.columns.len(), 0);
        loop {
            match self.parts.body.pop() {
                Some(line) => self.line = line,
                None if self.lines.read(&mut self.line)? => {}
                None => return Ok(0),
            }
            let spacing = if width == 1 { self.spacing } else { 1 };
            if self.line.is_comment || self.parts.is_header(&self.line) {
                empty -= empty % spacing;
                let rate = stated_rate(&self.line.text).filter(|_| contents.rate == self.rate);
                ensure!(
                    rate.zip(self.rate).is_none_or(|(new, old)| new == old),
                    "{} states another rate: split the file, or give --rate",
                    self.position()
                );
            } else if self.line.is_empty() {
                empty += u64::from(self.line.cells.len() >= width && !contents.has_times);
            } else {
                return Ok(1 + empty / spacing);
            }
        }
    }

    fn number(&mut self, contents: &Contents, place: usize) -> Result<f64> {
        let cell = self.line.cell(place);
        self.mark = self.mark.or_else(|| number::mark_of(cell));
        let Some(point) = number::parse(cell, self.mark.unwrap_or(Mark::Point)) else {
            let label = label(&contents.columns, place);
            ensure!(!cell.is_empty(), "{label} has no value");
            ensure!(
                !number::is_number(cell),
                "{cell:?} has another decimal mark than the other numbers"
            );
            bail!("{cell:.40?} in {label} is not a number: {CURE}");
        };
        if self.mark.is_some() || !cell.contains(['.', ',']) {
            return Ok(point);
        }
        let (comma, has_point) = (number::parse(cell, Mark::Comma), cell.contains('.'));
        // Nobody means a thousand of these units, or groups digits with a point between commas.
        let unit = contents.columns[place].unit.as_deref();
        let is_decimal = matches!(unit, Some("V" | "A" | "s" | FULL_SCALE))
            || has_point
                && matches!(
                    self.lines.syntax,
                    Syntax::Separator(b',', _) | Syntax::JsonLines(_)
                );
        match comma.filter(|&comma| comma != point) {
            Some(comma) if !is_decimal => {
                bail!("{cell} may be {point} or {comma}: give --decimal point or --decimal comma")
            }
            Some(comma) if !has_point => Ok(comma),
            _ => Ok(point),
        }
    }

    fn time(&mut self, contents: &Contents, place: usize) -> Result<i128> {
        if let Some(time) = number::clock_time(self.line.cell(place)) {
            // A time of day may have its date in the column before.
            let date = self.line.cell(place.wrapping_sub(1));
            let date = (date.len() == 10).then(|| number::clock_time(date));
            return Ok(time
                + date
                    .flatten()
                    .filter(|_| time < 86_400_000_000_000)
                    .unwrap_or(0));
        }
        let number = self.number(contents, place);
        let number = number.context("its time cannot be read, and there is no --rate")?;
        let unit = contents.columns[place]
            .unit
            .as_deref()
            .unwrap_or("no stated unit");
        let Some(size) = number::size_in(unit, "s") else {
            bail!("its time is in {unit}: give --time-unit s or ms, or --rate");
        };
        // A float of the seconds since 1970 has no more than microseconds.
        let grain: u32 = if number * size > 1e6 { 1000 } else { 1 };
        let grains = (number * size * 1e9 / f64::from(grain)).round() as i128;
        Ok(grains.saturating_mul(grain.into()))
    }

    fn parse(&mut self, contents: &Contents, places: &[usize], row: &mut Row) -> Result<()> {
        let (cells, columns) = (&self.line.cells, &contents.columns);
        let fits = match self.lines.syntax {
            Syntax::Spaces => cells.len() == columns.len(),
            _ => cells.iter().skip(columns.len()).all(str::is_empty),
        };
        ensure!(
            fits,
            "it has {} cells, and the table has {}",
            cells.len(),
            columns.len()
        );
        let is_gap = places.iter().all(|&place| cells.get(place) == Some(""));
        for (place, column) in columns.iter().enumerate() {
            if column.role == Role::Times && contents.rate.is_none() {
                row.time = self.time(contents, place)?;
            } else if matches!(column.role, Role::Times | Role::RowNumbers) {
                let has_number = self.line.cell(place).contains(char::is_numeric);
                ensure!(
                    has_number,
                    "{} has no number: {CURE}",
                    label(columns, place)
                );
            }
        }
        for &place in places.iter().filter(|_| !is_gap) {
            row.values.push(self.number(contents, place)?);
        }
        row.lost = self.line.lost;
        Ok(())
    }
}

impl Rows for Table {
    fn read(&mut self, contents: &Contents, places: &[usize], row: &mut Row) -> Result<bool> {
        row.values.clear();
        if self.due == 0 {
            self.due = self.find_sample(contents)?;
        }
        if self.due == 1 {
            let parsed = self.parse(contents, places, row);
            parsed.with_context(|| self.position())?;
        }
        Ok(self.due.checked_sub(1).map(|due| self.due = due).is_some())
    }

    fn position(&self) -> String {
        format!("line {}", self.line.number)
    }
}
