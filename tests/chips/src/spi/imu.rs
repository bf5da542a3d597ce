// SPDX-License-Identifier: GPL-2.0

//! Inertial measurement units, each described by a [`Part`]: the MPU-6500, ICM-20948 and LSM6DS3.
//!
//! The registers of their FIFOs, filters, motion detectors and auxiliary buses only hold what is
//! written.

use std::ops::Range;

use super::pace::Pace;
use super::register_file::{Access, Bits, RegisterFile, Reset, Step, Table};
use super::{Chip, Input, Limits, Slot};
use crate::{NS_PER_MS, NS_PER_SECOND};

const ACCELERATION: Range<usize> = 0..3;
const ROTATION: Range<usize> = 3..6;
const TEMPERATURE: Range<usize> = 6..7;

const PULSE_NS: u64 = 50_000;

/// Inputs that are sampled together, into two registers each.
struct Sensor {
    inputs: Range<usize>,
    output: usize,
    /// By the registers. There is none while the sensor is off.
    period_ns: fn(&[u8]) -> Option<u64>,
    /// Where sensors share this flag, the first that is on sets it.
    ready: Bits,
    /// What puts the flag on the interrupt output.
    interrupt: Option<Bits>,
}

/// Which read clears a ready flag.
enum Clearing {
    /// That of the second byte of one of the sensor's outputs.
    Output,
    /// That of the flag, or any with `any_read`. The interrupt is only a pulse without `latch`.
    Status { latch: Bits, any_read: Bits },
}

pub(super) struct Part {
    max_hz: u32,
    table: Table,
    signals: [i32; 7],
    /// How long the gyroscope gives half its signal after it is switched on, by its period.
    settling_ns: fn(u64) -> u64,
    to_bytes: fn(u16) -> [u8; 2],
    sensors: [Sensor; 3],
    clearing: Clearing,
    active_low: Bits,
}

/// Whether an InvenSense chip with PWR_MGMT_1 at `at` is awake, and has none of `off` set there and
/// not all of `standby` in the next register.
fn is_on(registers: &[u8], at: usize, off: u8, standby: u8) -> bool {
    const SLEEP: u8 = 1 << 6;
    registers[at] & (SLEEP | off) == 0 && !registers[at + 1] & standby != 0
}

fn mpu6500_period_ns(registers: &[u8], off: u8, standby: u8) -> Option<u64> {
    let period_ns = match (
        Bits(0x1b, 0x03).of(registers),
        Bits(0x1a, 0x07).of(registers),
    ) {
        (0, 1..=6) => NS_PER_MS * (1 + u64::from(registers[0x19])),
        (0, _) => NS_PER_MS / 8,
        _ => NS_PER_MS / 32,
    };
    is_on(registers, 0x6b, off, standby).then_some(period_ns)
}

const MPU6500_GYROSCOPE: Sensor = Sensor {
    inputs: ROTATION,
    output: 0x43,
    period_ns: |registers| mpu6500_period_ns(registers, 0, 0x07),
    ready: Bits(0x3a, 0x01),
    interrupt: Some(Bits(0x38, 0x01)),
};

pub(super) const MPU6500: Part = Part {
    max_hz: 1_000_000,
    table: Table {
        defaults: &[(0x6b, &[0x01]), (0x75, &[0x70])],
        writable: |at, _| matches!(at, 0x00..=0x34 | 0x37 | 0x38 | 0x63..=0x6c | 0x77..=0x7e),
        self_clearing: &[Bits(0x68, 0x07), Bits(0x6a, 0x0f)],
        reset: Some(Reset {
            bits: Bits(0x6b, 0x80),
            code: 1,
            takes_ns: 11 * NS_PER_MS,
        }),
        ..Table::PLAIN
    },
    signals: [1000, -2000, 16384, 131, -262, 393, 1335],
    settling_ns: |_| 70 * NS_PER_MS,
    to_bytes: u16::to_be_bytes,
    sensors: [
        MPU6500_GYROSCOPE,
        Sensor {
            inputs: ACCELERATION,
            output: 0x3b,
            period_ns: |registers| mpu6500_period_ns(registers, 0, 0x38),
            ..MPU6500_GYROSCOPE
        },
        Sensor {
            inputs: TEMPERATURE,
            output: 0x41,
            period_ns: |registers| mpu6500_period_ns(registers, 0x08, 0x3f),
            ..MPU6500_GYROSCOPE
        },
    ],
    clearing: Clearing::Status {
        latch: Bits(0x37, 0x20),
        any_read: Bits(0x37, 0x10),
    },
    active_low: Bits(0x37, 0x80),
};

/// The divider counts only while bit 0 of the register at `config` keeps the filter in.
fn icm20948_period_ns(registers: &[u8], config: usize, divider: u64, unfiltered_hz: u64) -> u64 {
    match Bits(config, 0x01).any(registers) {
        true => NS_PER_SECOND * (1 + divider) / 1125,
        false => NS_PER_SECOND / unfiltered_hz,
    }
}

