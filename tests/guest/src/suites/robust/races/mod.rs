// SPDX-License-Identifier: GPL-2.0

//! Devices that go away and come back while every node is in use, by programs that get killed.
//!
//! The test's own process starts and kills the [`workers`]. A fork of it owns the overlays, which
//! the workers would otherwise inherit and keep applied, and does the rebinding.

mod notices;
mod workers;

use super::rig::{
    self,
    Amount,
    BOTH,
    CHIPS, //
};
use notices::Notices;
use oxwire_guest::prelude::*;
use std::{
    os::unix::process::ExitStatusExt,
    thread,
    time::Duration, //
};
use workers::WORKERS;

pub const TESTS: &[Test] = &[test_of!(rebinding_under_load, BOTH)];

const REBINDS: Amount = Amount {
    checking: (8, 1000),
    pi2: (28, 800),
};

/// A way to take devices away and bring them back.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Rebind {
    Device(Chip),
    Overlay(Chip),
    Controller,
    ControllerModule,
}

impl Rebind {
    /// Every way, in a random order but with the controller's among the first few.
    fn all(rng: &mut Rng) -> Vec<Self> {
        let mut ways = Vec::new();
        let mut insert = |way, within: usize| {
            ways.insert(rng.range(0..=within.min(ways.len())), way);
        };
        for chip in CHIPS {
            insert(Self::Device(chip), usize::MAX);
            insert(Self::Overlay(chip), usize::MAX);
        }
        insert(Self::Controller, CHIPS.len());
        insert(Self::ControllerModule, CHIPS.len());
        ways
    }

    fn takes(self, chip: Chip) -> bool {
        match self {
            Self::Device(taken) | Self::Overlay(taken) => taken == chip,
            Self::Controller | Self::ControllerModule => chip.place().0 == Bus::Spi,
        }
    }

    fn run(self, overlays: &mut Vec<(Chip, Overlay)>) -> Result {
        let host = config().spi_host;
        match self {
            Self::Device(chip) => {
                chip.device().unbind()?;
                chip.device().bind(rig::driver_of(chip))?;
            }
            Self::Overlay(chip) => {
                overlays.retain(|(plugged, _)| *plugged != chip);
                assert!(!chip.device().path().exists(), "{chip:?} is still there");
                overlays.push((chip, rig::plug(chip)));
            }
            Self::Controller => {
                Device::spi_controller().unbind()?;
                Device::spi_controller().bind(host.driver())?;
            }
            Self::ControllerModule => {
                module::unload(host.module())?;
                module::load(host.module())?;
            }
        }
        Ok(())
    }
}

/// Rebinds `count` times, each time once all workers that it hits are known to be at work.
fn disturb(notices: &Notices, mut rng: Rng, count: usize) -> Result {
    let board = rig::quiet_board()?;
    rig::renew(&board, Chip::M95128)?;
    let mut overlays = Vec::from(CHIPS.map(|chip| (chip, rig::plug(chip))));
    let mut ways = Vec::new();
    while ways.len() < count {
        ways.extend(Rebind::all(&mut rng));
    }

    for &way in &ways[..count] {
        notices.await_successes(|chip| way.takes(chip));
        // Transfers that take time on the wire are still under way when their device goes.
        board.set_real_time(rng.one_in(2))?;
        thread::sleep(Duration::from_micros(rng.range(0..20_000) as u64));
        notices.count_rebind();
        way.run(&mut overlays)?;
    }
    notices.await_successes(|_| true);
    Ok(())
}

fn rebinding_under_load() -> Result {
    let (mut rng, notices, count) = (Rng::seeded(), Notices::shared(), REBINDS.get());
    let disturber_rng = rng.split();
    let disturber = process::fork(|| disturb(notices, disturber_rng, count));

    let start = |index, rng: Rng| process::fork(|| workers::run(index, notices, rng));
    let mut running: Vec<_> = (0..WORKERS.len())
        .map(|index| Some(start(index, rng.split())))
        .collect();

    // One kill for each rebind, and at about that time. Killing by the clock would keep a slow
    // machine's workers from ever getting anything done.
    let mut kills = 0;
    while disturber.state() != 'Z' {
        assert!(!notices.has_failure(), "a worker has failed");
        thread::sleep(Duration::from_micros(rng.range(0..40_000) as u64));
        if kills < notices.rebinds() {
            let index = rng.pick(&notices.wanted_workers());
            let victim = running[index].take().expect("each worker is running");
            victim.signal(libc::SIGKILL);
            wait_until("a killed worker has ended", || victim.state() == 'Z');
            assert_eq!(victim.wait().signal(), Some(libc::SIGKILL));
            running[index] = Some(start(index, rng.split()));
            kills += 1;
        }
    }
    disturber.join();
    drop(running);
    assert!(!notices.has_failure(), "a worker has failed");
    rig::unload_drivers();

    let (checked, cut_short) = notices.totals();
    assert!(cut_short > 0, "no rebind met an open file");
    println!("{count} rebinds, {kills} kills, {checked} checked uses, {cut_short} cut short");
    Ok(())
}
