// SPDX-License-Identifier: GPL-2.0

//! A panel on 4-wire SPI, where the D/C line tells data from commands. The chip cannot be read.
//!
//! Each write is a separate message, so other devices can use the bus in between.

use super::{
    ByteKind,
    PanelBus,
    WriteCost,
    MAX_CHUNK, //
};
use crate::{
    abstractions::{
        gpio, property,
        spi::{
            Buffer,
            Client,
            Data,
            Device,
            Message,
            Transfer, //
        },
    },
    oled::Model,
    properties::SPI_PROPERTIES,
};
use kernel::{
    device::Core,
    prelude::*,
    sync::Arc, //
};

/// A message and a change of D/C are taken to cost 10 µs, which is one byte at this clock.
const HZ_PER_OVERHEAD_BYTE: u32 = 800_000;

/// The limit of that cost. At a faster clock, it is already little to send a whole page.
const MAX_OVERHEAD: u32 = 32;

pub(crate) struct SpiBus {
    client: Arc<Client>,
    /// High for data, and low otherwise.
    dc: gpio::Output,
    message: Message,
    buffer: Buffer,
    speed_hz: u32,
    /// The most bytes in a message, from 1 to [`MAX_CHUNK`].
    payload: usize,
}

impl SpiBus {
    /// Requests the D/C line and picks the clock.
    pub(crate) fn new(spi: &Device<Core<'_>>, client: Arc<Client>, chip: Model) -> Result<Self> {
        let dev = spi.as_ref();
        let dc = gpio::Output::get_optional(dev, c"dc", false).inspect_err(|&error| {
            if error != EPROBE_DEFER {
                dev_err!(dev, "dc-gpios cannot be used: {error:?}\n");
            }
        })?;
        let Some(dc) = dc else {
            dev_err!(
                dev,
                "dc-gpios is missing: a panel on SPI needs a D/C line\n"
            );
            return Err(EINVAL);
        };
        Ok(Self {
            client,
            dc,
            message: Message::new(1, GFP_KERNEL)?,
            buffer: Buffer::new(MAX_CHUNK, GFP_KERNEL)?,
            speed_hz: speed_hz(spi, chip),
            payload: MAX_CHUNK,
        })
    }
}

/// Returns the clock in the device tree, or else the chip's fastest, within the controller's limit.
fn speed_hz(spi: &Device<Core<'_>>, chip: Model) -> u32 {
    let (dev, limit) = (spi.as_ref(), chip.max_spi_hz());
    let given = property::number(dev, c"spi-max-frequency");
    let wanted = given.filter(|&hz| hz != 0).unwrap_or(limit);
    let hz = match spi.max_speed_hz() {
        0 => wanted,
        allowed => wanted.min(allowed),
    };
    if hz > limit {
        let name = chip.name();
        dev_warn!(
            dev,
            "spi-max-frequency is above the {name}'s {limit} Hz; if the picture is wrong, lower it\n"
        );
    }
    hz
}

impl PanelBus for SpiBus {
    fn address(&self) -> Option<u16> {
        None
    }

    fn properties(&self) -> [&'static [&'static CStr]; 2] {
        [SPI_PROPERTIES, &[c"dc-gpios", c"dc-gpio"]]
    }

    fn set_chunk_size(&mut self, size: usize) {
        self.payload = size.clamp(1, MAX_CHUNK);
    }

    fn write_cost(&self) -> WriteCost {
        WriteCost {
            overhead: (self.speed_hz / HZ_PER_OVERHEAD_BYTE).clamp(1, MAX_OVERHEAD) as usize,
            payload: self.payload,
        }
    }

    fn send(&mut self, kind: ByteKind, bytes: &[u8]) -> Result {
        let mut session = self.client.lock()?;
        // A failed message may have left the chip selected, in the middle of a byte.
        session.start_afresh(self.client.initial_mode())?;
        // The chip ignores D/C while it is not selected. So the line is set without the bus lock,
        // which lets it be on a port expander on the same bus.
        self.dc.hold(matches!(kind, ByteKind::Data), || {
            for chunk in bytes.chunks(self.payload) {
                self.buffer[..chunk.len()].copy_from_slice(chunk);
                let transfer = Transfer {
                    tx: Data::Buffer(0),
                    len: chunk.len() as u32,
                    speed_hz: self.speed_hz,
                    bits_per_word: 8,
                    ..Default::default()
                };
                self.message.set(0, transfer)?;
                session.run(&mut self.message, &mut self.buffer)?;
            }
            Ok(())
        })
    }

    fn status(&self) -> Result<u8> {
        Err(EOPNOTSUPP)
    }
}
