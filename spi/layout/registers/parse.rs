// SPDX-License-Identifier: GPL-2.0

//! Reads a `registers` node, and refuses one that contradicts itself.

use super::{
    frame::{
        CommandBytes,
        RegisterFrame,
        ValueFormat, //
    },
    memory::{
        self,
        ERASE_COMMAND, //
    },
    AccessCommand,
    BankRegister,
    RegisterMap, //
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
            Mask,
            LITTLE_ENDIAN, //
        },
        check::Check,
        expected::{
            ExpectedBits,
            EXPECT_BITS, //
        },
        parse_command_delay,
        COMMAND_DELAY, //
    }, //
};
use core::ops::Range;
use kernel::prelude::*;

property_names! {
    pub(super) PROPERTIES:
    REGISTER_COUNT = c"oxwire,register-count",
    FIRST_ADDRESS = c"oxwire,first-address",
    READ_COMMAND = c"oxwire,read-command",
    WRITE_COMMAND = c"oxwire,write-command",
    ADDRESS_FIELDS = c"oxwire,address-fields",
    BANK_REGISTER = c"oxwire,bank-register",
    AUTO_INCREMENT = c"oxwire,auto-increment",
    AUTO_INCREMENT_BIT = c"oxwire,auto-increment-bit",
    AUTO_INCREMENT_READS = c"oxwire,auto-increment-reads",
    AUTO_INCREMENT_WRITES = c"oxwire,auto-increment-writes",
    DUMMY_BITS = c"oxwire,dummy-bits",
    DATA_IN_NEXT_FRAME = c"oxwire,data-in-next-frame",
    VALUE_BITS = c"oxwire,value-bits",
    VALUE_MASK = c"oxwire,value-mask",
    READ_ONLY = c"oxwire,read-only",
    PRECIOUS = c"oxwire,precious",
}

/// Each property that means nothing without another.
const DEPENDENCIES: &[(&CStr, &CStr)] = &[
    (DUMMY_BITS, READ_COMMAND),
    (COMMAND_DELAY, READ_COMMAND),
    (EXPECT_BITS, READ_COMMAND),
    (PRECIOUS, READ_COMMAND),
    (READ_ONLY, WRITE_COMMAND),
    (BANK_REGISTER, WRITE_COMMAND),
];

const MAX_ADDRESS_FIELDS: usize = 4;
const MAX_RANGES: usize = 64;

#[inline(never)]
pub(crate) fn parse(node: Properties<'_>) -> Result<KBox<RegisterMap>> {
    let shared = [LITTLE_ENDIAN, COMMAND_DELAY, EXPECT_BITS];
    node.note_unknown_properties(&[PROPERTIES, memory::PROPERTIES, &shared]);
    node.note_unknown_children(&[Check::NODE]);
    for (name, other) in [DEPENDENCIES, memory::DEPENDENCIES].into_iter().flatten() {
        node.needs(name, other)?;
    }

    let read = command(node, READ_COMMAND)?;
    let write = command(node, WRITE_COMMAND)?;
    let mut space = CommandSpace::new(node, [read, write, command(node, ERASE_COMMAND)?])?;
    let address = address(&mut space)?;
    let increment_bit = node.cells(AUTO_INCREMENT_BIT)?;
    let increment_bit = increment_bit.map(|[bit]| space.take(AUTO_INCREMENT_BIT, bit, 1));
    let format = format(node)?;
    let width = address.iter().map(|part| part.width).sum();
    let bank = bank(node, width, format)?;
    let addresses = addresses(node, width, bank)?;

    let dummy_bits = node.number(DUMMY_BITS, 0..=RegisterFrame::MAX_DUMMY_BITS as u32)?;
    let dummy_bits = dummy_bits.unwrap_or(0) as usize;
    let data_in_next_frame = node.flag(DATA_IN_NEXT_FRAME)?;
    // The bytes before the values, in a frame that reads and in one that writes.
    let header = |command: Option<CommandBytes>, dummy_bits: usize| {
        let len = command?.bytes().len() * usize::from(!data_in_next_frame);
        Some(len + dummy_bits.div_ceil(8))
    };
    let headers = [header(read, dummy_bits), header(write, 0)];
    let shortest = headers.into_iter().flatten().min();
    let check = Check::parse(node, shortest.unwrap_or(0) + format.bytes, |_| shortest)?;
    if check.is_some() && dummy_bits % 8 != 0 {
        return Err(node.reject(DUMMY_BITS, fmt!("must be whole bytes with a check")));
    }

    let map = RegisterMap {
        read: direction(
            node,
            read,
            AUTO_INCREMENT_READS,
            &[DATA_IN_NEXT_FRAME, EXPECT_BITS],
        )?,
        write: direction(node, write, AUTO_INCREMENT_WRITES, &[DATA_IN_NEXT_FRAME])?,
        address,
        increment_bit: increment_bit.transpose()?,
        bank,
        dummy_bits,
        command_delay_us: parse_command_delay(node)?,
        data_in_next_frame,
        format,
        expected: ExpectedBits::parse(
            node,
            header(read, 0).unwrap_or(0)..headers[0].unwrap_or(0) + format.bytes,
        )?,
        read_only: ranges(node, READ_ONLY, &addresses)?,
        precious: ranges(node, PRECIOUS, &addresses)?,
        addresses,
        check,
        page_size: None,
        write_enable: None,
        status: None,
        erase: None,
        verify: false,
    };
    let mut map = KBox::new(map, GFP_KERNEL)?;
    memory::parse(node, &mut map)?;
    Ok(map)
}

pub(super) fn command(node: Properties<'_>, name: &CStr) -> Result<Option<CommandBytes>> {
    let bytes = node.bytes(name, CommandBytes::MAX_LEN)?;
    Ok(bytes.map(CommandBytes::new))
}

