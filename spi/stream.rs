// SPDX-License-Identifier: GPL-2.0

//! `/dev/spi_protoB.C-stream`: timestamped samples, from the chip or to it.
//!
//! While the node is open, a thread moves samples between the [`Source`] and the [`Queue`]. An IIO
//! buffer uses the same thread, so only one of the two can run. A single sample has a thread and a
//! queue of its own, and ends before either begins.

mod attributes;
mod direct;
mod file;
mod iio;
mod writer;

use self::{
    attributes::Attributes,
    file::StreamFile,
    iio::IioDevice, //
};
use super::{
    protocol::Protocol,
    reference::Reference,
    sampler::{
        queue::Queue,
        reader::Reader,
        record::RecordFormat,
        source::{
            Rate,
            Source, //
        },
        SamplerThread, //
    }, //
};
use crate::{
    abstractions::{
        iio::Provider,
        kthread::Thread,
        node::Node,
        sync::LockKillable, //
    },
    properties::Properties, //
};
use kernel::{
    new_mutex,
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            AtomicFlag,
            Release, //
        },
        Arc,
        Mutex,
        MutexGuard, //
    }, //
};

/// What a stream has while it runs.
#[derive(Default)]
struct Run {
    /// Present while the device is bound.
    thread: Option<Thread<SamplerThread>>,
    /// The device's own rate, if the open file holds one.
    device_rate: Option<Rate>,
}

/// The samples of one chip.
#[pin_data]
pub(crate) struct Stream {
    source: Arc<Source>,
    queue: Arc<Queue>,
    /// The queue of a single sample.
    single: Arc<Queue>,
    /// Set from before the thread starts until after the `stop` steps.
    running: AtomicFlag,
    /// It nests inside the source's `turn`, and is never held for long: `open()` waits for it.
    #[pin]
    run: Mutex<Run>,
    /// What IIO has last written to each field of an output. It nests inside the source's `turn`.
    #[pin]
    written: Mutex<KVec<Option<i64>>>,
}

impl Stream {
    /// Creates the stream, if the layout in `root` has one.
    pub(crate) fn new(root: Properties<'_>, protocol: &Arc<Protocol>) -> Result<Option<Arc<Self>>> {
        let Some(source) = Source::new(root, protocol)? else {
            return Ok(None);
        };
        let layout = protocol.stream()?;
        let format = RecordFormat::new(layout.fields().count().try_into()?);
        let new_queue = || Arc::pin_init(Queue::new(format, layout.output), GFP_KERNEL);
        let (queue, single) = (new_queue()?, new_queue()?);
        let source = Arc::new(source, GFP_KERNEL)?;
        let stream = pin_init!(Self {
            source,
            queue,
            single,
            running: AtomicFlag::new(false),
            run <- new_mutex!(Run::default()),
            written <- new_mutex!(KVec::new()),
        });
        Ok(Some(Arc::pin_init(stream, GFP_KERNEL)?))
    }

    /// Creates the node, its files in sysfs, and the IIO device.
    pub(crate) fn publish(self: Arc<Self>, reference: &Arc<Reference>) -> Result<StreamNode> {
        // These first, so that they are there when udev runs its rules for the node.
        let attributes = Attributes::new(&self, reference)?;
        Ok(StreamNode {
            _node: self.source.protocol.chip.node("-stream", self.clone())?,
            _iio: IioDevice::provide(&self, reference)?,
            _attributes: attributes,
            shutdown: Shutdown(self),
        })
    }

    /// Fails with `ENODEV` if a sample shows that no chip is there.
    pub(crate) fn probe(&self) -> Result {
        self.source.probe()
    }

    /// Waits for the sample under way, and takes no more until [`Self::resume`].
    pub(crate) fn pause(&self) -> Result {
        self.run.lock().thread.as_ref().map_or(Ok(()), Thread::park)
    }

    pub(crate) fn resume(&self) {
        self.run.lock().thread.iter().for_each(Thread::unpark);
    }

    fn start(&self, reader: Reader) -> Result {
        if self.running.xchg(true, Acquire) {
            return Err(EBUSY);
        }
        let started = self.run.lock_killable().and_then(|mut run| {
            run.thread = Some(self.spawn_sampler(&self.queue, reader)?);
            Ok(())
        });
        started.inspect_err(|_| self.running.store(false, Release))
    }

