// SPDX-License-Identifier: GPL-2.0

//! DMA channels 0 to 14, without 2D mode, priorities and wait states.
//!
//! They reach RAM and the SPI block. A peripheral is always accessed a whole word at a time, so a
//! control block whose length is no multiple of four sends surplus bytes, or drops received ones.

use super::spi;
use crate::context::{Context, Countdown};
use crate::machine::Machine;
use crate::soc::{flag, SpiBlock};
use crate::spi_bus::SpiBus;

pub(crate) const OFFSET: u32 = 0x7000;
const CHANNELS: usize = 15;
pub(crate) const CHANNEL_SIZE: u32 = 0x100;
const FIRST_LITE_CHANNEL: usize = 7;
const FIRST_IRQ: usize = 16;
/// Channels from this one up share its interrupt.
const FIRST_SHARING_CHANNEL: usize = 11;

pub(crate) const CS: u32 = 0x00;
pub(crate) const CONBLK_AD: u32 = 0x04;
const TI: u32 = 0x08;
const SOURCE_AD: u32 = 0x0c;
const DEST_AD: u32 = 0x10;
pub(crate) const TXFR_LEN: u32 = 0x14;
const NEXTCONBK: u32 = 0x1c;
const DEBUG: u32 = 0x20;
const INT_STATUS: u32 = 0xfe0;
const ENABLE: u32 = 0xff0;

/// The bits of [`CS`].
pub(crate) mod cs {
    pub(crate) const ACTIVE: u32 = 1 << 0;
    pub(crate) const END: u32 = 1 << 1;
    pub(crate) const INT: u32 = 1 << 2;
    pub(crate) const PAUSED: u32 = 1 << 4;
    pub(crate) const ERROR: u32 = 1 << 8;
    pub(crate) const ABORT: u32 = 1 << 30;
    pub(crate) const RESET: u32 = 1 << 31;
    /// The bits that hold what is written.
    pub(crate) const STORED: u32 = 0x30ff_0001;
}

/// The bits of `TI`.
pub(crate) mod ti {
    pub(crate) const INTEN: u32 = 1 << 0;
    pub(crate) const DEST_INC: u32 = 1 << 4;
    pub(crate) const DEST_DREQ: u32 = 1 << 6;
    pub(crate) const DEST_IGNORE: u32 = 1 << 7;
    pub(crate) const SRC_INC: u32 = 1 << 8;
    pub(crate) const SRC_DREQ: u32 = 1 << 10;
    pub(crate) const SRC_IGNORE: u32 = 1 << 11;
    pub(crate) const PERMAP_SHIFT: u32 = 16;
}

const DEBUG_READ_ERROR: u32 = 1 << 2;
const DEBUG_LITE: u32 = 1 << 28;

const DREQ_ALWAYS: u32 = 0;
pub(crate) const DREQ_SPI_TX: u32 = 6;
pub(crate) const DREQ_SPI_RX: u32 = 7;

/// Where DMA sees the peripherals, and the SPI block among them.
const BUS_PERIPHERALS: u32 = 0x7e00_0000;
pub(crate) const BUS_SPI: u32 = BUS_PERIPHERALS + spi::OFFSET;
/// The CPUs' caches are coherent with only this one of the four aliases of RAM.
pub(crate) const BUS_RAM: u32 = 0xc000_0000;

const WORD: usize = 4;
/// The most that a channel moves before the next has its turn.
const BURST: usize = 64;
/// What fills a word past the end of the source.
const SURPLUS: u8 = 0xee;

/// An access to an address where nothing is.
struct BusError;

/// What a channel reaches.
pub(crate) struct Ports<'a> {
    pub(crate) machine: &'a mut dyn Machine,
    pub(crate) spi: &'a mut dyn SpiBlock,
    pub(crate) bus: &'a mut SpiBus,
    pub(crate) cx: &'a mut Context,
}

impl Ports<'_> {
    fn read_ram(&mut self, address: u32, bytes: &mut [u8]) -> Result<(), BusError> {
        let address = address.checked_sub(BUS_RAM).ok_or(BusError)?;
        self.machine
            .read_ram(address, bytes)
            .then_some(())
            .ok_or(BusError)
    }

    fn write_ram(&mut self, address: u32, bytes: &[u8]) -> Result<(), BusError> {
        let address = address.checked_sub(BUS_RAM).ok_or(BusError)?;
        self.machine
            .write_ram(address, bytes)
            .then_some(())
            .ok_or(BusError)
    }
}

