// SPDX-License-Identifier: GPL-2.0

//! What the sampler does about a sample that cannot be believed, and about a chip that is lost.

use super::{
    now,
    Sampler, //
};
use crate::spi::protocol::sample::Sample;
use kernel::{
    prelude::*,
    sync::atomic::Relaxed,
    time::{
        NSEC_PER_MSEC,
        NSEC_PER_SEC, //
    }, //
};

/// This many wrong checks in a row are reported to the reader.
const MAX_BAD_CHECKS: u32 = 8;

/// A chip that has given no good sample for this long is started again.
pub(super) const MAX_SILENCE: i64 = NSEC_PER_SEC;

/// The wait before a chip that is lost is tried again.
const CHIP_RETRY_TIME: i64 = 100 * NSEC_PER_MSEC;

/// The same for a failing bus. The SPI core logs every failure, with no limit.
const BUS_RETRY_TIME: i64 = NSEC_PER_SEC;

impl Sampler<'_> {
    /// Queues a sample that the sink has refused if the chip then passes its check, or else counts
    /// it as lost. Fails if the chip must be started again.
    #[cold]
    pub(super) fn examine(
        &mut self,
        sample: &mut Sample<'_>,
        taken: Result<bool>,
        time: i64,
    ) -> Result {
        let error = match taken.and_then(|_| self.sink.watch.check()) {
            Ok(()) => return self.accept(sample, time),
            // The thread is being stopped.
            Err(EINTR) => return Ok(()),
            Err(error) => error,
        };
        self.queue.lose(1);
        match taken {
            Err(EREMOTEIO) => self.sink.watch.check_fault(sample)?,
            Err(EBADMSG | ETIMEDOUT) => self.sink.watch.check()?,
            _ => return Err(error),
        }
        self.sink.watch.resume(sample)?;

        let (since, bad_checks) = self.sink.faults.get_or_insert((time, 0));
        match error {
            EBADMSG => {
                *bad_checks = (*bad_checks + 1) % MAX_BAD_CHECKS;
                if *bad_checks == 0 {
                    self.queue.fail(EBADMSG);
                }
                Ok(())
            }
            // The fault may be that the chip has been reset.
            EREMOTEIO if time - *since < MAX_SILENCE => {
                self.queue.fail(EREMOTEIO);
                Ok(())
            }
            _ => {
                *since = time;
                Err(error)
            }
        }
    }

    fn accept(&mut self, sample: &mut Sample<'_>, time: i64) -> Result {
        let protocol = &self.source.protocol;
        self.sink.store(sample, time);
        self.sink.faults = None;
        if protocol.is_muted.xchg(false, Relaxed) {
            protocol.log(fmt!("the chip gives samples again"));
        }
        self.sink.watch.resume(sample)
    }

    /// Tells the program of `error`, and waits before the chip is started again.
    #[cold]
    pub(super) fn pause_after(&mut self, error: Error) {
        let is_chips = matches!(error, ENODEV | EREMOTEIO);
        self.source.protocol.is_muted.store(is_chips, Relaxed);
        self.sink.faults.get_or_insert((now(), 0));
        if error == ENODEV {
            self.source.abandon();
        }
        // A reader gets the error after the samples before it.
        self.wake_reader();
        self.queue.fail(error);
        let pause = if is_chips {
            CHIP_RETRY_TIME
        } else {
            BUS_RETRY_TIME
        };
        self.thread.sleep(Some(now() + pause), || false);
        self.sink.lose_until(now());
    }
}
