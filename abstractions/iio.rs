// SPDX-License-Identifier: GPL-2.0

//! Industrial I/O devices, with direct reads and writes and a buffer that needs no trigger.
//!
//! A driver implements [`Operations`] and holds a [`Registration`]. One that must load without the
//! IIO core holds a [`Provider`] instead, and leaves the registration to another module.
//!
//! C header: [`include/linux/iio/iio.h`](srctree/include/linux/iio/iio.h)

mod buffer;
mod channel;
mod remote;
mod value;

// A module that compiles these needs the IIO core, even if it never calls them. Kbuild sets this.
#[cfg(uses_iio_core)]
mod consumers;
#[cfg(uses_iio_core)]
mod device;
#[cfg(uses_iio_core)]
mod kfifo;

#[cfg(uses_iio_core)]
pub(crate) use self::device::Registration;
pub(crate) use self::{
    buffer::Buffer,
    channel::{
        Attribute,
        Channel,
        Index,
        Info,
        Kind,
        Modifier,
        Name,
        Sharing, //
    },
    remote::{
        Driver,
        Provider, //
    },
    value::{
        Available,
        Value, //
    },
};

use kernel::{
    prelude::*,
    sync::Arc, //
};

/// What a driver does for its IIO device. A `channel` is an index into [`Self::channels`].
pub(crate) trait Operations: Send + Sync {
    /// Returns the device's `name`. It is asked once.
    fn name(&self) -> &CStr;

    /// Returns the channels, to which a timestamp is added if any is an input. It is asked once.
    fn channels(&self) -> &[Channel];

    /// Returns a channel's `_label`.
    fn label(&self, channel: usize) -> Option<&CStr>;

    /// Reads an attribute of a channel.
    fn read(&self, channel: usize, info: Info) -> Result<Value>;

    /// Writes an attribute of a channel. This is called for every attribute that root writes to.
    fn write(&self, channel: usize, info: Info, value: Value) -> Result;

    /// Returns the values that an attribute takes, if the channel says that it lists them.
    fn available(&self, channel: usize, info: Info) -> Result<Available>;

    /// Starts to push samples to `buffer`, whose reader waits for `watermark` of them at a time.
    fn enable_buffer(&self, buffer: Arc<Buffer>, watermark: u32) -> Result;

    /// Ends what [`Self::enable_buffer`] has started. The buffer takes samples until this returns.
    fn disable_buffer(&self);
}
