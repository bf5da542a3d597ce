// SPDX-License-Identifier: GPL-2.0

//! Maxim's thermocouple converters, the MAX31855 and the MAX6675, which only talk.

use super::pace::{Due, Pace};
use super::{Chip, Input, Limits, Slot};
use crate::NS_PER_MS;

pub(super) struct Part {
    limits: Limits,
    conversion_ns: u64,
    /// Whether a chip select abandons the conversion under way.
    restarts: bool,
    /// Of each input: its first value, its bits, and how far up they are in a word of 32 bits.
    fields: &'static [(i32, u32, u32)],
    /// The word's other bits, by those.
    others: fn(u32) -> u32,
}

pub(super) const MAX31855: Part = Part {
    limits: Limits {
        modes: &[0],
        max_hz: 5_000_000,
    },
    conversion_ns: 100 * NS_PER_MS,
    restarts: false,
    fields: &[(401, 14, 18), (400, 12, 4), (0, 3, 0)],
    others: |word| u32::from(word & 0x7 != 0) << 16,
};

pub(super) const MAX6675: Part = Part {
    limits: Limits {
        modes: &[0, 1],
        max_hz: 4_300_000,
    },
    conversion_ns: 220 * NS_PER_MS,
    restarts: true,
    fields: &[(401, 12, 19), (0, 1, 18)],
    // The output floats from the sixteenth bit on.
    others: |_| 0x1_ffff,
};

pub(super) struct Thermocouple {
    part: &'static Part,
    inputs: Vec<Input>,
    pace: Pace,
    word: u32,
}

impl Thermocouple {
    pub(super) fn new(part: &'static Part) -> Self {
        let mut chip = Self {
            part,
            inputs: part
                .fields
                .iter()
                .map(|field| Input::constant(field.0))
                .collect(),
            pace: Pace::default(),
            word: 0,
        };
        chip.convert(Due::default());
        chip
    }

    fn convert(&mut self, due: Due) {
        let fields = self.inputs.iter_mut().zip(self.part.fields);
        let word = fields
            .map(|(input, &(_, bits, shift))| input.sample(due, bits) << shift)
            .sum();
        self.word = word | (self.part.others)(word);
    }
}

impl Chip for Thermocouple {
    fn limits(&self) -> Limits {
        self.part.limits
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        self.word
            .to_be_bytes()
            .get(slot.index)
            .copied()
            .unwrap_or(super::FLOATING)
    }

    fn deselect(&mut self, now_ns: u64) {
        if self.part.restarts {
            self.pace = Pace::every(self.pace.period_ns, now_ns);
        }
    }

    fn advance(&mut self, now_ns: u64) {
        self.pace.set_period(Some(self.part.conversion_ns), now_ns);
        if let Some(due) = self.pace.due(now_ns) {
            self.convert(due);
        }
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.inputs
    }
}
