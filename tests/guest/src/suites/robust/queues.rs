// SPDX-License-Identifier: GPL-2.0

//! The memory and the time that a user can take with queued messages, with no cgroup to limit them.

use super::{
    footprint::Baseline,
    limits::{
        await_sleep,
        hold_the_bus,
        plug_and_share, //
    },
    rig::{
        self,
        BOTH,
        KIB,
        MIB, //
    },
    uses, //
};
use crate::suites::spi::queue::slow;
use oxwire_guest::{
    prelude::*,
    process::Child,
    spidev::{
        Spidev,
        Transfer,
        QUEUE_DEPTH, //
    },
    sys::Mapping, //
};
use std::{
    io,
    thread,
    time::{
        Duration,
        Instant, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(a_user_and_a_node_hold_80_mib, On::PI2.and(On::STOCK)),
    test_of!(sent_messages_hold_no_more, On::PI2_MAINLINE),
    test_of!(a_full_node_says_whether_to_collect, BOTH),
    test_of!(a_killed_programs_files_close_at_once, BOTH),
    test_of!(an_exit_waits_once_for_all_files, On::PI2),
];

const LIMIT: usize = 80 * MIB;

/// The users' own processes, and the allocators' caches.
const SLACK: usize = 2 * MIB;

/// Has `user` run `body`, and keep what that returns until it is killed.
fn keep<T>(user: u32, body: impl FnOnce() -> io::Result<T>) -> Child {
    let child = process::fork(|| {
        sys::become_user(user)?;
        let _kept = body()?;
        sys::kill(std::process::id().try_into()?, libc::SIGSTOP)?;
        Ok(())
    });
    wait_until("the user is done", || "TZ".contains(child.state()));
    assert_eq!(child.state(), 'T', "the user failed");
    child
}

/// Opens a file for each of `chips`, and queues `message` on it until that is refused.
fn fill(chips: &[Chip], message: &[Transfer<'_>]) -> io::Result<Vec<Spidev>> {
    let files = io::Result::<Vec<_>>::from_iter(chips.iter().map(|&chip| uses::open_raw(chip)))?;
    for spi in &files {
        let refusal = (0..).find_map(|_| spi.submit(message, message.len()).err());
        assert_errno!(refusal.map_or(Ok(()), Err), EAGAIN | ENOMEM);
    }
    Ok(files)
}

fn a_user_and_a_node_hold_80_mib() -> Result {
    let board = rig::quiet_board()?;
    let chips = [Chip::Wire, Chip::M95128, Chip::Mcp3008];
    let _overlays = plug_and_share(chips)?;
    let _holder = hold_the_bus(&board)?;
    let (one_node, two_nodes) = ([chips[1]; 4], [chips[1], chips[2]].repeat(4));
    let bytes = vec![0; 15 * MIB];
    let of_len = |len| vec![Transfer::write(&bytes[..len])];

    for (what, message) in [
        ("long messages", of_len(15 * MIB)),
        ("lengths that are rounded up", of_len(64 * KIB + 1)),
        ("many transfers", of_len(1).repeat(257)),
    ] {
        for (users, chips) in [(1, &two_nodes[..]), (2, &one_node)] {
            let before = Baseline::now();
            let fill = |user: u32| keep(1000 + user, || fill(chips, &message));
            let _users = Vec::from_iter((0..users).map(fill));
            let held = before.growth();
            println!("{what}, {users} user(s): {} MiB", held / MIB);
            assert!((LIMIT / 4..LIMIT + SLACK).contains(&held), "{what}: {held}");
        }
    }

    // All has come back, and mappings count too.
    let map = |chip, len| Mapping::shared(&uses::open_raw(chip)?, len);
    let _first = keep(1000, || {
        let mappings = [map(chips[1], 64 * MIB)?, map(chips[2], 16 * MIB)?];
        assert_errno!(map(chips[2], 1), ENOMEM);
        assert_errno!(uses::open_raw(chips[2])?.submit(&of_len(1), 1), ENOMEM);
        Ok(mappings)
    });
    keep(1001, || map(chips[2], 1));
    Ok(())
}

/// For this controller's driver, each of these transfers is split in five when it is sent.
fn sent_messages_hold_no_more() -> Result {
    const MESSAGES: usize = 40;
    let (_board, _overlay) = (rig::quiet_board()?, rig::plug(Chip::Wire));
    let mut room = [1; 400];
    let message = [Transfer::read(&mut room).speed(200_000_000); 40];
    let spi = uses::open_raw(Chip::Wire)?;
    spi.submit(&[], 1)?;

    settle();
    let before = Baseline::now();
    assert_eq!(spi.submit(&message.repeat(MESSAGES), 40)?, MESSAGES);
    spi.message(&message[..1])?;
    // The lists of the split transfers would take 32 KiB more.
    let each = before.growth() / MESSAGES;
    println!("{each} bytes a message");
    assert!((8 * KIB..44 * KIB).contains(&each));
    Ok(())
}

fn a_full_node_says_whether_to_collect() -> Result {
    let _overlay = rig::plug(Chip::Wire);
    let (spi, other) = (uses::open_raw(Chip::Wire)?, uses::open_raw(Chip::Wire)?);
    let bytes = vec![0; 12 * MIB];
    let (short, long) = ([Transfer::write(b"x")], [Transfer::write(&bytes)]);
    let has_room = || sys::poll(&spi, libc::POLLOUT, Some(Duration::ZERO)).map(|bits| bits != 0);
    let _mapping = Mapping::shared(&other, 64 * MIB)?;

    assert_errno!(spi.submit(&long, 1), ENOMEM);
    spi.submit(&short, 1)?;
    assert_errno!(spi.submit(&long, 1), EAGAIN);
    assert!(!has_room()?);
    assert_eq!(spi.collect_all()?, [1]);
    assert!(has_room()?);
    assert_eq!(spi.submit(&[short[0]; QUEUE_DEPTH], 1)?, QUEUE_DEPTH);
    Ok(())
}

/// Fills eight queues with messages that take 50 ms for each of their `transfers`.
fn eight_busy_files(transfers: usize) -> io::Result<Vec<Spidev>> {
    fill(&[Chip::Wire; 8], &vec![slow(b"x"); transfers])
}

fn a_killed_programs_files_close_at_once() -> Result {
    let (board, _overlays) = (rig::quiet_board()?, plug_and_share([Chip::Wire])?);
    // Such a message cannot be interrupted. It takes half a second.
    let user = keep(1000, || eight_busy_files(10));
    user.signal(libc::SIGKILL);
    // Counted on the bus, since a slow host stretches time.
    board.clear()?;
    user.wait();
    let sent = board.counters()?.spi_bytes;
    assert!(sent <= 20, "{sent} more bytes were sent");

    // The messages of a program that lives on are not those of its killed child.
    let spi = uses::open_raw(Chip::Wire)?;
    spi.submit(&[slow(b"x"); 20], 1)?;
    let child = process::fork(|| loop {
        thread::park();
    });
    await_sleep("the child", &child);
    drop(child);
    assert_eq!(spi.collect_all()?, [1; 20]);
    Ok(())
}

fn an_exit_waits_once_for_all_files() -> Result {
    let (_board, _overlays) = (rig::quiet_board()?, plug_and_share([Chip::Wire])?);
    let user = keep(1000, || eight_busy_files(1).map(std::mem::forget));
    let start = Instant::now();
    user.signal(libc::SIGCONT);
    user.join();
    let seconds = start.elapsed().as_secs();
    assert!((5..10).contains(&seconds), "{seconds} s");
    Ok(())
}
