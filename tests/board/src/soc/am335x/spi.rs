// SPDX-License-Identifier: GPL-2.0

//! McSPI as a controller, one word at a time.
//!
//! Left out: DMA, with the FIFO and the interrupt that Linux uses only for that, turbo mode and the
//! start bit. Silicon has four channels. The board has five chips, so this has a fifth where the
//! FIFO's register would be.

use control::{Clock, CS_GPIOS};

use super::CLOCK_HZ;
use crate::context::{Context, Pacer};
use crate::soc::{field, flag, SpiBlock};
use crate::spi_bus::SpiBus;

const SYSSTATUS: u32 = 0x114;
const MODULCTRL: u32 = 0x128;
const FIRST_CHANNEL: u32 = 0x12c;
const CHANNEL_SIZE: u32 = 0x14;

const CONF: u32 = 0x00;
const STAT: u32 = 0x04;
const CTRL: u32 = 0x08;
const TX: u32 = 0x0c;
const RX: u32 = 0x10;

const RESET_DONE: u32 = 1;
/// In [`MODULCTRL`]: software holds the chip select. Otherwise each word has one of its own.
const SINGLE: u32 = 1;
/// In [`CTRL`].
const ENABLE: u32 = 1;

/// The bits of [`CONF`].
mod conf {
    pub(super) const PHA: u32 = 1 << 0;
    pub(super) const POL: u32 = 1 << 1;
    pub(super) const EPOL: u32 = 1 << 6;
    pub(super) const RX_ONLY: u32 = 1 << 12;
    pub(super) const TX_ONLY: u32 = 1 << 13;
    /// Neither data line is an output.
    pub(super) const NO_OUTPUT: u32 = 3 << 16;
    pub(super) const FORCE: u32 = 1 << 20;
    pub(super) const CLKG: u32 = 1 << 29;
}

/// The bits of [`STAT`].
mod stat {
    pub(super) const RXS: u32 = 1 << 0;
    pub(super) const TXS: u32 = 1 << 1;
    pub(super) const EOT: u32 = 1 << 2;
}

#[derive(Default)]
struct Channel {
    conf: u32,
    ctrl: u32,
    /// A board gives the chip select's pad to the block only for a channel that it uses.
    in_use: bool,
    tx: Option<u32>,
    rx: u32,
    rx_full: bool,
}

impl Channel {
    fn has(&self, all_of: u32) -> bool {
        self.conf & all_of == all_of
    }

    fn is_enabled(&self) -> bool {
        self.ctrl & ENABLE != 0
    }

    /// The clock waits for a word to send, and for the last answer to be taken.
    fn can_shift(&self) -> bool {
        self.is_enabled() && self.tx.is_some() && (self.has(conf::TX_ONLY) || !self.rx_full)
    }

    fn divider(&self) -> u32 {
        let low = field(self.conf, 2, 4);
        if self.has(conf::CLKG) {
            ((field(self.ctrl, 8, 8) << 4) | low) + 1
        } else {
            1 << low
        }
    }

    fn word_bits(&self) -> u32 {
        field(self.conf, 7, 5) + 1
    }

    fn shift(&mut self, bus: &mut SpiBus, cx: &mut Context) {
        let clock = Clock {
            mode: (self.conf & (conf::POL | conf::PHA)) as u8,
            hz: CLOCK_HZ / self.divider(),
            three_wire_read: self.has(conf::NO_OUTPUT),
        };
        let mosi = self.tx.unwrap_or(0);
        // When only receiving, one word is sent again for each that is read.
        self.tx = self.tx.filter(|_| self.has(conf::RX_ONLY));
        let miso = bus.exchange_word(mosi, self.word_bits(), clock, cx);
        if !self.has(conf::TX_ONLY) {
            (self.rx, self.rx_full) = (miso, true);
        }
    }
}

#[derive(Default)]
pub(crate) struct Spi {
    modulctrl: u32,
    channels: [Channel; CS_GPIOS.len()],
    /// SCLK idles as the channel that was last enabled or selected says.
    idles_high: bool,
    pacer: Pacer,
}

impl Spi {
    /// The channel that has this register, and the register's offset in it.
    fn channel(&mut self, offset: u32) -> Option<(&mut Channel, u32)> {
        let offset = offset.checked_sub(FIRST_CHANNEL)?;
        let channel = self.channels.get_mut((offset / CHANNEL_SIZE) as usize)?;
        Some((channel, offset % CHANNEL_SIZE))
    }

    fn shift(&mut self, bus: &mut SpiBus, cx: &mut Context) -> bool {
        let Some(channel) = self.channels.iter_mut().find(|channel| channel.can_shift()) else {
            return false;
        };
        let cycles = channel.word_bits() * channel.divider();
        let due = !bus.is_stalled() && self.pacer.byte_done(cycles, CLOCK_HZ, cx);
        if due {
            channel.shift(bus, cx);
        }
        due
    }
}

impl SpiBlock for Spi {
    fn read(&mut self, offset: u32, bus: &mut SpiBus, cx: &mut Context) -> u32 {
        if matches!(self.channel(offset), Some((_, STAT))) {
            self.shift(bus, cx);
        }
        match self.channel(offset) {
            Some((channel, CONF)) => channel.conf,
            Some((channel, CTRL)) => channel.ctrl,
            Some((channel, STAT)) => {
                flag(channel.rx_full, stat::RXS)
                    | flag(channel.tx.is_none(), stat::TXS)
                    | flag(!channel.can_shift(), stat::EOT)
            }
            Some((channel, RX)) => {
                cx.counters.spi_fifo_errors += u64::from(!std::mem::take(&mut channel.rx_full));
                channel.rx
            }
            _ if offset == MODULCTRL => self.modulctrl,
            _ => flag(offset == SYSSTATUS, RESET_DONE),
        }
    }

    fn write(&mut self, offset: u32, value: u32, bus: &mut SpiBus, cx: &mut Context) {
        if offset == MODULCTRL {
            self.modulctrl = value;
        }
        let Some((channel, register)) = self.channel(offset) else {
            return;
        };
        match register {
            CONF => (channel.conf, channel.in_use) = (value, true),
            CTRL => {
                if (channel.ctrl ^ value) & ENABLE != 0 {
                    channel.tx = None;
                    channel.rx_full &= value & ENABLE == 0;
                    bus.end_transfer(cx);
                }
                channel.ctrl = value;
            }
            TX => cx.counters.spi_fifo_errors += u64::from(channel.tx.replace(value).is_some()),
            _ => {}
        }
        let (drives, high) = (
            channel.is_enabled() || channel.has(conf::FORCE),
            channel.has(conf::POL),
        );
        if drives && high != std::mem::replace(&mut self.idles_high, high) {
            bus.stray_edge(cx);
        }
    }

    fn run(&mut self, bus: &mut SpiBus, cx: &mut Context) -> bool {
        cx.real_time && self.shift(bus, cx)
    }

    fn rest(&mut self, bus: &SpiBus, cx: &Context) -> Option<u64> {
        let busy = self.channels.iter().any(Channel::can_shift) && !bus.is_stalled();
        self.pacer.rest(busy, cx)
    }

    fn select_levels(&self) -> [Option<bool>; 2] {
        [&self.channels[0], &self.channels[1]].map(|channel| {
            let active = match self.modulctrl & SINGLE {
                0 => channel.can_shift(),
                _ => channel.has(conf::FORCE),
            };
            channel.in_use.then_some(active != channel.has(conf::EPOL))
        })
    }
}
