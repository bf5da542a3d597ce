// SPDX-License-Identifier: GPL-2.0

//! Up to eight of Microchip's MCP23S17 port expanders on one chip select. The registers of their
//! interrupts and pull-ups only hold what is written.
//!
//! A frame is 0100, a hardware address and a bit that is 1 to read; a register's address; and data.

use super::register_file::Bits;
use super::{Chip, Input, Limits, Slot, FLOATING};

const CHIPS: usize = 8;
const OPCODE: u8 = 0x40;
const READ: u8 = 0x01;

/// Port A's registers with `BANK` clear. Port B's follow each.
const IODIR: usize = 0x00;
const IPOL: usize = 0x02;
const IOCON: usize = 0x0a;
const INTF: usize = 0x0e;
const INTCAP: usize = 0x10;
const GPIO: usize = 0x12;
const OLAT: usize = 0x14;
const REGISTERS: usize = 0x16;

const BANK: Bits = Bits(IOCON, 0x80);
const SEQOP: Bits = Bits(IOCON, 0x20);
const HAEN: Bits = Bits(IOCON, 0x08);

pub(super) struct Mcp23s17 {
    present: u8,
    registers: [[u8; 32]; CHIPS],
    inputs: [Input; CHIPS],
    reading: bool,
    /// For each chip that this frame is for, the address of its next byte.
    addresses: [Option<u8>; CHIPS],
}

/// Where the register at `address` is with `BANK` clear, and the address that follows.
fn locate(registers: &[u8], address: u8) -> (usize, u8) {
    let banked = BANK.any(registers);
    let next = match (banked, SEQOP.any(registers), address) {
        (false, true, _) => address ^ 1,
        (true, true, _) => address,
        (true, false, 0x0a) => 0x10,
        (false, false, 0x15) | (true, false, 0x1a) => 0,
        _ => address.wrapping_add(1),
    };
    match banked && address < 0x20 {
        true => (usize::from((address & 0x0f) * 2 + (address >> 4)), next),
        false => (address.into(), next),
    }
}

impl Mcp23s17 {
    pub(super) fn new(present: u8) -> Self {
        let mut registers = [0; 32];
        registers[IODIR..][..2].fill(0xff);
        Self {
            present,
            registers: [registers; CHIPS],
            inputs: std::array::from_fn(|chip| Input::constant(0xa050 + 0x0101 * chip as i32)),
            reading: false,
            addresses: [None; CHIPS],
        }
    }

    fn access(&mut self, chip: usize, at: usize, Slot { mosi, now_ns, .. }: Slot) -> u8 {
        let (registers, port) = (&mut self.registers[chip], at % 2);
        match (self.reading, at - port) {
            (true, GPIO) => {
                let pins = self.inputs[chip].convert(now_ns, 16).to_le_bytes()[port];
                let inputs = registers[IODIR + port];
                registers[at] =
                    (pins ^ registers[IPOL + port]) & inputs | registers[OLAT + port] & !inputs;
                return registers[at];
            }
            (true, ..REGISTERS) => return registers[at],
            (true, _) => return 0,
            (false, INTF | INTCAP | REGISTERS..) => {}
            (false, IOCON) => registers[IOCON..][..2].fill(mosi & !1),
            (false, GPIO) => registers[OLAT + port] = mosi,
            (false, _) => registers[at] = mosi,
        }
        FLOATING
    }
}

impl Chip for Mcp23s17 {
    fn limits(&self) -> Limits {
        Limits::rising_edge(10_000_000)
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        let (present, mut miso) = (self.present, FLOATING);
        for chip in (0..CHIPS).filter(|chip| (present >> chip) & 1 != 0) {
            match (slot.index, self.addresses[chip]) {
                (0, _) => {
                    let own = if HAEN.any(&self.registers[chip]) {
                        chip as u8
                    } else {
                        0
                    };
                    self.addresses[chip] = (slot.mosi & !READ == OPCODE | (own << 1)).then_some(0);
                    self.reading = slot.mosi & READ != 0;
                }
                (_, None) => {}
                (1, _) => self.addresses[chip] = Some(slot.mosi),
                (_, Some(address)) => {
                    let (at, next) = locate(&self.registers[chip], address);
                    self.addresses[chip] = Some(next);
                    miso &= self.access(chip, at, slot);
                }
            }
        }
        miso
    }

    /// Port A of the chip at address 0.
    fn outputs(&self) -> u32 {
        (self.registers[0][OLAT] & !self.registers[0][IODIR]).into()
    }

    fn memory(&mut self) -> &mut [u8] {
        self.registers.as_flattened_mut()
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.inputs
    }
}
