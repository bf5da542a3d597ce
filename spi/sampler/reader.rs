// SPDX-License-Identifier: GPL-2.0

//! Who takes the records out of the queue, and what the sampler does for each after a sample.

use super::{
    record::RecordFormat,
    Sampler, //
};
use crate::{
    abstractions::iio,
    spi::layout::stream::MAX_VALUES, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

pub(crate) enum Reader {
    /// The open stream node.
    Node,
    /// A task that waits for one sample.
    Once,
    /// An IIO buffer, which the sampler fills itself. Each push wakes the buffer's reader, so
    /// records wait in the queue until there are `watermark` of them, or the batch ends.
    Buffer {
        buffer: Arc<iio::Buffer>,
        watermark: usize,
    },
}

impl Sampler<'_> {
    /// Hands over a sample that has just been queued or lost.
    pub(super) fn serve_reader(&self, taken: Result<bool>) {
        match self.sink.reader {
            Reader::Once => {
                match taken {
                    Ok(_) => self.queue.wake_program(),
                    Err(error) => self.queue.fail(error),
                }
                self.thread.sleep(None, || false);
            }
            _ if self.sink.is_full() => self.wake_reader(),
            _ => {}
        }
    }

    /// Lets the reader have what is queued. Records that do not fit in an IIO buffer are lost.
    #[inline]
    pub(super) fn wake_reader(&self) {
        match self.sink.reader {
            Reader::Buffer { buffer, .. } => self.fill(buffer),
            _ => self.queue.wake_program(),
        }
    }

    fn fill(&self, buffer: &iio::Buffer) {
        let mut values = [0; MAX_VALUES];
        while let Some(time) = self.queue.with_oldest(|record| {
            let (time, queued) = RecordFormat::split(record)?;
            for (to, from) in values.iter_mut().zip(queued) {
                *to = from as u32;
            }
            Some(time)
        }) {
            // A push that fails may have reached a consumer in the kernel, so it is not repeated.
            self.queue.lose(buffer.push(&values, time).is_err().into());
            self.queue.remove_oldest();
        }
    }
}
