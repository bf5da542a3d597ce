// SPDX-License-Identifier: GPL-2.0

//! What is done with a sample once it has been taken. Nothing here sleeps.

use super::{
    limits::CpuAccount,
    queue::Queue,
    reader::Reader,
    schedule::Schedule,
    watch::Watch, //
};
use crate::spi::protocol::sample::Sample;
use kernel::prelude::*;

/// The part of a sampler that its thread can lend to an interrupt.
pub(super) struct Sink<'a> {
    pub(super) queue: &'a Queue,
    pub(super) reader: &'a Reader,
    pub(super) cpu: CpuAccount,
    pub(super) watch: Watch<'a>,
    /// The ticks that have no sample yet and are not counted as lost, if the rate is known. They
    /// outlast a restart of the chip.
    pub(super) schedule: Option<Schedule>,
    /// The samples have had faults since this time, and how many of them a wrong check.
    pub(super) faults: Option<(i64, u32)>,
}

impl Sink<'_> {
    /// Queues the sample and returns `true`, unless it has a fault or the chip must be checked first.
    #[inline(always)]
    pub(super) fn try_store(
        &mut self,
        sample: &Sample<'_>,
        taken: Result<bool>,
        time: i64,
    ) -> bool {
        let can = taken.is_ok() && self.watch.trusts(sample, time) && self.faults.is_none();
        if can {
            self.store(sample, time);
        }
        can
    }

    #[inline(always)]
    pub(super) fn store(&self, sample: &Sample<'_>, time: i64) {
        self.queue.push(time, |words| {
            let mut words = words.iter_mut();
            sample.decode(|value| {
                if let Some(word) = words.next() {
                    *word = value.to_le_bytes();
                }
            });
        });
    }

    /// Counts the ticks up to `time` as lost.
    pub(super) fn lose_until(&mut self, time: i64) {
        if let Some(schedule) = &mut self.schedule {
            self.queue.lose(schedule.skip_past(time));
        }
    }

    /// Returns whether the thread must move the queued records to an IIO buffer now.
    #[inline]
    pub(super) fn is_full(&self) -> bool {
        matches!(self.reader, Reader::Buffer { watermark, .. } if !self.queue.has_room(*watermark))
    }

    /// Ends a batch in an interrupt. Returns `false` if the thread must: to fill an IIO buffer, whose
    /// consumers may sleep, or to rest.
    pub(super) fn try_end_batch(&mut self, now: i64) -> bool {
        let can = matches!(self.reader, Reader::Node) && self.cpu.is_within_limit(now);
        if can {
            self.queue.wake_program();
        }
        can
    }
}
