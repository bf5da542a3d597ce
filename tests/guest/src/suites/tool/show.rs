// SPDX-License-Identifier: GPL-2.0

//! `oxwire show`.

use super::support::*;
use control::OLED0;
use oxwire_guest::{
    picture::Picture,
    prelude::*, //
};
use std::fs;

pub const TESTS: &[Test] = &[
    test_of!(a_bitmap_is_exact_at_any_rotation, On::STOCK),
    test_of!(a_photo_is_turned_and_dithered, On::STOCK.and(On::PI2)),
];

/// Its name says nothing of its format.
const FILE: &str = "/tmp/picture.png";

fn shown() -> Result<Picture> {
    Ok(Board::open()?.panel(OLED0)?.into())
}

fn plug() -> Overlay {
    let overlay = Chip::Ssd1306.plug_with(|node| node);
    wait_until("the panel has probed", || {
        fs::exists("/dev/oled0-text").unwrap_or(false)
    });
    overlay
}

fn a_bitmap_is_exact_at_any_rotation() -> Result {
    let _panel = plug();
    for (width, height, rotation) in [(128, 64, 0), (64, 128, 90)] {
        Chip::Ssd1306.device().write("rotation", rotation)?;
        let picture = Picture::noise(width, height, &mut Rng::seeded());
        // In a PBM file, 1 is black.
        let mut file = format!("P4 {width} {height}\n").into_bytes();
        file.extend(picture.bytes.iter().map(|byte| !byte));
        fs::write(FILE, file)?;
        oxwire(&format!("show oled0 {FILE}"));
        assert_eq!(shown()?, picture.turned(rotation));
    }

    let before = shown()?;
    fs::write(FILE, "P4 60000 60000\n")?;
    assert_fails(
        &format!("show oled0 {FILE}"),
        &["too large, at 60000x60000"],
    );
    assert_fails(&format!("show oled7 {FILE}"), &["there is no panel oled7"]);
    assert_eq!(shown()?, before);
    Ok(())
}

fn a_photo_is_turned_and_dithered() -> Result {
    let _panel = plug();
    // A JPEG is decoded as it comes, and a TIFF from a temporary file.
    for file in [
        &include_bytes!("../../../../../tool/tests/pictures/orientation-6.jpg")[..],
        include_bytes!("../../../../../tool/tests/pictures/lzw.tiff"),
    ] {
        fs::write("/dev/oled0", Picture::dark(128, 64).bytes)?;
        fs::write(FILE, file)?;
        process::shell(&format!("cat {FILE} | oxwire show /dev/oled0 -"));
        let picture = shown()?;
        // Its quarters are white, black, green and red.
        for (left, top, percent) in [(0, 0, 100), (64, 0, 0), (0, 32, 59), (64, 32, 30)] {
            let lit = (0..64 * 32).filter(|n| picture.pixel(left + n % 64, top + n / 64));
            assert!(
                (lit.count() * 100 / (64 * 32)).abs_diff(percent) <= 3,
                "{picture:?}"
            );
        }
    }
    Ok(())
}
