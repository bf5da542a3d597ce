// SPDX-License-Identifier: GPL-2.0

//! Successive-approximation converters: the MCP3008, MCP3202, MCP3208 and ADS8320.
//!
//! They count clocks, not bytes, and convert once for each chip select.

use super::{Chip, Input, Limits, Slot};

/// Runs `clock` on each bit of `mosi` from the top, and gathers its answers.
fn bit_by_bit(mosi: u8, mut clock: impl FnMut(bool) -> bool) -> u8 {
    (0..8).rev().fold(0, |miso, bit| {
        (miso << 1) | u8::from(clock((mosi >> bit) & 1 != 0))
    })
}

/// The output `clock` clocks after the null bit: the value from its top bit down, then back up
/// again from its second lowest. `None` after that.
fn result_bit(value: u32, bits: u32, clock: u32) -> Option<bool> {
    let bit = clock.abs_diff(bits);
    (clock < 2 * bits).then(|| (value >> bit) & 1 != 0)
}

/// One of Microchip's converters. After a start bit they take a bit that is 1 for a single-ended
/// input, and the channel's number. One more clock passes before the null bit.
pub(super) struct Mcp3x0x {
    inputs: Vec<Input>,
    bits: u32,
    max_hz: u32,
    /// The clocks since the start bit, once that has come.
    clocks: Option<u32>,
    configuration: usize,
    value: u32,
    /// Whether zeros follow the value, and not the value backwards. Only the MCP3202 can be told.
    once: bool,
}

impl Mcp3x0x {
    pub(super) fn new(bits: u32, max_hz: u32, values: impl IntoIterator<Item = i32>) -> Self {
        Self {
            inputs: values.into_iter().map(Input::constant).collect(),
            bits,
            max_hz,
            clocks: None,
            configuration: 0,
            value: 0,
            once: false,
        }
    }

    fn convert(&mut self, now_ns: u64) -> u32 {
        let channel = self.configuration % self.inputs.len();
        let positive = self.inputs[channel].convert(now_ns, self.bits);
        let single_ended = self.configuration >= self.inputs.len();
        if single_ended {
            return positive;
        }
        positive.saturating_sub(self.inputs[channel ^ 1].convert(now_ns, self.bits))
    }

    fn clock(&mut self, input: bool, now_ns: u64) -> bool {
        let Some(clock) = self.clocks else {
            self.clocks = input.then_some(0);
            return true;
        };
        self.clocks = Some(clock.saturating_add(1));
        match clock.checked_sub(1 + self.inputs.len().ilog2()) {
            None => self.configuration = (self.configuration << 1) | usize::from(input),
            Some(0) => {
                self.value = self.convert(now_ns);
                self.once = input && self.inputs.len() == 2;
            }
            Some(clock) if self.once && clock - 1 > self.bits => return false,
            Some(clock) => return result_bit(self.value, self.bits, clock - 1) == Some(true),
        }
        true
    }
}

impl Chip for Mcp3x0x {
    fn limits(&self) -> Limits {
        Limits::rising_edge(self.max_hz)
    }

    fn select(&mut self) {
        self.clocks = None;
        self.configuration = 0;
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        bit_by_bit(slot.mosi, |input| self.clock(input, slot.now_ns))
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.inputs
    }
}

pub(super) struct Ads8320 {
    input: [Input; 1],
    falling_edges: u32,
    value: u32,
}

impl Ads8320 {
    const BITS: u32 = 16;
    /// The falling edge that brings the null bit.
    const NULL_EDGE: u32 = 5;

    pub(super) fn new() -> Self {
        Self {
            input: [Input::constant(0xa5c3)],
            falling_edges: 0,
            value: 0,
        }
    }
}

impl Chip for Ads8320 {
    fn limits(&self) -> Limits {
        Limits::rising_edge(2_400_000)
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        if slot.index == 0 {
            self.value = self.input[0].convert(slot.now_ns, Self::BITS);
            // A clock that idles high starts each bit with a falling edge.
            self.falling_edges = (slot.clock.mode >= 2).into();
        }
        bit_by_bit(slot.mosi, |_| {
            let clock = self.falling_edges.checked_sub(Self::NULL_EDGE);
            self.falling_edges = self.falling_edges.saturating_add(1);
            clock
                .and_then(|clock| result_bit(self.value, Self::BITS, clock))
                .unwrap_or(true)
        })
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.input
    }
}
