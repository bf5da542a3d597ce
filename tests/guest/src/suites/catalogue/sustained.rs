// SPDX-License-Identifier: GPL-2.0

//! Ten seconds at full rate, by a clock that counts instructions.

use super::rig::*;
use control::{
    Logging,
    SpiChip, //
};
use oxwire_guest::{
    prelude::*,
    stream::{
        Record,
        Stream, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(adxl345_streams_3200_hz_by_its_interrupt, On::ICOUNT),
    test_of!(adxl345_streams_3200_hz_without_it, On::ICOUNT),
    test_of!(mcp4921_plays_2_khz, On::ICOUNT),
];

const SECONDS: usize = 10;

/// How far each time is from its place on a grid of `period_ns`, in rising order. The grid is
/// placed by the median.
fn errors_ns(times: &[u64], period_ns: i64) -> Vec<u64> {
    let offsets = (0..).zip(times).map(|(n, &ns)| ns as i64 - n * period_ns);
    let mut offsets: Vec<_> = offsets.collect();
    offsets.sort_unstable();
    let usual = offsets[offsets.len() / 2];
    let mut errors: Vec<_> = offsets.iter().map(|ns| ns.abs_diff(usual)).collect();
    errors.sort_unstable();
    errors
}

fn stream_from_fifo(wiring: Wiring) -> Result {
    const RATE: usize = 3200;
    const PERIOD_NS: u64 = 312_500;
    let rig = Rig::new(wiring)?;
    rig.attach("adxl345", SpiChip::Adxl345)?;
    rig.board.set_logging(Logging::Off)?;
    rig.board.set_signal(CS, 0, RAMP)?;
    rig.device.write("sample_rate", RATE)?;
    rig.board.clear()?;

    let stream = Stream::open(CS)?;
    let bytes = stream.take_bytes(RATE * SECONDS + 1)?;
    assert_eq!(stream.lost(), 0);
    drop(stream);
    let records = Record::parse_all(&bytes);
    for (number, record) in (0..).zip(&records) {
        assert_eq!(record.sequence, number);
        assert_eq!(record.values[0] & 0x1fff, number as i64 & 0x1fff);
        assert_eq!(record.values[1..], [-32, 256]);
    }
    // A frame for each sample, and one to look at the FIFO for many.
    let frames = rig.board.counters()?.spi_periods;
    assert!(frames < records.len() as u64 * 5 / 4, "{frames} frames");

    let times: Vec<_> = records.iter().map(|record| record.timestamp).collect();
    let steps = times.windows(2).map(|pair| pair[1] - pair[0]);
    let step_error = steps.map(|step| step.abs_diff(PERIOD_NS)).max().unwrap();
    let error = errors_ns(&times, PERIOD_NS as i64)[times.len() - 1];
    println!("at worst, a step is off by {step_error} ns and a time by {error} ns");
    assert!(step_error < PERIOD_NS / 10 && error < PERIOD_NS);
    Ok(())
}

fn adxl345_streams_3200_hz_by_its_interrupt() -> Result {
    stream_from_fifo(Wiring::Interrupt)
}

fn adxl345_streams_3200_hz_without_it() -> Result {
    stream_from_fifo(Wiring::FourWires)
}

fn mcp4921_plays_2_khz() -> Result {
    const RATE: usize = 2000;
    const CONTROL_BITS: u16 = 0x3000;
    let rig = Rig::with("mcp4921", SpiChip::Mcp4921)?;
    rig.device.write("sample_rate", RATE)?;
    let wave: Vec<_> = (0..=RATE * SECONDS)
        .map(|n| [n as i64 * 37 % 4096])
        .collect();
    rig.board.clear()?;
    rig.play(&wave)?;
    assert_eq!(rig.device.read("samples_lost")?, "0");

    let frames = rig.board.take_spi_log()?;
    assert_eq!(frames.len(), wave.len());
    for (frame, [value]) in frames.iter().zip(wave) {
        assert_eq!(frame.mosi, (CONTROL_BITS | value as u16).to_be_bytes());
    }
    let times: Vec<_> = frames.iter().map(|frame| frame.end_ns).collect();
    let errors = errors_ns(&times, 500_000);
    // One in eight can meet a scheduler tick.
    let (most, worst) = (errors[errors.len() * 5 / 6], errors[errors.len() - 1]);
    println!("five updates in six are within {most} ns of their times, and all within {worst} ns");
    assert!(most < 5_000 && worst < 250_000);
    Ok(())
}
