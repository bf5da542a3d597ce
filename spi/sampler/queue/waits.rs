// SPDX-License-Identifier: GPL-2.0

//! Waits for a sampler that has just been started. The task may hold the sampler's lock, which
//! system sleep needs, so it does not freeze in them: it gets `ERESTARTSYS`.

use super::{
    Queue,
    State, //
};
use kernel::{
    prelude::*,
    sync::CondVarTimeoutResult,
    task::MAX_SCHEDULE_TIMEOUT,
    time::{
        msecs_to_jiffies,
        Delta,
        Jiffies, //
    }, //
};

impl Queue {
    pub(crate) fn note_start(&self) {
        self.state.lock().started = true;
        self.changed.notify_all();
    }

    /// Returns once the chip has been started, or with the error that has prevented it.
    pub(crate) fn wait_for_start(&self) -> Result {
        self.wait_until(MAX_SCHEDULE_TIMEOUT as Jiffies, |state| state.started)
    }

    /// Returns once there is a record, or with the error that came in its place.
    pub(crate) fn wait_for_record(&self, timeout: Delta) -> Result {
        let timeout = msecs_to_jiffies(timeout.as_millis().try_into()?);
        self.wait_until(timeout, |state| !state.ring.is_empty())
    }

    fn wait_until(&self, mut timeout: Jiffies, done: impl Fn(&State) -> bool) -> Result {
        let mut state = self.state.lock();
        while !done(&state) {
            state.check()?;
            timeout = match self.changed.wait_interruptible_timeout(&mut state, timeout) {
                CondVarTimeoutResult::Woken { jiffies } => jiffies,
                CondVarTimeoutResult::Signal { .. } => return Err(ERESTARTSYS),
                CondVarTimeoutResult::Timeout => return Err(ETIMEDOUT),
            };
        }
        Ok(())
    }
}
