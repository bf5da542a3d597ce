// SPDX-License-Identifier: GPL-2.0

//! Runs of bits within a frame.

use core::ops::Range;

use kernel::prelude::*;

use crate::properties::Properties;

pub(crate) const LITTLE_ENDIAN: &CStr = c"oxwire,little-endian";

/// Which end of a value is first on the wire.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ByteOrder {
    Big,
    Little,
}

impl ByteOrder {
    pub(crate) fn parse(node: Properties<'_>) -> Result<Self> {
        let little = node.flag(LITTLE_ENDIAN)?;
        Ok(if little { Self::Little } else { Self::Big })
    }

    /// Converts a value of `bytes` bytes, from 1 to 4, to or from its order on the wire.
    pub(crate) fn arrange(self, value: u32, bytes: usize) -> u32 {
        match self {
            Self::Big => value,
            Self::Little => value.swap_bytes() >> (8 * (size_of::<u32>() - bytes)),
        }
    }
}

/// The `width` lowest bits, for a width from 1 to 32.
pub(crate) fn low_bits(width: usize) -> u32 {
    u32::MAX >> (Bits::MAX_WIDTH - width)
}

/// The bits of a register that hold one number. They are consecutive, and there is at least one.
#[derive(Clone, Copy)]
pub(crate) struct Mask(u32);

impl Mask {
    pub(crate) const BYTE: Self = Self(0xff);

    pub(crate) fn new(bits: u32) -> Option<Self> {
        let low = bits.checked_shr(bits.trailing_zeros())?;
        (low & low.wrapping_add(1) == 0).then_some(Self(bits))
    }

    pub(crate) fn bits(self) -> u32 {
        self.0
    }

    /// The largest number that fits.
    pub(crate) fn max(self) -> u32 {
        self.get(u32::MAX)
    }

    pub(crate) fn get(self, register: u32) -> u32 {
        (register & self.0) >> self.0.trailing_zeros()
    }

    /// Moves `number` to its place in the register.
    pub(crate) fn place(self, number: u32) -> u32 {
        (number << self.0.trailing_zeros()) & self.0
    }
}

/// From 1 to 32 consecutive bits, which begin `offset` bits into a frame.
///
/// Layouts are checked when they are read, so the bits lie within the frames that they are used on.
#[derive(Clone, Copy)]
pub(crate) struct Bits {
    pub(crate) offset: usize,
    pub(crate) width: usize,
}

impl Bits {
    pub(crate) const MAX_WIDTH: usize = u32::BITS as usize;

    /// The run of that shape, if it is one and lies within a frame of `len` bytes.
    pub(crate) fn within(offset: u32, width: u32, len: usize) -> Option<Self> {
        let (offset, width) = (offset as usize, width as usize);
        let fits = offset.checked_add(width)?.div_ceil(8) <= len;
        (fits && (1..=Self::MAX_WIDTH).contains(&width)).then_some(Self { offset, width })
    }

    fn end(self) -> usize {
        self.offset + self.width
    }

    /// The five bytes at most that hold the bits.
    fn bytes(self) -> Range<usize> {
        self.offset / 8..self.end().div_ceil(8)
    }

    /// How many bits of the last byte follow the run.
    fn trailing(self) -> usize {
        self.end().next_multiple_of(8) - self.end()
    }

    /// Reads the bits in their order on the wire, the most significant first.
    #[inline]
    pub(crate) fn get(self, frame: &[u8]) -> u32 {
        let window = join(frame.get(self.bytes()).unwrap_or_default().iter());
        (window >> self.trailing()) as u32 & low_bits(self.width)
    }

    /// Reads the bits as if the whole frame were one little-endian number.
    pub(crate) fn get_little_endian(self, frame: &[u8]) -> u32 {
        let window = join(frame.get(self.bytes()).unwrap_or_default().iter().rev());
        (window >> (self.offset % 8)) as u32 & low_bits(self.width)
    }

    /// Stores the low bits of `value` so that [`Bits::get`] finds them.
    pub(crate) fn set(self, frame: &mut [u8], value: u32) {
        let mask = u64::from(low_bits(self.width)) << self.trailing();
        let bytes = frame.get_mut(self.bytes()).unwrap_or_default();
        let window = (join(bytes.iter()) & !mask) | ((u64::from(value) << self.trailing()) & mask);
        for (byte, new) in bytes.iter_mut().rev().zip(window.to_le_bytes()) {
            *byte = new;
        }
    }

