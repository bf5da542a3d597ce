// SPDX-License-Identifier: GPL-2.0

//! The bytes of one chip-select period: a command, dummy bits, values and a check.

use crate::spi::layout::{
    bits::{
        Bits,
        ByteOrder,
        Mask, //
    },
    check::Check, //
};
use kernel::prelude::*;

/// The bytes that open a frame.
#[derive(Clone, Copy)]
pub(crate) struct CommandBytes {
    bytes: [u8; Self::MAX_LEN],
    len: usize,
}

impl CommandBytes {
    pub(crate) const MAX_LEN: usize = 8;

    pub(crate) fn new(source: &[u8]) -> Self {
        let len = source.len().min(Self::MAX_LEN);
        let mut bytes = [0; Self::MAX_LEN];
        bytes[..len].copy_from_slice(&source[..len]);
        Self { bytes, len }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    pub(crate) fn set(&mut self, bits: Bits, value: u32) {
        bits.set(&mut self.bytes, value);
    }
}

/// The form of one value on the wire. In the file it is little-endian.
#[derive(Clone, Copy)]
pub(crate) struct ValueFormat {
    /// From 1 to 4.
    pub(crate) bytes: usize,
    pub(crate) order: ByteOrder,
    /// The bits that hold the value. The others are sent as zeros.
    pub(crate) mask: Mask,
}

impl ValueFormat {
    pub(crate) const BYTE: Self = Self {
        bytes: 1,
        order: ByteOrder::Big,
        mask: Mask::BYTE,
    };

    /// The bytes that a value takes in the file. Three are padded to four, so that the block size
    /// of every tool is a whole number of values.
    pub(crate) fn stride(self) -> usize {
        self.bytes.next_power_of_two()
    }

    /// Whether every value in `data` fits in the mask.
    pub(crate) fn holds(self, data: &[u8]) -> bool {
        self.values(data).all(|value| value <= self.mask.max())
    }

    /// The values in `data`, which has the file's form.
    pub(crate) fn values(self, data: &[u8]) -> impl DoubleEndedIterator<Item = u32> + '_ {
        data.chunks(self.stride()).map(from_file)
    }
}

/// Reads one value in the file's form.
fn from_file(bytes: &[u8]) -> u32 {
    bytes
        .iter()
        .rfold(0, |value, &byte| value << 8 | u32::from(byte))
}

/// The shape of one frame.
#[derive(Clone, Copy)]
pub(crate) struct RegisterFrame {
    pub(crate) command: CommandBytes,
    pub(crate) dummy_bits: usize,
    pub(crate) format: ValueFormat,
    /// The number of values.
    pub(crate) count: usize,
    pub(crate) check: Option<Check>,
}

impl RegisterFrame {
    pub(crate) const MAX_DUMMY_BITS: usize = 256;

    /// The most bytes of the file that one frame carries: the largest page of common EEPROMs.
    /// Nothing interrupts a frame, so this also bounds how long others wait for the bus.
    pub(crate) const MAX_DATA: usize = 512;

    pub(crate) const MAX_LEN: usize =
        CommandBytes::MAX_LEN + Self::MAX_DUMMY_BITS / 8 + Self::MAX_DATA + Check::MAX_SIZE;

    /// Returns a frame of only the command, and one of only the values.
    pub(crate) fn split(self) -> (Self, Self) {
        let values = Self {
            command: CommandBytes::new(&[]),
            ..self
        };
        let command = Self {
            count: 0,
            dummy_bits: 0,
            ..self
        };
        (command, values)
    }

    /// The frame's bytes on the wire.
    pub(crate) fn len(&self) -> usize {
        self.value(self.count).offset.div_ceil(8) + self.check.map_or(0, |check| check.size())
    }

    /// The frame's bytes in the file.
    pub(crate) fn data_len(&self) -> usize {
        self.count * self.format.stride()
    }

    fn value(&self, index: usize) -> Bits {
        let width = 8 * self.format.bytes;
        Bits {
            offset: 8 * self.command.len + self.dummy_bits + index * width,
            width,
        }
    }

    /// Fills `wire`, of [`RegisterFrame::len`] bytes, with the command and the values in `data`.
    pub(crate) fn encode(&self, data: &[u8], wire: &mut [u8]) {
        wire.fill(0);
        wire[..self.command.len].copy_from_slice(self.command.bytes());
        for (index, bytes) in data.chunks(self.format.stride()).enumerate() {
            let value = self.arrange(self.format.mask.place(from_file(bytes)));
            self.value(index).set(wire, value);
        }
        if let Some(check) = &self.check {
            check.seal(wire);
        }
    }

    /// Fills `data` with the values in the received `wire`, unless their check fails.
    pub(crate) fn decode(&self, wire: &[u8], data: &mut [u8]) -> Result {
        // A parity bit in the command is for the chip to check.
        if let Some(check) = self
            .check
            .filter(|check| !check.lies_within(self.command.len))
        {
            check.verify(self.command.bytes(), wire)?;
        }
        for (index, bytes) in data.chunks_mut(self.format.stride()).enumerate() {
            let value = self
                .format
                .mask
                .get(self.arrange(self.value(index).get(wire)));
            bytes.copy_from_slice(&value.to_le_bytes()[..bytes.len()]);
        }
        Ok(())
    }

    fn arrange(&self, value: u32) -> u32 {
        self.format.order.arrange(value, self.format.bytes)
    }
}

#[kunit_tests(spi_proto_regs_frame)]
mod tests {
    use super::*;

    fn two_values(bytes: usize, order: ByteOrder, dummy_bits: usize) -> RegisterFrame {
        RegisterFrame {
            command: CommandBytes::new(&[0xc5]),
            dummy_bits,
            format: ValueFormat {
                bytes,
                order,
                mask: Mask::new(u32::MAX >> (32 - 8 * bytes)).unwrap_or(Mask::BYTE),
            },
            count: 2,
            check: None,
        }
    }

    #[test]
    fn values_go_out_in_the_chips_order() {
        for (order, expected) in [
            (ByteOrder::Big, [0xc5, 3, 2, 1, 6, 5, 4]),
            (ByteOrder::Little, [0xc5, 1, 2, 3, 4, 5, 6]),
        ] {
            let frame = two_values(3, order, 0);
            let mut wire = [0xff; 7];
            frame.encode(&[1, 2, 3, 0, 4, 5, 6, 0], &mut wire);
            assert_eq!((frame.len(), frame.data_len(), wire), (7, 8, expected));
        }
    }

    #[test]
    fn dummy_bits_shift_the_values_and_round_the_frame_up() {
        let frame = two_values(2, ByteOrder::Big, 4);
        let mut data = [0; 4];
        let result = frame.decode(&[0xff, 0xf1, 0x23, 0x45, 0x67, 0x8f], &mut data);
        assert_eq!(result, Ok(()));
        assert_eq!((frame.len(), data), (6, [0x34, 0x12, 0x78, 0x56]));
    }

    #[test]
    fn padding_must_be_zero() {
        let format = two_values(3, ByteOrder::Big, 0).format;
        assert!(format.holds(&[0xff, 0xff, 0xff, 0]));
        assert!(!format.holds(&[0, 0, 0, 0, 0, 0, 0, 1]));
        assert!(ValueFormat::BYTE.holds(&[0xff; 4]));
    }
}
