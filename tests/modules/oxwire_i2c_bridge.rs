// SPDX-License-Identifier: GPL-2.0

//! Gives tests the adapters that the board lacks: SMBus-only ones, and ones that limit a write.
//!
//! It binds to an `oxwire,test-i2c-bridge` node at any free address of a real bus. The node's
//! children are devices on a new bus, whose transfers go out on the real one.
//!
//! - `functionality`: the `I2C_FUNC_*` bits of the new bus.
//! - `max-write-len`: the limit that it declares, if any.
//! - `errno`: the error of every I2C transfer that fails, in place of the real bus's.
//! - `interruptible`: an I2C transfer ends in `ERESTARTSYS` if a signal is pending, as a CP2112's does.
//!
//! The new bus goes away when the system suspends, as that of a simple USB adapter does.

#![deny(unsafe_code)]

#[path = "../.."]
mod product {
    pub(crate) mod abstractions;
}
#[allow(unsafe_code)]
#[path = "oxwire_i2c_bridge/bridge.rs"]
mod bridge;

use abstractions::{
    i2c::sleep,
    property, //
};
use bridge::{
    Bridge,
    Errors, //
};
use kernel::{
    device::Core,
    i2c,
    new_mutex,
    of,
    prelude::*,
    sync::Mutex, //
};
use product::abstractions;

kernel::module_driver!(<T>, sleep::Adapter<T>, {
    type: BridgeDriver,
    name: "oxwire_i2c_bridge",
    authors: ["The Oxwire developers"],
    description: "Limited I2C adapters for tests",
    license: "GPL v2",
});

kernel::of_device_table!(
    OF_TABLE,
    (),
    [(of::DeviceId::new(c"oxwire,test-i2c-bridge"), ())]
);

struct BridgeDriver;

#[pin_data]
struct Bus {
    #[pin]
    bridge: Mutex<Option<Bridge>>,
}

impl i2c::Driver for BridgeDriver {
    type IdInfo = ();
    type Data<'bound> = Bus;

    const OF_ID_TABLE: Option<of::IdTable<()>> = Some(&OF_TABLE);

    fn probe<'bound>(
        client: &'bound i2c::I2cClient<Core<'_>>,
        _: Option<&'bound ()>,
    ) -> impl PinInit<Bus, Error> + 'bound {
        let dev = client.as_ref();
        let bridge = property::number(dev, c"functionality").ok_or(EINVAL);
        let bridge = bridge.and_then(|functionality| {
            let limit = property::number(dev, c"max-write-len").unwrap_or(0);
            let errno = property::number(dev, c"errno");
            let errors = Errors {
                errno: errno.map(i32::try_from).transpose()?,
                interruptible: property::is_present(dev, c"interruptible"),
            };
            let name = c"test bridge";
            Bridge::new(client, name, functionality, limit.try_into()?, errors)
        });
        try_pin_init!(Bus {
            bridge <- new_mutex!(Some(bridge?)),
        })
    }
}

impl sleep::Driver for BridgeDriver {
    fn suspend(this: Pin<&Bus>) -> Result {
        let bridge = this.bridge.lock().take();
        drop(bridge);
        Ok(())
    }

    fn resume(_: Pin<&Bus>) -> Result {
        Ok(())
    }
}
