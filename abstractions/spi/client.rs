// SPDX-License-Identifier: GPL-2.0

//! The use of an SPI device by tasks that may outlive its binding.

use super::{
    Buffer,
    Device,
    Message,
    Mode, //
};
use crate::abstractions::{
    bindings,
    sync::{
        raw_lock_killable,
        LockKillable, //
    }, //
};
use kernel::{
    device::Core,
    devres,
    error::to_result,
    new_mutex,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Acquire,
            Atomic,
            Full,
            Relaxed,
            Release, //
        },
        Arc,
        Mutex,
        MutexGuard, //
    },
    time::{
        delay::fsleep,
        Delta, //
    }, //
};

struct State {
    /// The device's mode, as `spi_setup()` left it.
    mode: Mode,
}

/// Serialises the use of one device, and refuses it once the driver has been unbound.
///
/// Unbinding waits for a [`Visit`], but not for a [`Session`]: that may be waiting for a page fault,
/// or for the bus behind another device's message, for as long as some user likes.
///
/// # Invariants
///
/// `dev` stays bound to this driver until `detached` is set and `visited` has then been seen clear.
#[pin_data]
pub(crate) struct Client {
    dev: ARef<Device>,
    initial_mode: Mode,
    takes_scattered_memory: bool,
    detached: Atomic<bool>,
    visited: Atomic<bool>,
    /// The last message may have left the chip select asserted. It changes only during a visit.
    selected: Atomic<bool>,
    #[pin]
    state: Mutex<State>,
}

/// Detaches a client when the device's resources are released, if the driver has not.
struct DetachOnUnbind(Arc<Client>);

impl Drop for DetachOnUnbind {
    fn drop(&mut self) {
        self.0.detach();
    }
}

impl Client {
    /// Creates the client of `dev`.
    ///
    /// # Safety
    ///
    /// This must be called at most once in a binding, or two clients could race to set the mode.
    pub(super) unsafe fn new(dev: &Device<Core<'_>>) -> Result<Arc<Self>> {
        // SAFETY: The device is valid. Only a client changes its mode, and it has none yet.
        let mode = Mode(unsafe { (*dev.as_raw()).mode });
        let takes_scattered_memory = dev.takes_scattered_memory()?;
        let client = pin_init!(Self {
            dev: dev.into(),
            initial_mode: mode,
            takes_scattered_memory,
            detached: Atomic::new(false),
            visited: Atomic::new(false),
            selected: Atomic::new(false),
            state <- new_mutex!(State { mode }),
        });
        let client = Arc::pin_init(client, GFP_KERNEL)?;
        // INVARIANT: Resources are released before unbinding ends.
        devres::register(dev.as_ref(), DetachOnUnbind(client.clone()), GFP_KERNEL)?;
        Ok(client)
    }

    /// Returns the device, which may no longer be bound.
    #[inline]
    pub(crate) fn device(&self) -> &Device {
        &self.dev
    }

    /// Returns the mode that the device had at probe.
    #[inline]
    pub(crate) fn initial_mode(&self) -> Mode {
        self.initial_mode
    }

    /// Returns whether the controller may be given `vmalloc()` memory.
    pub(super) fn takes_scattered_memory(&self) -> bool {
        self.takes_scattered_memory
    }

    /// Fails with `ESHUTDOWN` once unbinding has begun.
    #[inline]
    pub(crate) fn check_attached(&self) -> Result {
        if self.detached.load(Relaxed) {
            return Err(ESHUTDOWN);
        }
        Ok(())
    }

    /// Waits for the device. Fails with `EINTR` if killed, and `ESHUTDOWN` if it is unbound.
    #[inline(always)]
    pub(crate) fn lock(&self) -> Result<Session<'_>> {
        let state = self.state.lock_killable()?;
        self.check_attached()?;
        Ok(Session {
            client: self,
            state,
        })
    }

    /// Refuses further use, waits for the current visit, and leaves the device as it was found.
    pub(crate) fn detach(&self) {
        if self.detached.xchg(true, Full) {
            return;
        }
        // Polled, so that ending a visit costs a message no more than a store.
        while self.visited.load(Acquire) {
            fsleep(Delta::from_millis(1));
        }

        let raw = self.dev.as_raw();
        // SAFETY: Unbinding does not end before the first call of this does, and no visit can begin
        // any more. The mode was good at probe, and a failure could not be mended.
        unsafe {
            if (*raw).mode != self.initial_mode.0 || self.selected.load(Relaxed) {
                (*raw).mode = self.initial_mode.0;
                bindings::spi_setup(raw);
            }
        }
    }
}

