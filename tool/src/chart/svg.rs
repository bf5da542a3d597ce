// SPDX-License-Identifier: GPL-2.0

//! A chart as an SVG picture.

use super::{
    axis,
    Chart,
    Panel, //
};
use anyhow::Result;
use plotters::{
    coord::Shift,
    prelude::*, //
};
use std::ops::Range;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const WIDTH: i32 = 960;
const TITLE_HEIGHT: i32 = 56;
const LEGEND_ROW: i32 = 20;
const TIME_LABELS: i32 = 44;
/// The margins of the plotting area.
const LEFT: i32 = 92;
const RIGHT: i32 = 24;
/// What stays empty to the left of the unit.
const MARGIN: i32 = 14;

const FONT: &str = "sans-serif";
const GREY: RGBColor = RGBColor(0x55, 0x55, 0x55);
const GRID: RGBColor = RGBColor(0xe4, 0xe4, 0xe4);
const GAP: RGBColor = RGBColor(0xf9, 0xd9, 0xd9);
const COLOURS: [RGBColor; 8] = [
    RGBColor(0x1f, 0x6f, 0xb8),
    RGBColor(0xe6, 0x7e, 0x10),
    RGBColor(0x1e, 0x96, 0x5a),
    RGBColor(0xc8, 0x32, 0x3c),
    RGBColor(0x86, 0x58, 0xb8),
    RGBColor(0x14, 0xa8, 0xbe),
    RGBColor(0x8a, 0x5a, 0x3c),
    RGBColor(0xd8, 0x68, 0xb4),
];

/// `status` goes below the title.
pub fn draw(chart: &Chart, status: &str) -> Result<String> {
    let plot_height = if chart.panels.len() == 1 { 340 } else { 200 };
    let height_of = |panel| legend_height(panel) + plot_height + TIME_LABELS;
    let height = TITLE_HEIGHT + chart.panels.iter().map(height_of).sum::<i32>();

    let mut svg = String::new();
    {
        let root =
            SVGBackend::with_string(&mut svg, (WIDTH as u32, height as u32)).into_drawing_area();
        root.fill(&WHITE)?;
        root.draw_text(&chart.title, &(FONT, 22).into(), (LEFT, 12))?;
        let shading = if chart.gaps.is_empty() {
            ""
        } else {
            " (shaded)"
        };
        root.draw_text(
            &format!("{status}{shading}"),
            &(FONT, 15, &GREY).into_text_style(&root),
            (LEFT, 36),
        )?;
        let mut rest = root.margin(TITLE_HEIGHT, 0, 0, 0);
        for panel in &chart.panels {
            let area;
            (area, rest) = rest.split_vertically(height_of(panel));
            draw_panel(&area, chart, panel)?;
        }
        root.present()?;
    }
    // A mitred corner would reach beyond a peak.
    Ok(svg.replacen("<svg ", "<svg stroke-linejoin=\"round\" ", 1))
}

/// Where each series has its entry in the legend.
fn legend_places(panel: &Panel) -> Vec<(i32, i32)> {
    let (mut x, mut y) = (LEFT, LEGEND_ROW / 2);
    let places = panel.series.iter().map(|series| {
        let width = 44 + 8 * series.name.chars().count() as i32;
        if x > LEFT && x + width > WIDTH {
            (x, y) = (LEFT, y + LEGEND_ROW);
        }
        x += width;
        (x - width, y)
    });
    places.collect()
}

fn legend_height(panel: &Panel) -> i32 {
    legend_places(panel)
        .last()
        .map_or(0, |&(_, y)| y + LEGEND_ROW * 3 / 4)
}

fn draw_panel(area: &Area<'_>, chart: &Chart, panel: &Panel) -> Result<()> {
    let values = panel.values();
    let margin = (values.end - values.start) / 20.0;
    let values = values.start - margin..values.end + margin;
    let mut plot = ChartBuilder::on(area)
        .margin_top(legend_height(panel))
        .margin_right(RIGHT)
        .x_label_area_size(TIME_LABELS)
        .margin_left(MARGIN)
        .y_label_area_size(LEFT - MARGIN)
        .build_cartesian_2d(chart.time.clone(), values.clone())?;

    let label = |range, parts| {
        let decimals = axis::decimals(axis::step(range, parts));
        move |number: &f64| format!("{number:.decimals$}")
    };
    plot.configure_mesh()
        .x_labels(10)
        .y_labels(8)
        .x_label_formatter(&label(&chart.time, 11))
        .y_label_formatter(&label(&values, 9))
        .x_desc("time (s)")
        .y_desc(panel.axis_name())
        .max_light_lines(0)
        .bold_line_style(GRID)
        .axis_style(GREY)
        .label_style((FONT, 15, &GREY))
        .axis_desc_style((FONT, 16))
        .draw()?;

    let band = |gap: &Range<f64>| [(gap.start, values.start), (gap.end, values.end)];
    let least = (chart.time.end - chart.time.start) / f64::from(WIDTH - LEFT - RIGHT - 1);
    let gaps = chart
        .gaps
        .iter()
        .map(|gap| gap.start..gap.end.max(gap.start + least));
    plot.draw_series(gaps.map(|gap| Rectangle::new(band(&gap), GAP.filled())))?;

    for (series, (x, y)) in panel.series.iter().zip(legend_places(panel)) {
        let colour = COLOURS[series.number % COLOURS.len()];
        area.draw(&PathElement::new(
            [(x, y), (x + 20, y)],
            colour.stroke_width(3),
        ))?;
        area.draw_text(&series.name, &(FONT, 16).into(), (x + 26, y - 5))?;
        for line in &series.lines {
            let mut pixels: Vec<_> = line.iter().map(|point| plot.backend_coord(point)).collect();
            pixels.dedup();
            let (left, top) = area.get_base_pixel();
            let pixels: Vec<_> = pixels.iter().map(|(x, y)| (x - left, y - top)).collect();
            match pixels[..] {
                [point] => area.draw(&Circle::new(point, 1, colour.filled()))?,
                _ => area.draw(&PathElement::new(pixels, colour.stroke_width(2)))?,
            }
        }
    }
    Ok(())
}
