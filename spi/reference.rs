// SPDX-License-Identifier: GPL-2.0

//! A converter's reference voltage. It is part of the wiring, so it outlives a change of layout.

use super::layout::{
    Layout,
    CHANNEL_CELLS,
    VREF_SUPPLY, //
};
use crate::properties::Properties;
use kernel::{
    device::Device,
    prelude::*,
    regulator::{
        Enabled,
        Regulator, //
    },
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    }, //
};

pub(crate) struct Reference {
    /// The microvolts that the user has given, or 0.
    chosen: Atomic<u32>,
    supply: Option<Regulator<Enabled>>,
    /// The microvolts in the device tree.
    fixed: Option<u32>,
    /// Other drivers may read the channels, and so need it.
    pub(crate) has_consumers: bool,
}

impl Reference {
    /// Takes the reference from the device's own node, `root`, and the `layout` in that node.
    #[inline(never)]
    pub(super) fn new(dev: &Device, root: Properties<'_>, layout: &Layout) -> Result<Arc<Self>> {
        let supply = || Regulator::<Enabled>::get(dev, c"vref");
        let reference = Self {
            chosen: Atomic::new(0),
            supply: root.has(VREF_SUPPLY).then(supply).transpose()?,
            fixed: layout.vref_microvolt,
            has_consumers: root.has(CHANNEL_CELLS),
        };
        Ok(Arc::new(reference, GFP_KERNEL)?)
    }

    /// Returns the microvolts for a chip with this `layout`, if they are known.
    pub(crate) fn microvolts(&self, layout: &Layout) -> Result<Option<u32>> {
        match (self.chosen.load(Relaxed), &self.supply) {
            (0, Some(supply)) => Ok(Some(supply.get_voltage()?.as_microvolts().try_into()?)),
            (0, None) => Ok(self.fixed.or(layout.vref_microvolt)),
            (chosen, _) => Ok(Some(chosen)),
        }
    }

    /// Overrides the device tree and the layout, or with 0 stops doing so.
    pub(crate) fn choose(&self, microvolts: u32) {
        self.chosen.store(microvolts, Relaxed);
    }
}
