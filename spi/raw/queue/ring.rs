// SPDX-License-Identifier: GPL-2.0

//! The queued messages of one file, in order.

use crate::{
    abstractions::spi::{
        footprint,
        Buffer,
        Reservation, //
    },
    spi::raw::{
        message::{
            PlannedMessage,
            Size, //
        },
        plan::Request,
        settings::Settings,
        uapi,
        NodeState, //
    }, //
};
use kernel::{
    fs::File,
    prelude::*, //
};

/// The most messages in a queue.
const DEPTH: usize = uapi::OXWIRE_SPI_QUEUE_DEPTH as usize;

/// What a transfer counts as, beside its bytes, towards the length of its queue.
const TRANSFER_BYTES: usize = 512;

/// An entry of up to these sizes is kept for a later message, with its plan.
const KEPT: Size = Size {
    transfers: 4,
    bytes: 1024,
};

/// The memory for an entry's lists and buffer that its queue has reserved. It covers [`KEPT`].
const PREPAID_BYTES: usize = 6 << 10;

/// What a queue reserves: that for each place, and 2 KiB for the entry itself and for the thread.
pub(super) const QUEUE_BYTES: usize = DEPTH * (PREPAID_BYTES + (2 << 10));

/// A message, with its bytes and its result.
pub(super) struct Entry {
    pub(super) message: PlannedMessage,
    pub(super) buffer: Buffer,
    /// It is `ECANCELED` until the message has had its turn.
    pub(super) result: Result,
    /// What [`Ring::changes`] was when the plan was made.
    changes: u64,
    /// What it counts as towards the length of the queue.
    bytes: usize,
    /// For its memory beyond [`PREPAID_BYTES`].
    reserved: Option<Reservation>,
}

impl Entry {
    #[cold]
    fn new() -> Result<KBox<Self>> {
        let entry = Self {
            message: PlannedMessage::new(1, KEPT)?,
            buffer: Buffer::new(0, GFP_KERNEL_ACCOUNT)?,
            result: Ok(()),
            changes: 0,
            bytes: 0,
            reserved: None,
        };
        Ok(KBox::new(entry, GFP_KERNEL_ACCOUNT)?)
    }

    /// Copies a message in, and checks it.
    #[inline(always)]
    fn load(
        &mut self,
        node: &NodeState,
        file: &File,
        settings: &Settings,
        requests: impl ExactSizeIterator<Item = Result<Request>>,
    ) -> Result {
        let overhead = requests.len() * TRANSFER_BYTES;
        self.message.load(node, file, settings, requests)?;
        if !self.message.is_small() {
            self.reserve(node)?;
        }
        let plan = &self.message.plan;
        if self.buffer.len() < plan.buffer_len {
            self.buffer = Buffer::new(plan.buffer_len, GFP_KERNEL_ACCOUNT)?;
        }
        (self.result, self.bytes) = (Err(ECANCELED), plan.buffer_len.saturating_add(overhead));
        match self.message.copy_in(&mut self.buffer)? {
            _ if plan.malformed => Err(EINVAL),
            false => Err(EFAULT),
            true => Ok(()),
        }
    }

    /// Reserves the memory of a message that has been planned, before its buffer is allocated.
    #[inline(never)]
    fn reserve(&mut self, node: &NodeState) -> Result {
        let buffer = footprint(self.message.plan.buffer_len.max(self.buffer.len()));
        let held = buffer.saturating_add(self.message.footprint());
        if held > PREPAID_BYTES {
            self.reserved = Some(Reservation::new(&node.quota, held - PREPAID_BYTES)?);
        }
        Ok(())
    }

    /// Gives the program what was received. Returns the length, or an errno.
    #[inline(always)]
    pub(super) fn deliver(&self) -> i32 {
        let result = self
            .result
            .and_then(|()| self.message.copy_out(&self.buffer));
        // CAST: No message is longer than `i32::MAX`.
        result.map_or_else(Error::to_errno, |()| self.message.plan.len as i32)
    }
}

/// First come the messages that have a result, then those that the thread has, then those that wait.
pub(super) struct Ring {
    /// A place is empty if it has no entry to reuse, or while the thread has that.
    places: KBox<[Option<KBox<Entry>>; DEPTH]>,
    /// The place of the oldest message. It goes back to 0 when there is none, so that a queue keeps
    /// only as many entries as it has needed at once.
    head: usize,
    len: usize,
    finished: usize,
    /// The sum of the messages' [`Entry::bytes`], and the sum at which no more are taken.
    bytes: usize,
    max_bytes: usize,
    /// A message has found no memory, and none has been removed since.
    starved: bool,
    /// One of the messages has failed.
    stopped: bool,
    /// Counts the changes of the file's settings.
    pub(super) changes: u64,
}

