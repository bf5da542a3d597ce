// SPDX-License-Identifier: GPL-2.0

//! The overlays that each release compiled, and today's for the same parameters.

use super::{
    chips::{
        open_registers,
        read,
        Layout, //
    },
    panels,
    release::{
        self,
        Release, //
    },
    words::Words, //
};
use control::{
    Check,
    CheckedFrames,
    SpiChip, //
};
use oxwire_guest::{
    prelude::*,
    stream::Stream, //
};
use std::{
    fs::{
        self,
        File, //
    },
    os::unix::fs::FileExt, //
};

pub const TESTS: &[Test] = &[
    test_of!(chips_give_their_values, On::STOCK.and(On::PI2)),
    test_of!(a_users_own_layouts_give_their_values, On::STOCK),
    test_of!(panels_show_their_frames, On::STOCK),
    test_of!(the_controller_changes_drivers, On::STOCK_MAINLINE),
];

/// Runs `check` on each overlay of this name, as a release compiled it and as it compiles today.
fn for_each(name: &str, check: impl Fn(&Board, &Words, &[u8]) -> Result) -> Result {
    let (board, mut count) = (Board::open()?, 0);
    for release in Release::all() {
        for folder in [release.fixtures, release.built] {
            for file in release::entries(&folder.join("overlays")) {
                let words = Words(release::stem(&file));
                if words.has(name) {
                    println!("{}", file.display());
                    check(&board, &words, &fs::read(file)?)?;
                    board.restore()?;
                    count += 1;
                }
            }
        }
    }
    assert!(count > 0);
    Ok(())
}

fn chips_give_their_values() -> Result {
    for_each("oxwire-spi", |board, words, blob| {
        let (known, cs) = (Layout::of(words), words.number("cs").unwrap_or(0) as u8);
        known.plug(board, cs)?;
        let _overlay = Overlay::apply(blob)?;
        known.check(board, cs, words)
    })
}

/// See `own.dtso`.
fn a_users_own_layouts_give_their_values() -> Result {
    let board = Board::open()?;
    let frames = CheckedFrames {
        value_bytes: 2,
        check: Check::CRC_32,
        covers_command: false,
        little_endian: true,
    };
    let answering = |replies: &[&[u8]]| SpiChip::Replies {
        replies: replies.iter().map(|&reply| reply.into()).collect(),
    };
    for release in Release::with("own.dtso") {
        board.set_spi_chip(0, Some(SpiChip::Checked { frames }))?;
        board.set_spi_chip(1, Some(answering(&[&[1, 2, 3, 4, 5, 6]])))?;
        // The second has a wrong sum.
        board.set_spi_chip(2, Some(answering(&[b"\0\x30\xfe\x39", b"\0\x40\xfe\x39"])))?;
        let _overlay = Overlay::apply(&fs::read(release.built.join("own.dtbo"))?)?;

        let checked = open_registers(0)?;
        checked.write_all_at(&[1, 2, 3, 4], 20)?;
        assert_eq!(board.peek(0, 20, 4)?, [1, 2, 3, 4]);
        assert_eq!(read(&checked, 20, 4)?, [1, 2, 3, 4]);

        board.clear()?;
        let wide = File::open("/dev/spi_proto0.1-regs")?;
        assert_eq!(read(&wide, 4 * 0x42, 4)?, [6, 5, 4, 0]);
        assert_eq!(board.take_spi_log()?[0].mosi, [0x0b, 0x42, 0, 0, 0, 0]);

        assert_eq!(Device::spi(2).read("sample_fields")?, "value0");
        for record in Stream::open(2)?.take(3)? {
            assert_eq!(record.values, [-29]);
        }
    }
    Ok(())
}

fn panels_show_their_frames() -> Result {
    for_each("oxwire-oled", |board, words, blob| {
        panels::plug(board, words)?;
        let _overlay = Overlay::apply(blob)?;
        panels::check(board, words)
    })
}

fn the_controller_changes_drivers() -> Result {
    let (controller, ours) = (Device::spi_controller(), SpiHost::Oxwire.module());
    module::load(ours)?;
    for_each("oxwire-spi-host", |_, _, blob| {
        controller.unbind()?;
        assert_errno!(controller.bind(ours), ENODEV);
        let overlay = Overlay::apply(blob)?;
        assert_errno!(controller.bind("spi-bcm2835"), ENODEV);
        controller.bind(ours)?;
        {
            let _sensor = Chip::Lis2de12.plug();
            assert_eq!(read(&open_registers(1)?, 0x0f, 1)?, [0x33]);
        }
        controller.unbind()?;
        drop(overlay);
        Ok(controller.bind("spi-bcm2835")?)
    })
}
