// SPDX-License-Identifier: GPL-2.0

//! A controller driver for the SPI block of the Raspberry Pi 2, 3, 4 and Zero 2.
//!
//! Limitations:
//! - Words have 8 bits and go most significant bit first.
//! - SCLK is the core clock over an even divider from 2 to 65,536. It slows down when the firmware
//!   lowers that clock.
//! - Chip selects are GPIOs. The block's own would be released between transfers.

#![deny(unsafe_code)]

mod abstractions;
mod host;
mod properties;

use abstractions::spi::{
    controller::{
        Adapter,
        Driver,
        Features,
        Probed, //
    },
    ModeFlag, //
};
use host::{
    clock::CoreClock,
    controller::Bcm2835Controller,
    engine::Engine,
    interrupt::Handler,
    select::ChipSelects, //
};
use kernel::{
    device::Bound,
    of,
    platform,
    prelude::*, //
};
use properties::{
    Properties,
    TreeNode,
    DEVICE_PROPERTIES, //
};

kernel::module_driver!(<T>, Adapter<T>, {
    type: Bcm2835,
    name: "spi_host_bcm2835",
    authors: ["The Oxwire developers"],
    description: "Controller driver for the BCM2835 SPI block",
    license: "GPL v2",
    params: {
        polling_limit_us: u32 {
            default: 30,
            description: "The longest time on the wire for which a transfer is polled",
        },
    },
});

const COMPATIBLE: &CStr = c"oxwire,bcm2835-spi";

/// What the controller's node may have, beyond what any device's may.
const PROPERTIES: &[&CStr] = &[
    c"cs-gpios",
    c"cs-gpio",
    c"num-cs",
    c"dmas",
    c"dma-names",
    c"dma-coherent",
    c"dma-noncoherent",
    c"iommus",
    c"interconnect*",
    c"fifo-depth",
    c"rx-fifo-depth",
    c"tx-fifo-depth",
];

kernel::of_device_table!(OF_TABLE, (), [(of::DeviceId::new(COMPATIBLE), ())]);

struct Bcm2835;

impl Driver for Bcm2835 {
    const NAME: &'static CStr = c"spi_host_bcm2835";
    const OF_ID_TABLE: of::IdTable<()> = &OF_TABLE;

    type Controller<'bound> = Bcm2835Controller<'bound>;
    type Handler<'bound> = Handler<'bound>;

    fn probe(pdev: &platform::Device<Bound>) -> Result<Probed<'_, Self>> {
        let tree = TreeNode::of(pdev.as_ref(), COMPATIBLE)?;
        let node = Properties::new(pdev.as_ref(), &tree);
        node.note_unknown_properties(&[PROPERTIES, DEVICE_PROPERTIES]);
        node.refuse_unknown()?;

        let polling_limit_us = *module_parameters::polling_limit_us.value_ref();
        let clock = CoreClock::enable(pdev.as_ref(), polling_limit_us)?;
        let features = Features {
            modes: ModeFlag::Cpol
                | ModeFlag::Cpha
                | ModeFlag::CsHigh
                | ModeFlag::NoCs
                | ModeFlag::ThreeWire,
            bits_per_word_mask: kernel::bits::bit_u32(u8::BITS - 1),
            speeds_hz: clock.speeds_hz(),
            chip_selects: ChipSelects::COUNT,
        };
        let address = host::regs::bus_address(pdev.as_ref())?;
        let (engine, handler) = Engine::new(pdev, clock)?;
        Ok(Probed {
            features,
            controller: Bcm2835Controller::new(engine, ChipSelects::new(pdev.as_ref(), address))?,
            handler,
        })
    }
}
