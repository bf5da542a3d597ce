// SPDX-License-Identifier: GPL-2.0

//! Making a chip measure, and stopping it.

use super::{
    now,
    source::Source, //
};
use crate::spi::{
    layout::{
        state::StartedState,
        steps::Step,
        stream::frame::SampleFrame, //
    },
    protocol::sample::Sample, //
};
use core::slice;
use kernel::{
    prelude::*,
    sync::atomic::Relaxed,
    time::NSEC_PER_SEC, //
};

impl Source {
    /// For a chip that only its samples show, takes one. Fails with `ENODEV` if no chip has sent it.
    pub(crate) fn probe(&self) -> Result {
        let (layout, stream) = (&self.protocol.layout, self.protocol.stream()?);
        let needs_no_start = layout.registers.is_none() && *stream.start.list == [Step::Settings];
        let shows_faults = stream.frames.iter().any(SampleFrame::shows_faults);
        if !(layout.probe.is_empty() && needs_no_start && shows_faults) {
            return Ok(());
        }
        let mut sample = self.sample_of(&stream.frames)?;
        match sample.take(|| ()) {
            Err(EREMOTEIO) if sample.is_silent() => Err(self.protocol.no_such_chip()),
            Ok(_) | Err(EREMOTEIO | EBADMSG) => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// Checks that the chip is there, and sets it up. Returns what that leaves in its registers, and
    /// the time from which its samples are settled.
    pub(super) fn start(&self) -> Result<(StartedState, i64)> {
        let (protocol, layout) = (&*self.protocol, self.protocol.stream()?);
        let settings = (self.settings(layout)).flat_map(|(setting, n)| setting.register_bits(n));
        let state = || StartedState::of(&protocol.layout, settings.clone());
        let note = |has_changed: bool| {
            if has_changed {
                self.is_changed.store(true, Relaxed);
            }
        };

        protocol.probe()?;
        *protocol.in_force.lock() = Some(state()?);
        self.started.store(true, Relaxed);
        for &step in &layout.start.list {
            match step {
                Step::Settings => {
                    (settings.clone()).try_for_each(|b| protocol.update(b).map(note))?
                }
                Step::Enable(bits) => note(protocol.enable(bits)?),
                step => protocol.run_step(layout.start.property, step)?,
            }
        }
        self.ready.store(true, Relaxed);

        if self.is_changed.xchg(false, Relaxed) {
            // The conversion that is under way may still have the old settings.
            let period =
                (self.chip_rate()).and_then(|rate| (NSEC_PER_SEC as u32).checked_div(rate));
            let delay = layout.wake_up_delay.as_nanos() + 2 * i64::from(period.unwrap_or(0));
            self.settled.store(now() + delay, Relaxed);
        }
        Ok((state()?, self.settled.load(Relaxed)))
    }

    /// Returns the means to play one `frame` alone. The chip is started unless it has been.
    pub(crate) fn prepare_output<'a>(&'a self, frame: &'a SampleFrame) -> Result<Sample<'a>> {
        if !self.ready.load(Relaxed) {
            let result = self.start().map(drop);
            // The outputs are to hold.
            self.abandon();
            result?;
        }
        self.sample_of(slice::from_ref(frame))
    }

    pub(super) fn sample_of<'a>(&'a self, frames: &'a [SampleFrame]) -> Result<Sample<'a>> {
        let settings = self.settings(self.protocol.stream()?);
        let in_commands = settings.filter_map(|(setting, choice)| setting.command_bits(choice));
        Sample::new(&self.protocol, frames, in_commands)
    }

    /// Runs the `stop` steps, if they are due. Those that a fatal signal ends stay due.
    pub(crate) fn stop(&self) {
        self.ready.store(false, Relaxed);
        *self.protocol.in_force.lock() = None;
        let run = || self.protocol.run(&self.protocol.stream()?.stop);
        if self.started.load(Relaxed) && run() != Err(EINTR) {
            self.started.store(false, Relaxed);
        }
    }

    /// Leaves the chip as it is, with no `stop` steps due.
    pub(super) fn abandon(&self) {
        *self.protocol.in_force.lock() = None;
        self.started.store(false, Relaxed);
    }
}
