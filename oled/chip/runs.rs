// SPDX-License-Identifier: GPL-2.0

//! The cheapest way to send the changed columns of one page.
//!
//! A run is a command write that sets the address, then data. Resending a few unchanged columns
//! is often cheaper than starting another run.

use super::panel::MAX_COLUMNS;
use crate::oled::bus::WriteCost;
use core::ops::Range;

/// The command bytes that set a run's column. The first run of a page needs one more, for the page.
const COLUMN_COMMANDS: usize = 2;

/// The most groups of adjacent changed columns that a page can have.
const MAX_RUNS: usize = MAX_COLUMNS.div_ceil(2);

/// Returns the cost of addressing and sending a run of `len` columns.
fn run_cost(writes: WriteCost, len: usize, first: bool) -> usize {
    let address = COLUMN_COMMANDS + usize::from(first);
    writes.of(address) + writes.of(len)
}

/// Ranges of columns, from left to right.
pub(crate) struct Runs {
    count: usize,
    starts: [u8; MAX_RUNS],
    ends: [u8; MAX_RUNS],
    cost: usize,
}

impl Runs {
    /// Covers the columns for which `changed` yields true at the least cost.
    pub(crate) fn cheapest(changed: impl Iterator<Item = bool>, writes: WriteCost) -> Self {
        let mut runs = Self::contiguous(changed);

        // A cheapest run starts and ends where a group of changed columns does. From right to left,
        // find the least cost of covering each group and all after it, and which group ends that
        // cover's first run.
        let mut cost_from = [0; MAX_RUNS + 1];
        let mut last_joined = [0; MAX_RUNS];
        for first in (0..runs.count).rev() {
            let choices = (first..runs.count).map(|last| {
                let len = usize::from(runs.ends[last] - runs.starts[first]);
                let rest = usize::from(cost_from[last + 1]);
                (
                    (run_cost(writes, len, first == 0) + rest) as u16,
                    last as u8,
                )
            });
            (cost_from[first], last_joined[first]) = choices.min().unwrap_or_default();
        }

        let count = core::mem::take(&mut runs.count);
        let mut first = 0;
        while first < count {
            let last = usize::from(last_joined[first]);
            runs.push(runs.starts[first], runs.ends[last]);
            first = last + 1;
        }
        runs.cost = cost_from[0].into();
        runs
    }

    /// Makes a run of each group of adjacent changed columns.
    fn contiguous(changed: impl Iterator<Item = bool>) -> Self {
        let mut runs = Self {
            count: 0,
            starts: [0; MAX_RUNS],
            ends: [0; MAX_RUNS],
            cost: 0,
        };
        for (column, changed) in (0..MAX_COLUMNS as u8).zip(changed) {
            match runs.ends[..runs.count].last_mut() {
                _ if !changed => {}
                Some(end) if *end == column => *end += 1,
                _ => runs.push(column, column + 1),
            }
        }
        runs
    }

    fn push(&mut self, start: u8, end: u8) {
        self.starts[self.count] = start;
        self.ends[self.count] = end;
        self.count += 1;
    }

    /// Returns what the runs cost on the bus.
    pub(crate) fn cost(&self) -> usize {
        self.cost
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        (0..self.count).map(|run| self.starts[run].into()..self.ends[run].into())
    }
}

#[kernel::macros::kunit_tests(oled_runs)]
mod tests {
    use super::*;

    /// Wide enough for a gap to be worth a second and a third run.
    const COLUMNS: usize = 16;

    /// Tries every way to cover `changed` from `column` on: any start, any end.
    fn exhaustive(changed: u32, column: usize, payload: usize) -> usize {
        if changed >> column == 0 {
            return 0;
        }
        let wire = |len: usize| len + 2 * len.div_ceil(payload);
        let address = wire(if column == 0 { 3 } else { 2 });
        let next = column + (changed >> column).trailing_zeros() as usize;
        let mut least = usize::MAX;
        for end in next + 1..=COLUMNS {
            let rest = exhaustive(changed, end, payload);
            for start in column..=next {
                least = least.min(address + wire(end - start) + rest);
            }
        }
        least
    }

    #[test]
    fn no_cover_is_cheaper() {
        // The search doubles with each changed column, so stop at four.
        for changed in (0..1_u32 << COLUMNS).filter(|bits| bits.count_ones() <= 4) {
            for payload in [1, 2, 3, 5, 128] {
                let writes = WriteCost {
                    overhead: 2,
                    payload,
                };
                let runs = Runs::cheapest((0..COLUMNS).map(|x| changed & (1 << x) != 0), writes);
                assert_eq!(runs.cost(), exhaustive(changed, 0, payload));

                let (mut covered, mut cost) = (0, 0);
                for run in runs.iter() {
                    cost += run_cost(writes, run.len(), covered == 0);
                    covered |= (1_u32 << run.end) - (1 << run.start);
                }
                assert_eq!(changed & !covered, 0);
                assert_eq!(cost, runs.cost());
            }
        }
    }

    #[test]
    fn the_most_stretches_fit() {
        let alternating = || (0..MAX_COLUMNS).map(|x| x % 2 == 0);
        let runs = Runs::cheapest(
            alternating(),
            WriteCost {
                overhead: 2,
                payload: 32,
            },
        );
        assert!(runs.iter().eq(core::iter::once(0..MAX_COLUMNS - 1)));
        assert_eq!(runs.cost(), 5 + 131 + 5 * 2);
    }
}
