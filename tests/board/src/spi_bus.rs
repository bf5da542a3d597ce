// SPDX-License-Identifier: GPL-2.0

//! The SPI wires, and the chips on them.

use chips::spi::{Chip, Socket, FLOATING};
use control::{Clock, ClockChange, SpiChip, SpiPeriod, CS_GPIOS, CS_LOOPBACK};

use crate::context::{Context, Countdown};
use crate::Error;

/// A chip select, and what is at its end.
#[derive(Default)]
pub(crate) struct Position {
    chip: Option<(SpiChip, Socket)>,
    pub(crate) active_high: bool,
    /// Whether there is no chip, and MISO is low in its place.
    pub(crate) miso_rests_low: bool,
    /// Present while the chip select is active.
    period: Option<SpiPeriod>,
}

impl Position {
    pub(crate) fn kind(&self) -> Option<&SpiChip> {
        self.chip.as_ref().map(|(kind, _)| kind)
    }

    pub(crate) fn socket(&mut self) -> Option<&mut Socket> {
        self.chip.as_mut().map(|(_, socket)| socket)
    }

    pub(crate) fn is_selected(&self) -> bool {
        self.period.is_some()
    }

    /// A chip that arrives in the middle of a period waits for the next.
    pub(crate) fn replace(&mut self, chip: Option<(SpiChip, Box<dyn Chip>)>, now_ns: u64) {
        if let Some(socket) = self.socket() {
            socket.deselect(now_ns);
        }
        self.chip = chip.map(|(kind, chip)| (kind, Socket::new(chip)));
        self.miso_rests_low = false;
    }
}

#[derive(Default)]
pub(crate) struct SpiBus {
    pub(crate) positions: [Position; CS_GPIOS.len()],
    /// Whether SCLK, MOSI and MISO are muxed to the SPI block.
    pub(crate) connected: bool,
    /// When to flip which bits of MISO.
    pub(crate) corruption: (Countdown, u8),
    /// When the block's clock stops.
    pub(crate) stall: Countdown,
    /// The bits of a byte that words have begun, and how many.
    begun: (u8, u32),
    /// The bytes that are being clocked with no chip selected.
    unselected: Option<SpiPeriod>,
}

fn begin(cs: Option<u8>, cx: &mut Context) -> SpiPeriod {
    cx.counters.spi_periods += u64::from(cs.is_some());
    SpiPeriod {
        cs,
        start_ns: cx.now_ns,
        ..SpiPeriod::default()
    }
}

fn end(period: Option<SpiPeriod>, cx: &mut Context) {
    if let Some(period) = period {
        cx.recorder.add_spi(SpiPeriod {
            end_ns: cx.now_ns,
            ..period
        });
    }
}

fn note(period: &mut SpiPeriod, mosi: u8, miso: u8, clock: Clock, cx: &Context) {
    if period.len == 0 {
        (period.clock, period.first_byte_ns, period.last_byte_ns) = (clock, cx.now_ns, cx.now_ns);
    }
    if clock
        != period
            .clock_changes
            .last()
            .map_or(period.clock, |change| change.clock)
    {
        period.clock_changes.push(ClockChange {
            at: period.len,
            clock,
        });
    }
    if period.len < cx.recorder.spi_bytes_wanted() {
        period.mosi.push(mosi);
        period.miso.push(miso);
    }
    period.longest_pause_ns = period.longest_pause_ns.max(cx.now_ns - period.last_byte_ns);
    period.last_byte_ns = cx.now_ns;
    period.len = period.len.saturating_add(1);
}

impl SpiBus {
    pub(crate) fn position(&mut self, cs: u8) -> Result<&mut Position, Error> {
        let position = self.positions.get_mut(usize::from(cs));
        Ok(position.ok_or_else(|| format!("there is no chip select {cs}"))?)
    }

    pub(crate) fn chip(&mut self, cs: u8, now_ns: u64) -> Result<&mut dyn Chip, Error> {
        let socket = self.position(cs)?.socket();
        Ok(socket
            .ok_or_else(|| format!("there is no chip at chip select {cs}"))?
            .chip(now_ns))
    }

