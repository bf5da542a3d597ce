// SPDX-License-Identifier: GPL-2.0

//! Monochrome OLED panels on I2C or SPI. The driver itself is in [`oled`].

#![deny(unsafe_code)]

mod abstractions;
mod oled;
mod properties;

use abstractions::{
    i2c::sleep,
    spi, //
};
use kernel::{
    device::Core,
    driver::Registration,
    i2c::{
        self,
        I2cClient, //
    },
    of,
    prelude::*, //
};
use oled::{
    BoundPanel,
    I2cBus,
    Model,
    PanelId, //
};

module! {
    type: OledModule,
    name: "i2c_oled",
    authors: ["The Oxwire developers"],
    description: "Monochrome OLED panels on I2C or SPI",
    license: "GPL v2",
}

#[pin_data]
struct OledModule {
    #[pin]
    _i2c: Registration<sleep::Adapter<I2cOled>>,
    #[pin]
    _spi: Registration<spi::Adapter<SpiOled>>,
}

impl kernel::InPlaceModule for OledModule {
    fn init(module: &'static ThisModule) -> impl PinInit<Self, Error> {
        let name = <Self as kernel::ModuleMetadata>::NAME;
        try_pin_init!(Self {
            _i2c <- Registration::new(name, module),
            _spi <- Registration::new(name, module),
        })
    }
}

/// Lists each chip's compatible, for the device tree. For `new_device` on buses without one, it also
/// lists a name such as `ssd1306-128x32` for each size.
///
/// An SPI device is named after its first compatible, without the vendor, and mainline's drivers
/// match `ssd1306` too. So that compatible may be `oxwire,ssd1306-spi`, which only this driver has.
macro_rules! device_tables {
    ($($chip:ident $name:literal: $($width:literal x $height:literal),+;)+) => {
        kernel::of_device_table!(OF_TABLE, PanelId, [
            $((of::DeviceId::new(Model::$chip.compatible()), PanelId::new(Model::$chip))),+
        ]);
        kernel::i2c_device_table!(I2C_TABLE, PanelId, [
            $((i2c::DeviceId::new(Model::$chip.compatible()), PanelId::new(Model::$chip)),)+
            $($((
                i2c::DeviceId::new(kernel::c_str!(concat!($name, "-", $width, "x", $height))),
                PanelId::sized(Model::$chip, $width, $height),
            )),+),+
        ]);
        kernel::module_device_table!("spi", spi::DeviceId, SPI_TABLE, @none, [$(
            spi::DeviceId::new(kernel::c_str!($name)),
            spi::DeviceId::new(kernel::c_str!(concat!($name, "-spi")))
        ),+]);
    };
}

device_tables! {
    Ssd1305 "ssd1305": 128 x 32;
    Ssd1306 "ssd1306": 128 x 64, 128 x 32, 96 x 16, 72 x 40, 64 x 48, 64 x 32;
    Ssd1309 "ssd1309": 128 x 64;
    Sh1106 "sh1106": 128 x 64;
    Sh1107 "sh1107": 128 x 128, 64 x 128, 128 x 64;
}

struct I2cOled;

impl i2c::Driver for I2cOled {
    type IdInfo = PanelId;
    type Data<'bound> = BoundPanel;

    const OF_ID_TABLE: Option<of::IdTable<PanelId>> = Some(&OF_TABLE);
    const I2C_ID_TABLE: Option<i2c::IdTable<PanelId>> = Some(&I2C_TABLE);

    fn probe<'bound>(
        client: &'bound I2cClient<Core<'_>>,
        id: Option<&'bound PanelId>,
    ) -> impl PinInit<BoundPanel, Error> + 'bound {
        // The I2C core also matches by the name without its vendor. Such a device has no `id`,
        // and is meant for one of mainline's drivers.
        let id = *id.ok_or(ENODEV)?;
        BoundPanel::new(client.as_ref(), id, I2cBus::new(client)?)
    }

    fn shutdown<'bound>(_: &'bound I2cClient<Core<'_>>, panel: Pin<&BoundPanel>) {
        panel.detach();
    }

    fn unbind<'bound>(_: &'bound I2cClient<Core<'_>>, panel: Pin<&BoundPanel>) {
        panel.detach();
    }
}

impl sleep::Driver for I2cOled {
    fn suspend(panel: Pin<&BoundPanel>) -> Result {
        panel.suspend()
    }

    fn resume(panel: Pin<&BoundPanel>) -> Result {
        panel.resume();
        Ok(())
    }
}

struct SpiOled;

impl spi::Driver for SpiOled {
    type IdInfo = PanelId;
    type Data<'bound> = BoundPanel;

    const OF_ID_TABLE: of::IdTable<PanelId> = &OF_TABLE;
    const SPI_ID_TABLE: &'static dyn kernel::device_id::IdTable<spi::DeviceId, ()> = &SPI_TABLE;

    fn probe<'bound>(
        dev: &'bound spi::Device<Core<'_>>,
        id: Option<&'bound PanelId>,
        client: kernel::sync::Arc<spi::Client>,
    ) -> impl PinInit<BoundPanel, Error> + 'bound {
        // As on I2C, a device that matches only by its name is meant for another driver.
        let id = *id.ok_or(ENODEV)?;
        BoundPanel::new(dev.as_ref(), id, oled::SpiBus::new(dev, client, id.chip)?)
    }

    fn unbind<'bound>(_: &'bound spi::Device<Core<'_>>, panel: Pin<&BoundPanel>) {
        panel.detach();
    }

    fn shutdown(panel: Pin<&BoundPanel>) {
        panel.detach();
    }

    fn suspend(panel: Pin<&BoundPanel>) -> Result {
        panel.suspend()
    }

    fn resume(panel: Pin<&BoundPanel>) {
        panel.resume();
    }
}
