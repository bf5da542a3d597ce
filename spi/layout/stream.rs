// SPDX-License-Identifier: GPL-2.0

//! The `stream` node: what a sample is made of, and how to make the chip measure.

pub(crate) mod field;
pub(crate) mod fifo;
pub(crate) mod frame;
pub(crate) mod setting;
pub(crate) mod unit;

use self::{
    field::Field,
    fifo::Fifo,
    frame::SampleFrame,
    setting::Setting,
    unit::{
        Scale,
        Scaling,
        QUANTITY, //
    }, //
};
use super::{
    expected::EXPECT_BITS,
    registers::RegisterMap,
    steps::{
        Step,
        Steps,
        START,
        WAKE_UP, //
    }, //
};
use crate::properties::{
    property_names,
    Properties, //
};
use core::ops::Range;
use kernel::{
    prelude::*,
    str::CString,
    time::Delta, //
};

const REG: &CStr = c"reg";
pub(crate) const SAMPLE_RATE: &CStr = c"oxwire,sample-rate-hz";

property_names! {
    PROPERTIES:
    OUTPUT = c"oxwire,output",
    STOP = c"oxwire,stop",
    WAKE_UP_DELAY = c"oxwire,wake-up-delay-ms",
}

pub(crate) const MAX_VALUES: usize = 64;
pub(crate) const MAX_RANGES: usize = 4;
const MAX_WAKE_UP_DELAY_MS: u32 = 10_000;

pub(crate) struct StreamLayout {
    /// In the order that they are sent.
    pub(crate) frames: KVec<SampleFrame>,
    /// The fields are sent, not received.
    pub(crate) output: bool,
    /// It has a `settings` step.
    pub(crate) start: Steps,
    pub(crate) stop: Steps,
    /// How long the chip takes to settle, once a setting or an `enable` step has changed it.
    pub(crate) wake_up_delay: Delta,
    pub(crate) rate: Option<Setting>,
    /// In the order of their names.
    pub(crate) ranges: KVec<Setting>,
    pub(crate) fifo: Option<Fifo>,
}

impl StreamLayout {
    /// Reads the node's own properties, in a stack frame that ends before its children are read.
    #[inline(never)]
    fn without_children(
        node: Properties<'_>,
        registers: Option<&RegisterMap>,
    ) -> Result<KBox<Self>> {
        node.note_unknown_properties(&[PROPERTIES, &[SAMPLE_RATE, START, WAKE_UP]]);
        node.needs(WAKE_UP_DELAY, WAKE_UP)?;
        let delay_ms = node.number(WAKE_UP_DELAY, 1..=MAX_WAKE_UP_DELAY_MS)?;
        let layout = Self {
            frames: KVec::new(),
            output: node.flag(OUTPUT)?,
            start: Steps::parse_start(node, registers)?,
            stop: Steps::parse(node, STOP, registers)?,
            wake_up_delay: Delta::from_millis(delay_ms.unwrap_or(0).into()),
            rate: None,
            ranges: KVec::new(),
            fifo: None,
        };
        Ok(KBox::new(layout, GFP_KERNEL)?)
    }

    #[inline(never)]
    pub(super) fn parse(
        node: Properties<'_>,
        registers: Option<&RegisterMap>,
    ) -> Result<KBox<Self>> {
        let mut layout = Self::without_children(node, registers)?;
        // A child with `reg` is a frame, whatever its name.
        for child in node.children().filter(|child| child.has(REG)) {
            layout.add_frame(child, registers)?;
        }
        super::sort_by(&mut layout.frames, |a, b| a.place < b.place);
        for child in node.children().filter(|child| !child.has(REG)) {
            layout.add_other(child, registers)?;
        }
        super::sort_by(&mut layout.ranges, |a, b| a.name.cmp(&b.name).is_lt());

        if !(1..=MAX_VALUES).contains(&layout.fields().count()) {
            return Err(node.reject(c"field", fmt!("nodes must number from 1 to {MAX_VALUES}")));
        }
        let fields = layout.frames.iter_mut().flat_map(|frame| &mut frame.fields);
        for (index, field) in fields.enumerate().filter(|(_, f)| f.label.is_none()) {
            field.label = Some(CString::try_from_fmt(fmt!("value{index}"))?);
        }
        layout.check_quantities(node)?;
        Ok(layout)
    }

