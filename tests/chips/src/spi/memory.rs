// SPDX-License-Identifier: GPL-2.0

//! Memories with the "25" command set and two address bytes: the M95128 and the FM25CL64B.
//!
//! The M95128-D's identification page and the write-protect pin are left out.

use super::write_cycle::WriteCycle;
use super::{Chip, Limits, Slot, FLOATING};

const WRITE_STATUS: u8 = 0x01;
const WRITE: u8 = 0x02;
const READ: u8 = 0x03;
const WRITE_DISABLE: u8 = 0x04;
const READ_STATUS: u8 = 0x05;
const WRITE_ENABLE: u8 = 0x06;

const BUSY: u8 = 1 << 0;
const WRITE_ENABLED: u8 = 1 << 1;
const BLOCK_PROTECT: u8 = 3 << 2;
const STATUS_PROTECT: u8 = 1 << 7;

/// The command byte and the address.
const HEADER_BYTES: usize = 3;

pub(super) struct Part {
    size: usize,
    /// Where a write rolls over.
    page: usize,
    write_ns: u64,
    blank: u8,
}

pub(super) const M95128: Part = Part {
    size: 16384,
    page: 64,
    write_ns: 5_000_000,
    blank: 0xff,
};
pub(super) const QUICK_M95128: Part = Part {
    write_ns: 500_000,
    ..M95128
};
pub(super) const FM25CL64B: Part = Part {
    size: 8192,
    page: 8192,
    write_ns: 0,
    blank: 0,
};

pub(super) struct Memory {
    part: &'static Part,
    cells: Vec<u8>,
    status: u8,
    cycle: WriteCycle,
    /// The command of this chip-select period, if the chip has accepted it.
    command: Option<u8>,
    address: usize,
    bytes: usize,
    /// What the command will store when the chip select ends.
    latched: Vec<(usize, u8)>,
}

impl Memory {
    pub(super) fn new(part: &'static Part) -> Self {
        Self {
            part,
            cells: vec![part.blank; part.size],
            status: 0,
            cycle: WriteCycle::default(),
            command: None,
            address: 0,
            bytes: 0,
            latched: Vec::new(),
        }
    }

    fn accepts(&self, command: u8) -> bool {
        match command {
            READ_STATUS => true,
            _ if self.status & BUSY != 0 => false,
            WRITE | WRITE_STATUS => self.status & WRITE_ENABLED != 0,
            _ => true,
        }
    }

    fn is_protected(&self, address: usize) -> bool {
        let open_quarters = [4, 3, 2, 0][usize::from(self.status & BLOCK_PROTECT) >> 2];
        address >= self.part.size / 4 * open_quarters
    }

    fn start_write_cycle(&mut self, now_ns: u64) {
        self.status |= BUSY;
        self.cycle.start(now_ns + self.part.write_ns);
    }
}

impl Chip for Memory {
    fn limits(&self) -> Limits {
        Limits::rising_edge(20_000_000)
    }

    fn exchange(
        &mut self,
        Slot {
            mosi,
            index,
            now_ns,
            ..
        }: Slot,
    ) -> u8 {
        // The status register can be read continuously.
        self.advance(now_ns);
        self.bytes = index + 1;
        let address = self.address;
        match self.command {
            _ if index == 0 => self.command = self.accepts(mosi).then_some(mosi),
            Some(READ_STATUS) => return self.status,
            Some(WRITE_STATUS) => self.latched.push((0, mosi)),
            Some(READ | WRITE) if index < HEADER_BYTES => {
                self.address = ((address << 8) | usize::from(mosi)) % self.part.size;
            }
            Some(READ) => {
                self.address = (address + 1) % self.part.size;
                return self.cells[address];
            }
            Some(WRITE) => {
                let page = self.part.page;
                self.address = address / page * page + (address + 1) % page;
                if !self.is_protected(address) {
                    self.latched.push((address, mosi));
                }
            }
            _ => {}
        }
        FLOATING
    }

    fn deselect(&mut self, now_ns: u64) {
        let latched = std::mem::take(&mut self.latched);
        match (self.command.take(), latched.as_slice()) {
            // These count only if the chip select rises right after them.
            (Some(WRITE_ENABLE), _) if self.bytes == 1 => self.status |= WRITE_ENABLED,
            (Some(WRITE_DISABLE), _) if self.bytes == 1 => self.status &= !WRITE_ENABLED,
            (Some(WRITE_STATUS), [(_, status)]) => {
                self.status = WRITE_ENABLED | status & (BLOCK_PROTECT | STATUS_PROTECT);
                self.start_write_cycle(now_ns);
            }
            (Some(WRITE), [_, ..]) => {
                for (address, byte) in latched {
                    self.cells[address] = byte;
                }
                self.start_write_cycle(now_ns);
            }
            _ => {}
        }
    }

    fn advance(&mut self, now_ns: u64) {
        if self.status & BUSY != 0 && self.cycle.is_over(now_ns) {
            self.status &= !(BUSY | WRITE_ENABLED);
        }
    }

    fn memory(&mut self) -> &mut [u8] {
        &mut self.cells
    }

    fn stick_busy(&mut self, writes: Option<u32>) -> bool {
        let has_busy_bit = self.part.write_ns > 0;
        self.cycle.stick(writes.filter(|_| has_busy_bit));
        has_busy_bit
    }
}
