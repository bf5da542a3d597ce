// SPDX-License-Identifier: GPL-2.0

//! `/dev/spi_protoB.C`: spidev's interface, with settings for each open file.
//!
//! A call is decoded here and in [`ioctl`]. [`plan`] turns it into a [`message`], which [`exchange`]
//! sends at once and [`queue`] later. [`words`] converts word sizes and bit order, and [`pieces`]
//! cuts up long messages.

mod exchange;
mod ioctl;
mod message;
mod pieces;
mod plan;
mod queue;
mod settings;
mod words;

use super::{
    chip::Chip,
    uapi, //
};
use crate::abstractions::{
    node::{
        Node,
        Operations, //
    },
    ratelimit::RateLimit,
    spi::{
        Buffer,
        Mapping,
        Mode,
        Quota,
        Session, //
    },
    sync::LockKillable,
    uaccess::UserBuffer, //
};
use core::ops::Deref;
use exchange::Exchange;
use ioctl::{
    Batch,
    Command, //
};
use kernel::{
    fmt,
    fs::{
        file::Offset,
        File, //
    },
    mm::virt::VmaNew,
    new_mutex,
    new_poll_condvar,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        poll::{
            PollCondVar,
            PollTable, //
        },
        Arc,
        Mutex, //
    }, //
};
use plan::{
    Params, //
    Request,
};
use queue::{
    Queue,
    Worker, //
};
use settings::{
    Change,
    Defaults,
    Settings, //
};

/// Creates the node of `chip`, which takes messages of up to `max_message_bytes`.
#[inline(never)]
pub(crate) fn create(chip: &Arc<Chip>, max_message_bytes: u32) -> Result<Node<RawFile>> {
    // The ioctl returns the message's length as an `int`, and a negative one means an error.
    let max_message_bytes = max_message_bytes.min(i32::MAX.unsigned_abs());
    // Enough for two of the longest messages, each with a buffer for either direction.
    let max_mapped_bytes = max_message_bytes.saturating_mul(4);
    let max_held_bytes = max_mapped_bytes.saturating_add(queue::RESERVE_BYTES);
    let quota = Quota::new(max_held_bytes as usize, max_mapped_bytes as usize);
    let quota = Arc::new(quota, GFP_KERNEL)?;

    let shared = pin_init!(NodeState {
        defaults <- new_mutex!(Defaults::new(Settings::of(chip))),
        chip: chip.clone(),
        max_message_bytes,
        max_mapped_bytes,
        quota,
        last_sender: Atomic::new(0),
        workers: Atomic::new(0),
        changed <- new_poll_condvar!(),
        log <- RateLimit::new(),
        spare <- new_mutex!(None),
    });
    let shared = Arc::pin_init(shared, GFP_KERNEL)?;

    chip.node("", shared)
}

/// What the open files of one node share.
#[pin_data]
pub(crate) struct NodeState {
    chip: Arc<Chip>,
    /// Never held while waiting for anything else, so that `open()` does not wait for a message.
    #[pin]
    defaults: Mutex<Defaults>,
    max_message_bytes: u32,
    max_mapped_bytes: u32,
    /// For mappings and queues.
    quota: Arc<Quota>,
    /// The [`Sender::id`] that sent the last message, or 0 if that file has been closed.
    last_sender: Atomic<usize>,
    /// How many files have a [`Worker`].
    workers: Atomic<i32>,
    /// Tells of results, of room in a queue and of unbinding. Dropping one waits for RCU, which is
    /// too slow for each file to have its own.
    #[pin]
    changed: PollCondVar,
    #[pin]
    log: RateLimit,
    /// For messages that do not fit their file's own buffer. It is freed when any file is closed.
    #[pin]
    spare: Mutex<Option<Buffer>>,
}

impl NodeState {
    /// Gives the mode and the timing of `chip` to the files that are opened from now on.
    pub(crate) fn set_defaults(&self, chip: &Chip) {
        self.defaults.lock().reset(Settings::of(chip));
    }

    /// Has all who wait on a queue look again.
    pub(crate) fn wake_waiters(&self) {
        self.changed.notify_all();
    }

    /// Logs why a message is refused or lost, within the rate limit.
    #[cold]
    fn warn(&self, reason: fmt::Arguments<'_>) {
        if self.log.allow() {
            dev_warn!(self.chip.client.device(), "{}\n", reason);
        }
    }
}

struct FileState {
    settings: Settings,
    exchange: Exchange,
    /// Present from the first queued message on.
    worker: Option<Worker>,
}

/// An open file's reference to its node's state, which also identifies the file.
struct Sender(Arc<NodeState>);

impl Sender {
    fn new(shared: &Arc<NodeState>) -> Self {
        shared.defaults.lock().file_opened();
        Self(shared.clone())
    }

    /// Returns a number that is unique among open files: the address of this pinned value.
    fn id(&self) -> usize {
        core::ptr::from_ref(self).addr()
    }

    /// Waits for the chip, and puts it in `mode`.
    #[inline(always)]
    fn session(&self, mode: Mode) -> Result<Session<'_>> {
        let mut session = self.chip.client.lock()?;
        // If another open file left the chip selected, release it first. If that file is closed,
        // keep it selected as spidev does, so that several commands can share a chip-select period.
        if session.is_selected() && ![0, self.id()].contains(&self.last_sender.load(Relaxed)) {
            session.start_afresh(mode)?;
        }
        session.set_mode(mode)?;
        self.last_sender.store(self.id(), Relaxed);
        self.chip.client.has_foreign_use.store(true, Relaxed);
        Ok(session)
    }
}

