// SPDX-License-Identifier: GPL-2.0

//! Messages that a program hands over, and whose results it collects later.
//!
//! As with usbfs, bytes are copied in when a message is submitted, and out when it is collected. So
//! the [`Worker`] that sends them never touches the program's memory.

mod ring;
mod worker;

pub(super) use worker::Worker;

use super::{
    plan::Request,
    settings::Settings,
    Sender, //
};
use crate::abstractions::{
    node::{
        self,
        poll, //
    },
    sync::{
        process_is_killed,
        LockKillable, //
    },
    uaccess::UserBuffer, //
};
use kernel::{
    fs::{
        file::flags::O_NONBLOCK,
        File, //
    },
    new_condvar,
    new_mutex,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            AtomicFlag,
            Relaxed, //
        },
        poll::PollTable,
        Arc,
        CondVar,
        Mutex,
        MutexGuard, //
    },
    time::{
        delay::fsleep,
        Delta,
        Instant,
        Monotonic, //
    }, //
};
use ring::Ring;

/// What a node's quota has beyond the room for its mappings.
pub(super) const RESERVE_BYTES: u32 = 16 << 20;

/// For how long after the last `close()` messages are still sent. A task that is exiting gets no
/// signals, so nothing else could end its wait.
const CLOSE_TIMEOUT: Delta = Delta::from_secs(5);

/// The most results that one call collects. They pass over the stack.
const MAX_RESULTS: usize = 64;

/// What a file shares with its thread. The ring's lock nests inside the file's.
#[pin_data]
pub(crate) struct Queue {
    pub(super) sender: Sender,
    /// The process that has last submitted, or 0.
    submitter: Atomic<i32>,
    /// That process has been killed, so its messages are not sent.
    abandoned: AtomicFlag,
    /// When a descriptor of the file was last closed.
    #[pin]
    closed: Mutex<Instant<Monotonic>>,
    #[pin]
    ring: Mutex<Ring>,
    /// Wakes the thread.
    #[pin]
    submitted: CondVar,
}

impl Queue {
    pub(super) fn new(sender: Sender) -> Result<Arc<Self>> {
        let ring = Ring::new(sender.max_message_bytes as usize)?;
        let queue = pin_init!(Self {
            ring <- new_mutex!(ring),
            sender,
            submitter: Atomic::new(0),
            abandoned: AtomicFlag::new(false),
            closed <- new_mutex!(Instant::now()),
            submitted <- new_condvar!(),
        });
        Arc::pin_init(queue, GFP_KERNEL_ACCOUNT)
    }

    /// Adds `messages`, up to one that is refused, and returns their number. Only a refusal of the
    /// first is an error.
    pub(super) fn submit<R: ExactSizeIterator<Item = Result<Request>>>(
        &self,
        file: &File,
        settings: &Settings,
        mut messages: impl Iterator<Item = R>,
    ) -> Result<usize> {
        self.submitter.store(current_process(), Relaxed);
        self.abandoned.store(false, Relaxed);
        let (mut ring, mut count) = (self.ring.lock_killable()?, 0);
        let result = messages.try_for_each(|requests| {
            ring.push(&self.sender, file, settings, requests)
                .map(|()| count += 1)
        });
        drop(ring);
        self.submitted.notify_one();
        result.or_else(|error| if count == 0 { Err(error) } else { Ok(()) })?;
        Ok(count)
    }

    /// Waits for a result, and gives out up to `count` at `results`. Returns their number, which is
    /// 0 if the queue is empty.
    pub(super) fn collect(&self, file: &File, results: UserPtr, count: usize) -> Result<usize> {
        let mut ring = self.ring.lock_killable()?;
        while ring.finished() == 0 {
            if ring.unfinished() == 0 || count == 0 {
                return self.sender.chip.client.check_attached().map(|()| 0);
            }
            if file.flags() & O_NONBLOCK != 0 {
                return Err(EAGAIN);
            }
            if self.sender.changed.wait_interruptible_freezable(&mut ring) {
                return Err(ERESTARTSYS);
            }
        }

        let count = count.min(ring.finished()).min(MAX_RESULTS);
        let was_full = ring.check_room().is_err();
        let mut words = [[0; size_of::<i32>()]; MAX_RESULTS];
        let results = UserBuffer::new(results, count * size_of::<i32>());
        // Checked first, so that a bad address loses no result.
        if !results.is_writable() {
            return Err(EFAULT);
        }
        let mut places = words.iter_mut();
        ring.remove(count, |entry| {
            if let Some(word) = places.next() {
                *word = entry.deliver().to_ne_bytes();
            }
        });
        if was_full {
            self.sender.wake_waiters();
        }
        results
            .copy_out(words[..count].as_flattened())
            .map(|()| count)
    }

    /// Waits until each message has a result. The caller holds the file's lock, so it does not
    /// freeze here.
    fn settle(&self) -> Result<MutexGuard<'_, Ring>> {
        let mut ring = self.ring.lock_killable()?;
        while ring.unfinished() > 0 {
            if self.sender.changed.wait_interruptible(&mut ring) {
                return Err(ERESTARTSYS);
            }
        }
        Ok(ring)
    }

    /// Waits until all messages have been sent. Fails with `ECANCELED` if one has failed.
    #[inline(never)]
    pub(super) fn wait_until_sent(&self) -> Result {
        self.settle()?.check_running()
    }

    /// Waits until the file's settings may change, and forgets the plans that they have gone into.
    pub(super) fn prepare_change(&self) -> Result {
        self.settle()?.changes += 1;
        Ok(())
    }

    /// Runs at each `close()`. The last one reports messages that have failed or will not be sent.
    ///
    /// A process that ends comes here for all its files before it releases the first. So their
    /// threads stop together, or have their [`CLOSE_TIMEOUT`] together.
    pub(super) fn close(&self, file: &File) -> Result {
        *self.closed.lock() = Instant::now();
        if process_is_killed() && self.submitter.load(Relaxed) == current_process() {
            self.abandoned.store(true, Relaxed);
        }
        if !node::is_last_close(file) {
            return Ok(());
        }
        self.drain()?;
        self.ring.lock().check_running()
    }

    /// Gives the messages of a closed file their time to be sent.
    fn drain(&self) -> Result {
        // Polled, since a signal that the program handles must not end this wait.
        while self.ring.lock().unfinished() > 0 {
            if self.closed.lock().elapsed() >= CLOSE_TIMEOUT || process_is_killed() {
                return Err(ETIMEDOUT);
            }
            fsleep(Delta::from_millis(1));
        }
        Ok(())
    }

    pub(super) fn poll(&self, file: &File, table: &PollTable<'_>) -> u32 {
        table.register_wait(file, &self.sender.changed);
        if self.submitter.load(Relaxed) == 0 {
            // As with spidev.
            return poll::READABLE | poll::WRITABLE;
        }
        let Ok(ring) = self.ring.lock_killable() else {
            return 0;
        };
        let is_gone = self.sender.chip.client.check_attached().is_err();
        let bits = |holds, bits| if holds { bits } else { 0 };
        bits(ring.finished() > 0, poll::READABLE)
            | bits(!is_gone && ring.check_room().is_ok(), poll::WRITABLE)
            | bits(
                is_gone && ring.unfinished() == 0,
                poll::ERROR | poll::HANGUP,
            )
    }
}

fn current_process() -> i32 {
    current!().group_leader().pid()
}
