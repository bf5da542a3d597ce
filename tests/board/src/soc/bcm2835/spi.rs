// SPDX-License-Identifier: GPL-2.0

//! SPI0, without its LoSSI mode.

use std::collections::VecDeque;

use control::{Clock, CORE_HZ};

use super::divider;
use crate::context::{Context, Pacer};
use crate::soc::{flag, SpiBlock};
use crate::spi_bus::SpiBus;

pub(crate) const OFFSET: u32 = 0x20_4000;
pub(crate) const IRQ: u32 = 54;
/// The GPIOs of CE0 and CE1.
pub(crate) const SELECT_GPIOS: [u8; 2] = [8, 7];
/// The GPIOs of MISO, MOSI and SCLK.
pub(crate) const BUS_GPIOS: [u8; 3] = [9, 10, 11];

pub(crate) const CS: u32 = 0x00;
pub(crate) const FIFO: u32 = 0x04;
pub(crate) const CLK: u32 = 0x08;
pub(crate) const DLEN: u32 = 0x0c;
const LTOH: u32 = 0x10;
const DC: u32 = 0x14;

/// The bits of [`CS`].
pub(crate) mod cs {
    pub(crate) const SELECT: u32 = 3;
    pub(crate) const CPHA: u32 = 1 << 2;
    pub(crate) const CPOL: u32 = 1 << 3;
    pub(crate) const CLEAR_TX: u32 = 1 << 4;
    pub(crate) const CLEAR_RX: u32 = 1 << 5;
    pub(crate) const TA: u32 = 1 << 7;
    pub(crate) const DMAEN: u32 = 1 << 8;
    pub(crate) const INTD: u32 = 1 << 9;
    pub(crate) const INTR: u32 = 1 << 10;
    pub(crate) const ADCS: u32 = 1 << 11;
    pub(crate) const REN: u32 = 1 << 12;
    pub(crate) const DONE: u32 = 1 << 16;
    pub(crate) const RXD: u32 = 1 << 17;
    pub(crate) const TXD: u32 = 1 << 18;
    pub(crate) const RXR: u32 = 1 << 19;
    pub(crate) const RXF: u32 = 1 << 20;
    pub(crate) const CSPOL0: u32 = 1 << 21;
    /// The bits that hold what is written.
    pub(crate) const STORED: u32 = 0x03e0_ffcf;
}

const FIFO_BYTES: usize = 64;
const RXR_LEVEL: usize = 48;
/// At reset: both requests at a level of 32 bytes.
const DC_RESET: u32 = 0x3020_1020;

/// A FIFO. Changing between 8-bit and 32-bit access garbles what it holds.
#[derive(Default)]
struct Fifo(VecDeque<(u8, bool)>);

impl Fifo {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn push(&mut self, byte: u8, wide: bool) {
        self.0.push_back((byte, wide));
    }

    fn pop(&mut self, wide: bool) -> Option<u8> {
        self.0
            .pop_front()
            .map(|(byte, was_wide)| if wide == was_wide { byte } else { !byte })
    }
}

pub(crate) struct Spi {
    cs: u32,
    clk: u32,
    dlen: u32,
    ltoh: u32,
    dc: u32,
    tx: Fifo,
    rx: Fifo,
    pacer: Pacer,
}

impl Spi {
    pub(crate) fn new() -> Self {
        Self {
            cs: cs::REN,
            clk: 0,
            dlen: 0,
            ltoh: 1,
            dc: DC_RESET,
            tx: Fifo::default(),
            rx: Fifo::default(),
            pacer: Pacer::default(),
        }
    }

    fn has(&self, any_of: u32) -> bool {
        self.cs & any_of != 0
    }

    /// How many bytes an access to the FIFO carries.
    fn width(&self) -> usize {
        if self.has(cs::DMAEN) {
            4
        } else {
            1
        }
    }

    fn is_done(&self) -> bool {
        self.has(cs::TA)
            && if self.has(cs::DMAEN) {
                self.dlen == 0
            } else {
                self.tx.len() == 0
            }
    }

    fn needs_reading(&self) -> bool {
        self.has(cs::TA) && self.rx.len() >= RXR_LEVEL
    }

    fn has_tx_room(&self) -> bool {
        self.tx.len() + self.width() <= FIFO_BYTES
    }

    fn status(&self) -> u32 {
        self.cs
            | flag(self.is_done(), cs::DONE)
            | flag(self.rx.len() > 0, cs::RXD)
            | flag(self.has_tx_room(), cs::TXD)
            | flag(self.needs_reading(), cs::RXR)
            | flag(self.rx.len() == FIFO_BYTES, cs::RXF)
    }

