// SPDX-License-Identifier: GPL-2.0

//! Registers as a file.

use super::support::*;
use control::{
    SpiChip,
    CS_LIS2DE12, //
};
use oxwire_guest::{
    prelude::*,
    spidev::{
        mode,
        Setting,
        Spidev,
        Transfer, //
    },
    stream::Stream, //
};
use std::{
    io::{
        Read,
        Seek,
        SeekFrom, //
    },
    path::Path, //
};

pub const TESTS: &[Test] = &[
    test_of!(dd_reads_who_am_i, On::BOTH_HOSTS),
    test_of!(a_burst_reads_consecutive_registers, On::KERNELS),
    test_of!(the_file_has_the_chips_size, On::KERNELS),
    test_of!(read_only_registers_refuse_a_write_whole, On::KERNELS),
    test_of!(the_raw_node_leaves_no_trace, On::KERNELS),
    test_of!(an_address_split_over_two_bytes, On::KERNELS),
    test_of!(a_frame_ends_where_an_upper_address_field_changes, On::STOCK),
    test_of!(a_24_bit_word, On::KERNELS),
    test_of!(every_width_and_order_with_dummy_bits, On::KERNELS),
    test_of!(a_chip_with_one_direction, On::STOCK),
    test_of!(bad_pointers_and_unbinding, On::KERNELS),
];

const WHO_AM_I: u64 = 0x0f;
const CTRL_REG1: u64 = 0x20;

fn dd_reads_who_am_i() -> Result {
    let _chip = Chip::Lis2de12.plug();
    let dd = "dd if=/dev/spi_proto0.1-regs bs=1 skip=15 count=1 2>/dev/null | od -An -tx1";
    assert_eq!(process::shell(dd).trim(), "33");
    Ok(())
}

fn a_burst_reads_consecutive_registers() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Lis2de12.plug());
    let regs = Regs::open(CS_LIS2DE12)?;
    board.clear()?;
    assert_eq!(regs.write(0x3a, &[0x11, 0x22, 0x33, 0x44])?, 4);
    assert_eq!(regs.read(0x3a, 4)?, [0x11, 0x22, 0x33, 0x44]);
    assert_eq!(board.peek(CS_LIS2DE12, 0x3a, 4)?, [0x11, 0x22, 0x33, 0x44]);
    let identity = [0x8f, 0];
    let expected: [&[u8]; 3] = [
        &identity,
        &[0x7a, 0x11, 0x22, 0x33, 0x44],
        &[0xfa, 0, 0, 0, 0],
    ];
    assert_eq!(sent(&board)?, expected);
    Ok(())
}

fn the_file_has_the_chips_size() -> Result {
    let _chips = (Chip::Lis2de12.plug(), Chip::Ads8320.plug());
    let mut regs = Regs::open(CS_LIS2DE12)?;
    let mut all = Vec::new();
    regs.0.read_to_end(&mut all)?;
    assert_eq!((all.len(), all[WHO_AM_I as usize]), (64, 0x33));
    assert_eq!(regs.0.seek(SeekFrom::End(-1))?, 63);

    assert_eq!(regs.read(60, 100)?.len(), 4);
    assert_eq!(regs.read(64, 1)?, []);
    assert_eq!(regs.write(63, &[1, 2])?, 1);
    assert_errno!(regs.write(64, &[1]), ENOSPC);
    // The last two would be valid addresses if they were cut to 32 bits.
    for offset in [65, (1 << 32) + CTRL_REG1, (1 << 62) + CTRL_REG1] {
        assert_errno!(regs.read(offset, 1), ENXIO);
        assert_errno!(regs.write(offset, &[1]), ENOSPC);
    }
    assert_errno!(Regs::open(control::CS_ADS8320), ENOENT);
    Ok(())
}

fn read_only_registers_refuse_a_write_whole() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Lis2de12.plug());
    let regs = Regs::open(CS_LIS2DE12)?;
    board.clear()?;
    assert_errno!(regs.write(WHO_AM_I, &[0]), EROFS);
    assert_errno!(regs.write(CTRL_REG1, &[0; 8]), EROFS);
    assert_eq!(board.counters()?.spi_bytes, 0);
    Ok(())
}

fn the_raw_node_leaves_no_trace() -> Result {
    let _chip = Chip::Lis2de12.plug();
    let (raw, regs) = (Spidev::proto(CS_LIS2DE12)?, Regs::open(CS_LIS2DE12)?);

    raw.message(&[Transfer::write(&[0xe0]).cs_change()])?;
    assert_eq!(regs.read(WHO_AM_I, 1)?, [0x33]);

    raw.set(Setting::Mode, mode::CPHA)?;
    raw.set(Setting::MaxSpeed, 50_000_000)?;
    assert_ne!(raw.exchange(&[0x8f, 0])?[1], 0x33);
    assert_eq!(regs.read(WHO_AM_I, 1)?, [0x33]);
    Ok(())
}

fn an_address_split_over_two_bytes() -> Result {
    let board = Board::open()?;
    let _chip = plug(&board, SpiChip::Fxls8471q, shipped("fxls8471q"))?;
    let regs = Regs::open(CS)?;
    assert_eq!(regs.read(0, 16)?[0x0d], 0x6a);

    board.clear()?;
    regs.write(0x2f, &[0x12, 0x34])?;
    regs.read(0x8d, 1)?;
    // The identity is read before a write, and after a value of 0.
    let identity = [0x0d, 0, 0];
    assert_eq!(
        sent(&board)?,
        [
            identity,
            [0xaf, 0, 0x12],
            [0xb0, 0, 0x34],
            [0x0d, 0x80, 0],
            identity
        ]
    );
    assert_eq!(board.peek(CS, 0x2f, 2)?, [0x12, 0x34]);

    assert_eq!(Stream::open(CS)?.one()?.values, [320, -640, 4096]);
    Ok(())
}

