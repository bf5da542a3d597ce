// SPDX-License-Identifier: GPL-2.0

//! The parts of `spi_proto`. Each uses only those below it in this list.
//!
//! - [`binding`] gives a device its nodes, and replaces its layout.
//! - [`raw`], [`regs`] and [`stream`] are the three nodes.
//! - [`sampler`] takes or plays samples at the right times.
//! - [`protocol`] talks to a chip as its layout says.
//! - [`layout`] is the language that describes a chip, and [`chip`] is the device on the bus.

#![forbid(unsafe_code)]

pub(crate) mod binding;
pub(crate) mod chip;
mod layout;
mod protocol;
mod raw;
mod reference;
mod regs;
mod sampler;
mod stream;
mod uapi;

pub(crate) const COMPATIBLE: &kernel::str::CStr = c"oxwire,spi-proto";
