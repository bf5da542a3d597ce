// SPDX-License-Identifier: GPL-2.0

//! A `frame` node: one chip-select period of a sample.

use super::{
    field::Field,
    REG, //
};
use crate::{
    properties::{
        property_names,
        Properties, //
    },
    spi::layout::{
        bits::Bits,
        check::Check,
        expected::{
            ExpectedBits,
            EXPECT_BITS, //
        },
        parse_command_delay,
        registers::RegisterMap,
        steps::Steps,
        COMMAND_DELAY, //
    }, //
};
use kernel::prelude::*;

property_names! {
    pub(super) PROPERTIES:
    COMMAND = c"oxwire,command",
    LENGTH = c"oxwire,length",
    OVERRUN_BIT = c"oxwire,overrun-bit",
    NEVER_ZERO = c"oxwire,never-zero",
    BEFORE = c"oxwire,before",
    AFTER = c"oxwire,after",
}

const MAX_FRAMES: u32 = 32;

/// One chip-select period of a sample.
pub(crate) struct SampleFrame {
    pub(super) place: u32,
    /// The first bytes to send. Zeros follow.
    pub(crate) command: KVec<u8>,
    pub(crate) len: usize,
    /// In the order of their offsets.
    pub(crate) fields: KVec<Field>,
    pub(crate) command_delay_us: u16,
    pub(crate) before: Steps,
    pub(crate) after: Steps,
    pub(crate) overrun: Option<Bits>,
    pub(crate) expected: ExpectedBits,
    /// A reply of only zeros is a fault.
    pub(crate) never_zero: bool,
    pub(crate) check: Option<Check>,
}

impl SampleFrame {
    pub(crate) const MAX_LEN: usize = 256;

    /// Reads a frame, whose node may have the `other` properties too.
    pub(super) fn parse(
        node: Properties<'_>,
        other: &[&CStr],
        registers: Option<&RegisterMap>,
    ) -> Result<Self> {
        node.note_unknown_properties(&[PROPERTIES, &[COMMAND_DELAY, EXPECT_BITS], other]);
        node.needs(COMMAND_DELAY, COMMAND)?;
        let place = node.number(REG, 0..=MAX_FRAMES - 1)?.unwrap_or(0);
        let len =
            node.required(LENGTH, |name| node.number(name, 1..=Self::MAX_LEN as u32))? as usize;
        let check = Check::parse(node, len, |size| len.checked_sub(size + 1))?;
        let data_len = len - check.map_or(0, |check| check.size());

        let overrun = node.number(OVERRUN_BIT, 0..=8 * data_len as u32 - 1)?;
        let mut fields = KVec::<Field>::new();
        let is_field = |child: &Properties<'_>| child.name() != Check::NODE.to_bytes();
        for child in node.children().filter(is_field) {
            let field = Field::parse(child, data_len)?;
            if fields.iter().any(|f| f.bits.offset == field.bits.offset) {
                return Err(child.reject(REG, fmt!("has the offset of another field")));
            }
            fields.push(field, GFP_KERNEL)?;
        }
        // Loaders of overlays differ in the order that they give to nodes.
        crate::spi::layout::sort_by(&mut fields, |a, b| a.bits.offset < b.bits.offset);

        let mut command = KVec::new();
        command.extend_from_slice(node.bytes(COMMAND, len)?.unwrap_or_default(), GFP_KERNEL)?;
        Ok(Self {
            place,
            command,
            len,
            fields,
            overrun: overrun.and_then(|offset| Bits::within(offset, 1, data_len)),
            command_delay_us: parse_command_delay(node)?,
            before: Steps::parse(node, BEFORE, registers)?,
            after: Steps::parse(node, AFTER, registers)?,
            expected: ExpectedBits::parse(node, 0..data_len)?,
            never_zero: node.flag(NEVER_ZERO)?,
            check,
        })
    }

    /// Whether the reply can show a fault of the chip.
    pub(crate) fn shows_faults(&self) -> bool {
        self.never_zero || !self.expected.is_empty()
    }
}
