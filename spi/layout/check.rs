// SPDX-License-Identifier: GPL-2.0

//! What shows that a frame has arrived intact: a CRC or a sum at its end, or a parity bit.

use kernel::prelude::*;

use super::bits::{
    low_bits,
    Bits,
    ByteOrder,
    LITTLE_ENDIAN, //
};
use crate::properties::{
    property_names,
    Properties, //
};

property_names! {
    PROPERTIES:
    ALGORITHM = c"oxwire,algorithm",
    CHECK_BITS = c"oxwire,check-bits",
    POLYNOMIAL = c"oxwire,polynomial",
    INITIAL_VALUE = c"oxwire,initial-value",
    REFLECT_INPUT = c"oxwire,reflect-input",
    REFLECT_OUTPUT = c"oxwire,reflect-output",
    FINAL_XOR = c"oxwire,final-xor",
    PARITY_BIT = c"oxwire,parity-bit",
    FIRST_BYTE = c"oxwire,first-byte",
}

#[derive(Clone, Copy)]
enum Algorithm {
    Crc {
        polynomial: u32,
        reflect_input: bool,
        reflect_output: bool,
    },
    Sum,
    /// The lowest bit of the number of ones. The check value is at this offset.
    Parity(usize),
}

/// How a frame's check value follows from its other bits.
#[derive(Clone, Copy)]
pub(crate) struct Check {
    algorithm: Algorithm,
    /// In bits: 8, 16 or 32, or 1 for parity.
    width: usize,
    initial: u32,
    final_xor: u32,
    order: ByteOrder,
    /// The bytes before this one are not covered.
    first_byte: usize,
}

impl Check {
    /// The name of the node that describes a check.
    pub(crate) const NODE: &CStr = c"check";

    /// The most bytes that a check value takes.
    pub(crate) const MAX_SIZE: usize = size_of::<u32>();

    /// Reads the `check` child of `parent`, if there is one, for frames of at least `len` bytes.
    ///
    /// `room` tells how many bytes a check value of the given size may leave uncovered, or that
    /// the frame has no space for it.
    #[inline(never)]
    pub(crate) fn parse(
        parent: Properties<'_>,
        len: usize,
        room: impl FnOnce(usize) -> Option<usize>,
    ) -> Result<Option<Self>> {
        let Some(node) = parent.child(Self::NODE) else {
            return Ok(None);
        };
        node.note_unknown_properties(&[PROPERTIES, &[LITTLE_ENDIAN]]);
        node.note_unknown_children(&[]);
        let kind = node.required(ALGORITHM, |name| node.text(name))?;
        let (unused, is_parity): (&[&CStr], _) = match kind.to_bytes() {
            b"crc" => (&[PARITY_BIT], false),
            b"sum" => (
                &[PARITY_BIT, POLYNOMIAL, REFLECT_INPUT, REFLECT_OUTPUT],
                false,
            ),
            b"even-parity" | b"odd-parity" => (
                &[
                    CHECK_BITS,
                    POLYNOMIAL,
                    REFLECT_INPUT,
                    REFLECT_OUTPUT,
                    INITIAL_VALUE,
                    FINAL_XOR,
                    LITTLE_ENDIAN,
                ],
                true,
            ),
            _ => {
                let kinds = r#""crc", "sum", "even-parity" or "odd-parity""#;
                return Err(node.reject(ALGORITHM, fmt!("must be {kinds}")));
            }
        };
        if let Some(name) = unused.iter().find(|name| node.has(name)) {
            return Err(node.reject(name, fmt!("has no meaning for \"{kind}\"")));
        }

        let width = match is_parity {
            true => 1,
            false => node.required(CHECK_BITS, |name| node.one_of(name, &[8, 16, 32]))? as usize,
        };
        let room = room(width / 8)
            .ok_or_else(|| node.reject(CHECK_BITS, fmt!("leaves no data in the frame")))?;
        let first_byte = node.number(FIRST_BYTE, 0..=room as u32)?.unwrap_or(0);
        let max = low_bits(width);

        let algorithm = if is_parity {
            let covered = 8 * first_byte..=8 * len as u32 - 1;
            Algorithm::Parity(
                node.required(PARITY_BIT, |name| node.number(name, covered))? as usize,
            )
        } else if kind == c"crc" {
            Algorithm::Crc {
                polynomial: node.required(POLYNOMIAL, |name| node.number(name, 1..=max))?,
                reflect_input: node.flag(REFLECT_INPUT)?,
                reflect_output: node.flag(REFLECT_OUTPUT)?,
            }
        } else {
            Algorithm::Sum
        };
        let final_xor = node.number(FINAL_XOR, 0..=max)?;
        Ok(Some(Self {
            algorithm,
            width,
            initial: node.number(INITIAL_VALUE, 0..=max)?.unwrap_or(0),
            final_xor: final_xor.unwrap_or((kind == c"odd-parity").into()),
            order: ByteOrder::parse(node)?,
            first_byte: first_byte as usize,
        }))
    }

