// SPDX-License-Identifier: GPL-2.0

//! A chip's registers: which accesses are allowed, and the frames that they become.

pub(crate) mod frame;
mod memory;
mod parse;

pub(super) use parse::parse;

use self::frame::{
    CommandBytes,
    RegisterFrame,
    ValueFormat, //
};
use super::{
    bits::{
        low_bits,
        Bits,
        Mask, //
    },
    check::Check,
    expected::ExpectedBits, //
};
use core::ops::Range;
use kernel::{
    prelude::*,
    time::Delta, //
};

/// The status register of a memory. A mask of 0 means that it has no such bit.
pub(crate) struct Status {
    pub(crate) command: CommandBytes,
    pub(crate) write_enabled: u8,
    pub(crate) busy: u8,
    pub(crate) timeout: Delta,
}

/// How to read registers, or how to write them.
#[derive(Clone, Copy)]
pub(crate) struct AccessCommand {
    command: CommandBytes,
    /// One frame may carry the values of consecutive addresses.
    increments: bool,
}

/// The register that selects a bank.
#[derive(Clone, Copy)]
pub(crate) struct BankRegister {
    pub(crate) address: u32,
    pub(crate) mask: Mask,
}

/// How a NOR flash erases a sector.
#[derive(Clone, Copy)]
pub(crate) struct Erase {
    command: CommandBytes,
    pub(crate) size: u32,
}

/// The contents of a `registers` node.
pub(crate) struct RegisterMap {
    addresses: Range<u32>,
    pub(super) read: Option<AccessCommand>,
    pub(super) write: Option<AccessCommand>,
    /// The parts of the address within a command, the most significant first.
    address: KVec<Bits>,
    /// The bit of a command that asks the chip to increment.
    increment_bit: Option<Bits>,
    pub(crate) bank: Option<BankRegister>,
    dummy_bits: usize,
    pub(crate) command_delay_us: u16,
    pub(crate) data_in_next_frame: bool,
    pub(crate) format: ValueFormat,
    pub(crate) expected: ExpectedBits,
    /// The first and the last address of each range.
    read_only: KVec<[u32; 2]>,
    /// Likewise, for registers whose reading has an effect.
    pub(crate) precious: KVec<[u32; 2]>,
    page_size: Option<u32>,
    pub(crate) write_enable: Option<CommandBytes>,
    pub(crate) status: Option<Status>,
    pub(crate) erase: Option<Erase>,
    /// What has been written is read back.
    pub(crate) verify: bool,
    check: Option<Check>,
}

impl RegisterMap {
    /// Keeps the size of the file within an `isize` on every architecture.
    pub(crate) const MAX_COUNT: u32 = 1 << 28;

    /// The size of the file.
    pub(crate) fn size(&self) -> usize {
        self.addresses.end as usize * self.format.stride()
    }

    /// Whether there is a register at `address`, and it has all of `bits`.
    pub(crate) fn has_bits(&self, address: u32, bits: u32) -> bool {
        self.addresses.contains(&address) && bits <= self.format.mask.max()
    }

    pub(crate) fn can_read(&self) -> bool {
        self.read.is_some()
    }

    /// Returns the status, and the command that undoes write-enable, if the layout shows both.
    /// Memories that have the usual command for the one have the usual command for the other.
    pub(crate) fn write_latch(&self) -> Option<(&Status, [CommandBytes; 2])> {
        const WRITE_ENABLE: [u8; 1] = [0x06];
        const WRITE_DISABLE: [u8; 1] = [0x04];
        let status = self.status.as_ref().filter(|s| s.write_enabled != 0)?;
        let enable = self.write_enable.filter(|c| c.bytes() == WRITE_ENABLE)?;
        Some((status, [enable, CommandBytes::new(&WRITE_DISABLE)]))
    }

    /// Whether a write may take time that no status bit shows.
    pub(crate) fn hides_write_time(&self) -> bool {
        (self.page_size.is_some() || self.may_be_flash())
            && self.status.as_ref().is_none_or(|status| status.busy == 0)
    }

    /// Returns the addresses that these `bytes` of a frame come from, if its `command` reads registers.
    pub(super) fn read_by(&self, command: &[u8], bytes: Range<usize>) -> Option<[u32; 2]> {
        let append =
            |address: u64, part: &Bits| address << part.width | u64::from(part.get(command));
        let start = u32::try_from(self.address.iter().fold(0, append)).ok()?;
        let header = self.read?.command.bytes().len() + self.dummy_bits.div_ceil(8);
        let at = |byte: usize| {
            let index = byte.checked_sub(header)? / self.format.bytes;
            start.checked_add(index as u32)
        };
        let is_read = |count| {
            let frame = self.read_frame(start, count);
            frame.is_ok_and(|frame| command.starts_with(frame.command.bytes()))
        };
        (is_read(1) || is_read(2)).then_some([at(bytes.start)?, at(bytes.end.checked_sub(1)?)?])
    }

