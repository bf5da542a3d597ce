// SPDX-License-Identifier: GPL-2.0

//! Time and bookkeeping, which every part of the board shares.

use control::Counters;

use crate::recorder::Recorder;

/// How finely a bus is followed in real time while no CPU looks at it. Finer costs host time.
const WAKE_QUANTUM_NS: u64 = 50_000;

#[derive(Default)]
pub(crate) struct Context {
    /// The time of the access or wake-up that is being served.
    pub(crate) now_ns: u64,
    /// Whether bytes take time on the wire.
    pub(crate) real_time: bool,
    pub(crate) counters: Counters,
    pub(crate) recorder: Recorder,
}

/// Holds a bus to its clock rate, in real time.
#[derive(Default)]
pub(crate) struct Pacer {
    /// When the byte that is on the wire will be through.
    due_ns: Option<u64>,
}

impl Pacer {
    /// Whether a byte that takes `cycles` at `hz` is through. If so, the next follows it at once.
    pub(crate) fn byte_done(&mut self, cycles: u32, hz: u32, cx: &Context) -> bool {
        if !cx.real_time {
            self.due_ns = None;
            return true;
        }
        let byte_ns = u64::from(cycles) * 1_000_000_000 / u64::from(hz);
        let due_ns = self.due_ns.get_or_insert(cx.now_ns + byte_ns);
        let done = *due_ns <= cx.now_ns;
        if done {
            *due_ns += byte_ns;
        }
        done
    }

    /// When to look at the bus again. If it is not `busy`, its next byte starts afresh.
    pub(crate) fn rest(&mut self, busy: bool, cx: &Context) -> Option<u64> {
        self.due_ns = self.due_ns.filter(|_| busy);
        self.due_ns
            .map(|due_ns| due_ns.max(cx.now_ns + WAKE_QUANTUM_NS))
    }
}

/// How many more bytes may pass before a fault, if one is set.
#[derive(Clone, Copy, Default)]
pub(crate) struct Countdown(Option<u32>);

impl Countdown {
    pub(crate) fn after(bytes: u32) -> Self {
        Self(Some(bytes))
    }

    pub(crate) fn left(self) -> u32 {
        self.0.unwrap_or(u32::MAX)
    }

    pub(crate) fn pass(&mut self, bytes: u32) {
        self.0 = self.0.map(|left| left.saturating_sub(bytes));
    }

    /// Counts a byte, and tells whether it is the one that the fault strikes, once.
    pub(crate) fn strikes(&mut self) -> bool {
        let strikes = self.0 == Some(0);
        self.0 = self.0.and_then(|left| left.checked_sub(1));
        strikes
    }
}
