// SPDX-License-Identifier: GPL-2.0

//! The thread that takes or plays the samples.
//!
//! The SPI core may sleep, so neither a timer nor an interrupt can do it. They wake this thread,
//! which runs the message in its own context: one wake-up a sample, and none in the core.

mod alarm;
mod data_ready;
mod fifo;
mod limits;
mod output;
pub(super) mod queue;
pub(super) mod reader;
pub(super) mod record;
mod ring;
mod schedule;
pub(super) mod source;
mod start;
mod timer;

use self::{
    limits::CpuAccount,
    queue::Queue,
    reader::Reader,
    source::{
        Source,
        DATA_READY, //
    }, //
};
use super::protocol::sample::Sample;
use crate::abstractions::kthread::{
    Current,
    Work, //
};
use kernel::{
    prelude::*,
    sync::Arc,
    time::{
        ClockSource,
        Monotonic,
        NSEC_PER_MSEC,
        NSEC_PER_SEC, //
    }, //
};

/// This many wrong checks in a row are reported to the reader.
const MAX_BAD_CHECKS: u32 = 8;

/// The wait before a failing bus is tried again. The SPI core logs every failure, with no limit.
const RETRY_TIME: i64 = NSEC_PER_SEC;

/// Samples due within this time share one wake-up of the program, which costs about as much as one.
const BATCH_TIME: i64 = 10 * NSEC_PER_MSEC;

/// The time to the first tick, so that the call that starts the ticks does not make it late.
const FIRST_TICK_DELAY: i64 = NSEC_PER_MSEC;

fn now() -> i64 {
    Monotonic::ktime_get()
}

/// What the thread is given.
pub(super) struct SamplerThread {
    pub(super) source: Arc<Source>,
    pub(super) queue: Arc<Queue>,
    pub(super) reader: Reader,
}

impl Work for SamplerThread {
    fn run(&mut self, thread: &Current<'_>) {
        thread.set_low_real_time_priority();
        let mut sampler = Sampler {
            thread,
            source: &self.source,
            queue: &self.queue,
            reader: &self.reader,
            changes: 0,
            bad_checks: 0,
            gap_start: None,
            cpu: CpuAccount::default(),
        };
        loop {
            // Also before the first sample, so that reopening the node does not evade the limit.
            sampler.end_batch();
            if thread.should_stop() {
                return;
            }
            if let Err(error) = sampler.restart() {
                sampler.pause_after(error);
            }
        }
    }
}

struct Sampler<'a> {
    thread: &'a Current<'a>,
    source: &'a Source,
    queue: &'a Queue,
    reader: &'a Reader,
    /// What [`Source::changes`] was at the last start.
    changes: u32,
    /// Samples with a wrong check, since the last good one or the last report.
    bad_checks: u32,
    /// The time of the last sample before a FIFO had to be restarted.
    gap_start: Option<i64>,
    cpu: CpuAccount,
}

impl Sampler<'_> {
    /// Starts the chip, and samples until the rate changes, the thread is stopped or something fails.
    fn restart(&mut self) -> Result {
        let (source, layout) = (self.source, self.source.protocol.stream()?);
        source.stop();
        if self.rate_changed() {
            (self.changes, self.gap_start) = (source.changes(), None);
        }
        let rate = source.rate();
        let (mut sample, delay) = source.start()?;
        self.queue.note_start();
        match &layout.fifo {
            Some(fifo) => self.follow_fifo(&mut sample, fifo, rate),
            None if layout.output => self.play(&mut sample, rate),
            None if rate == DATA_READY => {
                if matches!(self.reader, Reader::Once) {
                    // The next interrupt may announce a sample that has the old settings.
                    source.protocol.wait(delay)?;
                }
                self.follow_data_ready(&mut sample)
            }
            None => self.follow_timer(&mut sample, rate, delay),
        }
    }

    #[inline]
    fn rate_changed(&self) -> bool {
        self.source.changes() != self.changes
    }

    /// Queues the sample, or counts it as lost. Fails if the bus has.
    #[inline]
    fn deliver(&mut self, sample: &Sample<'_>, taken: Result<bool>, time: i64) -> Result {
        match taken {
            Ok(_) => {
                self.bad_checks = 0;
                self.queue.push(time, |words| {
                    let mut words = words.iter_mut();
                    sample.decode(|value| {
                        if let Some(word) = words.next() {
                            *word = value.to_le_bytes();
                        }
                    });
                });
            }
            // The thread is being stopped.
            Err(EINTR) => {}
            Err(EREMOTEIO) => {
                self.queue.lose(1);
                self.queue.fail(EREMOTEIO);
            }
            Err(EBADMSG) => {
                self.queue.lose(1);
                self.bad_checks = (self.bad_checks + 1) % MAX_BAD_CHECKS;
                if self.bad_checks == 0 {
                    self.queue.fail(EBADMSG);
                }
            }
            Err(error) => {
                self.queue.lose(1);
                return Err(error);
            }
        }
        if !matches!(self.reader, Reader::Node) {
            self.serve_reader(taken);
        }
        Ok(())
    }

    /// Tells the program of `error`, and waits before the bus is tried again.
    #[cold]
    fn pause_after(&self, error: Error) {
        self.queue.fail(error);
        self.thread.sleep(Some(now() + RETRY_TIME), || false);
    }

    /// Wakes the program, and sleeps if sampling has used more than its share of the CPU.
    fn end_batch(&mut self) {
        self.wake_reader();
        if let Some(until) = self.cpu.charge(self.thread.cpu_time(), now()) {
            self.thread.sleep(Some(until), || false);
        }
    }
}
