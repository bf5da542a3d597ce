// SPDX-License-Identifier: GPL-2.0

//! The chip models, judged by mainline's drivers, and the command that swaps them.

mod catalogue;
mod command;
mod i2c_bus;
pub mod judge;
mod panels;
mod spi_bus;
mod spi_chips;

use oxwire_guest::prelude::*;

pub const FILES: &[&[Test]] = &[
    catalogue::TESTS,
    command::TESTS,
    i2c_bus::TESTS,
    panels::TESTS,
    spi_bus::TESTS,
    spi_chips::TESTS,
];

/// The boots in which no code of ours is between a driver and a model.
const MAINLINE: On = On::STOCK_MAINLINE.and(On::PI2_MAINLINE);

/// Loads `driver`, and gives it the SPI device that `node` describes, whose speed is 1 MHz.
pub fn plug_spi(driver: &str, cs: u8, compatible: &str, node: Node) -> Result<Overlay> {
    module::load(driver)?;
    let node = node
        .u32("reg", cs.into())
        .string("compatible", compatible)
        .u32("spi-max-frequency", 1_000_000);
    let overlay = Overlay::on(Bus::Spi, node)?;
    assert!(Device::spi(cs).driver().is_some(), "{driver} did not probe");
    Ok(overlay)
}

/// The name of the entry in a device's `folder` that starts with `prefix`.
fn entry(device: &Device, folder: &str, prefix: &str) -> Result<String> {
    let entries = std::fs::read_dir(device.path().join(folder))?;
    let mut names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    Ok(names
        .find(|name| name.starts_with(prefix))
        .expect("the driver has registered its device"))
}