impl Deref for Sender {
    type Target = NodeState;

    fn deref(&self) -> &NodeState {
        &self.0
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.defaults.lock().file_closed();
        // Clear `last_sender` only if it still names this file.
        let _ = self.last_sender.cmpxchg(self.id(), 0, Relaxed);
        // If another file is using the spare buffer, it is freed when that file is closed.
        if let Some(mut spare) = self.spare.try_lock() {
            *spare = None;
        }
    }
}

/// An open file. Locks are taken in this order: the file's, the chip's, the spare buffer's.
#[pin_data]
pub(crate) struct RawFile {
    queue: Arc<Queue>,
    #[pin]
    state: Mutex<FileState>,
}

impl RawFile {
    /// Sends `requests` as one message, and returns its length.
    #[inline(always)]
    fn send(
        &self,
        file: &File,
        requests: impl ExactSizeIterator<Item = Result<Request>>,
    ) -> Result<usize> {
        let state = &mut *self.state.lock_killable()?;
        if state.worker.is_some() {
            self.queue.wait_until_sent()?;
        }
        (state.exchange).send(&self.queue.sender, file, &state.settings, requests)
    }

    /// Queues the messages of `batch`, and returns how many were taken.
    fn submit(&self, file: &File, batch: Batch) -> Result<usize> {
        let state = &mut *self.state.lock_killable()?;
        if state.worker.is_none() {
            state.worker = Some(Worker::spawn(&self.queue)?);
        }
        self.queue.submit(file, &state.settings, batch.messages())
    }

    /// Sends one transfer in one direction.
    fn send_simple(&self, file: &File, direction: u8, buffer: UserBuffer) -> Result<usize> {
        self.send(file, [Ok(Request::simple(direction, buffer))].into_iter())
    }

    /// Handles all ioctls but a message that is sent at once.
    #[inline(never)]
    fn control(&self, file: &File, cmd: u32, arg: UserPtr, compat: bool) -> Result<usize> {
        if !ioctl::is_spi(cmd) {
            return Err(ENOTTY);
        }
        // Results can be collected after the device has gone.
        if cmd != uapi::SPI_IOC_COLLECT {
            self.queue.sender.chip.client.check_attached()?;
        }

        match Command::decode(cmd, arg, compat)? {
            Command::Nothing => {}
            Command::Get(query) => query.answer(self.state.lock_killable()?.settings, arg)?,
            Command::Set(change) => self.change(change)?,
            Command::Info => UserBuffer::new(arg, size_of::<uapi::oxwire_spi_info>())
                .copy_out(self.info()?.as_bytes())?,
            Command::Submit(batch) => return self.submit(file, batch),
            Command::Collect { results, count } => return self.queue.collect(file, results, count),
        }
        Ok(0)
    }

    /// Applies `change` to this file, and to those opened later.
    fn change(&self, change: Change) -> Result {
        let node = &self.queue.sender;
        let chip = &node.chip;
        let initial_mode = chip.client.initial_mode();
        let mut state = self.state.lock_killable()?;
        let settings = state
            .settings
            .changed(change, initial_mode, &chip.capabilities)?;

        self.queue.prepare_change()?;

        // Set the mode now: the controller may refuse it, and it decides the clock's idle level.
        let mut session = chip.client.lock()?;
        session.setup(settings.device_mode(initial_mode, &chip.capabilities))?;
        node.defaults.lock().update(change, &settings);
        state.settings = settings;
        state.exchange.message.forget_plan();
        Ok(())
    }

    fn info(&self) -> Result<uapi::oxwire_spi_info> {
        let node = &self.queue.sender;
        let capabilities = &node.chip.capabilities;
        Ok(uapi::oxwire_spi_info {
            max_message_bytes: node.max_message_bytes,
            max_transfers: ioctl::MAX_TRANSFERS,
            max_mapped_bytes: node.max_mapped_bytes,
            min_speed_hz: capabilities.min_speed_hz,
            max_speed_hz: capabilities.max_speed_hz,
            last_speed_hz: self.state.lock_killable()?.exchange.speed_hz,
            reserved: [0; 2],
        })
    }
}

#[vtable]
impl Operations for RawFile {
    type Shared = NodeState;

    fn open(shared: &Arc<NodeState>, _: &File) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            queue: Queue::new(Sender::new(shared))?,
            state <- new_mutex!(FileState {
                exchange: Exchange::new()?,
                settings: shared.defaults.lock().get(),
                worker: None,
            }),
        })
    }

    fn read(&self, file: &File, to: UserBuffer, _: &mut Offset) -> Result<usize> {
        self.send_simple(file, Params::RECEIVES, to)
    }

    fn write(&self, file: &File, from: UserBuffer, _: &mut Offset) -> Result<usize> {
        self.send_simple(file, Params::SENDS, from)
    }

    #[inline(always)]
    fn ioctl(&self, file: &File, cmd: u32, arg: UserPtr, compat: bool) -> Result<usize> {
        let Some(count) = ioctl::transfer_count(cmd) else {
            return self.control(file, cmd, arg, compat);
        };
        self.send(file, ioctl::requests(arg, count, compat))
    }

    fn poll(&self, file: &File, table: &PollTable<'_>) -> u32 {
        self.queue.poll(file, table)
    }

    fn flush(&self, file: &File) -> Result {
        self.queue.close(file)
    }

    fn mmap(&self, _: &File, vma: &VmaNew) -> Result {
        let node = &self.queue.sender;
        node.chip.client.check_attached()?;
        Mapping::create(vma, &node.quota)
    }
}
