// SPDX-License-Identifier: GPL-2.0

//! The `rate` and `range` nodes: what the user may choose, and how the chip is told.

use super::{
    frame::SampleFrame,
    unit::{
        self,
        Scale,
        SCALE, //
    }, //
};
use crate::{
    abstractions::iio::Kind,
    properties::{
        property_names,
        Properties, //
    },
    spi::layout::{
        bits::{
            low_bits,
            Bits,
            Mask, //
        },
        is_name,
        registers::RegisterMap,
        steps::RegisterBits, //
    }, //
};
use kernel::{
    prelude::*,
    str::{
        BStr,
        CString, //
    }, //
};

property_names! {
    PROPERTIES:
    REGISTER = c"oxwire,register",
    COMMAND_BITS = c"oxwire,command-bits",
    CHOICES = c"oxwire,choices",
    DEFAULT = c"oxwire,default",
}

const MAX_REGISTERS: usize = 4;
const MAX_CHOICES: usize = 32;

/// The number that the user gives, then a code for each place that the setting is in.
type Choice = [u32; 1 + MAX_REGISTERS];

/// Something that can be chosen. A choice is named by its index.
pub(crate) struct Setting {
    /// The name of its node, with `_` for `-`.
    pub(crate) name: CString,
    /// The address and the bits of each register that it is in.
    registers: KVec<(u32, Mask)>,
    command_bits: Option<Bits>,
    /// At least one, in rising order.
    choices: KVec<Choice>,
    pub(crate) default: usize,
    /// One for each choice, or none.
    pub(crate) scales: KVec<Scale>,
}

impl Setting {
    pub(super) const RATE: &[u8] = b"rate";

    /// Whether a node with this name is a range.
    pub(super) fn is_range(name: &[u8]) -> bool {
        let word = name.strip_suffix(b"-range").filter(|_| is_name(name));
        name == b"range" || word.is_some_and(|word| word.iter().all(u8::is_ascii_lowercase))
    }

    #[inline(never)]
    pub(super) fn parse(
        node: Properties<'_>,
        frames: &[SampleFrame],
        map: Option<&RegisterMap>,
    ) -> Result<Self> {
        let of_range: &[_] = if node.name() == Self::RATE {
            &[]
        } else {
            &[SCALE]
        };
        node.note_unknown_properties(&[PROPERTIES, of_range]);
        node.note_unknown_children(&[]);
        if node.has(REGISTER) == node.has(COMMAND_BITS) {
            return Err(node.reject(REGISTER, fmt!("or {COMMAND_BITS} is needed, but not both")));
        }
        let registers = registers(node, map)?;
        let command_bits = command_bits(node, frames)?;

        let places = registers.len().max(1);
        let choices: KVec<Choice> = node.required(CHOICES, |name| {
            node.short_rows(name, 1 + places, MAX_CHOICES)
        })?;
        let mut last = 0;
        for &[number, ref codes @ ..] in &choices {
            let in_registers = registers.iter().map(|(_, mask)| mask.max());
            let limits =
                Iterator::chain(in_registers, command_bits.map(|bits| low_bits(bits.width)));
            if number <= last || limits.zip(codes).any(|(max, &code)| code > max) {
                let why = "is 0, is out of order, or has a code that does not fit its bits";
                return Err(node.reject(CHOICES, fmt!("for {number} {why}")));
            }
            last = number;
        }

        let name = match node.name().strip_suffix(b"-range") {
            Some(word) => CString::try_from_fmt(fmt!("{}_range", BStr::from_bytes(word)))?,
            None => CString::try_from_fmt(fmt!("{}", BStr::from_bytes(node.name())))?,
        };
        let mut setting = Self {
            name,
            registers,
            command_bits,
            scales: unit::range_scales(node, choices.len())?,
            choices,
            default: 0,
        };
        if let Some([number]) = node.cells(DEFAULT)? {
            let choice = setting.find(number).filter(|_| node.name() != Self::RATE);
            setting.default =
                choice.ok_or_else(|| node.reject(DEFAULT, fmt!("must be a choice of a range")))?;
        }
        Ok(setting)
    }

    /// The type of channel that a range is named after, if there is one.
    pub(super) fn kind(&self) -> Option<Kind> {
        Kind::named(self.name.to_str().ok()?.strip_suffix("_range")?)
    }

    /// The numbers that the user may give.
    pub(crate) fn numbers(&self) -> impl Iterator<Item = u32> + '_ {
        self.choices.iter().map(|choice| choice[0])
    }

    pub(crate) fn number(&self, choice: usize) -> u32 {
        self.numbers().nth(choice).unwrap_or(0)
    }

    pub(crate) fn find(&self, number: u32) -> Option<usize> {
        self.numbers().position(|other| other == number)
    }

    /// The first choice that is at least `number`, or else the last.
    pub(crate) fn at_least(&self, number: u32) -> usize {
        let found = self.numbers().position(|other| other >= number);
        found.unwrap_or(self.choices.len() - 1)
    }

    fn codes(&self, choice: usize) -> &[u32] {
        self.choices.get(choice).map_or(&[], |choice| &choice[1..])
    }

    /// What `choice` puts into registers, in the order to write it.
    pub(crate) fn register_bits(
        &self,
        choice: usize,
    ) -> impl Iterator<Item = RegisterBits> + Clone + '_ {
        let places = self.registers.iter().zip(self.codes(choice));
        places.map(|(&(address, mask), &code)| RegisterBits {
            address,
            mask: mask.bits(),
            value: mask.place(code),
        })
    }

    /// What `choice` puts into the frames' commands.
    pub(crate) fn command_bits(&self, choice: usize) -> Option<(Bits, u32)> {
        self.command_bits.zip(self.codes(choice).first().copied())
    }
}

fn registers(node: Properties<'_>, map: Option<&RegisterMap>) -> Result<KVec<(u32, Mask)>> {
    let mut registers = KVec::new();
    for [address, bits] in node.rows(REGISTER, MAX_REGISTERS)?.unwrap_or_default() {
        let usable =
            |map: &RegisterMap| map.has_bits(address, bits) && map.read.and(map.write).is_some();
        let Some(mask) = Mask::new(bits).filter(|_| map.is_some_and(usable)) else {
            let why = "is not consecutive bits of a register that can be read and written";
            return Err(node.reject(REGISTER, fmt!("for {address:#x} {why}")));
        };
        registers.push((address, mask), GFP_KERNEL)?;
    }
    Ok(registers)
}

fn command_bits(node: Properties<'_>, frames: &[SampleFrame]) -> Result<Option<Bits>> {
    let Some([offset, width]) = node.cells(COMMAND_BITS)? else {
        return Ok(None);
    };
    let longest = frames.iter().map(|frame| frame.command.len()).max();
    match Bits::within(offset, width, longest.unwrap_or(0)) {
        None => Err(node.reject(COMMAND_BITS, fmt!("is not 1 to 32 bits within a command"))),
        bits => Ok(bits),
    }
}