fn spi_register(address: u32) -> Option<u32> {
    address.checked_sub(BUS_SPI).filter(|&offset| offset < 0x20)
}

#[derive(Default)]
struct Channel {
    lite: bool,
    cs: u32,
    /// The address of the control block, or zero when there is none left.
    block: u32,
    /// Whether the registers below have been loaded from it.
    loaded: bool,
    info: u32,
    source: u32,
    dest: u32,
    len: u32,
    next: u32,
}

impl Channel {
    fn read(&self, offset: u32) -> u32 {
        match offset {
            CS => self.cs | flag(self.cs & cs::ACTIVE == 0 && self.block != 0, cs::PAUSED),
            CONBLK_AD => self.block,
            TI => self.info,
            SOURCE_AD => self.source,
            DEST_AD => self.dest,
            TXFR_LEN => self.len,
            NEXTCONBK => self.next,
            DEBUG => flag(self.lite, DEBUG_LITE) | flag(self.cs & cs::ERROR != 0, DEBUG_READ_ERROR),
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        match offset {
            CS if value & cs::RESET != 0 => {
                *self = Self {
                    lite: self.lite,
                    ..Self::default()
                }
            }
            CS => {
                let cleared = cs::STORED | value & (cs::END | cs::INT);
                self.cs = self.cs & !cleared | value & cs::STORED;
                if value & cs::ABORT != 0 && self.loaded {
                    self.go_to(self.next);
                }
            }
            // A channel that was told to be active with no block does not start by itself.
            CONBLK_AD => {
                self.go_to(value);
                self.cs &= !cs::ACTIVE;
            }
            NEXTCONBK => self.next = value,
            DEBUG if value & DEBUG_READ_ERROR != 0 => self.cs &= !cs::ERROR,
            _ => {}
        }
    }

    fn has(&self, any_of: u32) -> bool {
        self.info & any_of != 0
    }

    fn is_running(&self) -> bool {
        self.cs & (cs::ACTIVE | cs::ERROR) == cs::ACTIVE && self.block != 0
    }

    fn go_to(&mut self, block: u32) {
        (self.block, self.loaded) = (block & !0x1f, false);
        if self.block == 0 {
            self.cs &= !cs::ACTIVE;
        }
    }

    fn load(&mut self, ports: &mut Ports) -> Result<(), BusError> {
        let mut words = [[0; WORD]; 6];
        ports.read_ram(self.block, words.as_flattened_mut())?;
        let [info, source, dest, len, _stride, next] = words.map(u32::from_le_bytes);
        (self.info, self.source, self.dest, self.next) = (info, source, dest, next);
        self.len = len & if self.lite { 0xffff } else { 0x3fff_ffff };
        if self.lite {
            self.info &= !(ti::SRC_IGNORE | ti::DEST_IGNORE);
        }
        self.loaded = true;
        Ok(())
    }

    /// Whether the peripheral that paces the channel, if any, wants a word moved.
    fn is_requested(&self, spi: &dyn SpiBlock) -> bool {
        !self.has(ti::SRC_DREQ | ti::DEST_DREQ)
            || match (self.info >> ti::PERMAP_SHIFT) & 0x1f {
                DREQ_ALWAYS => true,
                DREQ_SPI_TX => spi.tx_dreq(),
                DREQ_SPI_RX => spi.rx_dreq(),
                _ => false,
            }
    }

    /// Moves up to about `limit` bytes, and tells how many.
    fn burst(&mut self, limit: usize, ports: &mut Ports) -> Result<usize, BusError> {
        let from_spi = spi_register(self.source).filter(|_| !self.has(ti::SRC_IGNORE));
        let to_spi = spi_register(self.dest).filter(|_| !self.has(ti::DEST_IGNORE));
        let from_ram = from_spi.is_none() && !self.has(ti::SRC_IGNORE);
        let to_ram = to_spi.is_none() && !self.has(ti::DEST_IGNORE);
        // RAM is accessed a burst at a time, which is much quicker, when that comes to the same.
        let steady = from_ram == self.has(ti::SRC_INC) && to_ram == self.has(ti::DEST_INC);
        let most = if steady {
            limit.next_multiple_of(WORD).min(BURST)
        } else {
            WORD
        };

        let mut buffer = [0; BURST];
        let buffer = &mut buffer[..most.min(self.len as usize)];
        if from_ram {
            ports.read_ram(self.source, buffer)?;
        }
        let mut moved = 0;
        for bytes in buffer.chunks_mut(WORD) {
            if !self.is_requested(ports.spi) {
                break;
            }
            let len = bytes.len();
            if let Some(register) = from_spi {
                bytes.copy_from_slice(
                    &ports.spi.read(register, ports.bus, ports.cx).to_le_bytes()[..len],
                );
                ports.cx.counters.dma_bytes_from_spi +=
                    len as u64 * u64::from(register == spi::FIFO);
            }
            if let Some(register) = to_spi {
                let word =
                    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(SURPLUS));
                ports
                    .spi
                    .write(register, u32::from_le_bytes(word), ports.bus, ports.cx);
                ports.cx.counters.dma_bytes_to_spi += len as u64 * u64::from(register == spi::FIFO);
            }
            moved += len;
        }
        if to_ram {
            ports.write_ram(self.dest, &buffer[..moved])?;
        }

        self.source = self
            .source
            .wrapping_add(flag(self.has(ti::SRC_INC), moved as u32));
        self.dest = self
            .dest
            .wrapping_add(flag(self.has(ti::DEST_INC), moved as u32));
        self.len -= moved as u32;
        Ok(moved)
    }

