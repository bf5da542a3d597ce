// SPDX-License-Identifier: GPL-2.0

//! The address by which a DMA engine knows a device's register.

use crate::abstractions::property;
use kernel::{
    device::Device,
    io::{
        PhysAddr,
        ResourceSize, //
    },
    platform,
    prelude::*, //
};

/// Where the peripherals lie on the VideoCore's bus. Each model has them elsewhere for the CPU.
const BCM2835_PERIPHERALS: PhysAddr = 0x7e00_0000;
const BCM2835_PERIPHERAL_MASK: PhysAddr = 0x00ff_ffff;

/// Returns what to tell `engine` of the 32-bit register at `offset` in the first region of `client`.
///
/// An engine reads and writes wherever it is told to, so this is not left to drivers.
pub(super) fn of_register(
    engine: &Device,
    client: &platform::Device,
    offset: usize,
) -> Result<PhysAddr> {
    let region = client.resource_by_index(0).ok_or(ENODEV)?;
    let end = offset.checked_add(size_of::<u32>()).ok_or(EINVAL)?;
    if ResourceSize::try_from(end)? > region.size() {
        return Err(EINVAL);
    }
    let base = if wants_bus_addresses(engine)? {
        BCM2835_PERIPHERALS | (region.start() & BCM2835_PERIPHERAL_MASK)
    } else {
        region.start()
    };
    base.checked_add(offset.try_into()?).ok_or(EINVAL)
}

/// dmaengine takes the CPU's addresses, but mainline's bcm2835-dma does not translate them. The one
/// in Raspberry Pi's kernel, which alone has this option, does.
fn wants_bus_addresses(engine: &Device) -> Result<bool> {
    Ok(!cfg!(CONFIG_DMA_BCM2708) && property::lists(engine, c"compatible", c"brcm,bcm2835-dma")?)
}
