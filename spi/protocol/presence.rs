// SPDX-License-Identifier: GPL-2.0

//! Whether the chip is there, and still as it was set up. Each check gives `ENODEV` if not.

use super::{
    register_io::RegisterIo,
    Protocol, //
};
use crate::{
    abstractions::{
        spi::{
            ModeFlag,
            Session, //
        },
        sync::LockKillable, //
    },
    spi::layout::{
        state::StartedState,
        steps::Step, //
    }, //
};
use kernel::{
    fmt,
    prelude::*,
    sync::atomic::Relaxed, //
};

/// Shows those steps that have sent more than a read command.
struct Sent<'a>(&'a [Step]);

impl fmt::Display for Sent<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, step) in self.0.iter().filter(|step| step.sends()).enumerate() {
            let separator = if index == 0 { "" } else { "; " };
            f.write_fmt(fmt!("{separator}{step}"))?;
        }
        Ok(())
    }
}

impl Protocol {
    /// Runs the steps that identify the chip and make it answer.
    pub(crate) fn probe(&self) -> Result {
        self.probe_unless(|_| false)
    }

    /// Runs [`Self::probe`], unless it has succeeded.
    pub(crate) fn probe_once(&self) -> Result {
        match self.is_identity_changed.load(Relaxed) {
            true => Ok(()),
            false => self.probe_unless(|found| found),
        }
    }

    /// Has the next [`Self::probe_once`] probe, since a chip that comes back may need that.
    pub(crate) fn forget_probe(&self) -> Result {
        self.found.lock_killable().map(|mut found| *found = false)
    }

    fn probe_unless(&self, skip: fn(bool) -> bool) -> Result {
        let mut found = self.found.lock_killable()?;
        if !skip(*found) {
            *found = false;
            self.or_no_such_chip(self.run_probe())?;
            *found = true;
        }
        Ok(())
    }

    fn run_probe(&self) -> Result {
        if self.chip.mode.contains(ModeFlag::ThreeWire) {
            self.run(&self.layout.three_wire_setup)?;
        }
        let probe = &self.layout.probe;
        for (index, &step) in probe.list.iter().enumerate() {
            self.run_step(probe.property, step).inspect_err(|_| {
                let run = probe.list.get(..=index).unwrap_or_default();
                if run.iter().any(|step| step.sends()) {
                    self.log(fmt!("the probe has sent: {}", Sent(run)));
                }
            })?;
        }
        if !probe.is_empty() || !self.has_write_latch() {
            return Ok(());
        }
        let toggled = RegisterIo::new(self)?.toggle_write_latch(&mut self.chip.lock()?);
        toggled.inspect_err(|_| self.log(fmt!("the probe has sent: write-enable; write-disable")))
    }

    pub(crate) fn has_write_latch(&self) -> bool {
        (self.registers()).is_ok_and(|map| map.write_latch().is_some())
    }

    /// Takes a wrong answer for that of no chip.
    fn or_no_such_chip(&self, result: Result) -> Result {
        match result {
            Err(EREMOTEIO | EBADMSG) => Err(self.no_such_chip()),
            result => result,
        }
    }

    /// Logs that the chip is wrong or absent, and returns the error for that.
    pub(crate) fn no_such_chip(&self) -> Error {
        self.log(fmt!(
            "no such chip answers; check the wiring and the chip select"
        ));
        ENODEV
    }
}

impl RegisterIo<'_> {
    /// Checks that the chip is there, without changing it, if the layout gives a way.
    pub(crate) fn confirm_chip(&mut self, session: &mut Session<'_>) -> Result {
        let (protocol, identity) = (self.protocol, &self.protocol.layout.identity);
        if identity.is_empty() {
            return protocol.or_no_such_chip(self.toggle_write_latch(session));
        }
        if protocol.is_identity_changed.load(Relaxed) {
            return Ok(());
        }
        let mut steps = identity.list.iter();
        let result = steps.try_for_each(|&step| self.run_check(session, identity.property, step));
        protocol.or_no_such_chip(result)
    }

    /// Checks that a memory's status follows write-enable and write-disable. Other chips pass.
    fn toggle_write_latch(&mut self, session: &mut Session<'_>) -> Result {
        let map = self.map().ok();
        let Some((map, (status, commands))) = map.zip(map.and_then(|map| map.write_latch())) else {
            return Ok(());
        };
        self.wait_if_busy(session)?;
        // A memory must not be left enabled.
        let [enabled, disabled] = session.without_interruption(|session| {
            Ok(commands.map(|command| {
                self.send(session, map.control_frame(command, 0), &[])?;
                self.status(session, status)
            }))
        })?;
        let (enabled, disabled, mask) = (enabled?, disabled?, status.write_enabled);
        if enabled & mask != 0 && disabled & mask == 0 || self.is_small_with_data(session)? {
            return Ok(());
        }
        self.protocol.log(fmt!(
            "expected the status to follow write-enable, but got {enabled:#04x} and then {disabled:#04x}"
        ));
        Err(EREMOTEIO)
    }

    /// In memories of up to 4 Kibit, the write-protect pin keeps write-enable from working. So they
    /// are known by their data too, if an idle line cannot give that.
    fn is_small_with_data(&mut self, session: &mut Session<'_>) -> Result<bool> {
        const MAX_SIZE: usize = 512;
        let map = self.map()?;
        if map.size() > MAX_SIZE || map.readable(0, 0).is_err() || !map.can_read() {
            return Ok(false);
        }
        let mut data = KVec::zeroed(map.size(), GFP_KERNEL)?;
        self.read(session, 0, &mut data)?;
        let is_all = |level| map.format.values(&data).all(|value| value == level);
        Ok(!is_all(0) && !is_all(map.format.mask.max()))
    }

    /// Checks that the registers hold `state`. If the chip `is_new`, bits that need not stay and do
    /// not hold are taken out of `state` instead.
    ///
    /// Returns whether any register had a 0, which a data line that rests high cannot give.
    pub(crate) fn confirm_state(
        &mut self,
        session: &mut Session<'_>,
        state: &mut StartedState,
        is_new: bool,
    ) -> Result<bool> {
        let (mut last, mut has_zero) = (None, false);
        for written in &mut state.0 {
            let (bits, ones) = (&mut written.bits, self.map()?.format.mask.max());
            let found = match last {
                Some((address, found)) if address == bits.address => found,
                _ => self.read_one(session, bits.address)?,
            };
            (last, has_zero) = (Some((bits.address, found)), has_zero || found != ones);
            if bits.holds(found) {
                continue;
            }
            if is_new && !written.must_stay {
                bits.mask = 0;
                continue;
            }
            let why = match is_new {
                true => "the chip is absent, or has ignored a setting",
                false => "the chip has been reset, or another program has changed it",
            };
            let (bits, found) = (*bits, found & bits.mask);
            (self.protocol).log(fmt!("expected {bits}, but got {found:#04x}: {why}"));
            return Err(ENODEV);
        }
        state.0.retain(|written| written.bits.mask != 0);
        Ok(has_zero)
    }
}
