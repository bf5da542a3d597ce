// SPDX-License-Identifier: GPL-2.0

//! What each chip of the catalogue must do, by its datasheet.

use control::SpiChip;
use std::ops::RangeInclusive;

/// One layout.
pub struct Row {
    pub name: &'static str,
    pub model: SpiChip,
    /// In the order of a record.
    pub fields: Vec<Field>,
    pub output: bool,
    /// The offset and the size of a register that keeps bits 2 to 4 of its low byte.
    pub register: Option<(u32, usize)>,
    pub absence: Absence,
    pub settings: Vec<Setting>,
}

pub struct Field {
    pub label: String,
    /// The model's input or output.
    pub signal: u8,
    pub values: RangeInclusive<i64>,
}

/// How a missing chip shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Absence {
    Noticed,
    /// Only zeros are what an input at 0 V gives too.
    NoticedIfHigh,
    /// The chip has nothing to be known by.
    Unnoticed,
}

impl Absence {
    /// The bytes that MISO may rest at for a missing chip to show.
    pub fn levels(self) -> &'static [u8] {
        match self {
            Self::Noticed => &[0x00, 0xff],
            Self::NoticedIfHigh => &[0xff],
            Self::Unnoticed => &[],
        }
    }
}

/// A sysfs file, and what each of its choices leaves in the model's memory.
pub struct Setting {
    pub file: &'static str,
    /// An offset and a mask for each byte.
    pub bits: &'static [(u32, u8)],
    pub choices: Vec<(u32, Vec<u8>)>,
}

fn signed(bits: u32) -> RangeInclusive<i64> {
    -(1 << (bits - 1))..=(1 << (bits - 1)) - 1
}

fn unsigned(bits: u32) -> RangeInclusive<i64> {
    0..=(1 << bits) - 1
}

fn chip(name: &'static str, model: SpiChip, absence: Absence) -> Row {
    Row {
        name,
        model,
        fields: Vec::new(),
        output: false,
        register: None,
        absence,
        settings: Vec::new(),
    }
}

impl Row {
    /// Adds a field for each label, for consecutive signals from `first`.
    fn fields(mut self, labels: &str, first: u8, values: RangeInclusive<i64>) -> Self {
        let fields = labels.split(' ').zip(first..).map(|(label, signal)| Field {
            label: label.into(),
            signal,
            values: values.clone(),
        });
        self.fields.extend(fields);
        self
    }

    fn output(mut self) -> Self {
        self.output = true;
        self
    }

    fn register(mut self, offset: u32, size: usize) -> Self {
        self.register = Some((offset, size));
        self
    }

    /// Adds a setting. `bytes` gives the memory's bits from a choice's place and number.
    fn setting<const N: usize>(
        mut self,
        file: &'static str,
        bits: &'static [(u32, u8); N],
        choices: &[u32],
        bytes: impl Fn(u8, u32) -> [u8; N],
    ) -> Self {
        let choices = (0..).zip(choices);
        let choices = choices.map(|(place, &choice)| (choice, bytes(place, choice).to_vec()));
        self.settings.push(Setting {
            file,
            bits,
            choices: choices.collect(),
        });
        self
    }
}

/// The row of a layout.
pub fn row(name: &str) -> Row {
    let row = rows().into_iter().find(|row| row.name == name);
    row.expect("the table has it")
}

