// SPDX-License-Identifier: GPL-2.0

//! Streams that the chip's interrupt paces.

use super::support::*;
use control::{
    SpiChip,
    CS_LIS2DE12,
    DATA_READY_EDGE_GPIO,
    DATA_READY_GPIO, //
};
use oxwire_guest::{
    overlay,
    prelude::*,
    spidev::{
        Spidev,
        Transfer, //
    },
    stream::Stream, //
};
use std::{
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(opening_the_node_is_enough, On::BOTH_HOSTS),
    test_of!(each_conversion_comes_once, On::ICOUNT),
    test_of!(a_line_that_is_already_high_does_not_stall, On::KERNELS),
    test_of!(an_overwritten_sample_is_a_gap, On::KERNELS),
    test_of!(a_long_wait_for_the_bus_is_counted_in_full, On::ICOUNT),
    test_of!(edges_that_come_too_fast_are_counted, On::ICOUNT),
    test_of!(a_chip_that_does_not_wake_is_reported, On::STOCK),
    test_of!(a_per_cpu_interrupt_is_named_and_not_used, On::KERNELS),
    test_of!(a_line_in_use_is_reported_and_not_logged, On::STOCK),
];

/// Values of `interrupts`: a pin and a trigger.
const EDGE_RISING: [u32; 2] = [DATA_READY_EDGE_GPIO as u32, 1];
const LEVEL_HIGH: [u32; 2] = [DATA_READY_GPIO as u32, 4];

const CTRL_REG1: u64 = 0x20;
const CTRL_REG3: u64 = 0x22;
const AT_400_HZ: u8 = 0x7f;
const DATA_READY_ON_INT1: u8 = 0x10;

/// Plugs in an accelerometer that has just been powered up.
fn accelerometer(board: &Board, line: [u32; 2]) -> Result<(Overlay, Regs)> {
    board.set_spi_chip(CS_LIS2DE12, Some(SpiChip::Lis2de12))?;
    let overlay = Chip::Lis2de12.plug_with(|node| node.cells("interrupts", &line));
    Ok((overlay, Regs::open(CS_LIS2DE12)?))
}

/// Keeps the sampler from the chip for 50 ms.
fn hog(raw: &Spidev) -> Result {
    let mut pause = Transfer::write(&[0x8f, 0]);
    pause.delay_usecs = 50_000;
    raw.message(&[pause])?;
    Ok(())
}

fn a_long_wait_for_the_bus_is_counted_in_full() -> Result {
    let (board, device) = (Board::open()?, Chip::Lis2de12.device());
    let _chips = [Chip::Lis2de12.plug(), Chip::Wire.plug()];
    // Only the first has an overrun bit.
    for (model, name) in [
        (SpiChip::Lis2de12, "lis2de12"),
        (SpiChip::Mpu6500, "mpu6500"),
    ] {
        board.set_spi_chip(CS_LIS2DE12, Some(model))?;
        device.write("layout", name)?;
        device.write("sample_rate", 0)?;
        board.set_signal(CS_LIS2DE12, 0, RAMP)?;
        let (raw, stream) = (Spidev::proto(CS)?, Stream::open(CS_LIS2DE12)?);
        let mut records = stream.take(3)?;
        thread::sleep(Duration::from_millis(3));
        hog(&raw)?;
        records.extend(stream.take(10)?);
        for record in &records {
            let ticks = record.sequence - records[0].sequence;
            assert_eq!(
                record.values[0] - records[0].values[0],
                ticks as i64,
                "{records:?}"
            );
            let time = record.timestamp - records[0].timestamp;
            assert!(
                time.abs_diff(ticks * 10_000_000) < 10_000_000,
                "{records:?}"
            );
        }
        assert!(stream.lost() >= 4, "{name}");
    }
    Ok(())
}

fn opening_the_node_is_enough() -> Result {
    let _chip = accelerometer(&Board::open()?, LEVEL_HIGH)?;
    let device = Chip::Lis2de12.device();
    assert_eq!(device.read("sample_rate")?, "0");
    let stream = Stream::open(CS_LIS2DE12)?;
    // From the interrupt to the timer and back.
    for rate in [0, 500, 0] {
        device.write("sample_rate", rate)?;
        let start = now();
        while stream.one()?.timestamp < start {}
        assert_eq!(stream.take(3)?[2].values, [5, -10, 64]);
    }
    Ok(())
}

fn each_conversion_comes_once() -> Result {
    let board = Board::open()?;
    for line in [LEVEL_HIGH, EDGE_RISING] {
        let _chip = accelerometer(&board, line)?;
        board.set_signal(CS_LIS2DE12, 0, RAMP)?;
        for rate in [400, 0] {
            Chip::Lis2de12.device().write("sample_rate", rate)?;
        }
        let stream = Stream::open(CS_LIS2DE12)?;
        // The first may have been announced while the sampler was still starting.
        let records = &stream.take(300)?[1..];
        for pair in records.windows(2) {
            assert_eq!(pair[1].sequence, pair[0].sequence + 1);
            assert_eq!((pair[1].values[0] - pair[0].values[0]) as u8, 1);
        }
        let offsets = records
            .iter()
            .map(|record| record.timestamp as i64 - record.sequence as i64 * 2_500_000);
        // One in eight can meet a scheduler tick.
        assert_steady(offsets, records.len() / 6);
        assert_eq!(stream.lost(), 0);
    }
    Ok(())
}

