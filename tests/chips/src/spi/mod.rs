// SPDX-License-Identifier: GPL-2.0

//! SPI chips. Each is a [`Chip`] that sees clean bytes, in a [`Socket`] that spoils them when the
//! clock does not suit it.

mod adc;
mod ads1118;
mod ads1256;
mod adxl345;
mod angle;
mod axes;
mod bme280;
mod dac;
mod fxls8471q;
mod imu;
mod lis2de12;
mod max31865;
mod mcp23s17;
mod memory;
mod pace;
mod register_file;
mod registers;
mod responders;
mod socket;
#[cfg(test)]
mod tests;
mod thermocouple;
mod w25q32;
mod write_cycle;

use control::{Clock, Signal, SpiChip};

use crate::oled::Oled;
use adc::Mcp3x0x;
use pace::Due;
pub use socket::Socket;

/// What MISO reads while nothing drives it.
pub const FLOATING: u8 = 0xff;

/// The clocks at which a chip works.
#[derive(Clone, Copy)]
pub struct Limits {
    pub modes: &'static [u8],
    pub max_hz: u32,
}

impl Limits {
    /// No limits at all.
    pub const NONE: Self = Self {
        modes: &[0, 1, 2, 3],
        max_hz: u32::MAX,
    };

    /// The limits of a chip that samples on rising edges, whichever way the clock idles.
    pub const fn rising_edge(max_hz: u32) -> Self {
        Self {
            modes: &[0, 3],
            max_hz,
        }
    }
}

/// One byte on its way into a chip.
#[derive(Clone, Copy)]
pub struct Slot {
    pub mosi: u8,
    /// How many bytes came before it since the chip select.
    pub index: usize,
    pub clock: Clock,
    pub now_ns: u64,
}

/// An analogue input of a converter.
pub struct Input {
    signal: Signal,
    conversions: u64,
}

impl Input {
    pub fn new(signal: Signal) -> Self {
        Self {
            signal,
            conversions: 0,
        }
    }

    pub fn conversions(&self) -> u64 {
        self.conversions
    }

    fn constant(value: i32) -> Self {
        Self::new(Signal::Constant {
            value: value as u32,
        })
    }

    fn convert(&mut self, now_ns: u64, bits: u32) -> u32 {
        self.conversions += 1;
        self.signal.sample(self.conversions - 1, now_ns, bits)
    }

    /// The result of the conversion `due`. Those that nobody saw count too.
    fn sample(&mut self, due: Due, bits: u32) -> u32 {
        self.conversions += due.skipped;
        self.convert(due.at_ns, bits)
    }

    fn sample_signed(&mut self, due: Due, bits: u32) -> i32 {
        let spare = u32::BITS - bits;
        ((self.sample(due, bits) << spare) as i32) >> spare
    }
}

/// The logic of an SPI chip.
pub trait Chip: Send {
    fn limits(&self) -> Limits;

    fn select(&mut self) {}

    /// Takes a byte from MOSI, and gives the one that it drove on MISO meanwhile.
    fn exchange(&mut self, slot: Slot) -> u8;

    fn deselect(&mut self, _now_ns: u64) {}

    /// Does what the chip has done by itself up to now. It is not called while the chip is selected.
    fn advance(&mut self, _now_ns: u64) {}

    /// When the interrupt output next changes by itself.
    fn next_event_ns(&self) -> Option<u64> {
        None
    }

    /// The level of the interrupt output, if there is one.
    fn interrupt(&self) -> Option<bool> {
        None
    }

    /// The memory or registers, for tests to look at and change.
    fn memory(&mut self) -> &mut [u8] {
        &mut []
    }

    fn inputs(&mut self) -> &mut [Input] {
        &mut []
    }

    /// The levels of the pins that the chip drives as outputs, the first in the lowest bit.
    fn outputs(&self) -> u32 {
        0
    }

    /// The panel that the chip is, if it is one.
    fn panel(&mut self) -> Option<&mut Oled> {
        None
    }

    /// Lets `writes` more writes end and the next one never, or with `None` all of them. Returns
    /// whether the chip has a busy bit.
    fn stick_busy(&mut self, _writes: Option<u32>) -> bool {
        false
    }
}

/// A chip of that kind, just powered up.
pub fn build(kind: &SpiChip) -> Result<Box<dyn Chip>, &'static str> {
    Ok(match kind {
        SpiChip::Loopback => Box::new(responders::Loopback),
        SpiChip::Inverter => Box::new(responders::Inverter),
        SpiChip::Pattern { seed } => Box::new(responders::Pattern::new(*seed)),
        SpiChip::Script { bytes } => Box::new(responders::Script::new(bytes)),
        SpiChip::Replies { replies } => Box::new(responders::Replies::new(replies)),
        SpiChip::Panel { panel, .. } => Box::new(Oled::new(*panel)?),
        SpiChip::Lis2de12 => Box::new(lis2de12::Lis2de12::new()),
        SpiChip::M95128 => Box::new(memory::Memory::new(&memory::M95128)),
        SpiChip::QuickM95128 => Box::new(memory::Memory::new(&memory::QUICK_M95128)),
        SpiChip::Mcp3008 => Box::new(Mcp3x0x::new(10, 3_600_000, (50..).step_by(100).take(8))),
        SpiChip::Mcp3208 => Box::new(Mcp3x0x::new(12, 2_000_000, (100..).step_by(500).take(8))),
        SpiChip::Mcp3202 => Box::new(Mcp3x0x::new(12, 1_800_000, [1000, 3000])),
        SpiChip::Ads8320 => Box::new(adc::Ads8320::new()),
        SpiChip::Fm25cl64b => Box::new(memory::Memory::new(&memory::FM25CL64B)),
        SpiChip::Fxls8471q => Box::new(fxls8471q::Fxls8471q::new()),
        SpiChip::Word24 { address_bits } => Box::new(registers::Word24::new(*address_bits)?),
        SpiChip::Checked { frames } => Box::new(registers::Checked::new(*frames)?),
        SpiChip::Flash => return Err("the flash is the emulator's own model"),
        SpiChip::Adxl345 => Box::new(adxl345::Adxl345::new()),
        SpiChip::Mpu6500 => Box::new(imu::Imu::new(&imu::MPU6500)),
        SpiChip::Icm20948 => Box::new(imu::Imu::new(&imu::ICM20948)),
        SpiChip::Lsm6ds3 => Box::new(imu::Imu::new(&imu::LSM6DS3)),
        SpiChip::Bme280 => Box::new(bme280::Bme280::new()),
        SpiChip::Max31855 => Box::new(thermocouple::Thermocouple::new(&thermocouple::MAX31855)),
        SpiChip::Max6675 => Box::new(thermocouple::Thermocouple::new(&thermocouple::MAX6675)),
        SpiChip::Max31865 => Box::new(max31865::Max31865::new()),
        SpiChip::Ads1118 => Box::new(ads1118::Ads1118::new()),
        SpiChip::Ads1256 => Box::new(ads1256::Ads1256::new()),
        SpiChip::Mcp4921 => Box::new(dac::Mcp492x::new(1)),
        SpiChip::Mcp4922 => Box::new(dac::Mcp492x::new(2)),
        SpiChip::As5048a => Box::new(angle::AngleSensor::new(&angle::AS5048A)),
        SpiChip::As5050a => Box::new(angle::AngleSensor::new(&angle::AS5050A)),
        SpiChip::Mcp23s17 { present } => Box::new(mcp23s17::Mcp23s17::new(*present)),
        SpiChip::W25q32 => Box::new(w25q32::W25q32::new()),
    })
}
