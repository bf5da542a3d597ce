// SPDX-License-Identifier: GPL-2.0

//! Winbond's W25Q32JV NOR flash, on one data line. SFDP, suspending, resets, volatile status
//! writes, the security registers and the locks of single blocks are left out.

use std::ops::Range;

use super::register_file::Bits;
use super::write_cycle::WriteCycle;
use super::{Chip, Limits, Slot, FLOATING};
use crate::NS_PER_MS;

const SIZE: usize = 4 << 20;
const PAGE: usize = 256;

const PROGRAM: u8 = 0x02;
const READ: u8 = 0x03;
const WRITE_DISABLE: u8 = 0x04;
const WRITE_ENABLE: u8 = 0x06;
const FAST_READ: u8 = 0x0b;
const JEDEC_ID: u8 = 0x9f;
const POWER_UP: u8 = 0xab;
const POWER_DOWN: u8 = 0xb9;
/// For each status register.
const READ_STATUS: [u8; 3] = [0x05, 0x35, 0x15];
const WRITE_STATUS: [u8; 3] = [0x01, 0x31, 0x11];
/// Each with the length of its frame, the bytes that it erases, and its milliseconds.
const ERASES: [(u8, usize, usize, u64); 5] = [
    (0x20, HEADER_BYTES, 4 << 10, 45),
    (0x52, HEADER_BYTES, 32 << 10, 120),
    (0xd8, HEADER_BYTES, 64 << 10, 150),
    (0x60, 1, SIZE, 10_000),
    (0xc7, 1, SIZE, 10_000),
];

/// The status registers follow the array in the model's memory.
const BUSY: Bits = Bits(SIZE, 0x01);
const WRITE_ENABLED: Bits = Bits(SIZE, 0x02);
const BLOCK_PROTECT: Bits = Bits(SIZE, 0x1c);
const FROM_BOTTOM: Bits = Bits(SIZE, 0x20);
const IN_SECTORS: Bits = Bits(SIZE, 0x40);
const COMPLEMENT: Bits = Bits(SIZE + 1, 0x40);
const STATUS_DEFAULTS: [u8; 3] = [0x00, 0x02, 0x60];
const STATUS_WRITABLE: [u8; 3] = [0xfc, 0x41, 0x64];

const ID: [u8; 3] = [0xef, 0x40, 0x16];
const DEVICE_ID: u8 = 0x15;
/// The command byte and the address.
const HEADER_BYTES: usize = 4;
const READ_MAX_HZ: u32 = 50_000_000;
const PROGRAM_NS: u64 = 400_000;
const WRITE_STATUS_NS: u64 = 10 * NS_PER_MS;

pub(super) struct W25q32 {
    memory: Vec<u8>,
    cycle: WriteCycle,
    powered_down: bool,
    /// The bytes of this chip-select period, if the chip has accepted the first.
    frame: Vec<u8>,
}

fn address(frame: &[u8]) -> usize {
    let bytes = frame.iter().take(HEADER_BYTES).skip(1);
    bytes.fold(0, |address, &byte| (address << 8) | usize::from(byte)) % SIZE
}

/// The aligned block of `size` bytes at the address in `frame`.
fn block(frame: &[u8], size: usize) -> Range<usize> {
    let start = address(frame) / size * size;
    start..start + size
}

fn place(commands: [u8; 3], command: u8) -> Option<usize> {
    commands.iter().position(|&other| other == command)
}

impl W25q32 {
    pub(super) fn new() -> Self {
        let mut memory = vec![0xff; SIZE + STATUS_DEFAULTS.len()];
        memory[SIZE..].copy_from_slice(&STATUS_DEFAULTS);
        Self {
            memory,
            cycle: WriteCycle::default(),
            powered_down: false,
            frame: Vec::new(),
        }
    }

    fn accepts(&self, Slot { mosi, clock, .. }: Slot) -> bool {
        match mosi {
            _ if self.powered_down => mosi == POWER_UP,
            _ if BUSY.any(&self.memory) => READ_STATUS.contains(&mosi),
            READ => clock.hz <= READ_MAX_HZ,
            _ => true,
        }
    }

