// SPDX-License-Identifier: GPL-2.0

//! The thread that sends one file's queued messages.

use super::{
    ring::Entry,
    Queue, //
};
use crate::abstractions::{
    kthread::{
        Current,
        Thread,
        Work, //
    },
    sync::fatal_signal_pending, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::Relaxed,
        Arc, //
    },
    time::{
        delay::fsleep,
        Delta,
        Instant,
        Monotonic, //
    }, //
};

/// The most files of one node that may have a thread.
const MAX_WORKERS: i32 = 8;

/// Messages that take about this long together share the chip's lock and one wake-up of the program.
const TURN_NS: u32 = 1_000_000;

/// What a message is thought to take, beside its time on the wire.
const MESSAGE_NS: u32 = 10_000;

/// How long the last `close()` waits for messages to be sent. A task that is exiting gets no
/// signals, so nothing else could end its wait.
const CLOSE_TIMEOUT: Delta = Delta::from_secs(5);

/// A file's thread. Dropping it sends what is queued, and logs what is lost.
pub(crate) struct Worker {
    queue: Arc<Queue>,
    thread: Option<Thread<Turns>>,
}

impl Worker {
    /// Fails with `EBUSY` if the node has too many.
    pub(crate) fn spawn(queue: &Arc<Queue>) -> Result<Self> {
        let others = queue.sender.workers.fetch_add(1, Relaxed);
        // From here on, dropping it takes that back.
        let mut worker = Self {
            queue: queue.clone(),
            thread: None,
        };
        if others >= MAX_WORKERS {
            return Err(EBUSY);
        }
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
        let (queue, start) = (&self.queue, Instant::<Monotonic>::now());
        // Polled, since a signal that the program handles must not end this wait.
        while queue.ring.lock().unfinished() > 0
            && start.elapsed() < CLOSE_TIMEOUT
            && !fatal_signal_pending()
        {
            fsleep(Delta::from_millis(1));
        }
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
        for entry in &mut self.turn {
            let Entry {
                message,
                buffer,
                result,
                ..
            } = &mut **entry;
            *result = message.send(sender, &mut session, buffer, true).map(drop);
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
