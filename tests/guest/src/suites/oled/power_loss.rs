// SPDX-License-Identifier: GPL-2.0

//! A panel that loses its power for a moment.

use super::rig::{
    bus,
    bytes_sent,
    node,
    take_writes,
    Adapter,
    Rig,
    CHECK_INTERVAL, //
};
use control::{
    Panel,
    PanelState, //
};
use oxwire_guest::{
    power,
    prelude::*, //
};
use std::{
    thread,
    time::{
        Duration,
        Instant, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(a_still_picture_returns_by_default, On::STOCK),
    test_of!(it_returns_on_an_adapter_that_cannot_read, On::STOCK),
    test_of!(a_cut_during_the_set_up_is_noticed, On::STOCK),
    test_of!(checks_are_cheap_and_cannot_be_seen, On::STOCK),
    test_of!(checks_leave_a_dark_panel_alone, On::STOCK),
    test_of!(checks_go_on_after_sleep, On::DEBUG.and(On::PI2)),
];

fn checked_each_second(adapter: Adapter) -> Result<Rig> {
    let node = node("ssd1306").u32(CHECK_INTERVAL, 1);
    Rig::on(adapter, Panel::SSD1306_128X64, node)
}

/// Cuts the power, and waits until the picture and the settings are as they were.
fn cut_and_wait(rig: &Rig) -> Result {
    let (before, start) = (rig.panel(), Instant::now());
    assert!(before.lit);
    rig.cut_power(0)?;
    let resets = before.resets + 1;
    let wanted = PanelState { resets, ..before };
    wait_until("the panel is as it was", || {
        assert!(start.elapsed() < Duration::from_secs(30), "it stays dark");
        rig.panel() == wanted
    });
    Ok(())
}

fn a_still_picture_returns_by_default() -> Result {
    let node = node("ssd1306").without(CHECK_INTERVAL);
    let mut rig = Rig::with(Panel::SSD1306_128X64, node)?;
    rig.show_noise()?;
    for (name, value) in [("contrast", 200), ("brightness", 30), ("invert", 1)] {
        rig.device.write(name, value)?;
    }
    let mut log = KernelLog::from_now();
    cut_and_wait(&rig)?;
    if matches!(bus(), Bus::I2c) {
        // This waits for the check to end.
        rig.device.write("invert", 1)?;
        log.assert_contains("the panel has lost power");
    }
    Ok(())
}

fn it_returns_on_an_adapter_that_cannot_read() -> Result {
    let mut rig = Rig::on(Adapter::Bytes, Panel::SSD1306_128X64, node("ssd1306"))?;
    let picture = rig.show_noise()?;
    rig.cut_power(0)?;
    assert!(!rig.panel().lit);
    rig.device.write("blank", 0)?;
    assert_eq!(rig.glass(), picture);

    rig.device.write("check_interval", 1)?;
    cut_and_wait(&rig)
}

/// Between two writes a cut costs no acknowledgement, and the display is switched on afterwards.
fn a_cut_during_the_set_up_is_noticed() -> Result {
    let mut rig = Rig::new()?;
    let picture = rig.show_noise()?;
    rig.device.write("blank", 1)?;
    rig.board.clear()?;
    rig.device.write("blank", 0)?;
    let mut sent = 0;
    for write in &take_writes(&rig.board)?[..6] {
        // With the address and the control byte.
        sent += 2 + write.len() as u32;
        rig.device.write("blank", 1)?;
        rig.cut_power(sent)?;
        rig.device.write("blank", 0)?;
        assert_eq!(rig.glass(), picture, "after {sent} bytes");
    }
    Ok(())
}

fn checks_are_cheap_and_cannot_be_seen() -> Result {
    let (node, limit) = match bus() {
        Bus::I2c => (node("ssd1306"), 4),
        // Slow enough to be watched.
        Bus::Spi => (node("ssd1306").u32("spi-max-frequency", 50_000), 1100),
    };
    let mut rig = Rig::with(Panel::SSD1306_128X64, node)?;
    // A scrolled picture has another start line.
    let mut picture = rig.show_noise()?;
    picture.bytes.rotate_left(3 * 16);
    rig.show(&picture)?;
    rig.device.write("brightness", 30)?;
    let before = rig.panel();

    // This makes one check.
    let cost = rig.cost(|| rig.device.write("blank", 0))?;
    println!("a check: {cost} bytes");
    assert!((1..=limit).contains(&cost));

    rig.board.set_real_time(true)?;
    rig.board.clear()?;
    rig.device.write("check_interval", 1)?;
    wait_until("two checks have run", || {
        assert_eq!(rig.panel(), before);
        bytes_sent(&rig.board).is_ok_and(|sent| sent >= 2 * cost)
    });
    Ok(())
}

fn checks_leave_a_dark_panel_alone() -> Result {
    let mut rig = checked_each_second(Adapter::Plain)?;
    let picture = rig.show_noise()?;
    for name in ["blank", "idle_timeout"] {
        rig.device.write(name, 1)?;
        wait_until("the panel is off", || !rig.panel().display_on);
        // This waits for the update to end.
        rig.device.write("invert", 0)?;
        rig.cut_power(0)?;
        rig.board.clear()?;
        thread::sleep(Duration::from_millis(1300));
        assert_eq!(bytes_sent(&rig.board)?, 0, "{name}");
        rig.device.write(name, 0)?;
        assert_eq!(rig.glass(), picture, "{name}");
    }
    Ok(())
}

fn checks_go_on_after_sleep() -> Result {
    let mut rig = checked_each_second(Adapter::Plain)?;
    let picture = rig.show_noise()?;
    let mut log = KernelLog::from_now();
    power::sleep(0)?;
    assert_eq!(rig.glass(), picture);
    let lines = log.lines();
    assert!(!lines.concat().contains("the panel"), "{lines:#?}");
    cut_and_wait(&rig)
}
