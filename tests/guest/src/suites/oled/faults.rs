// SPDX-License-Identifier: GPL-2.0

//! A bus, a supply or an adapter that fails.

use super::rig::{
    bus,
    node,
    Adapter,
    Rig,
    FRAME,
    TEXT, //
};
use control::{
    Fault,
    Panel,
    OLED0, //
};
use oxwire_guest::{
    picture::Picture,
    prelude::*, //
};
use std::{
    fs,
    path::Path, //
};

pub const TESTS: &[Test] = &[
    test_of!(probing_says_when_there_is_no_panel, On::KERNELS),
    test_of!(a_dead_panel_gives_the_bus_error_and_comes_back, On::KERNELS),
    test_of!(a_nack_at_any_byte_of_a_command_does_no_harm, On::STOCK),
    test_of!(a_still_picture_returns_after_a_power_cut, On::STOCK),
    test_of!(
        the_chunk_size_gets_round_an_undeclared_limit,
        On::STOCK.and(On::PI2)
    ),
];

fn probing_says_when_there_is_no_panel() -> Result {
    Board::open()?.set_panel(OLED0, None)?;
    let mut log = KernelLog::from_now();
    let _overlay = Overlay::on(Bus::I2c, node("ssd1306"))?;
    log.assert_contains("no panel answers at address 0x3c");
    assert_eq!(Chip::Ssd1306.device().driver(), None);
    assert!(!Path::new(FRAME).exists());
    Ok(())
}

fn a_dead_panel_gives_the_bus_error_and_comes_back() -> Result {
    let mut rig = Rig::new()?;
    let picture = rig.noise();
    let mut log = KernelLog::from_now();
    rig.board.inject(Fault::PowerOff { address: OLED0 })?;
    rig.board.clear()?;
    assert_errno!(fs::write(FRAME, &picture.bytes), EREMOTEIO);
    assert_eq!(rig.board.counters()?.i2c_failures, 8);
    log.assert_contains("cannot update the panel");
    assert_errno!(fs::write(TEXT, "x"), EREMOTEIO);
    assert_errno!(rig.device.write("contrast", 3), EREMOTEIO);

    rig.board.heal()?;
    rig.show(&picture)?;
    assert_eq!(rig.panel().contrast, 3);
    Ok(())
}

/// A command that breaks off takes the next byte for its argument. Were it simply sent again, the
/// contrast would be run as a command, and this one lights every pixel.
fn a_nack_at_any_byte_of_a_command_does_no_harm() -> Result {
    const CONTRAST: u8 = 0xa5;
    let mut rig = Rig::with(
        Panel::SSD1306_96X16,
        node("ssd1306").u32("solomon,width", 96),
    )?;
    let picture = Picture::noise(96, 16, &mut rig.rng);
    rig.show(&picture)?;
    rig.device.write("contrast", CONTRAST)?;
    // Waking sends the whole set-up.
    for byte in 0..50 {
        rig.device.write("blank", 1)?;
        rig.board.inject(Fault::I2cNack { after: vec![byte] })?;
        rig.device.write("blank", 0)?;
        assert_eq!(
            (rig.glass(), rig.panel().contrast),
            (picture.clone(), CONTRAST),
            "byte {byte}"
        );
    }
    Ok(())
}

fn a_still_picture_returns_after_a_power_cut() -> Result {
    // Neither the second adapter nor SPI can read, so there the driver cannot ask the panel.
    let adapters: &[_] = match bus() {
        Bus::I2c => &[Adapter::Plain, Adapter::Bytes],
        Bus::Spi => &[Adapter::Plain],
    };
    for &adapter in adapters {
        let mut rig = Rig::on(adapter, Panel::SSD1306_128X64, node("ssd1306"))?;
        let picture = rig.show_noise()?;
        let cut = || {
            rig.board.inject(Fault::PowerCut {
                address: OLED0,
                after: 0,
            })
        };
        cut()?;
        assert!(!rig.panel().lit);
        rig.device.write("blank", 0)?;
        assert_eq!(rig.glass(), picture);

        rig.device.write("check_interval", 1)?;
        cut()?;
        wait_until("the picture is back", || rig.glass() == picture);
    }
    Ok(())
}

fn the_chunk_size_gets_round_an_undeclared_limit() -> Result {
    let mut rig = Rig::new()?;
    let picture = rig.noise();
    rig.board.inject(Fault::I2cWriteLimit { bytes: 61 })?;
    assert_errno!(
        fs::write(FRAME, &picture.bytes),
        ETIMEDOUT | EIO | EREMOTEIO
    );
    rig.board.clear()?;
    rig.device.write("chunk_size", 61)?;
    assert_eq!((rig.glass(), rig.longest_write()?), (picture, 61));

    // A USB adapter has no device tree to say so, and sysfs comes only after probe.
    let mut log = KernelLog::from_now();
    rig.device.unbind()?;
    rig.device.bind("i2c_oled")?;
    log.assert_contains("long writes fail");
    rig.show_noise()?;
    Ok(())
}
