// SPDX-License-Identifier: GPL-2.0

//! `brightness`, and the three registers that it sets.

use super::rig::{
    node,
    take_writes,
    Rig, //
};
use control::Panel;
use oxwire_guest::prelude::*;

pub const TESTS: &[Test] = &[
    test_of!(each_chip_dims_over_its_whole_range, On::STOCK),
    test_of!(the_usual_brightness_changes_nothing, On::STOCK),
    test_of!(brightness_returns_after_a_power_cut, On::STOCK),
];

/// The contrast, the clock cycles of the precharge and of the discharge, and VCOMH.
fn registers(rig: &Rig, chip: &str) -> [u8; 4] {
    let state = rig.panel();
    let (low, high) = (state.precharge & 0xf, state.precharge >> 4);
    if chip.starts_with("sh") {
        [state.contrast, low, high, state.deselect_level]
    } else {
        [state.contrast, high, low, state.deselect_level]
    }
}

fn each_chip_dims_over_its_whole_range() -> Result {
    let any = Vec::from_iter(0..=0x3f);
    for (chip, panel, levels) in [
        ("ssd1305", Panel::SSD1305_128X32, &[0x00, 0x34, 0x3c][..]),
        ("ssd1306", Panel::SSD1306_128X64, &[0x00, 0x20, 0x30]),
        ("ssd1309", Panel::SSD1309_128X64, &[0x00, 0x34, 0x3c]),
        ("sh1106", Panel::SH1106_128X64, &any),
        ("sh1107", Panel::SH1107_128X128, &any),
    ] {
        let rig = Rig::with(panel, node(chip).u32("oxwire,brightness", 0))?;
        let mut last = registers(&rig, chip);
        let discharge = last[2];
        assert_eq!(last, [0, 1, discharge, 0], "{chip}");
        for brightness in (0..=255).step_by(scale(17, 1)).skip(1) {
            rig.device.write("brightness", brightness)?;
            let now = registers(&rig, chip);
            let rises = now != last && now.iter().zip(last).all(|(&now, last)| now >= last);
            assert!(rises, "{chip} at {brightness}: {now:?} after {last:?}");
            assert!(levels.contains(&now[3]), "{chip} at {brightness}: {now:?}");
            last = now;
        }
        assert_eq!(
            last,
            [255, 15, discharge, levels[levels.len() - 1]],
            "{chip}"
        );
        assert_eq!(rig.device.read("brightness")?, "255");
        assert_eq!(rig.device.read("contrast")?, "127");
        assert_eq!(rig.panel().unknown_commands, 0);
    }
    Ok(())
}

fn the_usual_brightness_changes_nothing() -> Result {
    for (chip, panel, usual) in [
        ("ssd1306", Panel::SSD1306_128X64, [15, 1, 0x20]),
        ("ssd1309", Panel::SSD1309_128X64, [2, 2, 0x34]),
        ("sh1106", Panel::SH1106_128X64, [2, 2, 0x35]),
    ] {
        let rig = Rig::with(panel, node(chip))?;
        assert_eq!(rig.device.read("brightness")?, "127");
        rig.board.clear()?;
        rig.device.write("contrast", 40)?;
        assert_eq!(take_writes(&rig.board)?, [[0x81, 40, 0xa6]]);
        let before = registers(&rig, chip);
        assert_eq!(before[1..], usual, "{chip}");

        // Halfway down, so is the contrast.
        rig.device.write("brightness", 64)?;
        assert_eq!(rig.panel().contrast, 20);
        rig.device.write("brightness", 127)?;
        assert_eq!(registers(&rig, chip), before, "{chip}");
    }
    Ok(())
}

fn brightness_returns_after_a_power_cut() -> Result {
    let mut rig = Rig::new()?;
    let picture = rig.show_noise()?;
    rig.device.write("brightness", 30)?;
    let dimmed = registers(&rig, "ssd1306");
    assert_eq!(dimmed, [30, 4, 1, 0]);

    rig.cut_power(0)?;
    rig.device.write("blank", 0)?;
    assert_eq!((rig.glass(), registers(&rig, "ssd1306")), (picture, dimmed));
    Ok(())
}
