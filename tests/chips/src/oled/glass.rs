// SPDX-License-Identifier: GPL-2.0

//! From the RAM to the eye: the drivers' settings, and how the display is bonded to their pads.

use control::{Controller, Panel};

use super::ram::Ram;

/// In the argument of DA: even and odd lines leave by opposite sides of the chip.
const COM_ALTERNATE: u8 = 1 << 4;
/// In the argument of DA: the two sides are swapped.
const COM_SWAPPED: u8 = 1 << 5;
/// The COM pads on each side of a 64-line chip.
const PADS_A_SIDE: usize = 32;

pub(super) enum Setting {
    DisplayOn(bool),
    Pump(bool),
    InternalReference(bool),
    Contrast(u8),
    Precharge(u8),
    DeselectLevel(u8),
    Inverted(bool),
    AllOn(bool),
    SegmentsRemapped(bool),
    ScanReversed(bool),
    Multiplex(u8),
    Offset(u8),
    StartLine(u8),
    ComPins(u8),
}

pub(super) struct Settings {
    pub(super) display_on: bool,
    pub(super) contrast: u8,
    pub(super) precharge: u8,
    pub(super) deselect_level: u8,
    pub(super) inverted: bool,
    pub(super) segments_remapped: bool,
    high_voltage: bool,
    internal_reference: bool,
    all_on: bool,
    scan_reversed: bool,
    /// How many COM lines the chip has, and how many it scans.
    lines: usize,
    multiplex: usize,
    offset: usize,
    start_line: usize,
    com_pins: u8,
}

/// The pad that carries COM line `line`.
fn pad(line: usize, com_pins: u8) -> usize {
    let pad = match com_pins & COM_ALTERNATE {
        0 => line,
        _ => line / 2 + line % 2 * PADS_A_SIDE,
    };
    match com_pins & COM_SWAPPED {
        0 => pad,
        _ => pad ^ PADS_A_SIDE,
    }
}

impl Settings {
    /// The settings after a reset.
    pub(super) fn new(controller: Controller, lines: usize) -> Self {
        Self {
            display_on: false,
            contrast: match controller {
                Controller::Ssd1306 | Controller::Ssd1309 => 0x7f,
                _ => 0x80,
            },
            precharge: 0x22,
            deselect_level: match controller {
                Controller::Ssd1306 => 0x20,
                Controller::Ssd1305 | Controller::Ssd1309 => 0x34,
                Controller::Sh1106 | Controller::Sh1107 => 0x35,
            },
            inverted: false,
            segments_remapped: false,
            // The SH1106's converter starts enabled, and the rest have an external supply.
            high_voltage: controller != Controller::Ssd1306,
            internal_reference: false,
            all_on: false,
            scan_reversed: false,
            lines,
            multiplex: lines,
            offset: 0,
            start_line: 0,
            com_pins: COM_ALTERNATE,
        }
    }

    pub(super) fn apply(&mut self, setting: Setting) {
        match setting {
            Setting::DisplayOn(on) => self.display_on = on,
            Setting::Pump(on) => self.high_voltage = on,
            Setting::InternalReference(on) => self.internal_reference = on,
            Setting::Contrast(contrast) => self.contrast = contrast,
            Setting::Precharge(phases) => self.precharge = phases,
            Setting::DeselectLevel(level) => self.deselect_level = level,
            Setting::Inverted(on) => self.inverted = on,
            Setting::AllOn(on) => self.all_on = on,
            Setting::SegmentsRemapped(on) => self.segments_remapped = on,
            Setting::ScanReversed(on) => self.scan_reversed = on,
            Setting::Multiplex(last) => self.multiplex = usize::from(last) % self.lines + 1,
            Setting::Offset(offset) => self.offset = offset.into(),
            Setting::StartLine(line) => self.start_line = line.into(),
            Setting::ComPins(pins) => self.com_pins = pins,
        }
    }

    /// Whether any pixel of `panel` can light up.
    pub(super) fn lights(&self, panel: Panel) -> bool {
        let has_reference = self.internal_reference || !panel.needs_internal_reference;
        self.display_on && self.high_voltage && has_reference
    }

    /// The picture, row by row, with the leftmost pixel in the top bit.
    pub(super) fn glass(&self, panel: Panel, ram: &Ram) -> Vec<u8> {
        let (width, height) = (usize::from(panel.width), usize::from(panel.height));
        let stride = width.div_ceil(8);
        let mut glass = vec![0; stride * height];
        if !self.lights(panel) {
            return glass;
        }
        for (y, row) in glass.chunks_mut(stride).enumerate() {
            let line = self.line_of_row(panel, y);
            for x in 0..width {
                let column = usize::from(panel.first_column) + x;
                let cell = match panel.controller {
                    Controller::Sh1107 => self.sh1107_cell(column, y),
                    _ => line.map(|line| (self.ram_column(panel, ram, column), line)),
                };
                let lit = |(column, row)| self.all_on || ram.bit(column, row) != self.inverted;
                row[x / 8] |= u8::from(cell.is_some_and(lit)) << (7 - x % 8);
            }
        }
        glass
    }

    /// The line of the RAM that the chip shows in step `step` of its scan, if it goes that far.
    fn scanned(&self, step: usize) -> Option<usize> {
        let step = (step + self.offset) % self.lines;
        (step < self.multiplex).then_some((step + self.start_line) % self.lines)
    }

    /// The RAM row in row `y` of the display, whose bottom row is on the first COM line.
    fn line_of_row(&self, panel: Panel, y: usize) -> Option<usize> {
        let bonded = pad(usize::from(panel.height) - 1 - y, panel.com_pins);
        let line = (0..self.lines).find(|&line| pad(line, self.com_pins) == bonded)?;
        self.scanned(if self.scan_reversed {
            self.lines + self.multiplex - 1 - line
        } else {
            line
        })
    }

    /// The RAM column on the segment that is `column` from the left of the upright chip.
    fn ram_column(&self, panel: Panel, ram: &Ram, column: usize) -> usize {
        // The SH1106 remaps segments as it shows them; the others have done it already.
        match panel.controller == Controller::Sh1106 && self.segments_remapped {
            true => column,
            false => ram.columns() - 1 - column,
        }
    }

    /// The SH1107 scans its RAM by columns, and has a segment for each row.
    fn sh1107_cell(&self, line: usize, segment: usize) -> Option<(usize, usize)> {
        let flip = |on: bool, index: usize| if on { self.lines - 1 - index } else { index };
        let column = self.scanned(flip(self.scan_reversed, line))?;
        Some((column, flip(self.segments_remapped, segment)))
    }
}
