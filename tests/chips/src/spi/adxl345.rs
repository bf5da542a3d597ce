// SPDX-License-Identifier: GPL-2.0

//! Analog's ADXL345 accelerometer. The registers of its offsets and motion detectors only hold what
//! is written, and the FIFO's trigger never comes.

use std::collections::VecDeque;

use super::pace::{Due, Pace};
use super::register_file::{Access, Bits, RegisterFile, Step, Table};
use super::{Chip, Input, Limits, Slot};
use crate::NS_PER_SECOND;

const RATE: Bits = Bits(0x2c, 0x0f);
const MEASURE: Bits = Bits(0x2d, 0x08);
const SLEEP: Bits = Bits(0x2d, 0x04);
const INT_ENABLE: usize = 0x2e;
const INT_MAP: usize = 0x2f;
const INT_SOURCE: usize = 0x30;
const DATA_READY: Bits = Bits(INT_SOURCE, 0x80);
const WATERMARK: Bits = Bits(INT_SOURCE, 0x02);
const OVERRUN: Bits = Bits(INT_SOURCE, 0x01);
const INT_INVERT: Bits = Bits(0x31, 0x20);
const DATA: std::ops::Range<usize> = 0x32..0x38;
const FIFO_CTL: usize = 0x38;
const FIFO_MODE: Bits = Bits(FIFO_CTL, 0xc0);
const FIFO_SAMPLES: Bits = Bits(FIFO_CTL, 0x1f);
const FIFO_STATUS: usize = 0x39;

/// Values of `FIFO_MODE`. In the others the oldest sample gives way.
const BYPASS: usize = 0;
const STOP_WHEN_FULL: usize = 1;

const FIFO_ENTRIES: usize = 32;
const POP_NS: u64 = 5000;
/// At the highest rate, 3200 Hz. Each lower code doubles it.
const SHORTEST_PERIOD_NS: u64 = 312_500;

const TABLE: Table = Table {
    count: 64,
    step: Step::OnRequest(0x40),
    defaults: &[(0x00, &[0xe5]), (0x2c, &[0x0a])],
    writable: |at, _| matches!(at, 0x1d..=0x2a | 0x2c..=0x2f | 0x31 | FIFO_CTL),
    three_wire: Some(Bits(0x31, 0x40)),
    ..Table::PLAIN
};

pub(super) struct Adxl345 {
    file: RegisterFile,
    inputs: [Input; 3],
    pace: Pace,
    /// The unread samples. The data registers show the oldest.
    fifo: VecDeque<[[u8; 2]; 3]>,
    /// Whether this frame has read a data register.
    data_read: bool,
    /// When the sample that has been read leaves the FIFO.
    pop_ns: Option<u64>,
}

impl Adxl345 {
    pub(super) fn new() -> Self {
        Self {
            file: RegisterFile::new(&TABLE),
            inputs: [16, -32, 256].map(Input::constant),
            pace: Pace::default(),
            fifo: VecDeque::new(),
            data_read: false,
            pop_ns: None,
        }
    }

    fn mode(&self) -> usize {
        FIFO_MODE.of(&self.file.registers)
    }

    /// The bits of `INT_SOURCE` that go to INT1.
    fn signalled(&self) -> u8 {
        self.file.registers[INT_ENABLE] & !self.file.registers[INT_MAP]
    }

    fn is_active(&self) -> bool {
        self.signalled() & self.file.registers[INT_SOURCE] != 0
    }

    fn pop_if_due(&mut self, now_ns: u64) {
        if self.pop_ns.take_if(|pop_ns| *pop_ns <= now_ns).is_some() {
            self.fifo.pop_front();
            OVERRUN.set(&mut self.file.registers, false);
        }
    }

    /// Stores those of the samples up to `due` that the FIFO keeps.
    fn push(&mut self, due: Due, period_ns: u64) {
        let capacity = if self.mode() == BYPASS {
            1
        } else {
            FIFO_ENTRIES
        };
        let (count, room) = (
            due.skipped + 1,
            capacity.saturating_sub(self.fifo.len()) as u64,
        );
        if count > room {
            OVERRUN.set(&mut self.file.registers, true);
        }
        let kept = match self.mode() {
            STOP_WHEN_FULL => 0..count.min(room),
            _ => count.saturating_sub(capacity as u64)..count,
        };
        self.skip(kept.start);
        for index in kept.clone() {
            let at_ns = due.at_ns - (due.skipped - index) * period_ns;
            let due = Due { at_ns, skipped: 0 };
            let values = self
                .inputs
                .each_mut()
                .map(|input| input.sample_signed(due, 13));
            self.fifo
                .push_back(values.map(|value| (value as i16).to_le_bytes()));
        }
        self.skip(count - kept.end);
        self.fifo.drain(..self.fifo.len().saturating_sub(capacity));
    }

    fn skip(&mut self, samples: u64) {
        for input in &mut self.inputs {
            input.conversions += samples;
        }
    }

    /// Shows the FIFO's state in the registers.
    fn show(&mut self) {
        let entries = if self.mode() == BYPASS {
            0
        } else {
            self.fifo.len()
        };
        let registers = &mut self.file.registers;
        if let Some(sample) = self.fifo.front() {
            registers[DATA].copy_from_slice(sample.as_flattened());
        }
        registers[FIFO_STATUS] = entries as u8;
        DATA_READY.set(registers, !self.fifo.is_empty());
        let watermark = entries >= FIFO_SAMPLES.of(registers);
        WATERMARK.set(registers, watermark);
    }
}

impl Chip for Adxl345 {
    fn limits(&self) -> Limits {
        Limits {
            modes: &[3],
            max_hz: 5_000_000,
        }
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        if slot.index == 0 {
            // The bus gives the command byte no time, but the chip has that time.
            self.pop_if_due(slot.now_ns + 8 * NS_PER_SECOND / u64::from(slot.clock.hz.max(1)));
            self.show();
        }
        let (miso, access) = self.file.exchange(slot);
        match access {
            Access::Read(at) if DATA.contains(&at) => self.data_read = true,
            Access::Wrote(FIFO_CTL) if self.mode() == BYPASS => {
                self.fifo.clear();
                OVERRUN.set(&mut self.file.registers, false);
            }
            _ => {}
        }
        miso
    }

    fn deselect(&mut self, now_ns: u64) {
        if std::mem::take(&mut self.data_read) && !self.fifo.is_empty() {
            self.pop_ns = Some(now_ns + if self.mode() == BYPASS { 0 } else { POP_NS });
        }
        self.advance(now_ns);
    }

    fn advance(&mut self, now_ns: u64) {
        let registers = &self.file.registers;
        let period_ns = SHORTEST_PERIOD_NS << (15 - RATE.of(registers));
        let measures = MEASURE.any(registers) && !SLEEP.any(registers);
        self.pace.set_period(measures.then_some(period_ns), now_ns);
        self.pop_if_due(now_ns);
        // A new sample waits for the one that is leaving, which it would otherwise replace.
        if self.pop_ns.is_none() {
            if let Some(due) = self.pace.due(now_ns) {
                self.push(due, period_ns);
            }
        }
        self.show();
    }

    fn next_event_ns(&self) -> Option<u64> {
        let sample_ns = self.pace.next_ns.filter(|_| !self.is_active());
        self.pop_ns.or(sample_ns).filter(|_| self.signalled() != 0)
    }

    fn interrupt(&self) -> Option<bool> {
        Some(self.is_active() != INT_INVERT.any(&self.file.registers))
    }

    fn memory(&mut self) -> &mut [u8] {
        &mut self.file.registers
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.inputs
    }
}
