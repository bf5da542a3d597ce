// SPDX-License-Identifier: GPL-2.0

//! Reading and writing `_raw`.

use super::support::*;
use control::{
    Signal,
    SpiChip,
    CS_LIS2DE12,
    CS_MCP3008, //
};
use oxwire_guest::{
    iio::Iio,
    prelude::*,
    stream::Stream, //
};
use std::{
    fs::File,
    thread, //
};

pub const TESTS: &[Test] = &[
    test_of!(a_read_is_start_one_sample_and_stop, BOARDS),
    test_of!(a_read_of_a_fifo_is_fresh, On::STOCK),
    test_of!(readers_take_turns, On::STOCK),
    test_of!(a_missing_chip_or_a_fault_is_an_error, On::STOCK),
    test_of!(a_silent_interrupt_is_an_error, On::ICOUNT),
    test_of!(a_write_sends_only_its_frame, BOARDS),
    test_of!(a_new_range_forgets_what_was_written, On::STOCK),
    test_of!(outputs_that_share_a_frame_keep_their_values, On::STOCK),
];

fn a_read_is_start_one_sample_and_stop() -> Result {
    let stream = echo(&[0x42], [field(0, 8)])
        .string("oxwire,start", "send 1")
        .string("oxwire,stop", "send 2");
    let board = Board::open()?;
    let _wire = describe(layout(stream.u32("oxwire,sample-rate-hz", 50_000)));
    let iio = Iio::of(CS)?;
    for _ in 0..3 {
        assert_eq!(iio.read("in_voltage0_raw")?, "66");
        assert_eq!(sent(&board)?, [[1], [0x42], [2]]);
    }
    Ok(())
}

fn a_read_of_a_fifo_is_fresh() -> Result {
    let board = Board::open()?;
    let _chip = plug_shipped(&board, SpiChip::Adxl345, "adxl345")?;
    let iio = Iio::of(CS)?;
    for value in [100i32, -4096, 4095] {
        board.set_signal(
            CS,
            1,
            Signal::Constant {
                value: value as u32,
            },
        )?;
        assert_eq!(iio.number("in_accel_y_raw")?, f64::from(value));
        assert_eq!(board.peek(CS, 0x2d, 1)?, [0], "the chip is in standby");
    }
    Ok(())
}

fn readers_take_turns() -> Result {
    let _chip = Chip::Mcp3008.plug();
    let iio = Iio::of(CS_MCP3008)?;
    thread::scope(|scope| {
        for channel in 0..4 {
            let (iio, file) = (&iio, format!("in_voltage{channel}_raw"));
            scope.spawn(move || {
                for _ in 0..10 {
                    let value = iio.number(&file).expect("a read waits for the others");
                    assert_eq!(value, f64::from(100 * channel + 50));
                }
            });
        }
    });
    Ok(())
}

fn a_missing_chip_or_a_fault_is_an_error() -> Result {
    let board = Board::open()?;
    let chip = plug_shipped(&board, SpiChip::Adxl345, "adxl345")?;
    board.set_spi_chip(CS, None)?;
    let iio = Iio::of(CS)?;
    assert_errno!(iio.read("in_accel_x_raw"), ENODEV);
    assert_errno!(iio.buffer(&["accel_x"], 16, 1), ENODEV);
    assert_eq!(iio.read("buffer/enable")?, "0");
    drop(chip);

    // Bit 0 is a fault, in every other reply.
    let replies = vec![vec![0x10], vec![0x21]];
    let frame = frame(0, 1).cells("oxwire,expect-bits", &[7, 1, 0]);
    let stream = stream_at(100).child(frame.child(field(0, 4)));
    let _chip = plug(&board, SpiChip::Replies { replies }, layout(stream))?;
    let iio = Iio::of(CS)?;
    assert_eq!(iio.read("in_voltage0_raw")?, "1");
    assert_errno!(iio.read("in_voltage0_raw"), EREMOTEIO);
    assert_eq!(iio.buffer(&["voltage0"], 16, 1)?.take(3)?, [[1]; 3]);
    assert!(lost(CS)? >= 2);
    Ok(())
}

fn a_silent_interrupt_is_an_error() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Lis2de12.plug());
    board.drive_gpio(control::DATA_READY_GPIO, Some(false))?;
    let iio = Iio::of(CS_LIS2DE12)?;
    assert_errno!(iio.read("in_accel_x_raw"), ETIMEDOUT);
    board.drive_gpio(control::DATA_READY_GPIO, None)?;
    assert_eq!(iio.read("in_accel_x_raw")?, "5");
    Ok(())
}

fn a_write_sends_only_its_frame() -> Result {
    let board = Board::open()?;
    let _chip = plug_shipped(&board, SpiChip::Mcp4922, "mcp4922")?;
    let iio = Iio::of(CS)?;
    assert_errno!(iio.read("out_voltage1_raw"), ENODATA);
    iio.write("out_voltage0_raw", 0x123)?;
    iio.write("out_voltage1_raw", 0xfff)?;
    assert_eq!(sent(&board)?, [[0x31, 0x23], [0xbf, 0xff]]);
    assert_eq!(board.peek(CS, 0, 4)?, [0x01, 0x23, 0x0f, 0xff]);

    for wrong in [-1, 0x1000] {
        assert_errno!(iio.write("out_voltage0_raw", wrong), ERANGE);
    }
    let player = File::options().write(true).open(Stream::path(CS))?;
    assert_errno!(iio.write("out_voltage0_raw", 1), EBUSY);
    assert!(sent(&board)?.is_empty());
    drop(player);
    assert!(!iio.path().join("buffer").exists());

    iio.write("out_voltage0_raw", 7)?;
    assert_eq!(iio.read("out_voltage0_raw")?, "7");
    Ok(())
}

fn outputs_that_share_a_frame_keep_their_values() -> Result {
    let fields = [field(8, 4), field(12, 4).flag("oxwire,signed")];
    let stream = (echo(&[0xa0, 0], fields).flag("oxwire,output"))
        .string("oxwire,start", "send 1")
        .string("oxwire,stop", "send 2");
    let (board, _wire) = (Board::open()?, describe(layout(stream)));
    let iio = Iio::of(CS)?;
    iio.write("out_voltage1_raw", -2)?;
    iio.write("out_voltage0_raw", 5)?;
    // `start` runs once, since it may reset the other outputs, and `stop` never.
    assert_eq!(sent(&board)?, [&[1][..], &[0xa0, 0x0e], &[0xa0, 0x5e]]);
    assert_eq!(iio.read("out_voltage1_raw")?, "-2");
    Ok(())
}

/// The output still has the old range, so the new scale times the old code would be a wrong value.
fn a_new_range_forgets_what_was_written() -> Result {
    let range = Node::new("range")
        .cells("oxwire,command-bits", &[0, 1])
        .cells("oxwire,choices", &[1, 0, 2, 1]);
    let stream = echo(&[0], [field(4, 4)]).flag("oxwire,output");
    let _wire = describe(layout(stream.child(range)));
    let (device, iio) = (Device::spi(CS), Iio::of(CS)?);
    device.write("sample_range", 1)?;
    iio.write("out_voltage0_raw", 5)?;
    device.write("sample_range", 1)?;
    assert_eq!(iio.read("out_voltage0_raw")?, "5");
    device.write("sample_range", 2)?;
    assert_errno!(iio.read("out_voltage0_raw"), ENODATA);
    Ok(())
}
