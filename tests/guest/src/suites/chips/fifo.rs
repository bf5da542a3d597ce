// SPDX-License-Identifier: GPL-2.0

//! A chip's own FIFO, when things go wrong.

use super::support::*;
use control::SpiChip;
use oxwire_guest::{
    prelude::*,
    spidev::{
        Spidev,
        Transfer, //
    },
    stream::Stream, //
};

pub const TESTS: &[Test] = &[
    test_of!(an_overrun_is_a_gap_of_the_right_size, On::ICOUNT),
    test_of!(a_new_rate_loses_no_sample_uncounted, On::ICOUNT),
    test_of!(the_rate_is_the_chips_and_its_loss_is_reported, On::KERNELS),
];

fn an_overrun_is_a_gap_of_the_right_size() -> Result {
    const PERIOD_NS: u64 = 1_250_000;
    let board = Board::open()?;
    let _chip = attach(&board, SpiChip::Adxl345, "adxl345")?;
    board.set_signal(CS, 0, RAMP)?;
    Device::spi(CS).write("sample_rate", 800)?;

    let stream = Stream::open(CS)?;
    let mut records = stream.take(50)?;
    // The chip is held for 120 ms, and its FIFO lasts 40.
    let hold = || Transfer {
        delay_usecs: 60_000,
        ..Transfer::write(&[0x80, 0])
    };
    Spidev::proto(CS)?.message(&[hold(), hold()])?;
    records.extend(stream.take(100)?);

    let mut gaps = Vec::new();
    for pair in records.windows(2) {
        let count = pair[1].sequence - pair[0].sequence;
        let time = pair[1].timestamp - pair[0].timestamp;
        assert!(
            time.abs_diff(count * PERIOD_NS) <= 2 * PERIOD_NS,
            "{pair:?}"
        );
        match count {
            1 => assert_eq!(pair[1].values[0], pair[0].values[0] + 1, "{pair:?}"),
            _ => gaps.push(count - 1),
        }
    }
    assert!(matches!(gaps[..], [96..=130]), "{gaps:?}");
    assert_eq!(stream.lost(), gaps[0]);
    Ok(())
}

fn a_new_rate_loses_no_sample_uncounted() -> Result {
    let board = Board::open()?;
    let _chip = attach(&board, SpiChip::Adxl345, "adxl345")?;
    board.set_signal(CS, 0, RAMP)?;
    let stream = Stream::open(CS)?;
    let first = stream.one()?;
    // Four samples then wait in the FIFO.
    std::thread::sleep(std::time::Duration::from_millis(45));
    Device::spi(CS).write("sample_rate", 200)?;

    let last = stream.take(30)?.remove(29);
    let made = (last.values[0] - first.values[0]) as u64;
    assert!(made > 32, "{made}");
    assert!(
        made.abs_diff(last.sequence - first.sequence) <= 1,
        "{first:?} {last:?}"
    );
    Ok(())
}

fn the_rate_is_the_chips_and_its_loss_is_reported() -> Result {
    let (board, device) = (Board::open()?, Device::spi(CS));
    let _chip = attach(&board, SpiChip::Adxl345, "adxl345")?;
    assert_errno!(device.write("sample_rate", 0), EINVAL);
    device.write("sample_rate", 30)?;
    assert_eq!(device.read("sample_rate")?, "50");

    for level in [0x00, 0xff] {
        board.set_spi_chip(CS, Some(SpiChip::Adxl345))?;
        let stream = Stream::open(CS)?;
        let values = stream.one()?.values;
        board.set_spi_chip(CS, Some(SpiChip::Script { bytes: vec![level] }))?;
        let end = loop {
            match stream.one() {
                Ok(record) => assert_eq!(record.values, values),
                // The chip may go in the middle of a batch, whose fixed bits are then wrong.
                Err(error) if error.raw_os_error() == Some(libc::EREMOTEIO) => {}
                error => break error,
            }
        };
        assert_errno!(end, ENODEV);
    }
    Ok(())
}
