// SPDX-License-Identifier: GPL-2.0

//! `/dev/spi_protoB.C-stream`: timestamped samples.
//!
//! While the node is open, a [`Sampler`] takes samples from the [`Source`] and puts them in the
//! [`Queue`], which `read()` empties. One file may be open at a time, so a device never has more
//! than one thread and one queue.

mod alarm;
mod attributes;
mod layout;
mod limits;
mod queue;
mod record;
mod ring;
mod sample;
mod sampler;
mod schedule;
mod source;

use kernel::{
    device::Core,
    fs::{
        file::{
            flags::O_NONBLOCK,
            Offset, //
        },
        File,
    },
    new_mutex,
    prelude::*,
    sync::{
        poll::PollTable,
        Arc,
        Mutex, //
    },
};

use self::{
    queue::Queue,
    record::Shape,
    sampler::Sampler,
    source::Source, //
};
use super::{
    chip::Chip,
    regs::Registers, //
};
use crate::abstractions::{
    kthread::Thread,
    node::{
        Node,
        Operations, //
    },
    spi::Device,
    sync::LockKillable,
    sysfs,
    uaccess::UserBuffer,
};

/// The bytes that pass from the queue to the reader in one step. The largest record fits.
const SCRATCH_LEN: usize = 4096;

/// The samples of one chip.
#[pin_data]
pub(crate) struct Stream {
    source: Arc<Source>,
    queue: Arc<Queue>,
    /// There while the node is open and the device is bound.
    #[pin]
    sampler: Mutex<Option<Thread<Sampler>>>,
}

impl Stream {
    /// Reads the device's `stream` node, if it has one.
    pub(crate) fn new(
        dev: &Device<Core<'_>>,
        chip: &Arc<Chip>,
        registers: Option<&Arc<Registers>>,
    ) -> Result<Option<Arc<Self>>> {
        let Some(source) = Source::parse(dev, chip, registers)? else {
            return Ok(None);
        };
        let shape = Shape::new(source.layout.fields().count().try_into()?);
        let queue = Arc::pin_init(Queue::new(shape), GFP_KERNEL)?;
        let source = Arc::new(source, GFP_KERNEL)?;
        let stream = pin_init!(Self {
            source,
            queue,
            sampler <- new_mutex!(None),
        });
        Ok(Some(Arc::pin_init(stream, GFP_KERNEL)?))
    }

    /// Creates the node and its files in sysfs.
    pub(crate) fn publish<'bound>(
        self: Arc<Self>,
        dev: &'bound Device<Core<'_>>,
    ) -> Result<StreamNode<'bound>> {
        // These first, so that they are there when udev hears of the node.
        let files = sysfs::Files::new(dev.as_ref(), &attributes::ATTRIBUTES, self.clone())?;
        Ok(StreamNode {
            _node: self.source.chip.node("-stream", self.clone())?,
            _files: files,
            shutdown: Shutdown(self),
        })
    }

    fn start(&self) -> Result {
        let mut slot = self.sampler.lock_killable()?;
        let client = &self.source.chip.client;
        client.check_attached()?;
        if slot.is_some() {
            return Err(EBUSY);
        }
        let sampler = Sampler::new(self.source.clone(), self.queue.clone())?;
        self.queue.open()?;
        let thread = Thread::spawn(fmt!("{}-stream", client.device().as_ref().name()), sampler);
        *slot = Some(thread.inspect_err(|_| self.queue.close())?);
        Ok(())
    }

    fn stop(&self) {
        let mut slot = self.sampler.lock();
        *slot = None;
        self.queue.close();
    }

    fn set_rate(&self, rate: u32) -> Result {
        let slot = self.sampler.lock_killable()?;
        self.source.set_rate(rate)?;
        if let Some(thread) = &*slot {
            thread.wake_up();
        }
        Ok(())
    }
}

/// What a stream shows to userspace. Dropping it ends the sampling.
pub(crate) struct StreamNode<'bound> {
    _node: Node<StreamFile>,
    _files: sysfs::Files<'bound, Stream>,
    /// After the node, so that nothing can start the sampler again.
    shutdown: Shutdown,
}

impl StreamNode<'_> {
    /// Waits for the sample under way, and takes no more until [`Self::resume`].
    pub(crate) fn pause(&self) -> Result {
        let sampler = self.shutdown.0.sampler.lock();
        (*sampler).as_ref().map_or(Ok(()), Thread::park)
    }

    pub(crate) fn resume(&self) {
        if let Some(thread) = &*self.shutdown.0.sampler.lock() {
            thread.unpark();
        }
    }
}

struct Shutdown(Arc<Stream>);

impl Drop for Shutdown {
    fn drop(&mut self) {
        self.0.queue.shut_down();
        self.0.stop();
    }
}

/// A stream that runs until this is dropped.
struct Sampling(Arc<Stream>);

impl Drop for Sampling {
    fn drop(&mut self) {
        self.0.stop();
    }
}

/// The open file of the node.
#[pin_data]
struct StreamFile {
    /// Its lock also keeps the threads that share this file from reading a record twice.
    #[pin]
    scratch: Mutex<KVec<u8>>,
    sampling: Sampling,
}

#[vtable]
impl Operations for StreamFile {
    type Shared = Stream;

    fn open(stream: &Arc<Stream>, _: &File) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            scratch <- new_mutex!(KVec::zeroed(SCRATCH_LEN, GFP_KERNEL_ACCOUNT)?),
            sampling: stream.start().map(|()| Sampling(stream.clone()))?,
        })
    }

    fn read(&self, file: &File, to: UserBuffer, _: &mut Offset) -> Result<usize> {
        let queue = &self.sampling.0.queue;
        match to.len {
            0 => return Ok(0),
            len if len < queue.shape.size() => return Err(EINVAL),
            _ => {}
        }
        loop {
            queue.wait(file.flags() & O_NONBLOCK == 0)?;
            // Another thread may have been quicker.
            let len = queue.drain(&mut self.scratch.lock_killable()?, to.writer())?;
            if len > 0 {
                return Ok(len);
            }
        }
    }

    fn poll(&self, file: &File, table: &PollTable<'_>) -> u32 {
        self.sampling.0.queue.poll(file, table)
    }
}
