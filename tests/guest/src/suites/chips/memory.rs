// SPDX-License-Identifier: GPL-2.0

//! Memories: pages, write-enable and the busy bit.

use super::support::*;
use control::{
    Fault,
    SpiChip,
    CS_M95128, //
};
use oxwire_guest::{
    prelude::*,
    spidev::Spidev, //
};
use std::{
    fs::{
        self,
        File, //
    },
    os::unix::{
        fs::FileExt,
        process::ExitStatusExt, //
    },
    thread, //
};

pub const TESTS: &[Test] = &[
    test_of!(random_writes_read_back_whole, On::BOTH_HOSTS),
    test_of!(a_write_is_split_at_pages, On::KERNELS),
    test_of!(at25_agrees_both_ways, On::DEBUG.and(On::PI2)),
    test_of!(no_other_file_slips_into_a_write, On::KERNELS),
    test_of!(a_time_out_reports_what_was_stored, On::KERNELS),
    test_of!(a_protected_block_is_reported, On::KERNELS),
    test_of!(a_missing_chip_is_reported, On::STOCK),
    test_of!(a_wrong_page_size_is_reported, On::STOCK),
    test_of!(a_read_sees_all_of_a_write_or_none, On::STOCK),
    test_of!(appending_overwrites_nothing, On::STOCK),
    test_of!(a_waiting_writer_can_be_killed_or_unbound, On::KERNELS),
    test_of!(f_ram_has_no_pages, On::KERNELS),
    test_of!(f_ram_reports_a_protected_block, On::STOCK.and(On::PI2)),
];

const SIZE: usize = 16384;
const PAGE: usize = 64;

const WRITE_STATUS: u8 = 0x01;
const WRITE: u8 = 0x02;
const READ: u8 = 0x03;
const READ_STATUS: u8 = 0x05;
const WRITE_ENABLE: u8 = 0x06;

const PROTECT_TOP_QUARTER: u8 = 0x04;

/// Plugs in an erased EEPROM.
fn eeprom(change: impl FnOnce(Node) -> Node) -> Result<(Board, Overlay, Regs)> {
    let board = Board::open()?;
    board.set_spi_chip(CS_M95128, Some(SpiChip::M95128))?;
    let overlay = Chip::M95128.plug_with(|node| {
        let registers = node.find("registers").expect("it has a layout").clone();
        node.child(change(registers))
    });
    board.clear()?;
    Ok((board, overlay, Regs::open(CS_M95128)?))
}

fn random_writes_read_back_whole() -> Result {
    let (board, _chip, regs) = eeprom(|layout| layout)?;
    let mut rng = Rng::seeded();
    let mut expected = vec![0xff; SIZE];
    for _ in 0..scale(20, 1000) {
        let offset = rng.range(0..SIZE);
        let longest = rng.pick(&[4, PAGE, 3 * PAGE, scale(10 * PAGE, SIZE)]);
        let len = rng.range(1..=longest.min(SIZE - offset));
        let bytes = rng.bytes(len);
        assert_eq!(regs.write(offset as u64, &bytes)?, len);
        assert_same_bytes(&regs.read(offset as u64, len)?, &bytes);
        expected[offset..offset + len].copy_from_slice(&bytes);
    }
    assert_same_bytes(&board.peek(CS_M95128, 0, SIZE as u32)?, &expected);
    assert_same_bytes(&regs.read(0, SIZE)?, &expected);
    Ok(())
}

fn a_write_is_split_at_pages() -> Result {
    let (board, _chip, regs) = eeprom(|layout| layout)?;
    assert_eq!(regs.write(0x13e, &[1, 2, 3])?, 3);

    let log = board.take_spi_log()?;
    let commands = log.iter().map(|period| &period.mosi[..]);
    let commands: Vec<_> = commands.filter(|c| *c != [READ_STATUS, 0]).collect();
    let expected: [&[u8]; 6] = [
        &[WRITE_ENABLE],
        &[WRITE, 0x01, 0x3e, 1, 2],
        &[READ, 0x01, 0x3e, 0, 0],
        &[WRITE_ENABLE],
        &[WRITE, 0x01, 0x40, 3],
        &[READ, 0x01, 0x40, 0],
    ];
    assert_eq!(commands, expected);
    // It was read back only when the chip had said that it was done.
    let last = &log[log.len() - 2];
    assert_eq!((last.mosi[0], last.miso[1]), (READ_STATUS, 0));
    Ok(())
}