    #[inline(never)]
    fn check_quantities(&self, node: Properties<'_>) -> Result {
        for field in self.fields() {
            let Some(name) = field.unit.quantity else {
                continue;
            };
            if self
                .fields()
                .filter(|f| f.unit.quantity == Some(name))
                .count()
                > 1
            {
                return Err(node.reject(QUANTITY, fmt!("is the same in two fields")));
            }
            // Programs take `in_temp_scale` for that of each `temp` channel that has none.
            let lacks = |other: &Field| {
                self.scaling(field).is_some() && self.scaling(other).is_none()
                    || field.unit.offset.is_some() && other.unit.offset.is_none()
            };
            let mut of_kind = self.fields().filter(|other| other.unit.kind() == name.kind);
            if name.is_bare() && of_kind.any(lacks) {
                let why = "another field of its type lacks a scale or an offset that it has";
                return Err(node.reject(QUANTITY, fmt!("needs an index, since {why}")));
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn add_frame(&mut self, node: Properties<'_>, registers: Option<&RegisterMap>) -> Result {
        let frame = SampleFrame::parse(node, &[], registers)?;
        if self.frames.iter().any(|other| other.place == frame.place) {
            return Err(node.reject(REG, fmt!("is that of another frame")));
        }
        let inputs_only = [EXPECT_BITS, frame::NEVER_ZERO, frame::OVERRUN_BIT];
        if let Some(name) = inputs_only
            .iter()
            .find(|name| self.output && node.has(name))
        {
            return Err(node.reject(name, fmt!("excludes {OUTPUT}")));
        }
        Ok(self.frames.push(frame, GFP_KERNEL)?)
    }

    #[inline(never)]
    fn add_other(&mut self, node: Properties<'_>, registers: Option<&RegisterMap>) -> Result {
        let setting = || Setting::parse(node, &self.frames, registers);
        match node.name() {
            Fifo::NODE if self.fifo.is_none() && !self.output => {
                self.fifo = Some(Fifo::parse(node, registers)?);
            }
            Setting::RATE if self.rate.is_none() => self.rate = Some(setting()?),
            name if Setting::is_range(name) && self.ranges.len() < MAX_RANGES => {
                let range = setting()?;
                if self.ranges.iter().any(|other| *other.name == *range.name) {
                    return Err(node.reject(c"name", fmt!("is that of another range")));
                }
                self.ranges.push(range, GFP_KERNEL)?;
            }
            _ => {
                let others = "one rate, four ranges and, in an input, one fifo";
                return Err(node.reject(REG, fmt!("is missing: all but {others} are frames")));
            }
        }
        Ok(())
    }

    /// The bytes of all frames together.
    pub(crate) fn bytes(&self) -> usize {
        self.frames.iter().map(|frame| frame.len).sum()
    }

    /// The fields of every frame, in the order of a record's values.
    pub(crate) fn fields(&self) -> impl Iterator<Item = &Field> {
        self.frames.iter().flat_map(|frame| &frame.fields)
    }

    /// The steps around the frames.
    pub(crate) fn steps_of_samples(&self) -> impl Iterator<Item = Step> + '_ {
        let sequences = (self.frames.iter()).flat_map(|frame| [&frame.before, &frame.after]);
        sequences.flat_map(|steps| &steps.list).copied()
    }

    /// Returns the frame that has field number `index`, and the numbers of all its fields.
    pub(crate) fn frame_of(&self, index: usize) -> Option<(&SampleFrame, Range<usize>)> {
        let mut fields = 0..0;
        self.frames.iter().find_map(|frame| {
            fields = fields.end..fields.end + frame.fields.len();
            fields.contains(&index).then(|| (frame, fields.clone()))
        })
    }

    /// Returns what gives `field` its scale, if anything does.
    pub(crate) fn scaling(&self, field: &Field) -> Option<Scaling> {
        let kind = field.unit.quantity?.kind;
        let range_for = |kind| {
            let serves = |range: &Setting| !range.scales.is_empty() && range.kind() == kind;
            self.ranges.iter().position(serves)
        };
        let range = range_for(Some(kind)).or(range_for(None));
        (field.unit.scale.map(Scaling::Own)).or(range.map(Scaling::Range))
    }

    /// Whether any scale depends on the reference voltage.
    pub(crate) fn uses_reference(&self) -> bool {
        let of_fields = self.fields().filter_map(|field| field.unit.scale.as_ref());
        let of_ranges = self.ranges.iter().flat_map(|range| &range.scales);
        Iterator::chain(of_fields, of_ranges).any(Scale::uses_reference)
    }
}
