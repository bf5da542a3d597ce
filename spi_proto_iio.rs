// SPDX-License-Identifier: GPL-2.0

//! The IIO devices of `spi_proto`'s streams.
//!
//! This is a module of its own so that `spi_proto` loads without the IIO core. It only registers
//! what `spi/stream/iio.rs` provides.

#![deny(unsafe_code)]

mod abstractions;

kernel::module_platform_driver! {
    type: abstractions::iio::Driver<LocalModule>,
    name: "spi_proto_iio",
    authors: ["The Oxwire developers"],
    description: "IIO devices for the chips of spi_proto",
    license: "GPL v2",
    alias: ["platform:spi_proto_iio"],
}
