// SPDX-License-Identifier: GPL-2.0

//! Copies a program's message in, sends it, and copies the received bytes out.
//!
//! The whole message is copied in and checked before the first byte is sent. The last [`Plan`] is
//! kept, and used again if the next message differs from it only in its addresses.

use super::{
    pieces,
    plan::{
        Plan,
        PlannedTransfer, //
        Request,
    },
    settings::Settings,
    Sender, //
};
use crate::abstractions::{
    spi::{
        Buffer,
        Message,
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
const KEPT_TRANSFERS: usize = 64;
const KEPT_BYTES: usize = 64 * 1024;

/// What an open file needs to send messages.
pub(super) struct Exchange {
    planned: PlannedMessage,
    buffer: Buffer,
    /// The plan was made for the current transfers' parameters and the file's current settings.
    plan_fits: bool,
    /// The plan is small and uses no mapping, so it may be kept after its message is sent.
    keep_plan: bool,
}

impl Exchange {
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            planned: PlannedMessage {
                transfers: KVVec::with_capacity(INITIAL_TRANSFERS, GFP_KERNEL_ACCOUNT)?,
                plan: Plan::default(),
                message: Message::new(INITIAL_TRANSFERS, GFP_KERNEL_ACCOUNT)?,
                speed_hz: 0,
            },
            buffer: Buffer::new(INITIAL_BYTES, GFP_KERNEL_ACCOUNT)?,
            plan_fits: false,
            keep_plan: false,
        })
    }

    /// Returns the real clock of the last transfer, or 0.
    pub(super) fn last_speed_hz(&self) -> u32 {
        self.planned.speed_hz
    }

    /// Forgets the plan, since the settings that went into it have changed.
    pub(super) fn forget_plan(&mut self) {
        self.plan_fits = false;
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
        let sent = self
            .fetch(requests)
            // As with spidev, `ESHUTDOWN` takes precedence over an error in the message.
            .or_else(|error| sender.chip.client.check_attached().and(Err(error)))
            .and_then(|()| self.run(sender, file, settings));
        let len = self.planned.plan.len as usize;
        if sent.is_err() || !self.keep_plan || self.planned.message.raw_len() > KEPT_TRANSFERS {
            self.shrink();
        }
        sent.map(|()| len)
    }

    /// Stores `requests`, and notes whether the plan still fits them.
    #[inline(always)]
    fn fetch(&mut self, requests: impl ExactSizeIterator<Item = Result<Request>>) -> Result {
        if self.planned.transfers.len() != requests.len() {
            self.resize(requests.len())?;
        }
        for (transfer, request) in self.planned.transfers.iter_mut().zip(requests) {
            let request = request?;
            self.plan_fits &= transfer.request.params == request.params;
            transfer.request = request;
        }
        Ok(())
    }

    #[cold]
    fn resize(&mut self, len: usize) -> Result {
        self.plan_fits = false;
        let transfers = &mut self.planned.transfers;
        Ok(transfers.resize(len, PlannedTransfer::default(), GFP_KERNEL_ACCOUNT)?)
    }

    #[inline(always)]
    fn run(&mut self, sender: &Sender, file: &File, settings: &Settings) -> Result {
        let planned = &mut self.planned;
        // While any mapping exists, the plan also depends on the addresses, so it is made anew.
        if !self.plan_fits || sender.quota.in_use() {
            sender.chip.client.check_attached()?;
            let (transfers, message) = (&mut planned.transfers, &mut planned.message);
            planned.plan = Plan::new(transfers, message, sender, file, settings)?;
            self.plan_fits = true;
            self.keep_plan = !planned.plan.mapped
                && planned.plan.len as usize <= KEPT_BYTES
                && transfers.len() <= KEPT_TRANSFERS;
        }

        let mut session = sender.session(planned.plan.mode)?;
        if planned.plan.buffer_len <= self.buffer.len() {
            planned.run(sender, &mut session, &mut self.buffer)
        } else {
            planned.run_large(sender, &mut session)
        }
    }

    /// Drops the plan, so that an idle file holds little memory: no mappings, no long lists, and
    /// none of the transfers that the core allocates when it splits one.
    #[cold]
    fn shrink(&mut self) {
        self.plan_fits = false;
        self.planned.message.reset(KEPT_TRANSFERS);
        if self.planned.transfers.capacity() > KEPT_TRANSFERS {
            self.planned.transfers = KVVec::new();
        }
    }
}

/// A program's transfers, their plan, and the message that the SPI core is given for them.
struct PlannedMessage {
    transfers: KVVec<PlannedTransfer>,
    plan: Plan,
    message: Message,
    /// The real clock of the last transfer that was sent.
    speed_hz: u32,
}

impl PlannedMessage {
    /// Runs in the device's spare buffer, or in a new one if that is too short.
    ///
    /// The buffer is allocated with the device locked, so programs that wait for it hold none.
    fn run_large(&mut self, sender: &Sender, session: &mut Session<'_>) -> Result {
        let len = self.plan.buffer_len;
        let mut spare = sender.spare.lock_killable()?;
        let mut buffer = match spare.take().filter(|buffer| buffer.len() >= len) {
            Some(buffer) => buffer,
            None => Buffer::new(len, GFP_KERNEL_ACCOUNT)?,
        };
        let result = self.run(sender, session, &mut buffer);
        *spare = Some(buffer).filter(|buffer| buffer.len() <= KEPT_BYTES);
        result
    }

    #[inline(always)]
    fn run(&mut self, sender: &Sender, session: &mut Session<'_>, buffer: &mut Buffer) -> Result {
        let mut can_receive = true;
        for transfer in &self.transfers {
            let slot = buffer.get_mut(transfer.start..transfer.end).ok_or(EINVAL)?;
            if transfer.copy_in {
                transfer.request.tx().copy_in(slot)?;
                if let Some(coding) = transfer.coding.filter(|_| !self.plan.malformed) {
                    coding.encode(slot);
                }
            } else {
                // Otherwise a controller that wrongly reports success would leak older data.
                slot.fill(0);
            }
            // Checked before sending, because reading some chips consumes their data.
            can_receive &= !transfer.copy_out || transfer.request.rx().is_writable();
        }

        self.speed_hz = if self.plan.malformed || self.plan.long || !can_receive {
            self.check_and_run(sender, session, buffer, can_receive)?
        } else {
            session.run(&mut self.message, buffer)?
        };

        for transfer in self.transfers.iter().filter(|transfer| transfer.copy_out) {
            let slot = buffer.get_mut(transfer.start..transfer.end).ok_or(EINVAL)?;
            if let Some(coding) = transfer.coding {
                coding.decode(slot);
            }
            transfer.request.rx().copy_out(slot)?;
        }
        Ok(())
    }

    /// Sends a long message in pieces, or returns the error that spidev would give for a bad one.
    #[cold]
    fn check_and_run(
        &mut self,
        sender: &Sender,
        session: &mut Session<'_>,
        buffer: &mut Buffer,
        can_receive: bool,
    ) -> Result<u32> {
        if self.plan.malformed {
            return Err(EINVAL);
        }
        pieces::check(session, self.message.transfers(), buffer)?;
        if !can_receive {
            return Err(EFAULT);
        }
        pieces::send(
            &sender.chip.client,
            session.lock_bus()?,
            self.message.transfers(),
            buffer,
        )
    }
}