    /// Whether this describes a large memory with no erase command. A large EEPROM and a NOR flash
    /// take the same commands, but only the first can set a bit without erasing.
    pub(crate) fn may_be_flash(&self) -> bool {
        const OPCODE_AND_24_BITS: usize = 4;
        let is_large = |write: AccessCommand| write.command.bytes().len() >= OPCODE_AND_24_BITS;
        self.erase.is_none()
            && self.format.bytes == 1
            && self.write_enable.is_some()
            && self.read.is_some()
            && self.write.is_some_and(is_large)
    }

    /// The bank that `address` is in.
    pub(crate) fn bank_of(&self, address: u32) -> u32 {
        let width: usize = self.address.iter().map(|part| part.width).sum();
        address.checked_shr(width as u32).unwrap_or(0)
    }

    /// The addresses that a read covers. It is cut short at the end of the file.
    pub(crate) fn readable(&self, offset: u64, len: usize) -> Result<Range<u32>> {
        self.addresses(offset, len, ENXIO)
    }

    /// The addresses that a write covers. It is cut short at the end of the file.
    pub(crate) fn writable(&self, offset: u64, len: usize) -> Result<Range<u32>> {
        let addresses = self.addresses(offset, len, ENOSPC)?;
        let protected =
            |&[first, last]: &[u32; 2]| first < addresses.end && addresses.start <= last;
        if len == 0 {
            Ok(addresses)
        } else if addresses.is_empty() {
            Err(ENOSPC)
        } else if self.write.is_none() || self.read_only.iter().any(protected) {
            Err(EROFS)
        } else {
            Ok(addresses)
        }
    }

    fn addresses(&self, offset: u64, len: usize, past_the_end: Error) -> Result<Range<u32>> {
        if offset > self.size() as u64 {
            return Err(past_the_end);
        }
        let (offset, stride) = (offset as usize, self.format.stride());
        if offset % stride != 0 || len % stride != 0 {
            return Err(EINVAL);
        }
        if offset / stride < self.addresses.start as usize {
            return Err(ENXIO);
        }
        let end = offset.saturating_add(len).min(self.size());
        Ok((offset / stride) as u32..(end / stride) as u32)
    }

    /// The frame that reads from `address` on, as many of `wanted` values as one frame may.
    pub(crate) fn read_frame(&self, address: u32, wanted: usize) -> Result<RegisterFrame> {
        Ok(RegisterFrame {
            dummy_bits: self.dummy_bits,
            ..self.data_frame(self.read.ok_or(EACCES)?, address, wanted)
        })
    }

    /// The frame that writes from `address` on, as many of `wanted` values as one frame may.
    pub(crate) fn write_frame(&self, address: u32, wanted: usize) -> Result<RegisterFrame> {
        let wanted = match self.page_size {
            Some(size) => wanted.min((size - address % size) as usize),
            None => wanted,
        };
        Ok(self.data_frame(self.write.ok_or(EROFS)?, address, wanted))
    }

    /// A frame of a fixed command and `count` single bytes.
    pub(crate) fn control_frame(&self, command: CommandBytes, count: usize) -> RegisterFrame {
        RegisterFrame {
            command,
            dummy_bits: 0,
            format: ValueFormat::BYTE,
            count,
            check: self.check,
        }
    }

    /// The frame that erases the sector at `address`.
    pub(crate) fn erase_frame(&self, erase: Erase, address: u32) -> RegisterFrame {
        self.control_frame(self.with_address(erase.command, address), 0)
    }

    fn data_frame(&self, direction: AccessCommand, address: u32, wanted: usize) -> RegisterFrame {
        // A chip steps only the last part of the address. The others may select another chip.
        let stepped = match self.address.last() {
            Some(part) if direction.increments => !address & low_bits(part.width),
            _ => 0,
        };
        let count = wanted
            .min((stepped as usize).saturating_add(1))
            .min(RegisterFrame::MAX_DATA / self.format.stride());

        let mut command = self.with_address(direction.command, address);
        if let Some(bit) = self.increment_bit {
            command.set(bit, (count > 1).into());
        }
        RegisterFrame {
            format: self.format,
            ..self.control_frame(command, count)
        }
    }