    /// Takes the level of each chip select. One that is not driven is pulled inactive.
    pub(crate) fn set_selects(&mut self, levels: [Option<bool>; CS_GPIOS.len()], cx: &mut Context) {
        for ((cs, position), level) in (0..).zip(&mut self.positions).zip(levels) {
            let selected = level == Some(position.active_high);
            if selected == position.is_selected() {
                continue;
            }
            end(self.unselected.take(), cx);
            end(position.period.take(), cx);
            self.begun = (0, 0);
            position.period = selected.then(|| begin(Some(cs), cx));
            match position.socket() {
                Some(socket) if selected => socket.select(cx.now_ns),
                Some(socket) => socket.deselect(cx.now_ns),
                None => {}
            }
        }
    }

    /// The SPI block has ended a transfer.
    pub(crate) fn end_transfer(&mut self, cx: &mut Context) {
        end(self.unselected.take(), cx);
    }

    /// SCLK has changed its idle level.
    pub(crate) fn stray_edge(&mut self, cx: &mut Context) {
        for position in self
            .positions
            .iter_mut()
            .filter(|position| position.is_selected())
        {
            cx.counters.spi_clock_glitches += 1;
            position.socket().map(Socket::stray_edge);
        }
    }

    pub(crate) fn is_stalled(&self) -> bool {
        self.stall.left() == 0
    }

    /// Clocks a word, highest bit first, and gives what MISO carried.
    ///
    /// A chip's model needs a whole byte before it can answer. So words that are not whole bytes
    /// reach it as the bytes that they add up to, and only the loopback wire answers them.
    pub(crate) fn exchange_word(
        &mut self,
        mosi: u32,
        bits: u32,
        clock: Clock,
        cx: &mut Context,
    ) -> u32 {
        if bits % 8 == 0 && self.begun.1 == 0 {
            let bytes = &mosi.to_be_bytes()[4 - bits as usize / 8..];
            return bytes.iter().fold(0, |miso, &byte| {
                (miso << 8) | u32::from(self.exchange(byte, clock, cx))
            });
        }
        for bit in (0..bits).rev() {
            self.begun = (
                (self.begun.0 << 1) | ((mosi >> bit) as u8 & 1),
                self.begun.1 + 1,
            );
            if self.begun.1 == 8 {
                let (byte, _) = std::mem::take(&mut self.begun);
                self.exchange(byte, clock, cx);
            }
        }
        let mut selected = self
            .positions
            .iter()
            .filter(|position| position.is_selected());
        if selected.clone().any(|position| position.miso_rests_low) {
            return 0;
        }
        let echoed = selected.all(|position| position.kind() == Some(&SpiChip::Loopback));
        (if echoed { mosi } else { u32::MAX }) & (u32::MAX >> (32 - bits))
    }

    /// Clocks a byte, and gives what MISO carried.
    pub(crate) fn exchange(&mut self, mosi: u8, clock: Clock, cx: &mut Context) -> u8 {
        self.stall.pass(1);
        if !self.connected {
            return 0;
        }
        let mosi = if clock.three_wire_read {
            FLOATING
        } else {
            mosi
        };
        let (mut miso, mut selected) = (FLOATING, 0);
        for position in self
            .positions
            .iter_mut()
            .filter(|position| position.is_selected())
        {
            selected += 1;
            if let Some(socket) = position.socket() {
                miso &= socket.exchange(mosi, clock, cx.now_ns);
            } else if position.miso_rests_low {
                miso = 0;
            }
        }
        if selected == 0 {
            self.unselected.get_or_insert_with(|| begin(None, cx));
            if self.positions[usize::from(CS_LOOPBACK)].kind() == Some(&SpiChip::Loopback) {
                miso = mosi;
            }
        }
        if self.corruption.0.strikes() {
            miso ^= self.corruption.1;
        }

        cx.counters.spi_bytes += 1;
        cx.counters.spi_collisions += u64::from(selected > 1);
        let periods = self
            .positions
            .iter_mut()
            .filter_map(|position| position.period.as_mut());
        for period in periods.chain(&mut self.unselected) {
            note(period, mosi, miso, clock, cx);
        }
        miso
    }
}
