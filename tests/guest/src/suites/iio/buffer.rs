// SPDX-License-Identifier: GPL-2.0

//! The buffer.

use super::support::*;
use control::{
    Logging,
    SpiChip,
    CS_MCP3008, //
};
use oxwire_guest::{
    iio::Iio,
    prelude::*,
    stream::Stream, //
};
use std::io::Read;

pub const TESTS: &[Test] = &[
    test_of!(any_subset_of_channels, BOARDS),
    test_of!(all_64_channels, On::PI2),
    test_of!(timestamps_are_of_the_chosen_clock, BOARDS),
    test_of!(a_read_waits_for_the_watermark, On::STOCK),
    test_of!(eight_channels_at_1_khz_lose_nothing, On::ICOUNT),
    test_of!(a_fifo_loses_nothing, On::ICOUNT),
    test_of!(a_full_buffer_counts_what_it_loses, On::ICOUNT),
    test_of!(the_stream_and_iio_never_disturb_each_other, On::ICOUNT),
    test_of!(too_long_a_buffer_is_refused, BOARDS),
];

/// Asserts that each value is one more than the last, in `bits` bits.
#[track_caller]
fn assert_ramp(values: impl Iterator<Item = i64>, bits: u32) {
    let values: Vec<_> = values.collect();
    let is_step = |pair: &[i64]| (pair[1] - pair[0]).rem_euclid(1 << bits) == 1;
    assert_eq!(values.windows(2).position(|pair| !is_step(pair)), None);
}

fn any_subset_of_channels() -> Result {
    let (mut rng, _chip) = (Rng::seeded(), Chip::Mcp3008.plug());
    let iio = Iio::of(CS_MCP3008)?;
    iio.write("sampling_frequency", 200)?;
    let random = (0..scale(4, 200)).map(|_| rng.range(1..=0xff) | rng.pick(&[0, 0x100]));
    for mask in [0x80, 0xff, 0x108].into_iter().chain(random) {
        let enabled = || (0..9).filter(|channel| (mask >> channel) & 1 != 0);
        let names: Vec<_> = enabled().map(|channel| ADC_CHANNELS[channel]).collect();
        let values = enabled().filter(|&n| n < 8).map(|n| 100 * n as i64 + 50);
        let values: Vec<_> = values.collect();
        for scan in iio.buffer(&names, 16, 1)?.take(2)? {
            assert_eq!(scan[..values.len()], values, "{names:?}");
        }
    }
    Ok(())
}

fn all_64_channels() -> Result {
    let bytes: Vec<u8> = (0..64).map(|n| n * 4).collect();
    let fields = (0..64).map(|n| field(n * 8, 8).flag("oxwire,signed"));
    let _wire = describe(layout(echo(&bytes, fields)));
    let iio = Iio::of(CS)?;
    let channels = ["voltage1", "voltage32", "voltage63", "timestamp"];
    assert_eq!(iio.buffer(&channels, 4, 1)?.take(1)?[0][..3], [4, -128, -4]);
    Ok(())
}

fn timestamps_are_of_the_chosen_clock() -> Result {
    let _chip = Chip::Mcp3008.plug();
    let iio = Iio::of(CS_MCP3008)?;
    iio.write("sampling_frequency", 100)?;
    // Otherwise the board's real time is its time since boot.
    process::shell("date -s 2001-01-01");
    for (name, clock) in [
        ("realtime", libc::CLOCK_REALTIME),
        ("monotonic", libc::CLOCK_MONOTONIC),
        ("monotonic_raw", libc::CLOCK_MONOTONIC_RAW),
        ("boottime", libc::CLOCK_BOOTTIME),
        ("tai", libc::CLOCK_TAI),
    ] {
        iio.write("current_timestamp_clock", name)?;
        let now = || sys::clock(clock).as_nanos() as i64;
        let before = now();
        let scans = iio.buffer(&["voltage0", "timestamp"], 16, 1)?.take(2)?;
        let times = [before, scans[0][1], scans[1][1], now()];
        assert!(times.is_sorted(), "{name}: {times:?}");
    }
    Ok(())
}

