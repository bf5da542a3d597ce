// SPDX-License-Identifier: GPL-2.0

//! What each released layout makes of its chip, whether an overlay, a file or a rule brings it.

use super::words::Words;
use control::SpiChip;
use oxwire_guest::{
    prelude::*,
    spidev::{
        Setting,
        Spidev, //
    },
    stream::{
        Record,
        Stream, //
    }, //
};
use std::{
    fs::{
        self,
        File, //
    },
    io::{
        Seek,
        SeekFrom, //
    },
    os::unix::fs::FileExt, //
};

/// A layout: its chip's model, its mode and speed, and what its nodes give.
#[derive(Clone)]
pub struct Layout(&'static str, u32, u32, &'static [Gives]);

enum Gives {
    /// A file of this size, with these read-only bytes at this offset.
    Identity(u64, u64, &'static [u8]),
    /// The same, for a chip that has no identity: bytes as they are after power-up.
    Registers(u64, u64, &'static [u8]),
    /// A file of this size, whose values of so many bytes the chip stores high byte first.
    Memory(u64, usize),
    /// The first rate, and the names and the values of a sample.
    Samples(u32, &'static str, &'static [i64]),
    /// Outputs of these names.
    Outputs(&'static str),
}

/// The catalogue's, and those in each release's `own/`.
#[rustfmt::skip]
const LAYOUTS: &[(&str, Layout)] = {
    use Gives::*;
    const CHANNELS: &str = "ch0 ch1 ch2 ch3 ch4 ch5 ch6 ch7";
    &[
        ("ads1118", Layout("ads1118", 1, 4_000_000, &[
            Samples(10, "ain0 ain1 ain2 ain3 temp", &[4000, 8000, 12000, 16000, 800])])),
        ("ads1256", Layout("ads1256", 1, 1_920_000, &[Registers(11, 3, &[0xf0]),
            Samples(10, "ain0 ain1 ain2 ain3 ain4 ain5 ain6 ain7",
                &[100_000, 200_000, 300_000, 400_000, 500_000, 600_000, 700_000, 800_000])])),
        ("ads8320", Layout("ads8320", 0, 2_400_000, &[Samples(1000, "in", &[0xa5c3])])),
        ("adxl345", Layout("adxl345", 3, 5_000_000, &[Identity(58, 0, &[0xe5]),
            Samples(100, "x y z", &[16, -32, 256])])),
        ("as5048a", Layout("as5048a", 1, 10_000_000, &[Identity(0x8000, 0x7ffe, &[0x34, 0x12]),
            Samples(1000, "angle magnitude", &[0x1234, 4000])])),
        ("bme280", Layout("bme280", 0, 10_000_000, &[Identity(256, 0xd0, &[0x60]),
            Samples(1, "pressure temp humidity", &[415_148, 519_888, 30000])])),
        ("fm25cl64b", Layout("fm25cl64b", 0, 20_000_000, &[Memory(8192, 1)])),
        ("fxls8471q", Layout("fxls8471q", 0, 1_000_000, &[Identity(256, 0x0d, &[0x6a]),
            Samples(100, "x y z", &[320, -640, 4096])])),
        ("icm20948", Layout("icm20948", 3, 7_000_000, &[Identity(512, 0, &[0xea]),
            Samples(125, "accel_x accel_y accel_z gyro_x gyro_y gyro_z temp",
                &[1000, -2000, 16384, 131, -262, 393, 1335])])),
        ("lis2de12", Layout("lis2de12", 3, 10_000_000, &[Identity(64, 0x0f, &[0x33]),
            Samples(100, "x y z", &[5, -10, 64])])),
        ("lsm6ds3", Layout("lsm6ds3", 3, 10_000_000, &[Identity(128, 0x0f, &[0x69]),
            Samples(104, "temp gyro_x gyro_y gyro_z accel_x accel_y accel_z",
                &[32, 131, -262, 393, 1000, -2000, 16384])])),
        ("m95128", Layout("m95128", 0, 10_000_000, &[Memory(16384, 1)])),
        ("max31855", Layout("max31855", 0, 5_000_000, &[
            Samples(5, "thermocouple cold_junction", &[401, 400])])),
        ("max31865", Layout("max31865", 1, 5_000_000, &[Registers(8, 3, &[0xff, 0xff, 0, 0]),
            Samples(1, "rtd", &[8382])])),
        ("max6675", Layout("max6675", 0, 4_300_000, &[Samples(2, "thermocouple", &[401])])),
        ("mcp23s17", Layout("mcp23s17", 0, 10_000_000, &[Registers(256, 0x12, &[0x50, 0xa0])])),
        ("mcp3008", Layout("mcp3008", 0, 1_350_000, &[
            Samples(1000, CHANNELS, &[50, 150, 250, 350, 450, 550, 650, 750])])),
        ("mcp3202", Layout("mcp3202", 0, 900_000, &[Samples(1000, "ch0 ch1", &[1000, 3000])])),
        ("mcp3208", Layout("mcp3208", 0, 1_000_000, &[
            Samples(1000, CHANNELS, &[100, 600, 1100, 1600, 2100, 2600, 3100, 3600])])),
        ("mcp4921", Layout("mcp4921", 0, 20_000_000, &[Outputs("out")])),
        ("mcp4922", Layout("mcp4922", 0, 20_000_000, &[Outputs("a b")])),
        ("mpu6500", Layout("mpu6500", 3, 1_000_000, &[Identity(128, 0x75, &[0x70]),
            Samples(100, "accel_x accel_y accel_z temp gyro_x gyro_y gyro_z",
                &[1000, -2000, 16384, 1335, 131, -262, 393])])),
        ("w25q32", Layout("w25q32", 0, 25_000_000, &[Memory(4 << 20, 1)])),
        ("word24", Layout("word24", 0, 1_000_000, &[Memory(256, 2)])),

        ("my-accel", Layout("lis2de12", 3, 1_000_000, &[Identity(64, 0x0f, &[0x33]),
            Samples(50, "side up", &[-10, 64])])),
        ("my-adc", Layout("mcp3008", 0, 500_000, &[Samples(200, "knob", &[350])])),
        ("my-fifo", Layout("adxl345", 3, 5_000_000, &[Samples(200, "x y z", &[16, -32, 256])])),
        ("my-fram", Layout("fm25cl64b", 0, 4_000_000, &[Memory(8192, 1)])),

        // An overlay that names no chip.
        ("oxwire-spi", Layout("wire", 0, 125_000_000, &[])),
    ]
};

impl Layout {
    pub fn of(words: &Words) -> Self {
        words.pick(LAYOUTS).expect("its values are known")
    }

    /// Puts its chip at `cs`.
    pub fn plug(&self, board: &Board, cs: u8) -> Result {
        Ok(board.set_spi_chip(cs, SpiChip::named(self.0))?)
    }

    /// Asserts that the device at `cs` has this layout, with the parameters in `words`.
    pub fn check(&self, board: &Board, cs: u8, words: &Words) -> Result {
        let (&Self(_, mode, hz, nodes), spi) = (self, Spidev::proto(cs)?);
        let flags = [("cpha", 1), ("cpol", 2), ("three_wire", 0x10)];
        let flags = flags.iter().filter(|(flag, _)| words.has(flag));
        let mode = flags.fold(mode, |mode, (_, bit)| mode | bit);
        assert_eq!(spi.get(Setting::Mode)?, mode);
        let hz = words.number("speed").unwrap_or(hz);
        assert_eq!(spi.get(Setting::MaxSpeed)?, hz);
        if let Some(vref) = words.text("vref") {
            assert_eq!(Device::spi(cs).read("vref_microvolt")?, vref);
        }
        if nodes.is_empty() {
            assert_eq!(spi.exchange(b"query")?, b"query");
        }
        let mut nodes = nodes.iter();
        nodes.try_for_each(|node| node.check(board, cs, words))
    }
}

impl Gives {
    fn check(&self, board: &Board, cs: u8, words: &Words) -> Result {
        let device = Device::spi(cs);
        match *self {
            Self::Identity(size, offset, bytes) => {
                Self::Registers(size, offset, bytes).check(board, cs, words)?;
                assert_errno!(open_registers(cs)?.write_at(bytes, offset), EROFS);
            }
            Self::Registers(size, offset, bytes) => {
                let mut file = open_registers(cs)?;
                assert_eq!(file.seek(SeekFrom::End(0))?, size);
                assert_eq!(read(&file, offset, bytes.len())?, bytes);
            }
            Self::Memory(size, width) => check_memory(board, cs, size, width)?,
            Self::Samples(rate, names, values) => {
                // Only a chip with a FIFO keeps its rate when it has an interrupt.
                let first_rate = match words.text("irq").is_some() && !words.has("adxl345") {
                    true => 0,
                    false => words.number("rate").unwrap_or(rate),
                };
                assert_eq!(device.read("sample_rate")?, first_rate.to_string());
                assert_eq!(device.read("sample_fields")?, names);
                for record in Stream::open(cs)?.take(if rate < 50 { 1 } else { 3 })? {
                    assert_eq!(record.values, values);
                }
            }
            Self::Outputs(names) => {
                assert_eq!(device.read("sample_fields")?, names);
                let count = names.split(' ').count();
                fs::write(Stream::path(cs), Record::encode(&[0x123, 0xabc][..count]))?;
                let outputs = board.peek(cs, 0, 2 * count as u32)?;
                assert_eq!(outputs, [0x01, 0x23, 0x0a, 0xbc][..2 * count]);
            }
        }
        Ok(())
    }
}

fn check_memory(board: &Board, cs: u8, size: u64, width: usize) -> Result {
    let mut file = open_registers(cs)?;
    assert_eq!(file.seek(SeekFrom::End(0))?, size);
    let swapped = |bytes: &[u8]| -> Vec<u8> {
        let values = bytes.chunks(width);
        values.flat_map(|v| v.iter().rev()).copied().collect()
    };
    // All of a small memory, and the end of a large one.
    let (mut rng, start) = (Rng::seeded(), size.saturating_sub(16384));
    let stored = rng.bytes((size - start) as usize);
    board.poke(cs, start as u32, &stored)?;
    assert_same_bytes(&read(&file, start, stored.len())?, &swapped(&stored));

    // Across the end of an EEPROM's page.
    let (written, offset) = (rng.bytes(70), size - 70);
    file.write_all_at(&written, offset)?;
    assert_same_bytes(&board.peek(cs, offset as u32, 70)?, &swapped(&written));
    Ok(())
}

pub fn open_registers(chip_select: u8) -> Result<File> {
    let path = format!("/dev/spi_proto0.{chip_select}-regs");
    Ok(File::options().read(true).write(true).open(path)?)
}

pub fn read(file: &File, offset: u64, len: usize) -> Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    file.read_exact_at(&mut bytes, offset)?;
    Ok(bytes)
}
