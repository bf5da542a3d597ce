// SPDX-License-Identifier: GPL-2.0

//! The layout files, fonts, rules and recordings that each release's commands wrote.

use super::{
    chips::Layout,
    panels,
    release::{
        self,
        Release, //
    },
    words::Words, //
};
use crate::suites::tool::support::{
    assert_has,
    oxwire,
    plug_for_spidev,
    run_boot_rule,
    Afterwards, //
};
use control::{
    SpiChip,
    OLED0, //
};
use oxwire_guest::{
    layout,
    prelude::*,
    process::shell, //
};
use std::{
    fs,
    path::{
        Path,
        PathBuf, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(layout_files_give_their_values, On::STOCK),
    test_of!(fonts_draw_what_they_drew, On::STOCK),
    test_of!(rules_attach_their_chips_and_panels, On::STOCK),
    test_of!(recordings_play_as_they_did, On::STOCK),
];

/// The files in this folder of each release that has one.
fn stored(folder: &str) -> Vec<PathBuf> {
    let releases = Release::with(folder).into_iter();
    let files = releases.flat_map(|release| release::entries(&release.fixtures.join(folder)));
    files.collect()
}

/// Copies a file to `folder`, and returns the copy's path.
fn install(file: &Path, folder: &str) -> Result<String> {
    let name = file.file_name().expect("it has a name").to_string_lossy();
    let copy = format!("{folder}/{name}");
    fs::create_dir_all(folder)?;
    fs::copy(file, &copy)?;
    Ok(copy)
}

fn layout_files_give_their_values() -> Result {
    let (board, _device) = (Board::open()?, Chip::Wire.plug());
    for file in stored("layouts") {
        println!("{}", file.display());
        let words = Words(release::stem(&file));
        let known = Layout::of(&words);
        known.plug(&board, 0)?;
        layout::attach_file(&Device::spi(0), &fs::read(file)?)?;
        known.check(&board, 0, &words)?;
    }
    Ok(())
}

fn fonts_draw_what_they_drew() -> Result {
    let (board, _panel) = (Board::open()?, Chip::Ssd1306.plug());
    let mut fonts = stored("fonts");
    fonts.retain(|file| file.extension() == Some("psf".as_ref()));
    assert!(!fonts.is_empty());
    for font in fonts {
        let copy = install(&font, "/lib/firmware/oxwire/fonts")?;
        let chosen = Chip::Ssd1306.device().write("font", release::stem(&font));
        fs::remove_file(copy).and(chosen)?;
        fs::write("/dev/oled0-text", fs::read(font.with_file_name("text"))?)?;
        let drew = fs::read(font.with_extension("frame"))?;
        assert_same_bytes(&board.panel(OLED0)?.glass, &drew);
    }
    Ok(())
}

fn rules_attach_their_chips_and_panels() -> Result {
    let board = Board::open()?;
    let _files = Afterwards("rm /etc/udev/rules.d/90-oxwire-* /lib/firmware/oxwire/my-*");
    let _devices = [Chip::Lis2de12, Chip::M95128, Chip::Mcp3008].map(plug_for_spidev);
    for file in stored("rules") {
        println!("{}", file.display());
        let (rule, name) = (install(&file, "/etc/udev/rules.d")?, release::stem(&file));
        let device = name.trim_start_matches("90-oxwire-");
        let text = fs::read_to_string(&file)?;
        let mut arguments = text.trim_end().trim_end_matches('"').rsplit(' ');
        let chip = arguments.find(|word| !word.starts_with("--"));
        let words = Words(chip.expect("it names a chip").into());

        if let Some(cs) = device.strip_prefix("spi0.") {
            if words.0.starts_with("my-") {
                let own = file.with_file_name(format!("../layouts/{}.dtb", words.0));
                install(&own, layout::FOLDER)?;
            }
            let (cs, known) = (cs.parse()?, Layout::of(&words));
            known.plug(&board, cs)?;
            assert!(run_boot_rule(&rule, "spi", device)?);
            known.check(&board, cs, &words)?;
        } else {
            panels::plug(&board, &words)?;
            assert!(run_boot_rule(&rule, "i2c", "i2c-1")?);
            panels::check(&board, &words)?;
        }
        assert_has(&oxwire("list").stdout, &["(persistent)"]);
        oxwire(&format!("detach {device}"));
        assert!(!fs::exists(rule)?);
    }
    Ok(())
}

fn recordings_play_as_they_did() -> Result {
    Board::open()?.set_spi_chip(0, Some(SpiChip::Mcp4922))?;
    let _device = Chip::Wire.plug();
    for Release { fixtures, .. } in Release::with("recordings") {
        let (tests, folder) = (release::FOLDER, fixtures.display());
        let plays = shell(&format!("{tests}/play-recordings {folder}/recordings"));
        let played = release::text(&fixtures.join("played.txt"));
        // That release took 1 kHz for 1001 Hz where there was a gap, which moves these times by 11 µs.
        let to_100_us = |text: &str| -> String {
            let round = |line: &str| {
                let (name, rest) = line.split_once(' ')?;
                let (time, values) = rest.split_once(',')?;
                Some(format!(
                    "{name} {:.4},{values}\n",
                    time.parse::<f64>().ok()?
                ))
            };
            let lines = text.lines();
            lines
                .map(|line| round(line).unwrap_or(format!("{line}\n")))
                .collect()
        };
        release::assert_same_lines(&to_100_us(&plays), &to_100_us(&played));
    }
    Ok(())
}
