// SPDX-License-Identifier: GPL-2.0

//! `oxwire regs`.

use super::support::*;
use crate::suites::chips::support::{
    attach,
    CS,
    RAMP, //
};
use control::SpiChip;
use oxwire_guest::{
    prelude::*,
    stream::Stream, //
};

pub const TESTS: &[Test] = &[
    test_of!(a_register_is_read_and_written, On::STOCK.and(On::PI2)),
    test_of!(a_memory_is_shown_whole, On::STOCK),
    test_of!(values_may_be_wide_and_addresses_may_start_late, On::STOCK),
    test_of!(a_dump_takes_no_sample, On::ICOUNT),
    test_of!(what_would_disturb_a_recording_is_refused, On::STOCK),
];

fn a_register_is_read_and_written() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Lis2de12.plug());
    for device in [
        "spi0.1",
        "/dev/spi_proto0.1-regs",
        "/sys/bus/spi/devices/spi0.1",
    ] {
        assert_eq!(oxwire(&format!("regs {device} 0x0f")).stdout, "0x33\n");
    }
    assert_eq!(oxwire("regs spi0.1 32 0b01011111").stdout, "");
    assert_eq!(board.peek(1, 0x20, 1)?, [0x5f]);

    assert_fails(
        "regs spi0.1 0x0f 1",
        &["register 0x0f of spi0.1 is read-only"],
    );
    assert_fails("regs spi0.1 0x20 0x100", &["more bits"]);
    assert_fails("regs spi0.1 0x40", &["from 0x00 to 0x3f"]);
    assert_fails("regs spi0.1 2f", &["0x3c"]);
    assert_eq!(board.peek(1, 0x20, 1)?, [0x5f]);
    Ok(())
}

fn a_memory_is_shown_whole() -> Result {
    let (board, _chip) = (Board::open()?, Chip::M95128.plug());
    let contents = Rng::seeded().bytes(16384);
    board.poke(2, 0, &contents)?;
    let rows = contents.chunks(16).enumerate().map(|(row, bytes)| {
        let bytes: Vec<_> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        format!("{:04x}: {}", 16 * row, bytes.join(" "))
    });
    let rows: Vec<_> = rows.collect();
    assert!(oxwire("regs spi0.2").stdout.lines().eq(&rows));

    let cut_short =
        process::shell("exec 2>&1; (oxwire regs spi0.2 || echo failed >&2) | head -n 1");
    assert_eq!(cut_short.trim_end(), rows[0]);
    Ok(())
}

fn values_may_be_wide_and_addresses_may_start_late() -> Result {
    let (board, _wire) = (Board::open()?, Chip::Wire.plug());
    board.set_spi_chip(0, Some(SpiChip::Word24 { address_bits: 7 }))?;
    oxwire("attach spi0.0 word24");
    board.clear()?;
    oxwire("regs spi0.0 9 0x12ab");
    let sent: Vec<_> = board
        .take_spi_log()?
        .into_iter()
        .flat_map(|period| period.mosi)
        .collect();
    assert_eq!(sent, [0x09, 0x12, 0xab]);
    assert_eq!(oxwire("regs spi0.0 9").stdout, "0x12ab\n");
    assert_has(&oxwire("regs spi0.0").stdout, &["\n08: 0000 12ab 0000"]);

    board.set_spi_chip(0, Some(SpiChip::Bme280))?;
    oxwire("attach spi0.0 bme280");
    let table = oxwire("regs spi0.0").stdout;
    assert!(
        table.starts_with("80: ") && table.contains("\nd0: 60 "),
        "{table}"
    );
    assert_fails("regs spi0.0 0x7f", &["from 0x80 to 0xff"]);
    Ok(())
}

fn a_dump_takes_no_sample() -> Result {
    let board = Board::open()?;
    let _chip = attach(&board, SpiChip::Adxl345, "adxl345")?;
    board.set_signal(CS, 0, RAMP)?;
    let stream = Stream::open(CS)?;
    let mut records = stream.take(1)?;
    for _ in 0..5 {
        let printed = oxwire("regs spi0.0");
        assert_has(
            &printed.stdout,
            &["00: e5 ", "\n30: -- 08 -- -- -- -- -- -- 90 "],
        );
        assert_has(&printed.stderr, &["0x32-0x37", "has an effect"]);
        assert_eq!(printed.stderr.lines().count(), 1);
        records.extend(stream.take(7)?);
    }
    for pair in records.windows(2) {
        assert_eq!(pair[1].values[0], pair[0].values[0] + 1);
    }
    Ok(())
}

fn what_would_disturb_a_recording_is_refused() -> Result {
    let _chips = (
        attach(&Board::open()?, SpiChip::Adxl345, "adxl345")?,
        Chip::Lis2de12.plug(),
    );
    let streams = [Stream::open(CS)?, Stream::open(1)?];
    for stream in &streams {
        stream.one()?;
    }
    let cure = format!("(process {})", std::process::id());
    assert_fails("regs spi0.1 0x23 0x30", &["0x23", "a setting", &cure]);
    assert_fails("regs spi0.0 0x32", &["0x32", "take a sample", &cure]);
    drop(streams);
    oxwire("regs spi0.1 0x23 0x30");
    oxwire("regs spi0.0 0x32");
    Ok(())
}
