// SPDX-License-Identifier: GPL-2.0

//! Sampling at each data-ready interrupt of the chip.

use super::{
    faults::MAX_SILENCE,
    now,
    schedule::Schedule,
    sink::Sink,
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
    /// Samples at each interrupt, of which there are `rate` in a second if that is known, until a
    /// rate is set, the thread is stopped or the chip is lost.
    #[inline(never)]
    pub(super) fn follow_data_ready(
        &mut self,
        sample: &mut Sample<'_>,
        rate: Option<u32>,
    ) -> Result {
        let frames = &self.source.protocol.stream()?.frames;
        let pace = Pace {
            ticks: rate.map(|rate| Schedule::new(0, rate)),
            has_overrun_bit: frames.iter().any(|frame| frame.overrun.is_some()),
        };
        let period = pace.ticks.map_or(0, |ticks| ticks.period());

        // Many chips hold the line until they are read. A read before the request keeps an old
        // sample from being taken for new. A read after it makes sure that another edge can come.
        sample.discard()?;
        let interrupt = self.request_interrupt()?;
        let line = interrupt.handler();
        let mut seen = line.count.load(Acquire);
        sample.discard()?;
        self.sink.lose_until(now());

        // Only a read that began after an interrupt may unmask it. Otherwise a line that is still held
        // would announce one sample twice.
        if seen != 0 {
            interrupt.unmask();
        }
        loop {
            let deadline = self.sink.watch.deadline(period);
            if self.lend(sample)
                && self.sample_in_interrupts(sample, line, seen, &pace, deadline)?
            {
                self.end_batch();
                continue;
            }

            let changed = || self.rate_changed();
            if (self.thread).sleep(deadline, || changed() || line.count.load(Relaxed) != seen) {
                self.sink.watch.check()?;
                self.sink.watch.resume(sample)?;
                // The line's wire may have been loose at the edge that the chip now waits after.
                let is_overdue = |ticks: Schedule| now() - ticks.due() > MAX_SILENCE;
                if rate.is_some() && self.sink.schedule.is_none_or(is_overdue) {
                    return Ok(());
                }
                continue;
            }
            let (mut count, mut time) = line.latest();
            if self.thread.should_stop() || changed() {
                return Ok(());
            }
            self.sink.cpu.add_wake_up(now() - time);

            // More interrupts may come during the wait for the bus.
            let mut read = time;
            let taken = sample.take(|| ((count, time), read) = (line.latest(), now()));
            let missed = count.wrapping_sub(seen).saturating_sub(1);
            let time = pace.count_missed(&mut self.sink, missed, taken, time, read);
            // After a bus error the line may still be held, so an error restarts this function.
            self.deliver(sample, taken, time)?;
            seen = count;
            self.end_batch();
            interrupt.unmask();
        }
    }

    /// Has the handler take samples for as long as it can, and sleeps meanwhile, at most until
    /// `deadline`. Returns whether it has left the end of a batch to the thread. If not, it may have
    /// left an interrupt.
    fn sample_in_interrupts(
        &mut self,
        sample: &mut Sample<'_>,
        line: &DataReady,
        seen: u32,
        pace: &Pace,
        deadline: Option<i64>,
    ) -> Result<bool> {
        let (source, changes, sink) = (self.source, self.changes, &mut self.sink);
        let (mut ended, mut count, mut refused) = (now(), 0, None);
        let finished = AtomicFlag::new(false);
        let is_threads_turn = || finished.load(Relaxed) || line.count.load(Relaxed) != seen;
        let mut work = |()| {
            let raised = now();
            if is_threads_turn() || raised - ended < MIN_REST {
                return None;
            }
            let taken = sample.try_take()?;
            let time = pace.count_missed(sink, 0, taken, raised, raised);
            refused = (!sink.try_store(sample, taken, time)).then_some((taken, time));
            (ended, count) = (now(), count + 1);
            sink.cpu.add_handler(ended - raised);
            if refused.is_some() || count == MAX_IN_A_ROW || !sink.try_end_batch(ended) {
                finished.store(true, Relaxed);
                line.sampler.wake_up();
            }
            Some(())
        };
        let done = || is_threads_turn() || source.changes() != changes;
        (line.work).lend(&mut work, || self.thread.sleep_until_asked(deadline, done));
        if let Some((taken, time)) = refused {
            self.examine(sample, taken, time)?;
        }
        Ok(finished.load(Relaxed))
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

/// What tells how many samples a chip has made.
struct Pace {
    /// At the chip's rate, if that is known.
    ticks: Option<Schedule>,
    has_overrun_bit: bool,
}

impl Pace {
    /// Leaves a gap before a sample that was `announced` after `missed` other interrupts, and `read`
    /// then or later. Returns the sample's time.
    #[inline]
    fn count_missed(
        &self,
        sink: &mut Sink<'_>,
        missed: u32,
        taken: Result<bool>,
        announced: i64,
        read: i64,
    ) -> i64 {
        let is_late = self
            .ticks
            .is_some_and(|ticks| read - announced >= ticks.period());
        // The chip has held its line, so no interrupt tells when it measured these values.
        let is_overwritten = missed == 0 && (taken == Ok(true) || is_late && !self.has_overrun_bit);
        let time = if is_overwritten { read } else { announced };

        let mut lost = u64::from(missed).max(is_overwritten.into());
        if let Some(first) = self.ticks {
            let period = first.period();
            let ticks = sink.schedule.get_or_insert(first.starting_at(announced));
            if is_overwritten {
                lost = lost.max(ticks.skip_past(time - period));
            } else if !self.has_overrun_bit {
                // With a margin, since the chip's clock may be fast.
                lost = lost.max(ticks.skip_past(time - period + (period >> 3)));
            }
            ticks.follow(time);
        }
        sink.queue.lose(lost);
        time
    }
}
