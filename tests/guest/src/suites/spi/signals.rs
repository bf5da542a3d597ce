// SPDX-License-Identifier: GPL-2.0

//! Signals during a long message. Here the bus takes real time.

use super::rig::{
    Rig,
    MIB,
    SPIDEV_BUFFER, //
};
use oxwire_guest::{
    prelude::*,
    process::Child,
    spidev::{
        Spidev,
        Transfer, //
    }, //
};
use std::os::unix::process::ExitStatusExt;

pub const TESTS: &[Test] = &[
    test_of!(a_fatal_signal_ends_a_long_message, On::BOTH_HOSTS),
    test_of!(a_fatal_signal_ends_the_wait_for_the_bus, On::BOTH_HOSTS),
    test_of!(
        a_handled_signal_leaves_a_message_whole,
        On::STOCK.and(On::PI2_MAINLINE)
    ),
];

const SPEED_HZ: u32 = 20_000;
const BYTES_PER_SECOND: usize = SPEED_HZ as usize / 8;

/// Sends a message that would take seven minutes.
pub fn send_endlessly(spi: &Spidev) -> std::io::Result<usize> {
    spi.message(&[Transfer::write(&vec![0; MIB]).speed(SPEED_HZ)])
}

fn start_sender(rig: &Rig) -> Result<Child> {
    rig.board.set_real_time(true)?;
    let sender = process::fork(|| Ok(send_endlessly(&Spidev::proto(0)?).map(drop)?));
    rig.wait_for_traffic();
    Ok(sender)
}

fn a_fatal_signal_ends_a_long_message() -> Result {
    let rig = Rig::wire()?;
    // Ctrl-C is as fatal as a kill to a program that does not catch it.
    for signal in [libc::SIGKILL, libc::SIGINT] {
        rig.board.clear()?;
        let sender = start_sender(&rig)?;
        sender.signal(signal);
        let sent_before = rig.board.counters()?.spi_bytes as usize;
        assert_eq!(sender.wait().signal(), Some(signal));

        // Counted in the bus's time, which a slow host does not stretch.
        let sent_after = rig.period().len as usize - sent_before;
        assert!(sent_after < BYTES_PER_SECOND / 4, "{sent_after} more bytes");
        assert_eq!(rig.board.selected()?, []);
    }
    assert_eq!(rig.spi.exchange(b"next")?, b"next");
    Ok(())
}

fn a_fatal_signal_ends_the_wait_for_the_bus() -> Result {
    let rig = Rig::wire()?;
    let _other_chip = Chip::Mcp3008.plug();
    let _sender = start_sender(&rig)?;

    for chip in [Chip::Wire, Chip::Mcp3008] {
        let spi = Spidev::proto(chip.place().1)?;
        let waiter = process::fork(|| Ok(spi.exchange(b"never").map(drop)?));
        wait_until("the second program waits", || waiter.state() == 'D');
        waiter.signal(libc::SIGKILL);
        wait_until("it has ended", || waiter.state() == 'Z');
    }
    assert_eq!(rig.board.selected()?, [0], "the first message goes on");
    Ok(())
}

fn a_handled_signal_leaves_a_message_whole() -> Result {
    let rig = Rig::wire()?;
    rig.board.set_real_time(true)?;
    sys::interrupt_on(libc::SIGUSR1)?;
    let sent = Rng::seeded().bytes(SPIDEV_BUFFER + 1);
    let sender = process::fork(|| {
        let transfer = Transfer::write(&sent).speed(SPEED_HZ);
        assert_eq!(rig.spi.message(&[transfer])?, sent.len());
        Ok(())
    });
    wait_until("the message has ended", || {
        sender.signal(libc::SIGUSR1);
        sender.state() == 'Z'
    });
    sender.join();
    assert_same_bytes(&rig.period().mosi, &sent);
    Ok(())
}
