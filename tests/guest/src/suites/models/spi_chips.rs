// SPDX-License-Identifier: GPL-2.0

//! The SPI chips, under at25, mcp320x and st_accel_spi.

use super::{
    judge::Judge,
    plug_spi,
    MAINLINE, //
};
use control::{
    Signal,
    SpiChip,
    CS_LIS2DE12,
    CS_M95128,
    CS_MCP3008,
    DATA_READY_GPIO, //
};
use oxwire_guest::{
    overlay,
    prelude::*, //
};
use std::{
    fs::{
        self,
        File, //
    },
    io::Read,
    os::unix::fs::FileExt, //
};

pub const TESTS: &[Test] = &[
    test_of!(at25_reads_and_writes_the_eeprom, MAINLINE),
    test_of!(mcp320x_reads_every_channel, MAINLINE),
    test_of!(st_accel_reads_each_axis, MAINLINE),
    test_of!(st_accel_is_paced_by_data_ready, On::STOCK_MAINLINE),
];

const EEPROM_BYTES: u32 = 16384;

fn at25_reads_and_writes_the_eeprom() -> Result {
    let (board, mut rng) = (Board::open()?, Rng::seeded());
    let node = Node::new("eeprom@2")
        .u32("size", EEPROM_BYTES)
        .u32("pagesize", 64)
        .u32("address-width", 16);
    let _eeprom = plug_spi("at25", CS_M95128, "atmel,at25", node)?;
    let path = Device::spi(CS_M95128).path().join("eeprom");

    let contents = rng.bytes(EEPROM_BYTES as usize);
    board.poke(CS_M95128, 0, &contents)?;
    assert_same_bytes(&fs::read(&path)?, &contents);

    board.set_spi_chip(CS_M95128, Some(SpiChip::QuickM95128))?;
    let (offset, written) = (1000, rng.bytes(300));
    File::options()
        .write(true)
        .open(&path)?
        .write_all_at(&written, offset as u64)?;
    let mut expected = vec![0xff; EEPROM_BYTES as usize];
    expected[offset..][..written.len()].copy_from_slice(&written);
    assert_same_bytes(&board.peek(CS_M95128, 0, EEPROM_BYTES)?, &expected);
    Ok(())
}

fn mcp320x_reads_every_channel() -> Result {
    let (board, mut rng) = (Board::open()?, Rng::seeded());
    let judge = Judge::plug(&board, CS_MCP3008, SpiChip::Mcp3008)?;
    let adc = judge.iio("in_voltage0_raw")?;
    let values: [u32; 8] = std::array::from_fn(|_| rng.u32() % 1024);
    for (channel, value) in (0..).zip(values) {
        board.set_signal(CS_MCP3008, channel, Signal::Constant { value })?;
    }
    for (channel, value) in values.into_iter().enumerate() {
        assert_eq!(
            adc.read(&format!("in_voltage{channel}_raw"))?.parse(),
            Ok(value)
        );
        let other = channel ^ 1;
        let difference = adc.read(&format!("in_voltage{channel}-voltage{other}_raw"))?;
        assert_eq!(difference.parse(), Ok(value.saturating_sub(values[other])));
    }
    Ok(())
}

/// Plugs the accelerometer in, and sets it to 100 Hz.
fn plug_accelerometer(board: &Board, change: impl FnOnce(Node) -> Node) -> Result<(Judge, Device)> {
    let judge = Judge::plug_with(board, CS_LIS2DE12, SpiChip::Lis2de12, change)?;
    let accelerometer = judge.iio("sampling_frequency")?;
    accelerometer.write("sampling_frequency", 100)?;
    Ok((judge, accelerometer))
}

fn st_accel_reads_each_axis() -> Result {
    let board = Board::open()?;
    let (_plugged, accelerometer) = plug_accelerometer(&board, |node| node)?;
    for (channel, (axis, value)) in (0..).zip([("x", -128), ("y", 127), ("z", -3)]) {
        board.set_signal(
            CS_LIS2DE12,
            channel,
            Signal::Constant {
                value: value as u32,
            },
        )?;
        // The driver waits for a sample in jiffies, which a busy host can cut short.
        wait_until("the driver reads the value", || {
            let raw = accelerometer.read(&format!("in_accel_{axis}_raw"));
            raw.is_ok_and(|raw| raw.parse::<i32>() == Ok(value))
        });
    }
    Ok(())
}

fn st_accel_is_paced_by_data_ready() -> Result {
    // As in the shipped layout. A pin keeps its first trigger for the whole boot.
    const HIGH_LEVEL: u32 = 4;
    let board = Board::open()?;
    let gpio = overlay::phandle("/soc/gpio@7e200000");
    let interrupt = [gpio, DATA_READY_GPIO.into(), HIGH_LEVEL];
    let (_plugged, accelerometer) =
        plug_accelerometer(&board, |node| node.cells("interrupts-extended", &interrupt))?;
    board.set_signal(CS_LIS2DE12, 0, Signal::Ramp { start: 0, step: 1 })?;
    for axis in ["x", "y", "z"] {
        accelerometer.write(&format!("scan_elements/in_accel_{axis}_en"), 1)?;
    }
    accelerometer.write("buffer/length", 1024)?;
    accelerometer.write("buffer/enable", 1)?;
    let mut samples = [[0; 3]; 10];
    File::open(format!("/dev/{}", accelerometer.name()))?.read_exact(samples.as_flattened_mut())?;
    accelerometer.write("buffer/enable", 0)?;

    // A slow host may make the driver miss a sample, but never read one twice.
    assert!(
        samples.windows(2).all(|pair| pair[0][0] != pair[1][0]),
        "{samples:?}"
    );
    assert!(
        samples.iter().all(|&[_, y, z]| (y as i8, z) == (-10, 64)),
        "{samples:?}"
    );
    Ok(())
}
