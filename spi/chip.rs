// SPDX-License-Identifier: GPL-2.0

//! An SPI device, with its mode and timing.

use crate::abstractions::{
    node::{
        Node,
        Operations, //
    },
    spi::{
        Capabilities,
        Client,
        Device,
        Mode,
        Session,
        Transfer, //
    },
};
use kernel::{
    device::Core,
    prelude::*,
    sync::Arc,
    time::Delta, //
};

/// One SPI device, shared by all of its nodes and their open files.
#[derive(Clone)]
pub(crate) struct Chip {
    /// Gives access to the device. While one file has a [`Session`], all others wait.
    pub(crate) client: Arc<Client>,
    /// What its controller can do.
    pub(crate) capabilities: Capabilities,
    pub(crate) mode: Mode,
    /// Its `spi-max-frequency`, within the controller's limit.
    pub(crate) speed_hz: u32,
    /// A layout or our own node gives that speed. In another driver's node, such as spidev's, it may
    /// be the bus's limit.
    pub(crate) is_speed_stated: bool,
    /// How long the chip select stays released within a message, if not the core's 10 µs.
    pub(crate) cs_change_delay_ns: Option<u16>,
    /// Its transfers must not be cut.
    pub(crate) gapless: bool,
}

impl Chip {
    /// Returns the chip with the device tree's mode and speed.
    pub(crate) fn new(dev: &Device<Core<'_>>, client: Arc<Client>) -> Self {
        Self {
            capabilities: dev.capabilities(),
            mode: client.initial_mode(),
            speed_hz: dev.max_speed_hz(),
            is_speed_stated: false,
            cs_change_delay_ns: None,
            gapless: false,
            client,
        }
    }

    /// How long the chip select stays released between two frames.
    pub(crate) fn cs_change_delay(&self) -> Delta {
        const CORE_DEFAULT_NS: u16 = 10_000;
        Delta::from_nanos(self.cs_change_delay_ns.unwrap_or(CORE_DEFAULT_NS).into())
    }

    pub(crate) fn device(&self) -> &kernel::device::Device {
        self.client.device().as_ref()
    }

    /// Waits for the device, and undoes what a program may have left through the raw node: another
    /// mode, or an asserted chip select.
    #[inline(always)]
    pub(crate) fn lock(&self) -> Result<Session<'_>> {
        let mut session = self.client.lock()?;
        session.start_afresh(self.mode)?;
        Ok(session)
    }

    /// Creates `/dev/spi_protoB.C`, with `suffix` after that name.
    pub(crate) fn node<T: Operations>(
        &self,
        suffix: &str,
        shared: Arc<T::Shared>,
    ) -> Result<Node<T>> {
        let dev = self.client.device();
        let (bus, chip_select) = (dev.bus_number(), dev.chip_select());
        Node::new(
            Some(dev.as_ref()),
            fmt!("spi_proto{bus}.{chip_select}{suffix}"),
            shared,
        )
    }

    /// Returns an empty transfer of bytes, with the chip's timing.
    pub(crate) fn transfer(&self) -> Transfer {
        Transfer {
            speed_hz: self.speed_hz,
            bits_per_word: 8,
            cs_change_delay_ns: self.cs_change_delay_ns,
            ..Default::default()
        }
    }
}
