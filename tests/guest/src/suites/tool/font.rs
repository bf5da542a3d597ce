// SPDX-License-Identifier: GPL-2.0

//! `oxwire font`.

use super::support::{
    assert_fails,
    assert_has,
    oxwire, //
};
use control::OLED0;
use oxwire_guest::{
    picture::Picture,
    prelude::*, //
};
use std::fs;

pub const TESTS: &[Test] = &[
    test_of!(each_format_reaches_the_display, On::STOCK.and(On::PI2)),
    test_of!(errors_name_the_cause_and_keep_the_font, On::STOCK),
    test_of!(a_font_is_replaced_only_by_its_own_file, On::STOCK),
    test_of!(only_installing_needs_root, On::STOCK),
];

const FOLDER: &str = "/lib/firmware/oxwire/fonts";

/// Cells of 4x6: a bar on the baseline, a comma below it, a wide bar, and a mark that reaches back.
const BDF: &str = "STARTFONT 2.1\nFONTBOUNDINGBOX 8 6 0 -1\nSTARTPROPERTIES 2\n\
    CHARSET_REGISTRY \"ISO10646\"\nCHARSET_ENCODING \"1\"\nENDPROPERTIES\nCHARS 5\n\
    STARTCHAR a\nENCODING 97\nDWIDTH 4 0\nBBX 3 1 0 0\nBITMAP\nE0\nENDCHAR\n\
    STARTCHAR comma\nENCODING 44\nDWIDTH 4 0\nBBX 1 2 2 -1\nBITMAP\n80\n80\nENDCHAR\n\
    STARTCHAR one\nENCODING 19968\nDWIDTH 8 0\nBBX 7 1 0 2\nBITMAP\nFE\nENDCHAR\n\
    STARTCHAR macron\nENCODING 772\nDWIDTH 0 0\nBBX 2 1 -4 4\nBITMAP\nC0\nENDCHAR\n\
    STARTCHAR unnumbered\nENCODING -1\nDWIDTH 4 0\nBBX 1 1 0 0\nBITMAP\n80\nENDCHAR\nENDFONT\n";

/// What that font draws for `a,\u{304}一`.
const BDF_ROWS: [&str; 6] = ["    ##", "", "        #######", "", "###   #", "      #"];

