// SPDX-License-Identifier: GPL-2.0

//! NXP's FXLS8471Q accelerometer, without its FIFO, fast reads and motion detectors: their
//! registers only hold what is written.
//!
//! A frame is a write flag and the low seven bits of the address; the address's top bit and seven
//! spare bits; and then data.

use super::axes::Axes;
use super::{Chip, Input, Limits, Slot, FLOATING};

const WRITE: u8 = 1 << 7;
const ADDRESS_TOP: u8 = 1 << 7;

const STATUS: usize = 0x00;
const OUT_MSB: [usize; 3] = [0x01, 0x03, 0x05];
const OUT_Z_LSB: u8 = 0x06;
const SYSMOD: usize = 0x0b;
const WHO_AM_I: usize = 0x0d;
const CTRL_REG1: usize = 0x2a;
const CTRL_REG3: usize = 0x2c;
const CTRL_REG4: usize = 0x2d;
const CTRL_REG5: usize = 0x2e;

/// In `CTRL_REG1`.
const ACTIVE: u8 = 1 << 0;
/// In `CTRL_REG3`.
const INT_ACTIVE_HIGH: u8 = 1 << 1;
/// In `CTRL_REG4` it enables the interrupt, and in `CTRL_REG5` moves it from INT2 to INT1.
const DATA_READY: u8 = 1 << 0;

/// By bits 5 to 3 of `CTRL_REG1`: from 800 Hz down to 1.56 Hz.
const PERIODS_US: [u64; 8] = [1250, 2500, 5000, 10_000, 20_000, 80_000, 160_000, 640_000];

pub(super) struct Fxls8471q {
    registers: [u8; 256],
    axes: Axes,
    writing: bool,
    address: u8,
}

impl Fxls8471q {
    pub(super) fn new() -> Self {
        let mut registers = [0; 256];
        registers[WHO_AM_I] = 0x6a;
        Self {
            registers,
            axes: Axes::new(14, [320, -640, 4096]),
            writing: false,
            address: 0,
        }
    }

    fn is_active(&self) -> bool {
        self.registers[CTRL_REG1] & ACTIVE != 0
    }

    fn read(&mut self, address: usize) -> u8 {
        if let Some(axis) = OUT_MSB.iter().position(|&out| out == address) {
            self.axes.note_read(axis);
            self.registers[STATUS] = self.axes.status();
        }
        self.registers[address]
    }

    /// Settings can be changed only in standby.
    fn write(&mut self, address: usize, value: u8) {
        let read_only =
            matches!(address, 0x00..=0x08 | 0x0b..=0x0d | 0x10 | 0x16 | 0x1e | 0x22 | 0x79..);
        if !read_only && !self.is_active() {
            self.registers[address] = value;
        } else if address == CTRL_REG1 && value & ACTIVE == 0 {
            self.registers[CTRL_REG1] &= !ACTIVE;
        }
        self.registers[SYSMOD] = self.is_active().into();
    }

    fn signals_data(&self) -> bool {
        self.registers[CTRL_REG4] & !self.registers[CTRL_REG5] & DATA_READY != 0
    }
}

impl Chip for Fxls8471q {
    fn limits(&self) -> Limits {
        Limits {
            modes: &[0],
            max_hz: 1_000_000,
        }
    }

    fn exchange(&mut self, Slot { mosi, index, .. }: Slot) -> u8 {
        match index {
            0 => (self.writing, self.address) = (mosi & WRITE != 0, mosi & !WRITE),
            1 => self.address |= mosi & ADDRESS_TOP,
            _ => {
                let address = self.address;
                self.address = if address == OUT_Z_LSB {
                    0
                } else {
                    address.wrapping_add(1)
                };
                if !self.writing {
                    return self.read(address.into());
                }
                self.write(address.into(), mosi);
            }
        }
        FLOATING
    }

    fn deselect(&mut self, now_ns: u64) {
        self.advance(now_ns);
    }

    fn advance(&mut self, now_ns: u64) {
        let period_us = PERIODS_US[usize::from(self.registers[CTRL_REG1] >> 3) % PERIODS_US.len()];
        self.axes
            .pace
            .set_period(self.is_active().then_some(period_us * 1000), now_ns);
        if let Some(values) = self.axes.advance(now_ns) {
            for (out, value) in OUT_MSB.into_iter().zip(values) {
                let left_justified = (value as u16) << 2;
                self.registers[out..out + 2].copy_from_slice(&left_justified.to_be_bytes());
            }
            self.registers[STATUS] = self.axes.status();
        }
    }

    fn next_event_ns(&self) -> Option<u64> {
        self.axes.ready_at_ns().filter(|_| self.signals_data())
    }

    fn interrupt(&self) -> Option<bool> {
        let active = self.signals_data() && self.axes.is_ready();
        Some(active == (self.registers[CTRL_REG3] & INT_ACTIVE_HIGH != 0))
    }

    fn memory(&mut self) -> &mut [u8] {
        &mut self.registers
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.axes.inputs
    }
}
