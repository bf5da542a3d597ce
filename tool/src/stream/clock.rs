// SPDX-License-Identifier: GPL-2.0

//! The clock of a device's timestamps, which stops while the system sleeps. Times are in nanoseconds.

use rustix::time::{
    clock_gettime,
    ClockId, //
};

/// A time for which the system was suspended.
#[derive(Clone, Copy)]
pub struct Sleep {
    /// It was between these two timestamps.
    pub after: u64,
    pub before: u64,
    pub length: u64,
}

impl Sleep {
    /// This and a `later` one, as one.
    pub fn and(self, later: Self) -> Self {
        Self {
            after: self.after,
            before: later.before,
            length: self.length + later.length,
        }
    }
}

/// One reading of the clock.
pub struct Clock {
    pub timestamp: u64,
    /// The least and the most that the system may have slept since it started.
    slept: [u64; 2],
}

impl Clock {
    pub fn read() -> Self {
        let [start, since_boot, timestamp] =
            [ClockId::Monotonic, ClockId::Boottime, ClockId::Monotonic].map(|clock| {
                let time = clock_gettime(clock);
                time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
            });
        Self {
            timestamp,
            slept: [timestamp, start].map(|awake| since_boot.saturating_sub(awake)),
        }
    }

    pub fn sleep_since(&self, earlier: &Self) -> Option<Sleep> {
        let length = self.slept[0].saturating_sub(earlier.slept[1]);
        (length > 0).then_some(Sleep {
            after: earlier.timestamp,
            before: self.timestamp,
            length,
        })
    }
}
