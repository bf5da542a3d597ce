// SPDX-License-Identifier: GPL-2.0

//! Sequences of steps, and settings.

use super::support::*;
use control::SpiChip;
use oxwire_guest::{
    prelude::*,
    stream::Stream, //
};
use std::time::{
    Duration,
    Instant, //
};

pub const TESTS: &[Test] = &[
    test_of!(each_step_reaches_the_wire_in_order, On::KERNELS),
    test_of!(a_poll_ends_with_its_bit_or_its_time, On::STOCK),
    test_of!(waits_take_their_time_and_lower_the_rate, On::STOCK),
    test_of!(a_close_ends_a_wait_but_not_the_steps_after_it, On::KERNELS),
    test_of!(a_kill_or_an_unbind_ends_a_wait, On::DEBUG.and(On::PI2)),
    test_of!(settings_are_chosen_in_sysfs, On::KERNELS),
];

/// Registers of 16 bits, which hold what is written.
const MODEL: SpiChip = SpiChip::Word24 { address_bits: 7 };

/// Much less than the ten seconds of the waits that are to be ended.
const SOON: Duration = Duration::from_secs(5);

/// A sample is register 9.
fn sampling(rate: u32, change: impl FnOnce(Node) -> Node) -> Node {
    let frame = frame(0, 3)
        .bytes("oxwire,command", &[0x89])
        .child(field(8, 16));
    stream_at(rate).child(change(frame))
}

fn with_registers(stream: Node) -> Node {
    layout(stream).child(simple_registers().u32("oxwire,value-bits", 16))
}

fn register(board: &Board, address: u32) -> u16 {
    let bytes = board.peek(CS, 2 * address, 2).expect("the model has it");
    u16::from_be_bytes([bytes[0], bytes[1]])
}

fn each_step_reaches_the_wire_in_order() -> Result {
    let board = Board::open()?;
    let frames = sampling(1, |frame| {
        (frame.strings("oxwire,before", &["write 9 0x1234"]))
            .strings("oxwire,after", &["send 0xaa"])
    });
    let start = [
        "write 1 0x0a0a",
        "update 1 0x000f 0x000d",
        "update 1 0x000f 0x000d",
        "expect 1 0xff00 0x0a00",
        "send 0x81 expect 0x0a 13",
    ];
    let stream = frames
        .strings("oxwire,start", &start)
        .strings("oxwire,stop", &["write 1 0"]);
    let _chip = plug(&board, MODEL, with_registers(stream))?;

    board.clear()?;
    assert_eq!(Stream::open(CS)?.one()?.values, [0x1234]);
    let (read, frames): (&[u8], _) = (&[0x81, 0, 0], sent(&board)?);
    let expected: [&[u8]; 10] = [
        &[1, 0x0a, 0x0a],
        read,
        &[1, 0x0a, 0x0d],
        read,
        read,
        read,
        // What `start` has written is read back.
        read,
        &[9, 0x12, 0x34],
        &[0x89, 0, 0],
        &[0xaa],
    ];
    assert_eq!(frames[..expected.len()], expected);
    assert_eq!(frames.last(), Some(&vec![1, 0, 0]));
    Ok(())
}

fn a_poll_ends_with_its_bit_or_its_time() -> Result {
    let (board, mut log) = (Board::open()?, KernelLog::from_now());
    let polling =
        |step| with_registers(sampling(100, |frame| frame).strings("oxwire,start", &[step]));
    {
        let _chip = plug(&board, MODEL, polling("poll 2 0x8000 0x8000 200ms"))?;
        let start = Instant::now();
        assert_errno!(Stream::open(CS)?.one(), ETIMEDOUT);
        assert!(start.elapsed() >= Duration::from_millis(200));
        log.assert_contains(
            "oxwire,start: expected 0x8000 in bits 0x8000 of register 0x02, but got 0x00",
        );
    }
    let _chip = plug(&board, MODEL, polling("poll 2 0x8000 0x8000 10s"))?;
    let stream = Stream::open(CS)?;
    // The chip is free between two reads.
    let set = now();
    Regs::open(CS)?.write(2 * 2, &[0, 0x80])?;
    assert!(stream.one()?.timestamp > set);
    Ok(())
}

