// SPDX-License-Identifier: GPL-2.0

//! Messages that are sent during the program's call.

use super::{
    message::{
        PlannedMessage,
        Size, //
    },
    plan::Request,
    settings::Settings,
    Sender, //
};
use crate::abstractions::{
    spi::{
        Buffer,
        Session, //
    },
    sync::LockKillable, //
};
use kernel::{
    fs::File,
    prelude::*, //
};

/// `open()` allocates room for this many transfers and bytes, so small messages allocate nothing.
const INITIAL_TRANSFERS: usize = 32;
const INITIAL_BYTES: usize = 4096;

/// After a message, lists and a buffer up to these sizes are kept for the next one.
const KEPT: Size = Size {
    transfers: 64,
    bytes: 64 * 1024,
};

/// What an open file needs to send messages.
pub(super) struct Exchange {
    pub(super) message: PlannedMessage,
    buffer: Buffer,
    /// The real clock of the last transfer that was sent, or 0.
    pub(super) speed_hz: u32,
}

impl Exchange {
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            message: PlannedMessage::new(INITIAL_TRANSFERS, KEPT)?,
            buffer: Buffer::new(INITIAL_BYTES, GFP_KERNEL_ACCOUNT)?,
            speed_hz: 0,
        })
    }

    /// Sends `requests` as one message, and returns its length.
    #[inline(always)]
    pub(super) fn send(
        &mut self,
        sender: &Sender,
        file: &File,
        settings: &Settings,
        requests: impl ExactSizeIterator<Item = Result<Request>>,
    ) -> Result<usize> {
        let sent =
            (self.message.load(sender, file, settings, requests)).and_then(|()| self.run(sender));
        let len = self.message.plan.len as usize;
        // An idle file is to hold little memory.
        if sent.is_err() || !self.message.is_small() {
            self.message.shrink();
        }
        sent.map(|()| len)
    }

    #[inline(always)]
    fn run(&mut self, sender: &Sender) -> Result {
        let message = &mut self.message;
        let mut session = sender.session(message.plan.mode)?;
        self.speed_hz = if message.plan.buffer_len <= self.buffer.len() {
            run_in(&mut self.buffer, message, sender, &mut session)?
        } else {
            run_large(message, sender, &mut session)?
        };
        Ok(())
    }
}

/// Runs in the device's spare buffer, or in a new one if that is too short.
///
/// The buffer is allocated with the device locked, so programs that wait for it hold none.
#[inline(never)]
fn run_large(
    message: &mut PlannedMessage,
    sender: &Sender,
    session: &mut Session<'_>,
) -> Result<u32> {
    let len = message.plan.buffer_len;
    let mut spare = sender.spare.lock_killable()?;
    let mut buffer = match spare.take().filter(|buffer| buffer.len() >= len) {
        Some(buffer) => buffer,
        None => Buffer::new(len, GFP_KERNEL_ACCOUNT)?,
    };
    let result = run_in(&mut buffer, message, sender, session);
    *spare = Some(buffer).filter(|buffer| buffer.len() <= KEPT.bytes);
    result
}

#[inline(always)]
fn run_in(
    buffer: &mut Buffer,
    message: &mut PlannedMessage,
    sender: &Sender,
    session: &mut Session<'_>,
) -> Result<u32> {
    let can_receive = message.copy_in(buffer)?;
    let speed_hz = message.send(sender, session, buffer, can_receive)?;
    message.copy_out(buffer).map(|()| speed_hz)
}
