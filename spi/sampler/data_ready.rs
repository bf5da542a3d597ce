// SPDX-License-Identifier: GPL-2.0

//! Sampling at each data-ready interrupt of the chip.

use super::{
    now,
    queue::Queue,
    Sampler, //
};
use crate::{
    abstractions::{
        scoped::ScopedHandler,
        spi::{
            Interrupt,
            InterruptHandler, //
        }, //
    },
    spi::protocol::sample::Sample, //
};
use kernel::{
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Acquire,
            Atomic,
            AtomicFlag,
            Relaxed,
            Release, //
        }, //
    },
    task::Task,
    time::NSEC_PER_USEC, //
};

/// An interrupt that comes this soon after the last sample is left to the thread. The line may be
/// stuck, and would then keep the CPU in its handler.
const MIN_REST: i64 = 10 * NSEC_PER_USEC;

/// The thread runs after this many samples, even on a machine so slow that [`MIN_REST`] always passes.
const MAX_IN_A_ROW: u32 = 256;

/// Counts the interrupts and wakes the sampler, unless `work` takes the sample.
#[pin_data]
pub(super) struct DataReady {
    #[pin]
    work: ScopedHandler<(), ()>,
    count: Atomic<u32>,
    /// The time of the latest.
    time: Atomic<i64>,
    sampler: ARef<Task>,
}

impl DataReady {
    /// Returns the count, and a time that is no older than it.
    pub(super) fn latest(&self) -> (u32, i64) {
        (self.count.load(Acquire), self.time.load(Relaxed))
    }
}

impl InterruptHandler for DataReady {
    fn handle(&self) {
        self.time.store(now(), Relaxed);
        self.count.fetch_add(1, Release);
        self.sampler.wake_up();
    }

    fn try_clear(&self) -> bool {
        self.work.call(()).is_some()
    }
}

impl Sampler<'_> {
    /// Samples at each interrupt until a rate is set or the thread is stopped.
    pub(super) fn follow_data_ready(&mut self, sample: &mut Sample<'_>) -> Result {
        // Many chips hold the line until they are read. A read before the request keeps an old
        // sample from being taken for new. A read after it makes sure that another edge can come.
        discard(sample)?;
        let interrupt = self.request_interrupt()?;
        let line = interrupt.handler();
        let mut seen = line.count.load(Acquire);
        discard(sample)?;

        // Only a read that began after an interrupt may unmask it. Otherwise a line that is still held
        // would announce one sample twice.
        if seen != 0 {
            interrupt.unmask();
        }
        loop {
            if self.lend(sample) && self.sample_in_interrupts(sample, line, seen)? {
                self.end_batch();
                continue;
            }

            let changed = || self.rate_changed();
            self.thread
                .sleep(None, || changed() || line.count.load(Relaxed) != seen);
            let (mut count, mut time) = line.latest();
            if self.thread.should_stop() || changed() {
                return Ok(());
            }
            self.sink.cpu.add_wake_up(now() - time);

            // More interrupts may come during the wait for the bus.
            let taken = sample.take(|| (count, time) = line.latest());
            let missed = count.wrapping_sub(seen).saturating_sub(1);
            let time = count_missed(self.queue, missed, taken, time);
            // After a bus error the line may still be held, so an error restarts this function.
            self.deliver(sample, taken, time)?;
            seen = count;
            self.end_batch();
            interrupt.unmask();
        }
    }

    /// Has the handler take samples for as long as it can, and sleeps meanwhile. Returns whether it
    /// has left the end of a batch to the thread. If not, it may have left an interrupt.
    fn sample_in_interrupts(
        &mut self,
        sample: &mut Sample<'_>,
        line: &DataReady,
        seen: u32,
    ) -> Result<bool> {
        let (source, changes, sink) = (self.source, self.changes, &mut self.sink);
        let (mut ended, mut count, mut result) = (now(), 0, Ok(()));
        let finished = AtomicFlag::new(false);
        let is_threads_turn = || finished.load(Relaxed) || line.count.load(Relaxed) != seen;
        let mut work = |()| {
            let raised = now();
            if is_threads_turn() || raised - ended < MIN_REST {
                return None;
            }
            let taken = sample.try_take()?;
            let time = count_missed(sink.queue, 0, taken, raised);
            result = sink.store(sample, taken, time);
            (ended, count) = (now(), count + 1);
            // The way into the handler has taken about as long.
            sink.cpu.add_interrupt(2 * (ended - raised));
            if result.is_err() || count == MAX_IN_A_ROW || !sink.try_end_batch(ended) {
                finished.store(true, Relaxed);
                line.sampler.wake_up();
            }
            Some(())
        };
        let done = || is_threads_turn() || source.changes() != changes;
        (line.work).lend(&mut work, || self.thread.sleep_until_asked(done));
        result.map(|()| finished.load(Relaxed))
    }

    pub(super) fn request_interrupt(&self) -> Result<Interrupt<DataReady>> {
        let line = pin_init!(DataReady {
            work <- ScopedHandler::new(),
            count: Atomic::new(0),
            time: Atomic::new(0),
            sampler: self.thread.task(),
        });
        Interrupt::request(&self.source.protocol.chip.client, c"spi_proto", line)
    }
}

/// Leaves a gap for the `missed` interrupts before the one at `time`. Returns the sample's time.
#[inline]
fn count_missed(queue: &Queue, missed: u32, taken: Result<bool>, time: i64) -> i64 {
    if missed == 0 && taken == Ok(true) {
        // The chip has held its line, so no interrupt tells when it measured these values.
        queue.lose(1);
        return now();
    }
    queue.lose(missed.into());
    time
}

fn discard(sample: &mut Sample<'_>) -> Result {
    match sample.take(|| ()) {
        Ok(_) | Err(EBADMSG | EREMOTEIO) => Ok(()),
        Err(error) => Err(error),
    }
}