/// As for several MCP23S17s on one chip select, where the upper field picks the chip.
fn a_frame_ends_where_an_upper_address_field_changes() -> Result {
    let board = Board::open()?;
    let registers = Node::new("registers")
        .u32("oxwire,register-count", 256)
        .bytes("oxwire,read-command", &[0x41, 0])
        .bytes("oxwire,write-command", &[0x40, 0])
        .cells("oxwire,address-fields", &[4, 3, 11, 5])
        .flag("oxwire,auto-increment");
    let _chip = plug(&board, SpiChip::Loopback, layout(registers))?;
    let regs = Regs::open(CS)?;

    board.clear()?;
    assert_eq!(regs.read(30, 4)?.len(), 4);
    assert_eq!(sent(&board)?, [[0x41, 30, 0, 0], [0x43, 0, 0, 0]]);
    assert_eq!(regs.write(62, &[1, 2, 3, 4])?, 4);
    assert_eq!(sent(&board)?, [[0x42, 30, 1, 2], [0x44, 0, 3, 4]]);
    Ok(())
}

fn a_24_bit_word() -> Result {
    let board = Board::open()?;
    let model = SpiChip::Word24 { address_bits: 7 };
    let _chip = plug(&board, model, shipped("word24"))?;
    let mut regs = Regs::open(CS)?;
    assert_eq!(regs.0.seek(SeekFrom::End(0))?, 256);

    board.clear()?;
    assert_eq!(regs.write(2 * 5, &[0x34, 0x12, 0x78, 0x56])?, 4);
    assert_errno!(regs.read(1, 2), EINVAL);
    assert_errno!(regs.read(2, 3), EINVAL);
    assert_errno!(regs.write(2, &[0]), EINVAL);
    assert_eq!(sent(&board)?, [[5, 0x12, 0x34], [6, 0x56, 0x78]]);
    assert_eq!(regs.read(2 * 5, 4)?, [0x34, 0x12, 0x78, 0x56]);
    Ok(())
}

fn every_width_and_order_with_dummy_bits() -> Result {
    let board = Board::open()?;
    // A command byte and four dummy bits pass before 12 34 56 78.
    let reply = [0xff, 0xf1, 0x23, 0x45, 0x67, 0x8f];
    let cases: [(usize, bool, &[u8]); 7] = [
        (1, false, &[0x12]),
        (2, false, &[0x34, 0x12]),
        (2, true, &[0x12, 0x34]),
        (3, false, &[0x56, 0x34, 0x12, 0]),
        (3, true, &[0x12, 0x34, 0x56, 0]),
        (4, false, &[0x78, 0x56, 0x34, 0x12]),
        (4, true, &[0x12, 0x34, 0x56, 0x78]),
    ];
    for (width, little_endian, in_file) in cases {
        let mut registers = simple_registers()
            .u32("oxwire,dummy-bits", 4)
            .u32("oxwire,value-bits", 8 * width as u32);
        if little_endian {
            registers = registers.flag("oxwire,little-endian");
        }
        let model = SpiChip::Script {
            bytes: reply.into(),
        };
        let _chip = plug(&board, model, layout(registers))?;
        let regs = Regs::open(CS)?;
        let offset = 3 * in_file.len() as u64;
        assert_eq!(regs.read(offset, in_file.len())?, in_file);

        board.clear()?;
        regs.write(offset, in_file)?;
        if width == 3 {
            assert_errno!(regs.write(offset, &[0, 0, 0, 1]), ERANGE);
        }
        assert_eq!(sent(&board)?, [&[3, 0x12, 0x34, 0x56, 0x78][..=width]]);
    }
    Ok(())
}

fn a_chip_with_one_direction() -> Result {
    let board = Board::open()?;
    let only = |other| layout(simple_registers().without(other));
    {
        let _chip = plug(&board, SpiChip::Loopback, only("oxwire,write-command"))?;
        assert_eq!(Regs::open(CS)?.read(0, 1)?.len(), 1);
        assert_errno!(Regs::open(CS)?.write(0, &[0]), EROFS);
        assert!(!Path::new(&Stream::path(CS)).exists());
    }
    let _chip = plug(&board, SpiChip::Loopback, only("oxwire,read-command"))?;
    assert_eq!(Regs::open(CS)?.write(0, &[0])?, 1);
    assert_errno!(Regs::open(CS)?.read(0, 1), EACCES);
    Ok(())
}

fn bad_pointers_and_unbinding() -> Result {
    let (board, _chip) = (Board::open()?, Chip::M95128.plug());
    let regs = Regs::open(control::CS_M95128)?;
    let memory = sys::Mapping::guarded(sys::page_size());
    let last_100 = memory.address() + sys::page_size() - 100;

    board.clear()?;
    assert_errno!(sys::write_at(&regs.0, last_100, 200), EFAULT);
    assert_eq!(board.counters()?.spi_bytes, 0);
    assert_errno!(sys::read_at(&regs.0, last_100, 200), EFAULT);
    let len = sys::read_at(&regs.0, last_100 + 100 - 4096, 2 * 4096)?;
    assert_eq!(len, 4096);

    Chip::M95128.device().unbind()?;
    assert_errno!(regs.read(0, 1), ESHUTDOWN);
    assert_errno!(regs.write(0, &[0]), ESHUTDOWN);
    assert_errno!(Regs::open(control::CS_M95128), ENOENT);
    Ok(())
}
