// SPDX-License-Identifier: GPL-2.0

//! DW_apb_ssi with words of up to 32 bits, in Motorola's format and without DMA.
//!
//! Its own chip select lasts only while there is something to clock. The clock does not wait for
//! room to receive.

use std::collections::VecDeque;

use control::Clock;

use super::CLOCK_HZ;
use crate::context::{Context, Pacer};
use crate::soc::{field, flag, SpiBlock};
use crate::spi_bus::SpiBus;

pub(crate) const CTRLR0: u32 = 0x00;
const CTRLR1: u32 = 0x04;
pub(crate) const SSIENR: u32 = 0x08;
pub(crate) const SER: u32 = 0x10;
pub(crate) const BAUDR: u32 = 0x14;
const TXFTLR: u32 = 0x18;
const RXFTLR: u32 = 0x1c;
const TXFLR: u32 = 0x20;
const RXFLR: u32 = 0x24;
pub(crate) const SR: u32 = 0x28;
const IMR: u32 = 0x2c;
const ISR: u32 = 0x30;
pub(crate) const RISR: u32 = 0x34;
const ICR: u32 = 0x48;
const VERSION: u32 = 0x5c;
pub(crate) const DR: u32 = 0x60;

/// The bits of [`CTRLR0`].
mod ctrl {
    /// The word size of a block that is built for 16 bits at most.
    pub(super) const DFS: u32 = 0xf;
    pub(super) const SCPOL: u32 = 1 << 7;
}

/// The bits of [`RISR`].
pub(crate) mod irq {
    pub(super) const TXE: u32 = 1 << 0;
    pub(super) const TXO: u32 = 1 << 1;
    pub(super) const RXU: u32 = 1 << 2;
    pub(crate) const RXO: u32 = 1 << 3;
    pub(super) const RXF: u32 = 1 << 4;
}

/// The bits of [`SR`].
mod sr {
    pub(super) const BUSY: u32 = 1 << 0;
    pub(super) const TFNF: u32 = 1 << 1;
    pub(super) const TFE: u32 = 1 << 2;
    pub(super) const RFNE: u32 = 1 << 3;
    pub(super) const RFF: u32 = 1 << 4;
}

/// The transfer modes. The last sends what is in the FIFO, and then receives.
const BOTH_WAYS: u32 = 0;
const RECEIVE_ONLY: u32 = 2;
const EEPROM_READ: u32 = 3;

pub(crate) const FIFO_WORDS: usize = 64;

#[derive(Default)]
pub(crate) struct Spi {
    ctrlr0: u32,
    ctrlr1: u32,
    enabled: bool,
    selects: u32,
    divider: u32,
    tx_level: u32,
    rx_level: u32,
    mask: u32,
    /// The interrupts that stay until they are cleared.
    errors: u32,
    tx: VecDeque<u32>,
    rx: VecDeque<u32>,
    /// The words that are yet to be received with nothing sent.
    to_receive: u32,
    pacer: Pacer,
}

impl Spi {
    fn is_busy(&self) -> bool {
        self.selects != 0 && self.divider != 0 && (!self.tx.is_empty() || self.to_receive > 0)
    }

    fn raw_irqs(&self) -> u32 {
        self.errors
            | flag(
                self.enabled && self.tx.len() as u32 <= self.tx_level,
                irq::TXE,
            )
            | flag(self.rx.len() as u32 > self.rx_level, irq::RXF)
    }

    fn fail(&mut self, error: u32, cx: &mut Context) {
        self.errors |= error;
        cx.counters.spi_fifo_errors += 1;
    }

    /// Clocks words for as long as `go_on` holds.
    fn shift(&mut self, go_on: fn(&Self) -> bool, bus: &mut SpiBus, cx: &mut Context) -> bool {
        let (bits, mode) = (field(self.ctrlr0, 16, 5) + 1, field(self.ctrlr0, 8, 2));
        let mut shifted = false;
        while self.is_busy()
            && go_on(self)
            && !bus.is_stalled()
            && self.pacer.byte_done(bits * self.divider, CLOCK_HZ, cx)
        {
            shifted = true;
            let word = self.tx.pop_front();
            match (word, mode) {
                (None, _) => self.to_receive -= 1,
                (_, RECEIVE_ONLY | EEPROM_READ) => self.to_receive = self.ctrlr1 + 1,
                _ => {}
            }
            if word.is_some() && mode == RECEIVE_ONLY {
                continue;
            }
            let clock = Clock {
                mode: field(self.ctrlr0, 6, 2) as u8,
                hz: CLOCK_HZ / self.divider,
                three_wire_read: false,
            };
            let miso = bus.exchange_word(word.unwrap_or(0), bits, clock, cx);
            if word.is_some() && mode != BOTH_WAYS {
                continue;
            }
            if self.rx.len() < FIFO_WORDS {
                self.rx.push_back(miso);
            } else {
                self.fail(irq::RXO, cx);
            }
        }
        shifted
    }

