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
    pub unit: Option<String>,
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
            let lines = envelope.lines(number, |bare| field.value(bare));
            let values = || lines.iter().flatten().map(|&(_, value)| value.abs());
            let decimals = match unit.filter(|unit| unit.scale != 1.0) {
                Some(unit) => axis::decimals(unit.scale / 10.0).min(unit.decimals()),
                None if values().all(|value| value.fract() == 0.0) => 0,
                // A table does not tell its step.
                None => axis::decimals(values().fold(0.0, f64::max) / 1000.0).min(12),
            };
            let series = Series {
                name: field.name.clone(),
                number,
                lines,
                decimals,
            };
            let unit = field.symbol().map(String::from);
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
    fn axis_name(&self) -> &str {
        self.unit.as_deref().unwrap_or("raw")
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
        if high - low > (size * 1e-10).max(1e-20) {
            return low..high;
        }
        let least = if self.unit.is_none() && size.fract() == 0.0 || size < 1e-20 {
            1.0
        } else {
            0.0
        };
        let margin = (size / 100.0).max(least);
        low - margin..high + margin
    }
}
