// SPDX-License-Identifier: GPL-2.0

//! What the chip's driver needs from the bus that the panel is wired to.

pub(crate) mod i2c;
pub(crate) mod spi;

use kernel::prelude::*;

/// The longest write: a control byte and a page. It holds a 100 kHz I2C bus for 12 ms.
pub(crate) const MAX_CHUNK: usize = 1 + 128;

/// Returns the errno that programs get for a bus's error.
///
/// Adapters return many others, such as `EBUSY` and `EAGAIN`, which mean something else to a writer.
pub(crate) fn user_error(error: Error) -> Error {
    let is_documented = [EREMOTEIO, ENXIO, ETIMEDOUT, ESHUTDOWN].contains(&error);
    if is_documented {
        error
    } else {
        EIO
    }
}

/// How the chip is to interpret the bytes of a write.
#[derive(Clone, Copy)]
pub(crate) enum ByteKind {
    Commands,
    Data,
}

/// The cost of writes on a bus, in the time that a byte takes on the wire.
#[derive(Clone, Copy)]
pub(crate) struct WriteCost {
    /// What each write costs beyond its payload.
    pub(crate) overhead: usize,
    /// The most commands or data in one write. At least 1.
    pub(crate) payload: usize,
}

impl WriteCost {
    /// Returns the cost of `len` consecutive bytes of commands or of data.
    pub(crate) fn of(self, len: usize) -> usize {
        len + len.div_ceil(self.payload) * self.overhead
    }
}

pub(crate) trait PanelBus: Send + 'static {
    /// Returns the address that the panel acknowledges, if the bus has such a thing.
    fn address(&self) -> Option<u16>;

    /// Returns the device tree properties that the bus's core reads, and those that this code does.
    fn properties(&self) -> [&'static [&'static CStr]; 2] {
        [&[], &[]]
    }

    /// Limits a write to `size` bytes after any address.
    fn set_chunk_size(&mut self, size: usize);

    fn write_cost(&self) -> WriteCost;

    /// Sends `bytes`, in as many writes as the limit requires.
    fn send(&mut self, kind: ByteKind, bytes: &[u8]) -> Result;

    /// Reads the chip's status byte, or returns `EOPNOTSUPP` if the bus cannot read.
    fn status(&self) -> Result<u8>;
}
