// SPDX-License-Identifier: GPL-2.0

//! A setting that is stated is the one in force.

use super::support::*;
use control::{
    SpiChip,
    CS_LIS2DE12, //
};
use oxwire_guest::{
    iio::Iio,
    layout,
    prelude::*,
    spidev::{
        Setting,
        Spidev, //
    },
    stream::Stream, //
};
use std::{
    sync::atomic::{
        AtomicBool,
        Ordering::Relaxed, //
    },
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(the_first_rate_and_range_are_sent, On::STOCK),
    test_of!(a_held_rate_ends_with_its_file, On::KERNELS),
    test_of!(the_registers_node_spares_the_stream, On::KERNELS),
    test_of!(a_change_through_the_raw_node_is_undone, On::ICOUNT),
    test_of!(a_bank_chosen_through_the_raw_node_is_left, On::ICOUNT),
    test_of!(single_samples_do_not_keep_a_stream_out, On::KERNELS),
    test_of!(scales_are_exact, On::STOCK.and(On::PI2)),
    test_of!(a_clock_that_nobody_states_is_cautious, On::STOCK),
];

const CTRL_REG1: u32 = 0x20;
const CTRL_REG4: u32 = 0x23;

fn the_first_rate_and_range_are_sent() -> Result {
    let board = Board::open()?;
    let layout = shipped("lis2de12");
    let stream = layout.find("stream").expect("it has one").clone();
    let stream = stream.u32("oxwire,sample-rate-hz", 400);
    // With a `wake-up` of the rate's own register, as stored layouts have it.
    let stream = stream.cells("oxwire,wake-up", &[0x22, 0x10, 0x10, 0x20, 0xf0, 0x58]);
    let _chip = plug(&board, SpiChip::Lis2de12, layout.child(stream))?;
    board.poke(CS, CTRL_REG4, &[0x30])?;

    Stream::open(CS)?.one()?;
    assert_eq!(board.peek(CS, CTRL_REG1, 4)?, [0x7f, 0x00, 0x10, 0x00]);
    assert_eq!(Device::spi(CS).read("sample_range")?, "2");
    Ok(())
}

fn a_held_rate_ends_with_its_file() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Lis2de12.plug());
    let (device, iio) = (Chip::Lis2de12.device(), Iio::of(CS_LIS2DE12)?);
    let chip_rate = || {
        board
            .peek(CS_LIS2DE12, CTRL_REG1, 1)
            .map(|byte| byte[0] >> 4)
    };

    let holder = process::fork(|| {
        let stream = Stream::open(CS_LIS2DE12)?;
        assert_eq!(stream.hold_rate(0)?, 100);
        assert_errno!(stream.hold_rate(1_000_000), EINVAL);
        stream.take(5)?;
        assert_eq!(stream.hold_rate(10)?, 10);
        assert_eq!(stream.one()?.sequence, 0);
        assert_eq!(stream.hold_rate(25)?, 25);
        loop {
            stream.one()?;
        }
    });
    wait_until("the chip runs at 25 Hz", || {
        chip_rate().is_ok_and(|code| code == 3)
    });
    assert_eq!(device.read("sample_rate")?, "25");
    assert_errno!(device.write("sample_rate", 50), EBUSY);
    assert_errno!(iio.write("sampling_frequency", 50), EBUSY);
    holder.signal(libc::SIGKILL);
    holder.wait();

    assert_eq!(device.read("sample_rate")?, "0");
    assert_eq!(iio.number("sampling_frequency")?, 100.0);
    Stream::open(CS_LIS2DE12)?.one()?;
    assert_eq!(chip_rate()?, 5);
    Ok(device.write("sample_rate", 50)?)
}

fn the_registers_node_spares_the_stream() -> Result {
    let board = Board::open()?;
    let _chip = attach(&board, SpiChip::Adxl345, "adxl345")?;
    assert_eq!(
        Device::spi(CS).read("precious_registers")?,
        "0x30-0x30 0x32-0x37"
    );
    let (regs, stream) = (Regs::open(CS)?, Stream::open(CS)?);
    stream.one()?;

    // The rate, the range, and standby.
    for (address, value) in [(0x2c, 0x0f), (0x31, 0x0b), (0x2d, 0x00)] {
        assert_errno!(regs.write(address, &[value]), EBUSY);
    }
    assert_errno!(regs.write(0x2f, &[0x02]), EBUSY);
    assert_eq!(regs.write(0x2f, &[0x40])?, 1);
    assert_eq!(regs.write(0x1d, &[0x55])?, 1);
    assert_errno!(regs.read(0x34, 1), EBUSY);
    assert_eq!(regs.read(0x31, 8)?, [0x08]);
    assert_eq!(regs.read(0x38, 1)?, [0x90]);
    assert_eq!(stream.take(3)?[2].values, [16, -32, 256]);

    drop(stream);
    assert_eq!(regs.write(0x2c, &[0x0f])?, 1);
    assert_eq!(regs.read(0, 0x3a)?.len(), 0x3a);
    Ok(())
}

