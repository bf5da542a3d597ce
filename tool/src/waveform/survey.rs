// SPDX-License-Identifier: GPL-2.0

//! Where a table's samples begin, and what its columns mean.

use super::{
    for_each_field,
    named_columns,
    number::{
        self,
        is_number,
        size_in, //
    },
    rows::{
        Row,
        Rows, //
    },
    Mark,
    Options,
    Target, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};

/// Names of a column of times, which are seconds unless it says otherwise.
const TIME_NAMES: &[&str] = &[
    "t",
    "time",
    "times",
    "timestamp",
    "elapsed",
    "zeit",
    "temps",
    "tiempo",
    "tempo",
];

/// Names of a column that only numbers the rows.
const INDEX_NAMES: &[&str] = &[
    "#",
    "i",
    "index",
    "n",
    "no",
    "row",
    "sample",
    "sequence",
    "unnamed: 0",
];

#[derive(Clone, Default)]
pub struct Column {
    name: String,
    pub unit: Option<String>,
    has_numbers: bool,
}

impl Column {
    /// Reads a heading such as `a`, `a (V)`, `a [mV]`, `a/V`, `a_mV` or `volts`.
    fn new(heading: &str, target: &Target) -> Self {
        let heading = heading.trim_start_matches('#').trim();
        let is_field = |name: &str| {
            target
                .fields
                .iter()
                .any(|field| field.name.eq_ignore_ascii_case(name))
        };
        let is_unit = |unit: &str| {
            let own = target
                .fields
                .iter()
                .filter_map(|field| Some(field.unit.as_ref().ok()?.symbol));
            own.chain(["s", "V"])
                .any(|base| size_in(unit, base).is_some())
        };
        let bracketed = heading
            .strip_suffix([')', ']'])
            .and_then(|rest| rest.rsplit_once(['(', '[']));
        let trailing = heading
            .rsplit_once(['/', '_', ' '])
            .filter(|(_, unit)| is_unit(unit));
        let (name, unit) = match bracketed.or(trailing) {
            _ if is_field(heading) => (heading, None),
            Some((name, unit)) => (name, Some(unit.trim())),
            // A small v is as likely to mean "value".
            None => (
                heading,
                Some(heading).filter(|&heading| heading != "v" && is_unit(heading)),
            ),
        };
        Self {
            name: name
                .trim_matches(|c: char| c.is_whitespace() || c == '_')
                .into(),
            unit: unit.map(Into::into),
            has_numbers: false,
        }
    }

    fn is_one_of(&self, names: &[&str]) -> bool {
        names
            .iter()
            .any(|name| name.eq_ignore_ascii_case(&self.name))
    }

    fn is_time(&self) -> bool {
        self.is_one_of(TIME_NAMES)
            || self
                .unit
                .as_ref()
                .is_some_and(|unit| size_in(unit, "s").is_some())
    }
}

/// What a first look at all rows finds.
pub struct Survey {
    pub header: Option<Vec<String>>,
    pub columns: Vec<Column>,
    /// How many rows come before the first sample.
    pub skipped: usize,
    mark: Option<Mark>,
}

impl Survey {
    pub fn of(rows: &Rows, options: &Options, target: &Target) -> Result<Self> {
        let (mut before, mut has_numbers, mut mark) = (Vec::new(), Vec::new(), options.decimal);
        for row in rows.iter() {
            let row = row?;
            if has_numbers.is_empty() && !begins_samples(&row, before.last(), target) {
                before.push(row);
            } else if !is_comment(&row) {
                has_numbers.resize(has_numbers.len().max(row.cells.len()), false);
                for (has_numbers, cell) in has_numbers.iter_mut().zip(&row.cells) {
                    *has_numbers = *has_numbers || is_number(cell);
                    mark = mark.or_else(|| number::mark_of(cell));
                }
            }
        }
        let Some(last) = has_numbers.iter().rposition(|&has_numbers| has_numbers) else {
            match before.last() {
                Some(Row { line, cells }) => {
                    bail!("it has no row of plain numbers; line {line} is {cells:?}")
                }
                None => bail!("it is empty"),
            }
        };

        // A title has one cell, which is not above the last numbers. A setting has a number.
        let is_header = |row: &Row| {
            let filled: Vec<_> = (0..row.cells.len())
                .filter(|&place| !row.cells[place].is_empty())
                .collect();
            (filled.len() > 1 || filled == [last]) && !has_number(row)
        };
        let headers: Vec<_> = before
            .iter()
            .filter(|row| is_header(row) && !is_fence(row))
            .collect();
        // Such a row may as well be the first sample, with a mistake in it.
        if let Some(row) = before
            .last()
            .filter(|row| has_number(row) && !is_comment(row))
        {
            say!(
                "oxwire: line {}, {:?}, is taken for a title",
                row.line,
                row.cells.join(" ")
            );
        }
        let mut columns =
            columns_of(&headers, target).unwrap_or_else(|| vec![Column::default(); last + 1]);
        for (column, has_numbers) in columns.iter_mut().zip(has_numbers) {
            column.has_numbers = has_numbers;
        }
        Ok(Self {
            header: headers.last().map(|row| row.cells.clone()),
            columns,
            skipped: before.len(),
            mark,
        })
    }

    pub fn time_column(&self) -> Option<usize> {
        self.columns.iter().position(Column::is_time)
    }

