// SPDX-License-Identifier: GPL-2.0

//! Making a chip measure, and stopping it.

use super::source::{
    Source,
    DATA_READY, //
};
use crate::spi::{
    layout::stream::frame::SampleFrame,
    protocol::sample::Sample, //
};
use core::slice;
use kernel::{
    prelude::*,
    sync::atomic::Relaxed,
    time::{
        Delta,
        NSEC_PER_SEC, //
    }, //
};

impl Source {
    /// Checks that the chip is there, and sets it up. Returns the means to take its samples, and
    /// how long the first will take.
    pub(crate) fn start(&self) -> Result<(Sample<'_>, Delta)> {
        let (protocol, layout) = (&*self.protocol, self.protocol.stream()?);
        let mut sample = self.sample_of(&layout.frames)?;

        protocol.probe()?;
        self.started.store(true, Relaxed);
        let mut changed = false;
        protocol.run_with_settings(&layout.start, || {
            for (setting, choice) in self.settings(layout) {
                for bits in setting.register_bits(choice) {
                    changed |= protocol.update(bits)?;
                }
            }
            Ok(())
        })?;
        changed |= self.wake_up(&mut sample)?;
        self.ready.store(true, Relaxed);

        // The conversion that is under way may still have the old settings.
        let period = self
            .chip_rate()
            .and_then(|rate| (NSEC_PER_SEC as u32).checked_div(rate));
        let delay = layout.wake_up_delay + Delta::from_nanos(period.unwrap_or(0).into()) * 2;
        Ok((sample, if changed { delay } else { Delta::ZERO }))
    }

    /// Returns the means to play one `frame` alone. The chip is started unless it has been.
    pub(crate) fn prepare_output<'a>(&'a self, frame: &'a SampleFrame) -> Result<Sample<'a>> {
        if !self.ready.load(Relaxed) {
            let result = self.start().map(drop);
            // The outputs are to hold, so no `stop` steps are due.
            self.started.store(false, Relaxed);
            result?;
        }
        self.sample_of(slice::from_ref(frame))
    }

    fn sample_of<'a>(&'a self, frames: &'a [SampleFrame]) -> Result<Sample<'a>> {
        let settings = self.settings(self.protocol.stream()?);
        let in_commands = settings.filter_map(|(setting, choice)| setting.command_bits(choice));
        Sample::new(&self.protocol, frames, in_commands)
    }

    /// Runs the `stop` steps, if they are due. Those that a fatal signal ends stay due.
    pub(crate) fn stop(&self) {
        self.ready.store(false, Relaxed);
        let run = || self.protocol.run(&self.protocol.stream()?.stop);
        if self.started.load(Relaxed) && run() != Err(EINTR) {
            self.started.store(false, Relaxed);
        }
    }

    /// Applies the layout's `wake-up`, and returns whether that has set any bits.
    fn wake_up(&self, sample: &mut Sample<'_>) -> Result<bool> {
        let (protocol, layout) = (&*self.protocol, self.protocol.stream()?);
        let mut changed = false;
        // The bits that are set in any of the registers, and in all of them.
        let (mut any, mut all) = (0, u32::MAX);
        for &[address, mask, bits] in &layout.wake_up {
            let mut value =
                protocol.change(
                    address,
                    |old| if old & mask == 0 { old | bits } else { old },
                )?;
            if value & mask == 0 {
                changed = true;
                value = protocol.read_register(address)?;
                // A chip that is missing, or has ignored the write, would never interrupt.
                if value & mask == 0 && self.rate() == DATA_READY {
                    return Err(EIO);
                }
            }
            (any, all) = (any | value, all & value);
        }

        // For a layout with no `probe`, a data line that never changes shows that no chip is there.
        if layout.wake_up.is_empty() || layout.output || !protocol.layout.probe.is_empty() {
            return Ok(changed);
        }
        let level = match (any, all) {
            (0, _) => 0x00,
            (_, all) if all == protocol.registers()?.format.mask.max() => 0xff,
            _ => return Ok(changed),
        };
        protocol.wait(layout.wake_up_delay)?;
        if matches!(sample.take(|| ()), Ok(_) | Err(EBADMSG)) && sample.is_all(level) {
            protocol.log(fmt!(
                "expected oxwire,wake-up to take effect, but got only {level:#04x}"
            ));
            return Err(protocol.no_such_chip());
        }
        Ok(changed)
    }
}