fn a_line_that_is_already_high_does_not_stall() -> Result {
    let board = Board::open()?;
    for line in [LEVEL_HIGH, EDGE_RISING] {
        let (_chip, regs) = accelerometer(&board, line)?;
        regs.write(CTRL_REG3, &[DATA_READY_ON_INT1])?;
        regs.write(CTRL_REG1, &[AT_400_HZ])?;
        // Twice, since the first file may leave the interrupt masked.
        for _ in 0..2 {
            wait_until("data is ready", || {
                board.gpio_level(DATA_READY_GPIO).unwrap()
            });
            assert_eq!(Stream::open(CS_LIS2DE12)?.take(5)?[4].values, [5, -10, 64]);
        }
    }
    Ok(())
}

fn an_overwritten_sample_is_a_gap() -> Result {
    let board = Board::open()?;
    let _chip = accelerometer(&board, LEVEL_HIGH)?;
    board.set_signal(CS_LIS2DE12, 0, RAMP)?;
    let stream = Stream::open(CS_LIS2DE12)?;
    let mut last = stream.one()?;
    hog(&Spidev::proto(CS_LIS2DE12)?)?;

    loop {
        let next = stream.one()?;
        if (next.values[0] - last.values[0]) as u8 > 1 {
            assert!(next.sequence > last.sequence + 1 && stream.lost() > 0);
            return Ok(());
        }
        last = next;
    }
}

fn edges_that_come_too_fast_are_counted() -> Result {
    const EDGES: u64 = 10;
    let board = Board::open()?;
    board.drive_gpio(DATA_READY_EDGE_GPIO, Some(false))?;
    let parent = Chip::Lis2de12.node().get_u32("interrupt-parent");
    let chip = layout(Node::new("stream").child(frame(0, 1).child(field(0, 8))))
        .u32("interrupt-parent", parent.expect("it has one"))
        .cells("interrupts", &EDGE_RISING);
    let _chip = plug(&board, SpiChip::Loopback, chip)?;
    let (stream, raw) = (Stream::open_with(CS, libc::O_NONBLOCK)?, Spidev::proto(CS)?);
    let pause = |ms| thread::sleep(Duration::from_millis(ms));
    pause(5);

    thread::scope(|scope| {
        scope.spawn(|| hog(&raw).unwrap());
        pause(5);
        for level in [true, false].repeat(EDGES as usize) {
            board.drive_gpio(DATA_READY_EDGE_GPIO, Some(level)).unwrap();
            pause(1);
        }
    });
    pause(5);

    // The chip was read once, when it held the last conversion.
    let record = stream.one()?;
    assert_errno!(stream.one(), EAGAIN);
    assert_eq!((record.sequence, stream.lost()), (EDGES - 1, EDGES - 1));
    Ok(())
}

fn a_chip_that_does_not_wake_is_reported() -> Result {
    let board = Board::open()?;
    let _chip = accelerometer(&board, LEVEL_HIGH)?;
    // It has the right identity, but ignores what is written to its rate.
    let replies = vec![vec![0, 0x33]];
    board.set_spi_chip(CS_LIS2DE12, Some(SpiChip::Replies { replies }))?;
    let mut log = KernelLog::from_now();
    assert_errno!(Stream::open(CS_LIS2DE12)?.one(), ENODEV);
    log.assert_contains("has ignored a setting");
    Ok(())
}

fn a_per_cpu_interrupt_is_named_and_not_used() -> Result {
    /// The performance counters' line on the CPUs' own interrupt controller.
    const PER_CPU: [u32; 2] = [9, 4];
    let board = Board::open()?;
    let parent = overlay::phandle("/soc/interrupt-controller@40000000");
    let plug_with = |stream: Node| {
        let chip = layout(stream.child(frame(0, 1).child(field(0, 8))))
            .u32("interrupt-parent", parent)
            .cells("interrupts", &PER_CPU);
        plug(&board, SpiChip::Loopback, chip)
    };

    let mut log = KernelLog::from_now();
    let chip = plug_with(Node::new("stream"))?;
    assert_errno!(Stream::open(CS)?.one(), ENXIO);
    log.assert_contains("interrupts: no driver can request");
    drop(chip);

    let _chip = plug_with(stream_at(500))?;
    assert_eq!(Device::spi(CS).read("sample_rate")?, "500");
    assert_eq!(Stream::open(CS)?.take(3)?.len(), 3);
    assert_errno!(Device::spi(CS).write("sample_rate", 0), EINVAL);
    Ok(())
}

fn a_line_in_use_is_reported_and_not_logged() -> Result {
    let board = Board::open()?;
    let _owner = accelerometer(&board, LEVEL_HIGH)?;
    let parent = Chip::Lis2de12.node().get_u32("interrupt-parent");
    let chip = layout(Node::new("stream").child(frame(0, 1).child(field(0, 8))))
        .u32("interrupt-parent", parent.expect("it has one"))
        .cells("interrupts", &LEVEL_HIGH);
    let _chip = plug(&board, SpiChip::Loopback, chip)?;
    let owner = Stream::open(CS_LIS2DE12)?;
    owner.one()?;

    let mut log = KernelLog::from_now();
    assert_errno!(Stream::open(CS)?.one(), EBUSY);
    assert!(!log.lines().iter().any(|line| line.contains("genirq")));
    Ok(())
}