fn at25_agrees_both_ways() -> Result {
    let mut rng = Rng::seeded();
    let (ours, theirs) = (rng.bytes(300), rng.bytes(300));
    {
        let (board, _chip, regs) = eeprom(|layout| layout)?;
        // at25 gives up on a write after a millisecond.
        board.set_spi_chip(CS_M95128, Some(SpiChip::QuickM95128))?;
        assert_eq!(regs.write(1000, &ours)?, ours.len());
    }
    {
        module::load("at25")?;
        let _chip = Chip::M95128.plug_with(|node| {
            node.string("compatible", "atmel,at25")
                .u32("size", SIZE as u32)
                .u32("pagesize", PAGE as u32)
                .u32("address-width", 16)
        });
        let path = Chip::M95128.device().path().join("eeprom");
        assert_same_bytes(&fs::read(&path)?[1000..1300], &ours);
        let at25 = File::options().write(true).open(path)?;
        at25.write_all_at(&theirs, 9001)?;
    }
    let _chip = Chip::M95128.plug();
    assert_same_bytes(&Regs::open(CS_M95128)?.read(9001, 300)?, &theirs);
    Ok(())
}

fn no_other_file_slips_into_a_write() -> Result {
    const WRITE_DISABLE: u8 = 0x04;
    let (board, _chip, regs) = eeprom(|layout| layout)?;
    let raw = Spidev::proto(CS_M95128)?;
    let bytes = Rng::seeded().bytes(8 * PAGE);

    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            wait_until("the other file sends", || {
                board.counters().unwrap().spi_bytes > 0
            });
            regs.write(0, &bytes).unwrap()
        });
        while !writer.is_finished() {
            raw.exchange(&[WRITE_DISABLE]).unwrap();
        }
        assert_eq!(writer.join().unwrap(), bytes.len());
    });

    let mut others: Vec<_> = sent(&board)?
        .iter()
        .map(|c| c[0] == WRITE_DISABLE)
        .collect();
    others.dedup();
    assert_eq!(others.iter().filter(|other| !**other).count(), 1);
    assert_same_bytes(&regs.read(0, bytes.len())?, &bytes);
    Ok(())
}

fn a_time_out_reports_what_was_stored() -> Result {
    let (board, _chip, regs) = eeprom(|layout| layout)?;
    board.inject(Fault::StuckBusy {
        cs: CS_M95128,
        after: 2,
    })?;
    let bytes = Rng::seeded().bytes(4 * PAGE);
    let stored = regs.write(10, &bytes)?;
    assert_eq!(stored, 2 * PAGE - 10);
    assert_errno!(regs.write(10 + stored as u64, &bytes[stored..]), ETIMEDOUT);
    assert_errno!(regs.read(10, 1), ETIMEDOUT);

    board.heal()?;
    assert_same_bytes(&regs.read(10, stored)?, &bytes[..stored]);
    Ok(())
}

fn a_protected_block_is_reported() -> Result {
    let (board, _chip, regs) = eeprom(|layout| layout)?;
    let raw = Spidev::proto(CS_M95128)?;
    raw.exchange(&[WRITE_ENABLE])?;
    raw.exchange(&[WRITE_STATUS, PROTECT_TOP_QUARTER])?;

    let protected = SIZE as u64 / 4 * 3;
    let results = (
        regs.write(protected - 5, &[0; 9]),
        regs.write(protected, &[0]),
    );
    board.set_spi_chip(CS_M95128, Some(SpiChip::M95128))?;
    assert_eq!(results.0?, 5);
    assert_errno!(results.1, EROFS);
    Ok(())
}

fn a_missing_chip_is_reported() -> Result {
    let (board, _chip, regs) = eeprom(|layout| layout)?;
    board.set_spi_chip(CS_M95128, None)?;
    assert_errno!(regs.write(0, &[1]), ENODEV);
    board.set_spi_chip(CS_M95128, Some(SpiChip::Script { bytes: vec![0] }))?;
    assert_errno!(regs.write(0, &[1]), ENODEV);
    Ok(())
}

