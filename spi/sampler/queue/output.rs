// SPDX-License-Identifier: GPL-2.0

//! The queue's operations for records that are to be played.
//!
//! A `limit` is the most records that a writer may have queued.

use super::{
    Queue,
    State, //
};
use crate::{
    abstractions::node::poll,
    spi::sampler::record::RecordFormat, //
};
use kernel::{
    fs::File,
    prelude::*,
    sync::{
        atomic::Relaxed,
        poll::PollTable, //
    }, //
};

impl State {
    /// Fails if the device has gone, or with the sampler's latest error, which is then cleared.
    pub(super) fn check(&mut self) -> Result {
        if self.shut_down {
            return Err(ESHUTDOWN);
        }
        self.error.take().map_or(Ok(()), Err)
    }
}

impl Queue {
    /// Returns once there is room for a record. If `report` is not set, an error of the sampler
    /// gives `EAGAIN`, and stays for the next call.
    pub(crate) fn wait_for_room(&self, limit: usize, block: bool, report: bool) -> Result {
        let mut state = self.state.lock();
        loop {
            if !report && state.error.is_some() {
                return Err(EAGAIN);
            }
            state.check()?;
            if state.ring.has_room(limit) {
                return Ok(());
            }
            if !block {
                return Err(EAGAIN);
            }
            if self.changed.wait_interruptible_freezable(&mut state) {
                return Err(ERESTARTSYS);
            }
        }
    }

    /// Queues the `values` of a record.
    pub(crate) fn add_to_play(&self, values: &[u8]) -> Result {
        let mut state = self.state.lock();
        let record = state.ring.push().ok_or(ESHUTDOWN)?;
        let words = self.format.begin(record, 0, 0).as_flattened_mut();
        words
            .iter_mut()
            .zip(values)
            .for_each(|(to, from)| *to = *from);
        Ok(())
    }

    /// Returns whether the sampler must be woken for the records that have been queued.
    pub(crate) fn claim_idle_player(&self) -> bool {
        let state = self.state.lock();
        !state.ring.is_empty() && self.player_idle.xchg(false, Relaxed)
    }

    /// Fills `values` from the oldest record, and returns whether there is one.
    pub(crate) fn next_to_play(&self, values: &mut [i64]) -> bool {
        self.peek(&self.state.lock(), values)
    }

    /// Removes the oldest record, and then does as [`Self::next_to_play`].
    pub(crate) fn replace_played(&self, values: &mut [i64]) -> bool {
        let mut state = self.state.lock();
        state.ring.remove(self.format.size());
        self.peek(&state, values)
    }

    fn peek(&self, state: &State, values: &mut [i64]) -> bool {
        let record = state.ring.oldest(self.format.size());
        let queued =
            RecordFormat::values(record.get(RecordFormat::HEADER_LEN..).unwrap_or_default());
        values
            .iter_mut()
            .zip(queued)
            .for_each(|(to, from)| *to = from);
        !record.is_empty()
    }

    /// Has the writer of the next record wake the sampler, unless a record is queued already.
    pub(crate) fn note_idle_player(&self) {
        let state = self.state.lock();
        if state.ring.is_empty() {
            self.player_idle.store(true, Relaxed);
        }
    }

    pub(crate) fn is_player_idle(&self) -> bool {
        self.player_idle.load(Relaxed)
    }

    /// Returns once all records have been played.
    pub(crate) fn wait_until_played(&self) -> Result {
        let mut state = self.state.lock();
        loop {
            state.check()?;
            if state.ring.is_empty() {
                return Ok(());
            }
            if self.changed.wait_interruptible_freezable(&mut state) {
                return Err(ERESTARTSYS);
            }
        }
    }

    pub(crate) fn unplayed(&self) -> usize {
        self.state.lock().ring.count()
    }

    pub(crate) fn poll_for_room(&self, limit: usize, file: &File, table: &PollTable<'_>) -> u32 {
        table.register_wait(file, &self.changed);
        let state = self.state.lock();
        if state.shut_down {
            poll::ERROR | poll::HANGUP
        } else if state.error.is_some() {
            poll::ERROR
        } else if state.ring.has_room(limit) {
            poll::WRITABLE
        } else {
            0
        }
    }
}
