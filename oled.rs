// SPDX-License-Identifier: GPL-2.0

//! The driver of an OLED panel, on any bus.
//!
//! A write goes from one of the [`nodes`] to the [`display`], which changes the [`picture`] and
//! passes it to the [`chip`], which sends the bytes that differ over the [`bus`].

mod bus;
mod chip;
mod display;
mod fonts;
mod nodes;
mod picture;
mod properties;
#[cfg(CONFIG_KUNIT = "y")]
mod random;
mod settings;

pub(crate) use bus::i2c::I2cBus;
pub(crate) use bus::spi::SpiBus;
pub(crate) use chip::panel::{
    Model,
    PanelId, //
};

use crate::abstractions::{
    ida::Id,
    kthread::Thread, //
};
use bus::PanelBus;
use chip::ChipDriver;
use display::Display;
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    sync::Arc,
    types::ScopeGuard, //
};
use nodes::PanelNodes;

const MAX_PANELS: u32 = 64;

/// A panel while the driver is bound to it. The fields are dropped in this order.
pub(crate) struct BoundPanel {
    _nodes: PanelNodes,
    thread: Thread<Arc<Display>>,
    _number: Id,
    /// Open files keep the display alive, so the guard detaches it from the bus.
    display: ScopeGuard<Arc<Display>, fn(Arc<Display>)>,
}

impl BoundPanel {
    /// Sets up the panel that `dev` describes, and creates its nodes.
    pub(crate) fn new(dev: &Device<Bound>, id: PanelId, bus: impl PanelBus) -> Result<Self> {
        let (panel, mut settings, font) = properties::read(dev, id, &bus)?;
        let chip = ChipDriver::probe(dev, KBox::new(bus, GFP_KERNEL)?, panel, &mut settings)?;
        let display = Display::new(dev, chip, settings, font)?;
        let display = ScopeGuard::<_, fn(_)>::new_with_data(display, |display| display.detach());
        let number = Id::new(MAX_PANELS - 1)?;
        Ok(Self {
            thread: Thread::spawn(fmt!("oled{}", number.get()), display.clone())?,
            _nodes: PanelNodes::new(dev, number.get(), &display)?,
            _number: number,
            display,
        })
    }

    /// Switches the panel off for good. Call it before dropping the panel, because stopping the
    /// thread sends it a signal, which could abort a transfer.
    pub(crate) fn detach(&self) {
        self.display.detach();
    }

    /// Switches the panel off. A bus error is only logged, so that the system still sleeps.
    pub(crate) fn suspend(&self) -> Result {
        self.thread.park().map(|()| self.display.suspend())
    }

    /// Redraws the panel. A bus error is only logged, so that the system still wakes.
    pub(crate) fn resume(&self) {
        let _ = self.display.show();
        self.thread.unpark();
    }
}
