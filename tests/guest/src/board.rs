// SPDX-License-Identifier: GPL-2.0

//! The test board, as tests that run behind any SPI block see it.

use crate::settings::config;
use control::SpiPeriod;
use oxwire_common::config::SpiHost;
use std::{
    io,
    ops::Deref, //
};

/// The board's control channel.
pub struct Board(control::Board);

impl Board {
    /// Connects to the board that this program runs on.
    pub fn open() -> io::Result<Self> {
        control::Board::open().map(Self)
    }

    /// The chip-select periods since the last look, without those that only set the clock's level.
    ///
    /// Behind the BeagleBone's and the Pi 5's blocks, our drivers send a byte to no chip for that.
    /// And in each `spi_setup()`, mainline's driver pulses a chip select that is McSPI's own.
    pub fn take_spi_log(&self) -> io::Result<Vec<SpiPeriod>> {
        let host = config().spi_host;
        let mut periods = self.0.take_spi_log()?;
        periods.retain(|period| match (period.cs, period.len) {
            (None, 1) => host.other_blocks().is_none(),
            (Some(0 | 1), 0) => host != SpiHost::Mcspi,
            _ => true,
        });
        Ok(periods)
    }
}

impl Deref for Board {
    type Target = control::Board;

    fn deref(&self) -> &control::Board {
        &self.0
    }
}
