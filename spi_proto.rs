// SPDX-License-Identifier: GPL-2.0

//! SPI chips behind character devices.

#![deny(unsafe_code)]

mod abstractions;
mod spi;

use abstractions::{
    node::Node,
    spi::{
        Adapter,
        Client,
        Device,
        DeviceId,
        Driver, //
    }, //
};
use kernel::{
    device::Core,
    device_id::IdTable,
    of,
    prelude::*,
    sync::Arc, //
};
use spi::{
    chip::Chip,
    raw,
    regs::{
        Registers,
        RegistersFile, //
    },
    stream::{
        Stream,
        StreamNode, //
    }, //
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

kernel::of_device_table!(OF_TABLE, (), [(of::DeviceId::new(c"oxwire,spi-proto"), ())]);
kernel::module_device_table!("spi", DeviceId, SPI_TABLE, @none, [DeviceId::new(c"spi-proto")]);

struct SpiProto;

/// What a bound device has.
struct Nodes<'bound> {
    chip: Arc<Chip>,
    _raw: Node<raw::RawFile>,
    _regs: Option<Node<RegistersFile>>,
    stream: Option<StreamNode<'bound>>,
}

impl Driver for SpiProto {
    type Data<'bound> = Nodes<'bound>;

    const OF_ID_TABLE: of::IdTable<()> = &OF_TABLE;
    const SPI_ID_TABLE: &'static dyn IdTable<DeviceId, ()> = &SPI_TABLE;

    fn probe<'bound>(
        dev: &'bound Device<Core<'_>>,
        client: Arc<Client>,
    ) -> impl PinInit<Nodes<'bound>, Error> + 'bound {
        let chip = Chip::new(dev, client)?;
        let regs = Registers::new(&chip)?;
        let stream = Stream::new(dev, &chip, regs.as_ref())?;
        Ok(Nodes {
            _raw: raw::create(&chip, module_parameters::max_message_bytes.value())?,
            _regs: regs.map(Registers::publish).transpose()?,
            stream: stream.map(|stream| stream.publish(dev)).transpose()?,
            chip,
        })
    }

    fn unbind<'bound>(_: &'bound Device<Core<'_>>, this: Pin<&Nodes<'bound>>) {
        // Before the nodes go, so that nothing they wait for is kept up by a long message.
        this.chip.client.detach();
    }

    fn suspend(this: Pin<&Nodes<'_>>) -> Result {
        this.stream.as_ref().map_or(Ok(()), StreamNode::pause)
    }

    fn resume(this: Pin<&Nodes<'_>>) {
        if let Some(stream) = &this.stream {
            stream.resume();
        }
    }
}
