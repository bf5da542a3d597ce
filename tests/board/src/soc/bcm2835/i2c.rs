// SPDX-License-Identifier: GPL-2.0

//! The I2C controller BSC1, without 10-bit addresses.
//!
//! Linux makes a repeated start by starting a transfer while the one before is still on the wire.
//! Bytes may take no time here, so a transfer stays open until the driver could learn that it has
//! ended: by reading the status, or by enabling the interrupt for it.

use std::collections::VecDeque;

use control::CORE_HZ;

use super::divider;
use crate::context::{Context, Pacer};
use crate::i2c_bus::{Failure, I2cBus, CLOCKS_A_BYTE};
use crate::soc::{flag, I2cBlock};

pub(crate) const OFFSET: u32 = 0x80_4000;
pub(crate) const IRQ: u32 = 53;

const C: u32 = 0x00;
const S: u32 = 0x04;
const DLEN: u32 = 0x08;
const A: u32 = 0x0c;
const FIFO: u32 = 0x10;
const DIV: u32 = 0x14;
const DEL: u32 = 0x18;
const CLKT: u32 = 0x1c;

/// The bits of [`C`].
mod c {
    pub(super) const READ: u32 = 1 << 0;
    pub(super) const CLEAR: u32 = 3 << 4;
    pub(super) const ST: u32 = 1 << 7;
    pub(super) const INTD: u32 = 1 << 8;
    pub(super) const INTT: u32 = 1 << 9;
    pub(super) const INTR: u32 = 1 << 10;
    pub(super) const I2CEN: u32 = 1 << 15;
}

/// The bits of [`S`].
mod s {
    pub(super) const TA: u32 = 1 << 0;
    pub(super) const DONE: u32 = 1 << 1;
    pub(super) const TXW: u32 = 1 << 2;
    pub(super) const RXR: u32 = 1 << 3;
    pub(super) const TXD: u32 = 1 << 4;
    pub(super) const RXD: u32 = 1 << 5;
    pub(super) const TXE: u32 = 1 << 6;
    pub(super) const RXF: u32 = 1 << 7;
    pub(super) const ERR: u32 = 1 << 8;
    pub(super) const CLKT: u32 = 1 << 9;
}

const FIFO_BYTES: usize = 16;

#[derive(Clone, Copy)]
struct Transfer {
    address: u8,
    read: bool,
    addressed: bool,
    left: usize,
}

#[derive(Default)]
pub(crate) struct I2c {
    control: u32,
    /// The status bits that stay until they are written.
    events: u32,
    dlen: u32,
    address: u32,
    div: u32,
    del: u32,
    clkt: u32,
    fifo: VecDeque<u8>,
    transfer: Option<Transfer>,
    /// What follows after a repeated start.
    queued: Option<Transfer>,
    pacer: Pacer,
}

impl I2c {
    /// The block with its registers' reset values.
    pub(crate) fn new() -> Self {
        Self {
            div: 0x5dc,
            del: 0x30_0030,
            clkt: 0x40,
            ..Self::default()
        }
    }

    fn has_failed(&self) -> bool {
        self.events & (s::ERR | s::CLKT) != 0
    }

    fn status(&self) -> u32 {
        let level = self.fifo.len();
        let wants = |t: Transfer| !t.read && level < t.left.min(FIFO_BYTES / 4);
        let offers = |t: Transfer| t.read && level >= FIFO_BYTES * 3 / 4;
        self.events
            | flag(self.transfer.is_some(), s::TA)
            | flag(self.transfer.is_some_and(wants), s::TXW)
            | flag(self.transfer.is_some_and(offers), s::RXR)
            | flag(level < FIFO_BYTES, s::TXD)
            | flag(level > 0, s::RXD)
            | flag(level == 0, s::TXE)
            | flag(level == FIFO_BYTES, s::RXF)
    }

