// SPDX-License-Identifier: GPL-2.0

//! The kernel's console on the framebuffer. The text node draws what it should look like.

use super::rig::Rig;
use oxwire_guest::{
    console::{
        self,
        GraphicsMode, //
    },
    framebuffer::Framebuffer,
    picture::Picture,
    prelude::*, //
};
use std::{
    io::Write,
    process::Command, //
};

pub const TESTS: &[Test] = &[
    test_of!(it_shows_a_shell, On::STOCK),
    test_of!(colours_and_the_cursor_are_solid, On::STOCK),
    test_of!(it_follows_rotation_and_blanking, On::STOCK),
    test_of!(
        it_can_be_moved_to_a_second_framebuffer,
        On::STOCK.and(On::DEBUG)
    ),
    test_of!(one_that_is_too_large_is_clipped, On::DEBUG),
];

/// Resets the terminal, and prints `text`.
fn print(text: &str) -> Result {
    Ok(write!(console::open()?, "\x1bc{text}")?)
}

#[track_caller]
fn wait_for(rig: &Rig, picture: &Picture) {
    wait_until("the console shows it", || rig.glass() == *picture);
}

/// Prints `text`, and returns what the display then shows.
fn printed(rig: &Rig, text: &str) -> Result<Picture> {
    print(text)?;
    Framebuffer::open(&rig.device)?.file.sync_all()?;
    Ok(rig.glass())
}

fn it_shows_a_shell() -> Result {
    let rig = Rig::new()?;
    let answer = rig.render("# echo $((6*7))\n42\n# ")?;
    rig.render("before")?;
    rig.device.write("framebuffer", 1)?;
    console::use_8x8_font()?;

    let terminal = console::open()?;
    let type_in = |line: &str| {
        let press = |key| sys::ioctl(&terminal, libc::TIOCSTI as _, &mut [key]).map(drop);
        line.bytes().try_for_each(press)
    };
    let line = format!(
        "PS1='# ' exec setsid -c sh -i <>{} >&0 2>&0",
        console::TERMINAL
    );
    // Typed ahead. At an idle prompt the shell asks the terminal where the cursor is, and a reply
    // that comes while a command runs is echoed.
    type_in("clear\necho $((6*7))\n")?;
    let mut shell = Command::new("/bin/sh").args(["-c", &line]).spawn()?;
    wait_for(&rig, &answer);
    type_in("exit\n")?;
    assert!(shell.wait()?.success());
    Ok(())
}

fn colours_and_the_cursor_are_solid() -> Result {
    let rig = Rig::new()?;
    let expected = rig.render("grey blue\non blue \x1b[7mreverse\x1b[m\nat\x1b[7m \x1b[m")?;
    rig.device.write("framebuffer", 1)?;
    console::use_8x8_font()?;
    let steady_cursor = "\x1b[?17;119c";
    let text = "grey \x1b[34mblue\n\x1b[37;44mon blue\x1b[m \x1b[7mreverse\x1b[m\nat";
    assert_eq!(printed(&rig, &format!("{steady_cursor}{text}"))?, expected);
    print("")
}

fn it_follows_rotation_and_blanking() -> Result {
    // It scrolls on the narrow screen.
    let text = String::from_iter((0..10).map(|line| format!("\nline {line} of ten")));
    let rig = Rig::new()?;
    let mut expected = Vec::new();
    for degrees in [90, 180] {
        rig.device.write("rotation", degrees)?;
        expected.push((degrees, rig.render(&text)?));
    }

    rig.device.write("framebuffer", 1)?;
    for (degrees, picture) in &expected {
        rig.device.write("rotation", degrees)?;
        console::use_8x8_font()?;
        assert_eq!(printed(&rig, &text)?, *picture);
    }
    let framebuffer = Framebuffer::open(&rig.device)?;
    framebuffer.blank(true)?;
    assert!(!rig.panel().display_on);
    framebuffer.blank(false)?;
    wait_for(&rig, &expected[1].1);
    Ok(())
}

/// The other panel takes the place of a monitor.
fn it_can_be_moved_to_a_second_framebuffer() -> Result {
    const FBIOPUT_CON2FBMAP: u32 = 0x4610;
    let mut rig = Rig::new()?;
    let picture = rig.show_noise()?;
    let _monitor = Chip::Sh1106.plug();
    Chip::Sh1106.device().write("framebuffer", 1)?;
    rig.device.write("framebuffer", 1)?;
    assert_eq!(printed(&rig, "hello")?, picture);

    let framebuffer = Framebuffer::open(&rig.device)?;
    let mut terminal_and_framebuffer = [1_u32, 1].map(u32::to_ne_bytes).concat();
    sys::ioctl(
        &framebuffer.file,
        FBIOPUT_CON2FBMAP,
        &mut terminal_and_framebuffer,
    )?;
    let dark = Picture::dark(128, 64);
    assert_eq!(printed(&rig, "")?, dark);
    assert_ne!(printed(&rig, "hello")?, dark);

    // This also moves the console back, for later tests.
    Ok(rig.device.write("framebuffer", 0)?)
}

/// The kernel does not resize a console that is in graphics mode. KASAN watches where it draws.
fn one_that_is_too_large_is_clipped() -> Result {
    let rig = Rig::new()?;
    rig.device.write("rotation", 90)?;
    rig.device.write("framebuffer", 1)?;
    let graphics = GraphicsMode::enter()?;
    rig.device.write("rotation", 0)?;
    drop(graphics);
    let glass = printed(&rig, "\x1b[47m\x1b[2J\x1b[99;1Hlast line")?;
    assert!(glass.pixel(0, 0) && glass.pixel(0, 59), "{glass:?}");
    print("")
}
