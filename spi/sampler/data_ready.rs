// SPDX-License-Identifier: GPL-2.0

//! Sampling at each data-ready interrupt of the chip.

use super::{
    now,
    Sampler, //
};
use crate::{
    abstractions::spi::{
        Interrupt,
        InterruptHandler, //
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
            Relaxed,
            Release, //
        }, //
    },
    task::Task, //
};

/// Counts the interrupts, and wakes the sampler.
pub(super) struct DataReady {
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

        loop {
            interrupt.unmask();

            let changed = || self.rate_changed();
            self.thread
                .sleep(None, || changed() || line.count.load(Relaxed) != seen);
            let (mut count, mut time) = line.latest();
            if self.thread.should_stop() || changed() {
                return Ok(());
            }
            self.cpu.add_wake_up(now() - time);

            // More interrupts may come during the wait for the bus.
            let taken = sample.take(|| (count, time) = line.latest());
            let mut missed = count.wrapping_sub(seen).saturating_sub(1);
            if missed == 0 && taken == Ok(true) {
                // The chip has held its line, so no interrupt tells when it measured these values.
                (missed, time) = (1, now());
            }
            self.queue.lose(missed.into());
            // After a bus error the line may still be held, so an error restarts this function.
            self.deliver(sample, taken, time)?;
            seen = count;
            self.end_batch();
        }
    }

    pub(super) fn request_interrupt(&self) -> Result<Interrupt<DataReady>> {
        let line = DataReady {
            count: Atomic::new(0),
            time: Atomic::new(0),
            sampler: self.thread.task(),
        };
        Interrupt::request(&self.source.protocol.chip.client, c"spi_proto", line)
    }
}

fn discard(sample: &mut Sample<'_>) -> Result {
    match sample.take(|| ()) {
        Ok(_) | Err(EBADMSG | EREMOTEIO) => Ok(()),
        Err(error) => Err(error),
    }
}
