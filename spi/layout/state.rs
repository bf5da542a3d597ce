// SPDX-License-Identifier: GPL-2.0

//! What a chip's registers hold for as long as it is there, and has been neither reset nor changed.

use super::{
    registers::RegisterMap,
    steps::{
        Condition,
        RegisterBits,
        Step,
        Steps, //
    },
    stream::setting::Setting,
    Layout, //
};
use kernel::prelude::*;

/// Returns those checks of the layout's `probe` that depend on no other step.
pub(super) fn identity(layout: &Layout) -> Result<Steps> {
    let is_written = |bits: Condition| {
        let overlaps = |(address, mask)| address == bits.address && mask & bits.mask != 0;
        let writes = |step: &Step| step.changes().is_some_and(overlaps);
        let sets = |setting: &Setting| {
            (setting.register_bits(0)).any(|bits| overlaps((bits.address, bits.mask)))
        };
        layout.probe.list.iter().any(writes)
            || layout.stream.as_ref().is_some_and(|stream| {
                stream.start.list.iter().any(writes)
                    || stream.stop.list.iter().any(writes)
                    || stream.steps_of_samples().any(|step| writes(&step))
                    || stream.rate.iter().any(sets)
                    || stream.ranges.iter().any(sets)
            })
    };

    let (mut list, mut follows_command) = (KVec::new(), false);
    for &step in &layout.probe.list {
        let stands_alone = match step {
            Step::Expect(bits) => bits.mask != 0 && !is_written(bits),
            Step::Find(..) => true,
            // The answer may be to the frame before.
            Step::Send(frame) => !frame.expected().is_empty() && !follows_command,
            _ => false,
        };
        if stands_alone {
            list.push(step, GFP_KERNEL)?;
        }
        follows_command = matches!(step, Step::Send(frame) if frame.expected().is_empty());
    }
    let property = layout.probe.property;
    Ok(Steps { property, list })
}

/// Some bits that the `start` steps have written.
#[derive(Clone, Copy)]
pub(crate) struct Written {
    pub(crate) bits: Condition,
    /// They are a setting, or enable the chip. Other bits may be a command, which does not read back.
    pub(crate) must_stay: bool,
}

/// What the `start` steps leave in the registers, in the order of their addresses.
#[derive(Default)]
pub(crate) struct StartedState(pub(crate) KVec<Written>);

impl StartedState {
    /// Works that out for a start with these `settings`.
    pub(crate) fn of(
        layout: &Layout,
        settings: impl Iterator<Item = RegisterBits> + Clone,
    ) -> Result<Self> {
        let mut state = Self::default();
        let (Some(map), Some(stream)) = (&layout.registers, &layout.stream) else {
            return Ok(state);
        };
        for &step in &stream.start.list {
            match step {
                Step::Write { address, value } => {
                    let bits = Condition {
                        address,
                        mask: map.format.mask.max(),
                        value: Some(value),
                    };
                    state.write(bits, false)?;
                }
                Step::Update(bits) => state.write(bits.into(), false)?,
                Step::Settings => {
                    (settings.clone()).try_for_each(|b| state.write(b.into(), true))?
                }
                Step::Enable(bits) if !state.has_any(bits) => {
                    state.forget(bits.address, bits.value);
                    let any = Condition {
                        value: None,
                        ..bits.into()
                    };
                    state.write(any, true)?;
                }
                _ => {}
            }
        }
        for (address, mask) in stream.steps_of_samples().filter_map(Step::changes) {
            state.forget(address, mask);
        }
        super::sort_by(&mut state.0, |a, b| a.bits.address < b.bits.address);
        Ok(state)
    }

    /// Leaves out what the chip may change by itself, such as flags and counters that a step has cleared.
    pub(crate) fn without_volatile(mut self, map: &RegisterMap) -> Self {
        self.0.retain(|&mut Written { bits, must_stay }| {
            let covers = |&[first, last]: &[u32; 2]| (first..=last).contains(&bits.address);
            must_stay || bits.value != Some(0) && !map.precious.iter().any(covers)
        });
        self
    }

    /// Whether a bit of that mask is known to be set.
    fn has_any(&self, of: RegisterBits) -> bool {
        let mut known = self.0.iter().map(|written| written.bits);
        known.any(|bits| bits.address == of.address && bits.value.unwrap_or(0) & of.mask != 0)
    }

    fn write(&mut self, bits: Condition, must_stay: bool) -> Result {
        self.forget(bits.address, bits.mask);
        Ok(self.0.push(Written { bits, must_stay }, GFP_KERNEL)?)
    }

    fn forget(&mut self, address: u32, mask: u32) {
        self.0.retain(|Written { bits, .. }| {
            if bits.address != address || bits.mask & mask == 0 {
                return true;
            }
            bits.mask &= !mask;
            bits.value = bits.value.map(|value| value & !mask);
            bits.mask != 0 && bits.value.is_some()
        });
    }
}
