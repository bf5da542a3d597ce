// SPDX-License-Identifier: GPL-2.0

//! What the LIS2DE12 and the FXLS8471Q have in common: three axes that are sampled at a steady
//! rate, and a status register that tells which have not been read.

use super::pace::Pace;
use super::Input;

/// In the status, one bit for each axis and one for any; then the same again for overruns.
const EACH_READY: u8 = 0x07;
const ANY_READY: u8 = 0x08;
const OVERRUN_SHIFT: u32 = 4;

pub(super) struct Axes {
    pub(super) inputs: [Input; 3],
    bits: u32,
    pub(super) pace: Pace,
    status: u8,
}

impl Axes {
    pub(super) fn new(bits: u32, values: [i32; 3]) -> Self {
        Self {
            inputs: values.map(Input::constant),
            bits,
            pace: Pace::default(),
            status: 0,
        }
    }

    pub(super) fn status(&self) -> u8 {
        self.status
    }

    pub(super) fn is_ready(&self) -> bool {
        self.status & ANY_READY != 0
    }

    /// When [`is_ready`](Self::is_ready) will turn true.
    pub(super) fn ready_at_ns(&self) -> Option<u64> {
        self.pace.next_ns.filter(|_| !self.is_ready())
    }

    /// Takes the samples that are due, and gives the last of them.
    pub(super) fn advance(&mut self, now_ns: u64) -> Option<[u32; 3]> {
        let due = self.pace.due(now_ns)?;
        let all = EACH_READY | ANY_READY;
        let overrun = if due.skipped > 0 {
            all
        } else {
            self.status & all
        };
        self.status |= (overrun << OVERRUN_SHIFT) | all;
        Some(
            self.inputs
                .each_mut()
                .map(|input| input.sample(due, self.bits)),
        )
    }

    /// Notes that the high byte of `axis` has been read.
    pub(super) fn note_read(&mut self, axis: usize) {
        self.status &= !((1 << axis) | (1 << axis << OVERRUN_SHIFT));
        if self.status & EACH_READY == 0 {
            self.status = 0;
        }
    }
}
