// SPDX-License-Identifier: GPL-2.0

//! What these tests work on: a chip at spi0.0 under either driver, and a view of its wires.

use control::{
    SpiChip,
    SpiPeriod, //
};
use oxwire_guest::{
    prelude::*,
    spidev::Spidev, //
};
use std::io;

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;

/// The longest message, unless the module's parameter says otherwise.
pub const MAX_MESSAGE: usize = 16 * MIB;

/// The most that spidev takes, unless its parameter says otherwise.
pub const SPIDEV_BUFFER: usize = 4096;

/// An address in the first page, which is never mapped.
pub const UNMAPPED: usize = 0x55;

/// A chip whose answers differ from what it is sent, yet are the same each time.
pub const PATTERN: SpiChip = SpiChip::Pattern { seed: 7 };

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Driver {
    Spidev,
    Proto,
}

impl Driver {
    /// Opens the driver's node for spi0.0.
    pub fn open(self) -> io::Result<Spidev> {
        match self {
            Self::Spidev => Spidev::open("/dev/spidev0.0"),
            Self::Proto => Spidev::proto(0),
        }
    }
}

pub struct Rig {
    pub spi: Spidev,
    pub board: Board,
    _overlay: Overlay,
}

impl Rig {
    /// `spi_proto` on the loopback wire.
    pub fn wire() -> Result<Self> {
        Self::new(Driver::Proto, SpiChip::Loopback)
    }

    /// `spi_proto` on a chip that answers each byte with its inverse.
    pub fn inverter() -> Result<Self> {
        Self::new(Driver::Proto, SpiChip::Inverter)
    }

    pub fn new(driver: Driver, chip: SpiChip) -> Result<Self> {
        Self::with_node(driver, chip, |node| node)
    }

    pub fn with_node(driver: Driver, chip: SpiChip, change: fn(Node) -> Node) -> Result<Self> {
        let board = Board::open()?;
        board.set_spi_chip(0, Some(chip))?;
        let overlay = match driver {
            Driver::Proto => Chip::Wire.plug_with(change),
            Driver::Spidev => {
                module::load("spidev")?;
                // spidev binds only to the chips on its list.
                Chip::Wire.plug_with(|node| change(node).string("compatible", "rohm,dh2228fv"))
            }
        };
        board.clear()?;
        Ok(Self {
            spi: driver.open()?,
            board,
            _overlay: overlay,
        })
    }

    /// The one chip-select period since the last look.
    #[track_caller]
    pub fn period(&self) -> SpiPeriod {
        let mut periods = self.board.take_spi_log().expect("the log fits");
        assert_eq!(periods.len(), 1, "chip-select periods");
        assert_eq!(periods[0].cs, Some(0));
        periods.remove(0)
    }

    /// Asserts that no chip has been selected and no byte clocked since the counters were cleared.
    #[track_caller]
    pub fn assert_silent(&self) {
        let counters = self.board.counters().expect("the board answers");
        assert_eq!((counters.spi_periods, counters.spi_bytes), (0, 0));
    }

    /// Waits until a message that another process sends is on the wire.
    pub fn wait_for_traffic(&self) {
        wait_until("the message has begun", || {
            self.board.counters().expect("the board answers").spi_bytes > 0
        });
    }
}
