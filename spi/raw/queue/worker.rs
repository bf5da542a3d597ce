// SPDX-License-Identifier: GPL-2.0

//! The thread that sends one file's queued messages.

use super::{
    ring::{
        Entry,
        QUEUE_BYTES, //
    },
    Queue, //
};
use crate::abstractions::{
    kthread::{
        Current,
        Thread,
        Work, //
    },
    spi::Reservation, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::Relaxed,
        Arc, //
    }, //
};

/// The most files of one node that may have a thread.
const MAX_WORKERS: i32 = 8;

/// Messages that take about this long together share the chip's lock and one wake-up of the program.
const TURN_NS: u32 = 1_000_000;

/// What a message is thought to take, beside its time on the wire.
const MESSAGE_NS: u32 = 10_000;

/// A file's thread. Dropping it sends what is queued, and logs what is lost.
pub(crate) struct Worker {
    queue: Arc<Queue>,
    thread: Option<Thread<Turns>>,
    reserved: Option<Reservation>,
}

impl Worker {
    /// Fails with `EBUSY` if the node has too many, and `ENOMEM` if its quota is used up.
    pub(crate) fn spawn(queue: &Arc<Queue>) -> Result<Self> {
        let others = queue.sender.workers.fetch_add(1, Relaxed);
        // From here on, dropping it takes that back.
        let mut worker = Self {
            queue: queue.clone(),
            thread: None,
            reserved: None,
        };
        if others >= MAX_WORKERS {
            return Err(EBUSY);
        }
        worker.reserved = Some(Reservation::new(&queue.sender.quota, QUEUE_BYTES)?);
        let turns = Turns {
            queue: queue.clone(),
            turn: KVec::with_capacity((TURN_NS / MESSAGE_NS) as usize, GFP_KERNEL_ACCOUNT)?,
        };
        let name = queue.sender.chip.device().name();
        worker.thread = Some(Thread::spawn(fmt!("{name}-queue"), turns)?);
        Ok(worker)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let queue = &self.queue;
        // What is left is logged below.
        let _ = queue.drain();
        self.thread = None;
        queue.sender.workers.fetch_add(-1, Relaxed);

        let (ring, mut failed, mut unread) = (&mut *queue.ring.lock(), 0, 0);
        ring.remove(ring.len(), |entry| match entry.result {
            Ok(()) => unread += usize::from(entry.message.received().any(|_| true)),
            Err(_) => failed += 1,
        });
        if failed + unread > 0 {
            queue.sender.warn(fmt!(
                "closed with queued messages: {failed} failed or not sent, {unread} with unread data"
            ));
        }
    }
}

struct Turns {
    queue: Arc<Queue>,
    /// The messages that are being sent.
    turn: KVec<KBox<Entry>>,
}

impl Turns {
    /// Sends the turn's messages, up to one that fails, and gives those their results.
    fn send(&mut self) -> Result {
        let (sender, Some(first)) = (&self.queue.sender, self.turn.first_mut()) else {
            return Ok(());
        };
        // The file's settings do not change while it has messages to send.
        let session = sender.session(first.message.plan.mode);
        let mut session = session.inspect_err(|&error| first.result = Err(error))?;
        if self.queue.abandoned.load(Relaxed) {
            return Err(ECANCELED);
        }
        for entry in &mut self.turn {
            let Entry {
                message,
                buffer,
                result,
                ..
            } = &mut **entry;
            *result = message.send(sender, &mut session, buffer, true).map(drop);
            if !message.is_small() {
                message.keep_only_result();
            }
            (*result)?;
        }
        Ok(())
    }
}

impl Work for Turns {
    fn run(&mut self, thread: &Current<'_>) {
        while !thread.should_stop() {
            // Only the file's last `close()` stops this thread, so it may freeze.
            thread.allow_freezing();
            let mut ring = self.queue.ring.lock();
            while ring.unfinished() == 0 {
                if self.queue.submitted.wait_interruptible_freezable(&mut ring) {
                    return;
                }
            }
            let mut time = 0;
            ring.begin_turn(&mut self.turn, |entry| {
                time += MESSAGE_NS + entry.message.plan.duration_ns.min(TURN_NS);
                time <= TURN_NS
            });
            drop(ring);

            let failed = self.send().is_err();
            self.queue.ring.lock().end_turn(&mut self.turn, failed);
            self.queue.sender.wake_waiters();
        }
    }
}
