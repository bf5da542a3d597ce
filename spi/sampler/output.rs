// SPDX-License-Identifier: GPL-2.0

//! Playing samples at a steady rate.

use super::{
    now,
    ticks::end_tick,
    Sampler, //
};
use crate::spi::{
    layout::stream::MAX_VALUES,
    protocol::sample::Sample, //
};
use kernel::prelude::*;

impl Sampler<'_> {
    /// Plays one queued record at each tick, until the rate changes or the thread is stopped.
    ///
    /// No record is dropped. A tick between two records at which none was played counts as lost.
    #[inline(never)]
    pub(super) fn play(&mut self, sample: &mut Sample<'_>, rate: u32) -> Result {
        let mut values = [0; MAX_VALUES];
        if !self.wait_for_record(&mut values) {
            return Ok(());
        }
        let mut ticks = self.ticks(rate)?;
        loop {
            let (due, next) = (ticks.schedule.due(), ticks.schedule.next_due());
            let (is_early, mut has_more) = (now() < due, true);
            if is_early && self.lend_ticks(&ticks, sample) {
                self.tick_in_interrupts(&mut ticks, |sink, schedule| {
                    if sample.try_play(&values).transpose()?.is_none() {
                        return Ok(None);
                    }
                    let time = end_tick(sink.queue, schedule);
                    has_more = sink.queue.replace_played(&mut values);
                    Ok(has_more.then_some(time))
                })?;
            } else {
                if is_early {
                    if !ticks.alarm.sleep(due, Some(next), || self.rate_changed()) {
                        return Ok(());
                    }
                    self.sink.cpu.add_wake_up(now() - due);
                }
                match sample.play(&values) {
                    Err(EINTR) => return Ok(()),
                    result => result?,
                }
                end_tick(self.queue, &mut ticks.schedule);
                has_more = self.queue.replace_played(&mut values);
            }

            self.end_batch_of(&mut ticks, !has_more);
            if !has_more {
                if !self.wait_for_record(&mut values) {
                    return Ok(());
                }
                self.queue.lose(ticks.schedule.skip_past(now()));
            }
            if self.thread.should_stop() || self.rate_changed() {
                return Ok(());
            }
        }
    }

    /// Sleeps until a record is queued, and fetches it. Returns `false` if playing must end first.
    fn wait_for_record(&self, values: &mut [i64]) -> bool {
        self.queue.note_idle_player();
        self.thread
            .sleep(None, || self.rate_changed() || !self.queue.is_player_idle());
        !self.thread.should_stop() && !self.rate_changed() && self.queue.next_to_play(values)
    }
}