fn a_read_waits_for_the_watermark() -> Result {
    let _chip = Chip::Mcp3008.plug();
    let iio = Iio::of(CS_MCP3008)?;
    iio.write("sampling_frequency", 200)?;
    let buffer = iio.buffer(&["voltage2"], 128, 40)?;
    let mut bytes = vec![0; 128 * buffer.scan_size];
    let len = (&buffer.file).read(&mut bytes)?;
    let scans = buffer.parse(&bytes[..len]);
    assert!(scans.len() >= 40 && scans.iter().all(|scan| scan == &[250]));
    Ok(())
}

fn eight_channels_at_1_khz_lose_nothing() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Mcp3008.plug());
    board.set_logging(Logging::Off)?;
    for channel in 0..8 {
        board.set_signal(CS_MCP3008, channel, RAMP)?;
    }
    let iio = Iio::of(CS_MCP3008)?;
    iio.write("sampling_frequency", 1000)?;
    settle();
    let scans = iio.buffer(&ADC_CHANNELS, 256, 64)?.take_last(10_001)?;
    assert_eq!(lost(CS_MCP3008)?, 0);
    for channel in 0..8 {
        assert_ramp(scans.iter().map(|scan| scan[channel]), 10);
    }
    let time = scans[10_000][8] - scans[0][8];
    assert!((time - 10_000_000_000).abs() < 500_000, "{time} ns");
    Ok(())
}

fn a_fifo_loses_nothing() -> Result {
    let board = Board::open()?;
    let _chip = plug_shipped(&board, SpiChip::Adxl345, "adxl345")?;
    board.set_signal(CS, 0, RAMP)?;
    let iio = Iio::of(CS)?;
    iio.write("sampling_frequency", 3200)?;
    let scans = iio
        .buffer(&["accel_x", "timestamp"], 256, 1)?
        .take_last(1000)?;
    assert_ramp(scans.iter().map(|scan| scan[0]), 13);
    assert!(scans.is_sorted_by(|a, b| a[1] < b[1]));
    assert_eq!(lost(CS)?, 0);
    Ok(())
}

fn a_full_buffer_counts_what_it_loses() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Mcp3008.plug());
    board.set_signal(CS_MCP3008, 0, RAMP)?;
    let iio = Iio::of(CS_MCP3008)?;
    settle();
    let buffer = iio.buffer(&["voltage0"], 16, 4)?;
    wait_until("samples are lost", || {
        lost(CS_MCP3008).is_ok_and(|n| n > 20)
    });
    let values = buffer.take(64)?.concat();
    drop(buffer);
    assert_eq!(values[..16], Vec::from_iter(0..16), "the oldest are kept");
    assert!(values.is_sorted_by(|a, b| a < b));
    assert_eq!(values[63] - 63, lost(CS_MCP3008)? as i64);
    Ok(())
}

fn the_stream_and_iio_never_disturb_each_other() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Mcp3008.plug());
    board.set_signal(CS_MCP3008, 0, RAMP)?;
    let iio = Iio::of(CS_MCP3008)?;
    iio.write("sampling_frequency", 100)?;

    let stream = Stream::open(CS_MCP3008)?;
    let mut records = stream.take(3)?;
    assert_errno!(iio.read("in_voltage0_raw"), EBUSY);
    assert_errno!(iio.buffer(&["voltage0"], 64, 1), EBUSY);
    records.extend(stream.take(5)?);
    assert_ramp(records.iter().map(|record| record.values[0]), 10);
    drop(stream);

    let buffer = iio.buffer(&["voltage0"], 64, 1)?;
    let mut scans = buffer.take(3)?;
    assert_errno!(iio.read("in_voltage0_raw"), EBUSY);
    assert_errno!(Stream::open(CS_MCP3008), EBUSY);
    scans.extend(buffer.take(5)?);
    assert_ramp(scans.into_iter().flatten(), 10);
    drop(buffer);

    assert_eq!(Stream::open(CS_MCP3008)?.one()?.values[3], 350);
    Ok(())
}

/// With no warning from the allocator, which would fail the test.
fn too_long_a_buffer_is_refused() -> Result {
    let _chip = Chip::Mcp3008.plug();
    let iio = Iio::of(CS_MCP3008)?;
    for length in [(1 << 20) + 1, 1 << 26, u32::MAX as usize] {
        assert_errno!(iio.buffer(&["voltage0"], length, 1), ENOMEM, "{length}");
    }
    assert_eq!(iio.buffer(&["voltage0"], 1 << 12, 1)?.take(1)?, [[50]]);
    Ok(())
}
