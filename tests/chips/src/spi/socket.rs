// SPDX-License-Identifier: GPL-2.0

//! The electrical side of an SPI chip.
//!
//! A chip that is clocked on the wrong edge, or too fast, takes and gives each bit one clock late.
//! Real chips fail in many ways; this one is sure to be noticed.

use control::Clock;

use super::{Chip, Slot};

/// A chip and the state of its pins.
pub struct Socket {
    chip: Box<dyn Chip>,
    period: Option<Period>,
}

#[derive(Default)]
struct Period {
    bytes: usize,
    /// A stray clock edge has put the chip a bit out of step.
    slipped: bool,
    last_mosi: u8,
    last_miso: u8,
}

impl Socket {
    pub fn new(chip: Box<dyn Chip>) -> Self {
        Self { chip, period: None }
    }

    /// The chip as it is at `now_ns`. A selected chip holds its outputs still.
    pub fn chip(&mut self, now_ns: u64) -> &mut dyn Chip {
        if self.period.is_none() {
            self.chip.advance(now_ns);
        }
        &mut *self.chip
    }

    /// When [`chip`](Self::chip) will next show another level on the interrupt output.
    pub fn next_event_ns(&self) -> Option<u64> {
        self.chip.next_event_ns().filter(|_| self.period.is_none())
    }

    pub fn select(&mut self, now_ns: u64) {
        self.chip(now_ns).select();
        self.period = Some(Period::default());
    }

    pub fn deselect(&mut self, now_ns: u64) {
        if self.period.take().is_some() {
            self.chip.deselect(now_ns);
        }
    }

    /// An edge on the clock line that belongs to no byte.
    pub fn stray_edge(&mut self) {
        if let Some(period) = &mut self.period {
            period.slipped = self.chip.limits().modes.len() < 4;
        }
    }

    /// Clocks a byte, and gives what MISO carried.
    pub fn exchange(&mut self, mosi: u8, clock: Clock, now_ns: u64) -> u8 {
        let Some(period) = &mut self.period else {
            return super::FLOATING;
        };
        let limits = self.chip.limits();
        let late =
            period.slipped || clock.hz > limits.max_hz || !limits.modes.contains(&clock.mode);
        let delay = |last: &mut u8, byte: u8| {
            let before = std::mem::replace(last, byte);
            if late {
                (before << 7) | (byte >> 1)
            } else {
                byte
            }
        };

        let slot = Slot {
            mosi: delay(&mut period.last_mosi, mosi),
            index: period.bytes,
            clock,
            now_ns,
        };
        period.bytes += 1;
        delay(&mut period.last_miso, self.chip.exchange(slot))
    }
}
