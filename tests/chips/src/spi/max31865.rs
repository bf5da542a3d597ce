// SPDX-License-Identifier: GPL-2.0

//! Maxim's MAX31865 RTD converter. Its fault-detection cycle ends at once, and finds nothing.

use super::pace::{Due, Pace};
use super::register_file::{Access, Bits, RegisterFile, Table};
use super::{Chip, Input, Limits, Slot};
use crate::{NS_PER_MS, NS_PER_SECOND};

const CONFIG: usize = 0;
const BIAS: Bits = Bits(CONFIG, 0x80);
const AUTOMATIC: Bits = Bits(CONFIG, 0x40);
const ONE_SHOT: Bits = Bits(CONFIG, 0x20);
const DETECT_FAULTS: Bits = Bits(CONFIG, 0x0c);
const CLEAR_FAULTS: Bits = Bits(CONFIG, 0x02);
const FILTER_50_HZ: Bits = Bits(CONFIG, 0x01);
const RTD_MSB: usize = 1;
const RTD_LSB: usize = 2;
const FAULT: Bits = Bits(RTD_LSB, 0x01);
const HIGH_THRESHOLD: usize = 3;
const LOW_THRESHOLD: usize = 5;
const FAULT_STATUS: usize = 7;

/// In `FAULT_STATUS`.
const TOO_HIGH: u8 = 1 << 7;
const TOO_LOW: u8 = 1 << 6;

const BIAS_SETTLING_NS: u64 = 10 * NS_PER_MS;

const TABLE: Table = Table {
    set_to_read: false,
    count: 8,
    defaults: &[(HIGH_THRESHOLD, &[0xff, 0xff])],
    writable: |at, _| matches!(at, CONFIG | HIGH_THRESHOLD..FAULT_STATUS),
    ..Table::PLAIN
};

pub(super) struct Max31865 {
    file: RegisterFile,
    inputs: [Input; 2],
    pace: Pace,
    bias_since_ns: Option<u64>,
    ready: bool,
}

impl Max31865 {
    pub(super) fn new() -> Self {
        Self {
            file: RegisterFile::new(&TABLE),
            inputs: [8382, 0].map(Input::constant),
            pace: Pace::default(),
            bias_since_ns: None,
            ready: false,
        }
    }

    /// The time that a conversion takes, and that between automatic ones.
    fn times_ns(&self) -> (u64, u64) {
        match FILTER_50_HZ.any(&self.file.registers) {
            true => (62_500_000, NS_PER_SECOND / 50),
            false => (52_000_000, NS_PER_SECOND / 60),
        }
    }

    fn configure(&mut self, now_ns: u64) {
        let (conversion_ns, period_ns) = self.times_ns();
        let registers = &mut self.file.registers;
        self.bias_since_ns = BIAS
            .any(registers)
            .then(|| self.bias_since_ns.unwrap_or(now_ns));
        if CLEAR_FAULTS.any(registers) && !ONE_SHOT.any(registers) && !DETECT_FAULTS.any(registers)
        {
            registers[FAULT_STATUS] = 0;
            FAULT.set(registers, false);
        }
        CLEAR_FAULTS.set(registers, false);
        DETECT_FAULTS.set(registers, false);

        self.pace.period_ns = AUTOMATIC.any(registers).then_some(period_ns);
        if AUTOMATIC.any(registers) || ONE_SHOT.any(registers) {
            self.pace.next_ns.get_or_insert(now_ns + conversion_ns);
        }
    }

    fn convert(&mut self, due: Due) {
        let began_ns = due.at_ns - self.times_ns().0.min(due.at_ns);
        let ratio = self.inputs[0].sample(due, 15) as u16;
        let ratio = match self.bias_since_ns {
            None => 0,
            Some(since_ns) if began_ns < since_ns + BIAS_SETTLING_NS => ratio / 2,
            Some(_) => ratio,
        };
        let registers = &mut self.file.registers;
        let threshold = |at: usize| u16::from_be_bytes([registers[at], registers[at + 1]]) >> 1;
        let faults = self.inputs[1].sample(due, 8) as u8
            | if ratio >= threshold(HIGH_THRESHOLD) {
                TOO_HIGH
            } else {
                0
            }
            | if ratio < threshold(LOW_THRESHOLD) {
                TOO_LOW
            } else {
                0
            };
        registers[FAULT_STATUS] |= faults;
        let result = (ratio << 1) | u16::from(registers[FAULT_STATUS] != 0);
        registers[RTD_MSB..=RTD_LSB].copy_from_slice(&result.to_be_bytes());
        ONE_SHOT.set(registers, false);
        self.ready = true;
    }
}

impl Chip for Max31865 {
    fn limits(&self) -> Limits {
        Limits {
            modes: &[1, 3],
            max_hz: 5_000_000,
        }
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        let (miso, access) = self.file.exchange(slot);
        match access {
            Access::Wrote(CONFIG) => self.configure(slot.now_ns),
            Access::Read(RTD_MSB | RTD_LSB) => self.ready = false,
            _ => {}
        }
        miso
    }

    fn advance(&mut self, now_ns: u64) {
        if let Some(due) = self.pace.due(now_ns) {
            self.convert(due);
        }
    }

    fn next_event_ns(&self) -> Option<u64> {
        self.pace.next_ns.filter(|_| !self.ready)
    }

    fn interrupt(&self) -> Option<bool> {
        Some(!self.ready)
    }

    fn memory(&mut self) -> &mut [u8] {
        &mut self.file.registers
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.inputs
    }
}
