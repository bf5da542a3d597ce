// SPDX-License-Identifier: GPL-2.0

//! When a sample can be believed.
//!
//! SPI has no acknowledgement, so a chip that is gone or has been reset still "answers". Its identity
//! and its settings are read back before a sample that gives cause for doubt is delivered.

use super::now;
use crate::spi::{
    layout::state::StartedState,
    protocol::{
        register_io::RegisterIo,
        sample::{
            Look,
            Sample, //
        },
        Protocol, //
    }, //
};
use kernel::{
    prelude::*,
    sync::atomic::Relaxed,
    time::{
        NSEC_PER_MSEC,
        NSEC_PER_SEC, //
    }, //
};

/// The time between two checks of a chip whose samples look sound.
const INTERVAL: i64 = NSEC_PER_SEC;

/// The same for a sample that may have been cut short. A noisy value near 0 often looks so.
const SHORT_INTERVAL: i64 = 5 * NSEC_PER_MSEC;

/// In a pause this long between two samples, a chip may lose its power and start again unseen.
pub(super) const LONG_PAUSE: i64 = 45 * NSEC_PER_MSEC;

pub(super) struct Watch<'a> {
    protocol: &'a Protocol,
    state: StartedState,
    /// The layout gives something to check.
    is_active: bool,
    interval: i64,
    /// When the last check began.
    checked: i64,
    /// The time and the look of the last sample.
    last: (i64, Look),
}

impl<'a> Watch<'a> {
    pub(super) fn new(protocol: &'a Protocol) -> Self {
        Self {
            protocol,
            state: StartedState::default(),
            is_active: false,
            interval: INTERVAL,
            checked: 0,
            last: (0, Look::Live),
        }
    }

    /// Checks that a chip which has just been started has `state`, and watches that from now on.
    pub(super) fn begin(&mut self, state: StartedState) -> Result {
        let layout = &self.protocol.layout;
        if let Some(map) = layout.registers.as_deref().filter(|map| map.can_read()) {
            self.state = state.without_volatile(map);
        }
        // Beside the steps of such a sample, a check costs little.
        if self
            .protocol
            .stream()?
            .steps_of_samples()
            .any(|step| step.sends())
        {
            self.interval = 0;
        }
        self.last = (now(), Look::Live);
        self.is_active = !layout.identity.is_empty() || !self.state.0.is_empty();
        self.run_check(true)
    }

    /// Returns whether the sample, taken at `time`, needs no [`Self::check`].
    #[inline(always)]
    pub(super) fn trusts(&mut self, sample: &Sample<'_>, time: i64) -> bool {
        !self.is_active || self.looks_sound(sample.look(), time)
    }

    #[inline]
    fn looks_sound(&mut self, look: Look, time: i64) -> bool {
        let (last_time, last_look) = core::mem::replace(&mut self.last, (time, look));
        let is_new = look != last_look;
        let interval = match look {
            _ if time - last_time >= LONG_PAUSE => return false,
            Look::Idle { .. } if is_new => return false,
            Look::EndsIdle if is_new => self.interval.min(SHORT_INTERVAL),
            _ => self.interval,
        };
        time - self.checked < interval && !self.protocol.chip.client.has_foreign_use.load(Relaxed)
    }

    /// Returns when to check a chip that gives no sample, if one is expected after each `period`.
    pub(super) fn deadline(&self, period: i64) -> Option<i64> {
        self.is_active
            .then(|| self.checked + INTERVAL + 2 * period + LONG_PAUSE)
    }

    /// Fails with `ENODEV` if the chip is gone, or has lost a setting.
    pub(super) fn check(&mut self) -> Result {
        self.run_check(false)
    }

    /// Fails with `ENODEV` if that is why `sample` has a fault.
    pub(super) fn check_fault(&mut self, sample: &Sample<'_>) -> Result {
        if self.protocol.layout.identity.is_empty() && sample.is_silent() {
            return Err(self.protocol.no_such_chip());
        }
        self.check()
    }

    /// Makes up for a check, which a chip that replies in the next frame would take for the start of
    /// the next `sample`.
    pub(super) fn resume(&self, sample: &mut Sample<'_>) -> Result {
        let replies_late = self
            .protocol
            .registers()
            .is_ok_and(|map| map.data_in_next_frame);
        match self.is_active && replies_late {
            true => sample.discard(),
            false => Ok(()),
        }
    }

    fn run_check(&mut self, is_new: bool) -> Result {
        if !self.is_active {
            return Ok(());
        }
        let (protocol, mut io) = (self.protocol, RegisterIo::new(self.protocol)?);
        let mut session = protocol.chip.lock()?;
        protocol.chip.client.has_foreign_use.store(false, Relaxed);
        self.checked = now();
        if !protocol.layout.identity.is_empty() {
            io.confirm_chip(&mut session)?;
        }
        let has_zero = io.confirm_state(&mut session, &mut self.state, is_new)?;
        let is_high = self.last.1 == Look::Idle { level: true };
        if is_high && !has_zero && protocol.layout.identity.is_empty() && !self.state.0.is_empty() {
            protocol.log(fmt!(
                "expected a sample and the settings, but got only 0xff"
            ));
            return Err(protocol.no_such_chip());
        }
        Ok(())
    }
}
