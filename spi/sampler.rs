// SPDX-License-Identifier: GPL-2.0

//! The thread that takes or plays the samples.
//!
//! The SPI core may sleep, so a timer or the chip's interrupt wakes this thread to run the message.
//! If the controller can run it without sleeping, the thread lends its work to that interrupt
//! instead. It is then woken only for what the interrupt cannot do, such as waiting for the bus.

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
mod sink;
pub(super) mod source;
mod start;
mod ticks;
mod timer;

use self::{
    queue::Queue,
    reader::Reader,
    sink::Sink,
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
        NSEC_PER_SEC, //
    }, //
};

/// The wait before a failing bus is tried again. The SPI core logs every failure, with no limit.
const RETRY_TIME: i64 = NSEC_PER_SEC;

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
            sink: Sink::new(&self.queue, &self.reader),
            changes: 0,
            gap_start: None,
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
    sink: Sink<'a>,
    /// What [`Source::changes`] was at the last start.
    changes: u32,
    /// The time of the last sample before a FIFO had to be restarted.
    gap_start: Option<i64>,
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
                if matches!(self.sink.reader, Reader::Once) {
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

    /// Stores the sample, and serves its reader. Fails if the bus has.
    #[inline]
    fn deliver(&mut self, sample: &Sample<'_>, taken: Result<bool>, time: i64) -> Result {
        self.sink.store(sample, taken, time)?;
        if !matches!(self.sink.reader, Reader::Node) {
            self.serve_reader(taken);
        }
        Ok(())
    }

    /// Makes `sample` ready for an interrupt to take, and returns whether one can.
    #[inline]
    fn lend(&self, sample: &Sample<'_>) -> bool {
        !matches!(self.sink.reader, Reader::Once) && sample.lend()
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
        if let Some(until) = self.sink.cpu.charge(self.thread.cpu_time(), now()) {
            self.thread.sleep(Some(until), || false);
        }
    }
}