fn waits_take_their_time_and_lower_the_rate() -> Result {
    let board = Board::open()?;
    let steps = ["send 1", "wait 7us", "send 2", "wait 30ms", "send 3"];
    let stream = sampling(1, |frame| frame.strings("oxwire,before", &steps));
    let _chip = plug(&board, MODEL, with_registers(stream))?;
    assert_eq!(Device::spi(CS).read("sample_rate_max")?, "26");

    board.clear()?;
    Stream::open(CS)?.one()?;
    let mut frames = board.take_spi_log()?;
    frames.retain(|frame| frame.len > 0);
    assert!(frames[1].start_ns - frames[0].end_ns >= 7_000);
    assert!(frames[2].start_ns - frames[1].end_ns >= 30_000_000);
    Ok(())
}

fn a_close_ends_a_wait_but_not_the_steps_after_it() -> Result {
    let board = Board::open()?;
    let frames = sampling(1, |frame| {
        (frame.strings("oxwire,before", &["write 1 1", "poll 2 1 1 10s"]))
            .strings("oxwire,after", &["write 1 0"])
    });
    let stream = frames.strings("oxwire,stop", &["write 3 1", "wait 20ms", "write 3 2"]);
    let _chip = plug(&board, MODEL, with_registers(stream))?;

    let stream = Stream::open(CS)?;
    wait_until("the sample begins", || register(&board, 1) == 1);
    let start = Instant::now();
    drop(stream);
    assert!(start.elapsed() < SOON);
    assert_eq!((register(&board, 1), register(&board, 3)), (0, 2));
    Ok(())
}

fn a_kill_or_an_unbind_ends_a_wait() -> Result {
    let (board, device) = (Board::open()?, Device::spi(CS));
    let _chip = plug(&board, MODEL, Node::default())?;
    let slow = with_registers(sampling(1, |frame| frame))
        .strings("oxwire,probe", &["write 1 1", "wait 10s"]);
    for unbind in [false, true] {
        board.poke(CS, 2, &[0, 0])?;
        let attaching = process::fork(|| {
            assert_errno!(
                oxwire_guest::layout::attach(&device, slow.clone()),
                ESHUTDOWN
            );
            Ok(())
        });
        wait_until("the wait begins", || register(&board, 1) == 1);
        let start = Instant::now();
        if unbind {
            device.unbind()?;
            attaching.join();
        } else {
            attaching.signal(libc::SIGKILL);
            attaching.wait();
            assert_eq!(device.read("layout")?, "none");
        }
        assert!(start.elapsed() < SOON);
    }
    Ok(())
}

fn settings_are_chosen_in_sysfs() -> Result {
    let (board, device) = (Board::open()?, Device::spi(CS));
    let rate = Node::new("rate")
        .cells("oxwire,register", &[4, 0x00f0, 5, 0xff00])
        .cells("oxwire,choices", &[10, 1, 7, 50, 2, 8, 200, 3, 9]);
    // This one picks the register that is sampled.
    let range = Node::new("gain-range")
        .cells("oxwire,command-bits", &[4, 4])
        .cells("oxwire,choices", &[2, 4, 8, 5])
        .u32("oxwire,default", 8);
    let stream = sampling(20, |frame| frame).child(rate).child(range);
    let stream = stream.strings(
        "oxwire,start",
        &["write 4 0xffff", "settings", "update 4 1 0"],
    );
    let _chip = plug(&board, MODEL, with_registers(stream))?;
    assert_eq!(device.read("sample_rate_available")?, "10 50 200");
    assert_eq!(device.read("sample_gain_range_available")?, "2 8");
    assert_eq!(device.read("sample_gain_range")?, "8");

    let stream = Stream::open(CS)?;
    assert_eq!(stream.one()?.values, [0x0800]);
    assert_eq!(register(&board, 4), 0xff2e);
    assert_errno!(device.write("sample_gain_range", 2), EBUSY);
    device.write("sample_rate", 300)?;
    wait_until("the chip has its highest rate", || {
        register(&board, 5) == 0x0900
    });
    drop(stream);

    for wrong in ["4", "", "-2", "2g"] {
        assert_errno!(
            device.write("sample_gain_range", format!("{wrong}\n")),
            EINVAL
        );
    }
    device.write("sample_gain_range", 2)?;
    assert_eq!(Stream::open(CS)?.one()?.values, [0xff3e]);
    Ok(())
}
