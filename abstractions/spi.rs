// SPDX-License-Identifier: GPL-2.0

//! The SPI bus.
//!
//! A [`Driver`] binds to a [`Device`]. It talks to it through a [`Client`], by running a
//! [`Message`] over a [`Buffer`] in a [`Session`].
//!
//! C header: [`include/linux/spi/spi.h`](srctree/include/linux/spi/spi.h)

mod atomic;
mod bounce;
mod buffer;
mod client;
mod device;
mod driver;
mod interrupt;
mod mapping;
mod message;
mod mode;
mod quirks;
mod quota;

pub(crate) mod controller;
pub(crate) mod spidev;

pub(crate) use self::{
    buffer::Buffer,
    client::{
        BusGuard,
        Client,
        Session, //
    },
    device::{
        Capabilities,
        Device, //
    },
    driver::{
        Adapter,
        DeviceId,
        Driver, //
    },
    interrupt::{
        Interrupt,
        InterruptHandler, //
    },
    mapping::{
        Access,
        Mapping, //
    },
    message::{
        Data,
        Message,
        Transfer, //
    },
    mode::{
        Mode,
        ModeFlag, //
    },
    quota::{
        footprint,
        Quota,
        Reservation, //
    },
};
