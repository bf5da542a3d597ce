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
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            AtomicFlag,
            Relaxed,
            Release, //
        },
        Arc, //
    },
    time::Delta, //
};

/// The "rate" of a stream that follows the chip's data-ready line.
pub(crate) const DATA_READY: u32 = 0;

/// The choice of a setting that is left as the chip has it.
const UNCHOSEN: usize = usize::MAX;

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

        let first = |setting: &Setting, choice| match layout.wake_up.is_empty()
            || !setting.is_in_registers()
        {
            true => choice,
            false => UNCHOSEN,
        };
        let range = |index| {
            layout
                .ranges
                .get(index)
                .map(|range: &Setting| first(range, range.default))
        };
        let rate_choice = layout
            .rate
            .as_ref()
            .map(|rates| first(rates, rates.at_least(given.unwrap_or(0))));
        let source = Self {
            protocol: protocol.clone(),
            max_rate,
            has_interrupt,
            rate: Atomic::new(rate),
            rate_choice: Atomic::new(rate_choice.unwrap_or(UNCHOSEN)),
            range_choices: core::array::from_fn(|index| {
                Atomic::new(range(index).unwrap_or(UNCHOSEN))
            }),
            changes: Atomic::new(0),
            started: AtomicFlag::new(false),
            ready: AtomicFlag::new(false),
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

        let mut changed = self.rate.xchg(rate, Relaxed) != rate;
        if let Some((_, choice)) = choice {
            changed |= self.rate_choice.xchg(choice, Relaxed) != choice;
        }
        self.changes.fetch_add(u32::from(changed), Release);
        Ok(())
    }

    /// The chip's own rate, if it has been chosen.
    pub(super) fn chip_rate(&self) -> Option<u32> {
        let rates = self.protocol.stream().ok()?.rate.as_ref()?;
        Some(rates.number(chosen(&self.rate_choice)?))
    }

    /// Returns the samples a second, which are the chip's own rate if its interrupt sets the pace.
    pub(crate) fn frequency(&self) -> Result<u32> {
        match (self.rate(), &self.protocol.stream()?.rate) {
            (DATA_READY, Some(rates)) => Ok(rates.number(self.choice(rates, &self.rate_choice)?)),
            (DATA_READY, None) => Err(ENODATA),
            (rate, _) => Ok(rate),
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
        let changed = self.rate_choice.xchg(choice, Relaxed) != choice;
        self.changes.fetch_add(u32::from(changed), Release);
        Ok(())
    }

    /// Returns the user's choice of range number `index`, if there is one.
    pub(crate) fn chosen_range(&self, index: usize) -> Option<usize> {
        self.range_choices.get(index).and_then(chosen)
    }

    /// Returns the choice of range number `index`.
    pub(crate) fn range(&self, index: usize) -> Result<usize> {
        let range = self.protocol.stream()?.ranges.get(index).ok_or(EINVAL)?;
        self.choice(range, self.range_choices.get(index).ok_or(EINVAL)?)
    }

    /// Returns the user's `choice` of `setting`, or else the one that the chip will sample with.
    fn choice(&self, setting: &Setting, choice: &Atomic<usize>) -> Result<usize> {
        if let Some(choice) = chosen(choice) {
            return Ok(choice);
        }
        // Any earlier registers only make the chip ready to take the setting.
        let bits = |choice| setting.register_bits(choice).last();
        let address = bits(0).ok_or(EINVAL)?.address;
        self.protocol.probe_once()?;
        let mut value = self.protocol.read_register(address)?;
        for &[woken, mask, bits] in &self.protocol.stream()?.wake_up {
            if woken == address && value & mask == 0 {
                value |= bits;
            }
        }
        let is_set =
            |&choice: &usize| bits(choice).is_some_and(|bits| value & bits.mask == bits.value);
        (0..setting.numbers().count()).find(is_set).ok_or(ENODATA)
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

    /// Each setting that has been chosen, and its choice.
    pub(super) fn settings<'a>(
        &'a self,
        layout: &'a StreamLayout,
    ) -> impl Iterator<Item = (&'a Setting, usize)> + Clone {
        let ranges = layout.ranges.iter().zip(&self.range_choices);
        let rate = layout.rate.iter().zip([&self.rate_choice]);
        Iterator::chain(ranges, rate)
            .filter_map(|(setting, choice)| Some((setting, chosen(choice)?)))
    }
}

fn chosen(choice: &Atomic<usize>) -> Option<usize> {
    Some(choice.load(Relaxed)).filter(|&choice| choice != UNCHOSEN)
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
