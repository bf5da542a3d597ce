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
