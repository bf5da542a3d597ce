// SPDX-License-Identifier: GPL-2.0

//! Moves the bytes of one transfer, by polling, interrupts or DMA.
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
        PageBoundaries,
        Segment, //
    },
    poll,
    regs::{
        Cs,
        CsFlag,
        Regs, //
    },
};
use crate::abstractions::{
    debugfs::Dir,
    io_buffer::{
        Incoming,
        IoBuffer,
        Outgoing, //
    },
    spi::{
        controller::CurrentTransfer,
        Mode,
        ModeFlag, //
    },
};
use kernel::{
    device::Bound,
    platform,
    prelude::*,
    sync::Arc, //
};

/// How a message's bytes may be moved.
#[derive(Clone, Copy)]
pub(super) enum Method {
    /// By whichever path costs least.
    Cheapest,
    /// By polling, with no sleep. [`Engine::polled_ns`] has allowed it.
    Atomic,
    /// By one run of DMA for each transfer. Only then does the block not pause after each byte.
    Gapless,
}

/// One SPI block, with its clock and DMA channels.
pub(crate) struct Engine<'a> {
    block: Arc<Block<'a>>,
    dma: Option<Dma<'a>>,
    counters: Dir<Counters>,
    clock: CoreClock,
    /// The value of the `CS` register between transfers.
    idle: Cs,
    /// The speed that the `CLK` register is set for.
    speed: Speed,
}

impl<'a> Engine<'a> {
    /// Maps and resets the block.
    pub(crate) fn new(
        pdev: &'a platform::Device<Bound>,
        clock: CoreClock,
    ) -> Result<(Self, Handler<'a>)> {
        let regs = Regs::map(pdev).inspect_err(|error| {
            dev_err!(pdev, "reg: cannot map the registers: {:?}\n", error);
        })?;
        let block = Block::new(regs)?;
        let engine = Self {
            block: block.clone(),
            dma: Dma::probe(pdev)?,
            counters: Counters::publish(pdev.as_ref())?,
            idle: Cs::idle(Mode::default()),
            speed: clock.speed(0),
            clock,
        };
        engine.restore();
        Ok((engine, Handler(block)))
    }

    /// Resets the block, and writes the current mode and divider to its registers.
    pub(super) fn restore(&self) {
        self.block.regs.reset(self.idle);
        self.block.regs.set_divider(self.speed.cdiv);
    }

    /// Sets SCLK to the idle level of `mode`. Call it before selecting a chip, which would see an
    /// edge.
    #[inline]
    pub(super) fn set_mode(&mut self, mode: Mode) {
        // A three-wire chip that was kept selected may still be driving the line, so the line's
        // direction does not change until a transfer needs that.
        let listening = self.idle.contains(CsFlag::Ren) && mode.contains(ModeFlag::ThreeWire);
        let idle = Cs::idle(mode).with(CsFlag::Ren, listening);
        if idle != self.idle {
            self.idle = idle;
            self.block.regs.configure(idle);
        }
    }

    pub(super) fn has_dma(&self) -> bool {
        self.dma.is_some()
    }

    /// Returns the most nanoseconds that `transfer` takes, if it is one that is polled.
    pub(super) fn polled_ns(&self, transfer: &CurrentTransfer<'_>) -> Option<u32> {
        let (speed, len) = (
            self.clock.speed(transfer.speed_hz()),
            transfer.buffers().0.len(),
        );
        let len = u32::try_from(len)
            .ok()
            .filter(|_| len <= speed.max_polled && !transfer.has_word_delay())?;
        len.checked_mul(self.clock.polled_byte_ns(speed))
    }

    /// Runs `transfer` for a device in `mode`, which [`Self::set_mode`] has been given.
    #[inline(always)]
    pub(super) fn transfer(
        &mut self,
        mode: Mode,
        method: Method,
        transfer: &CurrentTransfer<'_>,
    ) -> Result {
        let (tx, rx) = transfer.buffers();
        // As with the SPI core, a transfer with neither buffer only delays or moves chip selects.
        if tx.len() == 0 || !(tx.has_memory() || rx.has_memory()) {
            return Ok(());
        }
        if transfer.speed_hz() != self.speed.asked_hz {
            self.speed = self.clock.speed(transfer.speed_hz());
            self.block.regs.set_divider(self.speed.cdiv);
        }
        transfer.set_effective_speed_hz(self.speed.hz);
        // Polling, interrupts and DMA each write `idle` to the register when they start.
        let listening = mode.contains(ModeFlag::ThreeWire) && rx.has_memory();
        self.idle = self.idle.with(CsFlag::Ren, listening);

        match method {
            Method::Atomic => self.by_polling(tx, rx, false),
            Method::Gapless if transfer.has_word_delay() => Err(EINVAL),
            Method::Cheapest if transfer.has_word_delay() => self.byte_by_byte(transfer),
            Method::Gapless => self.without_gaps(tx, rx),
            Method::Cheapest if tx.len() <= self.speed.max_polled => self.by_polling(tx, rx, true),
            Method::Cheapest => self.in_steps(tx, rx),
        }
    }

