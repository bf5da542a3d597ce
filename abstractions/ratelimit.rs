// SPDX-License-Identifier: GPL-2.0

//! A bound on how often userspace or a bus can make a driver log.
//!
//! C header: [`include/linux/ratelimit.h`](srctree/include/linux/ratelimit.h)

use super::bindings;
use kernel::{
    prelude::*,
    types::Opaque, //
};

/// The kernel's default limit: ten events in five seconds. It does not log how many it refused.
#[pin_data]
pub(crate) struct RateLimit {
    #[pin]
    state: Opaque<bindings::ratelimit_state>,
}

// SAFETY: The state is not tied to a thread.
unsafe impl Send for RateLimit {}

// SAFETY: The state has its own lock.
unsafe impl Sync for RateLimit {}

impl RateLimit {
    /// Creates a limit that has let nothing through yet.
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            // SAFETY: `slot` is valid for writes and pinned.
            state <- Opaque::ffi_init(|slot| unsafe {
                bindings::oxwire_ratelimit_default_init(slot);
                bindings::oxwire_ratelimit_set_flags(slot, bindings::C_RATELIMIT_MSG_ON_RELEASE);
            }),
        })
    }

    /// Returns whether one more event may be logged now.
    pub(crate) fn allow(&self) -> bool {
        // SAFETY: `new` has initialised the state, and the name is a C string.
        unsafe { bindings::___ratelimit(self.state.get(), c"".as_char_ptr()) != 0 }
    }
}
