// SPDX-License-Identifier: GPL-2.0

//! `oxwire play`.

use super::support::*;
use crate::suites::chips::support::{
    attach,
    sent,
    CS, //
};
use control::{
    Signal,
    SpiChip, //
};
use oxwire_guest::prelude::*;
use std::{
    fs,
    io::Write,
    process::Stdio, //
};

pub const TESTS: &[Test] = &[
    test_of!(a_table_in_volts_reaches_the_dac, On::STOCK.and(On::PI2)),
    test_of!(what_was_recorded_plays_the_same, On::ICOUNT),
    test_of!(an_underrun_is_reported, On::ICOUNT),
    test_of!(a_signal_ends_the_wait_for_a_pipe, On::STOCK),
];

const CSV: &str = "/tmp/play.csv";

/// The 12-bit values that have reached the DAC since the log was last taken.
fn played(board: &Board) -> Result<Vec<u16>> {
    let frames = sent(board)?.into_iter();
    Ok(frames
        .map(|frame| u16::from_be_bytes([frame[0], frame[1]]) & 0xfff)
        .collect())
}

fn a_table_in_volts_reaches_the_dac() -> Result {
    let (board, device, _input) = (Board::open()?, Device::spi(CS), Chip::Mcp3008.plug());
    let _dac = attach(&board, SpiChip::Mcp4922, "mcp4922")?;
    fs::write(
        CSV,
        "\u{feff}Rampe\r\n\r\nZeit (ms);b (V);a (V)\r\n0;0,5;2\r\n5;1,25;0\r\n",
    )?;
    assert_fails(&format!("play spi0.0 {CSV}"), &["vref_microvolt"]);
    assert_fails(&format!("play spi0.3 {CSV}"), &["not a DAC"]);
    board.clear()?;
    device.write("vref_microvolt", 1_024_000)?;
    assert_fails(&format!("play spi0.0 {CSV}"), &["line 4", "0 to 1.024 V"]);
    device.write("vref_microvolt", 2_048_000)?;
    let printed = oxwire(&format!("play spi0.0 {CSV} --dry-run"));
    assert_eq!(
        printed.stdout,
        "time (s),a,b\n0.000000,4000,1000\n0.005000,0,2500\n"
    );
    assert_eq!(played(&board)?, []);

    assert_has(
        &oxwire(&format!("play spi0.0 {CSV}")).stderr,
        &["a from column 3 (a) in V, b from column 2 (b) in V; times from column 1 (Zeit) in ms; at 200 Hz", "2 samples at 200 Hz"],
    );
    assert_eq!(played(&board)?, [4000, 1000, 0, 2500]);
    assert_eq!(device.read("sample_rate")?, "1000");
    Ok(())
}

fn what_was_recorded_plays_the_same() -> Result {
    const SAMPLES: u16 = 300;
    let (board, device) = (Board::open()?, Device::spi(CS));
    let _chip = attach(&board, SpiChip::Loopback, "none")?;
    let swap = |model, name| -> Result {
        board.set_spi_chip(CS, Some(model))?;
        device.write("layout", name)?;
        Ok(device.write("vref_microvolt", 3_300_000)?)
    };
    for (file, option) in [
        ("csv", ""),
        ("jsonl", ""),
        ("wav", ""),
        ("csv", "--raw"),
        ("wav", "--raw"),
    ] {
        swap(SpiChip::Mcp3202, "mcp3202")?;
        board.set_signal(CS, 0, Signal::Ramp { start: 0, step: 63 })?;
        device.write("sample_rate", 2000)?;
        oxwire(&format!(
            "record spi0.0 -f ch0 -n {SAMPLES} {option} -o /tmp/play.{file}"
        ));

        swap(SpiChip::Mcp4921, "mcp4921")?;
        board.clear()?;
        let printed = oxwire(&format!("play spi0.0 /tmp/play.{file}"));
        assert_has(&printed.stderr, &["at 2000 Hz, with no underrun"]);
        assert_eq!(
            played(&board)?,
            Vec::from_iter((0..SAMPLES).map(|n| n * 63 % 4096)),
            "{file} {option}"
        );
    }
    Ok(())
}

fn an_underrun_is_reported() -> Result {
    let board = Board::open()?;
    let _chips = (
        attach(&board, SpiChip::Mcp4921, "mcp4921")?,
        Chip::Ads8320.plug(),
    );
    oxwire("record spi0.4 --rate 1000 --samples 4000 -o /tmp/play.wav");
    board.clear()?;
    let stalls = "{ head -c 5000 /tmp/play.wav; sleep 4; tail -c +5001 /tmp/play.wav; }";
    let messages = process::shell(&format!("{stalls} | oxwire play spi0.0 - 2>&1"));
    let underruns = Device::spi(CS).read("samples_lost")?;
    assert_has(
        &messages,
        &[&format!(
            "4000 samples at 1000 Hz, with {underruns} underruns"
        )],
    );
    // The ADC's 0xa5c3 has 16 bits.
    assert_eq!(played(&board)?, [0xa5c; 4000]);
    Ok(())
}

fn a_signal_ends_the_wait_for_a_pipe() -> Result {
    let board = Board::open()?;
    let _chips = (
        attach(&board, SpiChip::Mcp4921, "mcp4921")?,
        Chip::Ads8320.plug(),
    );
    let wav = command("record spi0.4 --rate 100 -n 80 --format wav")
        .output()?
        .stdout;
    board.clear()?;
    let mut child = command("play spi0.0 -").stdin(Stdio::piped()).spawn()?;
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(&wav)?;
    wait_until("it plays", || !played(&board).unwrap().is_empty());
    sys::kill(child.id() as _, libc::SIGTERM)?;
    wait_until("it ends", || child.try_wait().unwrap().is_some());
    assert_eq!(child.wait()?.code(), Some(1));
    Ok(())
}
