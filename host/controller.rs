// SPDX-License-Identifier: GPL-2.0

//! Runs messages: their transfers, and the chip selects and delays around those.

use super::{
    engine::Engine,
    select::ChipSelects, //
};
use crate::abstractions::spi::controller::{
    Controller,
    CurrentMessage,
    Peripheral, //
};
use kernel::prelude::*;

/// The controller of one SPI bus.
pub(crate) struct Bcm2835Controller<'a> {
    engine: Engine<'a>,
    selects: ChipSelects,
}

impl<'a> Bcm2835Controller<'a> {
    /// Creates a controller from its parts.
    pub(crate) fn new(engine: Engine<'a>, selects: ChipSelects) -> Self {
        Self { engine, selects }
    }

    /// Runs the transfers, and returns whether the last asks for the chip to stay selected.
    #[inline]
    fn run_transfers(&mut self, mut message: CurrentMessage<'_>) -> Result<bool> {
        let device = message.device();
        let mode = device.mode();
        self.engine.set_mode(mode);

        while let Some(transfer) = message.next() {
            self.selects.set(device, !transfer.cs_off())?;
            self.engine.transfer(mode, &transfer)?;
            if let Some(cs_change) = transfer.complete() {
                if message.is_at_end() {
                    return Ok(true);
                }
                self.selects.set(device, false)?;
                cs_change.delay();
            }
        }
        Ok(false)
    }
}

impl Controller for Bcm2835Controller<'_> {
    fn setup(&mut self, device: Peripheral<'_>) -> Result {
        self.selects.setup(device)
    }

    fn cleanup(&mut self, device: Peripheral<'_>) {
        self.selects.cleanup(device);
    }

    #[inline]
    fn transfer_one_message(&mut self, message: CurrentMessage<'_>) -> Result {
        let device = message.device();
        self.selects.begin(device)?;
        match self.run_transfers(message) {
            Ok(true) => {
                self.selects.keep(device);
                Ok(())
            }
            Ok(false) => self.selects.set(device, false),
            Err(error) => {
                if error == ETIMEDOUT {
                    // A time-out takes at least a second, so this needs no rate limit.
                    dev_err!(device.device(), "transfer timed out\n");
                }
                // The first failure is the one to report.
                let _ = self.selects.set(device, false);
                Err(error)
            }
        }
    }

    fn resume(&mut self) {
        self.engine.restore();
    }
}
