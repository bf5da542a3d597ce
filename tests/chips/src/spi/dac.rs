// SPDX-License-Identifier: GPL-2.0

//! Microchip's MCP4921 and MCP4922 DACs, with LDAC tied low.

use super::{Chip, Limits, Slot, FLOATING};

const OUTPUT_B: u16 = 1 << 15;
const GAIN_OF_1: u16 = 1 << 13;
const ACTIVE: u16 = 1 << 12;
const CODE: u16 = 0x0fff;

pub(super) struct Mcp492x {
    outputs: Vec<[u8; 2]>,
    frame: Vec<u8>,
}

impl Mcp492x {
    pub(super) fn new(outputs: usize) -> Self {
        Self {
            outputs: vec![[0; 2]; outputs],
            frame: Vec::new(),
        }
    }
}

impl Chip for Mcp492x {
    fn limits(&self) -> Limits {
        Limits::rising_edge(20_000_000)
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        self.frame.push(slot.mosi);
        FLOATING
    }

    fn deselect(&mut self, _: u64) {
        let Some(&word) = std::mem::take(&mut self.frame).first_chunk() else {
            return;
        };
        let word = u16::from_be_bytes(word);
        let gain = u16::from(word & ACTIVE != 0) << u16::from(word & GAIN_OF_1 == 0);
        if let Some(output) = self.outputs.get_mut(usize::from(word & OUTPUT_B != 0)) {
            *output = (gain * (word & CODE)).to_be_bytes();
        }
    }

    fn memory(&mut self) -> &mut [u8] {
        self.outputs.as_flattened_mut()
    }
}
