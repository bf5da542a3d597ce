// SPDX-License-Identifier: GPL-2.0

//! The SPI chips that a test can put on the board, each under mainline's driver for it.

use super::{
    entry,
    judge::{
        Judge,
        VREF_MICROVOLTS, //
    }, //
};
use control::{
    Signal,
    SpiChip,
    CS_LIS2DE12,
    DATA_READY_GPIO, //
};
use oxwire_guest::{
    gpio::GpioChip,
    overlay,
    prelude::*, //
};
use std::{
    fs::File,
    io::Read,
    os::unix::fs::FileExt, //
};

pub const TESTS: &[Test] = &[
    test_of!(
        adxl345_reads_each_axis_on_four_wires_and_three,
        On::STOCK_MAINLINE
    ),
    test_of!(
        adxl345_empties_the_fifo_at_its_watermark,
        On::STOCK_MAINLINE
    ),
    test_of!(inv_mpu6050_reads_the_mpu6500, On::STOCK_MAINLINE),
    test_of!(st_lsm6dsx_reads_the_lsm6ds3, On::STOCK_MAINLINE),
    test_of!(bmp280_works_out_the_weather, On::STOCK_MAINLINE),
    test_of!(
        maxim_thermocouple_reads_both_chips_and_their_faults,
        On::STOCK_MAINLINE
    ),
    test_of!(max31865_converts_and_sees_a_fault, On::STOCK_MAINLINE),
    test_of!(mcp320x_reads_the_12_bit_converters, On::STOCK_MAINLINE),
    test_of!(ti_ads1018_reads_the_ads1118, On::STOCK_MAINLINE).since(7, 0),
    test_of!(mcp4922_sets_each_output, On::STOCK_MAINLINE),
    test_of!(mcp23s08_tells_expanders_apart, On::STOCK_MAINLINE),
    test_of!(spi_nor_erases_writes_and_reads, On::STOCK_MAINLINE),
];

/// The chip select whose interrupt output is wired.
const CS: u8 = CS_LIS2DE12;

const MOTION: [(&str, i32); 6] = [
    ("in_accel_x_raw", -32768),
    ("in_accel_y_raw", 32767),
    ("in_accel_z_raw", -3),
    ("in_anglvel_x_raw", 0x1234),
    ("in_anglvel_y_raw", -0x1234),
    ("in_anglvel_z_raw", 1),
];

fn feed(board: &Board, channel: u8, value: i32) -> Result {
    let value = value as u32;
    Ok(board.set_signal(CS, channel, Signal::Constant { value })?)
}

fn await_conversion(board: &Board, channel: u8) {
    wait_until("the chip converts", || {
        board.conversions(CS, channel).is_ok_and(|count| count > 0)
    });
}

/// Feeds the values to the signals from 0 on, and sees each in its attribute.
fn assert_follows(board: &Board, judge: &Judge, attributes: &[(&str, i32)]) -> Result {
    for (channel, &(_, value)) in (0..).zip(attributes) {
        feed(board, channel, value)?;
    }
    for &(attribute, value) in attributes {
        // A chip shows a new signal only after its next conversion.
        wait_until(&format!("{attribute} is {value}"), || {
            judge
                .read(attribute)
                .is_ok_and(|read| read == f64::from(value))
        });
    }
    Ok(())
}

fn adxl345_reads_each_axis_on_four_wires_and_three() -> Result {
    let board = Board::open()?;
    for wires in [|node| node, |node: Node| node.flag("spi-3wire")] {
        let judge = Judge::plug_with(&board, CS, SpiChip::Adxl345, wires)?;
        let axes = [
            ("in_accel_x_raw", -4096),
            ("in_accel_y_raw", 4095),
            ("in_accel_z_raw", -3),
        ];
        for (channel, (attribute, value)) in (0..).zip(axes) {
            feed(&board, channel, value)?;
            await_conversion(&board, channel);
            assert_eq!(judge.read(attribute)?, f64::from(value));
        }
    }
    Ok(())
}