    /// A driver that polls looks again before the FIFO can overflow, unless it has overfilled it.
    fn shift_while_polled(&mut self, bus: &mut SpiBus, cx: &mut Context) {
        self.shift(
            |spi| !spi.tx.is_empty() || spi.rx.len() < FIFO_WORDS,
            bus,
            cx,
        );
    }
}

impl SpiBlock for Spi {
    fn read(&mut self, offset: u32, bus: &mut SpiBus, cx: &mut Context) -> u32 {
        if matches!(offset, SR | TXFLR | RXFLR) && self.mask == 0 {
            self.shift_while_polled(bus, cx);
        }
        match offset {
            CTRLR0 => self.ctrlr0,
            CTRLR1 => self.ctrlr1,
            SSIENR => self.enabled.into(),
            SER => self.selects,
            BAUDR => self.divider,
            TXFTLR => self.tx_level,
            RXFTLR => self.rx_level,
            TXFLR => self.tx.len() as u32,
            RXFLR => self.rx.len() as u32,
            SR => {
                flag(self.is_busy(), sr::BUSY)
                    | flag(self.tx.len() < FIFO_WORDS, sr::TFNF)
                    | flag(self.tx.is_empty(), sr::TFE)
                    | flag(!self.rx.is_empty(), sr::RFNE)
                    | flag(self.rx.len() == FIFO_WORDS, sr::RFF)
            }
            IMR => self.mask,
            ISR => self.raw_irqs() & self.mask,
            RISR => self.raw_irqs(),
            ICR => (std::mem::take(&mut self.errors) != 0).into(),
            VERSION => u32::from_be_bytes(*b"402*"),
            DR => self.rx.pop_front().unwrap_or_else(|| {
                self.fail(irq::RXU, cx);
                0
            }),
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32, bus: &mut SpiBus, cx: &mut Context) {
        let is_level = (value as usize) < FIFO_WORDS;
        match offset {
            CTRLR0 if !self.enabled => {
                if (self.ctrlr0 ^ value) & ctrl::SCPOL != 0 {
                    bus.stray_edge(cx);
                }
                self.ctrlr0 = value & !ctrl::DFS;
            }
            CTRLR1 if !self.enabled => self.ctrlr1 = value & 0xffff,
            BAUDR if !self.enabled => self.divider = value & 0xfffe,
            SSIENR => {
                self.enabled = value & 1 != 0;
                if !self.enabled {
                    self.tx.clear();
                    self.rx.clear();
                    (self.to_receive, self.errors) = (0, 0);
                    bus.end_transfer(cx);
                }
            }
            SER => self.selects = value & 0xff,
            TXFTLR if is_level => self.tx_level = value,
            RXFTLR if is_level => self.rx_level = value,
            IMR => self.mask = value & 0x3f,
            DR if self.enabled && self.tx.len() < FIFO_WORDS => self.tx.push_back(value),
            DR => self.fail(irq::TXO, cx),
            _ => {}
        }
    }

    fn run(&mut self, bus: &mut SpiBus, cx: &mut Context) -> bool {
        (cx.real_time || self.mask != 0) && self.shift(|_| true, bus, cx)
    }

    fn rest(&mut self, bus: &SpiBus, cx: &Context) -> Option<u64> {
        self.pacer.rest(self.is_busy() && !bus.is_stalled(), cx)
    }

    fn select_levels(&self) -> [Option<bool>; 2] {
        [0, 1].map(|line| Some(!self.is_busy() || self.selects & (1 << line) == 0))
    }

    fn irq(&self) -> bool {
        self.raw_irqs() & self.mask != 0
    }
}
