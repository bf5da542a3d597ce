// SPDX-License-Identifier: GPL-2.0

//! Bits that a sound reply always has: fault, validity and fixed bits.

use super::bits::{
    low_bits,
    Bits, //
};
use crate::properties::Properties;
use core::ops::Range;
use kernel::{
    fmt,
    prelude::*, //
};

pub(super) const EXPECT_BITS: &CStr = c"oxwire,expect-bits";

const MAX_GROUPS: usize = 8;

/// Runs of bits in a frame, and the value of each.
#[derive(Default)]
pub(crate) struct ExpectedBits(KVec<(Bits, u32)>);

/// A run of bits that did not have its value.
pub(crate) struct Mismatch {
    bits: Bits,
    expected: u32,
    found: u32,
}

impl ExpectedBits {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Reads the bits of a frame in which these `bytes` are received.
    #[inline(never)]
    pub(super) fn parse(node: Properties<'_>, bytes: Range<usize>) -> Result<Self> {
        let mut groups = KVec::new();
        for [offset, width, value] in node.rows(EXPECT_BITS, MAX_GROUPS)?.unwrap_or_default() {
            let bits = Bits::within(offset, width, bytes.end)
                .filter(|bits| bits.offset / 8 >= bytes.start)
                .filter(|bits| value <= low_bits(bits.width));
            let why = "is not 1 to 32 bits of what is received, and a value that fits them";
            let wrong = || node.reject(EXPECT_BITS, fmt!("at bit {offset} {why}"));
            groups.push((bits.ok_or_else(wrong)?, value), GFP_KERNEL)?;
        }
        Ok(Self(groups))
    }

    #[inline]
    pub(crate) fn check(&self, frame: &[u8]) -> Result<(), Mismatch> {
        for &(bits, expected) in &self.0 {
            let found = bits.get(frame);
            if found != expected {
                return Err(Mismatch {
                    bits,
                    expected,
                    found,
                });
            }
        }
        Ok(())
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Bits { offset, width }, expected, found) = (self.bits, self.expected, self.found);
        f.write_fmt(fmt!(
            "{EXPECT_BITS}: expected {expected:#x} in {width} bit(s) at offset {offset}, but got {found:#x}"
        ))
    }
}
