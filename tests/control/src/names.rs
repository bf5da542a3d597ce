// SPDX-License-Identifier: GPL-2.0

//! The models by the names that users know.

use crate::{Panel, SpiChip};

impl SpiChip {
    /// Each chip of the catalogue, and the wire from MOSI to MISO.
    pub const NAMED: &[(&str, Self)] = &[
        ("ads1118", Self::Ads1118),
        ("ads1256", Self::Ads1256),
        ("ads8320", Self::Ads8320),
        ("adxl345", Self::Adxl345),
        ("as5048a", Self::As5048a),
        ("bme280", Self::Bme280),
        ("fm25cl64b", Self::Fm25cl64b),
        ("fxls8471q", Self::Fxls8471q),
        ("icm20948", Self::Icm20948),
        ("lis2de12", Self::Lis2de12),
        ("lsm6ds3", Self::Lsm6ds3),
        ("m95128", Self::M95128),
        ("max31855", Self::Max31855),
        ("max31865", Self::Max31865),
        ("max6675", Self::Max6675),
        ("mcp23s17", Self::Mcp23s17 { present: 1 }),
        ("mcp3008", Self::Mcp3008),
        ("mcp3202", Self::Mcp3202),
        ("mcp3208", Self::Mcp3208),
        ("mcp4921", Self::Mcp4921),
        ("mcp4922", Self::Mcp4922),
        ("mpu6500", Self::Mpu6500),
        ("w25q32", Self::W25q32),
        ("word24", Self::Word24 { address_bits: 7 }),
        ("wire", Self::Loopback),
    ];

    pub fn named(name: &str) -> Option<Self> {
        find(Self::NAMED, name)
    }
}

impl Panel {
    /// Each controller in its usual size, and its other sizes as `new_device` names them.
    pub const NAMED: &[(&str, Self)] = &[
        ("sh1106", Self::SH1106_128X64),
        ("sh1107", Self::SH1107_128X128),
        ("sh1107-64x128", Self::SH1107_64X128),
        ("ssd1305", Self::SSD1305_128X32),
        ("ssd1306", Self::SSD1306_128X64),
        ("ssd1306-128x32", Self::SSD1306_128X32),
        ("ssd1306-96x16", Self::SSD1306_96X16),
        ("ssd1306-72x40", Self::SSD1306_72X40),
        ("ssd1306-64x48", Self::SSD1306_64X48),
        ("ssd1306-64x32", Self::SSD1306_64X32),
        ("ssd1309", Self::SSD1309_128X64),
    ];

    pub fn named(name: &str) -> Option<Self> {
        find(Self::NAMED, name)
    }
}

fn find<T: Clone>(table: &[(&str, T)], name: &str) -> Option<T> {
    let row = table.iter().find(|(known, _)| *known == name);
    row.map(|(_, model)| model.clone())
}