    /// Stores the low bits of `value` so that [`Bits::get_little_endian`] finds them.
    pub(crate) fn set_little_endian(self, frame: &mut [u8], value: u32) {
        let shift = self.offset % 8;
        let mask = u64::from(low_bits(self.width)) << shift;
        let bytes = frame.get_mut(self.bytes()).unwrap_or_default();
        let window = (join(bytes.iter().rev()) & !mask) | ((u64::from(value) << shift) & mask);
        for (byte, new) in bytes.iter_mut().zip(window.to_le_bytes()) {
            *byte = new;
        }
    }

    /// The meaning of `value`, read from these bits, in two's complement.
    pub(crate) fn signed(self, value: u32) -> i32 {
        let unused = Self::MAX_WIDTH - self.width;
        (value << unused) as i32 >> unused
    }
}

/// The number whose most significant byte comes first.
fn join<'a>(bytes: impl Iterator<Item = &'a u8>) -> u64 {
    bytes.fold(0, |window, &byte| (window << 8) | u64::from(byte))
}

#[kunit_tests(spi_proto_bits)]
mod tests {
    use super::*;

    const FRAME: [u8; 7] = [0xb5, 0x0e, 0xd3, 0x79, 0x8c, 0x61, 0xfa];

    fn every_run() -> impl Iterator<Item = Bits> {
        (0..56).flat_map(|at| (1..=32).filter_map(move |n| Bits::within(at, n, FRAME.len())))
    }

    fn wire_bit(frame: &[u8], index: usize) -> u32 {
        u32::from(frame[index / 8] >> (7 - index % 8)) & 1
    }

    #[test]
    fn reads_match_a_bit_by_bit_reference() {
        assert_eq!(every_run().count(), 25 * 32 + 31 * 32 / 2);
        for bits in every_run() {
            let (mut big, mut little) = (0, 0);
            for (place, index) in (bits.offset..bits.end()).enumerate() {
                big = (big << 1) | wire_bit(&FRAME, index);
                little |= (u32::from(FRAME[index / 8] >> (index % 8)) & 1) << place;
            }
            assert_eq!(bits.get(&FRAME), big);
            assert_eq!(bits.get_little_endian(&FRAME), little);

            let sign = i64::from(wire_bit(&FRAME, bits.offset)) << bits.width;
            assert_eq!(i64::from(bits.signed(big)), i64::from(big) - sign);
        }
    }

    #[test]
    fn writes_match_a_bit_by_bit_reference() {
        const VALUE: u32 = 0x9d2c_47e6;
        for bits in every_run() {
            let mut frame = FRAME;
            bits.set(&mut frame, VALUE);
            for index in 0..8 * FRAME.len() {
                let expected = if (bits.offset..bits.end()).contains(&index) {
                    (VALUE >> (bits.end() - 1 - index)) & 1
                } else {
                    wire_bit(&FRAME, index)
                };
                assert_eq!(wire_bit(&frame, index), expected);
            }
        }
    }

    #[test]
    fn little_endian_writes_change_only_their_bits() {
        const VALUE: u32 = 0x9d2c_47e6;
        for bits in every_run() {
            let mut frame = FRAME;
            bits.set_little_endian(&mut frame, VALUE);
            assert_eq!(bits.get_little_endian(&frame), VALUE & low_bits(bits.width));
            bits.set_little_endian(&mut frame, bits.get_little_endian(&FRAME));
            assert_eq!(frame, FRAME);
        }
    }

    #[test]
    fn a_mask_has_no_holes() {
        assert!(Mask::new(0).is_none() && Mask::new(0x50).is_none());
        assert_eq!(Mask::new(u32::MAX).map(Mask::max), Some(u32::MAX));
        let mask = Mask::new(0x38).map(|mask| (mask.max(), mask.place(5), mask.get(0xef)));
        assert_eq!(mask, Some((7, 0x28, 5)));
    }

    #[test]
    fn impossible_runs_are_refused() {
        for (offset, width) in [(0, 0), (0, 33), (57, 8), (64, 1), (u32::MAX, 8)] {
            assert!(Bits::within(offset, width, 8).is_none());
        }
    }

    #[test]
    fn byte_orders() {
        assert_eq!(ByteOrder::Big.arrange(0x010203, 3), 0x010203);
        assert_eq!(ByteOrder::Little.arrange(0x01, 1), 0x01);
        assert_eq!(ByteOrder::Little.arrange(0x010203, 3), 0x030201);
        assert_eq!(ByteOrder::Little.arrange(0x01020304, 4), 0x04030201);
    }
}
