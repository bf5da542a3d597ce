// SPDX-License-Identifier: GPL-2.0

//! Rates and losses, by a clock that counts instructions and so ignores the host's speed.

use super::support::*;
use control::{
    Logging,
    Signal,
    SpiChip, //
};
use oxwire_guest::{
    prelude::*,
    spidev::{
        Spidev,
        Transfer, //
    },
    stream::{
        Record,
        Stream, //
    }, //
};
use std::{
    fs,
    io::Read,
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(eight_channels_at_1_khz, On::ICOUNT),
    test_of!(one_channel_at_50_khz, On::ICOUNT),
    test_of!(ticks_closer_than_a_wake_up_are_not_lost, On::ICOUNT),
    test_of!(sampling_at_8_khz_is_steady, On::ICOUNT),
    test_of!(a_stalled_reader_sees_exactly_what_it_lost, On::ICOUNT),
    test_of!(ticks_that_find_the_bus_taken_are_counted, On::ICOUNT),
    test_of!(the_reader_is_woken_in_batches, On::ICOUNT),
    test_of!(no_rate_takes_a_whole_cpu, On::ICOUNT),
];

const SECOND: u64 = 1_000_000_000;
const MILLISECOND: u64 = 1_000_000;

/// Starts a chip at `rate`, with a signal on each channel.
fn start(chip: Chip, rate: u64, signals: &[Signal]) -> Result<(Overlay, Stream)> {
    let (board, (_, cs)) = (Board::open()?, chip.place());
    board.set_logging(Logging::Off)?;
    for (channel, &signal) in (0..).zip(signals) {
        board.set_signal(cs, channel, signal)?;
    }
    let overlay = chip.plug();
    chip.device().write("sample_rate", rate)?;
    Ok((overlay, Stream::open(cs)?))
}

/// Takes `count` records, asserts that no sample was lost, and stops sampling.
///
/// Parsing waits until then. QEMU runs busy CPUs by turns, so it would hold the sampler up.
#[track_caller]
fn take_lossless(stream: Stream, count: usize) -> Result<Vec<Record>> {
    let bytes = stream.take_bytes(count)?;
    assert_eq!(stream.lost(), 0);
    drop(stream);
    Ok(Record::parse_all(&bytes))
}

/// Asserts that `milliseconds` of ramps arrive whole, and at `rate` within 0.1%.
fn assert_lossless(chip: Chip, channels: u32, bits: u32, rate: u64, milliseconds: usize) -> Result {
    let ramps = (0..channels).map(|n| Signal::Ramp {
        start: 100 * n,
        step: 2 * n + 7,
    });
    let ramps: Vec<_> = ramps.collect();
    let (_chip, stream) = start(chip, rate, &ramps)?;
    let records = take_lossless(stream, rate as usize * milliseconds / 1000 + 1)?;
    for (number, record) in (0..).zip(&records) {
        assert_eq!(record.sequence, number);
        let expected = ramps
            .iter()
            .map(|ramp| i64::from(ramp.sample(number, 0, bits)));
        assert!(expected.eq(record.values.iter().copied()), "{record:?}");
    }
    let (first, last) = (&records[0], &records[records.len() - 1]);
    let mean = (last.sequence * SECOND) as f64 / (last.timestamp - first.timestamp) as f64;
    println!("{} samples at a mean rate of {mean:.4} Hz", records.len());
    assert!((mean / rate as f64 - 1.0).abs() < 0.001);
    Ok(())
}

fn eight_channels_at_1_khz() -> Result {
    assert_lossless(Chip::Mcp3008, 8, 10, 1000, scale(1000, 10_000))
}

fn one_channel_at_50_khz() -> Result {
    assert_lossless(Chip::Ads8320, 1, 16, 50_000, scale(200, 10_000))
}

/// From about 100 kHz, waking up for each would take a whole CPU.
fn ticks_closer_than_a_wake_up_are_not_lost() -> Result {
    let board = Board::open()?;
    board.set_logging(Logging::Off)?;
    let stream = stream_at(1).child(frame(0, 3).child(field(0, 8)));
    let chip = layout(stream).u32("spi-max-frequency", 32_000_000);
    let _chip = plug(&board, SpiChip::Loopback, chip)?;

    for rate in (55_000..=150_000u64).rev().step_by(scale(100_000, 5_000)) {
        Device::spi(CS).write("sample_rate", rate)?;
        println!("at {rate} Hz");
        let records = take_lossless(Stream::open(CS)?, rate as usize / scale(5, 1))?;
        for record in &records {
            let due = records[0].timestamp + record.sequence * SECOND / rate;
            assert!(
                record.timestamp.abs_diff(due) < MILLISECOND / 4,
                "{record:?}"
            );
        }
    }
    Ok(())
}

/// The chip converts the time, so it is the judge of when it was sampled.
fn sampling_at_8_khz_is_steady() -> Result {
    const SAMPLES: usize = 800;
    // One in 32 can meet a scheduler tick, and now and then the next is held up too.
    const DISTURBED: usize = SAMPLES / 20;

    let (_chip, stream) = start(Chip::Ads8320, 8000, &[Signal::Time { tick_ns: 1000 }])?;
    let records = take_lossless(stream, SAMPLES)?;

    // From `nanos` after the first record to the conversion. The chip's 16 bits wrap around.
    let first = &records[0];
    let offset = |record: &Record, nanos: u64| {
        let micros = record.values[0] - first.values[0] - (nanos / 1000) as i64;
        1000 * i64::from(micros as i16)
    };
    let from_tick = |record: &Record| offset(record, record.sequence * SECOND / 8000);
    let from_stamp = |record: &Record| offset(record, record.timestamp - first.timestamp);
    assert_steady(records.iter().map(from_tick), DISTURBED);
    assert_steady(records.iter().map(from_stamp), DISTURBED);
    Ok(())
}

