// SPDX-License-Identifier: GPL-2.0

//! NOR flash through the registers node.

use super::support::*;
use control::{
    Fault,
    SpiChip, //
};
use oxwire_guest::prelude::*;

pub const TESTS: &[Test] = &[
    test_of!(a_write_over_data_keeps_its_neighbours, On::BOTH_HOSTS),
    test_of!(only_a_write_that_sets_a_bit_erases, On::STOCK),
    test_of!(a_protected_or_misread_sector_is_left_alone, On::STOCK),
    test_of!(a_misread_status_loses_no_sector, On::STOCK),
    test_of!(a_kill_or_an_unbind_waits_for_the_sector, On::DEBUG),
    test_of!(a_layout_without_erase_fails_before_any_harm, On::KERNELS),
    test_of!(a_large_eeprom_still_needs_no_erase, On::STOCK),
];

const SECTOR: usize = 4096;
const ERASE: u8 = 0x20;

/// Three sectors of random data from address 0 on.
fn fill(board: &Board, rng: &mut Rng) -> Result<Vec<u8>> {
    let contents = rng.bytes(3 * SECTOR);
    board.poke(CS, 0, &contents)?;
    Ok(contents)
}

#[track_caller]
fn assert_holds(board: &Board, contents: &[u8]) -> Result {
    assert_same_bytes(&board.peek(CS, 0, contents.len() as u32)?, contents);
    Ok(())
}

fn erases(board: &Board) -> Result<Vec<Vec<u8>>> {
    let frames = sent(board)?.into_iter();
    Ok(frames.filter(|frame| frame[0] == ERASE).collect())
}

fn a_write_over_data_keeps_its_neighbours() -> Result {
    let (board, mut rng) = (Board::open()?, Rng::seeded());
    let _chip = attach(&board, SpiChip::W25q32, "w25q32")?;
    let (regs, mut contents) = (Regs::open(CS)?, fill(&board, &mut rng)?);

    let mut writes = vec![
        (100, vec![0x0f; 4]),
        (100, vec![0xf0, 0xf1, 0xf2, 0xf3]),
        (SECTOR - 3, rng.bytes(300)),
    ];
    for _ in 0..scale(0, 100) {
        let (at, len) = (rng.range(0..SECTOR), rng.range(1..2 * SECTOR));
        writes.push((at, rng.bytes(len)));
    }
    for (at, bytes) in writes {
        assert_eq!(regs.write(at as u64, &bytes)?, bytes.len());
        contents[at..][..bytes.len()].copy_from_slice(&bytes);
        assert_holds(&board, &contents)?;
        assert_eq!(regs.read(at as u64, bytes.len())?, bytes);
    }
    Ok(())
}

fn only_a_write_that_sets_a_bit_erases() -> Result {
    let board = Board::open()?;
    let _chip = attach(&board, SpiChip::W25q32, "w25q32")?;
    let regs = Regs::open(CS)?;
    let last = 0x3f_ffff;
    regs.write(last, &[0x7e])?;
    regs.write(last, &[0x18])?;
    assert_eq!(erases(&board)?.len(), 0);
    regs.write(last, &[0x19])?;
    assert_eq!(erases(&board)?, [[ERASE, 0x3f, 0xf0, 0x00]]);
    assert_eq!(regs.read(last - 1, 2)?, [0xff, 0x19]);
    Ok(())
}

fn a_protected_or_misread_sector_is_left_alone() -> Result {
    let (board, mut rng) = (Board::open()?, Rng::seeded());
    let _chip = attach(&board, SpiChip::W25q32, "w25q32")?;
    let (regs, contents) = (Regs::open(CS)?, fill(&board, &mut rng)?);
    let change = [!contents[7], 0xff, 0xff, 0xff];

    // This is in the first reading of the sector, and in no frame's command.
    board.inject(Fault::CorruptMiso {
        after: 300,
        mask: 1,
    })?;
    assert_errno!(regs.write(7, &change), EIO);
    assert_holds(&board, &contents)?;

    board.poke(CS, 0x40_0000, &[0x1c])?;
    assert_errno!(regs.write(7, &change), EROFS);
    assert_holds(&board, &contents)
}

