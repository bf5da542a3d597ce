// SPDX-License-Identifier: GPL-2.0

//! The OMAP I2C block as a controller, without DMA, 10-bit addresses or high-speed mode.
//!
//! Linux's handler gives up if it finds work a hundred times in a row, which a real bus is too slow
//! for. So where bytes take no time, they wait until the handler has found nothing to do.

use std::collections::VecDeque;

use super::CLOCK_HZ;
use crate::context::{Context, Pacer};
use crate::i2c_bus::{Failure, I2cBus, CLOCKS_A_BYTE};
use crate::soc::{field, flag, I2cBlock};

const REVNB_LO: u32 = 0x00;
const REVNB_HI: u32 = 0x04;
const IRQSTATUS: u32 = 0x28;
const IRQENABLE_SET: u32 = 0x2c;
const IRQENABLE_CLR: u32 = 0x30;
const SYSS: u32 = 0x90;
const BUF: u32 = 0x94;
const CNT: u32 = 0x98;
const DATA: u32 = 0x9c;
const CON: u32 = 0xa4;
const SA: u32 = 0xac;
const PSC: u32 = 0xb0;
const SCLL: u32 = 0xb4;
const SCLH: u32 = 0xb8;
const SYSTEST: u32 = 0xbc;
const BUFSTAT: u32 = 0xc0;

/// The bits of [`IRQSTATUS`].
mod irq {
    pub(super) const NACK: u32 = 1 << 1;
    pub(super) const ARDY: u32 = 1 << 2;
    pub(super) const RRDY: u32 = 1 << 3;
    pub(super) const XRDY: u32 = 1 << 4;
    pub(super) const BB: u32 = 1 << 12;
    pub(super) const RDR: u32 = 1 << 13;
    pub(super) const XDR: u32 = 1 << 14;
}

/// The bits of [`CON`].
mod con {
    pub(super) const STT: u32 = 1 << 0;
    pub(super) const STP: u32 = 1 << 1;
    pub(super) const TRX: u32 = 1 << 9;
    pub(super) const EN: u32 = 1 << 15;
}

const FIFO_BYTES: usize = 32;
/// That size, in [`BUFSTAT`].
const FIFO_DEPTH: u32 = 2 << 14;
/// In [`BUF`].
const CLEAR_FIFOS: u32 = (1 << 6) | (1 << 14);
/// In [`SYSTEST`]: SCL and SDA, in and out.
const LINES_HIGH: u32 = 0xf << 5;
const RESET_DONE: u32 = 1;

#[derive(Default)]
pub(crate) struct I2c {
    con: u32,
    buf: u32,
    count: u32,
    address: u32,
    psc: u32,
    scll: u32,
    sclh: u32,
    enabled_irqs: u32,
    /// The status bits that stay until they are written.
    events: u32,
    fifo: VecDeque<u8>,
    /// The bytes of the transfer that have not been on the wire.
    left: Option<usize>,
    bus_busy: bool,
    in_handler: bool,
    pacer: Pacer,
}

impl I2c {
    fn has(&self, bit: u32) -> bool {
        self.con & bit != 0
    }

    /// How many bytes the driver has yet to write to the FIFO.
    fn unwritten(&self) -> usize {
        let left = self.left.filter(|_| self.has(con::TRX));
        left.map_or(0, |left| left.saturating_sub(self.fifo.len()))
    }

    fn unread(&self) -> usize {
        if self.has(con::TRX) {
            0
        } else {
            self.fifo.len()
        }
    }

    fn status(&self) -> u32 {
        let [tx_level, rx_level] = [0, 8].map(|shift| field(self.buf, shift, 6) as usize + 1);
        let (unwritten, unread) = (self.unwritten(), self.unread());
        let has_room = FIFO_BYTES - self.fifo.len() >= unwritten.min(tx_level);
        self.events
            | flag(self.bus_busy, irq::BB)
            | flag(has_room && unwritten >= tx_level, irq::XRDY)
            | flag(has_room && (1..tx_level).contains(&unwritten), irq::XDR)
            | flag(unread >= rx_level, irq::RRDY)
            | flag(
                self.left == Some(0) && (1..rx_level).contains(&unread),
                irq::RDR,
            )
    }