    fn write_cs(&mut self, value: u32, bus: &mut SpiBus, cx: &mut Context) {
        if value & cs::CLEAR_TX != 0 {
            self.tx.0.clear();
        }
        if value & cs::CLEAR_RX != 0 {
            self.rx.0.clear();
        }
        if self.has(cs::TA) && value & cs::TA == 0 {
            cx.counters.spi_done_unwritten += u64::from(value & cs::DONE == 0);
            bus.end_transfer(cx);
        }
        if (self.cs ^ value) & cs::CPOL != 0 {
            bus.stray_edge(cx);
        }
        self.cs = value & cs::STORED;
    }

    fn write_fifo(&mut self, value: u32, bus: &mut SpiBus, cx: &mut Context) {
        let wide = self.has(cs::DMAEN);
        if wide && !self.has(cs::TA) {
            // So that DMA alone can start a transfer: the length, and the low byte of `CS`.
            self.dlen = value >> 16;
            self.write_cs(self.cs & !0xff | value & 0xff, bus, cx);
        } else if self.has(cs::TA) && self.has_tx_room() {
            for &byte in &value.to_le_bytes()[..self.width()] {
                self.tx.push(byte, wide);
            }
        } else {
            cx.counters.spi_fifo_errors += 1;
        }
    }

    fn read_fifo(&mut self, cx: &mut Context) -> u32 {
        cx.counters.spi_fifo_errors += u64::from(self.rx.len() == 0);
        let (mut bytes, wide) = ([0; 4], self.has(cs::DMAEN));
        for byte in &mut bytes[..self.width()] {
            *byte = self.rx.pop(wide).unwrap_or(0);
        }
        u32::from_le_bytes(bytes)
    }

    /// The clock waits for something to send, and for room for the answer.
    fn can_shift(&self, bus: &SpiBus) -> bool {
        self.has(cs::TA)
            && !self.is_done()
            && self.tx.len() > 0
            && self.rx.len() < FIFO_BYTES
            && !bus.is_stalled()
    }

    fn shift(&mut self, bus: &mut SpiBus, cx: &mut Context) -> bool {
        let divider = divider(self.clk, 65536);
        let clock = Clock {
            mode: (u8::from(self.has(cs::CPOL)) << 1) | u8::from(self.has(cs::CPHA)),
            hz: CORE_HZ / divider,
            three_wire_read: self.has(cs::REN),
        };
        let (wide, mut shifted) = (self.has(cs::DMAEN), false);
        while self.can_shift(bus) && self.pacer.byte_done(8 * divider, CORE_HZ, cx) {
            let Some(mosi) = self.tx.pop(wide) else { break };
            self.rx.push(bus.exchange(mosi, clock, cx), wide);
            self.dlen -= u32::from(wide);
            shifted = true;
        }
        if shifted && wide && self.has(cs::ADCS) && self.is_done() {
            self.write_cs(self.cs & !cs::TA | cs::DONE, bus, cx);
        }
        shifted
    }
}

impl SpiBlock for Spi {
    fn read(&mut self, offset: u32, bus: &mut SpiBus, cx: &mut Context) -> u32 {
        match offset {
            CS => {
                self.shift(bus, cx);
                self.status()
            }
            FIFO => self.read_fifo(cx),
            CLK => self.clk,
            DLEN => self.dlen,
            LTOH => self.ltoh,
            DC => self.dc,
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32, bus: &mut SpiBus, cx: &mut Context) {
        match offset {
            CS => self.write_cs(value, bus, cx),
            FIFO => self.write_fifo(value, bus, cx),
            CLK => self.clk = value & 0xffff,
            DLEN => self.dlen = value & 0xffff,
            LTOH => self.ltoh = value & 0xf,
            DC => self.dc = value,
            _ => {}
        }
    }

    fn run(&mut self, bus: &mut SpiBus, cx: &mut Context) -> bool {
        (cx.real_time || self.has(cs::DMAEN | cs::INTR | cs::INTD)) && self.shift(bus, cx)
    }

    fn rest(&mut self, bus: &SpiBus, cx: &Context) -> Option<u64> {
        self.pacer.rest(self.can_shift(bus), cx)
    }

    fn irq(&self) -> bool {
        self.has(cs::INTD) && self.is_done() || self.has(cs::INTR) && self.needs_reading()
    }

    /// As on silicon, the request outlasts the count in `DLEN`.
    fn tx_dreq(&self) -> bool {
        let [threshold, ..] = self.dc.to_le_bytes();
        self.has(cs::DMAEN) && self.tx.len() <= threshold.into()
    }

    fn rx_dreq(&self) -> bool {
        let [_, _, threshold, _] = self.dc.to_le_bytes();
        let threshold = if self.dlen == 0 { 0 } else { threshold };
        self.has(cs::DMAEN) && self.rx.len() > threshold.into()
    }

    fn select_levels(&self) -> [Option<bool>; 2] {
        [0, 1].map(|line| {
            let active = self.has(cs::TA) && self.cs & cs::SELECT == line;
            Some(active == self.has(cs::CSPOL0 << line))
        })
    }
}
