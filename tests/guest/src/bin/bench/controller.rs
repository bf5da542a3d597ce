// SPDX-License-Identifier: GPL-2.0

//! Changing the SPI controller's driver, so that all contenders run in one boot.

use oxwire_guest::prelude::*;

/// Hands SPI0 to `host`'s driver. No device may be plugged in.
pub fn switch_to(host: SpiHost) -> Result {
    module::load(host.module())?;
    Ok(Device::spi_controller().override_driver(host.driver())?)
}
