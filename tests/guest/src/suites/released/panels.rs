// SPDX-License-Identifier: GPL-2.0

//! What each released panel shows, whether an overlay or a rule describes it.

use super::words::Words;
use control::{
    Panel,
    SpiChip,
    OLED0, //
};
use oxwire_guest::{
    picture::Picture,
    prelude::*, //
};
use std::fs;

const PANELS: &[(&str, Panel)] = &[
    ("sh1106", Panel::SH1106_128X64),
    ("sh1107,width=64", Panel::SH1107_64X128),
    ("sh1107", Panel::SH1107_128X128),
    ("ssd1305", Panel::SSD1305_128X32),
    ("ssd1309", Panel::SSD1309_128X64),
    ("width=96,height=16", Panel::SSD1306_96X16),
    ("width=72,height=40", Panel::SSD1306_72X40),
    ("width=64,height=48", Panel::SSD1306_64X48),
    ("width=64,height=32", Panel::SSD1306_64X32),
    ("height=32", Panel::SSD1306_128X32),
];

/// The panel that `words` describe, and its address on the test board.
fn described(words: &Words) -> (Panel, u8) {
    let address = words.number("addr").map_or(OLED0, |address| address as u8);
    (words.pick(PANELS).unwrap_or(Panel::SSD1306_128X64), address)
}

/// Puts in the panel that `words` describe.
pub fn plug(board: &Board, words: &Words) -> Result {
    let (panel, address) = described(words);
    let on_spi = SpiChip::Panel {
        address,
        panel,
        dc_expander: None,
    };
    Ok(match words.number("cs") {
        Some(cs) => board.set_spi_chip(cs as u8, Some(on_spi)),
        None => board.set_panel(address, Some(panel)),
    }?)
}

/// Asserts that `oled0` is that panel, with the settings in `words`.
pub fn check(board: &Board, words: &Words) -> Result {
    let (panel, address) = described(words);
    let (device, chunk_size) = match words.number("cs") {
        Some(cs) => (Device::spi(cs as u8), None),
        None => (Device::i2c(address), Some("129")),
    };
    for (setting, default) in [
        ("contrast", Some("127")),
        ("rotation", Some("0")),
        ("font", Some("VGA8x8")),
        ("idle_timeout", Some("0")),
        // The releases had 0: see `CHANGED_DEFAULTS` in `programs.rs`.
        ("check_interval", Some("5")),
        ("pixel_shift", Some("0")),
        ("chunk_size", chunk_size),
    ] {
        if let Some(expected) = words.text(setting).or(default) {
            assert_eq!(device.read(setting)?, expected, "{setting}");
        }
    }

    let picture = Picture::noise(panel.width.into(), panel.height.into(), &mut Rng::seeded());
    fs::write("/dev/oled0", &picture.bytes)?;
    let (shown, degrees) = (board.panel(address)?, words.number("rotation"));
    assert_same_bytes(&shown.glass, &picture.turned(degrees.unwrap_or(0)).bytes);
    assert_eq!(shown.resets > 0, words.text("reset").is_some());
    Ok(())
}
