// SPDX-License-Identifier: GPL-2.0

//! Runs messages: their transfers, and the chip selects and delays around those.

use super::{
    engine::{
        Engine,
        Method, //
    },
    select::ChipSelects, //
};
use crate::abstractions::{
    property,
    ratelimit::RateLimit,
    spi::controller::{
        Controller,
        CurrentMessage,
        Peripheral, //
    }, //
};
use kernel::prelude::*;

/// The longest that a message may take without sleeping, which may be with interrupts off.
const MAX_ATOMIC_NS: u32 = 30_000;

/// What is allowed of that for starting and stopping each transfer, and for its chip select.
const TRANSFER_OVERHEAD_NS: u32 = 1000;

/// A device with this property needs the bytes of each transfer to follow each other without a pause.
const GAPLESS: &CStr = c"oxwire,gapless";

/// The controller of one SPI bus.
pub(crate) struct Bcm2835Controller<'a> {
    engine: Engine<'a>,
    selects: ChipSelects,
    /// For each chip select, whether its device has [`GAPLESS`].
    gapless: KBox<[bool; 1 << u8::BITS]>,
    log_limit: Pin<KBox<RateLimit>>,
}

impl<'a> Bcm2835Controller<'a> {
    /// Creates a controller from its parts.
    pub(crate) fn new(engine: Engine<'a>, selects: ChipSelects) -> Result<Self> {
        Ok(Self {
            engine,
            selects,
            gapless: KBox::new([false; 1 << u8::BITS], GFP_KERNEL)?,
            log_limit: KBox::pin_init(RateLimit::new(), GFP_KERNEL)?,
        })
    }

    #[inline]
    fn is_gapless(&self, device: Peripheral<'_>) -> bool {
        self.gapless[usize::from(device.chip_select())]
    }

    /// Runs the transfers, and returns whether the last asks for the chip to stay selected.
    #[inline(always)]
    fn run_transfers(&mut self, mut message: CurrentMessage<'_>) -> Result<bool> {
        let device = message.device();
        let mode = device.mode();
        self.engine.set_mode(mode);
        let method = match device.may_sleep() {
            false => Method::Atomic,
            true if self.is_gapless(device) => Method::Gapless,
            true => Method::Cheapest,
        };

        while let Some(transfer) = message.next() {
            self.selects.set(device, !transfer.cs_off())?;
            self.engine.transfer(mode, method, &transfer)?;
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
        let gapless = property::is_present(device.device(), GAPLESS);
        if gapless && !self.engine.has_dma() {
            dev_err!(device.device(), "{}: the controller has no DMA\n", GAPLESS);
            return Err(EINVAL);
        }
        self.gapless[usize::from(device.chip_select())] = gapless;
        self.selects.setup(device)
    }

    fn cleanup(&mut self, device: Peripheral<'_>) {
        self.selects.cleanup(device);
    }

    fn is_short(&self, mut message: CurrentMessage<'_>) -> bool {
        let device = message.device();
        if self.is_gapless(device) || device.cs_gpio_sleeps() {
            return false;
        }
        let overhead = TRANSFER_OVERHEAD_NS.saturating_add(device.cs_delays_ns());
        let time_left = message.try_fold(MAX_ATOMIC_NS, |left, transfer| {
            left.checked_sub(self.engine.polled_ns(&transfer)?)?
                .checked_sub(transfer.delays_ns())?
                .checked_sub(overhead)
        });
        time_left.is_some()
    }

    #[inline]
    fn has_chip_selected(&self) -> bool {
        self.selects.has_kept()
    }

    #[inline(always)]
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
                if error == ETIMEDOUT && self.log_limit.allow() {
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
