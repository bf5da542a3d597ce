// SPDX-License-Identifier: GPL-2.0

//! Registers of one byte behind a command byte, as most sensors have them. A [`Table`] describes
//! them, and a model adds what its chip does when they are read and written.

use super::{Slot, FLOATING};

/// The bit of a command that tells a read from a write.
const DIRECTION: u8 = 1 << 7;

/// A register's address, and the mask of a field in it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Bits(pub(super) usize, pub(super) u8);

impl Bits {
    /// The field's value in a byte of its register.
    fn within(self, byte: u8) -> usize {
        usize::from(byte & self.1) >> self.1.trailing_zeros()
    }

    pub(super) fn of(self, registers: &[u8]) -> usize {
        self.within(registers[self.0])
    }

    pub(super) fn any(self, registers: &[u8]) -> bool {
        self.of(registers) != 0
    }

    pub(super) fn set(self, registers: &mut [u8], on: bool) {
        registers[self.0] = registers[self.0] & !self.1 | if on { self.1 } else { 0 };
    }
}

/// When the address moves on after a byte.
pub(super) enum Step {
    Always,
    /// If the command has this bit.
    OnRequest(u8),
    While(Bits),
    /// After a read. A written byte is followed by another command.
    OnReads,
}

/// Writing `code` to `bits` restores the defaults, and silences the chip for `takes_ns`.
pub(super) struct Reset {
    pub(super) bits: Bits,
    pub(super) code: usize,
    pub(super) takes_ns: u64,
}

pub(super) struct Table {
    /// Whether a command's top bit is set to read, or to write.
    pub(super) set_to_read: bool,
    /// A command's low bits choose one of `count` registers, from the address `first`.
    pub(super) first: usize,
    pub(super) count: usize,
    /// What chooses among banks of `count` registers. Its own register is in all of them.
    pub(super) bank: Option<Bits>,
    pub(super) step: Step,
    /// The registers that do not start as 0, in runs from an address.
    pub(super) defaults: &'static [(usize, &'static [u8])],
    /// Whether an address can be written, given the registers.
    pub(super) writable: fn(usize, &[u8]) -> bool,
    pub(super) self_clearing: &'static [Bits],
    pub(super) reset: Option<Reset>,
    /// What moves the chip's answers from MISO to MOSI.
    pub(super) three_wire: Option<Bits>,
}

impl Table {
    /// What the others differ from.
    pub(super) const PLAIN: Self = Self {
        set_to_read: true,
        first: 0,
        count: 128,
        bank: None,
        step: Step::Always,
        defaults: &[],
        writable: |_, _| true,
        self_clearing: &[],
        reset: None,
        three_wire: None,
    };
}

/// What a byte did.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    None,
    Read(usize),
    Wrote(usize),
    Reset,
}

pub(super) struct RegisterFile {
    table: &'static Table,
    pub(super) registers: Vec<u8>,
    /// The command in force, and how often its address has moved on.
    command: Option<(u8, usize)>,
    silent_until_ns: u64,
}

impl RegisterFile {
    pub(super) fn new(table: &'static Table) -> Self {
        let banks = table.bank.map_or(1, |bank| bank.within(u8::MAX) + 1);
        let mut registers = vec![0; table.first + banks * table.count];
        for &(address, values) in table.defaults {
            registers[address..][..values.len()].copy_from_slice(values);
        }
        Self {
            table,
            registers,
            command: None,
            silent_until_ns: 0,
        }
    }

    /// Takes a byte, and gives the answer to it.
    pub(super) fn exchange(&mut self, slot: Slot) -> (u8, Access) {
        let table = self.table;
        if slot.now_ns < self.silent_until_ns {
            return (FLOATING, Access::None);
        }
        let Some((command, steps)) = self.command.filter(|_| slot.index > 0) else {
            self.command = Some((slot.mosi, 0));
            return (FLOATING, Access::None);
        };
        let reads = (command & DIRECTION != 0) == table.set_to_read;
        self.command = match table.step {
            Step::OnRequest(bit) if command & bit == 0 => self.command,
            Step::While(bits) if !bits.any(&self.registers) => self.command,
            Step::OnReads if !reads => None,
            _ => Some((command, steps + 1)),
        };

        let mut address = table.first + (usize::from(command) + steps) % table.count;
        if let Some(bank) = table.bank.filter(|bank| bank.0 != address) {
            address += bank.of(&self.registers) * table.count;
        }
        if !reads {
            return (FLOATING, self.write(address, slot));
        }
        let on_the_wire = |bits: Bits| bits.any(&self.registers) == slot.clock.three_wire_read;
        let miso = match table.three_wire.is_none_or(on_the_wire) {
            true => self.registers[address],
            false => FLOATING,
        };
        (miso, Access::Read(address))
    }

    fn write(&mut self, address: usize, Slot { mosi, now_ns, .. }: Slot) -> Access {
        let table = self.table;
        match &table.reset {
            Some(reset) if reset.bits.0 == address && reset.bits.within(mosi) == reset.code => {
                *self = Self::new(table);
                self.silent_until_ns = now_ns + reset.takes_ns;
                Access::Reset
            }
            _ if (table.writable)(address, &self.registers) => {
                self.registers[address] = mosi;
                for bits in table.self_clearing {
                    bits.set(&mut self.registers, false);
                }
                Access::Wrote(address)
            }
            _ => Access::None,
        }
    }
}
