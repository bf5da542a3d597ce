// SPDX-License-Identifier: GPL-2.0

//! The time for which a memory is busy after a write, which a test can make endless.

#[derive(Default)]
pub(super) struct WriteCycle {
    until_ns: u64,
    writes_until_stuck: Option<u32>,
    stuck: bool,
}

impl WriteCycle {
    pub(super) fn start(&mut self, until_ns: u64) {
        self.until_ns = until_ns;
        self.stuck = self.writes_until_stuck == Some(0);
        self.writes_until_stuck = self
            .writes_until_stuck
            .map(|writes| writes.saturating_sub(1));
    }

    pub(super) fn is_over(&self, now_ns: u64) -> bool {
        now_ns >= self.until_ns && !self.stuck
    }

    /// See [`Chip::stick_busy`](super::Chip::stick_busy).
    pub(super) fn stick(&mut self, writes: Option<u32>) {
        self.writes_until_stuck = writes;
        self.stuck = false;
    }
}
