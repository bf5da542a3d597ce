// SPDX-License-Identifier: GPL-2.0

//! A `field` node: one value within a frame.

use super::{
    unit::{
        self,
        Unit, //
    },
    REG, //
};
use crate::{
    properties::{
        property_names,
        Properties, //
    },
    spi::layout::{
        bits::{
            low_bits,
            Bits,
            ByteOrder,
            LITTLE_ENDIAN, //
        },
        parse_name, //
    }, //
};
use kernel::{
    prelude::*,
    str::CString, //
};

property_names! {
    PROPERTIES:
    LABEL = c"label",
    SIGNED = c"oxwire,signed",
}

/// One value of a sample.
pub(crate) struct Field {
    pub(crate) bits: Bits,
    order: ByteOrder,
    pub(crate) signed: bool,
    pub(crate) label: Option<CString>,
    pub(crate) unit: Unit,
}

impl Field {
    /// Reads a field that must lie within `len` bytes.
    pub(super) fn parse(node: Properties<'_>, len: usize) -> Result<Self> {
        node.note_unknown_properties(&[PROPERTIES, unit::PROPERTIES, &[LITTLE_ENDIAN]]);
        node.note_unknown_children(&[]);
        let [offset, width] = node.required(REG, |name| node.cells(name))?;
        let bits = Bits::within(offset, width, len)
            .ok_or_else(|| node.reject(REG, fmt!("is not 1 to 32 bits within the frame's data")))?;

        Ok(Self {
            bits,
            order: ByteOrder::parse(node)?,
            signed: node.flag(SIGNED)?,
            label: parse_name(node, LABEL)?,
            unit: Unit::parse(node)?,
        })
    }

    pub(crate) fn width(&self) -> usize {
        self.bits.width
    }

    #[inline(always)]
    pub(crate) fn value(&self, frame: &[u8]) -> i64 {
        let raw = match self.order {
            ByteOrder::Big => self.bits.get(frame),
            ByteOrder::Little => self.bits.get_little_endian(frame),
        };
        if self.signed {
            self.bits.signed(raw).into()
        } else {
            raw.into()
        }
    }

    /// Returns the level of the field's bits in `frame`, if they all have the same.
    #[inline]
    pub(crate) fn level(&self, frame: &[u8]) -> Option<bool> {
        let ones = low_bits(self.bits.width);
        match self.value(frame) as u32 & ones {
            0 => Some(false),
            bits => (bits == ones).then_some(true),
        }
    }

    /// Whether the field can have this value.
    pub(crate) fn holds(&self, value: i64) -> bool {
        let max = i64::from(low_bits(self.bits.width));
        let min = if self.signed { -(max >> 1) - 1 } else { 0 };
        (min..=min + max).contains(&value)
    }

    /// Puts a value that the field holds into a frame to be sent.
    pub(crate) fn set(&self, frame: &mut [u8], value: i64) {
        match self.order {
            ByteOrder::Big => self.bits.set(frame, value as u32),
            ByteOrder::Little => self.bits.set_little_endian(frame, value as u32),
        }
    }
}

#[kunit_tests(spi_proto_stream_layout)]
mod tests {
    use super::*;

    fn value(offset: usize, width: usize, order: ByteOrder, signed: bool, frame: &[u8]) -> i64 {
        let field = Field {
            bits: Bits { offset, width },
            order,
            signed,
            label: None,
            unit: Unit::default(),
        };
        field.value(frame)
    }

    #[test]
    fn dummy_and_spare_bits_are_cut_off() {
        let frame = [0b1111_1010, 0b1001_0111, 0b0000_1111];
        assert_eq!(value(6, 16, ByteOrder::Big, false, &frame), 0xa5c3);
    }

    #[test]
    fn a_left_justified_little_endian_value() {
        assert_eq!(value(4, 12, ByteOrder::Little, true, &[0xe7, 0xff]), -2);
    }

    #[test]
    fn all_32_bits_keep_their_sign() {
        assert_eq!(value(0, 32, ByteOrder::Big, true, &[0xff; 4]), -1);
        assert_eq!(value(0, 32, ByteOrder::Big, false, &[0xff; 4]), 0xffff_ffff);
    }
}
