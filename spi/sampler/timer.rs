// SPDX-License-Identifier: GPL-2.0

//! Sampling at a steady rate.

use super::{
    alarm::Alarm,
    now,
    schedule::Schedule,
    Sampler,
    BATCH_TIME,
    FIRST_TICK_DELAY, //
};
use crate::spi::protocol::sample::Sample;
use kernel::{
    prelude::*,
    time::Delta, //
};

impl Sampler<'_> {
    /// Samples at `rate`, after `delay`, until that changes or the thread is stopped.
    pub(super) fn follow_timer(
        &mut self,
        sample: &mut Sample<'_>,
        rate: u32,
        delay: Delta,
    ) -> Result {
        let mut alarm = Alarm::new(self.thread)?;
        let mut time = now();
        let mut schedule = Schedule::new(time + FIRST_TICK_DELAY.max(delay.as_nanos()), rate);
        let mut batch_end = schedule.due() + BATCH_TIME;
        // A moving average of what waking up costs.
        let mut usual_cost = 0;
        loop {
            let changed = || self.rate_changed();
            let due = schedule.due();
            if self.thread.should_stop() || changed() {
                return Ok(());
            }
            if time < due {
                let until = schedule.end_of_sleep(time, usual_cost);
                let next = (until == due).then(|| schedule.next_due());
                if !alarm.sleep(until, next, changed) {
                    return Ok(());
                }
                usual_cost += (self.cpu.add_wake_up(now() - until) - usual_cost) >> 4;
            }

            let taken = sample.take(|| ());
            // The sample may have waited for the bus, so its tick is chosen afterwards.
            time = now();
            self.queue.lose(schedule.skip_missed(time));
            if let Err(error) = self.deliver(sample, taken, time) {
                self.pause_after(error);
            }
            schedule.advance();

            if schedule.due() >= batch_end {
                self.end_batch();
                batch_end = schedule.due() + BATCH_TIME;
            }
        }
    }
}
