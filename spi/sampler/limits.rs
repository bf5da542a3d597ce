// SPDX-License-Identifier: GPL-2.0

//! How much of the bus and of a CPU sampling may take.
//!
//! Samplers run at real-time priority, and users choose their rate. So a stream may take four
//! fifths of its bus, and all streams together four fifths of one CPU. The first is known
//! beforehand. The second depends on the machine, and is measured as they run.

use kernel::{
    prelude::*,
    sync::atomic::{
        Atomic,
        Relaxed, //
    },
    time::{
        Delta,
        NSEC_PER_MSEC,
        NSEC_PER_SEC,
        NSEC_PER_USEC, //
    },
};

/// No stream is faster, however short its sample.
const MAX_RATE: u32 = 200_000;

/// The longest delay of a wake-up that is charged to a sampler. Other work causes longer ones.
const MAX_WAKE_UP_COST: i64 = 100 * NSEC_PER_USEC;

/// The most that the way into an interrupt, or out of it, is taken to cost.
const MAX_DETOUR: i64 = 5 * NSEC_PER_USEC;

/// How much earlier idle time allows for a burst of work.
const BURST_TIME: i64 = 20 * NSEC_PER_MSEC;

/// The time of which `busy` is four fifths.
fn with_rest(busy: i64) -> i64 {
    busy + (busy >> 2)
}

/// The highest rate for samples of `bytes` bytes at `speed_hz`, with `pauses` in and between their frames.
pub(super) fn max_rate(bytes: usize, speed_hz: u32, pauses: Delta) -> u32 {
    // Division of `Delta`s is the kernel crate's way to divide 64-bit numbers on 32-bit machines.
    let divide = |a, b: i64| Delta::from_nanos(a) / Delta::from_nanos(b.max(1));
    let clocking = divide(8 * bytes as i64 * NSEC_PER_SEC, speed_hz.into());
    let rate = divide(NSEC_PER_SEC, with_rest(clocking + pauses.as_nanos()));
    rate.min(MAX_RATE.into()) as u32
}

/// The CPU time that one sampler has used.
#[derive(Default)]
pub(super) struct CpuAccount {
    /// The thread's CPU time when it was last charged.
    charged: u64,
    /// The cost of interrupts since then, which the scheduler counts for the interrupted task.
    wake_ups: i64,
}

impl CpuAccount {
    /// Notes that a wake-up took `delay`, and returns the part of that which is charged.
    #[inline]
    pub(super) fn add_wake_up(&mut self, delay: i64) -> i64 {
        let cost = delay.min(MAX_WAKE_UP_COST);
        self.wake_ups += cost;
        cost
    }

    /// Notes that a sample has ended `delay` after its interrupt was raised. Half as much is added
    /// for the way back, unless most of `delay` is the wire's.
    #[inline]
    pub(super) fn add_interrupt(&mut self, delay: i64) {
        self.add_wake_up(delay + (delay >> 1).min(MAX_DETOUR));
    }

    /// Notes that a handler has taken `time`. The way into it has taken about as long, likewise.
    #[inline]
    pub(super) fn add_handler(&mut self, time: i64) {
        self.add_interrupt(time + time.min(MAX_DETOUR));
    }

    /// Charges the time used while the thread has slept, and returns whether it may go on.
    pub(super) fn is_within_limit(&mut self, now: i64) -> bool {
        self.charge(self.charged, now).is_none()
    }

    /// Charges the time used since the last call. Returns until when the thread must sleep.
    pub(super) fn charge(&mut self, cpu_time: u64, now: i64) -> Option<i64> {
        static ALL_SAMPLERS: Budget = Budget::new();

        let used = cpu_time.saturating_sub(self.charged) as i64 + self.wake_ups;
        (self.charged, self.wake_ups) = (cpu_time, 0);
        Some(ALL_SAMPLERS.charge(now, used)).filter(|&until| until > now)
    }
}

/// Limits its users to four fifths of one CPU.
struct Budget {
    /// The moment at which the time used so far is four fifths of the time that has passed.
    balanced_at: Atomic<i64>,
}

impl Budget {
    const fn new() -> Self {
        Self {
            balanced_at: Atomic::new(0),
        }
    }

    /// Adds the time that was `used`, and returns until when its user must sleep.
    fn charge(&self, now: i64, used: i64) -> i64 {
        let mut old = self.balanced_at.load(Relaxed);
        loop {
            let new = old.max(now - BURST_TIME) + with_rest(used);
            match self.balanced_at.cmpxchg(old, new, Relaxed) {
                Ok(_) => return new,
                Err(current) => old = current,
            }
        }
    }
}

#[kunit_tests(spi_proto_stream_limits)]
mod tests {
    use super::*;

    #[test]
    fn rates_leave_a_fifth_of_the_bus() {
        assert_eq!(max_rate(3, 2_400_000, Delta::ZERO), 80_000);
        assert_eq!(max_rate(3, 2_400_000, Delta::from_micros(10)), 40_000);
        assert_eq!(max_rate(1, u32::MAX, Delta::ZERO), MAX_RATE);
        assert_eq!(max_rate(8192, 1, Delta::ZERO), 0);
        assert_eq!(max_rate(1, 0, Delta::ZERO), 0);
    }

    /// The milliseconds of rest in 1,000 rounds of 10 ms, each with `busy` of them used.
    fn rest(busy: i64) -> i64 {
        let budget = Budget::new();
        let (mut now, mut rest) = (NSEC_PER_SEC, 0);
        for _ in 0..1000 {
            now += 10 * NSEC_PER_MSEC;
            let pause = (budget.charge(now, busy * NSEC_PER_MSEC) - now).max(0);
            now += pause;
            rest += pause;
        }
        Delta::from_nanos(rest).as_millis()
    }

    #[test]
    fn the_wires_time_is_charged_once() {
        let (budget, mut account) = (Budget::new(), CpuAccount::default());
        account.add_handler(25 * NSEC_PER_USEC);
        // At 20 kHz that is half of a CPU.
        let mut times = (20_000..40_000).map(|tick| tick * 50 * NSEC_PER_USEC);
        assert!(times.all(|now| budget.charge(now, account.wake_ups) <= now));
    }

    #[test]
    fn only_greed_is_made_to_rest() {
        assert_eq!(rest(8), 0);
        assert!((2480..=2500).contains(&rest(10)));
    }
}
