// SPDX-License-Identifier: GPL-2.0

//! Reading and writing registers, one frame at a time.

use super::Protocol;
use crate::{
    abstractions::spi::{
        Buffer,
        Data,
        Message,
        Session,
        Transfer, //
    },
    spi::layout::registers::{
        frame::RegisterFrame,
        RegisterMap,
        Status, //
    }, //
};
use kernel::{
    prelude::*,
    sync::atomic::Relaxed,
    time::{
        delay::fsleep,
        Delta,
        Instant,
        Monotonic, //
    }, //
};

/// A twentieth of an EEPROM's usual write cycle.
const POLL_INTERVAL: Delta = Delta::from_micros(250);

/// The memory that one caller needs to exchange short frames with the chip.
pub(crate) struct RegisterIo<'a> {
    pub(super) protocol: &'a Protocol,
    message: Message,
    buffer: Buffer,
}

impl<'a> RegisterIo<'a> {
    pub(crate) fn new(protocol: &'a Protocol) -> Result<Self> {
        Ok(Self {
            protocol,
            message: Message::new(2, GFP_KERNEL_ACCOUNT)?,
            buffer: Buffer::new(RegisterFrame::MAX_LEN, GFP_KERNEL_ACCOUNT)?,
        })
    }

    pub(super) fn map(&self) -> Result<&'a RegisterMap> {
        self.protocol.registers()
    }

    /// Fills `data` with the values from `address` on.
    pub(crate) fn read(
        &mut self,
        session: &mut Session<'_>,
        mut address: u32,
        mut data: &mut [u8],
    ) -> Result {
        let map = self.map()?;
        while !data.is_empty() {
            let frame = map.read_frame(address, data.len() / map.format.stride())?;
            let values;
            (values, data) = data.split_at_mut_checked(frame.data_len()).ok_or(EINVAL)?;
            self.in_bank(session, address, |io, session| {
                io.wait_if_busy(session)?;
                io.receive_values(session, frame, values)
            })?;
            address += frame.count as u32;
        }
        Ok(())
    }

    /// Does as [`Self::read`], but checks that the chip is there after each frame that starts or
    /// ends as an idle data line would.
    pub(crate) fn read_confirmed(
        &mut self,
        session: &mut Session<'_>,
        address: u32,
        data: &mut [u8],
    ) -> Result {
        self.read(session, address, data)?;
        let format = self.map()?.format;
        let mut values = format.values(data);
        let is_idle = |value: u32| value == 0 || value == format.mask.max();
        if values.next().is_some_and(is_idle) || values.next_back().is_some_and(is_idle) {
            self.confirm_chip(session)?;
        }
        Ok(())
    }

    /// Writes as many values of `data` as one frame takes, and returns their bytes once stored.
    pub(super) fn write<'d>(
        &mut self,
        session: &mut Session<'_>,
        address: u32,
        data: &'d [u8],
    ) -> Result<&'d [u8]> {
        let map = self.map()?;
        let frame = map.write_frame(address, data.len() / map.format.stride())?;
        let values = data.get(..frame.data_len()).ok_or(EINVAL)?;
        self.in_bank(session, address, |io, session| {
            io.store(session, |io, session| {
                io.send_values(session, frame, values)
            })
        })?;
        Ok(values)
    }

    pub(super) fn read_one(&mut self, session: &mut Session<'_>, address: u32) -> Result<u32> {
        let mut value = [0; size_of::<u32>()];
        self.read(session, address, &mut value[..self.map()?.format.stride()])?;
        Ok(u32::from_le_bytes(value))
    }

    pub(super) fn write_one(
        &mut self,
        session: &mut Session<'_>,
        address: u32,
        value: u32,
    ) -> Result {
        let stride = self.map()?.format.stride();
        self.write(session, address, &value.to_le_bytes()[..stride])
            .map(drop)
    }

    /// Runs `access` in the bank of `address`, and returns to bank 0, where the samples are.
    ///
    /// The bank is not remembered, since the raw node or a reset may change it.
    fn in_bank(
        &mut self,
        session: &mut Session<'_>,
        address: u32,
        access: impl FnOnce(&mut Self, &mut Session<'_>) -> Result,
    ) -> Result {
        let bank = self.map()?.bank_of(address);
        self.select_bank(session, bank)?;
        let result = access(self, session);
        match bank {
            0 => result,
            _ => result.and(self.select_bank(session, 0)),
        }
    }

    /// Does nothing if the chip has no banks.
    pub(super) fn select_bank(&mut self, session: &mut Session<'_>, bank: u32) -> Result {
        let map = self.map()?;
        let Some(register) = map.bank else {
            return Ok(());
        };
        let frame = map.write_frame(register.address, 1)?;
        let value = register.mask.place(bank).to_le_bytes();
        let result = self.send_values(session, frame, &value[..frame.data_len()]);
        self.protocol
            .off_bank
            .store(bank != 0 || result.is_err(), Relaxed);
        result
    }

    /// Enables a write or an erase, has `send` send it, and returns once the chip has done it.
    pub(super) fn store(
        &mut self,
        session: &mut Session<'_>,
        send: impl FnOnce(&mut Self, &mut Session<'_>) -> Result,
    ) -> Result {
        let map = self.map()?;
        self.wait_if_busy(session)?;

        if let Some(command) = map.write_enable {
            self.send(session, map.control_frame(command, 0), &[])?;
        }
        if let Some(status) = map.status.as_ref().filter(|s| s.write_enabled != 0) {
            if self.status(session, status)? & status.write_enabled == 0 {
                return Err(EIO);
            }
        }

        send(self, session)?;

        if let Some(status) = &map.status {
            // An EEPROM ignores a write to a protected block, and so stays enabled.
            if self.idle_status(session, status)? & status.write_enabled != 0 {
                return Err(EROFS);
            }
        }
        Ok(())
    }

    /// A busy memory ignores commands. Another program may have started a write through the raw node.
    pub(super) fn wait_if_busy(&mut self, session: &mut Session<'_>) -> Result {
        match &self.map()?.status {
            Some(status) if status.busy != 0 => self.idle_status(session, status).map(drop),
            _ => Ok(()),
        }
    }

    /// Returns the first status that does not say "busy".
    fn idle_status(&mut self, session: &mut Session<'_>, status: &Status) -> Result<u8> {
        let start = Instant::<Monotonic>::now();
        loop {
            // Before the status is read, so that a task that was preempted reads it once more.
            let expired = start.elapsed() > status.timeout;
            let value = self.status(session, status)?;
            if value & status.busy == 0 {
                return Ok(value);
            }
            match value {
                u8::MAX if expired => return Err(self.protocol.no_such_chip()),
                _ if expired => return Err(ETIMEDOUT),
                _ => {}
            }
            session.check_signal()?;
            fsleep(POLL_INTERVAL);
        }
    }

    pub(super) fn status(&mut self, session: &mut Session<'_>, status: &Status) -> Result<u8> {
        let mut value = [0];
        let frame = self.map()?.control_frame(status.command, value.len());
        frame.decode(self.receive(session, frame, 0)?, &mut value)?;
        Ok(value[0])
    }

    /// Has `exchange` run `frame`. If the chip wants the command as a frame of its own, that is sent
    /// first, and `exchange` gets the rest after `delay_us`.
    fn with_command(
        &mut self,
        session: &mut Session<'_>,
        frame: RegisterFrame,
        delay_us: u16,
        exchange: impl FnOnce(&mut Self, &mut Session<'_>, RegisterFrame) -> Result,
    ) -> Result {
        if !self.map()?.data_in_next_frame {
            return exchange(self, session, frame);
        }
        let (command, values) = frame.split();
        let delay = Delta::from_micros(delay_us.into()).max(self.protocol.chip.cs_change_delay());
        // After a write command, the chip would store any other frame as the value.
        session.without_interruption(|session| {
            self.send(session, command, &[])?;
            fsleep(delay);
            exchange(self, session, values)
        })
    }

    fn send_values(
        &mut self,
        session: &mut Session<'_>,
        frame: RegisterFrame,
        data: &[u8],
    ) -> Result {
        self.with_command(session, frame, 0, |io, session, frame| {
            io.send(session, frame, data)
        })
    }

    fn receive_values(
        &mut self,
        session: &mut Session<'_>,
        frame: RegisterFrame,
        data: &mut [u8],
    ) -> Result {
        let (protocol, map) = (self.protocol, self.map()?);
        self.with_command(
            session,
            frame,
            map.command_delay_us,
            |io, session, frame| {
                let wire = io.receive(session, frame, map.command_delay_us)?;
                frame.decode(wire, data)?;
                protocol.check_bits(&map.expected, wire)
            },
        )
    }

    pub(super) fn send(
        &mut self,
        session: &mut Session<'_>,
        frame: RegisterFrame,
        data: &[u8],
    ) -> Result {
        frame.encode(data, &mut self.buffer[..frame.len()]);
        self.run(session, frame.len(), 0, 0).map(drop)
    }

    /// Returns the frame's command, followed by what the chip has answered.
    fn receive(
        &mut self,
        session: &mut Session<'_>,
        frame: RegisterFrame,
        delay_us: u16,
    ) -> Result<&[u8]> {
        // A parity bit may be a part of the command.
        frame.encode(&[], &mut self.buffer[..frame.len()]);
        let sent = frame.command.bytes().len();
        self.run(session, sent, delay_us, frame.len() - sent)
    }

    /// Sends `bytes`, and returns the `len` bytes that follow them in the frame.
    pub(super) fn exchange(
        &mut self,
        session: &mut Session<'_>,
        bytes: &[u8],
        len: usize,
    ) -> Result<&[u8]> {
        self.buffer[..bytes.len()].copy_from_slice(bytes);
        Ok(&self.run(session, bytes.len(), 0, len)?[bytes.len()..])
    }

    /// Sends the buffer's first bytes, receives the next, and returns both. Never doing both at once
    /// suits three-wire chips and half-duplex controllers too.
    fn run(
        &mut self,
        session: &mut Session<'_>,
        sent: usize,
        delay_us: u16,
        received: usize,
    ) -> Result<&[u8]> {
        let transfer = |len: usize| Transfer {
            len: len as u32,
            ..self.protocol.chip.transfer()
        };
        self.message.truncate(0);
        if sent > 0 {
            let tx = Data::Buffer(0);
            self.message.push(Transfer {
                tx,
                delay_us,
                ..transfer(sent)
            })?;
        }
        if received > 0 {
            let rx = Data::Buffer(sent);
            self.message.push(Transfer {
                rx,
                ..transfer(received)
            })?;
        }
        session.run(&mut self.message, &mut self.buffer)?;
        Ok(&self.buffer[..sent + received])
    }
}
