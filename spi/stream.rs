// SPDX-License-Identifier: GPL-2.0

//! `/dev/spi_protoB.C-stream`: timestamped samples, from the chip or to it.
//!
//! While the node is open, a thread moves samples between the [`Source`] and the [`Queue`]. The IIO
//! device uses the same thread. It has one user at a time, so a device never has more than one thread
//! and one queue.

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
        source::Source,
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
        Mutex, //
    }, //
};

/// The samples of one chip.
#[pin_data]
pub(crate) struct Stream {
    source: Arc<Source>,
    queue: Arc<Queue>,
    /// Set while the chip has a user: from before the thread starts until after the `stop` steps.
    running: AtomicFlag,
    /// Present while the thread has a reader or a writer, and the device is bound.
    #[pin]
    sampler: Mutex<Option<Thread<SamplerThread>>>,
    /// What IIO has last written to each field of an output. It nests inside `sampler`.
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
        let queue = Arc::pin_init(Queue::new(format, layout.output), GFP_KERNEL)?;
        let source = Arc::new(source, GFP_KERNEL)?;
        let stream = pin_init!(Self {
            source,
            queue,
            running: AtomicFlag::new(false),
            sampler <- new_mutex!(None),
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

    /// Waits for the sample under way, and takes no more until [`Self::resume`].
    pub(crate) fn pause(&self) -> Result {
        (*self.sampler.lock()).as_ref().map_or(Ok(()), Thread::park)
    }

    pub(crate) fn resume(&self) {
        if let Some(thread) = &*self.sampler.lock() {
            thread.unpark();
        }
    }

    fn start(&self) -> Result {
        // Before the lock: steps and single samples hold that for long, and `open()` must not wait.
        self.claim()?;
        let slot = self.sampler.lock_killable();
        slot.and_then(|mut slot| self.spawn_sampler(&mut slot, Reader::Node))
            .inspect_err(|_| self.release())
    }

    /// Starts the sampler for IIO, which waits for the lock. `slot` is that lock's content.
    fn start_in(&self, slot: &mut Option<Thread<SamplerThread>>, reader: Reader) -> Result {
        self.claim()?;
        self.spawn_sampler(slot, reader)
            .inspect_err(|_| self.release())
    }

    fn claim(&self) -> Result {
        match self.running.xchg(true, Acquire) {
            true => Err(EBUSY),
            false => Ok(()),
        }
    }

    fn release(&self) {
        self.running.store(false, Release);
    }

    fn spawn_sampler(&self, slot: &mut Option<Thread<SamplerThread>>, reader: Reader) -> Result {
        let protocol = &self.source.protocol;
        protocol.chip.client.check_attached()?;
        let fifo = protocol.stream()?.fifo.as_ref();
        let burst = fifo.map_or(0, |fifo| fifo.depth);
        // A single sample does not restart the count of lost ones.
        let (records, lost) = match reader {
            Reader::Node => (usize::MAX, 0),
            Reader::Once => (1, self.queue.lost()),
            Reader::Buffer { watermark, .. } => (watermark.saturating_add(burst as usize), 0),
        };
        self.queue.open(records)?;
        self.queue.lose(lost);
        self.written.lock().clear();

        let sampler = SamplerThread {
            source: self.source.clone(),
            queue: self.queue.clone(),
            reader,
        };
        let thread = Thread::spawn(fmt!("{}-stream", protocol.chip.device().name()), sampler);
        *slot = Some(thread.inspect_err(|_| self.queue.close())?);
        Ok(())
    }

    fn stop(&self) {
        self.stop_in(&mut self.sampler.lock());
    }

    fn stop_in(&self, slot: &mut Option<Thread<SamplerThread>>) {
        *slot = None;
        self.queue.close();
        // Here, because the thread is stopped by a signal, which would end the steps' waits.
        self.source.stop();
        self.release();
    }

    /// Has the sampler play what is queued, if it is not doing so.
    fn wake_player(&self) {
        if !self.queue.claim_idle_player() {
            return;
        }
        if let Some(thread) = &*self.sampler.lock() {
            thread.wake_up();
        }
    }

    /// Runs `change`, and has a running sampler look at the new rate.
    fn change_rate(&self, change: impl FnOnce(&Source) -> Result) -> Result {
        let slot = self.sampler.lock_killable()?;
        change(&self.source)?;
        if let Some(thread) = &*slot {
            thread.wake_up();
        }
        Ok(())
    }

    /// Fails with `EBUSY` while the sampler runs, since a record does not say what its range is.
    fn set_range(&self, index: usize, choice: usize) -> Result {
        match *self.sampler.lock_killable()? {
            Some(_) => Err(EBUSY),
            None => {
                if self.source.chosen_range(index) != Some(choice) {
                    // The outputs keep the old range until they are written again.
                    self.written.lock().clear();
                }
                self.source.set_range(index, choice)
            }
        }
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
        self.shutdown.0.queue.shut_down();
    }
}

struct Shutdown(Arc<Stream>);

impl Drop for Shutdown {
    fn drop(&mut self) {
        self.0.queue.shut_down();
        self.0.stop();
    }
}