/// The rows of every layout.
#[rustfmt::skip]
pub fn rows() -> Vec<Row> {
    use Absence::*;
    use SpiChip::*;
    const RATE: &str = "sample_rate";
    const RANGE: &str = "sample_range";
    const ACCEL_RANGE: &str = "sample_accel_range";
    const GYRO_RANGE: &str = "sample_anglvel_range";
    const ACCEL: &str = "accel_x accel_y accel_z";
    const GYRO: &str = "gyro_x gyro_y gyro_z";
    const CHANNELS: &str = "ch0 ch1 ch2 ch3 ch4 ch5 ch6 ch7";
    const G: &[u32] = &[2, 4, 8, 16];
    const DPS: &[u32] = &[250, 500, 1000, 2000];

    vec![
        chip("ads1118", Ads1118, Noticed)
            .fields("ain0 ain1 ain2 ain3", 0, signed(16))
            .fields("temp", 4, signed(14))
            .setting(RANGE, &[(0, 0x0e)], &[256, 512, 1024, 2048, 4096, 6144], |n, _| [(5 - n) << 1]),
        chip("ads1256", Ads1256, Noticed)
            .fields("ain0 ain1 ain2 ain3 ain4 ain5 ain6 ain7", 0, signed(24))
            .register(5, 1)
            .setting(RATE, &[(3, 0xff)], &[1, 2, 4, 5, 10, 40, 60, 100, 150, 200], |n, _| {
                [[0x33, 0x43, 0x63, 0x72, 0x82, 0x92, 0xa1, 0xb0, 0xd0, 0xf0][usize::from(n)]]
            })
            .setting("sample_gain_range", &[(2, 0x07)], &[1, 2, 4, 8, 16, 32, 64], |n, _| [n]),
        chip("ads8320", Ads8320, NoticedIfHigh).fields("in", 0, unsigned(16)),
        chip("adxl345", Adxl345, Noticed)
            .fields("x y z", 0, signed(13))
            .register(0x1d, 1)
            .setting(RATE, &[(0x2c, 0xff)], &[25, 50, 100, 200, 400, 800, 1600, 3200], |n, _| [8 + n])
            .setting(RANGE, &[(0x31, 0xff)], G, |n, _| [0x08 | n]),
        chip("as5048a", As5048a, Noticed)
            .fields("angle magnitude", 0, unsigned(14))
            .register(2 * 0x16, 2),
        chip("bme280", Bme280, Noticed)
            .fields("pressure temp", 0, unsigned(20))
            .fields("humidity", 2, unsigned(16))
            .register(0xf5, 1),
        chip("fm25cl64b", Fm25cl64b, Noticed).register(0x1fff, 1),
        chip("fxls8471q", Fxls8471q, Noticed)
            .fields("x y z", 0, signed(14))
            .register(0x2f, 1)
            .setting(RATE, &[(0x2a, 0x39)], &[1, 6, 12, 50, 100, 200, 400, 800], |n, _| [((7 - n) << 3) | 1])
            .setting(RANGE, &[(0x0e, 0x03), (0x2a, 0x01)], &[2, 4, 8], |n, _| [n, 1]),
        chip("icm20948", Icm20948, Noticed)
            .fields(ACCEL, 0, signed(16))
            .fields(GYRO, 3, signed(16))
            .fields("temp", 6, signed(16))
            .register(0x104, 1)
            .setting(RATE, &[(0x100, 0xff), (0x111, 0xff)], &[5, 15, 25, 45, 75, 125, 225, 375, 1125], |_, hz| {
                [(1125 / hz - 1) as u8; 2]
            })
            .setting(ACCEL_RANGE, &[(0x114, 0x07)], G, |n, _| [(n << 1) | 1])
            .setting(GYRO_RANGE, &[(0x101, 0x07)], DPS, |n, _| [(n << 1) | 1]),
        chip("lis2de12", Lis2de12, Noticed)
            .fields("x y z", 0, signed(8))
            .register(0x32, 1)
            .setting(RATE, &[(0x20, 0xff)], &[1, 10, 25, 50, 100, 200, 400, 1620, 5376], |n, _| [((n + 1) << 4) | 0x0f])
            .setting(RANGE, &[(0x23, 0xff)], G, |n, _| [n << 4]),
        chip("lsm6ds3", Lsm6ds3, Noticed)
            .fields("temp", 6, signed(16))
            .fields(GYRO, 3, signed(16))
            .fields(ACCEL, 0, signed(16))
            .register(0x5b, 1)
            .setting(RATE, &[(0x10, 0xf0), (0x11, 0xf0)], &[12, 26, 52, 104, 208, 416, 833, 1660], |n, _| [(n + 1) << 4; 2])
            .setting(ACCEL_RANGE, &[(0x10, 0x0f)], G, |n, _| [[0x0, 0x8, 0xc, 0x4][usize::from(n)]])
            .setting(GYRO_RANGE, &[(0x11, 0x0f)], &[125, 250, 500, 1000, 2000], |n, _| {
                [[0x2, 0x0, 0x4, 0x8, 0xc][usize::from(n)]]
            }),
        chip("m95128", M95128, Noticed).register(0x3fff, 1),
        chip("max31855", Max31855, Noticed)
            .fields("thermocouple", 0, signed(14))
            .fields("cold_junction", 1, signed(12)),
        // The two ends are faults, by the thresholds that it starts with.
        chip("max31865", Max31865, Noticed).fields("rtd", 0, 1..=0x7ffe).register(5, 1),
        // A frame of only zeros is taken for no chip.
        chip("max6675", Max6675, Noticed).fields("thermocouple", 0, 1..=0xfff),
        chip("mcp23s17", Mcp23s17 { present: 0xff }, Noticed).register(0xf4, 1),
        chip("mcp3008", Mcp3008, NoticedIfHigh).fields(CHANNELS, 0, unsigned(10)),
        chip("mcp3202", Mcp3202, NoticedIfHigh).fields("ch0 ch1", 0, unsigned(12)),
        chip("mcp3208", Mcp3208, NoticedIfHigh).fields(CHANNELS, 0, unsigned(12)),
        chip("mcp4921", Mcp4921, Unnoticed).fields("out", 0, unsigned(12)).output(),
        chip("mcp4922", Mcp4922, Unnoticed).fields("a b", 0, unsigned(12)).output(),
        chip("mpu6500", Mpu6500, Noticed)
            .fields(ACCEL, 0, signed(16))
            .fields("temp", 6, signed(16))
            .fields(GYRO, 3, signed(16))
            .register(0x14, 1)
            .setting(RATE, &[(0x19, 0xff)], &[10, 20, 50, 100, 200, 250, 500, 1000], |_, hz| [(1000 / hz - 1) as u8])
            .setting(ACCEL_RANGE, &[(0x1c, 0xff)], G, |n, _| [n << 3])
            .setting(GYRO_RANGE, &[(0x1b, 0xff)], DPS, |n, _| [n << 3]),
        chip("w25q32", W25q32, Noticed).register(0x3f_ffff, 1),
        chip("word24", Word24 { address_bits: 7 }, Unnoticed).register(2 * 0x7f, 2),
    ]
}