fn a_misread_status_loses_no_sector() -> Result {
    let (board, mut rng) = (Board::open()?, Rng::seeded());
    let _chip = attach(&board, SpiChip::W25q32, "w25q32")?;
    let regs = Regs::open(CS)?;
    board.poke(CS, 0, &[0])?;
    board.clear()?;
    regs.write(0, &[0xff])?;
    let frames = sent(&board)?;
    let before_erase = frames.iter().take_while(|frame| frame[0] != ERASE);
    let before_erase = before_erase.map(Vec::len).sum::<usize>() as u32;

    // The first status after the erase command loses its busy bit.
    let mut contents = fill(&board, &mut rng)?;
    board.poke(CS, 0, &[0])?;
    let after = before_erase + 4 + 1;
    board.inject(Fault::CorruptMiso { after, mask: 1 })?;
    regs.write(0, &[0xff])?;
    contents[0] = 0xff;
    assert_holds(&board, &contents)
}

fn a_kill_or_an_unbind_waits_for_the_sector() -> Result {
    let (board, mut rng) = (Board::open()?, Rng::seeded());
    let _chip = attach(&board, SpiChip::W25q32, "w25q32")?;
    for unbind in [false, true] {
        let mut contents = fill(&board, &mut rng)?;
        board.clear()?;
        let writer = process::fork(|| Ok(Regs::open(CS)?.write(9, &[0xff; 8]).map(drop)?));
        wait_until("the erase begins", || {
            erases(&board).is_ok_and(|found| !found.is_empty())
        });
        match unbind {
            true => Device::spi(CS).unbind()?,
            false => writer.signal(libc::SIGKILL),
        }
        writer.wait();
        contents[9..17].fill(0xff);
        assert_holds(&board, &contents)?;
    }
    Ok(())
}

/// The only way in which a flash could be described before there was an erase command.
fn without_erase() -> Node {
    let registers = shipped("w25q32").find("registers").cloned();
    let registers = registers.expect("it has them");
    layout(
        registers
            .without("oxwire,erase-command")
            .without("oxwire,erase-size"),
    )
}

fn a_layout_without_erase_fails_before_any_harm() -> Result {
    let (board, mut log) = (Board::open()?, KernelLog::from_now());
    let _chip = plug(&board, SpiChip::W25q32, without_erase())?;
    let regs = Regs::open(CS)?;
    assert_eq!(regs.write(0, &[0x0f; 4])?, 4);
    assert_errno!(regs.write(0, &[0xf0, 0xf1, 0xf2, 0xf3]), EROFS);
    // The first byte of this could be written, but not the second.
    assert_errno!(regs.write(0, &[0x01, 0x1f]), EROFS);
    assert_holds(&board, &[0x0f, 0x0f, 0x0f, 0x0f, 0xff])?;
    log.assert_contains("a flash needs oxwire,erase-command");
    Ok(())
}

/// Such a chip takes the same commands as a flash. Here the F-RAM stands in for one: it ignores the
/// top bits of its two address bytes, and takes the third for data, one place before the rest.
fn a_large_eeprom_still_needs_no_erase() -> Result {
    let board = Board::open()?;
    let registers = shipped("fm25cl64b").find("registers").cloned();
    let registers = (registers.expect("it has them"))
        .without("oxwire,verify")
        .bytes("oxwire,read-command", &[3, 0, 0, 0])
        .bytes("oxwire,write-command", &[2, 0, 0, 0]);
    let _chip = plug(&board, SpiChip::Fm25cl64b, layout(registers))?;
    let regs = Regs::open(CS)?;
    for bytes in [[0x0f; 4], [0xf0, 0xf1, 0xf2, 0xf3]] {
        assert_eq!(regs.write(16, &bytes)?, 4);
        assert_eq!(board.peek(CS, 17, 4)?, bytes);
    }
    Ok(())
}