const ICM20948_GYROSCOPE: Sensor = Sensor {
    inputs: ROTATION,
    output: 0x33,
    period_ns: |registers| {
        let period_ns = icm20948_period_ns(registers, 0x101, registers[0x100].into(), 9000);
        is_on(registers, 0x06, 0, 0x07).then_some(period_ns)
    },
    ready: Bits(0x1a, 0x01),
    interrupt: Some(Bits(0x11, 0x01)),
};

const ICM20948_ACCELEROMETER: Sensor = Sensor {
    inputs: ACCELERATION,
    output: 0x2d,
    period_ns: |registers| {
        let divider = u16::from_be_bytes([registers[0x110] & 0x0f, registers[0x111]]);
        let period_ns = icm20948_period_ns(registers, 0x114, divider.into(), 4500);
        is_on(registers, 0x06, 0, 0x38).then_some(period_ns)
    },
    ..ICM20948_GYROSCOPE
};

/// The period of the faster of two sensors.
fn faster(sensors: [Sensor; 2], registers: &[u8]) -> Option<u64> {
    sensors
        .iter()
        .filter_map(|sensor| (sensor.period_ns)(registers))
        .min()
}

pub(super) const ICM20948: Part = Part {
    max_hz: 7_000_000,
    table: Table {
        bank: Some(Bits(0x7f, 0x30)),
        defaults: &[
            (0x00, &[0xea]),
            (0x05, &[0x40, 0x41]),
            (0x101, &[0x01]),
            (0x114, &[0x01]),
        ],
        writable: |at, _| matches!(at, 0x03 | 0x05..=0x07 | 0x0f..=0x13 | 0x66..=0x69 | 0x76 | 0x7f..),
        self_clearing: &[Bits(0x03, 0x0e)],
        reset: Some(Reset {
            bits: Bits(0x06, 0x80),
            code: 1,
            takes_ns: 11 * NS_PER_MS,
        }),
        ..Table::PLAIN
    },
    sensors: [
        ICM20948_GYROSCOPE,
        ICM20948_ACCELEROMETER,
        Sensor {
            inputs: TEMPERATURE,
            output: 0x39,
            period_ns: |registers| {
                faster([ICM20948_GYROSCOPE, ICM20948_ACCELEROMETER], registers)
                    .filter(|_| is_on(registers, 0x06, 0x08, 0x3f))
            },
            ..ICM20948_GYROSCOPE
        },
    ],
    clearing: Clearing::Status {
        latch: Bits(0x0f, 0x20),
        any_read: Bits(0x0f, 0x10),
    },
    active_low: Bits(0x0f, 0x80),
    settling_ns: |_| 35 * NS_PER_MS,
    ..MPU6500
};

/// Each code of the register at `at` doubles the rate, up to `fastest`; code 10 is 6.66 kHz.
fn lsm6ds3_period_ns(registers: &[u8], at: usize, fastest: usize) -> Option<u64> {
    match Bits(at, 0xf0).of(registers) {
        1 => Some(80 * NS_PER_MS),
        code if (2..=fastest).contains(&code) => Some(150_000 << (10 - code)),
        _ => None,
    }
}

const LSM6DS3_ACCELEROMETER: Sensor = Sensor {
    inputs: ACCELERATION,
    output: 0x28,
    period_ns: |registers| lsm6ds3_period_ns(registers, 0x10, 10),
    ready: Bits(0x1e, 0x01),
    interrupt: Some(Bits(0x0d, 0x01)),
};

const LSM6DS3_GYROSCOPE: Sensor = Sensor {
    inputs: ROTATION,
    output: 0x22,
    period_ns: |registers| lsm6ds3_period_ns(registers, 0x11, 8),
    ready: Bits(0x1e, 0x02),
    interrupt: Some(Bits(0x0d, 0x02)),
};

pub(super) const LSM6DS3: Part = Part {
    max_hz: 10_000_000,
    table: Table {
        step: Step::While(Bits(0x12, 0x04)),
        defaults: &[
            (0x0f, &[0x69]),
            (0x12, &[0x04]),
            (0x18, &[0x38, 0x38]),
            (0x3b, &[0x10]),
        ],
        writable: |at, _| matches!(at, 0x01 | 0x04..=0x0b | 0x0d | 0x0e | 0x10..=0x1a | 0x58..=0x5f),
        self_clearing: &[Bits(0x12, 0x80)],
        reset: Some(Reset {
            bits: Bits(0x12, 0x01),
            code: 1,
            takes_ns: 50_000,
        }),
        three_wire: Some(Bits(0x12, 0x08)),
        ..Table::PLAIN
    },
    signals: [1000, -2000, 16384, 131, -262, 393, 32],
    settling_ns: |period_ns| 3 * period_ns,
    to_bytes: u16::to_le_bytes,
    sensors: [
        LSM6DS3_ACCELEROMETER,
        LSM6DS3_GYROSCOPE,
        Sensor {
            inputs: TEMPERATURE,
            output: 0x20,
            period_ns: |registers| faster([LSM6DS3_ACCELEROMETER, LSM6DS3_GYROSCOPE], registers),
            ready: Bits(0x1e, 0x04),
            interrupt: None,
        },
    ],
    clearing: Clearing::Output,
    active_low: Bits(0x12, 0x20),
};

