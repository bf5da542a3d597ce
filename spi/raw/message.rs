// SPDX-License-Identifier: GPL-2.0

//! The steps of a program's message: it is loaded, copied in, sent, and copied out.
//!
//! The whole message is copied in and checked before the first byte is sent. Its [`Plan`] is kept,
//! and used again if the next message differs from it only in its addresses.

use super::{
    pieces,
    plan::{
        Plan,
        PlannedTransfer,
        Request, //
    },
    settings::Settings,
    NodeState, //
};
use crate::abstractions::spi::{
    footprint,
    Buffer,
    Message,
    Session, //
};
use kernel::{
    fs::File,
    prelude::*, //
};

/// The size of a message.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub(super) transfers: usize,
    pub(super) bytes: usize,
}

/// A program's transfers, their plan, and the message that the SPI core is given for them.
pub(super) struct PlannedMessage {
    transfers: KVVec<PlannedTransfer>,
    pub(super) plan: Plan,
    message: Message,
    /// The plan was made for the current transfers' parameters and the file's current settings.
    plan_fits: bool,
    /// The most transfers and bytes of a plan that is kept after its message.
    kept: Size,
    /// The plan is within that, and holds no mapping.
    is_small: bool,
}

impl PlannedMessage {
    /// Creates one with room for `capacity` transfers, which keeps plans up to the size `kept`.
    pub(super) fn new(capacity: usize, kept: Size) -> Result<Self> {
        Ok(Self {
            transfers: KVVec::with_capacity(capacity, GFP_KERNEL_ACCOUNT)?,
            plan: Plan::default(),
            message: Message::new(capacity, GFP_KERNEL_ACCOUNT)?,
            plan_fits: false,
            kept,
            is_small: false,
        })
    }

    /// Forgets the plan, since the settings that went into it have changed.
    pub(super) fn forget_plan(&mut self) {
        self.plan_fits = false;
    }

    /// Stores `requests`, and plans them unless the last plan fits.
    #[inline(always)]
    pub(super) fn load(
        &mut self,
        node: &NodeState,
        file: &File,
        settings: &Settings,
        requests: impl ExactSizeIterator<Item = Result<Request>>,
    ) -> Result {
        // As with spidev, `ESHUTDOWN` takes precedence over an error in the message.
        self.fetch(requests)
            .or_else(|error| node.chip.client.check_attached().and(Err(error)))?;
        // While any mapping exists, the plan also depends on the addresses, so it is made anew.
        if !self.plan_fits || node.quota.has_mappings() {
            self.plan_fits = false;
            node.chip.client.check_attached()?;
            self.plan = Plan::new(&mut self.transfers, &mut self.message, node, file, settings)?;
            self.plan_fits = true;
            self.is_small = !self.plan.mapped
                && self.plan.len as usize <= self.kept.bytes
                && self.transfers.len() <= self.kept.transfers;
        }
        Ok(())
    }

    #[inline(always)]
    fn fetch(&mut self, requests: impl ExactSizeIterator<Item = Result<Request>>) -> Result {
        if self.transfers.len() != requests.len() {
            self.resize(requests.len())?;
        }
        for (transfer, request) in self.transfers.iter_mut().zip(requests) {
            let request = request?;
            self.plan_fits &= transfer.request.params == request.params;
            transfer.request = request;
        }
        Ok(())
    }

    #[cold]
    fn resize(&mut self, len: usize) -> Result {
        self.plan_fits = false;
        Ok((self.transfers).resize(len, PlannedTransfer::default(), GFP_KERNEL_ACCOUNT)?)
    }

    /// Fills `buffer` with the bytes to send. Returns whether the program can take those received.
    #[inline(always)]
    pub(super) fn copy_in(&self, buffer: &mut Buffer) -> Result<bool> {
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
        Ok(can_receive)
    }

    /// Sends the message, given what [`Self::copy_in`] has returned. Returns the last real clock.
    #[inline(always)]
    pub(super) fn send(
        &mut self,
        node: &NodeState,
        session: &mut Session<'_>,
        buffer: &mut Buffer,
        can_receive: bool,
    ) -> Result<u32> {
        let speed_hz = if self.plan.malformed || self.plan.long || !can_receive {
            self.check_and_send(node, session, buffer, can_receive)?
        } else {
            session.run(&mut self.message, buffer)?
        };
        if self.plan.coded {
            self.decode(buffer)?;
        }
        Ok(speed_hz)
    }

    /// Sends a long message in pieces, or returns the error that spidev would give for a bad one.
    #[cold]
    fn check_and_send(
        &mut self,
        node: &NodeState,
        session: &mut Session<'_>,
        buffer: &mut Buffer,
        can_receive: bool,
    ) -> Result<u32> {
        if self.plan.malformed {
            return Err(EINVAL);
        }
        let transfers = self.message.transfers();
        pieces::check(session, transfers, buffer)?;
        if !can_receive {
            return Err(EFAULT);
        }
        pieces::send(&node.chip.client, session.lock_bus()?, transfers, buffer)
    }

    #[inline(never)]
    fn decode(&self, buffer: &mut Buffer) -> Result {
        for transfer in self.received() {
            if let Some(coding) = transfer.coding {
                coding.decode(buffer.get_mut(transfer.start..transfer.end).ok_or(EINVAL)?);
            }
        }
        Ok(())
    }

    /// Gives the program the bytes that were received.
    #[inline(always)]
    pub(super) fn copy_out(&self, buffer: &Buffer) -> Result {
        for transfer in self.received() {
            let slot = buffer.get(transfer.start..transfer.end).ok_or(EINVAL)?;
            transfer.request.rx().copy_out(slot)?;
        }
        Ok(())
    }

    /// The transfers that receive into the buffer.
    #[inline(always)]
    pub(super) fn received(&self) -> impl Iterator<Item = &PlannedTransfer> {
        self.transfers.iter().filter(|transfer| transfer.copy_out)
    }

    /// Returns whether the plan is worth its memory, even as it was split for the controller.
    #[inline]
    pub(super) fn is_small(&self) -> bool {
        self.is_small && self.message.raw_len() <= self.kept.transfers
    }

    /// Returns the memory that its lists take.
    pub(super) fn footprint(&self) -> usize {
        footprint(self.transfers.capacity() * size_of::<PlannedTransfer>())
            + self.message.footprint()
    }

    /// Frees all that [`Self::copy_out`] does not need, since sending has made the lists grow.
    #[cold]
    pub(super) fn keep_only_result(&mut self) {
        (self.plan_fits, self.is_small) = (false, false);
        self.message.reset(0);
    }

    /// Drops the plan, with its mappings and the transfers that the core allocates when it splits
    /// one. Long lists are freed.
    #[cold]
    pub(super) fn shrink(&mut self) {
        let capacity = self.kept.transfers;
        self.plan_fits = false;
        self.message.reset(capacity);
        if self.transfers.capacity() > capacity {
            self.transfers = KVVec::new();
        }
    }
}
