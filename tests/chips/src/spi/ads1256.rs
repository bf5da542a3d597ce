// SPDX-License-Identifier: GPL-2.0

//! TI's ADS1256 converter with a 7.68 MHz crystal. Calibration only takes time, and happens only on
//! command. The bit order, the input buffer and the digital pins are left out.

use std::ops::Range;

use super::pace::{Due, Pace};
use super::register_file::Bits;
use super::{Chip, Input, Limits, Slot, FLOATING};
use crate::NS_PER_SECOND;

const WAKEUP: u8 = 0x00;
const RDATA: u8 = 0x01;
const RDATAC: u8 = 0x03;
const SDATAC: u8 = 0x0f;
/// These two have a register's number in their low half.
const RREG: u8 = 0x10;
const WREG: u8 = 0x50;
const SELFCAL: u8 = 0xf0;
const SYSGCAL: u8 = 0xf4;
const SYNC: u8 = 0xfc;
const STANDBY: u8 = 0xfd;
const RESET: u8 = 0xfe;
const WAKEUP_TOO: u8 = 0xff;

const NOT_READY: Bits = Bits(0, 0x01);
const POSITIVE: Bits = Bits(1, 0xf0);
const NEGATIVE: Bits = Bits(1, 0x0f);
const GAIN: Bits = Bits(2, 0x07);
const RATE: Bits = Bits(3, 0xf0);

const DEFAULTS: [u8; 11] = [0x31, 0x01, 0x20, 0xf0, 0xe0, 0, 0, 0, 0x08, 0xac, 0x44];
/// The bits of STATUS that can be written.
const STATUS_SETTINGS: u8 = 0x0e;
/// By `RATE`: how many conversions at 30 kHz make one result.
const AVERAGES: [u64; 16] = [
    12_000, 6000, 3000, 2000, 1200, 1000, 600, 500, 300, 60, 30, 15, 8, 4, 2, 1,
];
const AINCOM: usize = 8;
const FULL_SCALE: i32 = 1 << 23;

/// The data sheet's t6, and its t11 after SYNC.
const COMMAND_TO_DATA_NS: u64 = 6500;
const SYNC_NS: u64 = 3125;
const SETTLING_NS: u64 = 180_000;
const CALIBRATION_NS: u64 = 500_000;
const PULSE_NS: u64 = 2000;

/// What the next byte is.
enum Phase {
    Command,
    /// The second byte of this RREG or WREG.
    Count(u8),
    Write(Range<usize>),
    /// One of `bytes`, which are valid if the first is clocked no sooner than `from_ns`.
    Read {
        bytes: std::vec::IntoIter<u8>,
        from_ns: u64,
        is_result: bool,
    },
}

pub(super) struct Ads1256 {
    registers: [u8; 11],
    inputs: [Input; 9],
    pace: Pace,
    /// The registers as they were when the conversion under way began.
    converting: [u8; 11],
    result: i32,
    phase: Phase,
    /// Whether results are read without a command.
    continuous: bool,
    /// Whether it waits for WAKEUP.
    halted: bool,
    deaf_until_ns: u64,
    calibrating_until_ns: u64,
    pulse_until_ns: Option<u64>,
}

impl Ads1256 {
    pub(super) fn new() -> Self {
        Self {
            registers: DEFAULTS,
            inputs: std::array::from_fn(|input| {
                Input::constant(100_000 * ((input as i32 + 1) % 9))
            }),
            pace: Pace::default(),
            converting: DEFAULTS,
            result: 0,
            phase: Phase::Command,
            continuous: false,
            halted: false,
            deaf_until_ns: 0,
            calibrating_until_ns: 0,
            pulse_until_ns: None,
        }
    }

    fn period_ns(&self) -> u64 {
        AVERAGES[RATE.of(&self.registers)] * NS_PER_SECOND / 30_000
    }

    /// Converts with the present settings, for a first result one period after `from_ns`.
    fn start(&mut self, from_ns: u64) {
        self.pace = Pace::every(Some(self.period_ns()), from_ns);
        self.converting = self.registers;
        self.halted = false;
    }

    fn calibrate(&mut self, now_ns: u64) {
        self.start(now_ns + 2 * self.period_ns() + CALIBRATION_NS);
        self.calibrating_until_ns = now_ns + 3 * self.period_ns() + CALIBRATION_NS;
        NOT_READY.set(&mut self.registers, true);
    }

    fn convert(&mut self, due: Due) -> i32 {
        let [plus, minus] = [POSITIVE, NEGATIVE]
            .map(|bits| self.inputs[bits.of(&self.converting).min(AINCOM)].sample_signed(due, 24));
        ((plus - minus) << GAIN.of(&self.converting).min(6)).clamp(-FULL_SCALE, FULL_SCALE - 1)
    }

