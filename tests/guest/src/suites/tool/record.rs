// SPDX-License-Identifier: GPL-2.0

//! `oxwire record`.

use super::support::*;
use crate::suites::chips::support::{
    attach,
    field,
    frame,
    layout,
    plug,
    stream_at,
    CS,
    RAMP, //
};
use control::{
    Logging,
    Signal,
    SpiChip, //
};
use oxwire_guest::{
    prelude::*,
    stream::Stream, //
};
use std::{
    fs,
    process::{
        Child,
        Stdio, //
    },
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(values_have_their_units, On::STOCK.and(On::PI2)),
    test_of!(no_unit_is_claimed_without_a_scale, On::STOCK),
    test_of!(a_tiny_scale_is_exact, On::STOCK),
    test_of!(a_failure_to_start_changes_nothing, On::STOCK),
    test_of!(every_end_leaves_a_whole_file, On::STOCK),
    test_of!(it_outlives_a_hangup_that_is_ignored, On::STOCK),
    test_of!(a_fault_leaves_a_gap, On::ICOUNT),
    test_of!(eight_channels_at_1_khz, On::ICOUNT),
    test_of!(one_channel_at_50_khz, On::ICOUNT),
];

pub const CSV: &str = "/tmp/record.csv";
pub const WAV: &str = "/tmp/record.wav";

/// A WAV file of 16 bits.
pub struct Wav {
    pub header: String,
    pub channels: usize,
    pub rate: u32,
    pub samples: Vec<i16>,
}

/// Reads [`WAV`], and asserts that its header states its sizes.
pub fn read_wav() -> Result<Wav> {
    let bytes = fs::read(WAV)?;
    let number = |at: usize| u32::from_le_bytes(*bytes[at..].first_chunk().unwrap());
    let data = bytes.windows(4).position(|name| name == b"data").unwrap() + 8;
    assert_eq!(number(4) as usize, bytes.len() - 8);
    assert_eq!(number(data - 4) as usize, bytes.len() - data);
    assert_eq!(bytes[34], 16);
    let samples = bytes[data..].chunks(2);
    Ok(Wav {
        header: String::from_utf8_lossy(&bytes[..data]).into(),
        channels: bytes[22].into(),
        rate: number(24),
        samples: samples.map(|b| i16::from_le_bytes([b[0], b[1]])).collect(),
    })
}

/// Asserts that a file has this header and, after each time, these values, or none for a gap.
#[track_caller]
fn assert_rows(csv: &str, header: &str, values: &str) {
    assert!(csv.ends_with('\n') && csv.lines().count() > 1, "{csv}");
    assert_eq!(csv.lines().next(), Some(header));
    let gap = ",".repeat(values.matches(',').count());
    for line in csv.lines().skip(1) {
        let (time, rest) = line.split_once(',').expect("it has a time");
        assert!(
            time.parse::<f64>().is_ok() && [values, &gap].contains(&rest),
            "{line}"
        );
    }
}

/// Starts recording to a new file, and waits until that has samples.
pub fn start(arguments: &str, path: &str) -> Result<Child> {
    let _ = fs::remove_file(path);
    let child = command(&format!("record {arguments} -o {path}"))
        .stderr(Stdio::piped())
        .spawn()?;
    wait_until("it has written samples", || {
        fs::metadata(path).is_ok_and(|file| file.len() > 0)
    });
    Ok(child)
}

/// Waits for the end, and returns the messages.
#[track_caller]
pub fn finish(child: Child, status: i32) -> Result<String> {
    let output = child.wait_with_output()?;
    let messages = String::from_utf8(output.stderr)?;
    assert_eq!(output.status.code(), Some(status), "{messages}");
    Ok(messages)
}

