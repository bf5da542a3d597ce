// SPDX-License-Identifier: GPL-2.0

//! The ticks of a steady rate, and leaving them to the timer's interrupt.

use super::{
    alarm::Alarm,
    now,
    queue::Queue,
    schedule::Schedule,
    sink::Sink,
    Sampler, //
};
use crate::spi::protocol::sample::Sample;
use kernel::{
    prelude::*,
    time::NSEC_PER_MSEC, //
};

/// Samples due within this time share one wake-up of the program, which costs about as much as one.
pub(super) const BATCH_TIME: i64 = 10 * NSEC_PER_MSEC;

/// The time to the first tick, so that the call that starts the ticks does not make it late.
const FIRST_TICK_DELAY: i64 = NSEC_PER_MSEC;

/// If the interrupt gives up within this many ticks, the thread does the next batch by itself.
const FEW_TICKS: u32 = 8;

pub(super) struct Ticks<'a> {
    pub(super) alarm: Alarm<'a>,
    pub(super) schedule: Schedule,
    batch_end: i64,
    /// No tick before this time is left to the interrupt.
    lend_from: i64,
}

/// Gives a tick to the sample that has just been taken or played, and returns the time. The sample
/// may have waited for the bus, so its tick is chosen afterwards.
#[inline(always)]
pub(super) fn end_tick(queue: &Queue, schedule: &mut Schedule) -> i64 {
    let time = now();
    queue.lose(schedule.skip_missed(time));
    schedule.advance();
    time
}

impl<'a> Sampler<'a> {
    /// Goes on with the ticks from before a restart, or else starts them at `rate`.
    pub(super) fn ticks(&self, rate: u32) -> Result<Ticks<'a>> {
        let alarm = Alarm::new(self.thread)?;
        let new = || Schedule::new(now() + FIRST_TICK_DELAY, rate);
        let schedule = self.sink.schedule.unwrap_or_else(new);
        Ok(Ticks {
            alarm,
            schedule,
            batch_end: schedule.due() + BATCH_TIME,
            lend_from: 0,
        })
    }

    /// Ends the batch if the next tick is beyond it, or if it is to end `early`.
    #[inline]
    pub(super) fn end_batch_of(&mut self, ticks: &mut Ticks<'_>, early: bool) {
        if early || ticks.schedule.due() >= ticks.batch_end {
            self.end_batch();
            ticks.batch_end = ticks.schedule.due() + BATCH_TIME;
        }
    }

    /// Returns whether [`Self::tick_in_interrupts`] may be called now.
    #[inline]
    pub(super) fn lend_ticks(&self, ticks: &Ticks<'_>, sample: &Sample<'_>) -> bool {
        ticks.schedule.due() >= ticks.lend_from && self.lend(sample)
    }

    /// Has the timer's interrupt call `tick` for as long as it can, and sleeps meanwhile.
    ///
    /// `tick` does the tick that is due, advances the schedule, and returns the time. It returns
    /// `None`, or fails, to end this.
    pub(super) fn tick_in_interrupts(
        &mut self,
        ticks: &mut Ticks<'_>,
        mut tick: impl FnMut(&mut Sink<'_>, &mut Schedule) -> Result<Option<i64>> + Send,
    ) -> Result {
        let (source, changes, sink) = (self.source, self.changes, &mut self.sink);
        let (first, mut count, mut result) = (ticks.schedule.due(), 0_u32, Ok(()));
        let work = |due| {
            let done = tick(sink, &mut ticks.schedule).inspect_err(|&error| result = Err(error));
            let (time, next) = (done.ok()??, ticks.schedule.due());
            count = count.saturating_add(1);
            sink.cpu.add_interrupt(time - due);
            if next >= ticks.batch_end {
                sink.try_end_batch(time).then_some(())?;
                ticks.batch_end = next + BATCH_TIME;
            }
            // The CPU gets at least as long as it has just given. The thread can catch up instead.
            (next - time > time - due && !sink.is_full()).then_some(next)
        };
        (ticks.alarm).lend(first, work, || source.changes() != changes);

        if count < FEW_TICKS {
            ticks.lend_from = first + BATCH_TIME;
        }
        result
    }
}