pub(super) struct Imu {
    part: &'static Part,
    file: RegisterFile,
    inputs: [Input; 7],
    paces: [Pace; 3],
    pulse_until_ns: Option<u64>,
    /// When the gyroscope has settled, while it is on.
    settled_ns: Option<u64>,
}

impl Imu {
    pub(super) fn new(part: &'static Part) -> Self {
        Self {
            part,
            file: RegisterFile::new(&part.table),
            inputs: part.signals.map(Input::constant),
            paces: Default::default(),
            pulse_until_ns: None,
            settled_ns: None,
        }
    }

    /// The sensors whose flags go to the interrupt output.
    fn signalling(&self) -> impl Iterator<Item = (&Sensor, &Pace)> {
        let enabled = |bits: Bits| bits.any(&self.file.registers);
        let sensors = self.part.sensors.iter().zip(&self.paces);
        sensors.filter(move |(sensor, _)| sensor.interrupt.is_some_and(enabled))
    }

    fn pulses(&self) -> bool {
        matches!(self.part.clearing, Clearing::Status { latch, .. } if !latch.any(&self.file.registers))
    }

    fn is_active(&self) -> bool {
        self.signalling().any(|(sensor, _)| match self.pulses() {
            true => self.pulse_until_ns.is_some(),
            false => sensor.ready.any(&self.file.registers),
        })
    }
}

impl Chip for Imu {
    fn limits(&self) -> Limits {
        Limits::rising_edge(self.part.max_hz)
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        let (miso, access) = self.file.exchange(slot);
        let registers = &mut self.file.registers;
        for sensor in &self.part.sensors {
            let clears = match (access, &self.part.clearing) {
                (Access::Read(at), Clearing::Output) => {
                    (0..sensor.inputs.len()).any(|axis| at == sensor.output + 2 * axis + 1)
                }
                (Access::Read(at), Clearing::Status { any_read, .. }) => {
                    at == sensor.ready.0 || any_read.any(registers)
                }
                _ => false,
            };
            if clears {
                sensor.ready.set(registers, false);
            }
        }
        miso
    }

    fn deselect(&mut self, now_ns: u64) {
        self.advance(now_ns);
    }

    fn advance(&mut self, now_ns: u64) {
        let (sensors, registers) = (&self.part.sensors, &mut self.file.registers);
        let periods = sensors
            .each_ref()
            .map(|sensor| (sensor.period_ns)(registers));
        // One clock drives all the sensors, so they stay in step.
        if periods != self.paces.each_ref().map(|pace| pace.period_ns) {
            self.paces = periods.map(|period_ns| Pace::every(period_ns, now_ns));
        }
        self.pulse_until_ns.take_if(|until_ns| *until_ns <= now_ns);

        for (index, sensor) in sensors.iter().enumerate() {
            let is_gyroscope = sensor.inputs == ROTATION;
            if is_gyroscope {
                let settled_ns = |period_ns| now_ns + (self.part.settling_ns)(period_ns);
                self.settled_ns =
                    periods[index].map(|ns| self.settled_ns.unwrap_or(settled_ns(ns)));
            }
            let Some(due) = self.paces[index].due(now_ns) else {
                continue;
            };
            let divisor = 1 + i32::from(is_gyroscope && Some(due.at_ns) < self.settled_ns);
            let outputs = registers[sensor.output..].chunks_exact_mut(2);
            for (input, output) in self.inputs[sensor.inputs.clone()].iter_mut().zip(outputs) {
                let value = input.sample_signed(due, 16) / divisor;
                output.copy_from_slice(&(self.part.to_bytes)(value as u16));
            }
            let sets_the_flag =
                |other: usize| periods[other].is_some() && sensors[other].ready == sensor.ready;
            if !(0..index).any(sets_the_flag) {
                sensor.ready.set(registers, true);
                // Counted from now, so that the pulse shows even if the emulator is late.
                self.pulse_until_ns = Some(now_ns + PULSE_NS);
            }
        }
    }

    fn next_event_ns(&self) -> Option<u64> {
        match self.is_active() {
            true => self.pulse_until_ns.filter(|_| self.pulses()),
            false => self.signalling().filter_map(|(_, pace)| pace.next_ns).min(),
        }
    }

    fn interrupt(&self) -> Option<bool> {
        Some(self.is_active() != self.part.active_low.any(&self.file.registers))
    }

    fn memory(&mut self) -> &mut [u8] {
        &mut self.file.registers
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut self.inputs
    }
}
