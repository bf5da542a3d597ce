// SPDX-License-Identifier: GPL-2.0

//! The records on their way from the sampler to the reader, or from the writer to the sampler.

mod output;
mod waits;

use kernel::{
    fs::File,
    new_poll_condvar,
    new_spinlock_irq,
    prelude::*,
    sync::{
        atomic::{
            AtomicFlag,
            Relaxed, //
        },
        poll::{
            PollCondVar,
            PollTable, //
        },
        SpinLockIrq, //
    },
    uaccess::UserSliceWriter, //
};

use super::{
    record::{
        RecordFormat,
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
    /// The latest error. The next sample, or the read that returns it, clears it.
    error: Option<Error>,
    /// The chip has been started since the queue was opened.
    started: bool,
    shut_down: bool,
}

#[pin_data]
pub(crate) struct Queue {
    pub(crate) format: RecordFormat,
    #[pin]
    state: SpinLockIrq<State>,
    #[pin]
    changed: PollCondVar,
    /// The records are to be played.
    pub(crate) output: bool,
    /// The sampler waits for a writer to tell it to play.
    player_idle: AtomicFlag,
}

impl Queue {
    pub(crate) fn new(format: RecordFormat, output: bool) -> impl PinInit<Self> {
        pin_init!(Self {
            format,
            output,
            player_idle: AtomicFlag::new(false),
            state <- new_spinlock_irq!(State::default()),
            changed <- new_poll_condvar!(),
        })
    }

    /// Allocates a ring for at most so many `records`, and resets the counters.
    pub(crate) fn open(&self, records: usize) -> Result {
        let bytes = records.saturating_mul(self.format.size()).min(CAPACITY);
        let fresh = State {
            ring: Ring::new(bytes, self.format.words())?,
            ..State::default()
        };
        self.player_idle.store(true, Relaxed);
        // The old state is freed after the lock is released, as is the ring in `close`.
        let _old = core::mem::replace(&mut *self.state.lock(), fresh);
        Ok(())
    }

    /// Frees the ring. The count of lost samples stays.
    pub(crate) fn close(&self) {
        let _ring = core::mem::take(&mut self.state.lock().ring);
    }

    /// Numbers a sample and stores it, with the values that `fill` writes, or loses it for lack of
    /// room. A sleeping reader learns of it at the next [`Queue::wake_program`].
    #[inline]
    pub(crate) fn push(&self, timestamp: i64, fill: impl FnOnce(&mut [Word])) {
        let state = &mut *self.state.lock();
        match state.ring.push() {
            Some(record) => fill(self.format.begin(record, timestamp, state.sequence)),
            None => state.lost += 1,
        }
        state.sequence += 1;
        state.error = None;
    }

    /// Leaves a gap for `count` samples.
    #[inline]
    pub(crate) fn lose(&self, count: u64) {
        if count > 0 {
            let mut state = self.state.lock();
            state.sequence += count;
            state.lost += count;
        }
    }

    pub(crate) fn has_room(&self, limit: usize) -> bool {
        self.state.lock().ring.has_room(limit)
    }

    /// Gives `read` the oldest record, or no bytes if there is none. It must not sleep.
    pub(crate) fn with_oldest<T>(&self, read: impl FnOnce(&[u8]) -> T) -> T {
        read(self.state.lock().ring.oldest(self.format.size()))
    }

    pub(crate) fn remove_oldest(&self) {
        self.state.lock().ring.remove(self.format.size());
    }

    pub(crate) fn lost(&self) -> u64 {
        self.state.lock().lost
    }

    pub(crate) fn wake_program(&self) {
        if self.output || !self.state.lock().ring.is_empty() {
            self.changed.notify_all();
        }
    }

    /// Gives the reader `error` once it has read the queued records.
    pub(crate) fn fail(&self, error: Error) {
        self.state.lock().error = Some(error);
        self.changed.notify_all();
    }

    pub(crate) fn shut_down(&self) {
        self.state.lock().shut_down = true;
        self.changed.notify_all();
    }

    /// Returns once there are records to read.
    pub(crate) fn wait(&self, block: bool) -> Result {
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
    pub(crate) fn drain(&self, scratch: &mut [u8], mut to: UserSliceWriter) -> Result<usize> {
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

    pub(crate) fn poll(&self, file: &File, table: &PollTable<'_>) -> u32 {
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