    fn write_con(&mut self, value: u32, bus: &mut I2cBus, cx: &mut Context) {
        self.con = value;
        if !self.has(con::EN) {
            (self.left, self.events) = (None, 0);
            self.fifo.clear();
            self.stop(bus, cx);
        } else if self.has(con::STT) {
            (self.left, self.in_handler) = (Some(self.count as usize), false);
        } else if self.has(con::STP) && self.left.is_none() {
            self.stop(bus, cx);
        }
    }

    fn stop(&mut self, bus: &mut I2cBus, cx: &mut Context) {
        self.con &= !con::STP;
        self.bus_busy = false;
        bus.stop(cx);
    }

    fn can_move(&self) -> bool {
        match self.left {
            None => false,
            Some(_) if self.has(con::STT) => true,
            Some(0) => false,
            Some(_) if self.has(con::TRX) => !self.fifo.is_empty(),
            Some(_) => self.fifo.len() < FIFO_BYTES,
        }
    }

    fn move_byte(&mut self, bus: &mut I2cBus, cx: &mut Context) -> Result<(), Failure> {
        if self.has(con::STT) {
            (self.con, self.bus_busy) = (self.con & !con::STT, true);
            return bus.start(self.address as u8, !self.has(con::TRX), cx);
        }
        self.left = self.left.map(|left| left - 1);
        if !self.has(con::TRX) {
            self.fifo.push_back(bus.read(cx));
            return Ok(());
        }
        self.fifo
            .pop_front()
            .map_or(Ok(()), |byte| bus.write(byte, cx))
    }
}

impl I2cBlock for I2c {
    fn read(&mut self, offset: u32, _: &mut I2cBus, _: &mut Context) -> u32 {
        match offset {
            REVNB_LO => 0x000b,
            REVNB_HI => 0x5040,
            IRQSTATUS => {
                self.in_handler = self.irq();
                self.status()
            }
            IRQENABLE_SET | IRQENABLE_CLR => self.enabled_irqs,
            SYSS => RESET_DONE,
            BUF => self.buf,
            CNT => self.left.map_or(self.count, |left| left as u32),
            DATA => self.fifo.pop_front().unwrap_or(0).into(),
            CON => self.con,
            SA => self.address,
            PSC => self.psc,
            SCLL => self.scll,
            SCLH => self.sclh,
            SYSTEST => LINES_HIGH,
            BUFSTAT => {
                FIFO_DEPTH | ((self.unread() as u32) << 8) | (self.unwritten() as u32 & 0x3f)
            }
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32, bus: &mut I2cBus, cx: &mut Context) {
        match offset {
            IRQSTATUS => self.events &= !value,
            IRQENABLE_SET => self.enabled_irqs |= value & !irq::BB,
            IRQENABLE_CLR => self.enabled_irqs &= !value,
            BUF => {
                self.buf = value & !CLEAR_FIFOS;
                if value & CLEAR_FIFOS != 0 {
                    self.fifo.clear();
                }
            }
            CNT => self.count = value,
            DATA if self.fifo.len() < FIFO_BYTES => self.fifo.push_back(value as u8),
            CON => self.write_con(value, bus, cx),
            SA => self.address = value & 0x7f,
            PSC => self.psc = value & 0xff,
            SCLL => self.scll = value & 0xff,
            SCLH => self.sclh = value & 0xff,
            _ => {}
        }
    }

    fn run(&mut self, bus: &mut I2cBus, cx: &mut Context) -> Option<u64> {
        if self.in_handler && !cx.real_time {
            return None;
        }
        let cycles = CLOCKS_A_BYTE * (self.psc + 1) * (self.scll + 7 + self.sclh + 5);
        while self.can_move() && self.pacer.byte_done(cycles, CLOCK_HZ, cx) {
            if self.move_byte(bus, cx).is_err() {
                // The bus stays busy until the driver asks for a stop.
                (self.left, self.con) = (None, self.con & !con::STP);
                self.events |= irq::NACK | irq::ARDY;
            }
        }
        if self.left == Some(0) && !self.has(con::STT) && self.unread() == 0 {
            self.left = None;
            self.events |= irq::ARDY;
            if self.has(con::STP) {
                self.stop(bus, cx);
            }
        }
        self.pacer.rest(self.can_move(), cx)
    }

    fn irq(&self) -> bool {
        self.status() & self.enabled_irqs != 0
    }

    fn access_size(&self) -> u32 {
        2
    }
}
