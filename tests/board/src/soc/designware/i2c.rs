// SPDX-License-Identifier: GPL-2.0

//! DW_apb_i2c as a controller, without DMA, 10-bit addresses or high-speed mode.
//!
//! Each entry of its FIFO is a command for one byte. It holds the bus while the FIFO is empty.

use std::collections::VecDeque;

use super::CLOCK_HZ;
use crate::context::{Context, Pacer};
use crate::i2c_bus::{I2cBus, CLOCKS_A_BYTE};
use crate::soc::{field, flag, I2cBlock};

const CON: u32 = 0x00;
const TAR: u32 = 0x04;
const DATA_CMD: u32 = 0x10;
/// The high and low times of SCL, in standard mode and then in fast mode.
const SCL_COUNTS: std::ops::Range<u32> = 0x14..0x24;
const INTR_STAT: u32 = 0x2c;
const INTR_MASK: u32 = 0x30;
const RAW_INTR_STAT: u32 = 0x34;
const RX_TL: u32 = 0x38;
const TX_TL: u32 = 0x3c;
const CLR_INTR: u32 = 0x40;
const CLR_TX_ABRT: u32 = 0x54;
const CLR_STOP_DET: u32 = 0x60;
const ENABLE: u32 = 0x6c;
const STATUS: u32 = 0x70;
const TXFLR: u32 = 0x74;
const RXFLR: u32 = 0x78;
const TX_ABRT_SOURCE: u32 = 0x80;
const ENABLE_STATUS: u32 = 0x9c;
const COMP_PARAM_1: u32 = 0xf4;
const COMP_VERSION: u32 = 0xf8;
const COMP_TYPE: u32 = 0xfc;

/// The bits of [`DATA_CMD`].
mod cmd {
    pub(super) const READ: u32 = 1 << 8;
    pub(super) const STOP: u32 = 1 << 9;
    pub(super) const RESTART: u32 = 1 << 10;
}

/// The bits of [`RAW_INTR_STAT`].
mod irq {
    pub(super) const RX_FULL: u32 = 1 << 2;
    pub(super) const TX_EMPTY: u32 = 1 << 4;
    pub(super) const TX_ABRT: u32 = 1 << 6;
    pub(super) const STOP_DET: u32 = 1 << 9;
}

/// The bits of [`TX_ABRT_SOURCE`].
const ADDRESS_REFUSED: u32 = 1 << 0;
const DATA_REFUSED: u32 = 1 << 3;
/// In [`STATUS`]: the block, and its controller half.
const ACTIVE: u32 = (1 << 0) | (1 << 5);
/// In [`CON`] and [`COMP_PARAM_1`].
const FAST_MODE: u32 = 2;

const FIFO_ENTRIES: usize = 32;

#[derive(Default)]
pub(crate) struct I2c {
    con: u32,
    target: u32,
    scl_counts: [u32; 4],
    mask: u32,
    rx_level: u32,
    tx_level: u32,
    enabled: bool,
    /// The interrupts that stay until they are cleared.
    events: u32,
    abort_source: u32,
    commands: VecDeque<u32>,
    rx: VecDeque<u8>,
    /// While the bus is held: whether it is for reading.
    reading: Option<bool>,
    pacer: Pacer,
}

impl I2c {
    fn raw_irqs(&self) -> u32 {
        self.events
            | flag(
                self.enabled && self.commands.len() as u32 <= self.tx_level,
                irq::TX_EMPTY,
            )
            | flag(self.rx.len() as u32 > self.rx_level, irq::RX_FULL)
    }

    fn clear(&mut self, events: u32) -> u32 {
        self.events &= !events;
        if events & irq::TX_ABRT != 0 {
            self.abort_source = 0;
        }
        0
    }

    fn stop(&mut self, bus: &mut I2cBus, cx: &mut Context) {
        self.events |= flag(self.reading.take().is_some(), irq::STOP_DET);
        bus.stop(cx);
    }

