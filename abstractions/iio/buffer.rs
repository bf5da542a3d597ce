// SPDX-License-Identifier: GPL-2.0

//! A driver's handle on an enabled buffer.

use kernel::{
    new_mutex,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    }, //
};

/// Where the samples of a [`Buffer`] go.
pub(super) trait Sink: Send + 'static {
    /// See [`Buffer::push`].
    fn push(&mut self, values: &[u32], timestamp: i64) -> Result;
}

/// Takes a device's samples until it is disabled. A driver that keeps it longer does no harm.
#[pin_data]
pub(crate) struct Buffer {
    #[pin]
    sink: Mutex<Option<KBox<dyn Sink>>>,
}

impl Buffer {
    /// Adds a sample: the low 32 bits of each channel's raw value, whether or not the channel is
    /// enabled, and its time in nanoseconds of the monotonic clock. It may sleep.
    ///
    /// Fails with `EBUSY` if the buffer is full, and with `ENODEV` once it is disabled.
    pub(crate) fn push(&self, values: &[u32], timestamp: i64) -> Result {
        match &mut *self.sink.lock() {
            Some(sink) => sink.push(values, timestamp),
            None => Err(ENODEV),
        }
    }
}

/// The owner of a [`Buffer`]. Dropping it waits for a push that is under way, and drops the sink.
pub(super) struct EnabledBuffer(Arc<Buffer>);

impl EnabledBuffer {
    pub(super) fn new(sink: impl Sink) -> Result<Self> {
        let sink: KBox<dyn Sink> = KBox::new(sink, GFP_KERNEL)?;
        let buffer = pin_init!(Buffer {
            sink <- new_mutex!(Some(sink)),
        });
        Ok(Self(Arc::pin_init(buffer, GFP_KERNEL)?))
    }

    pub(super) fn handle(&self) -> Arc<Buffer> {
        self.0.clone()
    }
}

impl Drop for EnabledBuffer {
    fn drop(&mut self) {
        *self.0.sink.lock() = None;
    }
}
