// SPDX-License-Identifier: GPL-2.0

//! Lending a device to interrupt handlers, between two sessions.
//!
//! A handler cannot wait for a [`Session`], nor undo what the last one has left. So a task puts the
//! chip in order and lends it. The next session takes it back, and the handler is then refused.

use super::{
    Client,
    Session, //
};
use crate::abstractions::spi::{
    Buffer,
    Message, //
};
use kernel::prelude::*;

impl Session<'_> {
    /// Ends the session, and allows [`Client::try_run`] until the next one begins.
    pub(crate) fn lend(mut self) -> Result {
        let mut loan = self.client.loan.lock();
        // INVARIANT: `detach` sets its flag before it takes this lock.
        self.client.check_attached()?;
        (*loan, self.state.lent) = (Some(self.state.mode), true);
        Ok(())
    }
}

impl Client {
    /// Does as [`Session::try_run`], in any context, if the device is lent and `message` has
    /// already been run in its present mode with `buffer`.
    #[inline(always)]
    pub(crate) fn try_run(&self, message: &mut Message, buffer: &mut Buffer) -> Result<bool> {
        let (Some(atomic), Some(loan)) = (self.atomic, self.loan.try_lock()) else {
            return Ok(false);
        };
        let raw = loan.and_then(|mode| message.prepared_for(self, mode, buffer));
        let Some(raw) = raw.filter(|_| !message.keeps_selected()) else {
            return Ok(false);
        };
        // SAFETY: The loan keeps the device bound and in that mode, and its lock is held. The
        // message and its memory are borrowed.
        unsafe { atomic.transfer(raw) }
    }

    /// Waits for a handler's message, and refuses later ones.
    #[cold]
    pub(super) fn end_loan(&self) {
        *self.loan.lock() = None;
    }
}
