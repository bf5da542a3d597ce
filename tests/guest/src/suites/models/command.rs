// SPDX-License-Identifier: GPL-2.0

//! `oxwire-board`.

use crate::suites::{
    catalogue::table,
    tool::support::{
        assert_has,
        run, //
    }, //
};
use control::OLED0;
use oxwire_guest::{
    prelude::*,
    process::shell,
    spidev::Spidev,
    stream::Stream, //
};
use std::{
    f64::consts::TAU,
    process::Command, //
};

pub const TESTS: &[Test] = &[
    test_of!(each_chip_of_the_catalogue_is_plugged_and_fed, On::STOCK),
    test_of!(a_plugged_chip_has_just_been_powered_up, On::STOCK),
    test_of!(miso_rests_where_it_is_told, On::STOCK.and(On::PI2)),
    test_of!(panels_come_and_go, On::STOCK),
    test_of!(a_sine_has_its_frequency_and_amplitude, On::ICOUNT),
    test_of!(wrong_arguments_get_their_cure, On::STOCK),
];

/// Runs the command, and returns all that it printed.
#[track_caller]
fn oxwire_board(line: &str, succeeds: bool) -> String {
    let mut command = Command::new("oxwire-board");
    let printed = run(command.args(line.split_whitespace()), succeeds);
    printed.stdout + &printed.stderr
}

/// Each takes the codes of its last field and no more, and gives the lowest back.
fn each_chip_of_the_catalogue_is_plugged_and_fed() -> Result {
    let (_device, list) = (Chip::Wire.plug(), oxwire_board("list", true));
    for row in table::rows() {
        println!("{}", row.name);
        let line = list.lines().find(|line| line.starts_with(row.name));
        let line = line.expect("it is listed");
        oxwire_board(&format!("plug spi0.0 {}", row.name), true);
        let Some(last) = row.fields.last().filter(|_| !row.output) else {
            Device::spi(0).write("layout", row.name)?;
            continue;
        };
        for field in &row.fields {
            assert_has(line, &[&format!("{}={} ", field.signal, field.label)]);
        }
        let (lowest, highest) = (*last.values.start(), *last.values.end());
        // The table leaves out the two ends where they are faults.
        oxwire_board(
            &format!("set spi0.0 {} {}", last.signal, highest + 2),
            false,
        );
        oxwire_board(&format!("set spi0.0 {} {highest}", last.signal), true);
        oxwire_board(&format!("set spi0.0 {} {lowest}", last.signal), true);
        Device::spi(0).write("layout", row.name)?;
        // A chip that converts by itself may still have an earlier result.
        let stream = Stream::open(0)?;
        let mut values = (0..3).map(|_| stream.one().map(|record| record.values));
        assert!(values.any(|values| values.is_ok_and(|values| values.ends_with(&[lowest]))));
    }
    Ok(())
}

fn a_plugged_chip_has_just_been_powered_up() -> Result {
    const CTRL_REG1: u32 = 0x20;
    let board = Board::open()?;
    let fresh = board.peek(1, CTRL_REG1, 1)?;
    board.poke(1, CTRL_REG1, &[0x5f])?;
    oxwire_board("plug spi0.1 lis2de12", true);
    assert_eq!(board.peek(1, CTRL_REG1, 1)?, fresh);
    Ok(())
}

fn miso_rests_where_it_is_told() -> Result {
    let _device = Chip::Wire.plug();
    for (line, reply) in [
        ("unplug spi0.0 --miso low", [0; 2]),
        ("unplug spi0.0", [0xff; 2]),
        ("unplug --miso low spi0.0", [0; 2]),
        ("plug spi0.0 wire", *b"ok"),
        ("unplug spi0.1 --miso low", *b"ok"),
        ("unplug spi0.0 --miso high", [0xff; 2]),
    ] {
        assert_eq!(oxwire_board(line, true), "");
        assert_eq!(Spidev::proto(0)?.exchange(b"ok")?, reply, "{line}");
    }
    Ok(())
}

fn panels_come_and_go() -> Result {
    let (board, list) = (Board::open()?, shell("oxwire-board list | grep ' i2c '"));
    for line in list.lines() {
        let words = Vec::from_iter(line.split_whitespace());
        oxwire_board(&format!("plug 1-003c {}", words[0]), true);
        let panel = board.panel(OLED0)?;
        assert_eq!(format!("{}x{}", panel.width, panel.height), words[2]);
        assert!(!panel.display_on);
    }
    oxwire_board("unplug 1-003c", true);
    assert!(board.panel(OLED0).is_err());
    Ok(())
}

fn a_sine_has_its_frequency_and_amplitude() -> Result {
    let _adc = Chip::Ads8320.plug();
    oxwire_board("set spi0.4 0 sine,70,6000", true);
    // Seven whole periods, at 1 kHz.
    let (mut mean, mut sine, mut cosine) = (0.0, 0.0, 0.0);
    for record in Stream::open(4)?.take(100)? {
        let (angle, share) = (
            TAU * 70e-9 * record.timestamp as f64,
            record.values[0] as f64 / 100.0,
        );
        mean += share;
        sine += 2.0 * (share - 327.68) * angle.sin();
        cosine += 2.0 * (share - 327.68) * angle.cos();
    }
    let amplitude = f64::hypot(sine, cosine);
    assert!((mean - 32768.0).abs() < 30.0, "{mean}");
    assert!((amplitude - 6000.0).abs() < 30.0, "{amplitude}");
    Ok(())
}

fn wrong_arguments_get_their_cure() -> Result {
    assert_has(&oxwire_board("set --help", true), &["--miso", "sine,HZ"]);
    oxwire_board("unplug spi0.4", true);
    for (line, cure) in [
        ("", "--help"),
        ("plug spi0.1", "plug PLACE MODEL"),
        ("plug spi0.5 bme280", "spi0.0 to spi0.4"),
        ("plug 1-0080 sh1106", "such as 1-003c"),
        ("plug spi0.1 bmp280", "oxwire-board list"),
        ("plug spi0.1 ssd1306", "at 1-003c"),
        ("plug 1-003c bme280", "at spi0.0"),
        ("unplug spi0.1 --miso", "--miso high|low"),
        ("unplug spi0.1 --miso 0", "high or low"),
        ("unplug 1-003c --miso low", "leave --miso out"),
        ("set 1-003c 0 1", "such as spi0.3"),
        ("set spi0.4 0 1", "oxwire-board plug spi0.4"),
        ("set spi0.2 0 1", "oxwire-board list"),
        ("set spi0.1 3 1", "0=x 1=y 2=z"),
        ("set spi0.1 0 128", "-128 to 127"),
        ("set spi0.3 0 -1", "0 to 1023"),
        ("set spi0.3 0 sine,50", "sine,HZ,AMPLITUDE"),
        ("set spi0.3 0 sine,nan,5", "give hertz"),
        ("set spi0.3 0 sine,50,512", "0 to 511"),
    ] {
        assert_has(&oxwire_board(line, false), &[cure]);
    }
    Ok(())
}
