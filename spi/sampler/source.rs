// SPDX-License-Identifier: GPL-2.0

//! A chip that gives or takes samples, and the rate and the ranges that its user has chosen.

use super::limits;
use crate::{
    properties::Properties,
    spi::{
        layout::{
            file::SPEED,
            stream::{
                setting::Setting,
                unit::{
                    Scale,
                    Scaling, //
                },
                StreamLayout,
                MAX_RANGES,
                SAMPLE_RATE, //
            },
            STREAM, //
        },
        protocol::Protocol, //
    }, //
};
use kernel::{
    new_mutex,
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            AtomicFlag,
            Relaxed,
            Release, //
        },
        Arc,
        Mutex, //
    },
    time::Delta, //
};

/// The "rate" of a stream that follows the chip's data-ready line.
pub(crate) const DATA_READY: u32 = 0;

/// A rate, and the choice of the chip's own that goes with it.
#[derive(Clone, Copy)]
pub(crate) struct Rate(u32, usize);

pub(crate) struct Source {
    pub(crate) protocol: Arc<Protocol>,
    pub(crate) max_rate: u32,
    pub(super) has_interrupt: bool,
    rate: Atomic<u32>,
    rate_choice: Atomic<usize>,
    range_choices: [Atomic<usize>; MAX_RANGES],
    /// Counts the changes of the rate.
    changes: Atomic<u32>,
    /// The `start` steps have begun, and the `stop` steps have not run since.
    pub(super) started: AtomicFlag,
    /// They have also succeeded, with the ranges that are chosen now.
    pub(super) ready: AtomicFlag,
    /// A start has changed the chip, and has not yet set `settled`.
    pub(super) is_changed: AtomicFlag,
    /// The time from which the chip's samples have its latest settings.
    pub(super) settled: Atomic<i64>,
    /// Held throughout a single sample, and while the chip is stopped after a stream.
    pub(crate) turn: Pin<KBox<Mutex<()>>>,
}

impl Source {
    /// Finds the highest and the first rate, if the layout in `root` has a `stream` child.
    pub(crate) fn new(root: Properties<'_>, protocol: &Arc<Protocol>) -> Result<Option<Self>> {
        let Some(node) = root.child(STREAM) else {
            return Ok(None);
        };
        let (dev, layout) = (protocol.chip.client.device(), protocol.stream()?);
        let max_rate = max_rate(protocol, layout);
        if max_rate == 0 {
            let why = "is too low, or the frames wait too long, for one sample a second";
            return Err(root.reject(SPEED, fmt!("{why}")));
        }

        let has_interrupt = dev.usable_interrupt().is_some() && !layout.output;
        let lines = [c"interrupts", c"interrupts-extended"];
        let line = lines.into_iter().find(|name| root.has(name));
        if let Some(name) = line.filter(|_| dev.usable_interrupt().is_none()) {
            if !dev.has_interrupt() {
                return Err(root.reject(name, fmt!("names no usable interrupt")));
            }
            dev_warn!(
                dev,
                "{name}: no driver can request this interrupt, so set a sample rate\n"
            );
        }

        // The interrupt of a device is not assumed to suit a layout that does not name it.
        let can_pace = line.is_some() && !layout.output && layout.fifo.is_none();
        let given = node.number(SAMPLE_RATE, 1..=max_rate)?;
        let rate = match given {
            Some(_) if can_pace && has_interrupt => DATA_READY,
            Some(rate) => rate,
            None if can_pace => DATA_READY,
            None if layout.output || layout.fifo.is_some() => {
                return Err(node.reject(SAMPLE_RATE, fmt!("is needed for an output or a FIFO")));
            }
            None => return Err(node.reject(SAMPLE_RATE, fmt!("is needed without an interrupt"))),
        };

        let range = |index| {
            layout
                .ranges
                .get(index)
                .map_or(0, |range: &Setting| range.default)
        };
        let rate_choice = (layout.rate.as_ref()).map(|rates| rates.at_least(given.unwrap_or(0)));
        let source = Self {
            protocol: protocol.clone(),
            max_rate,
            has_interrupt,
            rate: Atomic::new(rate),
            rate_choice: Atomic::new(rate_choice.unwrap_or(0)),
            range_choices: core::array::from_fn(|index| Atomic::new(range(index))),
            changes: Atomic::new(0),
            started: AtomicFlag::new(false),
            ready: AtomicFlag::new(false),
            is_changed: AtomicFlag::new(false),
            settled: Atomic::new(0),
            turn: KBox::pin_init(new_mutex!(()), GFP_KERNEL)?,
        };
        if layout.fifo.is_some() && source.set_rate(rate).is_err() {
            return Err(node.reject(SAMPLE_RATE, fmt!("selects a rate above {max_rate}")));
        }
        Ok(Some(source))
    }

