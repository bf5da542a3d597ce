// SPDX-License-Identifier: GPL-2.0

//! TI's ADS1118 converter, without the data-ready level that it shows on MISO.

use super::pace::{Due, Pace};
use super::register_file::Bits;
use super::{Chip, Input, Limits, Slot};
use crate::NS_PER_SECOND;

/// The config register's fields, in its two bytes.
const START: Bits = Bits(0, 0x80);
const MUX: Bits = Bits(0, 0x70);
const SINGLE_SHOT: Bits = Bits(0, 0x01);
const RATE: Bits = Bits(1, 0xe0);
const TEMPERATURE: Bits = Bits(1, 0x10);
const NOP: Bits = Bits(1, 0x06);
const RESERVED: Bits = Bits(1, 0x01);

/// The only value of `NOP` with which a config counts.
const VALID: usize = 1;

const RATES_HZ: [u64; 8] = [8, 16, 32, 64, 128, 250, 475, 860];
/// The first four values of `MUX`. The others measure one input against ground.
const PAIRS: [(usize, usize); 4] = [(0, 1), (0, 3), (1, 3), (2, 3)];

pub(super) struct Ads1118 {
    /// The config register, and the result.
    registers: [[u8; 2]; 2],
    inputs: [Input; 5],
    pace: Pace,
    /// The config of the conversion that is under way.
    converting: [u8; 2],
    received: [u8; 2],
    sending: [u8; 2],
}

impl Ads1118 {
    pub(super) fn new() -> Self {
        Self {
            registers: [[0x05, 0x8b], [0; 2]],
            inputs: [4000, 8000, 12_000, 16_000, 800].map(Input::constant),
            pace: Pace::default(),
            converting: [0; 2],
            received: [0; 2],
            sending: [0; 2],
        }
    }

    /// Starts a conversion, if the chip is idle and either continuous or `asked`.
    fn start(&mut self, asked: bool, now_ns: u64) {
        let config = self.registers[0];
        let period_ns = NS_PER_SECOND / RATES_HZ[RATE.of(&config)];
        self.pace = match SINGLE_SHOT.any(&config) {
            _ if self.pace.next_ns.is_some() => return,
            true if asked => Pace::new(now_ns + period_ns + period_ns / 10, None),
            true => return,
            false => Pace::every(Some(period_ns), now_ns),
        };
        self.converting = config;
    }

    fn convert(&mut self, due: Due) -> i16 {
        let mut sample = |input: usize, bits| self.inputs[input].sample_signed(due, bits) as i16;
        let mux = MUX.of(&self.converting);
        match PAIRS.get(mux) {
            _ if TEMPERATURE.any(&self.converting) => sample(4, 14) << 2,
            Some(&(plus, minus)) => sample(plus, 16).saturating_sub(sample(minus, 16)),
            None => sample(mux - PAIRS.len(), 16),
        }
    }
}

impl Chip for Ads1118 {
    fn limits(&self) -> Limits {
        Limits {
            modes: &[1],
            max_hz: 4_000_000,
        }
    }

    fn exchange(
        &mut self,
        Slot {
            mosi,
            index,
            now_ns,
            ..
        }: Slot,
    ) -> u8 {
        self.advance(now_ns);
        self.received[index % 2] = mosi;
        if index % 2 == 0 {
            // The result comes first, and then the config.
            self.sending = self.registers[1 - index / 2 % 2];
        } else if NOP.of(&self.received) == VALID {
            self.registers[0] = self.received;
            START.set(&mut self.registers[0], false);
            RESERVED.set(&mut self.registers[0], true);
            self.pace.period_ns = None;
            self.start(START.any(&self.received), now_ns);
        }
        self.sending[index % 2]
    }

    fn advance(&mut self, now_ns: u64) {
        while let Some(due) = self.pace.due(now_ns) {
            self.registers[1] = self.convert(due).to_be_bytes();
            self.start(false, due.at_ns);
        }
    }

    fn memory(&mut self) -> &mut [u8] {
        self.registers.as_flattened_mut()
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.inputs
    }
}