fn values_have_their_units() -> Result {
    let (_chip, device) = (Chip::Lis2de12.plug(), Chip::Lis2de12.device());
    let former_rate = device.read("sample_rate")?;
    assert_eq!(device.read("sample_types")?, "s8 s8 s8");
    // The model has 5, -10 and 64, and a step is 15.6 mg or, in the range of 4 g, twice that.
    let csv = oxwire("record spi0.1 --rate 50 --samples 3").stdout;
    assert_rows(
        &csv,
        "time (s),x (m/s²),y (m/s²),z (m/s²)",
        "0.764919,-1.529837,9.790959",
    );
    assert_eq!(csv.matches("9.790959").count(), 3);
    assert_eq!(device.read("sample_rate")?, former_rate);

    device.write("sample_range", 4)?;
    process::shell("dd if=/dev/spi_proto0.1-stream of=/tmp/record.bin bs=48 count=2");
    let csv = oxwire("record /tmp/record.bin --like spi0.1 --fields z").stdout;
    assert_rows(&csv, "time (s),z (m/s²)", "19.581919");
    let csv = oxwire("record /dev/spi_proto0.1-stream -n 2 --raw").stdout;
    assert_rows(&csv, "time (s),x,y,z", "5,-10,64");

    // Each of these has a scale of its own, and the temperature an offset: 21 + 1335 / 333.87.
    let _imu = attach(&Board::open()?, SpiChip::Icm20948, "icm20948")?;
    let json = oxwire("record spi0.0 -n 1 --fields temp,gyro_x,accel_z --format jsonl").stdout;
    assert_has(
        &json,
        &[
            "\"temp (°C)\":24.99",
            "\"gyro_x (rad/s)\":0.0174",
            "\"accel_z (m/s²)\":9.80",
        ],
    );
    Ok(())
}

fn no_unit_is_claimed_without_a_scale() -> Result {
    let _chip = attach(&Board::open()?, SpiChip::Mcp3202, "mcp3202")?;
    let bare = |cure| {
        let printed = oxwire("record spi0.0 -n 1");
        assert_rows(&printed.stdout, "time (s),ch0,ch1", "1000,3000");
        assert_has(&printed.stderr, &["no unit for ch0, ch1", cure]);
    };
    bare("vref_microvolt");
    Device::spi(CS).write("vref_microvolt", 4_096_000)?;
    assert_rows(
        &oxwire("record spi0.0 -n 1").stdout,
        "time (s),ch0 (V),ch1 (V)",
        "1.000,3.000",
    );
    module::unload("spi_proto_iio")?;
    bare("modprobe spi_proto_iio");
    Ok(())
}

fn a_tiny_scale_is_exact() -> Result {
    // A step is 2.048 V / 128 / 2^23, and the wire returns the command: half of the full scale.
    let value = field(0, 24)
        .string("label", "in")
        .string("oxwire,quantity", "voltage0")
        .string("oxwire,scale", "2048/1073741824");
    let frame = frame(0, 3).bytes("oxwire,command", &[0x40, 0, 0]);
    let chip = layout(stream_at(100).child(frame.child(value)));
    let _chip = plug(&Board::open()?, SpiChip::Loopback, chip)?;
    let csv = oxwire("record spi0.0 -n 1").stdout;
    assert_rows(&csv, "time (s),in (V)", "0.00800000000000");
    Ok(())
}

fn a_failure_to_start_changes_nothing() -> Result {
    let (board, _chip, device) = (
        Board::open()?,
        Chip::Lis2de12.plug(),
        Chip::Lis2de12.device(),
    );
    let _dac = attach(&board, SpiChip::Mcp4921, "mcp4921")?;
    fs::write(CSV, "precious")?;
    let former_rate = device.read("sample_rate")?;
    let assert_refused = |arguments: &str, part| -> Result {
        assert_fails(&format!("record {arguments} -o {CSV}"), &[part]);
        assert_eq!(fs::read_to_string(CSV)?, "precious");
        assert_eq!(device.read("sample_rate")?, former_rate);
        Ok(())
    };
    assert_refused("spi0.7", "there is no SPI device spi0.7")?;
    assert_refused("spi0.0", "oxwire play")?;
    assert_refused("spi0.1 --rate 999999", "takes at most")?;
    assert_refused("spi0.1 --rate 10 --fields w", "try x, y, z")?;
    let stream = Stream::open(1)?;
    assert_refused("spi0.1 --rate 10", "is busy")?;
    drop(stream);
    board.set_spi_chip(1, None)?;
    assert_refused("spi0.1", "no lis2de12 answers")
}

