// SPDX-License-Identifier: GPL-2.0

//! Putting a chip model under mainline's driver for it. Only Debian's kernel has all the drivers.

use super::plug_spi;
use control::SpiChip;
use oxwire_guest::{
    overlay,
    prelude::*, //
};
use std::fs;

/// The reference voltage of the converters that take theirs from the board.
pub const VREF_MICROVOLTS: u32 = 3_300_000;

/// A chip under mainline's driver. Dropping it unplugs the chip, and leaves the model as it is.
///
/// In Linux 7.3, adxl345 reads each axis's high byte only once and then from a cache. So wait for a
/// conversion before the first read, and plug the chip in anew for each value.
pub struct Judge {
    cs: u8,
    _chip: Overlay,
    _reference: Option<Overlay>,
}

impl Judge {
    /// Puts a new `chip` at `cs`, and gives it to its driver. Panics if mainline has none.
    pub fn plug(board: &Board, cs: u8, chip: SpiChip) -> Result<Self> {
        Self::plug_with(board, cs, chip, |node| node)
    }

    /// The same with a changed node.
    pub fn plug_with(
        board: &Board,
        cs: u8,
        chip: SpiChip,
        change: impl FnOnce(Node) -> Node,
    ) -> Result<Self> {
        let (driver, compatible, mode) = match chip {
            SpiChip::Adxl345 => ("adxl345_spi", "adi,adxl345", 3),
            SpiChip::Ads1118 => ("ti_ads1018", "ti,ads1118", 1),
            SpiChip::Bme280 => ("bmp280_spi", "bosch,bme280", 0),
            // The driver knows the LIS2DE12 by name only on I2C. It treats the LNG2DM alike up to
            // 400 Hz.
            SpiChip::Lis2de12 => ("st_accel_spi", "st,lng2dm-accel", 3),
            SpiChip::Lsm6ds3 => ("st_lsm6dsx_spi", "st,lsm6ds3", 3),
            SpiChip::Max31855 => ("maxim_thermocouple", "maxim,max31855k", 0),
            SpiChip::Max31865 => ("max31865", "maxim,max31865", 1),
            SpiChip::Max6675 => ("maxim_thermocouple", "maxim,max6675", 1),
            SpiChip::Mcp23s17 { .. } => ("pinctrl_mcp23s08_spi", "microchip,mcp23s17", 0),
            SpiChip::Mcp3008 => ("mcp320x", "microchip,mcp3008", 0),
            SpiChip::Mcp3202 => ("mcp320x", "microchip,mcp3202", 0),
            SpiChip::Mcp3208 => ("mcp320x", "microchip,mcp3208", 0),
            SpiChip::Mcp4921 => ("mcp4922", "microchip,mcp4921", 0),
            SpiChip::Mcp4922 => ("mcp4922", "microchip,mcp4922", 0),
            SpiChip::Mpu6500 => ("inv_mpu6050_spi", "invensense,mpu6500", 3),
            SpiChip::W25q32 => ("spi_nor", "jedec,spi-nor", 0),
            _ => panic!("mainline has no driver for {chip:?} on SPI"),
        };
        let mut node = Node::new(&format!("judged@{cs}"));
        for (bit, flag) in [(1, "spi-cpha"), (2, "spi-cpol")] {
            if mode & bit != 0 {
                node = node.flag(flag);
            }
        }
        if let SpiChip::Mcp23s17 { present } = chip {
            node = node.bytes("microchip,spi-present-mask", &[present]);
            // Linux 6.18 wants a cell, and falls back on this name.
            node = node.u32("mcp,spi-present-mask", present.into());
        }
        let mut reference = None;
        if matches!(driver, "mcp320x" | "mcp4922") {
            let name = format!("judge-reference-{cs}");
            reference = Some(plug_reference(&name)?);
            node = node.u32("vref-supply", overlay::phandle(&format!("/{name}")));
        }

        board.set_spi_chip(cs, Some(chip))?;
        Ok(Self {
            cs,
            _chip: plug_spi(driver, cs, compatible, change(node))?,
            _reference: reference,
        })
    }

    /// The chip's IIO device that has `attribute`. The LSM6DS3 has one for each sensor.
    pub fn iio(&self, attribute: &str) -> Result<Device> {
        let entries = fs::read_dir(Device::spi(self.cs).path())?;
        let device = entries
            .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
            .map(|name| Device::new("iio", &name))
            .find(|device| {
                device.name().starts_with("iio:device") && device.path().join(attribute).exists()
            });
        Ok(device.unwrap_or_else(|| panic!("no IIO device of the chip has {attribute}")))
    }

    /// Reads a number from the IIO device that has `attribute`.
    pub fn read(&self, attribute: &str) -> Result<f64> {
        Ok(self.iio(attribute)?.read(attribute)?.parse()?)
    }
}

fn plug_reference(name: &str) -> Result<Overlay> {
    module::load("fixed")?;
    // Applying the overlay gives the node a phandle that is free.
    let node = Node::new(name)
        .u32("phandle", 1)
        .string("compatible", "regulator-fixed")
        .string("regulator-name", name)
        .u32("regulator-min-microvolt", VREF_MICROVOLTS)
        .u32("regulator-max-microvolt", VREF_MICROVOLTS);
    let overlay = Overlay::under("/", node)?;
    // Its driver probes in the background. Binding does that now, or waits for it to end.
    match Device::new("platform", name).bind("reg-fixed-voltage") {
        Err(error) if error.raw_os_error() != Some(libc::EBUSY) => Err(error.into()),
        _ => Ok(overlay),
    }
}