fn adxl345_empties_the_fifo_at_its_watermark() -> Result {
    // A pin keeps its first trigger for the whole boot.
    const HIGH_LEVEL: u32 = 4;
    const WATERMARK: usize = 4;
    let board = Board::open()?;
    let interrupt = [
        overlay::phandle("/soc/gpio@7e200000"),
        DATA_READY_GPIO.into(),
        HIGH_LEVEL,
    ];
    let judge = Judge::plug_with(&board, CS, SpiChip::Adxl345, |node| {
        node.cells("interrupts-extended", &interrupt)
            .string("interrupt-names", "INT1")
    })?;
    let device = judge.iio("buffer")?;
    device.write("in_accel_sampling_frequency", 25)?;
    board.set_signal(CS, 0, Signal::Ramp { start: 0, step: 1 })?;
    await_conversion(&board, 0);
    for axis in ["x", "y", "z"] {
        device.write(&format!("scan_elements/in_accel_{axis}_en"), 1)?;
    }
    device.write("buffer/length", 1024)?;
    device.write("buffer/watermark", WATERMARK)?;
    device.write("buffer/enable", 1)?;
    let mut samples = [[[0; 2]; 3]; 3 * WATERMARK];
    File::open(format!("/dev/{}", device.name()))?
        .read_exact(samples.as_flattened_mut().as_flattened_mut())?;
    device.write("buffer/enable", 0)?;

    // The driver reads each axis in a frame of its own, and each frame takes a sample out. So it
    // runs ahead, and then repeats the newest; but it never finds more samples than were taken.
    let samples = samples.map(|sample| sample.map(i16::from_le_bytes));
    let steps = samples.map(|sample| (sample[0] - samples[0][0]) as u8);
    assert!(steps.is_sorted(), "{samples:?}");
    assert!(
        (0..).zip(steps).all(|(index, step)| step >= index),
        "{samples:?}"
    );
    assert!(
        samples.iter().all(|sample| sample[1..] == [-32, 256]),
        "{samples:?}"
    );
    Ok(())
}

fn inv_mpu6050_reads_the_mpu6500() -> Result {
    let board = Board::open()?;
    let judge = Judge::plug(&board, CS, SpiChip::Mpu6500)?;
    assert_follows(&board, &judge, &MOTION)?;
    // The driver reads the temperature only while another sensor is on.
    feed(&board, 6, -500)?;
    wait_until("the temperature shows", || {
        judge.read("in_accel_x_raw").is_ok()
            && judge.read("in_temp_raw").is_ok_and(|raw| raw == -500.0)
    });
    Ok(())
}

fn st_lsm6dsx_reads_the_lsm6ds3() -> Result {
    let board = Board::open()?;
    let judge = Judge::plug(&board, CS, SpiChip::Lsm6ds3)?;
    for sensor in ["in_accel_x_raw", "in_anglvel_x_raw"] {
        judge.iio(sensor)?.write("sampling_frequency", 416)?;
    }
    assert_follows(&board, &judge, &MOTION)
}

fn bmp280_works_out_the_weather() -> Result {
    let judge = Judge::plug(&Board::open()?, CS, SpiChip::Bme280)?;
    for (attribute, expected, tolerance) in [
        ("in_temp_input", 25_080.0, 0.0),
        ("in_pressure_input", 100.653, 0.001),
        ("in_humidityrelative_input", 55_000.0, 100.0),
    ] {
        let value = judge.read(attribute)?;
        assert!(
            (value - expected).abs() <= tolerance,
            "{attribute} is {value}"
        );
    }
    Ok(())
}

fn maxim_thermocouple_reads_both_chips_and_their_faults() -> Result {
    let board = Board::open()?;
    for (chip, attributes) in [
        (
            SpiChip::Max31855,
            &[("in_temp_raw", -1000), ("in_temp_ambient_raw", -880)][..],
        ),
        (SpiChip::Max6675, &[("in_temp_raw", 4095)]),
    ] {
        let judge = Judge::plug(&board, CS, chip)?;
        for (channel, &(_, value)) in (0..).zip(attributes) {
            feed(&board, channel, value)?;
        }
        await_conversion(&board, attributes.len() as u8 - 1);
        for &(attribute, value) in attributes {
            assert_eq!(judge.read(attribute)?, f64::from(value));
        }
        feed(&board, attributes.len() as u8, 1)?;
        await_conversion(&board, attributes.len() as u8);
        assert_errno!(judge.iio("in_temp_raw")?.read("in_temp_raw"), EINVAL);
    }
    Ok(())
}

fn max31865_converts_and_sees_a_fault() -> Result {
    let board = Board::open()?;
    let judge = Judge::plug(&board, CS, SpiChip::Max31865)?;
    assert_follows(&board, &judge, &[("in_temp_raw", 12_345)])?;
    assert_eq!(judge.read("fault_ovuv")?, 0.0);
    feed(&board, 1, 0x04)?;
    assert_follows(&board, &judge, &[("in_temp_raw", 1)])?;
    assert_eq!(judge.read("fault_ovuv")?, 1.0);
    Ok(())
}

