// SPDX-License-Identifier: GPL-2.0

//! Where a table's notes, its header and its samples are, among its first lines.

use super::{
    heading::is_unit_cell,
    lines::HEAD_LINES,
    number::{
        clock_time,
        is_number, //
    },
    syntax::{
        Line,
        Syntax, //
    },
    Column, //
};
use anyhow::{
    Context,
    Result, //
};

/// What programs write in place of a number.
const MISSING: &[&str] = &["nan", "inf", "-inf", "na", "n/a", "#n/a", "null"];

#[derive(Default)]
pub struct Parts {
    /// The row of names and that of units, as far as there are any.
    pub header: Vec<Line>,
    /// The titles, the settings and the comments.
    pub notes: Vec<Line>,
    /// All that follows the header, so that no sample is taken for a note for a mistake in it.
    pub body: Vec<Line>,
}

fn is_value(cell: &str) -> bool {
    is_number(cell) || clock_time(cell).is_some()
}

/// Whether a line's only cell is a setting or a mistyped number, and so no heading.
fn is_phrase(text: &str) -> bool {
    let has_number = text.split_whitespace().any(is_number) && !text.ends_with([')', ']']);
    has_number || text.contains([':', '=', '`', '#']) || text.starts_with(char::is_numeric)
}

impl Parts {
    pub fn of(mut head: Vec<Line>, syntax: &Syntax, names: &[&str]) -> Result<Self> {
        if let Syntax::JsonLines(keys) = syntax {
            let mut header = vec![Line::default()];
            header[0].cells.extend(keys.keys());
            return Ok(Self {
                header,
                body: head,
                ..Self::default()
            });
        }
        // The first sample has a number where the last has its first.
        let mut rows = head.iter().rev().filter(|line| line.is_row());
        let Line { number, text, .. } =
            rows.clone().next().context(if head.len() < HEAD_LINES {
                "it is empty"
            } else {
                "its first 1000 lines have no cell: give --skip"
            })?;
        let place = rows.find_map(|line| line.cells.iter().position(is_value));
        let place = place.with_context(|| format!("it is not WAV or a stored stream, and no cell is a plain number in its first {HEAD_LINES} lines; line {number} is {text:.60?}"))?;
        let is_sample = |line: &Line| {
            let first = line.cell(0).to_lowercase();
            is_value(line.cell(place)) || is_number(&first) || MISSING.contains(&&*first)
        };
        let first = head
            .iter()
            .position(|line| line.is_row() && is_sample(line));
        let (above, sample) = head.split_at(first.unwrap_or(0));
        let cells = &sample[0].cells;
        let values = || (0..cells.len()).filter(|&place| is_value(&cells[place]));

        let is_text = |line: &Line| {
            let is_phrase = cells.len() == 1 && is_phrase(line.cell(0));
            !line.is_empty() && !is_phrase && !values().any(|place| is_value(line.cell(place)))
        };
        let names_values = |line: &Line| {
            let is_loose = !line.is_comment && !matches!(syntax, Syntax::Spaces);
            let fits = line.cells.len() == cells.len() || is_loose && line.cells.len() > 1;
            fits && is_text(line)
                && values().all(|place| place == 0 || !line.cell(place).is_empty())
        };
        // Of such lines below the last setting, the header is the last that is most like one.
        let is_setting =
            |line: &Line| line.is_row() && line.text.contains([':', '=']) && !names_values(line);
        let top = above.iter().rposition(is_setting).unwrap_or(0);
        let likeness = |&at: &usize| {
            let cell = |place| above[at].cell(place);
            let is_known =
                |cell| !is_unit_cell(cell) && Column::headed(cell, names).is_known(names);
            let are_units = values().all(|place| is_unit_cell(cell(place)));
            (
                above[at].is_row(),
                !are_units,
                values().map(cell).any(is_known),
            )
        };
        let header = (top..above.len())
            .filter(|&at| names_values(&above[at]))
            .max_by_key(likeness);
        let mut below = header.map_or(above.len(), |at| at + 1)..above.len();
        let units = below
            .find(|&at| above[at].is_row())
            .filter(|&at| is_text(&above[at]));

        let body = head.split_off(units.or(header).map_or(above.len(), |at| at + 1));
        let header = header.into_iter().chain(units);
        let header = header.map(|at| std::mem::take(&mut head[at])).collect();
        head.extend(body.iter().filter(|line| line.is_comment).cloned());
        Ok(Self {
            header,
            notes: head,
            body,
        })
    }

    pub fn samples(&self) -> impl Iterator<Item = &Line> {
        self.body
            .iter()
            .filter(|line| line.is_row() && !self.is_header(line))
    }

    /// Joined files have a header each.
    pub fn is_header(&self, line: &Line) -> bool {
        self.header.iter().any(|header| header.cells == line.cells)
    }
}
