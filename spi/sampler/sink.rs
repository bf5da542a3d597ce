// SPDX-License-Identifier: GPL-2.0

//! What is done with a sample once it has been taken. Nothing here sleeps.

use super::{
    limits::CpuAccount,
    queue::Queue,
    reader::Reader, //
};
use crate::spi::protocol::sample::Sample;
use kernel::prelude::*;

/// This many wrong checks in a row are reported to the reader.
const MAX_BAD_CHECKS: u32 = 8;

/// The part of a sampler that its thread can lend to an interrupt.
pub(super) struct Sink<'a> {
    pub(super) queue: &'a Queue,
    pub(super) reader: &'a Reader,
    pub(super) cpu: CpuAccount,
    /// Samples with a wrong check, since the last good one or the last report.
    bad_checks: u32,
}

impl<'a> Sink<'a> {
    pub(super) fn new(queue: &'a Queue, reader: &'a Reader) -> Self {
        Self {
            queue,
            reader,
            cpu: CpuAccount::default(),
            bad_checks: 0,
        }
    }

    /// Queues the sample, or counts it as lost. Fails if the bus has.
    #[inline(always)]
    pub(super) fn store(&mut self, sample: &Sample<'_>, taken: Result<bool>, time: i64) -> Result {
        if let Err(error) = taken {
            return self.lose(error);
        }
        self.bad_checks = 0;
        self.queue.push(time, |words| {
            let mut words = words.iter_mut();
            sample.decode(|value| {
                if let Some(word) = words.next() {
                    *word = value.to_le_bytes();
                }
            });
        });
        Ok(())
    }

    #[cold]
    fn lose(&mut self, error: Error) -> Result {
        // This one means that the thread is being stopped.
        self.queue.lose((error != EINTR).into());
        match error {
            EINTR => {}
            EREMOTEIO => self.queue.fail(EREMOTEIO),
            EBADMSG => {
                self.bad_checks = (self.bad_checks + 1) % MAX_BAD_CHECKS;
                if self.bad_checks == 0 {
                    self.queue.fail(EBADMSG);
                }
            }
            error => return Err(error),
        }
        Ok(())
    }

    /// Returns whether the thread must move the queued records to an IIO buffer now.
    #[inline]
    pub(super) fn is_full(&self) -> bool {
        matches!(self.reader, Reader::Buffer { watermark, .. } if !self.queue.has_room(*watermark))
    }

    /// Ends a batch in an interrupt. Returns `false` if the thread must: to fill an IIO buffer, whose
    /// consumers may sleep, or to rest.
    pub(super) fn try_end_batch(&mut self, now: i64) -> bool {
        let can = matches!(self.reader, Reader::Node) && self.cpu.is_within_limit(now);
        if can {
            self.queue.wake_program();
        }
        can
    }
}