    /// Sends the address that the next command needs, or else its byte. The error is for
    /// [`TX_ABRT_SOURCE`].
    fn move_byte(&mut self, bus: &mut I2cBus, cx: &mut Context) -> Result<(), u32> {
        let command = self.commands[0];
        let read = command & cmd::READ != 0;
        if self.reading != Some(read) || command & cmd::RESTART != 0 {
            (self.reading, self.commands[0]) = (Some(read), command & !cmd::RESTART);
            return bus
                .start(self.target as u8, read, cx)
                .or(Err(ADDRESS_REFUSED));
        }
        self.commands.pop_front();
        if read {
            self.rx.push_back(bus.read(cx));
            self.rx.truncate(FIFO_ENTRIES);
        } else {
            bus.write(command as u8, cx).or(Err(DATA_REFUSED))?;
        }
        if command & cmd::STOP != 0 {
            self.stop(bus, cx);
        }
        Ok(())
    }
}

impl I2cBlock for I2c {
    fn read(&mut self, offset: u32, _: &mut I2cBus, _: &mut Context) -> u32 {
        let last_entry = FIFO_ENTRIES as u32 - 1;
        match offset {
            CON => self.con,
            TAR => self.target,
            DATA_CMD => self.rx.pop_front().unwrap_or(0).into(),
            INTR_STAT => self.raw_irqs() & self.mask,
            INTR_MASK => self.mask,
            RAW_INTR_STAT => self.raw_irqs(),
            CLR_INTR => self.clear(u32::MAX),
            CLR_TX_ABRT => self.clear(irq::TX_ABRT),
            CLR_STOP_DET => self.clear(irq::STOP_DET),
            ENABLE | ENABLE_STATUS => self.enabled.into(),
            STATUS => flag(self.reading.is_some(), ACTIVE),
            TXFLR => self.commands.len() as u32,
            RXFLR => self.rx.len() as u32,
            TX_ABRT_SOURCE => self.abort_source,
            COMP_PARAM_1 => (last_entry << 16) | (last_entry << 8) | (FAST_MODE << 2),
            COMP_VERSION => u32::from_be_bytes(*b"202*"),
            COMP_TYPE => 0x4457_0140,
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32, bus: &mut I2cBus, cx: &mut Context) {
        // After an abort the FIFO stays empty until the driver has cleared that.
        let takes_commands =
            self.enabled && self.abort_source == 0 && self.commands.len() < FIFO_ENTRIES;
        match offset {
            CON if !self.enabled => self.con = value,
            TAR if !self.enabled => self.target = value & 0x7f,
            DATA_CMD if takes_commands => self.commands.push_back(value),
            INTR_MASK => self.mask = value,
            RX_TL => self.rx_level = value,
            TX_TL => self.tx_level = value,
            ENABLE => {
                self.enabled = value & 1 != 0;
                if !self.enabled {
                    self.commands.clear();
                    self.rx.clear();
                    self.stop(bus, cx);
                }
            }
            _ if SCL_COUNTS.contains(&offset) && !self.enabled => {
                self.scl_counts[(offset - SCL_COUNTS.start) as usize / 4] = value & 0xffff;
            }
            _ => {}
        }
    }

    fn run(&mut self, bus: &mut I2cBus, cx: &mut Context) -> Option<u64> {
        let first = if field(self.con, 1, 2) == FAST_MODE {
            2
        } else {
            0
        };
        let cycles = CLOCKS_A_BYTE * (self.scl_counts[first] + self.scl_counts[first + 1] + 8);
        while !self.commands.is_empty() && self.pacer.byte_done(cycles, CLOCK_HZ, cx) {
            if let Err(source) = self.move_byte(bus, cx) {
                self.commands.clear();
                self.rx.clear();
                self.abort_source = source;
                self.events |= irq::TX_ABRT;
                self.stop(bus, cx);
            }
        }
        self.pacer.rest(!self.commands.is_empty(), cx)
    }

    fn irq(&self) -> bool {
        self.raw_irqs() & self.mask != 0
    }
}
