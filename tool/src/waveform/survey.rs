// SPDX-License-Identifier: GPL-2.0

//! What each column of a table is, by its heading and its first cells.

use super::{
    find_column,
    heading,
    label,
    number::{
        self,
        Mark, //
    },
    parts::Parts,
    syntax::Line,
    Column,
    Contents,
    Dialect,
    Role,
    MAX_COLUMNS, //
};
use anyhow::{
    ensure,
    Result, //
};

/// A column's first cells.
struct Cells<'a> {
    /// The first that is not empty.
    first: &'a str,
    /// From each number to the next.
    steps: Vec<f64>,
    has_numbers: bool,
}

impl<'a> Cells<'a> {
    fn of(parts: &'a Parts, place: usize, mark: Option<Mark>) -> Self {
        let cells = || parts.samples().map(|line| line.cell(place));
        let parse = |cell| number::parse(cell, mark.unwrap_or(Mark::Point));
        let numbers = Vec::from_iter(cells().filter_map(parse));
        Self {
            first: cells().find(|cell| !cell.is_empty()).unwrap_or(""),
            steps: numbers.windows(2).map(|pair| pair[1] - pair[0]).collect(),
            has_numbers: !numbers.is_empty(),
        }
    }

    fn rise(&self) -> bool {
        self.steps.iter().any(|&step| step > 0.0) && !self.turn()
    }

    /// Whether they both rise and fall.
    fn turn(&self) -> bool {
        let has = |sign: f64| self.steps.iter().any(|step| step * sign > 0.0);
        has(1.0) && has(-1.0)
    }
}

pub fn survey(
    parts: &Parts,
    dialect: &Dialect,
    mark: Option<Mark>,
    names: &[&str],
) -> Result<Contents> {
    let widest = |lines: &mut dyn Iterator<Item = &Line>| lines.map(|line| line.cells.len()).max();
    let width = widest(&mut parts.header.iter()).or(widest(&mut parts.samples()));
    let width = width.unwrap_or(0);
    ensure!(width <= MAX_COLUMNS, "it has {width} columns, and the limit is {MAX_COLUMNS}: a table has a line for each sample");

    let cells = Vec::from_iter((0..width).map(|place| Cells::of(parts, place, mark)));
    let (mut columns, mut scores) = (Vec::new(), Vec::new());
    for (place, cells) in cells.iter().enumerate() {
        let heading = |row: usize| parts.header.get(row).map_or("", |line| line.cell(place));
        let mut column = Column::headed(heading(0), names);
        let unit = heading(1).trim_matches(['(', ')', '[', ']', '-']);
        column.unit = (!unit.is_empty()).then(|| unit.into()).or(column.unit);
        let score = column.time_score(names) + u32::from(number::clock_time(cells.first).is_some());
        // Further right, a column in seconds is as likely to be something that was measured.
        let is_bare_unit = column.unit.as_ref() == Some(&column.name);
        let is_plain = place == 0 || score != 2 || column.names_time() || is_bare_unit;
        scores.push(score * u32::from(is_plain && width > 1 && !cells.first.is_empty()));
        column.may_tell_rate |= !is_plain;
        column.may_tell_rate |= cells.rise();
        if !cells.has_numbers {
            column.role = Role::Text;
            column.may_tell_rate |= cells.first.starts_with(char::is_numeric);
        }
        columns.push(column);
    }

    let time = match &dialect.time_column {
        Some(word) => Some(find_column(&columns, word)?),
        None => likeliest(&scores, &columns)?,
    };
    let rate_doubt = doubt(parts.notes.iter().chain(&parts.header), |line| {
        heading::may_state_rate(&line.text)
    });
    let has_unit = |line: &Line| line.cells.iter().any(heading::may_state_unit);
    let unit_doubt = doubt(parts.notes.iter().chain(parts.samples()), has_unit);
    let notes = || parts.notes.iter().map(|line| line.text.as_str());
    if let Some(place) = time {
        // Programs count whole milliseconds as readily as seconds.
        let (column, steps) = (&mut columns[place], &cells[place].steps);
        let count = steps.iter().all(|&step| step <= 1.0) && !notes().any(heading::may_state_rate);
        let has_unit =
            heading::may_state_time_unit(&column.name) || notes().any(heading::may_state_time_unit);
        let are_seconds = !has_unit && (count || steps.iter().any(|step| step.fract() != 0.0));
        let stated = dialect.time_unit.clone().or(column.unit.take());
        (column.role, column.unit) = (Role::Times, stated.or(are_seconds.then(|| "s".into())));
    }

    let mut values = (0..width).filter(|&place| columns[place].role == Role::Values);
    if let (Some(first), Some(second)) = (values.next(), values.next()) {
        let (column, own, other) = (&columns[first], &cells[first], &cells[second]);
        let counts = own.steps.iter().all(|&step| step == 1.0);
        let is_index = first == 0 && column.is_index() && !parts.header.is_empty();
        // A column that rises may be a ramp, as far as it is like the next.
        let is_unlike = column.unit.is_some() != columns[second].unit.is_some()
            || column.unit.is_none() && other.steps.len() > 3 && other.turn()
            || column.name.eq_ignore_ascii_case("x");
        let may_be_time =
            column.may_tell_rate && (is_unlike || rate_doubt.is_some() || !own.rise());
        let may_be_index = first == 0 && counts && own.steps.len() > 1;
        columns[first].role = if column.is_known(names) {
            Role::Values
        } else if is_index && (counts || time.is_some() && own.rise()) {
            Role::RowNumbers
        } else if may_be_index || may_be_time && time.is_none() {
            Role::Doubtful
        } else {
            Role::Values
        };
    }
    let mut rates = notes()
        .filter_map(heading::stated_rate)
        .filter(|_| time.is_none());
    Ok(Contents {
        rate: rates
            .next()
            .filter(|&rate| rates.all(|other| other == rate)),
        has_times: time.is_some(),
        length: None,
        rate_doubt,
        unit_doubt,
        columns,
    })
}

/// The column of times, by the `scores` that each has for being that.
fn likeliest(scores: &[u32], columns: &[Column]) -> Result<Option<usize>> {
    let best = scores.iter().max().filter(|&&best| best > 0);
    let places = Vec::from_iter((0..scores.len()).filter(|&place| Some(&scores[place]) == best));
    let labels = Vec::from_iter(places.iter().map(|&place| label(columns, place)));
    ensure!(
        places.len() < 2,
        "{} may each be its times: choose with --time-column",
        labels.join(" and ")
    );
    Ok(places.first().copied())
}

fn doubt<'a>(mut lines: impl Iterator<Item = &'a Line>, test: fn(&Line) -> bool) -> Option<String> {
    let Line { number, text, .. } = lines.find(|line| test(line))?;
    Some(format!("line {number}, {text:.60?},"))
}
