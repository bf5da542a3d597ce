// SPDX-License-Identifier: GPL-2.0

//! The thread that takes or plays the samples.
//!
//! The SPI core may sleep, so a timer or the chip's interrupt wakes this thread to run the message.
//! If the controller can run it without sleeping, the thread lends its work to that interrupt
//! instead. It is then woken only for what the interrupt cannot do, such as waiting for the bus.

mod alarm;
mod data_ready;
mod faults;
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
mod watch;

use self::{
    limits::CpuAccount,
    queue::Queue,
    reader::Reader,
    sink::Sink,
    source::{
        Source,
        DATA_READY, //
    },
    watch::Watch, //
};
use super::protocol::sample::Sample;
use crate::abstractions::{
    kthread::{
        Current,
        Work, //
    },
    sync::LockKillable, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::Relaxed,
        Arc, //
    },
    time::{
        ClockSource,
        Monotonic, //
    }, //
};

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
        if !matches!(self.reader, Reader::Once) {
            // A single sample that is under way ends first. No other can begin.
            drop(self.source.turn.lock_killable());
        }
        let mut sampler = Sampler {
            thread,
            source: &self.source,
            queue: &self.queue,
            sink: Sink {
                queue: &self.queue,
                reader: &self.reader,
                cpu: CpuAccount::default(),
                watch: Watch::new(&self.source.protocol),
                schedule: None,
                faults: None,
            },
            changes: 0,
        };
        loop {
            // Also before the first sample, so that reopening the node does not evade the limit.
            sampler.end_batch();
            if thread.should_stop() {
                break;
            }
            if let Err(error) = sampler.restart() {
                sampler.pause_after(error);
            }
        }
        self.source.protocol.is_muted.store(false, Relaxed);
    }
}

struct Sampler<'a> {
    thread: &'a Current<'a>,
    source: &'a Source,
    queue: &'a Queue,
    sink: Sink<'a>,
    /// What [`Source::changes`] was at the last start.
    changes: u32,
}

impl Sampler<'_> {
    /// Starts the chip, and samples until the rate changes, the thread is stopped or something fails.
    fn restart(&mut self) -> Result {
        let layout = self.source.protocol.stream()?;
        self.source.stop();
        self.changes = self.source.changes();
        let (rate, frequency) = (self.source.rate(), self.source.frequency());
        let mut sample = self.source.sample_of(&layout.frames)?;
        let (state, settled) = self.source.start()?;
        if layout.output {
            self.queue.note_start();
            return self.play(&mut sample, rate);
        }

        self.sink.watch.begin(state)?;
        self.queue.note_start();
        // A FIFO would keep what the chip measures meanwhile, so there the `start` steps must wait.
        if let Some(fifo) = &layout.fifo {
            return self.follow_fifo(&mut sample, fifo, rate);
        }
        if settled > now() && !self.thread.sleep(Some(settled), || self.rate_changed()) {
            return Ok(());
        }
        self.sink.watch.resume(&mut sample)?;
        self.sink.lose_until(now());
        self.sink
            .schedule
            .take_if(|old| Some(old.rate()) != frequency);
        match rate {
            DATA_READY => self.follow_data_ready(&mut sample, frequency),
            rate => self.follow_timer(&mut sample, rate),
        }
    }

    #[inline]
    fn rate_changed(&self) -> bool {
        self.source.changes() != self.changes
    }

    /// Queues the sample or counts it as lost, and serves its reader. Fails if the chip must be
    /// started again.
    #[inline(always)]
    fn deliver(&mut self, sample: &mut Sample<'_>, taken: Result<bool>, time: i64) -> Result {
        if !self.sink.try_store(sample, taken, time) {
            self.examine(sample, taken, time)?;
        }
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

    /// Wakes the program, and sleeps if sampling has used more than its share of the CPU.
    fn end_batch(&mut self) {
        self.wake_reader();
        if let Some(until) = self.sink.cpu.charge(self.thread.cpu_time(), now()) {
            self.thread.sleep(Some(until), || false);
        }
    }
}
