// SPDX-License-Identifier: GPL-2.0

//! Locking the bus, and what is done under that lock.

use super::{
    BoundGuard,
    Session,
    State, //
};
use crate::abstractions::{
    bindings,
    spi::{
        Buffer,
        Message,
        Mode, //
    },
    sync::raw_lock_killable,
};
use kernel::{
    error::to_result,
    prelude::*,
    sync::atomic::Relaxed, //
};

/// A session that holds its controller's bus lock.
///
/// `spi_sync()` and `spi_bus_lock()` wait for that lock uninterruptibly, for as long as another
/// device's message takes. This does what they do, but lets a fatal signal end the wait.
///
/// # Invariants
///
/// The current task holds the controller's `bus_lock_mutex`.
pub(crate) struct BusGuard<'s, 'a> {
    session: &'s mut Session<'a>,
    _bound: BoundGuard<'a>,
    /// `bus_lock_flag` is set too.
    flagged: bool,
}

impl<'s, 'a> BusGuard<'s, 'a> {
    #[inline(always)]
    pub(super) fn lock(session: &'s mut Session<'a>) -> Result<Self> {
        let controller = session.client.dev.controller();
        // SAFETY: A device keeps its controller allocated, and so its mutex initialised.
        unsafe {
            if session.killable {
                raw_lock_killable(&raw mut (*controller).bus_lock_mutex)?;
            } else {
                bindings::mutex_lock(&raw mut (*controller).bus_lock_mutex);
            }
        }
        let bound = BoundGuard::new(session).inspect_err(|_| {
            // SAFETY: This task has just locked it.
            unsafe { bindings::mutex_unlock(&raw mut (*controller).bus_lock_mutex) };
        })?;
        // INVARIANT: It was just locked, and the guard in `Session` keeps `Self` on this task.
        Ok(Self {
            session,
            _bound: bound,
            flagged: false,
        })
    }

    /// Makes `spi_async()` refuse messages, which the mutex alone does not.
    pub(super) fn exclude_async(&mut self) {
        let controller = self.session.client.dev.controller();
        // SAFETY: The controller is registered, and the flag is written under both of its locks.
        unsafe {
            bindings::oxwire_spin_lock_irq(&raw mut (*controller).bus_lock_spinlock);
            (*controller).bus_lock_flag = true;
            bindings::oxwire_spin_unlock_irq(&raw mut (*controller).bus_lock_spinlock);
        }
        self.flagged = true;
    }

    /// Sends `message`. Returns as [`Session::run`] does.
    #[inline(always)]
    pub(crate) fn run(&mut self, message: &mut Message, buffer: &mut Buffer) -> Result<u32> {
        let Session { client, state, .. } = &mut *self.session;
        let State {
            mode, idle_clock, ..
        } = &mut **state;
        // SAFETY: `_bound` keeps the device bound, and the session keeps it in this mode.
        let raw = unsafe { message.prepare(client, *mode, buffer) }?;
        if let Some(clock) = idle_clock {
            if !client.selected.load(Relaxed) {
                // SAFETY: This is such a session, and `_bound` keeps the device bound.
                unsafe { clock.settle(client, *mode) }.inspect_err(|_| message.unprepare())?;
            }
        }
        // SAFETY: The device is bound and the bus is locked. The message points only into `buffer`
        // and into mappings that it holds, and both are borrowed until the core is done with them.
        let errno = unsafe { bindings::spi_sync_locked(client.dev.as_raw(), raw) };
        if errno != 0 {
            // A message that fails before it starts leaves the chip select as it was.
            client.selected.store(true, Relaxed);
            message.unprepare();
            if idle_clock.is_some() {
                // Or the next message would not set the clock. The first error is the one to report.
                let _ = self.deselect();
            }
            return Err(Error::from_errno(errno));
        }

        client.selected.store(message.keeps_selected(), Relaxed);
        let speed_hz = message.effective_speed_hz();
        // SAFETY: `buffer` is still borrowed.
        unsafe { message.finish(&client.dev) };
        Ok(speed_hz)
    }

    pub(super) fn setup(&mut self, mode: Mode) -> Result {
        let Session { client, state, .. } = &mut *self.session;
        let raw = client.dev.as_raw();
        // SAFETY: `_bound` keeps the device bound, and the session excludes its other users.
        unsafe {
            (*raw).mode = u32::from(mode);
            to_result(bindings::spi_setup(raw))
                .inspect_err(|_| (*raw).mode = u32::from(state.mode))?;
            state.mode = Mode::from_bits((*raw).mode);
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

impl Drop for BusGuard<'_, '_> {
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
