// SPDX-License-Identifier: GPL-2.0

//! Counters in debugfs of the runs by polling, interrupts and DMA.

use kernel::{
    debugfs::Scope,
    device::Device,
    prelude::*,
    str::CString,
    sync::atomic::{
        Atomic,
        Relaxed, //
    },
};

/// A count that one thread at a time adds to.
pub(super) struct Counter(Atomic<usize>);

impl Counter {
    fn new() -> Self {
        Self(Atomic::new(0))
    }

    #[inline]
    pub(super) fn increment(&self) {
        self.0.store(self.0.load(Relaxed).wrapping_add(1), Relaxed);
    }
}

/// A transfer that is moved in several runs counts once for each.
pub(super) struct Counters {
    pub(super) polled: Counter,
    pub(super) interrupt: Counter,
    pub(super) dma: Counter,
    /// The DMA runs that sent from a copy.
    pub(super) dma_bounced: Counter,
    /// The runs that used interrupts because DMA could not be set up.
    pub(super) dma_fallback: Counter,
}

impl Counters {
    /// Creates the counters of `dev`, and their folder.
    pub(super) fn publish(dev: &Device) -> Result<Pin<KBox<Scope<Self>>>> {
        let name = CString::try_from_fmt(fmt!("spi_host_bcm2835-{}", dev.name()))?;
        let counters = Self {
            polled: Counter::new(),
            interrupt: Counter::new(),
            dma: Counter::new(),
            dma_bounced: Counter::new(),
            dma_fallback: Counter::new(),
        };
        let scope = Scope::dir(counters, &name, |counters, dir| {
            dir.read_only_file(c"polled", &counters.polled.0);
            dir.read_only_file(c"interrupt", &counters.interrupt.0);
            dir.read_only_file(c"dma", &counters.dma.0);
            dir.read_only_file(c"dma_bounced", &counters.dma_bounced.0);
            dir.read_only_file(c"dma_fallback", &counters.dma_fallback.0);
        });
        KBox::pin_init(scope, GFP_KERNEL)
    }
}
