// SPDX-License-Identifier: GPL-2.0

//! The control channel of the test board: how a guest test sees and disturbs the hardware.
//!
//! [`Board`] is the guest's end. The other types describe chips, traffic and faults, and are shared
//! with the models at the emulator's end.
//!
//! ```no_run
//! use control::{Board, Fault, OLED0};
//!
//! let board = Board::open()?;
//! board.inject(Fault::I2cNack { after: vec![100] })?;
//! std::fs::write("/dev/oled0", [0xff; 1024])?;
//! assert_eq!(board.panel(OLED0)?.glass, [0xff; 1024]);
//! # Ok::<(), std::io::Error>(())
//! ```

#[macro_use]
pub mod wire;

mod client;
mod fault;
pub mod mailbox;
mod names;
mod panel;
mod request;
mod signal;
mod spi_chip;
mod traffic;
#[allow(unsafe_code)]
mod window;
mod wiring;

pub use client::Board;
pub use fault::Fault;
pub use panel::{Controller, Panel, PanelState};
pub use request::Request;
pub use signal::Signal;
pub use spi_chip::{Check, CheckedFrames, SpiChip};
pub use traffic::{Clock, ClockChange, Counters, I2cTransaction, Logging, SpiPeriod};
pub use wiring::*;