    fn spawn_sampler(&self, queue: &Arc<Queue>, reader: Reader) -> Result<Thread<SamplerThread>> {
        let protocol = &self.source.protocol;
        protocol.chip.client.check_attached()?;
        let burst = protocol
            .stream()?
            .fifo
            .as_ref()
            .map_or(0, |fifo| fifo.depth);
        queue.open(match reader {
            Reader::Node => usize::MAX,
            Reader::Once => 1,
            Reader::Buffer { watermark, .. } => watermark.saturating_add(burst as usize),
        })?;
        let sampler = SamplerThread {
            source: self.source.clone(),
            queue: queue.clone(),
            reader,
        };
        Thread::spawn(fmt!("{}-stream", protocol.chip.device().name()), sampler)
            .inspect_err(|_| queue.close())
    }

    fn stop(&self) {
        {
            let mut run = self.run.lock();
            run.thread = None;
            if let Some(rate) = run.device_rate.take() {
                self.source.put_in_force(rate);
            }
            self.queue.close();
        }
        // Here, because the thread is stopped by a signal, which would end the steps' waits. A single
        // sample that has the turn stops the chip itself.
        if let Ok(_turn) = self.source.turn.lock_killable() {
            self.source.stop();
            self.written.lock().clear();
        }
        self.running.store(false, Release);
    }

    /// Keeps any stream from using the chip. Fails with `EBUSY` if one runs.
    fn take_turn(&self) -> Result<MutexGuard<'_, ()>> {
        let turn = self.source.turn.lock_killable()?;
        self.check_idle().map(|()| turn)
    }

    fn check_idle(&self) -> Result {
        match self.running.load(Acquire) {
            true => Err(EBUSY),
            false => Ok(()),
        }
    }

    /// Has the sampler play what is queued, if it is not doing so.
    fn wake_player(&self) {
        if self.queue.claim_idle_player() {
            self.run.lock().thread.iter().for_each(Thread::wake_up);
        }
    }

    /// Runs `change` on the device's rate. Fails with `EBUSY` if the open file holds one.
    fn change_rate(&self, change: impl FnOnce(&Source) -> Result) -> Result {
        let run = self.run.lock_killable()?;
        if run.device_rate.is_some() {
            return Err(EBUSY);
        }
        change(&self.source)?;
        run.thread.iter().for_each(Thread::wake_up);
        Ok(())
    }

    /// Starts the open node afresh, at the `wanted` rate or else the present one, and keeps to that
    /// until [`Self::stop`]. Returns the samples a second, if they are known.
    fn hold_rate(&self, wanted: Option<u32>) -> Result<Option<u32>> {
        let mut run = self.run.lock_killable()?;
        self.source.protocol.chip.client.check_attached()?;
        if self.queue.output && self.queue.unplayed() > 0 {
            return Err(EBUSY);
        }
        let former = self.source.rate_in_force();
        wanted.map_or(Ok(()), |rate| self.source.set_rate(rate))?;
        run.device_rate.get_or_insert(former);
        run.thread = None;
        let thread = self.spawn_sampler(&self.queue, Reader::Node);
        // With no thread, nothing else would end a wait for it.
        run.thread = Some(thread.inspect_err(|_| self.queue.shut_down())?);
        Ok(self.source.frequency())
    }

    /// Fails with `EBUSY` while a stream runs, since a record does not say what its range is.
    fn set_range(&self, index: usize, choice: usize) -> Result {
        let _turn = self.source.turn.lock_killable()?;
        // So that no `open()` returns before the change.
        let _run = self.run.lock_killable()?;
        self.check_idle()?;
        if self.source.range(index)? != choice {
            // The outputs keep the old range until they are written again.
            self.written.lock().clear();
        }
        self.source.set_range(index, choice)
    }

    /// Ends all waits for samples.
    fn shut_down(&self) {
        self.queue.shut_down();
        self.single.shut_down();
    }
}

/// A stream's node, IIO device and sysfs files. Dropping it ends the sampling.
pub(crate) struct StreamNode {
    _node: Node<StreamFile>,
    _iio: Option<Provider<IioDevice>>,
    _attributes: Attributes,
    /// Dropped last, so that nothing can start the sampler again.
    shutdown: Shutdown,
}

impl Drop for StreamNode {
    fn drop(&mut self) {
        // Removing the IIO device waits for a read that waits for a sample.
        self.shutdown.0.shut_down();
    }
}

struct Shutdown(Arc<Stream>);

impl Drop for Shutdown {
    fn drop(&mut self) {
        self.0.stop();
        self.0.shut_down();
    }
}
