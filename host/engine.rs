// SPDX-License-Identifier: GPL-2.0

//! Moves the bytes of one transfer, by whichever paths suit it.
//!
//! Between transfers the block is stopped, its FIFOs are empty, and `DLEN` is zero.

use super::{
    clock::{
        CoreClock,
        Speed, //
    },
    counters::Counters,
    dma::{
        self,
        Dma,
        Failure, //
    },
    interrupt::{
        self,
        Block,
        Handler, //
    },
    plan::{
        self,
        Breaks,
        Step, //
    },
    poll,
    regs::CS,
};
use crate::abstractions::{
    buffer::{
        Buffer,
        Incoming,
        Outgoing, //
    },
    spi::{
        controller::Transfer,
        Mode, //
    },
};
use kernel::{
    debugfs::Scope,
    device::Bound,
    platform,
    prelude::*,
    sync::Arc, //
};

/// One SPI block, with its clock and DMA channels.
pub(crate) struct Engine<'a> {
    block: Arc<Block<'a>>,
    dma: Option<Dma<'a>>,
    counters: Pin<KBox<Scope<Counters>>>,
    clock: CoreClock,
    /// The settings that the block has.
    idle: CS,
    /// The speed that the block has.
    speed: Speed,
}

impl<'a> Engine<'a> {
    /// Takes over the block, in whatever state it was left.
    pub(crate) fn new(
        pdev: &'a platform::Device<Bound>,
        clock: CoreClock,
    ) -> Result<(Self, Handler<'a>)> {
        let request = pdev.io_request_by_index(0).ok_or(ENODEV)?;
        // Not exclusively: `ExclusiveIoMem` claims its region below the device's own resource but
        // frees it from the global tree, which a device-tree device is not in, so a rebind fails.
        let mapping = request.iomap_sized().inspect_err(|error| {
            dev_err!(pdev, "reg: cannot map the registers: {:?}\n", error);
        })?;
        let block = Block::new(mapping)?;
        let engine = Self {
            block: block.clone(),
            dma: Dma::probe(pdev)?,
            counters: Counters::publish(pdev.as_ref())?,
            idle: CS::idle(Mode::default()),
            speed: clock.speed(0),
            clock,
        };
        engine.restore();
        Ok((engine, Handler(block)))
    }

    /// Makes the block what this value takes it to be.
    pub(super) fn restore(&self) {
        self.block.regs().reset(self.idle);
        self.block.regs().set_divider(self.speed.cdiv);
    }

    /// Gives SCLK the idle level of `mode`. A chip that is selected would take that for an edge.
    #[inline]
    pub(super) fn set_mode(&mut self, mode: Mode) {
        // A three-wire chip that was kept selected may still be driving the line, so whether we
        // do is left to each transfer.
        let listening = self.idle.ren() && mode.has(Mode::THREE_WIRE);
        let idle = CS::idle(mode).with_ren(listening);
        if idle != self.idle {
            self.idle = idle;
            self.block.regs().configure(idle);
        }
    }

    /// Runs `transfer` for a device in `mode`, which [`Self::set_mode`] has been given.
    #[inline]
    pub(super) fn transfer(&mut self, mode: Mode, transfer: Transfer<'_>) -> Result {
        let (tx, rx) = transfer.buffers();
        // As with the SPI core, a transfer with neither buffer only delays or moves chip selects.
        if tx.len() == 0 || !(tx.has_memory() || rx.has_memory()) {
            return Ok(());
        }
        if transfer.speed_hz() != self.speed.asked_hz {
            self.speed = self.clock.speed(transfer.speed_hz());
            self.block.regs().set_divider(self.speed.cdiv);
        }
        transfer.set_effective_speed_hz(self.speed.hz);
        // Each path writes this as it starts.
        self.idle = self
            .idle
            .with_ren(mode.has(Mode::THREE_WIRE) && rx.has_memory());

        if tx.len() <= self.speed.max_polled {
            self.by_polling(tx, rx)
        } else {
            self.in_steps(tx, rx)
        }
    }

    #[inline(never)]
    fn in_steps(&mut self, mut tx: Buffer<'_, Outgoing>, mut rx: Buffer<'_, Incoming>) -> Result {
        while tx.len() > 0 {
            let step = if self.dma.is_some() && tx.len() > self.speed.max_polled {
                let breaks = Breaks {
                    tx: tx.first_break(),
                    rx: rx.first_break(),
                };
                plan::next_step(tx.len(), breaks)
            } else {
                Step::Cpu(tx.len())
            };
            match step {
                Step::Cpu(len) => self.by_cpu(tx.take(len), rx.take(len))?,
                Step::Dma { len, bounce } => self.by_dma(tx.take(len), rx.take(len), bounce)?,
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn by_polling(&self, tx: Buffer<'_, Outgoing>, rx: Buffer<'_, Incoming>) -> Result {
        self.counters.polled.increment();
        poll::transfer(self.block.regs(), self.idle, tx, rx)
    }

    fn by_cpu(&self, mut tx: Buffer<'_, Outgoing>, mut rx: Buffer<'_, Incoming>) -> Result {
        if tx.len() <= self.speed.max_polled {
            return self.by_polling(tx, rx);
        }
        while tx.len() > 0 {
            self.counters.interrupt.increment();
            let (tx, rx) = (tx.take(interrupt::MAX_LEN), rx.take(interrupt::MAX_LEN));
            self.block.transfer(self.idle, self.speed, tx, rx)?;
        }
        Ok(())
    }

    fn by_dma(
        &mut self,
        tx: Buffer<'_, Outgoing>,
        rx: Buffer<'_, Incoming>,
        bounce: bool,
    ) -> Result {
        let outcome = match self.try_dma(tx, rx, bounce) {
            Ok(()) => Ok(()),
            Err(Failure::Stalled) => Err(ETIMEDOUT),
            // Memory is short, or the buffers are out of the DMA engine's reach.
            Err(Failure::NotStarted) => {
                self.counters.dma_fallback.increment();
                return self.by_cpu(tx, rx);
            }
        };
        self.counters.dma.increment();
        if bounce {
            self.counters.dma_bounced.increment();
        }
        outcome
    }

    fn try_dma(
        &mut self,
        tx: Buffer<'_, Outgoing>,
        rx: Buffer<'_, Incoming>,
        bounce: bool,
    ) -> Result<(), Failure> {
        let channels = self.dma.as_mut().ok_or(Failure::NotStarted)?;
        let copy = bounce.then(|| dma::aligned_copy(tx)).transpose()?;
        let tx = copy.as_deref().map_or(tx, Buffer::from);
        channels.transfer(self.block.regs(), self.idle, self.speed, tx, rx)
    }
}
