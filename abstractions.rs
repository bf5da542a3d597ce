// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the `kernel` crate lacks.
//!
//! All of the drivers' `unsafe` is here, and nothing here knows of the drivers. Each module
//! compiles its own copy and uses a part of it; the compiler drops the rest.

#![allow(unsafe_code, dead_code, unused_imports)]

mod pm;

pub(crate) mod bindings;
pub(crate) mod completion;
pub(crate) mod debugfs;
pub(crate) mod dmaengine;
pub(crate) mod fb;
pub(crate) mod file;
pub(crate) mod font;
pub(crate) mod gpio;
pub(crate) mod i2c;
pub(crate) mod ida;
pub(crate) mod iio;
pub(crate) mod io_buffer;
pub(crate) mod kthread;
pub(crate) mod math;
pub(crate) mod mmio;
pub(crate) mod node;
pub(crate) mod of;
pub(crate) mod property;
pub(crate) mod raspberry_pi;
pub(crate) mod ratelimit;
pub(crate) mod scoped;
pub(crate) mod sort;
pub(crate) mod spi;
pub(crate) mod sync;
pub(crate) mod sysfs;
pub(crate) mod uaccess;

use kernel::device::{
    Device,
    DeviceContext, //
};

/// Returns the C pointer behind `dev`, which the `kernel` crate does not expose.
pub(crate) fn raw_device<Ctx: DeviceContext>(dev: &Device<Ctx>) -> *mut bindings::device {
    // CAST: `Device` is a transparent wrapper of `Opaque<bindings::device>`.
    core::ptr::from_ref(dev).cast_mut().cast()
}
