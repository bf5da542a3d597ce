// SPDX-License-Identifier: GPL-2.0

//! When a chip finishes its conversions.

/// No conversion, one, or one after another.
#[derive(Default)]
pub(super) struct Pace {
    /// When the next one ends.
    pub(super) next_ns: Option<u64>,
    /// The time from each to the next. With none, the next is the last.
    pub(super) period_ns: Option<u64>,
}

/// The last conversion that has ended.
#[derive(Clone, Copy, Default)]
pub(super) struct Due {
    pub(super) at_ns: u64,
    /// How many others have ended since the last look.
    pub(super) skipped: u64,
}

impl Pace {
    pub(super) fn new(first_ns: u64, period_ns: Option<u64>) -> Self {
        Self {
            next_ns: Some(first_ns),
            period_ns,
        }
    }

    /// A conversion after each period from now, or none.
    pub(super) fn every(period_ns: Option<u64>, now_ns: u64) -> Self {
        Self {
            next_ns: period_ns.map(|period_ns| now_ns + period_ns),
            period_ns,
        }
    }

    /// Starts afresh if the period is another than before.
    pub(super) fn set_period(&mut self, period_ns: Option<u64>, now_ns: u64) {
        if period_ns != self.period_ns {
            *self = Self::every(period_ns, now_ns);
        }
    }

    /// Moves on to `now_ns`.
    pub(super) fn due(&mut self, now_ns: u64) -> Option<Due> {
        let late_ns = now_ns.checked_sub(self.next_ns?)?;
        let period_ns = self.period_ns.unwrap_or(u64::MAX);
        let at_ns = now_ns - late_ns % period_ns;
        *self = Self::every(self.period_ns, at_ns);
        Some(Due {
            at_ns,
            skipped: late_ns / period_ns,
        })
    }
}