fn a_change_through_the_raw_node_is_undone() -> Result {
    let board = Board::open()?;
    let _chip = attach(&board, SpiChip::Lis2de12, "lis2de12")?;
    let (raw, stream) = (Spidev::proto(CS)?, Stream::open(CS)?);
    let before = stream.take(2)?.remove(1);
    let mut log = KernelLog::from_now();
    raw.exchange(&[CTRL_REG4 as u8, 0x30])?;

    assert_errno!(stream.one(), ENODEV);
    log.assert_contains("register 0x23, but got 0x30: the chip has been reset, or another program");
    assert!(stream.one()?.sequence > before.sequence + 1);
    assert_eq!(board.peek(CS, CTRL_REG4, 1)?, [0x00]);
    Ok(())
}

fn a_bank_chosen_through_the_raw_node_is_left() -> Result {
    let _chip = attach(&Board::open()?, SpiChip::Icm20948, "icm20948")?;
    let (raw, stream) = (Spidev::proto(CS)?, Stream::open(CS)?);
    let first = stream.one()?;
    raw.exchange(&[0x7f, 0x20])?;
    assert_eq!(stream.one()?.values, first.values);
    Ok(())
}

fn single_samples_do_not_keep_a_stream_out() -> Result {
    let board = Board::open()?;
    // Each of its samples takes 10 ms, so one is nearly always under way.
    let _chip = attach(&board, SpiChip::Bme280, "bme280")?;
    let (iio, done) = (Iio::of(CS)?, AtomicBool::new(false));
    thread::scope(|scope| {
        let poller = scope.spawn(|| {
            let mut count = 0;
            while !done.load(Relaxed) {
                match iio.read("in_temp_raw") {
                    Ok(value) => count += u32::from(value == "519888"),
                    failed => assert_errno!(failed, EBUSY),
                }
            }
            count
        });
        let samples = Vec::from_iter((0..10).map(|_| {
            thread::sleep(Duration::from_millis(25));
            Stream::open(CS)?.one()
        }));
        done.store(true, Relaxed);
        assert!(poller.join().expect("it passes") > 0);
        for sample in samples {
            assert_eq!(sample?.values, [415_148, 519_888, 30_000]);
        }
        Ok(())
    })
}

fn scales_are_exact() -> Result {
    let scaled = |offset, channel, scale| {
        (field(offset, 8).string("oxwire,quantity", channel)).string("oxwire,scale", scale)
    };
    let frame = frame(0, 4)
        .child(scaled(0, "voltage0", "2048/1073741824"))
        .child(scaled(8, "voltage1", "vref/1024"))
        .child(scaled(16, "voltage2", "0.000000012345/10.50"))
        .child(field(24, 8));
    let _chip = describe(layout(stream_at(10).child(frame)));
    let device = Device::spi(CS);
    assert_eq!(
        device.read("sample_scales")?,
        "2048/1073741824 - 0.000000012345/10.50 -"
    );
    device.write("vref_microvolt", 3_300_001)?;
    assert!(device.read("sample_scales")?.contains(" 3300.001/1024 "));
    Ok(())
}

fn a_clock_that_nobody_states_is_cautious() -> Result {
    const SPEED: &str = "spi-max-frequency";
    let (board, device) = (Board::open()?, Device::spi(CS));
    let clock = || -> Result<u32> {
        board.clear()?;
        Regs::open(CS)?.read(0, 1)?;
        let hz = board
            .take_spi_log()?
            .pop()
            .expect("it has sent a frame")
            .clock
            .hz;
        assert_eq!(Spidev::proto(CS)?.get(Setting::MaxSpeed)?, hz);
        Ok(hz)
    };

    let chip = Chip::Wire.plug_with(|node| node.without(SPEED).child(simple_registers()));
    assert_eq!(clock()?, 1_000_000);
    layout::attach(&device, layout(simple_registers()))?;
    assert_eq!(clock()?, 1_000_000);
    drop(chip);

    // A Raspberry Pi's nodes for spidev have the bus's limit.
    for (compatible, expected) in [
        ("spidev", 1_000_000),
        ("acme,chip\0oxwire,spi-proto", 100_000_000),
    ] {
        let _chip =
            Chip::Wire.plug_with(|n| n.string("compatible", compatible).u32(SPEED, 100_000_000));
        device.override_driver("spi_proto")?;
        layout::attach(&device, layout(simple_registers()))?;
        assert_eq!(clock()?, expected);
    }
    Ok(())
}