    #[cold]
    fn byte_by_byte(&self, transfer: &CurrentTransfer<'_>) -> Result {
        let (mut tx, mut rx) = transfer.buffers();
        loop {
            self.by_cpu(tx.take(1), rx.take(1))?;
            if tx.len() == 0 {
                return Ok(());
            }
            transfer.wait_between_words();
        }
    }

    #[inline(never)]
    fn without_gaps(&mut self, tx: IoBuffer<'_, Outgoing>, rx: IoBuffer<'_, Incoming>) -> Result {
        let bounce = plan::one_dma_run(tx.len(), PageBoundaries::of(tx, rx))?;
        self.by_dma(tx, rx, bounce)
            .map_err(|failure| match failure {
                Failure::NotStarted => ENOMEM,
                Failure::Stalled => ETIMEDOUT,
            })
    }

    #[inline(never)]
    fn in_steps(
        &mut self,
        mut tx: IoBuffer<'_, Outgoing>,
        mut rx: IoBuffer<'_, Incoming>,
    ) -> Result {
        while tx.len() > 0 {
            let step = if self.dma.is_some() && tx.len() > self.speed.max_polled {
                plan::next_segment(tx.len(), PageBoundaries::of(tx, rx))
            } else {
                Segment::Cpu(tx.len())
            };
            match step {
                Segment::Cpu(len) => self.by_cpu(tx.take(len), rx.take(len))?,
                Segment::Dma { len, bounce } => {
                    self.by_dma_or_cpu(tx.take(len), rx.take(len), bounce)?
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn by_polling(
        &self,
        tx: IoBuffer<'_, Outgoing>,
        rx: IoBuffer<'_, Incoming>,
        may_sleep: bool,
    ) -> Result {
        self.counters.polled.increment();
        poll::transfer(self.block.regs, self.idle, tx, rx, may_sleep)
    }

    fn by_cpu(&self, mut tx: IoBuffer<'_, Outgoing>, mut rx: IoBuffer<'_, Incoming>) -> Result {
        if tx.len() <= self.speed.max_polled {
            return self.by_polling(tx, rx, true);
        }
        while tx.len() > 0 {
            self.counters.interrupt.increment();
            let (tx, rx) = (tx.take(interrupt::MAX_LEN), rx.take(interrupt::MAX_LEN));
            self.block.transfer(self.idle, self.speed, tx, rx)?;
        }
        Ok(())
    }

    fn by_dma_or_cpu(
        &mut self,
        tx: IoBuffer<'_, Outgoing>,
        rx: IoBuffer<'_, Incoming>,
        bounce: bool,
    ) -> Result {
        match self.by_dma(tx, rx, bounce) {
            Ok(()) => Ok(()),
            Err(Failure::Stalled) => Err(ETIMEDOUT),
            // Memory is short, or the buffers are out of the DMA engine's reach.
            Err(Failure::NotStarted) => {
                self.counters.dma_fallback.increment();
                self.by_cpu(tx, rx)
            }
        }
    }

    fn by_dma(
        &mut self,
        tx: IoBuffer<'_, Outgoing>,
        rx: IoBuffer<'_, Incoming>,
        bounce: bool,
    ) -> Result<(), Failure> {
        let channels = self.dma.as_mut().ok_or(Failure::NotStarted)?;
        let copy = bounce.then(|| dma::aligned_copy(tx)).transpose()?;
        let tx = copy.as_deref().map_or(tx, IoBuffer::from);
        let outcome = channels.transfer(self.block.regs, self.idle, self.speed, tx, rx);
        if !matches!(outcome, Err(Failure::NotStarted)) {
            self.counters.dma.increment();
            if bounce {
                self.counters.dma_bounced.increment();
            }
        }
        outcome
    }
}
