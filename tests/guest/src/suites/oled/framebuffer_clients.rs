// SPDX-License-Identifier: GPL-2.0

//! Debian's ffmpeg, fbi and Qt, unmodified, on a framebuffer that the console has taken.

use super::rig::Rig;
use oxwire_guest::{
    console::GraphicsMode,
    picture::Picture,
    prelude::*, //
};
use std::{
    fs,
    io::Write,
    process::{
        Command,
        Stdio, //
    },
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(ffmpeg_plays, On::STOCK).with_graphics(),
    test_of!(fbi_shows_an_image, On::STOCK).with_graphics(),
    test_of!(qt_shows_a_window, On::STOCK).with_graphics(),
];

fn rig() -> Result<Rig> {
    let rig = Rig::new()?;
    rig.device.write("framebuffer", 1)?;
    Ok(rig)
}

/// A picture as a PPM file.
fn ppm(picture: &Picture) -> Vec<u8> {
    let Picture { width, height, .. } = *picture;
    let level = |at| 0xff * u8::from(picture.pixel(at % width, at / width));
    let header = format!("P6\n{width} {height}\n255\n").into_bytes();
    let body = (0..width * height).flat_map(|at| [level(at); 3]);
    header.into_iter().chain(body).collect()
}

fn ffmpeg_plays() -> Result {
    let mut rig = rig()?;
    let arguments = "-v error -probesize 32 -f rawvideo -pix_fmt monob -s 128x64 -i - \
                     -pix_fmt bgra -f fbdev /dev/fb0";
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(arguments.split(' ')).stdin(Stdio::piped());
    let mut ffmpeg = ffmpeg.spawn()?;
    let mut film = ffmpeg.stdin.take().expect("it is piped");
    // Each scene lasts until it is seen, however slow the host is.
    for _ in 0..5 {
        let scene = rig.noise();
        wait_until("the next scene shows", || {
            film.write_all(&scene.bytes).expect("ffmpeg is reading");
            thread::sleep(Duration::from_millis(100));
            rig.glass() == scene
        });
    }
    drop(film);
    assert!(ffmpeg.wait()?.success());
    Ok(())
}

/// Runs a program that shows `/tmp/image.ppm` until it is ended.
fn shows_an_image(line: &str) -> Result {
    let mut rig = rig()?;
    let picture = rig.noise();
    fs::write("/tmp/image.ppm", ppm(&picture))?;
    let mut program = Command::new("/bin/sh").args(["-c", line]).spawn()?;
    wait_until("the image shows", || {
        assert!(matches!(program.try_wait(), Ok(None)), "it has ended");
        rig.glass() == picture
    });
    sys::kill(program.id().try_into()?, libc::SIGTERM)?;
    program.wait()?;
    // Qt leaves the console in graphics mode when it is killed.
    drop(GraphicsMode::enter()?);
    Ok(())
}

fn fbi_shows_an_image() -> Result {
    shows_an_image("exec setsid -c fbi -d /dev/fb0 --noverbose /tmp/image.ppm <>/dev/tty1")
}

fn qt_shows_a_window() -> Result {
    shows_an_image(
        "QT_QPA_FB_HIDECURSOR=1 exec qt_show -platform linuxfb:fb=/dev/fb0 /tmp/image.ppm",
    )
}
