// SPDX-License-Identifier: GPL-2.0

//! Each tick of a recording is a sample or a counted gap.

use super::{
    record::{
        finish,
        read_wav,
        start,
        CSV,
        WAV, //
    },
    support::*, //
};
use crate::suites::chips::support::{
    attach,
    field,
    frame,
    CS, //
};
use control::{
    Signal,
    SpiChip,
    CS_LIS2DE12,
    DATA_READY_GPIO, //
};
use oxwire_guest::{
    power,
    prelude::*,
    spidev::{
        Spidev,
        Transfer, //
    }, //
};
use std::{
    fs,
    process::Child,
    thread,
    time::{
        Duration,
        Instant, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(a_held_bus_is_a_gap_up_to_the_limit, On::ICOUNT),
    test_of!(a_gap_lasts_until_a_signal_or_an_error, On::ICOUNT),
    test_of!(a_healthy_run_loses_nothing_at_its_end, On::ICOUNT),
    test_of!(a_wav_keeps_time_by_an_interrupt, On::ICOUNT),
    test_of!(an_unplugged_chip_is_a_gap, On::ICOUNT),
    test_of!(
        a_fast_recording_with_gaps_plays_in_time,
        On::STOCK.and(On::ICOUNT)
    ),
    test_of!(a_suspend_is_a_gap, On::PI2),
];

fn pause(milliseconds: u64) {
    thread::sleep(Duration::from_millis(milliseconds));
}

/// Keeps the bus for at least so long, with one message to the wire.
fn hold_bus(milliseconds: usize) -> Result {
    let mut wait = Transfer::write(&[0]);
    wait.delay_usecs = 50_000;
    Spidev::proto(CS)?.message(&vec![wait; milliseconds / 50])?;
    Ok(())
}

/// The numbers of samples and of lost ones in a run's summary.
#[track_caller]
fn counts(summary: &str) -> (usize, usize) {
    let number_before = |words: &str| {
        let (before, _) = summary.rsplit_once(words).expect(summary);
        let number = before.rsplit([' ', '\n', '>']).next();
        number.and_then(|word| word.parse().ok()).expect(summary)
    };
    (number_before(" samples in "), number_before(" lost in "))
}

fn a_held_bus_is_a_gap_up_to_the_limit() -> Result {
    const JSON: &str = "/tmp/record.jsonl";
    const SVG: &str = "/tmp/record.svg";
    let _chips = (Chip::Wire.plug(), Chip::Ads8320.plug());
    Chip::Ads8320.device().write("sample_rate", 100)?;
    // The bus is free again just after the limit, or long after it.
    for held in [950, 2000] {
        let lost_in = |path| -> Result<usize> {
            let child = start("spi0.4 -d 1", path)?;
            hold_bus(held)?;
            let (samples, lost) = counts(&finish(child, 0)?);
            assert!(samples + lost == 100 && lost > 70, "{samples} and {lost}");
            Ok(lost)
        };
        lost_in(CSV)?;
        let csv = fs::read_to_string(CSV)?;
        let last: f64 = csv.lines().last().unwrap().trim_end_matches(',').parse()?;
        assert!((last - 0.99).abs() < 0.002, "{csv}");

        let lost = lost_in(JSON)?;
        assert!(fs::read_to_string(JSON)?.ends_with(&format!("null,\"lost\":{lost}}}\n")));

        let lost = lost_in(WAV)?;
        let wav = read_wav()?;
        assert_eq!((wav.rate, wav.samples), (100, vec![0x25c3; 100]));
        assert_has(&wav.header, &[&format!("{lost} lost in 1 gap")]);

        let mut plot = command(&format!("plot spi0.4 -d 1 -o {SVG}")).spawn()?;
        pause(300);
        hold_bus(held - 100)?;
        assert!(plot.wait()?.success());
        let svg = fs::read_to_string(SVG)?;
        let (samples, lost) = counts(&svg);
        assert_eq!(samples + lost, 100);
        assert_has(&svg, &["(shaded)", "\n0.8\n"]);
    }
    Ok(())
}

fn a_gap_lasts_until_a_signal_or_an_error() -> Result {
    const FAULTS: u8 = 2;
    let board = Board::open()?;
    let _chips = (
        attach(&board, SpiChip::Max31855, "max31855")?,
        Chip::Ads8320.plug(),
    );
    let assert_lost = |child: Child, status, ticks: usize| -> Result {
        let (samples, lost) = counts(&finish(child, status)?);
        assert!(lost.abs_diff(ticks) <= 2, "{lost} of {ticks}");
        let wav = read_wav()?;
        assert_eq!(wav.samples.len(), samples + lost);
        assert!(wav.samples.iter().all(|&value| value == wav.samples[0]));
        Ok(())
    };

    let child = start("spi0.4 --rate 10", WAV)?;
    thread::scope(|scope| {
        scope.spawn(|| hold_bus(2000).unwrap());
        pause(1000);
        sys::kill(child.id() as _, libc::SIGINT)
    })?;
    assert_lost(child, 0, 10)?;

    let child = start("spi0.0 --rate 10 --fields thermocouple", WAV)?;
    pause(200);
    board.set_signal(CS, FAULTS, Signal::Constant { value: 1 })?;
    pause(1000);
    Device::spi(CS).unbind()?;
    assert_lost(child, 1, 10)
}

fn a_healthy_run_loses_nothing_at_its_end() -> Result {
    let _chips = (
        attach(&Board::open()?, SpiChip::Adxl345, "adxl345")?,
        Chip::Ads8320.plug(),
    );
    // The samples of a FIFO come late.
    for source in ["spi0.0 --rate 400", "spi0.4 --rate 2", "spi0.4 --rate 1000"] {
        let child = start(source, CSV)?;
        pause(130);
        sys::kill(child.id() as _, libc::SIGINT)?;
        assert_has(&finish(child, 0)?, &["none lost"]);
        let printed = oxwire(&format!("record {source} -d 0.7 -o {CSV}"));
        assert_has(&printed.stderr, &["none lost"]);
    }

    // CSV follows a change of the rate.
    for (from, to) in [(1000, 2), (2, 200)] {
        Chip::Ads8320.device().write("sample_rate", from)?;
        let child = start("spi0.4 -d 1.4", CSV)?;
        Chip::Ads8320.device().write("sample_rate", to)?;
        assert_has(&finish(child, 0)?, &["none lost"]);
    }
    Ok(())
}

fn a_wav_keeps_time_by_an_interrupt() -> Result {
    let (board, _wire) = (Board::open()?, Chip::Wire.plug());
    // These do not tell the chip's rate, which is 100 Hz.
    let own = |frame: Node| {
        let stream = Node::new("stream")
            .strings("oxwire,start", &["write 0x22 0x10", "write 0x20 0x5f"])
            .child(frame.bytes("oxwire,command", &[0xe7]).child(field(56, 8)));
        Some(stream)
    };
    let overrun = frame(0, 8).u32("oxwire,overrun-bit", 8);
    for stream in [None, own(overrun), own(frame(0, 8))] {
        board.set_spi_chip(CS_LIS2DE12, Some(SpiChip::Lis2de12))?;
        let _chip = Chip::Lis2de12.plug_with(|mut node| {
            if let Some(stream) = stream {
                *node.find_mut("stream").expect("it has one") = stream;
            }
            node.cells("interrupts", &[DATA_READY_GPIO.into(), 4])
        });
        let child = start("spi0.1 -d 5", WAV)?;
        pause(1000);
        let before = Instant::now();
        hold_bus(2000)?;
        let ticks = before.elapsed().as_millis() as usize / 10;
        let (_, lost) = counts(&finish(child, 0)?);
        assert!(lost.abs_diff(ticks) <= 2, "{lost} of {ticks}");
        let wav = read_wav()?;
        let frames = wav.samples.len() / wav.channels;
        assert!(wav.rate == 100 && frames.abs_diff(500) <= 1, "{frames}");
    }
    Ok(())
}

fn an_unplugged_chip_is_a_gap() -> Result {
    const ROW: &str = ",0.764919,-1.529837,9.790959\n";
    let (board, _chip) = (Board::open()?, Chip::Lis2de12.plug());
    let child = start("spi0.1 --rate 100 -d 3", CSV)?;
    board.set_spi_chip(CS_LIS2DE12, None)?;
    pause(1000);
    board.set_spi_chip(CS_LIS2DE12, Some(SpiChip::Lis2de12))?;
    let messages = finish(child, 0)?;
    assert_has(
        &messages,
        &["no lis2de12 answers", "samples again", "1 gap"],
    );
    let (samples, lost) = counts(&messages);
    assert!(
        (samples + lost).abs_diff(300) <= 1 && (100..140).contains(&lost),
        "{messages}"
    );
    let csv = fs::read_to_string(CSV)?;
    assert_eq!(csv.matches(ROW).count(), samples, "{csv}");
    assert_eq!(csv.matches(",,,\n").count(), 1);
    assert!(csv.ends_with(ROW));

    let child = start("spi0.1 --rate 100 -d 3", CSV)?;
    pause(900);
    board.set_spi_chip(CS_LIS2DE12, None)?;
    let (samples, lost) = counts(&finish(child, 0)?);
    assert!(samples + lost == 300 && lost > 180, "{samples} and {lost}");
    Ok(())
}

/// The board's monotonic clock goes on meanwhile. A unit test has one that stops.
fn a_suspend_is_a_gap() -> Result {
    let _chip = Chip::Ads8320.plug();
    let child = start("spi0.4 --rate 20", WAV)?;
    let began = Instant::now();
    power::sleep(1)?;
    pause(300);
    sys::kill(child.id() as _, libc::SIGINT)?;
    let ticks = began.elapsed().as_millis() as usize / 50;
    let (_, lost) = counts(&finish(child, 0)?);
    let frames = read_wav()?.samples.len();
    assert!(lost >= 19 && frames >= ticks, "{lost} in {frames}, {ticks}");
    Ok(())
}

/// Without `ICOUNT`, its times are far from even.
fn a_fast_recording_with_gaps_plays_in_time() -> Result {
    let board = Board::open()?;
    let _chips = (
        attach(&board, SpiChip::Loopback, "none")?,
        Chip::Ads8320.plug(),
    );
    let swap = |model, name| -> Result {
        board.set_spi_chip(CS, Some(model))?;
        Ok(Device::spi(CS).write("layout", name)?)
    };
    let last_time = |csv: &str| -> f64 {
        let row = csv.lines().rfind(|row| !row.ends_with(',')).unwrap();
        row.split(',').next().unwrap().parse().unwrap()
    };
    for source in ["spi0.0 -f x", "spi0.4"] {
        swap(SpiChip::Adxl345, "adxl345")?;
        let child = start(&format!("{source} --raw --rate 3200 -d 1"), CSV)?;
        hold_bus(100)?;
        assert_has(&finish(child, 0)?, &[" lost in "]);
        swap(SpiChip::Mcp4921, "mcp4921")?;
        let played = oxwire(&format!("play spi0.0 {CSV} --clip --dry-run"));
        print!("{}", played.stderr);
        let off = last_time(&played.stdout) - last_time(&fs::read_to_string(CSV)?);
        assert!(off.abs() < 0.002_5, "{off}");
    }
    Ok(())
}
