// SPDX-License-Identifier: GPL-2.0

//! Playing samples at a steady rate.

use super::{
    alarm::Alarm,
    now,
    schedule::Schedule,
    Sampler,
    BATCH_TIME,
    FIRST_TICK_DELAY, //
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
    pub(super) fn play(&mut self, sample: &mut Sample<'_>, rate: u32) -> Result {
        let mut alarm = Alarm::new(self.thread)?;
        let mut values = [0; MAX_VALUES];
        if !self.wait_for_record(&mut values) {
            return Ok(());
        }
        let mut schedule = Schedule::new(now() + FIRST_TICK_DELAY, rate);
        let mut batch_end = schedule.due() + BATCH_TIME;
        loop {
            let (due, next) = (schedule.due(), schedule.next_due());
            if now() < due {
                if !alarm.sleep(due, Some(next), || self.rate_changed()) {
                    return Ok(());
                }
                self.cpu.add_wake_up(now() - due);
            }
            match sample.play(&values) {
                Err(EINTR) => return Ok(()),
                result => result?,
            }
            self.queue.lose(schedule.skip_missed(now()));
            self.queue.remove_oldest();
            schedule.advance();

            let has_more = self.queue.next_to_play(&mut values);
            if !has_more || schedule.due() >= batch_end {
                self.end_batch();
                batch_end = schedule.due() + BATCH_TIME;
            }
            if !has_more {
                if !self.wait_for_record(&mut values) {
                    return Ok(());
                }
                self.queue.lose(schedule.skip_past(now()));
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