/// Keeps the device bound for calls into the core. Its holder waits for nothing else.
///
/// # Invariants
///
/// The client's `visited` is set, and its `detached` has been seen clear since.
pub(super) struct Visit<'a>(&'a Client);

impl<'a> Visit<'a> {
    /// Fails with `ESHUTDOWN` once unbinding has begun.
    ///
    /// # Safety
    ///
    /// The caller must hold a session of `client`, and no other visit, until it drops the result.
    #[inline(always)]
    pub(super) unsafe fn begin(client: &'a Client) -> Result<Self> {
        // Fully ordered, as in `detach`, so that at least one of the two sees the other's flag.
        client.visited.xchg(true, Full);
        let visit = Self(client);
        client.check_attached()?;
        Ok(visit)
    }
}

impl Drop for Visit<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.visited.store(false, Release);
    }
}

/// The sole use of a device. Other devices may use the bus between its messages.
///
/// # Invariants
///
/// `state` is the client's.
pub(crate) struct Session<'a> {
    client: &'a Client,
    state: MutexGuard<'a, State>,
}

impl<'a> Session<'a> {
    /// Programs the controller for `mode`, which releases the chip select. A failure changes
    /// nothing.
    pub(crate) fn setup(&mut self, mode: Mode) -> Result {
        // `spi_setup()` would wait for another device's message unkillably. Between the pieces of
        // one it would not wait at all, and some controllers would deselect that device.
        let mut bus = Bus::lock(self)?;
        if mode.has(Mode::NO_CS) {
            // In that mode the core leaves the line as it is.
            bus.deselect()?;
        }
        bus.setup(mode)
    }

    /// Returns whether the last message may have left the chip select asserted.
    #[inline]
    pub(crate) fn is_selected(&self) -> bool {
        self.client.selected.load(Relaxed)
    }

    /// Sets the device up for `mode`, unless it is in it.
    #[inline]
    pub(crate) fn set_mode(&mut self, mode: Mode) -> Result {
        if self.state.mode == mode {
            return Ok(());
        }
        self.setup(mode)
    }

    /// Like [`Self::set_mode`], but also releases a chip select that was left asserted.
    #[inline]
    pub(crate) fn start_afresh(&mut self, mode: Mode) -> Result {
        if self.state.mode == mode && !self.is_selected() {
            return Ok(());
        }
        self.setup(mode)
    }

    /// Has the core check `message`, without sending it.
    #[inline]
    pub(crate) fn check(&mut self, message: &mut Message, buffer: &mut Buffer) -> Result {
        // SAFETY: This is the session, and it is borrowed.
        let _visit = unsafe { Visit::begin(self.client) }?;
        // SAFETY: The visit keeps the device bound, and the session keeps it in this mode.
        unsafe { message.prepare(self.client, self.state.mode, buffer) }?;
        message.unprepare();
        Ok(())
    }

    /// Waits for the bus, killably, and sends `message`.
    ///
    /// Returns the real clock of its last transfer, or 0 if the controller does not say.
    #[inline(always)]
    pub(crate) fn run(&mut self, message: &mut Message, buffer: &mut Buffer) -> Result<u32> {
        Bus::lock(self)?.run(message, buffer)
    }

    /// Waits for the bus, killably, for one message: asynchronous ones may still come between.
    #[inline(always)]
    pub(crate) fn wait_for_bus(&mut self) -> Result<Bus<'_, 'a>> {
        Bus::lock(self)
    }

    /// Waits for the bus, killably, and keeps every other device off it until the result is dropped.
    pub(crate) fn lock_bus(&mut self) -> Result<Bus<'_, 'a>> {
        let mut bus = Bus::lock(self)?;
        bus.exclude_async();
        Ok(bus)
    }
}

