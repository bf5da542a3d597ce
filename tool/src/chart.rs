// SPDX-License-Identifier: GPL-2.0

//! Plots of samples over time.

mod axis;
pub mod envelope;
pub mod screen;
pub mod svg;
pub mod text;

use self::envelope::{
    Envelope,
    Point, //
};
use crate::stream::field::Field;
use std::ops::Range;

/// What a plot shows, in seconds and in the fields' units.
pub struct Chart {
    pub title: String,
    pub time: Range<f64>,
    /// One above the other.
    pub panels: Vec<Panel>,
    /// The times for which samples are missing.
    pub gaps: Vec<Range<f64>>,
}

/// The fields that measure one quantity in one unit, and so share an axis.
pub struct Panel {
    pub unit: Option<&'static str>,
    quantity: String,
    pub series: Vec<Series>,
}

pub struct Series {
    pub name: String,
    /// Its place among all the fields, which chooses its colour.
    pub number: usize,
    /// Unbroken lines, with a gap between each two.
    pub lines: Vec<Vec<Point>>,
    /// Those that tell one step of the value from the next.
    pub decimals: usize,
}

impl Chart {
    pub fn new(title: &str, fields: &[Field], envelope: &Envelope) -> Self {
        let mut panels = Vec::<Panel>::new();
        for (number, field) in fields.iter().enumerate() {
            let unit = field.unit.as_ref().ok();
            let series = Series {
                name: field.name.clone(),
                number,
                lines: envelope.lines(number, |bare| field.value(bare)),
                decimals: unit.map_or(0, |unit| {
                    axis::decimals(unit.scale / 10.0).min(unit.decimals())
                }),
            };
            let unit = unit.map(|unit| unit.symbol);
            match panels
                .iter_mut()
                .find(|panel| panel.unit == unit && panel.quantity == field.quantity)
            {
                Some(panel) => panel.series.push(series),
                None => panels.push(Panel {
                    unit,
                    quantity: field.quantity.clone(),
                    series: vec![series],
                }),
            }
        }
        Self {
            title: title.replace(char::is_control, " "),
            time: envelope.time(),
            panels,
            gaps: envelope.gaps(),
        }
    }
}

impl Panel {
    fn axis_name(&self) -> &'static str {
        self.unit.unwrap_or("raw")
    }

    /// From the lowest value to the highest, and never empty.
    fn values(&self) -> Range<f64> {
        let points = self
            .series
            .iter()
            .flat_map(|series| series.lines.iter().flatten());
        let (low, high) = points.fold((f64::MAX, f64::MIN), |(low, high), &(_, value)| {
            (low.min(value), high.max(value))
        });
        let size = low.abs().max(high.abs());
        if high - low > size * 1e-10 {
            return low..high;
        }
        let least = if self.unit.is_none() || size == 0.0 {
            1.0
        } else {
            0.0
        };
        let margin = (size / 100.0).max(least);
        low - margin..high + margin
    }
}
