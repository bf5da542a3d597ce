// SPDX-License-Identifier: GPL-2.0

//! The `fifo` node: a chip's own queue of samples.

use super::frame::SampleFrame;
use crate::{
    properties::{
        property_names,
        Properties, //
    },
    spi::layout::registers::RegisterMap, //
};
use kernel::prelude::*;

property_names! {
    PROPERTIES:
    DEPTH = c"oxwire,depth",
    LEVEL_PER_SAMPLE = c"oxwire,level-per-sample",
}

const MAX_DEPTH: u32 = 4096;

pub(crate) struct Fifo {
    /// Its one field is the level.
    pub(crate) frame: SampleFrame,
    /// How many samples it holds.
    pub(crate) depth: u32,
    level_per_sample: u32,
}

impl Fifo {
    pub(super) const NODE: &[u8] = b"fifo";

    pub(super) fn parse(node: Properties<'_>, registers: Option<&RegisterMap>) -> Result<Self> {
        let frame = SampleFrame::parse(node, PROPERTIES, registers)?;
        if frame.fields.len() != 1 {
            return Err(node.reject(c"field", fmt!("is needed once, for the level")));
        }
        Ok(Self {
            frame,
            depth: node.required(DEPTH, |name| node.number(name, 2..=MAX_DEPTH))?,
            level_per_sample: node.number(LEVEL_PER_SAMPLE, 1..=u32::MAX)?.unwrap_or(1),
        })
    }

    /// Returns how many whole samples there are at this `level`, or `None` if some may be missing.
    pub(crate) fn samples(&self, level: i64) -> Option<u32> {
        let count = u32::try_from(level).ok()? / self.level_per_sample;
        // Without an overrun bit, a full FIFO looks the same as one that has overflowed.
        let most = self.depth - u32::from(self.frame.overrun.is_none());
        (count <= most).then_some(count)
    }
}
