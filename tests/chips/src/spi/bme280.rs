// SPDX-License-Identifier: GPL-2.0

//! Bosch's BME280 weather sensor, without its filter.

use super::pace::Pace;
use super::register_file::{Access, Bits, RegisterFile, Reset, Step, Table};
use super::{Chip, Input, Limits, Slot};
use crate::NS_PER_MS;

const OSRS_H: Bits = Bits(0xf2, 0x07);
const MEASURING: Bits = Bits(0xf3, 0x08);
const CTRL_MEAS: usize = 0xf4;
const OSRS_T: Bits = Bits(CTRL_MEAS, 0xe0);
const OSRS_P: Bits = Bits(CTRL_MEAS, 0x1c);
const MODE: Bits = Bits(CTRL_MEAS, 0x03);
const CONFIG: usize = 0xf5;
const STANDBY: Bits = Bits(CONFIG, 0xe0);

/// Values of `MODE`. The other two force one measurement.
const SLEEP: usize = 0;
const NORMAL: usize = 3;

const STANDBY_US: [u64; 8] = [
    500, 62_500, 125_000, 250_000, 500_000, 1_000_000, 10_000, 20_000,
];
/// The address and the bits of each input's output, which is left-justified.
const OUTPUTS: [(usize, u32); 3] = [(0xf7, 20), (0xfa, 20), (0xfd, 16)];

/// T1 to T3 are 27504, 26435 and -1000; P1 to P9 are 36477, -10685, 3024, 2855, 140, -7, 15500,
/// -14600 and 6000; and H1 is 75.
const CALIBRATION: [u8; 26] = [
    0x70, 0x6b, 0x43, 0x67, 0x18, 0xfc, 0x7d, 0x8e, 0x43, 0xd6, 0xd0, 0x0b, 0x27, 0x0b, 0x8c, 0x00,
    0xf9, 0xff, 0x8c, 0x3c, 0xf8, 0xc6, 0x70, 0x17, 0x00, 0x4b,
];
/// H2 to H6 are 362, 0, 313, 50 and 30.
const HUMIDITY_CALIBRATION: [u8; 7] = [0x6a, 0x01, 0x00, 0x13, 0x29, 0x03, 0x1e];

const TABLE: Table = Table {
    first: 0x80,
    step: Step::OnReads,
    defaults: &[
        (0x88, &CALIBRATION),
        (0xd0, &[0x60]),
        (0xe1, &HUMIDITY_CALIBRATION),
        (0xf7, &[0x80, 0, 0, 0x80, 0, 0, 0x80, 0]),
    ],
    writable: |at, registers| {
        matches!(at, 0xf2 | CTRL_MEAS) || at == CONFIG && MODE.of(registers) != NORMAL
    },
    reset: Some(Reset {
        bits: Bits(0xe0, 0xff),
        code: 0xb6,
        takes_ns: 2 * NS_PER_MS,
    }),
    three_wire: Some(Bits(CONFIG, 0x01)),
    ..Table::PLAIN
};

pub(super) struct Bme280 {
    file: RegisterFile,
    inputs: [Input; 3],
    /// How often a measurement samples each input.
    oversampling: [u64; 3],
    pace: Pace,
}

impl Bme280 {
    pub(super) fn new() -> Self {
        Self {
            file: RegisterFile::new(&TABLE),
            inputs: [415_148, 519_888, 30_000].map(Input::constant),
            oversampling: [0; 3],
            pace: Pace::default(),
        }
    }

    fn measurement_ns(&self) -> u64 {
        let [pressure, temperature, humidity] = self.oversampling;
        let set_up_us = 1000 + 500 * (pressure.min(1) + humidity.min(1));
        1000 * (set_up_us + 2000 * (pressure + temperature + humidity))
    }

    fn start(&mut self, now_ns: u64) {
        let registers = &self.file.registers;
        self.oversampling =
            [OSRS_P, OSRS_T, OSRS_H].map(|bits| (1 << bits.of(registers).min(5)) / 2);
        let period_ns = self.measurement_ns() + 1000 * STANDBY_US[STANDBY.of(registers)];
        self.pace = match MODE.of(registers) {
            SLEEP => Pace::default(),
            mode => Pace::new(
                now_ns + self.measurement_ns(),
                (mode == NORMAL).then_some(period_ns),
            ),
        };
    }
}

impl Chip for Bme280 {
    fn limits(&self) -> Limits {
        Limits::rising_edge(10_000_000)
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        let (miso, access) = self.file.exchange(slot);
        if matches!(access, Access::Wrote(CTRL_MEAS) | Access::Reset) {
            self.start(slot.now_ns);
        }
        miso
    }

    fn advance(&mut self, now_ns: u64) {
        let horizon_ns = now_ns + self.measurement_ns();
        let registers = &mut self.file.registers;
        if let Some(due) = self.pace.due(now_ns) {
            for (index, (at, bits)) in OUTPUTS.into_iter().enumerate() {
                let word = match self.oversampling[index] {
                    0 => 1 << 31,
                    _ => self.inputs[index].sample(due, bits) << (32 - bits),
                };
                let len = bits.div_ceil(8) as usize;
                registers[at..][..len].copy_from_slice(&word.to_be_bytes()[..len]);
            }
            MODE.set(registers, self.pace.next_ns.is_some());
        }
        MEASURING.set(
            registers,
            self.pace
                .next_ns
                .is_some_and(|next_ns| next_ns <= horizon_ns),
        );
    }

    fn memory(&mut self) -> &mut [u8] {
        &mut self.file.registers
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.inputs
    }
}