    /// The samples a second, or [`DATA_READY`].
    pub(crate) fn rate(&self) -> u32 {
        self.rate.load(Relaxed)
    }

    /// Returns a number that differs after each change of the rate.
    #[inline]
    pub(super) fn changes(&self) -> u32 {
        self.changes.load(Acquire)
    }

    /// Sets the rate of the timer and of the chip. Only one task may do this at a time.
    pub(crate) fn set_rate(&self, wanted: u32) -> Result {
        let layout = self.protocol.stream()?;
        let rates = layout.rate.as_ref().filter(|_| wanted != DATA_READY);
        let choice = rates.map(|rates| (rates, rates.at_least(wanted)));
        let rate = match (&layout.fifo, choice) {
            (Some(_), Some((rates, choice))) => rates.number(choice),
            (Some(_), None) if wanted != self.rate() => return Err(EINVAL),
            _ if wanted == DATA_READY && !self.has_interrupt => return Err(EINVAL),
            _ => wanted,
        };
        if rate.max(wanted) > self.max_rate {
            return Err(EINVAL);
        }

        let choice = choice.map_or(self.rate_in_force().1, |(_, choice)| choice);
        self.put_in_force(Rate(rate, choice));
        Ok(())
    }

    pub(crate) fn rate_in_force(&self) -> Rate {
        Rate(self.rate(), self.rate_choice.load(Relaxed))
    }

    /// Only one task may do this at a time.
    pub(crate) fn put_in_force(&self, Rate(rate, choice): Rate) {
        let changed = (self.rate.xchg(rate, Relaxed) != rate)
            | (self.rate_choice.xchg(choice, Relaxed) != choice);
        self.changes.fetch_add(u32::from(changed), Release);
    }

    /// The chip's own rate, if the layout sets that.
    pub(super) fn chip_rate(&self) -> Option<u32> {
        let rates = self.protocol.stream().ok()?.rate.as_ref()?;
        Some(rates.number(self.rate_choice.load(Relaxed)))
    }

    /// Returns the samples a second, which are the chip's own rate if its interrupt sets the pace.
    pub(crate) fn frequency(&self) -> Option<u32> {
        match self.rate() {
            DATA_READY => self.chip_rate(),
            rate => Some(rate),
        }
    }

    /// Does as [`Self::set_rate`], but keeps to the interrupt if the chip's rate can be set.
    pub(crate) fn set_frequency(&self, wanted: u32) -> Result {
        let (DATA_READY, Some(rates)) = (self.rate(), &self.protocol.stream()?.rate) else {
            return self.set_rate(wanted);
        };
        let choice = rates.at_least(wanted);
        if wanted.max(rates.number(choice)) > self.max_rate {
            return Err(EINVAL);
        }
        self.put_in_force(Rate(DATA_READY, choice));
        Ok(())
    }

    /// Returns the choice of range number `index`.
    pub(crate) fn range(&self, index: usize) -> Result<usize> {
        Ok(self.range_choices.get(index).ok_or(EINVAL)?.load(Relaxed))
    }

    /// Returns the scale that `scaling` gives with the ranges that are chosen.
    pub(crate) fn scale(&self, scaling: Scaling) -> Result<Scale> {
        match scaling {
            Scaling::Own(scale) => Ok(scale),
            Scaling::Range(index) => {
                let range = self.protocol.stream()?.ranges.get(index).ok_or(EINVAL)?;
                range.scales.get(self.range(index)?).copied().ok_or(EINVAL)
            }
        }
    }

    /// Chooses a range for the next start.
    pub(crate) fn set_range(&self, index: usize, choice: usize) -> Result {
        self.range_choices
            .get(index)
            .ok_or(EINVAL)?
            .store(choice, Relaxed);
        self.ready.store(false, Relaxed);
        Ok(())
    }

    /// Each setting, and its choice.
    pub(super) fn settings<'a>(
        &'a self,
        layout: &'a StreamLayout,
    ) -> impl Iterator<Item = (&'a Setting, usize)> + Clone {
        let ranges = layout.ranges.iter().zip(&self.range_choices);
        let rate = layout.rate.iter().zip([&self.rate_choice]);
        Iterator::chain(ranges, rate).map(|(setting, choice)| (setting, choice.load(Relaxed)))
    }
}

fn max_rate(protocol: &Protocol, layout: &StreamLayout) -> u32 {
    let chip = &protocol.chip;
    let mut pauses = chip.cs_change_delay() * (layout.frames.len() as i64 - 1);
    for frame in &layout.frames {
        pauses += frame.before.waits() + frame.after.waits();
        pauses += Delta::from_micros(frame.command_delay_us.into());
    }
    limits::max_rate(layout.bytes(), chip.speed_hz, pauses)
}
