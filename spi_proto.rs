// SPDX-License-Identifier: GPL-2.0

//! SPI chips behind character devices.

#![deny(unsafe_code)]

mod abstractions;
mod properties;
mod spi;

use abstractions::{
    spi::{
        Adapter,
        Client,
        Device,
        DeviceId,
        Driver, //
    },
    sysfs, //
};
use kernel::{
    device::Core,
    device_id::IdTable,
    of,
    prelude::*,
    sync::Arc, //
};
use spi::{
    binding::Binding,
    chip::Chip,
    COMPATIBLE, //
};

kernel::module_driver!(<T>, Adapter<T>, {
    type: SpiProto,
    name: "spi_proto",
    authors: ["The Oxwire developers"],
    description: "SPI chips behind character devices",
    license: "GPL v2",
    params: {
        max_message_bytes: u32 {
            default: 16777216,
            description: "The most bytes in one message",
        },
    },
});

kernel::of_device_table!(OF_TABLE, (), [(of::DeviceId::new(COMPATIBLE), ())]);
kernel::module_device_table!("spi", DeviceId, SPI_TABLE, @none, [DeviceId::new(c"spi-proto")]);

struct SpiProto;

struct BoundDevice {
    /// Dropped first, since a write to it creates nodes.
    _layout_file: sysfs::Files<Binding>,
    binding: Arc<Binding>,
}

impl Driver for SpiProto {
    type IdInfo = ();
    type Data<'bound> = BoundDevice;

    const OF_ID_TABLE: of::IdTable<()> = &OF_TABLE;
    const SPI_ID_TABLE: &'static dyn IdTable<DeviceId, ()> = &SPI_TABLE;

    fn probe<'bound>(
        dev: &'bound Device<Core<'_>>,
        _: Option<&'bound ()>,
        client: Arc<Client>,
    ) -> impl PinInit<BoundDevice, Error> + 'bound {
        let max_message_bytes = *module_parameters::max_message_bytes.value_ref();
        let (binding, file) = Binding::new(Chip::new(dev, client), max_message_bytes)?;
        Ok(BoundDevice {
            _layout_file: file,
            binding,
        })
    }

    fn unbind<'bound>(_: &'bound Device<Core<'_>>, this: Pin<&BoundDevice>) {
        // This ends any long message, which removing the nodes would otherwise wait for.
        this.binding.detach();
    }

    fn suspend(this: Pin<&BoundDevice>) -> Result {
        this.binding.suspend()
    }

    fn resume(this: Pin<&BoundDevice>) {
        this.binding.resume();
    }
}