impl Ring {
    pub(super) fn new(max_bytes: usize) -> Result<Self> {
        let places = pin_init::init_array_from_fn(|_| None);
        Ok(Self {
            places: KBox::init::<core::convert::Infallible>(places, GFP_KERNEL_ACCOUNT)?,
            head: 0,
            len: 0,
            finished: 0,
            bytes: 0,
            max_bytes,
            starved: false,
            stopped: false,
            changes: 0,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The number of messages that have a result.
    pub(super) fn finished(&self) -> usize {
        self.finished
    }

    /// The number of messages that have none yet.
    pub(super) fn unfinished(&self) -> usize {
        self.len - self.finished
    }

    /// Fails with `ECANCELED` from a message's failure until all results have been collected.
    #[inline]
    pub(super) fn check_running(&self) -> Result {
        if self.stopped {
            return Err(ECANCELED);
        }
        Ok(())
    }

    /// Fails unless one more message can be added.
    #[inline]
    pub(super) fn check_room(&self) -> Result {
        self.check_running()?;
        if self.len == DEPTH || self.starved || self.len > 0 && self.bytes >= self.max_bytes {
            return Err(EAGAIN);
        }
        Ok(())
    }

    /// Returns the place of the message that is `index` after the oldest.
    #[inline]
    fn place(&mut self, index: usize) -> &mut Option<KBox<Entry>> {
        &mut self.places[self.head.wrapping_add(index) % DEPTH]
    }

    /// Adds a message. Lack of memory gives `EAGAIN` if collecting others may cure it.
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        node: &NodeState,
        file: &File,
        settings: &Settings,
        requests: impl ExactSizeIterator<Item = Result<Request>>,
    ) -> Result {
        self.check_room()?;
        let changes = self.changes;
        let mut entry = self.place(self.len).take().map_or_else(Entry::new, Ok)?;
        if core::mem::replace(&mut entry.changes, changes) != changes {
            entry.message.forget_plan();
        }
        if let Err(error) = entry.load(node, file, settings, requests) {
            self.starved = error == ENOMEM && self.len > 0;
            return Err(if self.starved { EAGAIN } else { error });
        }
        let bytes = self.place(self.len).insert(entry).bytes;
        (self.len, self.bytes) = (self.len + 1, self.bytes.wrapping_add(bytes));
        Ok(())
    }

    /// Moves waiting messages to `turn`: one, and more while there is room and `fits` holds for all.
    pub(super) fn begin_turn(
        &mut self,
        turn: &mut KVec<KBox<Entry>>,
        mut fits: impl FnMut(&Entry) -> bool,
    ) {
        for index in self.finished..self.len.min(self.finished + turn.capacity()) {
            let take = |entry: &mut KBox<Entry>| fits(entry) || turn.is_empty();
            let Some(entry) = self.place(index).take_if(take) else {
                return;
            };
            // The range leaves room for it.
            let _ = turn.push_within_capacity(entry);
        }
    }

    /// Takes the messages of `turn` back. If one has `failed`, all that wait are cancelled.
    pub(super) fn end_turn(&mut self, turn: &mut KVec<KBox<Entry>>, failed: bool) {
        let places = self.finished..self.finished + turn.len();
        self.finished = places.end;
        for (index, entry) in places.zip(turn.drain_all()) {
            *self.place(index) = Some(entry);
        }
        if failed {
            (self.finished, self.stopped) = (self.len, true);
        }
    }

    /// Removes the oldest `count` messages, and gives each to `take`. The thread has none of them.
    #[inline(always)]
    pub(super) fn remove(&mut self, count: usize, mut take: impl FnMut(&Entry)) {
        for index in 0..count {
            let mut bytes = self.bytes;
            self.place(index).take_if(|entry| {
                take(entry);
                bytes = bytes.wrapping_sub(entry.bytes);
                !entry.message.is_small()
            });
            self.bytes = bytes;
        }
        (self.len, self.finished) = (self.len - count, self.finished.saturating_sub(count));
        self.head = (self.head + count) % DEPTH;
        self.starved &= count == 0;
        if self.len == 0 {
            (self.head, self.stopped) = (0, false);
        }
    }
}