    fn write_control(&mut self, value: u32, bus: &mut I2cBus, cx: &mut Context) {
        self.control = value & !(c::CLEAR | c::ST);
        if value & c::CLEAR != 0 {
            self.fifo.clear();
            (self.transfer, self.queued) = (None, None);
            bus.stop(cx);
        }
        if value & (c::ST | c::I2CEN) == c::ST | c::I2CEN && !self.has_failed() {
            let slot = if self.transfer.is_some() {
                &mut self.queued
            } else {
                &mut self.transfer
            };
            *slot = Some(Transfer {
                address: self.address as u8,
                read: value & c::READ != 0,
                addressed: false,
                left: self.dlen as usize,
            });
        }
    }

    fn is_through(&self) -> bool {
        self.transfer
            .is_some_and(|transfer| transfer.addressed && transfer.left == 0)
    }

    fn stop_if_through(&mut self, bus: &mut I2cBus, cx: &mut Context) {
        if self.is_through() {
            self.transfer = None;
            self.events |= s::DONE;
            bus.stop(cx);
        }
    }

    fn can_move(&self) -> bool {
        match self.transfer {
            Some(Transfer {
                addressed: false, ..
            }) => true,
            None | Some(Transfer { left: 0, .. }) => false,
            Some(Transfer { read: true, .. }) => self.fifo.len() < FIFO_BYTES,
            Some(Transfer { read: false, .. }) => !self.fifo.is_empty(),
        }
    }

    fn move_byte(&mut self, bus: &mut I2cBus, cx: &mut Context) -> Result<(), Failure> {
        let Some(transfer) = &mut self.transfer else {
            return Ok(());
        };
        if !transfer.addressed {
            transfer.addressed = true;
            return bus.start(transfer.address, transfer.read, cx);
        }
        transfer.left -= 1;
        if transfer.read {
            self.fifo.push_back(bus.read(cx));
            return Ok(());
        }
        self.fifo
            .pop_front()
            .map_or(Ok(()), |byte| bus.write(byte, cx))
    }
}

impl I2cBlock for I2c {
    fn read(&mut self, offset: u32, bus: &mut I2cBus, cx: &mut Context) -> u32 {
        match offset {
            C => self.control,
            S => {
                self.stop_if_through(bus, cx);
                self.status()
            }
            DLEN => self
                .transfer
                .map_or(self.dlen, |transfer| transfer.left as u32),
            A => self.address,
            FIFO => self.fifo.pop_front().unwrap_or(0).into(),
            DIV => self.div,
            DEL => self.del,
            CLKT => self.clkt,
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32, bus: &mut I2cBus, cx: &mut Context) {
        match offset {
            C => self.write_control(value, bus, cx),
            S => self.events &= !value,
            DLEN => self.dlen = value & 0xffff,
            A => self.address = value & 0x7f,
            FIFO if self.fifo.len() < FIFO_BYTES => self.fifo.push_back(value as u8),
            DIV => self.div = value & 0xffff,
            DEL => self.del = value,
            CLKT => self.clkt = value & 0xffff,
            _ => {}
        }
    }

    fn run(&mut self, bus: &mut I2cBus, cx: &mut Context) -> Option<u64> {
        loop {
            if self.queued.is_some() && self.is_through() {
                self.transfer = self.queued.take();
            }
            let cycles = CLOCKS_A_BYTE * divider(self.div, 32768);
            if !self.can_move() || !self.pacer.byte_done(cycles, CORE_HZ, cx) {
                break;
            }
            if let Err(failure) = self.move_byte(bus, cx) {
                (self.transfer, self.queued) = (None, None);
                self.events |= s::DONE
                    | match failure {
                        Failure::Nack => s::ERR,
                        Failure::Timeout => s::CLKT,
                    };
            }
        }
        if self.control & c::INTD != 0 {
            self.stop_if_through(bus, cx);
        }
        self.pacer.rest(self.can_move(), cx)
    }

    /// On silicon a write asks for data before its address can be refused, which gives a driver the
    /// chance to enable `INTD`. Here the refusal can come first, so it raises any interrupt.
    fn irq(&self) -> bool {
        let status = self.status();
        let causes = flag(status & s::DONE != 0, c::INTD)
            | flag(status & s::TXW != 0, c::INTT)
            | flag(status & s::RXR != 0, c::INTR)
            | flag(self.has_failed(), c::INTD | c::INTT | c::INTR);
        self.control & causes != 0
    }
}
