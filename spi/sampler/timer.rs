// SPDX-License-Identifier: GPL-2.0

//! Sampling at a steady rate.

use super::{
    now,
    ticks::end_tick,
    Sampler, //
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
        let mut ticks = self.ticks(rate, delay)?;
        let mut time = now();
        // A moving average of what waking up costs.
        let mut usual_cost = 0;
        loop {
            let changed = || self.rate_changed();
            let due = ticks.schedule.due();
            if self.thread.should_stop() || changed() {
                return Ok(());
            }

            let result = if time < due && self.lend_ticks(&ticks, sample) {
                let result = self.tick_in_interrupts(&mut ticks, |sink, schedule| {
                    let Some(taken) = sample.try_take() else {
                        return Ok(None);
                    };
                    let time = end_tick(sink.queue, schedule);
                    sink.store(sample, taken, time).map(|()| Some(time))
                });
                time = now();
                result
            } else {
                if time < due {
                    let until = ticks.schedule.end_of_sleep(time, usual_cost);
                    let next = (until == due).then(|| ticks.schedule.next_due());
                    if !ticks.alarm.sleep(until, next, changed) {
                        return Ok(());
                    }
                    usual_cost += (self.sink.cpu.add_wake_up(now() - until) - usual_cost) >> 4;
                }
                let taken = sample.take(|| ());
                time = end_tick(self.queue, &mut ticks.schedule);
                self.deliver(sample, taken, time)
            };
            if let Err(error) = result {
                self.pause_after(error);
            }
            self.end_batch_of(&mut ticks, false);
        }
    }
}