fn mcp320x_reads_the_12_bit_converters() -> Result {
    let (board, mut rng) = (Board::open()?, Rng::seeded());
    for (chip, channels) in [(SpiChip::Mcp3208, 8), (SpiChip::Mcp3202, 2)] {
        let judge = Judge::plug(&board, CS, chip)?;
        let values: Vec<_> = (0..channels).map(|_| (rng.u32() % 4096) as i32).collect();
        for (channel, &value) in (0..).zip(&values) {
            feed(&board, channel, value)?;
        }
        for (channel, &value) in values.iter().enumerate() {
            let other = channel ^ 1;
            assert_eq!(
                judge.read(&format!("in_voltage{channel}_raw"))?,
                f64::from(value)
            );
            let difference = judge.read(&format!("in_voltage{channel}-voltage{other}_raw"))?;
            assert_eq!(difference, f64::from((value - values[other]).max(0)));
        }
        let millivolts = judge.read("in_voltage_scale")? * 4096.0;
        assert_eq!(millivolts.round(), f64::from(VREF_MICROVOLTS / 1000));
    }
    Ok(())
}

fn ti_ads1018_reads_the_ads1118() -> Result {
    let board = Board::open()?;
    let judge = Judge::plug(&board, CS, SpiChip::Ads1118)?;
    let inputs = [
        ("in_voltage0_raw", 32767),
        ("in_voltage1_raw", -1),
        ("in_voltage2_raw", 100),
        ("in_voltage3_raw", 300),
        ("in_temp_raw", -1280),
    ];
    assert_follows(&board, &judge, &inputs)?;
    assert_eq!(judge.read("in_voltage0-voltage1_raw")?, 32767.0);
    assert_eq!(judge.read("in_voltage2-voltage3_raw")?, -200.0);
    Ok(())
}

fn mcp4922_sets_each_output() -> Result {
    let board = Board::open()?;
    for (chip, codes) in [
        (SpiChip::Mcp4921, &[0x123_u16][..]),
        (SpiChip::Mcp4922, &[0xfff, 0x801]),
    ] {
        let judge = Judge::plug(&board, CS, chip)?;
        for (output, code) in codes.iter().enumerate() {
            let attribute = format!("out_voltage{output}_raw");
            judge.iio(&attribute)?.write(&attribute, code)?;
        }
        let expected: Vec<_> = codes.iter().flat_map(|code| code.to_be_bytes()).collect();
        assert_eq!(board.peek(CS, 0, expected.len() as u32)?, expected);
    }
    Ok(())
}

fn mcp23s08_tells_expanders_apart() -> Result {
    const OLAT: u32 = 0x14;
    let board = Board::open()?;
    let _judge = Judge::plug(&board, CS, SpiChip::Mcp23s17 { present: 0b10_0001 })?;
    let mut addresses = Vec::new();
    for chip in GpioChip::all_of(&Device::spi(CS))? {
        let address: u8 = chip.label()?.trim_start_matches("mcp23s17.").parse()?;
        // Each chip has a pin of its own: an input on port A, and an output on port B.
        for level in [0, 1] {
            feed(&board, address, level << address)?;
            assert_eq!(chip.get(address)?, level == 1);
        }
        chip.set(8 + address, true)?;
        addresses.push(address);
    }
    addresses.sort();
    assert_eq!(addresses, [0, 5]);
    for address in addresses {
        assert_eq!(
            board.peek(CS, 32 * u32::from(address) + OLAT, 2)?,
            [0, 1 << address]
        );
    }
    Ok(())
}

fn spi_nor_erases_writes_and_reads() -> Result {
    const MEMERASE: u32 = sys::request(sys::Direction::Write, b'M', 2, 8);
    const BLOCK: usize = 64 << 10;
    let (board, mut rng) = (Board::open()?, Rng::seeded());
    let _judge = Judge::plug(&board, CS, SpiChip::W25q32)?;
    let device = Device::spi(CS);
    assert_eq!(device.read("spi-nor/partname")?, "w25q32");
    let name = entry(&device, "mtd", "mtd")?;
    let flash = File::options()
        .read(true)
        .write(true)
        .open(format!("/dev/{}", name.trim_end_matches("ro")))?;

    // The second block, with a little of its neighbours.
    let (start, mut expected) = (BLOCK - 256, rng.bytes(BLOCK + 512));
    board.poke(CS, start as u32, &expected)?;
    sys::ioctl(
        &flash,
        MEMERASE,
        [BLOCK as u32; 2].map(u32::to_ne_bytes).as_flattened_mut(),
    )?;
    expected[256..][..BLOCK].fill(0xff);
    let written = rng.bytes(700);
    flash.write_all_at(&written, start as u64 + 1000)?;
    expected[1000..][..written.len()].copy_from_slice(&written);

    let mut read = vec![0; expected.len()];
    flash.read_exact_at(&mut read, start as u64)?;
    assert_same_bytes(&read, &expected);
    assert_same_bytes(
        &board.peek(CS, start as u32, expected.len() as u32)?,
        &expected,
    );
    Ok(())
}