fn a_stalled_reader_sees_exactly_what_it_lost() -> Result {
    let board = Board::open()?;
    // The ADC's value, and 63 single bits to fill the queue sooner.
    let value = frame(0, 9).child(field(6, 16));
    let frame = (7..70).fold(value, |frame, bit| frame.child(field(bit, 1)));
    let chip = layout(stream_at(10_000).child(frame)).u32("spi-max-frequency", 2_400_000);
    let _chip = plug(&board, SpiChip::Ads8320, chip)?;
    board.set_signal(CS, 0, RAMP)?;

    let stream = Stream::open(CS)?;
    thread::sleep(Duration::from_millis(250));
    let mut records = stream.take(FEWEST_QUEUED + 10)?;
    // Catching up may cost a few ticks more. The counter is read once it stands still.
    Device::spi(CS).write("sample_rate", 1)?;
    thread::sleep(Duration::from_millis(10));
    let mut rest = vec![0; 1 << 20];
    let len = (&stream.file).read(&mut rest)?;
    records.extend(Record::parse_all(&rest[..len]));
    let taken = records.len() as u64;
    assert_eq!(
        records[records.len() - 1].sequence + 1,
        taken + stream.lost()
    );

    for (number, record) in (0..).zip(&records[..FEWEST_QUEUED]) {
        assert_eq!((record.sequence, record.values[0]), (number, number as i64));
    }
    let (before, after) = (&records[FEWEST_QUEUED - 1], &records[FEWEST_QUEUED]);
    let gap = after.sequence - before.sequence;
    assert!((500..600).contains(&gap), "{gap}");
    let by_the_clock = (after.timestamp - before.timestamp) / (SECOND / 10_000);
    assert!(gap.abs_diff(by_the_clock) <= 3, "{before:?} {after:?}");
    Ok(())
}

fn ticks_that_find_the_bus_taken_are_counted() -> Result {
    let _other = Chip::Wire.plug();
    let (_chip, stream) = start(Chip::Mcp3008, 1000, &[])?;
    let mut records = stream.take(5)?;
    let mut pause = Transfer::write(&[0]);
    pause.delay_usecs = 20_000;
    let spi = Spidev::proto(CS)?;
    // The SPI core rounds so long a delay up to the scheduler's ticks.
    let before = now();
    spi.message(&[pause])?;
    let held_ms = (now() - before) / MILLISECOND;
    records.extend(stream.take(30)?);

    let lost = stream.lost();
    assert!(
        lost >= 19 && lost.abs_diff(held_ms) <= 1,
        "{lost} in {held_ms} ms"
    );
    assert_eq!(records[34].sequence, 34 + lost);
    for record in &records {
        let due = records[0].timestamp + record.sequence * MILLISECOND;
        assert!(record.timestamp.abs_diff(due) < MILLISECOND, "{record:?}");
    }
    Ok(())
}

fn the_reader_is_woken_in_batches() -> Result {
    for (rate, count, longest_wait) in [(10_000, 1000, 11 * MILLISECOND), (50, 5, MILLISECOND)] {
        let (_chip, stream) = start(Chip::Ads8320, rate, &[])?;
        let sleeps = || process::sleeps("thread-self");
        let before = sleeps()?;
        for _ in 0..count {
            let record = stream.one()?;
            assert!(now() - record.timestamp < longest_wait, "at {rate} Hz");
        }
        assert!(sleeps()? - before <= 12);
    }
    Ok(())
}

fn no_rate_takes_a_whole_cpu() -> Result {
    let board = Board::open()?;
    board.set_logging(Logging::Off)?;
    // Frames cost far more to send than their time on the wire.
    let stream = (0..8).fold(stream_at(1), |stream, place| {
        stream.child(frame(place, 1).child(field(0, 8)))
    });
    let chip = layout(stream)
        .u32("spi-max-frequency", 100_000_000)
        .u32("oxwire,cs-change-delay-ns", 0);
    let _chip = plug(&board, SpiChip::Loopback, chip)?;
    let stream = Stream::open(CS)?;
    let schedstat = format!("/proc/{}/schedstat", Stream::sampler(CS));
    let cpu_time = || -> Result<u64> {
        let text = fs::read_to_string(&schedstat)?;
        Ok(text.split(' ').next().unwrap_or_default().parse()?)
    };

    Device::spi(CS).write("sample_rate", 200_000)?;
    // Long enough to use up what was saved.
    thread::sleep(Duration::from_millis(100));
    let (start, before) = (now(), cpu_time()?);
    thread::sleep(Duration::from_millis(150));
    let share = (cpu_time()? - before) as f64 / (now() - start) as f64;
    println!("the sampler took {share:.3} of a CPU");
    assert!((0.7..0.87).contains(&share) && stream.lost() > 0);
    Ok(())
}
