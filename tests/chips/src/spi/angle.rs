// SPDX-License-Identifier: GPL-2.0

//! ams's angle sensors, the AS5048A and the AS5050A, which answer each word in the next frame.
//!
//! Their settings, such as the zero position, only hold what is written.

use super::{Chip, Input, Limits, Slot, FLOATING};

const FOURTEEN_BITS: u16 = 0x3fff;

pub(super) struct Part {
    /// The bits of a word. The read bit is in commands, and the error flag in replies.
    parity: u16,
    read: u16,
    error_flag: u16,
    address_shift: u32,
    value_shift: u32,
    /// Of each input: its first value, its register, its bits, and how far up they are.
    fields: &'static [(i32, u16, u32, u32)],
    /// Registers whose write command is followed by a frame with the value.
    settings: &'static [u16],
    /// Addresses whose write command stands alone, and changes nothing here.
    bare: &'static [u16],
    error_register: u16,
    /// Reading this clears the error register.
    clear_errors: u16,
    /// The bits of the error register.
    bad_length: u16,
    bad_address: u16,
    bad_parity: u16,
}

pub(super) const AS5048A: Part = Part {
    parity: 1 << 15,
    read: 1 << 14,
    error_flag: 1 << 14,
    address_shift: 0,
    value_shift: 0,
    fields: &[
        (0x1234, 0x3fff, 14, 0),
        (4000, 0x3ffe, 14, 0),
        (0x0180, 0x3ffd, 14, 0),
    ],
    settings: &[0x0003, 0x0016, 0x0017],
    bare: &[0x0000],
    error_register: 0x0001,
    clear_errors: 0x0001,
    bad_length: 1 << 0,
    bad_address: 1 << 1,
    bad_parity: 1 << 2,
};

pub(super) const AS5050A: Part = Part {
    parity: 1 << 0,
    read: 1 << 15,
    error_flag: 1 << 1,
    address_shift: 1,
    value_shift: 2,
    fields: &[
        (0x234, 0x3fff, 10, 0),
        (0, 0x3fff, 2, 12),
        (32, 0x3ff8, 6, 0),
    ],
    settings: &[0x3c00, 0x3f20, 0x3f22],
    bare: &[0x0000, 0x33a5],
    error_register: 0x335a,
    clear_errors: 0x3380,
    bad_length: 1 << 1,
    bad_address: 1 << 2,
    bad_parity: 1 << 0,
};

pub(super) struct AngleSensor {
    part: &'static Part,
    registers: Vec<[u8; 2]>,
    inputs: Vec<Input>,
    frame: Vec<u8>,
    reply: u16,
    /// The register that the next frame has the value for.
    writing: Option<u16>,
}

impl AngleSensor {
    pub(super) fn new(part: &'static Part) -> Self {
        Self {
            part,
            registers: vec![[0; 2]; usize::from(FOURTEEN_BITS) + 1],
            inputs: part
                .fields
                .iter()
                .map(|field| Input::constant(field.0))
                .collect(),
            frame: Vec::new(),
            reply: 0,
            writing: None,
        }
    }

    fn get(&self, address: u16) -> u16 {
        u16::from_be_bytes(self.registers[usize::from(address)]) & FOURTEEN_BITS
    }

    fn set(&mut self, address: u16, value: u16) {
        self.registers[usize::from(address)] = value.to_be_bytes();
    }

    /// Acts on a frame. Gives the register to answer with, or the bit for the error register.
    fn obey(&mut self, frame: &[u8], now_ns: u64) -> Result<u16, u16> {
        let (part, writing) = (self.part, self.writing.take());
        let word = u16::from_be_bytes(frame.try_into().or(Err(part.bad_length))?);
        if word.count_ones() % 2 != 0 {
            return Err(part.bad_parity);
        }
        if let Some(address) = writing {
            self.set(address, (word >> part.value_shift) & FOURTEEN_BITS);
            return Ok(address);
        }

        let (address, reads) = (
            (word >> part.address_shift) & FOURTEEN_BITS,
            word & part.read != 0,
        );
        if part.settings.contains(&address) {
            self.writing = (!reads).then_some(address);
        } else if reads && part.fields.iter().any(|field| field.1 == address) {
            let fields = self
                .inputs
                .iter_mut()
                .zip(part.fields)
                .filter(|(_, field)| field.1 == address);
            let value: u32 = fields
                .map(|(input, &(.., bits, shift))| input.convert(now_ns, bits) << shift)
                .sum();
            self.set(address, value as u16);
        } else if !(part.bare.contains(&address)
            || reads && [part.error_register, part.clear_errors].contains(&address))
        {
            return Err(part.bad_address);
        }
        Ok(address)
    }
}

impl Chip for AngleSensor {
    fn limits(&self) -> Limits {
        Limits {
            modes: &[1],
            max_hz: 10_000_000,
        }
    }

    fn exchange(&mut self, Slot { mosi, index, .. }: Slot) -> u8 {
        self.frame.push(mosi);
        self.reply
            .to_be_bytes()
            .get(index)
            .copied()
            .unwrap_or(FLOATING)
    }

    fn deselect(&mut self, now_ns: u64) {
        let (part, frame) = (self.part, std::mem::take(&mut self.frame));
        if frame.is_empty() {
            return;
        }
        let outcome = self.obey(&frame, now_ns);
        let errors = self.get(part.error_register) | outcome.err().unwrap_or(0);
        self.reply = outcome.map_or(0, |address| self.get(address)) << part.value_shift;
        self.reply |= part.error_flag * u16::from(errors != 0);
        self.reply |= part.parity * (self.reply.count_ones() % 2) as u16;
        let cleared = outcome == Ok(part.clear_errors);
        self.set(part.error_register, if cleared { 0 } else { errors });
    }

    fn memory(&mut self) -> &mut [u8] {
        self.registers.as_flattened_mut()
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.inputs
    }
}
