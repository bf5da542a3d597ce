// SPDX-License-Identifier: GPL-2.0

//! What is connected where. `tests/board/board.dtso` tells the kernel the same.

/// The clock that the SPI block divides. SCLK is this over an even divider.
pub const CORE_HZ: u32 = 400_000_000;

/// The GPIO of each chip select. The first two are also the SPI block's own CE0 and CE1.
pub const CS_GPIOS: [u8; 5] = [8, 7, 25, 24, 23];

/// The chip select that starts with the loopback wire.
pub const CS_LOOPBACK: u8 = 0;
/// The chip select that starts with the LIS2DE12.
pub const CS_LIS2DE12: u8 = 1;
/// The chip select that starts with the M95128.
pub const CS_M95128: u8 = 2;
/// The chip select that starts with the MCP3008.
pub const CS_MCP3008: u8 = 3;
/// The chip select that starts with the ADS8320.
pub const CS_ADS8320: u8 = 4;

/// The GPIO that the interrupt output of the chip at [`CS_LIS2DE12`] drives.
pub const DATA_READY_GPIO: u8 = 17;
/// A second GPIO on that output, for edges: Linux keeps a pin's first trigger until it reboots.
pub const DATA_READY_EDGE_GPIO: u8 = 16;

/// The I2C address that starts with a 128x64 SSD1306.
pub const OLED0: u8 = 0x3c;
/// The I2C address that starts with a 128x64 SH1106.
pub const OLED1: u8 = 0x3d;

/// The GPIOs that hold the panels at [`OLED0`] and [`OLED1`] in reset while driven low.
pub const OLED_RESET_GPIOS: [u8; 2] = [27, 22];
/// The GPIOs that switch off those panels' supplies while driven low.
pub const OLED_SUPPLY_GPIOS: [u8; 2] = [5, 6];
/// The GPIOs of their D/C pins, for when they are [wired for SPI](crate::SpiChip::Panel).
pub const OLED_DC_GPIOS: [u8; 2] = [12, 13];