    /// The column for each of the target's fields.
    pub fn choose(&self, options: &Options, target: &Target) -> Result<Vec<usize>> {
        let names: Vec<_> = self
            .columns
            .iter()
            .map(|column| column.name.as_str())
            .collect();
        if !options.columns.is_empty() {
            return for_each_field(named_columns(options, &names)?, "column", target);
        }
        let fields: Vec<_> = target
            .fields
            .iter()
            .map(|field| field.name.as_str())
            .collect();
        for field in &fields {
            let same = self
                .columns
                .iter()
                .filter(|column| column.is_one_of(&[field]));
            ensure!(
                same.count() < 2,
                "two columns are called {field}: choose by number with --columns"
            );
        }
        let place_of = |field: &&str| {
            self.columns
                .iter()
                .position(|column| column.is_one_of(&[field]))
        };
        if let Some(places) = fields.iter().map(place_of).collect() {
            return Ok(places);
        }
        if let Some(field) = fields.iter().find(|field| place_of(field).is_some()) {
            let (name, fields) = (&target.name, fields.join(", "));
            bail!("it has a column {field}, but not one for each field of {name} ({fields}): choose with --columns");
        }

        let is_values =
            |&place: &usize| self.columns[place].has_numbers && !self.columns[place].is_time();
        let mut places: Vec<_> = (0..names.len()).filter(is_values).collect();
        let is_index = |column: &Column| {
            column.is_one_of(INDEX_NAMES) || column.name.is_empty() && column.unit.is_none()
        };
        if self.header.is_some() && places.len() > 1 && is_index(&self.columns[places[0]]) {
            places.remove(0);
        }
        for_each_field(places, "column", target)
    }

    /// Reads a cell. `may_group` says whether its numbers can well be above a thousand.
    pub fn number(&self, cell: &str, rows: &Rows, may_group: bool) -> Result<f64> {
        if let Some(mark) = self.mark {
            return number::parse(cell, mark).with_context(|| match is_number(cell) {
                true => format!("{cell:?} has another decimal mark than the other numbers"),
                false => format!("{cell:?} is not a number"),
            });
        }
        match (
            number::parse(cell, Mark::Point),
            number::parse(cell, Mark::Comma),
        ) {
            (Some(point), Some(comma)) if point != comma => {
                let is_decimal = !may_group || rows.has_decimal_point() && cell.contains('.');
                ensure!(
                    is_decimal,
                    "{cell} may be {point} or {comma}: give --decimal point or --decimal comma"
                );
                Ok(if cell.contains('.') { point } else { comma })
            }
            (point, comma) => point
                .or(comma)
                .with_context(|| format!("{cell:?} is not a number")),
        }
    }
}

/// The columns by the last of `headers`, or by the last two if the units have a row of their own.
fn columns_of(headers: &[&Row], target: &Target) -> Option<Vec<Column>> {
    let read = |row: &Row| -> Vec<_> {
        row.cells
            .iter()
            .map(|heading| Column::new(heading, target))
            .collect()
    };
    let last = read(headers.last()?);
    let [.., names, units] = headers else {
        return Some(last);
    };
    let is_only_unit =
        |column: &Column| column.is_one_of(&["", "-", column.unit.as_deref().unwrap_or("")]);
    if !(last.iter().all(is_only_unit)
        || has_known_name(names, target) && !has_known_name(units, target))
    {
        return Some(last);
    }
    let mut columns = read(names);
    columns.resize(columns.len().max(last.len()), Column::default());
    for (column, unit) in columns.iter_mut().zip(&units.cells) {
        let unit = unit.trim_matches(['(', ')', '[', ']', '-']);
        if !unit.is_empty() {
            column.unit = Some(unit.into());
        }
    }
    Some(columns)
}

/// Whether a row names the time or a field.
fn has_known_name(row: &Row, target: &Target) -> bool {
    let fields = target.fields.iter().map(|field| field.name.as_str());
    let known: Vec<_> = fields.chain(TIME_NAMES.iter().copied()).collect();
    row.cells
        .iter()
        .any(|cell| Column::new(cell, target).is_one_of(&known))
}

/// Whether a row has a number for a cell, or as a word of its only cell.
fn has_number(row: &Row) -> bool {
    match &row.cells[..] {
        [only] => only.split_whitespace().any(is_number) && !only.ends_with([')', ']']),
        cells => cells.iter().any(|cell| is_number(cell)),
    }
}

/// What a program writes in place of a number.
fn is_missing_number(cell: &str) -> bool {
    let words = [
        "nan",
        "inf",
        "-inf",
        "infinity",
        "-infinity",
        "n/a",
        "na",
        "#n/a",
        "null",
    ];
    words.contains(&&*cell.to_lowercase())
        || cell.starts_with('#') && cell.ends_with(['!', '?']) && !cell.contains(' ')
}

/// Markdown has one around a table that was pasted into it.
fn is_fence(row: &Row) -> bool {
    row.cells[0].starts_with("```")
}

pub fn is_comment(row: &Row) -> bool {
    let first = &row.cells[0];
    first.starts_with('#') && !is_missing_number(first) || first.starts_with("//") || is_fence(row)
}

/// Whether a row is the first sample, and no title, header or setting such as `Rate,1000`.
fn begins_samples(row: &Row, previous: Option<&Row>, target: &Target) -> bool {
    let first = row
        .cells
        .iter()
        .find(|cell| !cell.is_empty())
        .map_or("", String::as_str);
    let follows_header =
        previous.is_some_and(|previous| has_known_name(previous, target) && !has_number(previous));
    let is_sample = is_number(first)
        || is_missing_number(first)
        || has_number(row)
            && (follows_header
                || row.cells.len() > 1 && first.starts_with(|c: char| c.is_ascii_digit()));
    is_sample && !is_comment(row)
}