    fn read_result(&self, from_ns: u64) -> Phase {
        let bytes = Vec::from(&self.result.to_be_bytes()[1..]).into_iter();
        Phase::Read {
            bytes,
            from_ns,
            is_result: true,
        }
    }

    fn obey(&mut self, command: u8, now_ns: u64) -> Phase {
        match command {
            _ if now_ns < self.deaf_until_ns => {}
            _ if matches!(command & 0xf0, RREG | WREG) => return Phase::Count(command),
            RDATA | RDATAC => {
                self.continuous = command == RDATAC;
                return self.read_result(now_ns + COMMAND_TO_DATA_NS);
            }
            _ if now_ns < self.calibrating_until_ns => {}
            SDATAC => self.continuous = false,
            SELFCAL..=SYSGCAL => self.calibrate(now_ns),
            SYNC | STANDBY => {
                (self.pace, self.halted) = (Pace::default(), true);
                self.deaf_until_ns = now_ns + if command == SYNC { SYNC_NS } else { 0 };
                NOT_READY.set(&mut self.registers, true);
            }
            WAKEUP | WAKEUP_TOO if self.halted => self.start(now_ns + SETTLING_NS),
            RESET => {
                (self.registers, self.continuous) = (DEFAULTS, false);
                self.calibrate(now_ns);
            }
            _ => {}
        }
        Phase::Command
    }

    fn write(&mut self, address: usize, value: u8) {
        if let Some(register) = self.registers.get_mut(address) {
            let mask = if address == 0 {
                STATUS_SETTINGS
            } else {
                u8::MAX
            };
            *register = *register & !mask | value & mask;
            self.pace.period_ns = None;
        }
    }
}

impl Chip for Ads1256 {
    fn limits(&self) -> Limits {
        Limits {
            modes: &[1],
            max_hz: 1_920_000,
        }
    }

    fn select(&mut self) {
        self.phase = Phase::Command;
    }

    fn exchange(&mut self, Slot { mosi, now_ns, .. }: Slot) -> u8 {
        self.advance(now_ns);
        let mut phase = std::mem::replace(&mut self.phase, Phase::Command);
        if matches!(phase, Phase::Command) && self.continuous && !matches!(mosi, SDATAC | RESET) {
            phase = self.read_result(now_ns);
        }
        match phase {
            Phase::Command => self.phase = self.obey(mosi, now_ns),
            Phase::Count(command) => {
                let first = usize::from(command & 0x0f);
                let addresses = first..first + usize::from(mosi & 0x0f) + 1;
                self.phase = if command & 0xf0 == WREG {
                    Phase::Write(addresses)
                } else {
                    let values = addresses.map(|at| self.registers.get(at).copied().unwrap_or(0));
                    let bytes = Vec::from_iter(values).into_iter();
                    Phase::Read {
                        bytes,
                        from_ns: now_ns + COMMAND_TO_DATA_NS,
                        is_result: false,
                    }
                };
            }
            Phase::Write(Range { start, end }) => {
                if now_ns >= self.calibrating_until_ns {
                    self.write(start, mosi);
                }
                if start + 1 < end {
                    self.phase = Phase::Write(start + 1..end);
                }
            }
            Phase::Read {
                mut bytes,
                from_ns,
                is_result,
            } => {
                let from_ns = if now_ns < from_ns { u64::MAX } else { from_ns };
                let miso = bytes.next().filter(|_| now_ns >= from_ns);
                if bytes.len() > 0 {
                    self.phase = Phase::Read {
                        bytes,
                        from_ns,
                        is_result,
                    };
                } else if is_result {
                    NOT_READY.set(&mut self.registers, true);
                }
                return miso.unwrap_or(FLOATING);
            }
        }
        FLOATING
    }

    fn advance(&mut self, now_ns: u64) {
        let was_low = self.interrupt() == Some(false);
        self.pulse_until_ns.take_if(|until_ns| *until_ns <= now_ns);
        if self.pace.next_ns.is_none() && !self.halted {
            self.start(now_ns);
        }
        while let Some(due) = self.pace.due(now_ns) {
            self.result = self.convert(due);
            NOT_READY.set(&mut self.registers, false);
            // Counted from now, so that the pulse shows even if the emulator is late.
            self.pulse_until_ns = was_low.then_some(now_ns + PULSE_NS);
            if self.pace.next_ns.is_none() {
                self.start(due.at_ns);
            }
        }
    }

    fn next_event_ns(&self) -> Option<u64> {
        self.pulse_until_ns.or(self.pace.next_ns)
    }

    fn interrupt(&self) -> Option<bool> {
        Some(NOT_READY.any(&self.registers) || self.pulse_until_ns.is_some())
    }

    fn memory(&mut self) -> &mut [u8] {
        &mut self.registers
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.inputs
    }
}
