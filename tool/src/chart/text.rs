// SPDX-License-Identifier: GPL-2.0

//! A chart as lines of text.

use super::{
    axis,
    Chart,
    Panel,
    Series, //
};
use std::ops::Range;

/// The ANSI colour of each series, and its mark where lines are not made of dots.
const COLOURS: [u8; 8] = [36, 33, 32, 35, 94, 91, 96, 93];
const MARKS: [char; 8] = ['*', '+', 'o', 'x', '#', '@', '%', '='];
const RED: u8 = 31;

const TIME_NAME: &str = "time (s)";

/// The rows below the panels: the time axis, its labels, and the status.
const FOOTER: usize = 3;

/// The fewest rows of a panel, with its legend.
const PANEL: usize = 3;

#[derive(Clone, Copy)]
pub struct Style {
    pub columns: usize,
    pub rows: usize,
    pub colour: bool,
    /// Whether lines are made of Braille dots, two by four in a character, or of ASCII marks.
    pub dots: bool,
}

/// A character, and its colour or 0.
type Cell = (char, u8);

struct Page {
    style: Style,
    cells: Vec<Vec<Cell>>,
    /// The column of the vertical axes.
    left: usize,
}

/// The rows that it takes to show all fields.
pub fn fewest_rows(chart: &Chart) -> usize {
    FOOTER + PANEL * chart.panels.len()
}

/// Returns a line for each row, none of which is wider than the style allows.
pub fn draw(chart: &Chart, status: &str, style: Style) -> Vec<String> {
    let room = style.rows.saturating_sub(FOOTER);
    let panels = &chart.panels[..chart.panels.len().min(room / PANEL)];
    let mut page = Page {
        style,
        cells: vec![vec![(' ', 0); style.columns]; style.rows],
        left: 0,
    };
    let rows_of = |n: usize| room * n / panels.len()..room * (n + 1) / panels.len();
    let ticks_of =
        |(n, panel): (usize, &Panel)| axis::ticks(&panel.values(), (rows_of(n).len() / 3).max(2));
    let ticks: Vec<_> = panels.iter().enumerate().map(ticks_of).collect();
    page.left = ticks
        .iter()
        .flatten()
        .map(|(_, label)| label.len())
        .fold(TIME_NAME.len(), usize::max)
        + 1;
    if panels.is_empty() || style.columns < page.left + 10 {
        page.write(0, 0, "too small", 0);
        return page.lines();
    }

    for (n, (panel, ticks)) in panels.iter().zip(&ticks).enumerate() {
        let mut rows = rows_of(n);
        rows.start += page.legend(panel, rows.clone());
        page.panel(panel, &chart.time, ticks, rows);
    }
    page.time_axis(chart, room);
    let hidden = if panels.len() < chart.panels.len() {
        "too few rows for all fields; "
    } else {
        ""
    };
    page.write(
        room + 2,
        0,
        &format!("{hidden}{}: {status}", chart.title),
        0,
    );
    page.lines()
}

/// Which of so many `places` a value of `range` falls on.
fn place(value: f64, range: &Range<f64>, places: usize) -> usize {
    let fraction = ((value - range.start) / (range.end - range.start)).clamp(0.0, 1.0);
    (fraction * (places - 1) as f64).round() as usize
}

impl Page {
    fn write(&mut self, row: usize, column: usize, text: &str, colour: u8) {
        let cells = self.cells.get_mut(row).into_iter().flatten().skip(column);
        cells
            .zip(text.chars())
            .for_each(|(cell, c)| *cell = (c, colour));
    }

