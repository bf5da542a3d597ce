// SPDX-License-Identifier: GPL-2.0

//! Probing, unloading and system sleep.

use super::rig::{
    twin_controller,
    Path,
    Rig,
    DRIVER, //
};
use control::Fault;
use oxwire_guest::{
    power,
    prelude::*,
    spidev::{
        Setting,
        Spidev,
        Transfer, //
    }, //
};
use std::{
    fs,
    io,
    thread, //
};

pub const TESTS: &[Test] = &[
    test_of!(unloading_during_traffic, On::KERNELS),
    test_of!(unloading_during_a_stall, On::DEBUG),
    test_of!(unloading_releases_a_kept_chip_select, On::DEBUG),
    test_of!(unloading_while_an_overlay_is_removed, On::DEBUG),
    test_of!(unloading_with_a_counter_open, On::STOCK),
    test_of!(the_dma_engine_cannot_go_first, On::STOCK),
    test_of!(transfers_work_after_system_sleep, On::PI2),
    test_of!(probe_names_what_is_missing, On::DEBUG),
    test_of!(probe_refuses_an_unknown_property, On::STOCK),
];

/// Unloads the driver once `senders` have put bytes on the wire, and loads it again. Returns the
/// error that stopped each.
fn unload_under(board: &Board, senders: &[Path], rng: &mut Rng) -> Result<Vec<io::Error>> {
    let files: io::Result<Vec<_>> = senders.iter().map(|_| Spidev::proto(0)).collect();
    let files = files?;
    board.clear()?;
    let errors = thread::scope(|scope| {
        let mut threads = Vec::new();
        for (path, spi) in senders.iter().zip(&files) {
            let mut rng = rng.split();
            threads.push(scope.spawn(move || loop {
                if let Err(error) = path.echo(spi, &mut rng) {
                    break error;
                }
            }));
        }
        wait_until("DMA is under way", || {
            board.counters().is_ok_and(|now| now.dma_bytes_to_spi > 0)
        });
        module::unload(DRIVER).expect("the driver unloads");
        let errors = threads.into_iter().map(|thread| thread.join());
        errors.collect::<thread::Result<_>>()
    });
    board.heal()?;
    module::load(DRIVER)?;
    // The files are closed only now, with the driver that they knew long gone.
    drop(files);
    Path::Dma.echo(&Spidev::proto(0)?, rng)?;
    Ok(errors.expect("no transfer is corrupted"))
}

fn unloading_during_traffic() -> Result {
    let mut rig = Rig::new()?;
    rig.board.set_real_time(true)?;
    for _ in 0..scale(2, 100) {
        for error in unload_under(&rig.board, &Path::ALL, &mut rig.rng)? {
            assert_errno!(Err::<(), _>(error), ESHUTDOWN | ENODEV);
        }
        rig.assert_block_respected();
    }
    Ok(())
}

fn unloading_during_a_stall() -> Result {
    let mut rig = Rig::new()?;
    rig.board.inject(Fault::DmaStall { after: 500 })?;
    for error in unload_under(&rig.board, &[Path::Dma], &mut rig.rng)? {
        assert_errno!(Err::<(), _>(error), ETIMEDOUT);
    }
    rig.assert_block_respected();
    Ok(())
}

fn unloading_releases_a_kept_chip_select() -> Result {
    let rig = Rig::new()?;
    rig.spi.message(&[Transfer::write(&[1]).cs_change()])?;
    assert_eq!(rig.board.selected()?, [0]);
    module::unload(DRIVER)?;
    assert_eq!(rig.board.selected()?, []);
    Ok(())
}

/// The device has left its controller's list, and its driver waits for a message that has stalled.
fn unloading_while_an_overlay_is_removed() -> Result {
    let (board, wire) = (Board::open()?, Chip::Wire.plug());
    let (spi, mut log) = (Spidev::proto(0)?, KernelLog::from_now());
    board.inject(Fault::SpiStall { after: 1 })?;
    thread::scope(|scope| {
        // A short one would fail at once.
        scope.spawn(|| assert_errno!(spi.exchange(&[0; 150]), ETIMEDOUT));
        wait_until("it stalls", || board.selected().is_ok_and(|cs| cs == [0]));
        scope.spawn(|| drop(wire));
        wait_until("the device is being removed", || {
            fs::metadata("/sys/bus/spi/devices/spi0.0").is_err()
        });
        scope.spawn(|| module::unload(DRIVER).expect("the driver unloads"));

        // The controller must keep the line for as long as the message has it.
        wait_until("it ends", || board.selected().is_ok_and(|cs| cs.is_empty()));
        let lines = log.lines();
        assert!(lines.iter().any(|line| line.contains("timed out")));
    });
    assert_eq!(board.selected()?, []);
    Ok(())
}

fn unloading_with_a_counter_open() -> Result {
    let counter = fs::File::open(format!("/sys/kernel/debug/{DRIVER}-3f204000.spi/polled"))?;
    module::unload(DRIVER)?;
    assert_errno!(io::read_to_string(counter), EIO);
    Ok(())
}

/// The engine is left bound, since mainline's driver for it cannot probe a second time.
fn the_dma_engine_cannot_go_first() -> Result {
    let link = "/sys/class/devlink/platform:3f007000.dma-controller--platform:3f204000.spi";
    assert_eq!(fs::read_to_string(format!("{link}/status"))?, "active\n");
    Ok(())
}

fn transfers_work_after_system_sleep() -> Result {
    let mut rig = Rig::new()?;
    rig.spi.set(Setting::Mode, 3)?;
    rig.echo(Path::Dma)?;
    rig.board.clear()?;

    power::sleep(0)?;
    let written = rig.board.counters()?.spi_register_writes;
    assert!(written > 0, "the block was not set up again");

    for path in Path::ALL.into_iter().rev() {
        rig.echo(path)?;
        let clock = rig.only_period().clock;
        assert_eq!((clock.mode, clock.hz), (3, path.hz()));
    }
    Ok(())
}

fn probe_names_what_is_missing() -> Result {
    for (property, message) in [
        ("clocks", "clocks: cannot get the core clock"),
        ("interrupts", "IRQ index 0 not found"),
    ] {
        let mut log = KernelLog::from_now();
        let _twin = twin_controller(|node| node.without(property))?;
        log.assert_contains(message);
        assert_eq!(Device::new("platform", "3f204000.twin").driver(), None);
    }
    Ok(())
}

fn probe_refuses_an_unknown_property() -> Result {
    let mut log = KernelLog::from_now();
    let _twin = twin_controller(|node| node.string("dma-name", "tx"))?;
    assert_eq!(Device::new("platform", "3f204000.twin").driver(), None);
    log.assert_contains("unknown property dma-name; the nearest known one is dma-names");
    Ok(())
}