    /// Takes a turn, and tells whether there was anything to do.
    fn step(&mut self, stall: &mut Countdown, ports: &mut Ports) -> Result<bool, BusError> {
        if !self.loaded {
            self.load(ports)?;
        }
        if self.len > 0 {
            if !self.is_requested(ports.spi) {
                return Ok(false);
            }
            stall.pass(self.burst(stall.left() as usize, ports)? as u32);
        }
        if self.len == 0 {
            self.cs |= cs::END | flag(self.has(ti::INTEN), cs::INT);
            ports.cx.counters.dma_interrupts += u64::from(self.has(ti::INTEN));
            self.go_to(self.next);
        }
        Ok(true)
    }
}

pub(crate) struct Dma {
    pub(crate) stall: Countdown,
    channels: [Channel; CHANNELS],
    enabled: u32,
}

impl Dma {
    pub(crate) fn new() -> Self {
        let channel = |index| Channel {
            lite: index >= FIRST_LITE_CHANNEL,
            ..Channel::default()
        };
        Self {
            stall: Countdown::default(),
            channels: std::array::from_fn(channel),
            enabled: 0x7fff,
        }
    }

    pub(crate) fn read(&self, offset: u32) -> u32 {
        match (offset, self.channels.get((offset / CHANNEL_SIZE) as usize)) {
            (_, Some(channel)) => channel.read(offset % CHANNEL_SIZE),
            (INT_STATUS, _) => self
                .interrupting()
                .fold(0, |status, index| status | (1 << index)),
            (ENABLE, _) => self.enabled,
            _ => 0,
        }
    }

    pub(crate) fn write(&mut self, offset: u32, value: u32) {
        match self.channels.get_mut((offset / CHANNEL_SIZE) as usize) {
            Some(channel) => channel.write(offset % CHANNEL_SIZE, value),
            None if offset == ENABLE => self.enabled = value,
            None => {}
        }
    }

    /// Gives each running channel a turn. Returns whether any had something to do.
    pub(crate) fn run(&mut self, ports: &mut Ports) -> bool {
        let mut progress = false;
        for (index, channel) in self.channels.iter_mut().enumerate() {
            if channel.is_running() && self.enabled & (1 << index) != 0 && self.stall.left() > 0 {
                progress |= channel
                    .step(&mut self.stall, ports)
                    .unwrap_or_else(|BusError| {
                        channel.cs |= cs::ERROR;
                        ports.cx.counters.dma_errors += 1;
                        false
                    });
            }
        }
        progress
    }

    /// The interrupt lines that are high, as a mask.
    pub(crate) fn irqs(&self) -> u64 {
        let line = |index: usize| 1 << (FIRST_IRQ + index.min(FIRST_SHARING_CHANNEL));
        self.interrupting()
            .fold(0, |lines, index| lines | line(index))
    }

    fn interrupting(&self) -> impl Iterator<Item = usize> + '_ {
        (0..CHANNELS).filter(|&index| self.channels[index].cs & cs::INT != 0)
    }
}
