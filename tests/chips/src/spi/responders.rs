// SPDX-License-Identifier: GPL-2.0

//! Stand-ins that have no protocol, and work with any clock.

use super::{Chip, Limits, Slot, FLOATING};
use crate::noise::Noise;

pub(super) struct Loopback;

impl Chip for Loopback {
    fn limits(&self) -> Limits {
        Limits::NONE
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        slot.mosi
    }
}

pub(super) struct Inverter;

impl Chip for Inverter {
    fn limits(&self) -> Limits {
        Limits::NONE
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        !slot.mosi
    }
}

pub(super) struct Pattern {
    seed: u32,
    noise: Noise,
}

impl Pattern {
    pub(super) fn new(seed: u32) -> Self {
        Self {
            seed,
            noise: Noise(seed.into()),
        }
    }
}

impl Chip for Pattern {
    fn limits(&self) -> Limits {
        Limits::NONE
    }

    fn select(&mut self) {
        *self = Self::new(self.seed);
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        let miso = self.noise.byte();
        self.noise.stir(slot.mosi);
        miso
    }
}

type Endless<T> = std::iter::Cycle<std::vec::IntoIter<T>>;

fn endless<T: Clone>(items: &[T]) -> Endless<T> {
    Vec::from(items).into_iter().cycle()
}

pub(super) struct Script(Endless<u8>);

impl Script {
    pub(super) fn new(bytes: &[u8]) -> Self {
        Self(endless(bytes))
    }
}

impl Chip for Script {
    fn limits(&self) -> Limits {
        Limits::NONE
    }

    fn exchange(&mut self, _: Slot) -> u8 {
        self.0.next().unwrap_or(FLOATING)
    }
}

pub(super) struct Replies {
    replies: Endless<Vec<u8>>,
    reply: Vec<u8>,
}

impl Replies {
    pub(super) fn new(replies: &[Vec<u8>]) -> Self {
        Self {
            replies: endless(replies),
            reply: Vec::new(),
        }
    }
}

impl Chip for Replies {
    fn limits(&self) -> Limits {
        Limits::NONE
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        // A chip select without a clock, as when a driver is set up, uses no reply.
        if slot.index == 0 {
            self.reply = self.replies.next().unwrap_or_default();
        }
        self.reply.get(slot.index).copied().unwrap_or(FLOATING)
    }
}