    /// Whether any of `block` is protected.
    fn is_protected(&self, block: &Range<usize>) -> bool {
        let len = match BLOCK_PROTECT.of(&self.memory) {
            0 => 0,
            7 => SIZE,
            code if IN_SECTORS.any(&self.memory) => 2048 << code.min(4),
            code => 32_768 << code,
        };
        let bottom = FROM_BOTTOM.any(&self.memory);
        let border = if bottom { len } else { SIZE - len };
        match bottom != COMPLEMENT.any(&self.memory) {
            true => block.start < border,
            false => block.end > border,
        }
    }

    /// Carries out a frame that changes the array or the status, and gives the time that takes.
    fn write(&mut self, frame: &[u8]) -> Option<u64> {
        let (&command, values) = frame.split_first()?;
        if let Some(first) = place(WRITE_STATUS, command) {
            // The first register's command may carry the second's value too.
            if values.len() != 1 && (first, values.len()) != (0, 2) {
                return None;
            }
            for (index, value) in (first..).zip(values) {
                let (status, mask) = (&mut self.memory[SIZE + index], STATUS_WRITABLE[index]);
                *status = *status & !mask | value & mask;
            }
            return Some(WRITE_STATUS_NS);
        }
        if command == PROGRAM && frame.len() > HEADER_BYTES {
            let page = Some(block(frame, PAGE)).filter(|page| !self.is_protected(page))?;
            let bytes = frame[HEADER_BYTES..].iter().enumerate();
            for (offset, byte) in bytes.rev().take(PAGE) {
                self.memory[page.start + (address(frame) + offset) % PAGE] &= byte;
            }
            return Some(PROGRAM_NS);
        }
        let (.., size, ms) = ERASES
            .into_iter()
            .find(|erase| (erase.0, erase.1) == (command, frame.len()))?;
        let block = Some(block(frame, size)).filter(|block| !self.is_protected(block))?;
        self.memory[block].fill(0xff);
        Some(ms * NS_PER_MS)
    }
}

impl Chip for W25q32 {
    fn limits(&self) -> Limits {
        Limits::rising_edge(133_000_000)
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        // The status can be read continuously.
        self.advance(slot.now_ns);
        let command = self.frame.first().copied();
        if command.is_some() || slot.index == 0 && self.accepts(slot) {
            self.frame.push(slot.mosi);
        }
        let cell = |header_bytes| {
            let offset = slot.index.checked_sub(header_bytes)?;
            Some(self.memory[(address(&self.frame) + offset) % SIZE])
        };
        let miso = command.and_then(|command| match command {
            READ => cell(HEADER_BYTES),
            FAST_READ => cell(HEADER_BYTES + 1),
            JEDEC_ID => Some(ID.get(slot.index - 1).copied().unwrap_or(0)),
            POWER_UP => (slot.index >= HEADER_BYTES).then_some(DEVICE_ID),
            _ => place(READ_STATUS, command).map(|index| self.memory[SIZE + index]),
        });
        miso.unwrap_or(FLOATING)
    }

    fn deselect(&mut self, now_ns: u64) {
        match std::mem::take(&mut self.frame).as_slice() {
            [WRITE_ENABLE] => WRITE_ENABLED.set(&mut self.memory, true),
            [WRITE_DISABLE] => WRITE_ENABLED.set(&mut self.memory, false),
            [POWER_DOWN] => self.powered_down = true,
            [POWER_UP, ..] => self.powered_down = false,
            frame if WRITE_ENABLED.any(&self.memory) => {
                if let Some(takes_ns) = self.write(frame) {
                    BUSY.set(&mut self.memory, true);
                    self.cycle.start(now_ns + takes_ns);
                }
            }
            _ => {}
        }
    }

    fn advance(&mut self, now_ns: u64) {
        if BUSY.any(&self.memory) && self.cycle.is_over(now_ns) {
            BUSY.set(&mut self.memory, false);
            WRITE_ENABLED.set(&mut self.memory, false);
        }
    }

    fn memory(&mut self) -> &mut [u8] {
        &mut self.memory
    }

    fn stick_busy(&mut self, writes: Option<u32>) -> bool {
        self.cycle.stick(writes);
        true
    }
}
