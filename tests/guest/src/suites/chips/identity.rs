// SPDX-License-Identifier: GPL-2.0

//! A wrong or absent chip gives an error, and never data.

use super::support::*;
use control::SpiChip;
use oxwire_guest::{
    prelude::*,
    stream::Stream, //
};

pub const TESTS: &[Test] = &[
    test_of!(a_chip_is_refused_until_it_answers, On::KERNELS),
    test_of!(a_layout_without_probe_notices_a_silent_bus, On::STOCK),
    test_of!(bits_that_rightly_change_are_no_loss, On::STOCK),
    test_of!(a_small_protected_memory_is_known_by_its_data, On::STOCK),
];

/// What a bus without a chip may read as.
fn silent_buses() -> [(u8, SpiChip); 2] {
    [0x00, 0xff].map(|level| (level, SpiChip::Script { bytes: vec![level] }))
}

fn a_chip_is_refused_until_it_answers() -> Result {
    let board = Board::open()?;
    for (level, bus) in silent_buses() {
        let mut log = KernelLog::from_now();
        let _chip = plug(&board, bus.clone(), shipped("lis2de12"))?;
        log.assert_contains(&format!(
            "lis2de12: oxwire,probe: expected 0x33 in bits 0xff of register 0x0f, but got {level:#04x}"
        ));
        let regs = Regs::open(CS)?;
        assert_errno!(regs.read(0x20, 1), ENODEV);
        assert_errno!(regs.write(0x20, &[0x57]), ENODEV);
        assert_errno!(Stream::open(CS)?.one(), ENODEV);
        log.assert_contains("no such chip answers");

        board.set_spi_chip(CS, Some(SpiChip::Lis2de12))?;
        assert_eq!(regs.read(0x0f, 1)?, [0x33]);
        assert_eq!(Stream::open(CS)?.one()?.values, [5, -10, 64]);

        board.set_spi_chip(CS, Some(bus))?;
        assert_errno!(Stream::open(CS)?.one(), ENODEV);
    }
    Ok(())
}

/// Overlays that were compiled before there was a `probe` have only `wake-up` to go by.
fn a_layout_without_probe_notices_a_silent_bus() -> Result {
    let board = Board::open()?;
    for (level, bus) in silent_buses() {
        let mut log = KernelLog::from_now();
        let mut layout = shipped("lis2de12").without("oxwire,probe");
        let mut stream = layout.find("stream").expect("it has one").clone();
        stream.children.retain(|child| child.name == "frame@0");
        layout = layout.child(stream.cells("oxwire,wake-up", &[0x20, 0xf0, 0x58]));
        let _chip = plug(&board, bus, layout)?;
        assert_errno!(Stream::open(CS)?.one(), ENODEV);
        log.assert_contains(if level == 0 {
            "the chip is absent"
        } else {
            "but got only 0xff"
        });

        board.set_spi_chip(CS, Some(SpiChip::Lis2de12))?;
        assert_eq!(Stream::open(CS)?.one()?.values, [5, -10, 64]);
    }
    Ok(())
}

fn bits_that_rightly_change_are_no_loss() -> Result {
    let board = Board::open()?;
    let registers = simple_registers().cells("oxwire,precious", &[0x34, 0x34]);
    let frame = frame(0, 2)
        .bytes("oxwire,command", &[0x8f])
        .child(field(8, 8));
    // So slow that the chip is checked at each sample.
    let stream = stream_at(15).strings(
        "oxwire,start",
        &["write 0x32 0", "write 0x33 7", "write 0x34 1"],
    );
    let layout = layout(registers).child(stream.child(frame));
    let layout = layout.string("oxwire,probe", "expect 0x20 0xff 0x07");
    let _chip = plug(&board, SpiChip::Lis2de12, layout)?;

    // A counter counts, a command ends, and a program changes what the probe has found.
    let (regs, stream) = (Regs::open(CS)?, Stream::open(CS)?);
    stream.one()?;
    board.poke(CS, 0x32, &[9, 7, 0])?;
    regs.write(0x20, &[0x57])?;
    stream.take(3)?;
    assert_eq!(regs.read(0x21, 1)?, [0]);

    board.poke(CS, 0x33, &[0])?;
    assert_errno!(stream.take(5), ENODEV);
    assert_eq!(regs.write(0x20, &[0x07])?, 1);
    Ok(())
}

fn a_small_protected_memory_is_known_by_its_data() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Wire.plug());
    let layout = shipped("fm25cl64b");
    let registers = layout.find("registers").expect("it has them").clone();
    let layout = layout.child(registers.u32("oxwire,register-count", 128));
    // Its status is 0, whatever it is sent.
    for (first_byte, result) in [(0x00, Err(Some(libc::ENODEV))), (0x5a, Ok(()))] {
        let mut reply = vec![0; 3 + 128];
        reply[3] = first_byte;
        board.set_spi_chip(
            CS,
            Some(SpiChip::Replies {
                replies: vec![reply],
            }),
        )?;
        let attached = oxwire_guest::layout::attach(&Device::spi(CS), layout.clone());
        assert_eq!(attached.map_err(|error| error.raw_os_error()), result);
    }
    assert_eq!(Regs::open(CS)?.read(0, 2)?, [0x5a, 0]);
    Ok(())
}
