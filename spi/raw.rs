// SPDX-License-Identifier: GPL-2.0

//! `/dev/spi_protoB.C`: spidev's interface, with settings for each open file.
//!
//! A call is decoded here and in [`ioctl`]. [`plan`] turns it into a message, and [`exchange`]
//! sends that. [`words`] converts word sizes and bit order, and [`pieces`] cuts up long messages.

mod exchange;
mod ioctl;
mod pieces;
mod plan;
mod settings;
mod uapi;
mod words;

use super::chip::Chip;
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
use ioctl::Command;
use kernel::{
    fmt,
    fs::{
        file::Offset,
        File, //
    },
    mm::virt::VmaNew,
    new_mutex,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        Mutex, //
    }, //
};
use plan::{
    Params, //
    Request,
};
use settings::{
    Change,
    Defaults,
    Settings, //
};

/// Creates the node of `chip`, which takes messages of up to `max_message_bytes`.
pub(crate) fn create(chip: &Arc<Chip>, max_message_bytes: u32) -> Result<Node<RawFile>> {
    // The ioctl returns the message's length as an `int`, and a negative one means an error.
    let max_message_bytes = max_message_bytes.min(i32::MAX.unsigned_abs());
    // Enough for two of the longest messages, each with a buffer for either direction.
    let max_mapped_bytes = max_message_bytes.saturating_mul(4);
    let quota = Arc::new(Quota::new(max_mapped_bytes as usize), GFP_KERNEL)?;

    let shared = pin_init!(NodeState {
        defaults <- new_mutex!(Defaults::new(Settings::of(chip))),
        chip: chip.clone(),
        max_message_bytes,
        max_mapped_bytes,
        quota,
        last_sender: Atomic::new(0),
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
    quota: Arc<Quota>,
    /// The [`Sender::id`] that sent the last message, or 0 if that file has been closed.
    last_sender: Atomic<usize>,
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

    /// Logs why a message is refused, within the rate limit.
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
    shared: Sender,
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
        let FileState { settings, exchange } = &mut *self.state.lock_killable()?;
        exchange.send(&self.shared, file, settings, requests)
    }

    /// Sends one transfer in one direction.
    fn send_simple(&self, file: &File, direction: u8, buffer: UserBuffer) -> Result<usize> {
        self.send(file, [Ok(Request::simple(direction, buffer))].into_iter())
    }

    /// Handles the ioctls that send nothing.
    #[inline(never)]
    fn control(&self, cmd: u32, arg: UserPtr) -> Result {
        if !ioctl::is_spi(cmd) {
            return Err(ENOTTY);
        }
        self.shared.chip.client.check_attached()?;

        match Command::decode(cmd, arg)? {
            Command::Nothing => Ok(()),
            Command::Get(query) => query.answer(self.state.lock_killable()?.settings, arg),
            Command::Set(change) => self.change(change),
            Command::Info => UserBuffer::new(arg, size_of::<uapi::oxwire_spi_info>())
                .copy_out(self.info()?.as_bytes()),
        }
    }

    /// Applies `change` to this file, and to those opened later.
    fn change(&self, change: Change) -> Result {
        let chip = &self.shared.chip;
        let initial_mode = chip.client.initial_mode();
        let mut state = self.state.lock_killable()?;
        let settings = state
            .settings
            .changed(change, initial_mode, &chip.capabilities)?;

        // Set the mode now: the controller may refuse it, and it decides the clock's idle level.
        let mut session = chip.client.lock()?;
        session.setup(settings.device_mode(initial_mode, &chip.capabilities))?;
        self.shared.defaults.lock().update(change, &settings);
        state.settings = settings;
        state.exchange.forget_plan();
        Ok(())
    }

    fn info(&self) -> Result<uapi::oxwire_spi_info> {
        let capabilities = &self.shared.chip.capabilities;
        Ok(uapi::oxwire_spi_info {
            max_message_bytes: self.shared.max_message_bytes,
            max_transfers: ioctl::MAX_TRANSFERS,
            max_mapped_bytes: self.shared.max_mapped_bytes,
            min_speed_hz: capabilities.min_speed_hz,
            max_speed_hz: capabilities.max_speed_hz,
            last_speed_hz: self.state.lock_killable()?.exchange.last_speed_hz(),
            reserved: [0; 2],
        })
    }
}

#[vtable]
impl Operations for RawFile {
    type Shared = NodeState;

    fn open(shared: &Arc<NodeState>, _: &File) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            shared: Sender::new(shared),
            state <- new_mutex!(FileState {
                exchange: Exchange::new()?,
                settings: shared.defaults.lock().get(),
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
            return self.control(cmd, arg).map(|()| 0);
        };
        self.send(file, ioctl::requests(arg, count, compat))
    }

    fn mmap(&self, _: &File, vma: &VmaNew) -> Result {
        self.shared.chip.client.check_attached()?;
        Mapping::create(vma, self.shared.quota.clone())
    }
}