    /// Whether the check value is a parity bit within the first `len` bytes.
    pub(crate) fn lies_within(&self, len: usize) -> bool {
        matches!(self.algorithm, Algorithm::Parity(offset) if offset / 8 < len)
    }

    /// The bytes that the check value adds to a frame.
    pub(crate) fn size(&self) -> usize {
        self.width / 8
    }

    /// Fills in the check value of a frame to be sent.
    pub(crate) fn seal(&self, frame: &mut [u8]) {
        let (place, value) = self.expected(&[], frame);
        place.set(frame, value);
    }

    /// Verifies a frame that was `received` while `command` was sent.
    ///
    /// The chip computes its check over the command, and not over what it sent during the command.
    /// So `command` replaces the first bytes of `received`, except for parity.
    pub(crate) fn verify(&self, command: &[u8], received: &[u8]) -> Result {
        let (place, value) = self.expected(command, received);
        if place.get(received) != value {
            return Err(EBADMSG);
        }
        Ok(())
    }

    /// Where the check value lies, and the bits that belong there.
    fn expected(&self, command: &[u8], frame: &[u8]) -> (Bits, u32) {
        if let Algorithm::Parity(offset) = self.algorithm {
            let place = Bits { offset, width: 1 };
            let all = self.compute(frame.iter().skip(self.first_byte).copied());
            return (place, all ^ place.get(frame));
        }
        let end = frame.len().saturating_sub(self.size());
        let bytes = Iterator::chain(command.iter(), frame.iter().skip(command.len()));
        let value = self.compute(bytes.take(end).skip(self.first_byte).copied());
        let place = Bits {
            offset: 8 * end,
            width: self.width,
        };
        (place, self.order.arrange(value, self.size()))
    }

    fn compute(&self, bytes: impl Iterator<Item = u8>) -> u32 {
        let value = match self.algorithm {
            Algorithm::Parity(_) => bytes.fold(0, |all, byte| all ^ byte).count_ones(),
            Algorithm::Sum => bytes.fold(self.initial, |sum, byte| sum.wrapping_add(byte.into())),
            Algorithm::Crc {
                polynomial,
                reflect_input,
                reflect_output,
            } => {
                // With the remainder at the top of the word, one division serves every width.
                let unused = Bits::MAX_WIDTH - self.width;
                let remainder = bytes
                    .map(|b| if reflect_input { b.reverse_bits() } else { b })
                    .fold(self.initial << unused, |remainder, byte| {
                        divide(remainder, byte, polynomial << unused)
                    });
                if reflect_output {
                    remainder.reverse_bits()
                } else {
                    remainder >> unused
                }
            }
        };
        (value ^ self.final_xor) & low_bits(self.width)
    }
}

/// Eight steps of a polynomial division.
fn divide(remainder: u32, byte: u8, polynomial: u32) -> u32 {
    (0..u8::BITS).fold(remainder ^ u32::from_be_bytes([byte, 0, 0, 0]), |r, _| {
        (r << 1)
            ^ if r.leading_zeros() == 0 {
                polynomial
            } else {
                0
            }
    })
}