    fn with_address(&self, mut command: CommandBytes, address: u32) -> CommandBytes {
        let mut rest = u64::from(address);
        for &part in self.address.iter().rev() {
            command.set(part, rest as u32);
            rest >>= part.width;
        }
        command
    }
}

#[kunit_tests(spi_proto_regs_layout)]
mod tests {
    use super::*;

    /// 2,048 bytes behind a two-byte command, whose address is `parts`.
    fn layout(parts: &[(usize, usize)]) -> Result<RegisterMap> {
        let mut address = KVec::new();
        for &(offset, width) in parts {
            address.push(Bits { offset, width }, GFP_KERNEL)?;
        }
        let direction = |command| AccessCommand {
            command: CommandBytes::new(&[command, 0x00]),
            increments: true,
        };
        Ok(RegisterMap {
            addresses: 0..2048,
            read: Some(direction(0x00)),
            write: Some(direction(0x80)),
            address,
            increment_bit: None,
            bank: None,
            dummy_bits: 0,
            command_delay_us: 0,
            data_in_next_frame: false,
            format: ValueFormat::BYTE,
            expected: ExpectedBits::default(),
            read_only: KVec::new(),
            precious: KVec::new(),
            page_size: None,
            write_enable: None,
            status: None,
            erase: None,
            verify: false,
            check: None,
        })
    }

    #[test]
    fn writes_split_at_pages_and_nowhere_else() -> Result {
        let mut layout = layout(&[(5, 11)])?;
        for size in [1, 7, 16, 24] {
            layout.page_size = Some(size);
            for (start, end) in (0..50).flat_map(|start| (start..80).map(move |end| (start, end))) {
                let mut at = start;
                while at < end {
                    let count = layout.write_frame(at, (end - at) as usize)?.count as u32;
                    assert!(count > 0 && at / size == (at + count - 1) / size);
                    at += count;
                    assert!(at == end || (at < end && at % size == 0));
                }
            }
        }
        Ok(())
    }

    #[test]
    fn reads_ignore_pages_but_frames_are_bounded() -> Result {
        let mut layout = layout(&[(5, 11)])?;
        assert_eq!(layout.write_frame(3, 2000)?.count, RegisterFrame::MAX_DATA);
        layout.page_size = Some(16);
        assert_eq!(layout.read_frame(3, 2000)?.count, RegisterFrame::MAX_DATA);
        layout.read.as_mut().ok_or(EINVAL)?.increments = false;
        assert_eq!(layout.read_frame(3, 2000)?.count, 1);
        Ok(())
    }

    #[test]
    fn an_address_may_be_split_across_bytes() -> Result {
        let layout = layout(&[(8, 1), (1, 7)])?;
        assert_eq!(layout.read_frame(0xa5, 1)?.command.bytes(), [0x25, 0x80]);
        assert_eq!(layout.write_frame(0x25, 1)?.command.bytes(), [0xa5, 0x00]);
        Ok(())
    }

    #[test]
    fn only_bursts_ask_for_the_increment() -> Result {
        let mut layout = layout(&[(5, 11)])?;
        layout.increment_bit = Bits::within(1, 1, 2);
        assert_eq!(layout.read_frame(0x123, 1)?.command.bytes(), [0x01, 0x23]);
        assert_eq!(layout.read_frame(0x123, 2)?.command.bytes(), [0x41, 0x23]);
        Ok(())
    }

    #[test]
    fn bounds_and_alignment() -> Result {
        let mut layout = layout(&[(5, 11)])?;
        layout.format.bytes = 2;
        layout.read_only.push([10, 11], GFP_KERNEL)?;

        assert_eq!(layout.readable(4092, usize::MAX - 1), Ok(2046..2048));
        assert_eq!(layout.readable(4096, 2), Ok(2048..2048));
        assert_eq!(layout.readable(4098, 2), Err(ENXIO));
        assert_eq!(layout.readable(1 << 32, 2), Err(ENXIO));
        assert_eq!(layout.readable(1, 2), Err(EINVAL));
        assert_eq!(layout.readable(2, 3), Err(EINVAL));

        assert_eq!(layout.writable(4094, 4), Ok(2047..2048));
        assert_eq!(layout.writable(4096, 2), Err(ENOSPC));
        assert_eq!(layout.writable(u64::MAX, 2), Err(ENOSPC));
        assert_eq!(layout.writable(0, 20), Ok(0..10));
        assert_eq!(layout.writable(0, 22), Err(EROFS));
        assert_eq!(layout.writable(22, 2), Err(EROFS));
        assert_eq!(layout.writable(22, 0), Ok(11..11));
        assert_eq!(layout.writable(24, 2), Ok(12..13));
        Ok(())
    }
}
