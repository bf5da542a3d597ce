// SPDX-License-Identifier: GPL-2.0

//! Go's and Node's spidev libraries, unmodified, on chips whose answers are known.

use control::{
    CS_LIS2DE12,
    CS_M95128,
    CS_MCP3008, //
};
use oxwire_guest::{
    links,
    prelude::*,
    process::shell, //
};

pub const TESTS: &[Test] = &[
    test_of!(go_exp_spi, ON).with_libraries(),
    test_of!(node_spi_device, ON).with_libraries(),
    test_of!(too_high_a_speed_ends_with_its_program, ON).with_libraries(),
];

const ON: On = On::STOCK.and(On::STOCK_MAINLINE);

/// Frames in hex, and how their replies end.
const READ_WHO_AM_I: &str = "8f00";
const WHO_AM_I: &str = "33";
const READ_CHANNEL_5: &str = "01d000";
/// Five bits that float high, a null bit, and 550.
const CHANNEL_5: &str = "fa26";

/// The M95128's command to read from address 0.
const READ_MEMORY: &str = "030000";

/// More than spidev takes.
const LONG: usize = 5000;

fn go(chip_select: u8, frame: &str) -> String {
    shell(&format!("with_exp_spi /dev/spidev0.{chip_select} {frame}"))
}

fn node(chip_select: u8, options: &str, transfers: &str) -> String {
    let script = "/oxwire/tests/guest/files/spi/with_spi_device.js";
    shell(&format!(
        "node {script} {chip_select} '{options}' {transfers}"
    ))
}

fn plug_chips() -> Result<(Board, [Overlay; 3])> {
    let chips = [Chip::Lis2de12, Chip::M95128, Chip::Mcp3008].map(Chip::plug);
    links::update()?;
    let board = Board::open()?;
    board.clear()?;
    Ok((board, chips))
}

/// Puts random bytes in the M95128, and returns them in hex.
fn fill_memory(board: &Board) -> Result<String> {
    let bytes = Rng::seeded().bytes(LONG);
    board.poke(CS_M95128, 0, &bytes)?;
    let digits: Vec<_> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    Ok(digits.concat())
}

#[track_caller]
fn assert_ends(reply: &str, end: &str) {
    assert!(reply.ends_with(end), "got {reply}, expected ...{end}");
}

/// The mode and the clock of each chip-select period since the last look.
fn clocks(board: &Board) -> Result<Vec<(u8, u32)>> {
    let periods = board.take_spi_log()?;
    Ok(periods.iter().map(|p| (p.clock.mode, p.clock.hz)).collect())
}

fn go_exp_spi() -> Result {
    let (board, _chips) = plug_chips()?;
    assert_ends(&go(CS_LIS2DE12, READ_WHO_AM_I), WHO_AM_I);
    // The library's setters issue the `RD_` ioctls, so these are the device tree's.
    assert_eq!(clocks(&board)?, [(3, 10_000_000)]);

    assert_ends(&go(CS_MCP3008, READ_CHANNEL_5), CHANNEL_5);
    let stored = fill_memory(&board)?;
    let frame = READ_MEMORY.to_owned() + &"00".repeat(LONG);
    assert_ends(&go(CS_M95128, &frame), &stored);
    Ok(())
}

fn node_spi_device() -> Result {
    let (board, _chips) = plug_chips()?;
    let options = r#"{"mode": 3, "maxSpeedHz": 1000000, "bitsPerWord": 8, "lsbFirst": false}"#;
    assert_ends(&node(CS_MCP3008, options, READ_CHANNEL_5), CHANNEL_5);
    assert_eq!(clocks(&board)?, [(3, 1_000_000)]);

    // A read in two transfers, a write enable, and a write at 0x2000.
    let stored = fill_memory(&board)?;
    let message = format!("{READ_MEMORY} {}, 06, 022000c0ffee", "00".repeat(LONG));
    let replies = node(CS_M95128, "{}", &message);
    assert_eq!(replies.split(' ').nth(1), Some(&*stored));
    assert_eq!(clocks(&board)?, [(0, 10_000_000); 3]);
    wait_until("the write is stored", || {
        board.peek(CS_M95128, 0x2000, 3).unwrap() == [0xc0, 0xff, 0xee]
    });
    Ok(())
}

/// Neither library sets a speed of its own accord, and Go's cannot set one at all.
fn too_high_a_speed_ends_with_its_program() -> Result {
    let (board, _chips) = plug_chips()?;
    let too_fast = r#"{"mode": 3, "maxSpeedHz": 50000000}"#;
    assert!(!node(CS_LIS2DE12, too_fast, READ_WHO_AM_I).ends_with(WHO_AM_I));
    assert_eq!(clocks(&board)?, [(3, 50_000_000)]);

    assert_ends(&go(CS_LIS2DE12, READ_WHO_AM_I), WHO_AM_I);
    assert_ends(&node(CS_LIS2DE12, "{}", READ_WHO_AM_I), WHO_AM_I);
    assert_eq!(clocks(&board)?, [(3, 10_000_000), (0, 10_000_000)]);
    Ok(())
}
