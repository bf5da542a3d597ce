// SPDX-License-Identifier: GPL-2.0

//! When samples are due. Times are nanoseconds of the monotonic clock.

use crate::abstractions::math::div_rem;
use core::num::NonZeroU64;
use kernel::{
    prelude::*,
    time::{
        NSEC_PER_SEC,
        NSEC_PER_USEC, //
    },
};

/// How late a sample may be taken, at rates whose period is shorter than this.
///
/// The kernel's own interrupts hold up any thread for tens of microseconds. A sample that is that
/// late, with a timestamp that says so, is of more use than a gap.
const MAX_LATENESS: i64 = 250 * NSEC_PER_USEC;

/// Tick number `n` is due at exactly `start + n * 1e9 / rate`, rounded down.
#[derive(Clone, Copy)]
pub(super) struct Schedule {
    rate: u32,
    /// The whole nanoseconds between ticks.
    period: u32,
    /// The rest of the period, in nanoseconds divided by `rate`.
    excess: u32,
    /// What rounding has cut from `due`, in the same unit.
    fraction: u32,
    due: i64,
}

impl Schedule {
    /// `rate` is not 0.
    pub(super) fn new(start: i64, rate: u32) -> Self {
        Self {
            rate,
            period: NSEC_PER_SEC as u32 / rate,
            excess: NSEC_PER_SEC as u32 % rate,
            fraction: 0,
            due: start,
        }
    }

    pub(super) fn starting_at(self, due: i64) -> Self {
        Self { due, ..self }
    }

    pub(super) fn due(&self) -> i64 {
        self.due
    }

    pub(super) fn rate(&self) -> u32 {
        self.rate
    }

    pub(super) fn period(&self) -> i64 {
        self.period.into()
    }

    /// Makes the next tick due a period after `time`, for a chip that has its own clock.
    #[inline]
    pub(super) fn follow(&mut self, time: i64) {
        self.due = time + self.period();
    }

    /// When the tick after this one is due.
    pub(super) fn next_due(mut self) -> i64 {
        self.advance();
        self.due
    }

    /// When to wake up for the tick that is not yet due `now`, if waking up takes `cost`.
    ///
    /// A whole tick costs about twice the wake-up. If the period is not much longer, waking for each
    /// tick would exceed the CPU limit and lose samples. The thread then sleeps for longer, and takes
    /// a few samples together.
    pub(super) fn end_of_sleep(&self, now: i64, cost: i64) -> i64 {
        if 2 * i64::from(self.period) >= 7 * cost {
            return self.due;
        }
        self.due.max(now + (4 * cost).min(MAX_LATENESS / 2))
    }

    pub(super) fn advance(&mut self) {
        self.due += i64::from(self.period);
        self.fraction += self.excess;
        if self.fraction >= self.rate {
            self.fraction -= self.rate;
            self.due += 1;
        }
    }

    /// Passes over the ticks for which it is too late `now`, and counts them.
    #[inline]
    pub(super) fn skip_missed(&mut self, now: i64) -> u64 {
        self.skip_past(now - MAX_LATENESS.max(self.period.into()))
    }

    /// Passes over the ticks that are due up to the time `too_old`, and counts them.
    #[inline]
    pub(super) fn skip_past(&mut self, too_old: i64) -> u64 {
        match too_old < self.due {
            true => 0,
            false => self.skip((too_old - self.due) as u64),
        }
    }

    /// Passes over the ticks that are due within `time` from the next. Interrupts call this, so its
    /// cost does not depend on their number.
    #[cold]
    fn skip(&mut self, time: u64) -> u64 {
        const SECOND: NonZeroU64 = NonZeroU64::new(NSEC_PER_SEC as u64).unwrap();
        let Some(rate) = NonZeroU64::new(self.rate.into()) else {
            return 0;
        };
        let (seconds, rest) = div_rem(time, SECOND);
        let fraction = u64::from(self.fraction);
        let ticks = div_rem((rest + 1) * rate.get() - fraction - 1, SECOND).0 + 1;
        let (nanoseconds, fraction) = div_rem(ticks * SECOND.get() + fraction, rate);
        self.due += (seconds * SECOND.get() + nanoseconds) as i64;
        self.fraction = fraction as u32;
        seconds * rate.get() + ticks
    }
}

#[kunit_tests(spi_proto_stream_schedule)]
mod tests {
    use super::*;

    #[test]
    fn no_rate_drifts() {
        for rate in [1, 3, 7, 1000, 44_100] {
            let mut schedule = Schedule::new(5, rate);
            for _ in 0..2 * rate {
                schedule.advance();
            }
            assert_eq!(schedule.due(), 5 + 2 * NSEC_PER_SEC);
        }
    }

    #[test]
    fn a_slow_tick_is_missed_once_the_next_is_due() {
        let mut schedule = Schedule::new(0, 1000);
        assert_eq!(schedule.skip_missed(999_999), 0);
        assert_eq!(schedule.skip_missed(1_000_000), 1);
        assert_eq!(schedule.due(), 1_000_000);
    }

    #[test]
    fn a_fast_tick_may_be_late() {
        let mut schedule = Schedule::new(0, 50_000);
        assert_eq!(schedule.skip_missed(MAX_LATENESS - 1), 0);
        assert_eq!(schedule.skip_missed(MAX_LATENESS + 20_000), 2);
    }

    #[test]
    fn only_close_ticks_share_a_wake_up() {
        assert_eq!(Schedule::new(100, 50_000).end_of_sleep(0, 5000), 100);
        assert_eq!(Schedule::new(100, 100_000).end_of_sleep(0, 5000), 20_000);
        assert!(Schedule::new(100, 100_000).end_of_sleep(0, MAX_LATENESS) < MAX_LATENESS);
    }

    #[test]
    fn skipping_is_the_same_as_advancing() {
        for rate in [1, 3, 7, 1000, 44_100] {
            let (mut skipped, mut time) = (Schedule::new(0, rate), 0);
            let mut advanced = skipped;
            for round in 0..200 {
                // To a tick, to just before one, and far on.
                time = [advanced.due(), advanced.next_due() - 1, time + 7_654_321][round % 3];
                let mut count = 0;
                while advanced.due() <= time {
                    advanced.advance();
                    count += 1;
                }
                assert_eq!(skipped.skip_past(time), count);
                assert!(skipped.due == advanced.due && skipped.fraction == advanced.fraction);
            }
        }
    }

    #[test]
    fn a_stall_of_a_century_takes_no_time_to_count() {
        const SECONDS: i64 = 100 * 365 * 86_400;
        let (mut schedule, start) = (Schedule::new(0, 200_000), super::super::now());
        let too_old = core::hint::black_box(SECONDS * NSEC_PER_SEC - 1);
        assert!(schedule.skip_past(too_old) == SECONDS as u64 * 200_000);
        assert!(super::super::now() - start < NSEC_PER_SEC >> 2);
    }

    #[test]
    fn a_long_stall_is_counted_exactly() {
        let mut schedule = Schedule::new(0, 300);
        assert_eq!(schedule.skip_missed(3600 * NSEC_PER_SEC + 1), 3600 * 300);
        assert_eq!(schedule.due(), 3600 * NSEC_PER_SEC);
    }
}
