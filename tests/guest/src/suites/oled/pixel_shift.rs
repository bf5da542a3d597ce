// SPDX-License-Identifier: GPL-2.0

//! `pixel_shift`. KUnit covers each offset and the timing; these cover the way to the display.

use super::rig::{
    bytes_sent,
    node,
    Rig,
    FRAME, //
};
use control::Panel;
use oxwire_guest::{
    picture::Picture,
    prelude::*, //
};
use std::{
    collections::BTreeSet,
    fs,
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(the_picture_moves_and_the_frame_does_not, On::STOCK),
    test_of!(moves_let_the_panel_go_idle_and_then_stop, On::STOCK),
];

/// The offset at which `glass` shows `picture`, with dark pixels where that has none.
fn offset(glass: &Picture, picture: &Picture) -> Option<(isize, isize)> {
    let mut offsets = (-1..=1).flat_map(|right| (-1..=1).map(move |down| (right, down)));
    offsets.find(|&(right, down): &(isize, isize)| {
        (0..picture.height).all(|y| {
            (0..picture.width).all(|x| {
                let (from_x, from_y) =
                    (x.wrapping_add_signed(-right), y.wrapping_add_signed(-down));
                let inside = from_x < picture.width && from_y < picture.height;
                glass.pixel(x, y) == (inside && picture.pixel(from_x, from_y))
            })
        })
    })
}

fn the_picture_moves_and_the_frame_does_not() -> Result {
    let panels = [
        ("ssd1306", Panel::SSD1306_128X64, 0),
        ("ssd1306", Panel::SSD1306_72X40, 180),
        ("sh1107", Panel::SH1107_64X128, 90),
    ];
    for &(chip, panel, degrees) in &panels[..scale(1, 3)] {
        let node = node(chip).u32("solomon,width", panel.width.into());
        let mut rig = Rig::with(panel, node.u32("rotation", degrees))?;
        let dark = rig.frame()?;
        let picture = Picture::noise(dark.width, dark.height, &mut rig.rng);
        let upright = picture.turned(degrees);
        fs::write(FRAME, &picture.bytes)?;

        rig.device.write("pixel_shift", 1)?;
        let mut seen = BTreeSet::from([(0, 0)]);
        wait_until("the picture has been at enough places", || {
            seen.extend(offset(&rig.glass(), &upright));
            seen.len() >= scale(3, 9)
        });
        assert_eq!(rig.frame()?, picture);

        // What is drawn meanwhile is moved too.
        rig.device.write("pixel_shift", 1000)?;
        let place = offset(&rig.glass(), &upright).expect("the picture is whole");
        let next = Picture::noise(dark.width, dark.height, &mut rig.rng);
        fs::write(FRAME, &next.bytes)?;
        assert_eq!(offset(&rig.glass(), &next.turned(degrees)), Some(place));

        rig.device.write("pixel_shift", 0)?;
        assert_eq!(rig.glass(), next.turned(degrees));
    }
    Ok(())
}

fn moves_let_the_panel_go_idle_and_then_stop() -> Result {
    let mut rig = Rig::new()?;
    rig.show_noise()?;
    rig.device.write("pixel_shift", 1)?;
    rig.device.write("idle_timeout", 2)?;
    wait_until("the panel is idle", || !rig.panel().display_on);

    let thread = process::shell("pidof oled0");
    let status = || fs::read_to_string(format!("/proc/{}/status", thread.trim_end()));
    let sleeps = |status: &str| status.contains("State:\tS");
    wait_until("its thread sleeps", || {
        status().is_ok_and(|status| sleeps(&status))
    });
    let switches =
        || Ok::<_, std::io::Error>(status()?.split_once("ctxt").map(|parts| parts.1.to_owned()));
    let before = switches()?.expect("the kernel counts context switches");
    rig.board.clear()?;
    thread::sleep(Duration::from_millis(1200));
    assert_eq!((bytes_sent(&rig.board)?, switches()?), (0, Some(before)));
    Ok(())
}
