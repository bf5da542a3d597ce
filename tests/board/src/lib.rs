// SPDX-License-Identifier: GPL-2.0

//! The test board, as a library that QEMU loads through `../qemu/oxwire_board.c`.
//!
//! A register access enters at `ffi`, and `board` hands it to one of the blocks in `soc`.
//! Those clock bytes over `spi_bus` and `i2c_bus` to the chips, while `recorder` takes notes.
//! `requests` serves the guest's control channel.

mod board;
mod context;
#[allow(unsafe_code)]
mod ffi;
mod i2c_bus;
mod machine;
mod mailbox;
mod output;
mod panels;
mod png;
mod recorder;
mod requests;
mod soc;
mod spi_bus;
#[cfg(test)]
mod tests;

/// What a request or the output folder can fail with. It is only ever shown to a person.
type Error = Box<dyn std::error::Error>;
