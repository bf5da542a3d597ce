// SPDX-License-Identifier: GPL-2.0

//! Waits that a fatal signal ends.

use super::bindings;
use kernel::{
    prelude::*,
    sync::{
        Mutex,
        MutexGuard, //
    }, //
};

/// Returns whether the current task has been killed.
pub(crate) fn fatal_signal_pending() -> bool {
    // SAFETY: The current task is valid.
    unsafe { bindings::oxwire_fatal_signal_pending(current!().as_ptr()) }
}

/// Returns whether a signal is ending the current process. Unlike [`fatal_signal_pending`], this
/// still holds while its files are closed.
pub(crate) fn process_is_killed() -> bool {
    // SAFETY: It has no requirements.
    unsafe { bindings::oxwire_process_is_killed() }
}

/// Locks `mutex`, or fails with `EINTR` if the task is killed while it waits.
///
/// # Safety
///
/// `mutex` must point to an initialised mutex.
#[inline]
pub(super) unsafe fn raw_lock_killable(mutex: *mut bindings::mutex) -> Result {
    // It is a macro only with lockdep. Otherwise the helper would just add a call to each message.
    #[cfg(not(CONFIG_DEBUG_LOCK_ALLOC))]
    use bindings::mutex_lock_killable;
    #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
    use bindings::oxwire_mutex_lock_killable as mutex_lock_killable;

    // SAFETY: `mutex` is valid by the safety requirements.
    match unsafe { mutex_lock_killable(mutex) } {
        0 => Ok(()),
        _ => Err(EINTR),
    }
}

/// Adds killable locking to [`Mutex`].
pub(crate) trait LockKillable<T> {
    /// Acquires the lock, or fails with `EINTR` if the task is killed while it waits.
    fn lock_killable(&self) -> Result<MutexGuard<'_, T>>;
}

impl<T> LockKillable<T> for Mutex<T> {
    #[inline]
    fn lock_killable(&self) -> Result<MutexGuard<'_, T>> {
        // SAFETY: `Mutex` is `repr(C)` and starts with its initialised `Opaque<bindings::mutex>`.
        unsafe { raw_lock_killable(core::ptr::from_ref(self).cast_mut().cast()) }?;
        // SAFETY: The lock was just acquired.
        Ok(unsafe { MutexGuard::new(self, ()) })
    }
}