    fn either(&self, with_dots: &'static str, ascii: &'static str) -> &'static str {
        if self.style.dots {
            with_dots
        } else {
            ascii
        }
    }

    /// The dots in a character, across and down.
    fn resolution(&self) -> (usize, usize) {
        if self.style.dots {
            (2, 4)
        } else {
            (1, 1)
        }
    }

    /// The dot, from the left, that `time` falls on.
    fn x(&self, time: f64, range: &Range<f64>) -> usize {
        place(
            time,
            range,
            (self.style.columns - self.left - 1) * self.resolution().0,
        )
    }

    /// Writes the unit, and each series' name and latest value. Returns the rows that it took.
    fn legend(&mut self, panel: &Panel, rows: Range<usize>) -> usize {
        let unit = format!("{:>1$}", panel.axis_name(), self.left - 1);
        self.write(rows.start, 0, &unit, 0);
        let (mut row, mut column) = (rows.start, self.left + 1);
        for series in &panel.series {
            let mark = if self.style.dots {
                '━'
            } else {
                MARKS[series.number % MARKS.len()]
            };
            let latest = series
                .lines
                .iter()
                .flatten()
                .last()
                .map_or(0.0, |point| point.1);
            // Each value has the room of the widest, so that the entries keep their places.
            let values = panel.values();
            let [low, high, latest] = [values.start, values.end, latest]
                .map(|value| format!("{value:.*}", series.decimals));
            let entry = format!(
                "{mark} {} {latest:1$}",
                series.name,
                low.len().max(high.len())
            );
            let width = entry.chars().count();
            if column + width > self.style.columns
                && column > self.left + 1
                && row + PANEL < rows.end
            {
                (row, column) = (row + 1, self.left + 1);
            }
            self.write(row, column, &entry, colour_of(series));
            column += width + 3;
        }
        row + 1 - rows.start
    }

    fn panel(
        &mut self,
        panel: &Panel,
        time: &Range<f64>,
        ticks: &[(f64, String)],
        rows: Range<usize>,
    ) {
        let (values, down) = (panel.values(), self.resolution().1);
        let y = |value| rows.end * down - 1 - place(value, &values, rows.len() * down);
        for row in rows.clone() {
            self.write(row, self.left, self.either("│", "|"), 0);
        }
        for (value, label) in ticks {
            let text = format!("{:>1$} {2}", label, self.left - 1, self.either("┤", "+"));
            self.write(y(*value) / down, 0, &text, 0);
        }
        for series in &panel.series {
            for line in &series.lines {
                let dots: Vec<_> = line
                    .iter()
                    .map(|&(at, value)| (self.x(at, time), y(value)))
                    .collect();
                self.dot(dots[0], series);
                for pair in dots.windows(2) {
                    self.segment(pair[0], pair[1], series);
                }
            }
        }
    }

    fn segment(&mut self, from: (usize, usize), to: (usize, usize), series: &Series) {
        let steps = from.0.abs_diff(to.0).max(from.1.abs_diff(to.1));
        for step in 1..=steps {
            let between = |from, to| (from * (steps - step) + to * step + steps / 2) / steps;
            self.dot((between(from.0, to.0), between(from.1, to.1)), series);
        }
    }

    fn dot(&mut self, (x, y): (usize, usize), series: &Series) {
        const NO_DOTS: u32 = 0x2800;
        const BITS: [[u32; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
        let (across, down) = self.resolution();
        let cell = &mut self.cells[y / down][self.left + 1 + x / across];
        let old = u32::from(cell.0).max(NO_DOTS);
        let dots = char::from_u32(old | BITS[y % down][x % across]).filter(|_| self.style.dots);
        *cell = (
            dots.unwrap_or(MARKS[series.number % MARKS.len()]),
            colour_of(series),
        );
    }

    fn time_axis(&mut self, chart: &Chart, row: usize) {
        let (columns, left) = (self.style.columns, self.left);
        let column = |page: &Self, time| left + 1 + page.x(time, &chart.time) / page.resolution().0;
        self.write(row, left, &self.either("─", "-").repeat(columns), 0);
        self.write(row, left, self.either("└", "+"), 0);
        self.write(row + 1, 0, TIME_NAME, 0);
        let mut free = left;
        for (time, label) in axis::ticks(&chart.time, columns / 10) {
            let at = column(self, time);
            self.write(row, at, self.either("┬", "+"), 0);
            let start = at
                .saturating_sub(label.len() / 2)
                .min(columns.saturating_sub(label.len()));
            if start >= free {
                self.write(row + 1, start, &label, 0);
                free = start + label.len() + 1;
            }
        }
        // A gap may be narrower than a dot, so the axis shows each.
        for gap in &chart.gaps {
            let (first, last) = (column(self, gap.start), column(self, gap.end));
            self.write(row, first, &"!".repeat((first..=last).count()), RED);
        }
    }

    fn lines(&self) -> Vec<String> {
        let line = |cells: &Vec<Cell>| {
            let (mut text, mut current) = (String::new(), 0);
            let len = cells
                .iter()
                .rposition(|cell| cell.0 != ' ')
                .map_or(0, |last| last + 1);
            for &(c, colour) in &cells[..len] {
                if self.style.colour && c != ' ' && colour != current {
                    text += &format!("\x1b[{colour}m");
                    current = colour;
                }
                text.push(c);
            }
            text + if current == 0 { "" } else { "\x1b[0m" }
        };
        self.cells.iter().map(line).collect()
    }
}

fn colour_of(series: &Series) -> u8 {
    COLOURS[series.number % COLOURS.len()]
}
