// SPDX-License-Identifier: GPL-2.0

//! Sampling at a steady rate.

use super::{
    now,
    ticks::{
        end_tick,
        Ticks, //
    },
    Sampler, //
};
use crate::spi::protocol::sample::Sample;
use kernel::prelude::*;

impl Sampler<'_> {
    /// Samples at `rate`, until that changes, the thread is stopped or the chip is lost.
    #[inline(never)]
    pub(super) fn follow_timer(&mut self, sample: &mut Sample<'_>, rate: u32) -> Result {
        let mut ticks = self.ticks(rate)?;
        let result = self.follow_ticks(sample, &mut ticks);
        self.sink.schedule = Some(ticks.schedule);
        result
    }

    fn follow_ticks(&mut self, sample: &mut Sample<'_>, ticks: &mut Ticks<'_>) -> Result {
        let mut time = now();
        // A moving average of what waking up costs.
        let mut usual_cost = 0;
        loop {
            let changed = || self.rate_changed();
            let due = ticks.schedule.due();
            if self.thread.should_stop() || changed() {
                return Ok(());
            }

            if time < due && self.lend_ticks(ticks, sample) {
                let mut refused = None;
                self.tick_in_interrupts(ticks, |sink, schedule| {
                    let Some(taken) = sample.try_take() else {
                        return Ok(None);
                    };
                    let time = end_tick(sink.queue, schedule);
                    if sink.try_store(sample, taken, time) {
                        return Ok(Some(time));
                    }
                    refused = Some((taken, time));
                    Ok(None)
                })?;
                if let Some((taken, time)) = refused {
                    self.examine(sample, taken, time)?;
                }
                self.serve_reader(Ok(false));
                time = now();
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
                self.deliver(sample, taken, time)?;
            }
            self.end_batch_of(ticks, false);
        }
    }
}