/// Checks that no two properties use the same bit of the commands that carry an address.
struct CommandSpace<'a> {
    node: Properties<'a>,
    /// The length of the shortest command.
    len: usize,
    /// The bits that are set in any command, or used by a property.
    taken: [u8; CommandBytes::MAX_LEN],
}

impl<'a> CommandSpace<'a> {
    fn new(node: Properties<'a>, commands: [Option<CommandBytes>; 3]) -> Result<Self> {
        if matches!(commands, [Some(read), Some(write), _] if read.bytes() == write.bytes()) {
            return Err(node.reject(WRITE_COMMAND, fmt!("is the same as {READ_COMMAND}")));
        }
        let commands = commands.iter().flatten().map(CommandBytes::bytes);
        let Some(len) = commands.clone().map(<[u8]>::len).min() else {
            return Err(node.reject(READ_COMMAND, fmt!("or {WRITE_COMMAND} is needed")));
        };
        let mut taken = [0; CommandBytes::MAX_LEN];
        for (index, byte) in commands.flat_map(|bytes| bytes.iter().enumerate()) {
            taken[index] |= byte;
        }
        Ok(Self { node, len, taken })
    }

    fn take(&mut self, name: &CStr, offset: u32, width: u32) -> Result<Bits> {
        let problem = match Bits::within(offset, width, self.len) {
            None => "is not 1 to 32 bits within the commands",
            Some(bits) if bits.get(&self.taken) != 0 => "overlaps other bits of the commands",
            Some(bits) => {
                bits.set(&mut self.taken, u32::MAX);
                return Ok(bits);
            }
        };
        Err(self.node.reject(name, fmt!("at bit {offset} {problem}")))
    }
}

fn address(space: &mut CommandSpace<'_>) -> Result<KVec<Bits>> {
    let node = space.node;
    let mut parts = KVec::new();
    for [offset, width] in node.required(ADDRESS_FIELDS, |n| node.rows(n, MAX_ADDRESS_FIELDS))? {
        parts.push(space.take(ADDRESS_FIELDS, offset, width)?, GFP_KERNEL)?;
    }
    if parts.iter().map(|part| part.width).sum::<usize>() > Bits::MAX_WIDTH {
        return Err(node.reject(ADDRESS_FIELDS, fmt!("has more than 32 bits")));
    }
    Ok(parts)
}

/// Reads whether `command` increments the address, which `flag` says of this command alone. The
/// `single` properties need a frame for each value.
fn direction(
    node: Properties<'_>,
    command: Option<CommandBytes>,
    flag: &CStr,
    single: &[&CStr],
) -> Result<Option<AccessCommand>> {
    let increments = node.flag(flag)? | node.flag(AUTO_INCREMENT)? | node.has(AUTO_INCREMENT_BIT);
    let ways = [AUTO_INCREMENT_BIT, AUTO_INCREMENT, flag];
    let mut given = Iterator::chain(ways.iter(), single).filter(|name| node.has(name));
    match (given.next(), given.next()) {
        (Some(name), Some(&other)) if increments => {
            Err(node.reject(name, fmt!("excludes {other}")))
        }
        _ => Ok(command.map(|command| AccessCommand {
            command,
            increments,
        })),
    }
}

fn format(node: Properties<'_>) -> Result<ValueFormat> {
    let bits = node.one_of(VALUE_BITS, &[8, 16, 24, 32])?.unwrap_or(8) as usize;
    let mask = node.number(VALUE_MASK, 1..=low_bits(bits))?;
    Ok(ValueFormat {
        bytes: bits / 8,
        order: ByteOrder::parse(node)?,
        mask: Mask::new(mask.unwrap_or(low_bits(bits)))
            .ok_or_else(|| node.reject(VALUE_MASK, fmt!("must be consecutive bits")))?,
    })
}

/// Reads the bank register of a chip whose commands have `width` bits of address.
fn bank(node: Properties<'_>, width: usize, format: ValueFormat) -> Result<Option<BankRegister>> {
    let Some([address, bits]) = node.cells(BANK_REGISTER)? else {
        return Ok(None);
    };
    match Mask::new(bits) {
        Some(mask) if address <= low_bits(width) && bits <= format.mask.max() => {
            Ok(Some(BankRegister { address, mask }))
        }
        _ => Err(node.reject(BANK_REGISTER, fmt!("is not consecutive bits of a register"))),
    }
}

/// Reads the range of addresses, in which no two may give the same command in the same bank.
fn addresses(node: Properties<'_>, width: usize, bank: Option<BankRegister>) -> Result<Range<u32>> {
    let width = width + bank.map_or(0, |bank| bank.mask.bits().count_ones() as usize);
    let reach = low_bits(width.min(Bits::MAX_WIDTH)).min(RegisterMap::MAX_COUNT - 1) + 1;
    let limit = bank.map_or(RegisterMap::MAX_COUNT, |_| reach);
    let first = node.number(FIRST_ADDRESS, 0..=limit - 1)?.unwrap_or(0);
    let counts = 1..=reach.min(limit - first);
    Ok(first..first + node.required(REGISTER_COUNT, |name| node.number(name, counts))?)
}

fn ranges(node: Properties<'_>, name: &CStr, addresses: &Range<u32>) -> Result<KVec<[u32; 2]>> {
    let ranges = node.rows(name, MAX_RANGES)?;
    let ranges = ranges.unwrap_or_default();
    for &[first, last] in &ranges {
        if first > last || first < addresses.start || last >= addresses.end {
            let why = "is not a range of the chip's addresses";
            return Err(node.reject(name, fmt!("{first:#x} to {last:#x} {why}")));
        }
    }
    Ok(ranges)
}