/// A panel, and a folder to work in. Dropping it removes the fonts that were installed.
struct Desk(#[expect(dead_code)] Overlay);

impl Desk {
    fn new() -> Result<Self> {
        fs::create_dir_all("/tmp/fonts")?;
        std::env::set_current_dir("/tmp/fonts")?;
        fs::write("mine.bdf", BDF)?;
        Ok(Self(Chip::Ssd1306.plug()))
    }
}

impl Drop for Desk {
    fn drop(&mut self) {
        process::shell(&format!(
            "rm -rf /tmp/fonts {FOLDER}/mine* {FOLDER}/*-local.psf*"
        ));
    }
}

#[track_caller]
fn assert_draws(font: &str, text: &str, rows: &[&str]) -> Result {
    assert_eq!(Chip::Ssd1306.device().read("font")?, font);
    fs::write("/dev/oled0-text", text)?;
    let lit = |x: usize, y: usize| rows.get(y).and_then(|row| row.get(x..=x)) == Some("#");
    let glass = Picture::from(Board::open()?.panel(OLED0)?);
    assert_eq!(glass, Picture::from_fn(128, 64, lit));
    Ok(())
}

fn each_format_reaches_the_display() -> Result {
    let _desk = Desk::new()?;
    assert_has(&oxwire("font oled0 mine.bdf").stderr, &["mine.psf"]);
    assert_draws("mine", "a,\u{304}一", &BDF_ROWS)?;

    fs::write("mine2.bdf", BDF.replace('\n', "\r\n"))?;
    process::shell(&format!(
        "gzip <{FOLDER}/mine.psf >mine3.psf.gz; cp {FOLDER}/mine.psf mine4.psf"
    ));
    // As in one of Debian's fonts, a byte follows the table.
    fs::write("mine5.psf", [fs::read("mine4.psf")?, vec![0xff]].concat())?;
    for file in ["mine2.bdf", "mine3.psf.gz", "mine4.psf", "mine5.psf"] {
        oxwire(&format!("font /dev/oled0-text {file}"));
        assert_draws(&file[..5], "a,\u{304}一", &BDF_ROWS)?;
    }

    // A file with the name of a shipped font does not replace it.
    let line = |code: &str, rows: &str, len: usize| format!("{code}:{rows:0<len$}\n");
    let hex = line("0061", "C001", 32) + &line("6E29", "8001", 64) + &line("2FFF", "FF", 128);
    fs::write("unifont.hex", hex)?;
    let shipped = fs::read(format!("{FOLDER}/unifont.psf"))?;
    assert_has(&oxwire("font oled0 unifont.hex").stderr, &["left out 1"]);
    assert_draws(
        "unifont-local",
        "a温",
        &["##      #              #", "       #"],
    )?;
    assert!(fs::read(format!("{FOLDER}/unifont.psf"))? == shipped);

    oxwire("font oled0 mine");
    assert_draws("mine", "a,\u{304}一", &BDF_ROWS)?;
    assert_has(&oxwire("font oled0").stdout, &["* mine\n", "  unifont\n"]);
    Ok(())
}

fn errors_name_the_cause_and_keep_the_font() -> Result {
    let _desk = Desk::new()?;
    oxwire("font oled0 mine.bdf");
    let psf = fs::read(format!("{FOLDER}/mine.psf"))?;
    let bdf = |old, new| BDF.replace(old, new).into_bytes();
    for (bytes, parts) in [
        (b"hello".into(), ["not a font", ".bdf"]),
        (b"\x01fcp".into(), ["PCF", "pcf2bdf"]),
        (b"\0\x01\0\0".into(), ["outline", "otf2bdf"]),
        (b"\x1f\x8b\x08\0".into(), ["unpacked", "new copy"]),
        (b"0061:00\n".into(), ["line 1", "32 or 64"]),
        (bdf("E0", "G0"), ["line 13", "hexadecimal"]),
        (bdf("BBX 3 1", "BBX 3 2"), ["line 14", "BBX"]),
        (BDF[..190].into(), ["cut short", "new copy"]),
        (bdf("ISO10646", "KOI8"), ["KOI8-1", "Unicode"]),
        (bdf("BOX 8 6", "BOX 8 70"), ["4x70", "smaller"]),
        (psf[..50].into(), ["ends within its glyphs", "new copy"]),
    ] {
        fs::write("mine.bad", bytes)?;
        assert_fails("font oled0 mine.bad", &parts);
    }
    assert_fails("font oled0 ./absent.bdf", &["absent.bdf", "no such file"]);
    assert_fails("font oled0 absent", &["no font absent", "unifont"]);
    assert_fails("font oled7 mine.bdf", &["no panel oled7", "oled0"]);

    assert!(fs::read(format!("{FOLDER}/mine.psf"))? == psf);
    assert_draws("mine", "a,\u{304}一", &BDF_ROWS)
}

fn a_font_is_replaced_only_by_its_own_file() -> Result {
    let _desk = Desk::new()?;
    let (edited, text) = (BDF.replace("E0", "A0"), "a,\u{304}一");
    fs::create_dir("other")?;
    fs::write("mine-один.bdf", BDF)?;
    for file in ["mine-ёлка.bdf", "other/mine-один.bdf"] {
        fs::write(file, &edited)?;
    }
    oxwire("font oled0 mine-один.bdf");
    oxwire("font oled0 mine-ёлка.bdf");
    let cure = ["made from /tmp/fonts/mine-один.bdf", "rename other/"];
    assert_fails("font oled0 other/mine-один.bdf", &cure);
    oxwire("font oled0 mine-один");
    assert_draws("mine-один", text, &BDF_ROWS)?;

    fs::write("mine-один.bdf", edited)?;
    assert_has(&oxwire("font oled0 mine-один.bdf").stderr, &["Replaced"]);
    assert_draws("mine-один", "a", &["", "", "", "", "# #"])
}

fn only_installing_needs_root() -> Result {
    const NOBODY: u32 = 65534;
    let (_desk, panel) = (Desk::new()?, Chip::Ssd1306.device());
    // As udev does for the group.
    std::os::unix::fs::chown(panel.path().join("font"), Some(NOBODY), None)?;
    let user = process::fork(|| {
        sys::become_user(NOBODY)?;
        assert_fails("font oled0 mine.bdf", &["needs root", "sudo"]);
        oxwire("font oled0 unifont");
        Ok(())
    });
    user.join();
    assert_eq!(panel.read("font")?, "unifont");
    Ok(())
}
