// SPDX-License-Identifier: GPL-2.0

//! Monochrome OLED panels on I2C, as a frame and as text.
//!
//! A write goes from a node ([`oled::frame_node`], [`oled::text_node`]) to the [`oled::display`],
//! which hands the picture to the [`oled::controller`], which sends what the [`oled::plan`] says
//! over the [`oled::bus`].

#![deny(unsafe_code)]

mod abstractions;
mod oled;

use abstractions::{
    i2c::sleep,
    kthread::Thread,
    node::Node,
    sysfs, //
};
use kernel::{
    device::Core,
    i2c::{
        self,
        I2cClient, //
    },
    of,
    prelude::*,
    sync::Arc, //
};
use oled::{
    attributes::ATTRIBUTES,
    controller::Controller,
    display::{
        Background,
        Display, //
    },
    frame_node::FrameFile,
    number::Number,
    panel::Chip,
    properties,
    text_node::TextFile, //
};

kernel::module_driver!(<T>, sleep::Adapter<T>, {
    type: I2cOled,
    name: "i2c_oled",
    authors: ["The Oxwire developers"],
    description: "Monochrome OLED panels on I2C",
    license: "GPL v2",
});

/// Declares each name as a compatible, and for `new_device` on buses with no device tree.
macro_rules! device_tables {
    ($($name:literal => $chip:expr,)*) => {
        kernel::of_device_table!(OF_TABLE, Chip, [$((of::DeviceId::new($name), $chip)),*]);
        kernel::i2c_device_table!(I2C_TABLE, Chip, [$((i2c::DeviceId::new($name), $chip)),*]);
    };
}

device_tables! {
    c"oxwire,ssd1305" => Chip::Ssd1305,
    c"oxwire,ssd1306" => Chip::Ssd1306,
    c"oxwire,ssd1309" => Chip::Ssd1309,
    c"oxwire,sh1106" => Chip::Sh1106,
    c"oxwire,sh1107" => Chip::Sh1107,
}

struct I2cOled;

/// What a bound panel has, in the order in which it goes away.
struct Bound<'bound> {
    _text: Option<Node<TextFile>>,
    _frame: Node<FrameFile>,
    _attributes: sysfs::Files<'bound, Display>,
    thread: Thread<Background>,
    _number: Number,
    display: Attached,
}

/// Lets go of the panel when dropped, since open files can keep the [`Display`] for ever.
struct Attached(Arc<Display>);

impl Drop for Attached {
    fn drop(&mut self) {
        self.0.detach();
    }
}

impl i2c::Driver for I2cOled {
    type IdInfo = Chip;
    type Data<'bound> = Bound<'bound>;

    const OF_ID_TABLE: Option<of::IdTable<Chip>> = Some(&OF_TABLE);
    const I2C_ID_TABLE: Option<i2c::IdTable<Chip>> = Some(&I2C_TABLE);

    fn probe<'bound>(
        client: &'bound I2cClient<Core<'_>>,
        chip: Option<&'bound Chip>,
    ) -> impl PinInit<Bound<'bound>, Error> + 'bound {
        // The I2C core also matches by the name without its vendor, which brings us the devices
        // that are meant for mainline's drivers.
        let chip = *chip.ok_or(ENODEV)?;
        let dev = client.as_ref();
        let (panel, mut settings, font) = properties::read(dev, chip)?;
        let controller = Controller::probe(client, panel, &mut settings)?;
        let display = Attached(Display::new(dev, controller, settings, font)?);

        let number = Number::take()?;
        let (n, shared) = (number.get(), || display.0.clone());
        Ok(Bound {
            thread: Thread::spawn(fmt!("oled{n}"), Background(shared()))?,
            _attributes: sysfs::Files::new(dev, ATTRIBUTES, shared())?,
            _frame: Node::new(Some(dev), fmt!("oled{n}"), shared())?,
            _text: font
                .map(|_| Node::new(Some(dev), fmt!("oled{n}-text"), shared()))
                .transpose()?,
            _number: number,
            display,
        })
    }

    fn shutdown<'bound>(_: &'bound I2cClient<Core<'_>>, this: Pin<&Bound<'bound>>) {
        this.display.0.detach();
    }

    fn unbind<'bound>(_: &'bound I2cClient<Core<'_>>, this: Pin<&Bound<'bound>>) {
        // Before the thread is stopped, as its signal could break off a transfer.
        this.display.0.detach();
    }
}

/// A panel that fails is logged, and is no reason to keep the system from sleeping or waking.
impl sleep::Driver for I2cOled {
    fn suspend(this: Pin<&Bound<'_>>) -> Result {
        this.thread.park()?;
        this.display.0.suspend();
        Ok(())
    }

    fn resume(this: Pin<&Bound<'_>>) -> Result {
        let _ = this.display.0.show();
        this.thread.unpark();
        Ok(())
    }
}