fn a_waiting_writer_can_be_killed_or_unbound() -> Result {
    let (board, _chip, regs) = eeprom(|layout| layout.u32("oxwire,busy-timeout-ms", 10_000))?;
    board.set_spi_chip(CS_M95128, None)?;
    let waiting_writer = || {
        board.clear().unwrap();
        let child = process::fork(|| {
            assert_errno!(regs.write(0, &[1]), ESHUTDOWN);
            Ok(())
        });
        wait_until("it polls", || board.counters().unwrap().spi_bytes > 4);
        child
    };

    let (child, start) = (waiting_writer(), now());
    child.signal(libc::SIGKILL);
    assert_eq!(child.wait().signal(), Some(libc::SIGKILL));
    assert!(now() - start < 8_000_000_000, "it sat out the time-out");

    let child = waiting_writer();
    Chip::M95128.device().unbind()?;
    child.join();
    Ok(())
}

fn f_ram_has_no_pages() -> Result {
    let board = Board::open()?;
    let _chip = plug(&board, SpiChip::Fm25cl64b, shipped("fm25cl64b"))?;
    let regs = Regs::open(CS)?;
    let bytes = Rng::seeded().bytes(8192);
    assert_eq!(regs.write(0, &bytes)?, bytes.len());
    let writes = sent(&board)?.iter().filter(|c| c[0] == WRITE).count();
    assert_eq!(writes, bytes.len() / 512);
    assert_same_bytes(&board.peek(CS, 0, 8192)?, &bytes);
    assert_same_bytes(&regs.read(0, 10_000)?, &bytes);
    Ok(())
}

fn f_ram_reports_a_protected_block() -> Result {
    const PROTECTED: u64 = 0x1800;
    let _chip = plug(&Board::open()?, SpiChip::Fm25cl64b, shipped("fm25cl64b"))?;
    let (raw, regs) = (Spidev::proto(CS)?, Regs::open(CS)?);
    regs.write(PROTECTED, &[0; 256])?;
    raw.exchange(&[WRITE_ENABLE])?;
    raw.exchange(&[WRITE_STATUS, PROTECT_TOP_QUARTER])?;

    assert_eq!(regs.write(PROTECTED - 200, &[1; 400])?, 200);
    assert_errno!(regs.write(PROTECTED, &[1]), EROFS);
    Ok(())
}

fn a_wrong_page_size_is_reported() -> Result {
    let data = Vec::from_iter(0..2 * PAGE as u8);
    let wrong = |node: Node| node.u32("oxwire,page-size", 2 * PAGE as u32);
    {
        let ((_, _chip, regs), mut log) = (eeprom(wrong)?, KernelLog::from_now());
        assert_errno!(regs.write(0, &data), EROFS);
        log.assert_contains("oxwire,page-size is wrong");
    }
    let (board, _chip, regs) = eeprom(|node| wrong(node).flag("oxwire,no-verify"))?;
    assert_eq!(regs.write(0, &data)?, data.len());
    assert!(sent(&board)?.iter().all(|frame| frame[0] != READ));
    Ok(())
}

fn a_read_sees_all_of_a_write_or_none() -> Result {
    const LEN: usize = 4096;
    let _chip = attach(&Board::open()?, SpiChip::Fm25cl64b, "fm25cl64b")?;
    let (reader, writer) = (Regs::open(CS)?, Regs::open(CS)?);
    thread::scope(|scope| {
        let writes = scope.spawn(|| (1..60).try_for_each(|n| writer.write(0, &[n; LEN]).map(drop)));
        while !writes.is_finished() {
            let mut bytes = reader.read(0, LEN)?;
            bytes.dedup();
            assert_eq!(bytes.len(), 1, "{bytes:?}");
        }
        Ok(writes.join().expect("it passes")?)
    })
}

fn appending_overwrites_nothing() -> Result {
    let (_, _chip, regs) = eeprom(|node| node)?;
    let path = format!("/dev/spi_proto0.{CS_M95128}-regs");
    let mut file = File::options().append(true).open(path)?;
    assert_errno!(std::io::Write::write(&mut file, b"B"), ENOSPC);
    assert_eq!(regs.read(0, 1)?, [0xff]);
    Ok(())
}
