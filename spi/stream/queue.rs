// SPDX-License-Identifier: GPL-2.0

//! The records on their way from the sampler to the reader.

use kernel::{
    fs::File,
    new_poll_condvar,
    new_spinlock,
    prelude::*,
    sync::{
        poll::{
            PollCondVar,
            PollTable, //
        },
        SpinLock, //
    },
    uaccess::UserSliceWriter, //
};

use super::{
    record::{
        Shape,
        Word, //
    },
    ring::Ring,
};
use crate::abstractions::node::poll;

/// The memory for records that wait to be read: 0.6 s of one value at 50 kHz.
const CAPACITY: usize = 1024 * 1024;

#[derive(Default)]
struct State {
    ring: Ring,
    /// The number of the next sample. Each one before it was either stored or lost.
    sequence: u64,
    lost: u64,
    /// Why no samples come, until one does or the reader has been told.
    error: Option<Error>,
    shut_down: bool,
}

#[pin_data]
pub(super) struct Queue {
    pub(super) shape: Shape,
    #[pin]
    state: SpinLock<State>,
    #[pin]
    changed: PollCondVar,
}

impl Queue {
    pub(super) fn new(shape: Shape) -> impl PinInit<Self> {
        pin_init!(Self {
            shape,
            state <- new_spinlock!(State::default()),
            changed <- new_poll_condvar!(),
        })
    }

    /// Takes memory for records, and counts from zero.
    pub(super) fn open(&self) -> Result {
        let fresh = State {
            ring: Ring::new(CAPACITY, self.shape.words())?,
            ..State::default()
        };
        // The old state is freed after the lock is released, as is the ring in `close`.
        let _old = core::mem::replace(&mut *self.state.lock(), fresh);
        Ok(())
    }

    /// Gives the memory back. The count of lost samples stays.
    pub(super) fn close(&self) {
        let _ring = core::mem::take(&mut self.state.lock().ring);
    }

    /// Numbers a sample and stores it, with the values that `fill` writes, or loses it for lack of
    /// room. A sleeping reader learns of it at the next [`Queue::announce`].
    #[inline]
    pub(super) fn push(&self, timestamp: i64, fill: impl FnOnce(&mut [Word])) {
        let state = &mut *self.state.lock();
        match state.ring.push() {
            Some(record) => fill(self.shape.begin(record, timestamp, state.sequence)),
            None => state.lost += 1,
        }
        state.sequence += 1;
        state.error = None;
    }

    /// Leaves a gap for `count` samples.
    #[inline]
    pub(super) fn lose(&self, count: u64) {
        if count > 0 {
            let mut state = self.state.lock();
            state.sequence += count;
            state.lost += count;
        }
    }

    pub(super) fn lost(&self) -> u64 {
        self.state.lock().lost
    }

    pub(super) fn announce(&self) {
        if !self.state.lock().ring.is_empty() {
            self.changed.notify_all();
        }
    }

    /// Tells the reader, after the records that it has yet to read, why no more come.
    pub(super) fn fail(&self, error: Error) {
        self.state.lock().error = Some(error);
        self.changed.notify_all();
    }

    pub(super) fn shut_down(&self) {
        self.state.lock().shut_down = true;
        self.changed.notify_all();
    }

    /// Returns once there are records to read.
    pub(super) fn wait(&self, block: bool) -> Result {
        let mut state = self.state.lock();
        loop {
            if state.shut_down {
                return Err(ESHUTDOWN);
            }
            if !state.ring.is_empty() {
                return Ok(());
            }
            if let Some(error) = state.error.take() {
                return Err(error);
            }
            if !block {
                return Err(EAGAIN);
            }
            if self.changed.wait_interruptible_freezable(&mut state) {
                return Err(ERESTARTSYS);
            }
        }
    }

    /// Moves whole records to the user, through `scratch`, and returns their bytes. Records that
    /// could not be delivered stay. Only one task may do this at a time.
    pub(super) fn drain(&self, scratch: &mut [u8], mut to: UserSliceWriter) -> Result<usize> {
        let (mut total, mut len) = (0, 0);
        loop {
            {
                let ring = &mut self.state.lock().ring;
                ring.remove(len);
                let records = ring.oldest(scratch.len().min(to.len()));
                len = records.len();
                scratch[..len].copy_from_slice(records);
            }
            match to.write_slice(&scratch[..len]) {
                Ok(()) if len > 0 => total += len,
                Err(error) if total == 0 => return Err(error),
                _ => return Ok(total),
            }
        }
    }

    pub(super) fn poll(&self, file: &File, table: &PollTable<'_>) -> u32 {
        table.register_wait(file, &self.changed);
        let state = self.state.lock();
        if state.shut_down {
            poll::ERROR | poll::HANGUP
        } else if !state.ring.is_empty() {
            poll::READABLE
        } else if state.error.is_some() {
            poll::ERROR
        } else {
            0
        }
    }
}