/// A session that holds its controller's bus lock.
///
/// `spi_sync()` and `spi_bus_lock()` wait for that lock uninterruptibly, for as long as another
/// device's message takes. This does what they do, but lets a fatal signal end the wait.
///
/// # Invariants
///
/// The current task holds the controller's `bus_lock_mutex`.
pub(crate) struct Bus<'s, 'a> {
    session: &'s mut Session<'a>,
    _visit: Visit<'a>,
    /// `bus_lock_flag` is set too.
    flagged: bool,
}

impl<'s, 'a> Bus<'s, 'a> {
    #[inline(always)]
    fn lock(session: &'s mut Session<'a>) -> Result<Self> {
        let controller = session.client.dev.controller();
        // SAFETY: A device keeps its controller allocated, and so its mutex initialised.
        unsafe { raw_lock_killable(&raw mut (*controller).bus_lock_mutex) }?;
        // SAFETY: The session stays borrowed by what holds the visit.
        let visit = unsafe { Visit::begin(session.client) }.inspect_err(|_| {
            // SAFETY: This task has just locked it.
            unsafe { bindings::mutex_unlock(&raw mut (*controller).bus_lock_mutex) };
        })?;
        // INVARIANT: It was just locked, and the guard in `Session` keeps `Self` on this task.
        Ok(Self {
            session,
            _visit: visit,
            flagged: false,
        })
    }

    /// Makes `spi_async()` refuse messages, which the mutex alone does not.
    fn exclude_async(&mut self) {
        let controller = self.session.client.dev.controller();
        // SAFETY: The controller is registered, and the flag is written under both of its locks.
        unsafe {
            bindings::spin_lock_irq_disable(&raw mut (*controller).bus_lock_spinlock);
            (*controller).bus_lock_flag = true;
            bindings::spin_unlock_irq_enable(&raw mut (*controller).bus_lock_spinlock);
        }
        self.flagged = true;
    }

    /// Sends `message`. Returns as [`Session::run`] does.
    #[inline(always)]
    pub(crate) fn run(&mut self, message: &mut Message, buffer: &mut Buffer) -> Result<u32> {
        let Session { client, state } = &mut *self.session;
        // SAFETY: The visit keeps the device bound, and the session keeps it in this mode.
        let raw = unsafe { message.prepare(client, state.mode, buffer) }?;
        // SAFETY: The device is bound and the bus is locked. The message points only into `buffer`
        // and into mappings that it holds, and both are borrowed until the core is done with them.
        let errno = unsafe { bindings::spi_sync_locked(client.dev.as_raw(), raw) };
        if errno != 0 {
            // A message that fails before it starts leaves the chip select as it was.
            client.selected.store(true, Relaxed);
            message.unprepare();
            return Err(Error::from_errno(errno));
        }

        client.selected.store(message.keeps_selected(), Relaxed);
        let speed_hz = message.effective_speed_hz();
        // SAFETY: `buffer` is still borrowed.
        unsafe { message.finish(&client.dev) };
        Ok(speed_hz)
    }

    fn setup(&mut self, mode: Mode) -> Result {
        let Session { client, state } = &mut *self.session;
        let raw = client.dev.as_raw();
        // SAFETY: The visit keeps the device bound, and the session excludes its other users.
        unsafe {
            (*raw).mode = mode.0;
            to_result(bindings::spi_setup(raw)).inspect_err(|_| (*raw).mode = state.mode.0)?;
            state.mode = Mode((*raw).mode);
        }
        client.selected.store(false, Relaxed);
        Ok(())
    }

    /// Releases the chip select, if the last message left it asserted.
    pub(crate) fn deselect(&mut self) -> Result {
        if !self.session.is_selected() {
            return Ok(());
        }
        self.setup(self.session.state.mode)
    }
}

impl Drop for Bus<'_, '_> {
    #[inline(always)]
    fn drop(&mut self) {
        let controller = self.session.client.dev.controller();
        // SAFETY: This task holds the mutex. `spi_bus_unlock()` clears the flag and unlocks it.
        unsafe {
            if self.flagged {
                bindings::spi_bus_unlock(controller);
            } else {
                bindings::mutex_unlock(&raw mut (*controller).bus_lock_mutex);
            }
        }
    }
}