#[kunit_tests(spi_proto_check)]
mod tests {
    use super::*;

    const SUM: Check = Check {
        algorithm: Algorithm::Sum,
        width: 16,
        initial: 0,
        final_xor: 0,
        order: ByteOrder::Big,
        first_byte: 0,
    };

    fn crc(width: usize, polynomial: u32, initial: u32, reflect: bool, final_xor: u32) -> Check {
        Check {
            algorithm: Algorithm::Crc {
                polynomial,
                reflect_input: reflect,
                reflect_output: reflect,
            },
            width,
            initial,
            final_xor,
            ..SUM
        }
    }

    /// The value by which catalogues of CRCs identify each one.
    fn check_value(check: Check) -> u32 {
        check.compute(b"123456789".iter().copied())
    }

    #[test]
    fn crc_8() {
        assert_eq!(check_value(crc(8, 0x07, 0, false, 0)), 0xf4);
    }

    #[test]
    fn crc_8_maxim() {
        assert_eq!(check_value(crc(8, 0x31, 0, true, 0)), 0xa1);
    }

    #[test]
    fn crc_16_xmodem() {
        assert_eq!(check_value(crc(16, 0x1021, 0, false, 0)), 0x31c3);
    }

    #[test]
    fn crc_16_modbus() {
        assert_eq!(check_value(crc(16, 0x8005, 0xffff, true, 0)), 0x4b37);
    }

    /// Its initial value is not its own mirror image.
    #[test]
    fn crc_16_riello() {
        assert_eq!(check_value(crc(16, 0x1021, 0xb2aa, true, 0)), 0x63d0);
    }

    #[test]
    fn crc_32() {
        assert_eq!(check_value(crc(32, 0x04c11db7, !0, true, !0)), 0xcbf43926);
    }

    #[test]
    fn crc_32_mpeg_2() {
        assert_eq!(check_value(crc(32, 0x04c11db7, !0, false, 0)), 0x0376e6e7);
    }

    #[test]
    fn sums_wrap_at_their_width() {
        assert_eq!(check_value(SUM), 0x01dd);
        assert_eq!(check_value(Check { width: 8, ..SUM }), 0xdd);
    }

    #[test]
    fn every_flipped_bit_of_a_sealed_frame_is_noticed() {
        let modbus = Check {
            order: ByteOrder::Little,
            ..crc(16, 0x8005, 0xffff, true, 0)
        };
        let mut frame = *b"123456789..";
        modbus.seal(&mut frame);
        assert_eq!(frame, *b"123456789\x37\x4b");
        assert_eq!(modbus.verify(&[], &frame), Ok(()));
        for bit in 0..8 * frame.len() {
            let mut damaged = frame;
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(modbus.verify(&[], &damaged), Err(EBADMSG));
        }
    }

    #[test]
    fn parity_is_sealed_and_verified_wherever_its_bit_is() {
        for (offset, odd, sealed) in [
            (0, 0, [0xc0, 0x00]),
            (15, 0, [0x40, 0x01]),
            (0, 1, [0x40, 0x00]),
        ] {
            let parity = Check {
                algorithm: Algorithm::Parity(offset),
                width: 1,
                final_xor: odd,
                ..SUM
            };
            let mut frame = [0x40, 0x00];
            parity.seal(&mut frame);
            assert_eq!(frame, sealed);
            assert_eq!(parity.verify(&[0xff, 0xfe], &frame), Ok(()));
            frame[1] ^= 0x10;
            assert_eq!(parity.verify(&[], &frame), Err(EBADMSG));
        }
    }

    #[test]
    fn the_command_counts_as_sent_from_the_first_covered_byte() {
        let check = Check {
            first_byte: 1,
            ..SUM
        };
        assert_eq!(check.verify(&[1, 2], &[0xff, 0xff, 4, 0, 6]), Ok(()));
    }
}
