// SPDX-License-Identifier: GPL-2.0

//! Completions that can be used again and waited for with a time-out, which
//! [`kernel::sync::Completion`] cannot.
//!
//! C header: [`include/linux/completion.h`](srctree/include/linux/completion.h)

use super::bindings;
use kernel::{
    prelude::*,
    time::{
        msecs_to_jiffies,
        Msecs, //
    },
    types::Opaque,
};

/// Counts events, each of which ends one wait.
///
/// # Invariants
///
/// `inner` is an initialised `struct completion`.
#[pin_data]
pub(crate) struct Completion {
    #[pin]
    inner: Opaque<bindings::completion>,
}

// SAFETY: A completion is not tied to a thread.
unsafe impl Send for Completion {}

// SAFETY: The C functions used here take the completion's own lock.
unsafe impl Sync for Completion {}

impl Completion {
    /// Creates a completion with no event counted.
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            // SAFETY: `slot` is valid for writes and pinned.
            inner <- Opaque::ffi_init(|slot| unsafe { bindings::init_completion(slot) }),
        })
    }

    /// Counts an event. Does not sleep.
    pub(crate) fn complete(&self) {
        // SAFETY: The completion is initialised by the type invariant.
        unsafe { bindings::complete(self.inner.get()) };
    }

    /// Forgets the events that nobody waited for.
    pub(crate) fn clear(&self) {
        // SAFETY: The completion is initialised by the type invariant.
        while unsafe { bindings::try_wait_for_completion(self.inner.get()) } {}
    }

    /// Waits for an event, or fails with [`EINTR`] if the task is killed.
    pub(crate) fn wait_killable(&self) -> Result {
        // SAFETY: The completion is initialised by the type invariant.
        match unsafe { bindings::wait_for_completion_killable(self.inner.get()) } {
            0 => Ok(()),
            _ => Err(EINTR),
        }
    }

    /// Waits for an event, whatever signals arrive, or fails with [`ETIMEDOUT`].
    pub(crate) fn wait(&self, timeout: Msecs) -> Result {
        let timeout = msecs_to_jiffies(timeout);
        // SAFETY: The completion is initialised by the type invariant.
        match unsafe { bindings::wait_for_completion_timeout(self.inner.get(), timeout) } {
            0 => Err(ETIMEDOUT),
            _ => Ok(()),
        }
    }
}
