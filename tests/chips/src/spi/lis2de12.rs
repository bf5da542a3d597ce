// SPDX-License-Identifier: GPL-2.0

//! ST's LIS2DE12 accelerometer, without its FIFO, filters and motion detectors: their registers
//! only hold what is written.

use super::axes::Axes;
use super::register_file::{Access, RegisterFile, Step, Table};
use super::{Chip, Input, Limits, Slot};
use crate::NS_PER_SECOND;

const WHO_AM_I: usize = 0x0f;
const CTRL_REG0: usize = 0x1e;
const CTRL_REG1: usize = 0x20;
const CTRL_REG3: usize = 0x22;
const CTRL_REG6: usize = 0x25;
const STATUS_REG: usize = 0x27;
const OUT_H: [usize; 3] = [0x29, 0x2b, 0x2d];
const FIFO_SRC_REG: usize = 0x2f;

/// In `CTRL_REG3`.
const I1_ZYXDA: u8 = 1 << 4;
/// In `CTRL_REG6`.
const INT_ACTIVE_LOW: u8 = 1 << 1;

/// By the top four bits of `CTRL_REG1`.
const RATES_HZ: [u64; 10] = [0, 1, 10, 25, 50, 100, 200, 400, 1620, 5376];

const TABLE: Table = Table {
    count: 64,
    step: Step::OnRequest(0x40),
    defaults: &[
        (WHO_AM_I, &[0x33]),
        (CTRL_REG0, &[0x10]),
        (CTRL_REG1, &[0x07]),
        (FIFO_SRC_REG, &[0x20]),
    ],
    writable: |at, _| matches!(at, 0x1e..=0x26 | 0x2e | 0x30 | 0x32..=0x34 | 0x36..=0x38 | 0x3a..),
    ..Table::PLAIN
};

pub(super) struct Lis2de12 {
    file: RegisterFile,
    axes: Axes,
}

impl Lis2de12 {
    pub(super) fn new() -> Self {
        Self {
            file: RegisterFile::new(&TABLE),
            axes: Axes::new(8, [5, -10, 64]),
        }
    }

    fn signals_data(&self) -> bool {
        self.file.registers[CTRL_REG3] & I1_ZYXDA != 0
    }
}

impl Chip for Lis2de12 {
    fn limits(&self) -> Limits {
        Limits::rising_edge(10_000_000)
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        let (miso, access) = self.file.exchange(slot);
        if let Some(axis) = OUT_H.iter().position(|&out| access == Access::Read(out)) {
            self.axes.note_read(axis);
            self.file.registers[STATUS_REG] = self.axes.status();
        }
        miso
    }

    fn deselect(&mut self, now_ns: u64) {
        self.advance(now_ns);
    }

    fn advance(&mut self, now_ns: u64) {
        let rate_hz = RATES_HZ.get(usize::from(self.file.registers[CTRL_REG1] >> 4));
        self.axes.pace.set_period(
            rate_hz.and_then(|&hz| NS_PER_SECOND.checked_div(hz)),
            now_ns,
        );
        if let Some(values) = self.axes.advance(now_ns) {
            for (out, value) in OUT_H.into_iter().zip(values) {
                self.file.registers[out] = value as u8;
            }
            self.file.registers[STATUS_REG] = self.axes.status();
        }
    }

    fn next_event_ns(&self) -> Option<u64> {
        self.axes.ready_at_ns().filter(|_| self.signals_data())
    }

    fn interrupt(&self) -> Option<bool> {
        let active = self.signals_data() && self.axes.is_ready();
        Some(active != (self.file.registers[CTRL_REG6] & INT_ACTIVE_LOW != 0))
    }

    fn memory(&mut self) -> &mut [u8] {
        &mut self.file.registers
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.axes.inputs
    }
}