fn every_end_leaves_a_whole_file() -> Result {
    let _chip = Chip::Ads8320.plug();
    let assert_whole =
        |path| fs::read_to_string(path).map(|csv| assert_rows(&csv, "time (s),in", "42435"));

    let child = start("spi0.4 --raw", CSV)?;
    sys::kill(child.id() as _, libc::SIGINT)?;
    let messages = finish(child, 0)?;
    assert_whole(CSV)?;
    let rows = fs::read_to_string(CSV)?.matches("42435\n").count();
    assert_has(&messages, &[&format!("has {rows} sample")]);

    for signal in [libc::SIGTERM, libc::SIGHUP] {
        let child = start("spi0.4", WAV)?;
        sys::kill(child.id() as _, signal)?;
        finish(child, 0)?;
        assert_eq!(read_wav()?.samples.last(), Some(&0x25c3));
    }

    process::shell("mkdir -p /tmp/small; mount -t tmpfs -o size=4k tmpfs /tmp/small");
    assert_fails(
        "record spi0.4 --raw -o /tmp/small/full.csv",
        &["No space left"],
    );
    assert_whole("/tmp/small/full.csv")?;
    assert!(fs::metadata("/tmp/small/full.csv")?.len() > 4096 - 20);
    process::shell("umount /tmp/small");

    let child = start("spi0.4 --raw", CSV)?;
    Chip::Ads8320.device().unbind()?;
    assert_has(&finish(child, 1)?, &["taken from its driver"]);
    Ok(assert_whole(CSV)?)
}

fn it_outlives_a_hangup_that_is_ignored() -> Result {
    let _chip = Chip::Ads8320.plug();
    let messages = process::shell(&format!(
        "trap '' HUP; rm -f {CSV}; oxwire record spi0.4 --rate 50 -n 50 -o {CSV} 2>&1 &
         until [ -s {CSV} ]; do sleep 0.05; done; kill -HUP $!; wait $!"
    ));
    assert_has(&messages, &["has 50 samples"]);
    Ok(())
}

fn a_fault_leaves_a_gap() -> Result {
    const FAULTS: u8 = 2;
    let board = Board::open()?;
    let _chip = attach(&board, SpiChip::Max31855, "max31855")?;
    let child = start("spi0.0 --rate 10 --duration 3s", CSV)?;
    board.set_signal(CS, FAULTS, Signal::Constant { value: 1 })?;
    thread::sleep(Duration::from_secs(1));
    board.set_signal(CS, FAULTS, Signal::Constant { value: 0 })?;
    let messages = finish(child, 0)?;

    let lost = Device::spi(CS).read("samples_lost")?;
    assert_has(
        &messages,
        &[
            "reports a fault",
            "samples again",
            &format!("{lost} lost in 1 gap"),
        ],
    );
    let csv = fs::read_to_string(CSV)?;
    assert_rows(
        &csv,
        "time (s),thermocouple (°C),cold_junction (°C)",
        "100.25,25.0000",
    );
    assert_eq!(csv.matches(",,\n").count(), 1);
    assert!((30..=31).contains(&(csv.matches("100.25").count() + lost.parse::<usize>()?)));
    Ok(())
}

/// Records a ramp on each channel, in volts, and asserts that every sample is there and on time.
fn assert_keeps_up(
    chip: Chip,
    channels: u8,
    bits: u32,
    rate: usize,
    milliseconds: usize,
) -> Result {
    let (board, (_, cs), _chip) = (Board::open()?, chip.place(), chip.plug());
    board.set_logging(Logging::Off)?;
    for channel in 0..channels {
        board.set_signal(cs, channel, RAMP)?;
    }
    chip.device().write("vref_microvolt", 3_300_000)?;
    let samples = rate * milliseconds / 1000;
    settle();
    let printed = oxwire(&format!(
        "record spi0.{cs} --rate {rate} --samples {samples} -o {CSV}"
    ));
    print!("{}", printed.stderr);
    assert_has(&printed.stderr, &["none lost"]);

    let csv = fs::read_to_string(CSV)?;
    assert_eq!(csv.lines().count(), 1 + samples);
    let (steps, mut first) = (1 << bits, None);
    for (number, line) in csv.lines().skip(1).enumerate() {
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        assert_eq!(cells.len(), 1 + usize::from(channels));
        assert!(
            (cells[0] - number as f64 / rate as f64).abs() < 0.001,
            "{line}"
        );
        for volts in &cells[1..] {
            let bare = (volts / 3.3 * steps as f64).round() as usize;
            assert_eq!(
                bare,
                (*first.get_or_insert(bare) + number) % steps,
                "{line}"
            );
        }
    }
    Ok(fs::remove_file(CSV)?)
}

fn eight_channels_at_1_khz() -> Result {
    assert_keeps_up(Chip::Mcp3008, 8, 10, 1000, scale(500, 10_000))
}

fn one_channel_at_50_khz() -> Result {
    assert_keeps_up(Chip::Ads8320, 1, 16, 50_000, scale(200, 10_000))
}
