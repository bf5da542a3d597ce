// SPDX-License-Identifier: GPL-2.0

//! Queued messages.

use super::rig::{
    Rig,
    KIB,
    MAX_MESSAGE,
    UNMAPPED, //
};
use libc::{
    ECANCELED,
    POLLERR,
    POLLHUP,
    POLLIN,
    POLLOUT, //
};
use oxwire_guest::{
    power,
    prelude::*,
    spidev::{
        inverted,
        queue_call,
        Setting,
        Spidev,
        Transfer,
        COLLECT_REQUEST,
        QUEUE_DEPTH,
        SUBMIT_REQUEST, //
    },
    sys::{
        page_size, //
        Mapping,
    }, //
};
use std::{
    fs::File,
    io::{
        self,
        Write, //
    },
    os::unix::fs::OpenOptionsExt,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(results_come_in_order_with_their_data, On::BOTH_HOSTS),
    test_of!(the_program_goes_on_and_poll_tells_of_results, On::KERNELS),
    test_of!(each_message_keeps_its_settings_and_its_place, On::KERNELS),
    test_of!(
        a_mapping_is_used_until_its_message_is_collected,
        On::KERNELS
    ),
    test_of!(a_full_queue_takes_no_more, On::STOCK.and(On::PI2)),
    test_of!(a_refusal_loses_nothing, On::KERNELS),
    test_of!(a_failure_cancels_what_follows, On::BOTH_HOSTS),
    test_of!(closing_sends_the_rest_and_logs_what_is_lost, On::KERNELS),
    test_of!(closing_does_not_wait_for_ever, On::PI2),
    test_of!(results_outlast_the_device, On::KERNELS),
    test_of!(unbinding_wakes_an_idle_poll, On::STOCK),
    test_of!(system_sleep_loses_nothing, On::DEBUG.and(On::PI2)),
    test_of!(the_example_in_c, On::STOCK.and(On::PI2)),
];

/// Takes 50 ms.
pub fn slow(bytes: &[u8]) -> Transfer<'_> {
    Transfer {
        delay_usecs: 50_000,
        ..Transfer::write(bytes)
    }
}

fn ready(spi: &Spidev) -> io::Result<libc::c_short> {
    sys::poll(spi, POLLIN | POLLOUT, Some(Duration::ZERO))
}

/// The bytes of each chip-select period since the last look.
fn sent(rig: &Rig) -> Result<Vec<Vec<u8>>> {
    let periods = rig.board.take_spi_log()?.into_iter();
    Ok(periods.map(|p| p.mosi).filter(|p| !p.is_empty()).collect())
}

fn results_come_in_order_with_their_data() -> Result {
    let (rig, mut rng) = (Rig::inverter()?, Rng::seeded());
    rig.spi.set(Setting::MaxSpeed, 20_000_000)?;
    for round in 0..scale(4, 400) {
        let each = 1 + round % 3;
        let mut lens = Vec::from_iter((0..each * rng.range(1..=40)).map(|_| rng.range(1..=150)));
        // This one goes in pieces.
        lens[0] = if round == 1 { 70 * KIB } else { lens[0] };
        let expected = Vec::from_iter(lens.iter().map(|&len| rng.bytes(len)));
        let (mut tx, mut rx) = (
            expected.clone(),
            Vec::from_iter(lens.iter().map(|&len| vec![0; len])),
        );
        let transfers = tx
            .iter()
            .zip(&mut rx)
            .map(|(tx, rx)| Transfer::duplex(tx, rx));
        assert_eq!(
            rig.spi.submit(&Vec::from_iter(transfers), each)?,
            lens.len() / each
        );
        // The program has its bytes back at once.
        tx.iter_mut().for_each(|bytes| bytes.fill(0));

        let sums = lens
            .chunks(each)
            .map(|lens| lens.iter().sum::<usize>() as i32);
        assert_eq!(rig.spi.collect_all()?, Vec::from_iter(sums));
        assert_same_bytes(&rx.concat(), &inverted(&expected.concat()));
        assert_eq!(sent(&rig)?.len(), lens.len() / each);
    }
    Ok(())
}

fn the_program_goes_on_and_poll_tells_of_results() -> Result {
    let rig = Rig::wire()?;
    let mut options = File::options();
    let file = options
        .write(true)
        .custom_flags(libc::O_NONBLOCK)
        .open("/dev/spi_proto0.0")?;
    let spi = Spidev { file };
    assert_eq!(ready(&spi)?, POLLIN | POLLOUT, "it is not as spidev's");

    // Nothing can be sent for as long as this takes.
    rig.board.set_real_time(true)?;
    let other = process::fork(|| Ok(super::signals::send_endlessly(&rig.spi).map(drop)?));
    rig.wait_for_traffic();
    assert_eq!(spi.submit(&[Transfer::write(b"ab")], 1)?, 1);
    assert_errno!(spi.collect(&mut [0]), EAGAIN);
    assert_eq!(ready(&spi)?, POLLOUT);

    other.signal(libc::SIGKILL);
    assert_eq!(sys::poll(&spi, POLLIN, None)?, POLLIN);
    assert_eq!(spi.collect(&mut [0; 2])?, [2]);
    assert_eq!((spi.collect(&mut [0])?, ready(&spi)?), (&[][..], POLLOUT));
    Ok(())
}

fn each_message_keeps_its_settings_and_its_place() -> Result {
    let rig = Rig::wire()?;
    for (mode, reversed) in [(0, 0), (3, 1), (0, 0)] {
        rig.spi.set(Setting::Mode, mode)?;
        rig.spi.set(Setting::LsbFirst, reversed)?;
        rig.spi.submit(&[slow(&[1]), Transfer::write(&[2])], 1)?;
        rig.spi.set(Setting::Mode, 1)?;
        (&rig.spi.file).write_all(&[3])?;
        assert_eq!(rig.spi.collect_all()?, [1, 1]);

        let log = rig.board.take_spi_log()?;
        let wire = log
            .iter()
            .filter_map(|p| Some((*p.mosi.first()?, u32::from(p.clock.mode))));
        let (one, two) = [(1, 2), (0x80, 0x40)][reversed as usize];
        assert_eq!(Vec::from_iter(wire), [(one, mode), (two, mode), (3, 1)]);
    }

    // A change releases the chip, so it must not come between these.
    rig.spi
        .submit(&[slow(b"a").cs_change(), Transfer::write(b"b")], 1)?;
    rig.spi.set(Setting::MaxSpeed, 500_000)?;
    assert_eq!(sent(&rig)?, [b"ab"]);
    Ok(())
}

fn a_mapping_is_used_until_its_message_is_collected() -> Result {
    let rig = Rig::inverter()?;
    let (from, to) = (
        Mapping::shared(&rig.spi, page_size())?,
        Mapping::shared(&rig.spi, page_size())?,
    );
    from.write(0, b"kept");
    rig.spi.submit(
        &[slow(b"x"), Transfer::at(from.address(), to.address(), 4)],
        1,
    )?;
    drop(from);
    assert_eq!(rig.spi.collect_all()?, [1, 4]);
    assert_eq!(to.read(0, 4), inverted(b"kept"));
    Ok(())
}

fn a_full_queue_takes_no_more() -> Result {
    let rig = Rig::wire()?;
    let many = [Transfer::write(b"x"); QUEUE_DEPTH + 1];
    assert_eq!(rig.spi.submit(&many, 1)?, QUEUE_DEPTH);
    // The places go round.
    for _ in 0..3 {
        assert_errno!(rig.spi.submit(&many, 1), EAGAIN);
        assert_eq!(ready(&rig.spi)? & POLLOUT, 0);
        let freed = rig.spi.collect(&mut [0; 7])?.len();
        assert_eq!(ready(&rig.spi)? & POLLOUT, POLLOUT);
        assert_eq!(rig.spi.submit(&many, 1)?, freed);
    }
    assert_eq!(rig.spi.collect_all()?, [1; QUEUE_DEPTH]);

    // These are refused only when their turn comes, so the test need not wait for their bytes.
    let half = vec![0; MAX_MESSAGE / 2];
    let large = Transfer {
        tx_nbits: 3,
        ..Transfer::write(&half)
    };
    assert_eq!(rig.spi.submit(&[large; 3], 1)?, 2);
    assert_eq!(rig.spi.collect_all()?, [-libc::EINVAL, -ECANCELED]);

    let queue = || Spidev::proto(0).and_then(|spi| spi.submit(&many[..1], 1).map(|_| spi));
    let mut others = io::Result::<Vec<_>>::from_iter((1..8).map(|_| queue()))?;
    assert_errno!(queue().map(drop), EBUSY);
    others.pop();
    assert_eq!(queue()?.collect_all()?, [1]);
    Ok(())
}

fn a_refusal_loses_nothing() -> Result {
    let rig = Rig::inverter()?;
    let mut rx = [0; 2];
    let good = Transfer::duplex(b"ok", &mut rx);
    for (bad, errno) in [
        (Transfer::at(UNMAPPED, 0, 1), libc::EFAULT),
        (Transfer::at(0, UNMAPPED, 1), libc::EFAULT),
        (Transfer::write(b"odd").bits(16), libc::EINVAL),
        (Transfer::at(UNMAPPED, 0, MAX_MESSAGE + 1), libc::EMSGSIZE),
    ] {
        assert_eq!(rig.spi.submit(&[good, bad, good], 1)?, 1);
        let error = rig.spi.submit(&[bad, good], 1).unwrap_err();
        assert_eq!(error.raw_os_error(), Some(errno), "{bad:?}");
    }
    let list = &raw const good as usize;
    for each in [0, 512] {
        assert_errno!(
            queue_call(&rig.spi, SUBMIT_REQUEST, list, [1, each]),
            EINVAL
        );
    }
    assert_errno!(
        queue_call(&rig.spi, SUBMIT_REQUEST, UNMAPPED, [1, 1]),
        EFAULT
    );
    assert_errno!(
        queue_call(&rig.spi, COLLECT_REQUEST, UNMAPPED, [4, 0]),
        EFAULT
    );
    assert_errno!(
        queue_call(&rig.spi, COLLECT_REQUEST, UNMAPPED, [4, 1]),
        EINVAL
    );
    assert_eq!(rig.spi.collect_all()?, [2; 4]);
    assert_eq!(
        (sent(&rig)?, &rx[..]),
        (vec![b"ok".to_vec(); 4], &inverted(b"ok")[..])
    );

    let gone = Mapping::anonymous(page_size());
    rig.spi.submit(
        &[Transfer::at(0, gone.address(), 1), Transfer::write(b"next")],
        1,
    )?;
    gone.protect(0, page_size(), libc::PROT_NONE);
    assert_eq!(rig.spi.collect_all()?, [-libc::EFAULT, 4]);
    Ok(())
}

fn a_failure_cancels_what_follows() -> Result {
    let rig = Rig::wire()?;
    // Only the SPI core knows that this is wrong.
    let wrong = Transfer {
        tx_nbits: 2,
        ..Transfer::write(b"b")
    };
    let after = Transfer::write(b"c");
    // The second failure is in a later turn than the first message, and before the last.
    for first in [Transfer::write(b"a"), slow(b"a")] {
        rig.spi
            .submit(&[first, wrong, after, slow(b"d"), after], 1)?;
        assert_errno!(rig.spi.exchange(b"e"), ECANCELED);
        assert_eq!(rig.spi.collect(&mut [0; 2])?, [1, -libc::EINVAL]);
        assert_errno!(rig.spi.submit(&[after], 1), ECANCELED);
        assert_eq!(ready(&rig.spi)?, POLLIN);
        assert_eq!(rig.spi.collect_all()?, [-ECANCELED; 3]);
        assert_eq!(rig.spi.exchange(b"f")?, b"f");
        assert_eq!(sent(&rig)?, [b"a", b"f"]);
    }
    Ok(())
}

fn closing_sends_the_rest_and_logs_what_is_lost() -> Result {
    let (rig, mut log) = (Rig::wire()?, KernelLog::from_now());
    let close_after = |messages: &[Transfer<'_>]| {
        let spi = Spidev::proto(0)?;
        spi.submit(messages, 1)?;
        sys::close(spi.file)
    };
    close_after(&[slow(b"a"), slow(b"b"), slow(b"c")])?;
    assert_eq!(sent(&rig)?, [b"a", b"b", b"c"]);
    assert!(!log.lines().iter().any(|line| line.contains("queued")));

    close_after(&[Transfer::read(&mut [0])])?;
    log.assert_contains("closed with queued messages: 0 failed or not sent, 1 with unread data");

    let mut wrong = Transfer::write(b"d");
    wrong.tx_nbits = 2;
    assert_errno!(close_after(&[wrong]), ECANCELED);
    Ok(())
}

fn closing_does_not_wait_for_ever() -> Result {
    let (rig, mut log) = (Rig::wire()?, KernelLog::from_now());
    let spi = Spidev::proto(0)?;
    spi.submit(&[slow(b"x"); QUEUE_DEPTH], 1)?;
    // Only the last one waits.
    sys::close(spi.file.try_clone()?)?;
    assert_errno!(sys::close(spi.file), ETIMEDOUT);
    let unsent = QUEUE_DEPTH - sent(&rig)?.len();
    assert!((1..QUEUE_DEPTH).contains(&unsent));
    log.assert_contains(&format!(
        "closed with queued messages: {unsent} failed or not sent"
    ));
    assert_eq!(rig.board.selected()?, []);
    Ok(())
}

fn results_outlast_the_device() -> Result {
    let rig = Rig::inverter()?;
    let mut rx = [0; 2];
    let mut messages = [slow(b"x"); QUEUE_DEPTH];
    messages[0] = Transfer::duplex(b"ok", &mut rx);
    rig.spi.submit(&messages, 1)?;
    sys::poll(&rig.spi, POLLIN, None)?;
    Chip::Wire.device().unbind()?;

    assert_errno!(rig.spi.submit(&messages, 1), ESHUTDOWN);
    assert_eq!(sys::poll(&rig.spi, 0, None)?, POLLERR | POLLHUP);
    let mut results = Vec::new();
    while results.len() < QUEUE_DEPTH {
        results.extend_from_slice(rig.spi.collect(&mut [0; QUEUE_DEPTH])?);
    }
    assert_errno!(rig.spi.collect(&mut [0]), ESHUTDOWN);
    let (done, rest) = results.split_at(sent(&rig)?.len());
    assert!(done.iter().all(|&result| result > 0) && rx[..] == inverted(b"ok"));
    assert_eq!(rest[0], -libc::ESHUTDOWN);
    assert!(rest[1..].iter().all(|&result| result == -ECANCELED));
    Ok(())
}

fn unbinding_wakes_an_idle_poll() -> Result {
    let rig = Rig::wire()?;
    rig.spi.submit(&[], 1)?;
    let waiter = process::fork(|| {
        assert_eq!(sys::poll(&rig.spi, POLLIN, None)?, POLLERR | POLLHUP);
        Ok(())
    });
    wait_until("it polls", || waiter.state() == 'S');
    Chip::Wire.device().unbind()?;
    waiter.join();
    Ok(())
}

fn system_sleep_loses_nothing() -> Result {
    let (rig, idle) = (Rig::wire()?, Spidev::proto(0)?);
    idle.submit(&[Transfer::write(b"i")], 1)?;
    assert_eq!(idle.collect_all()?, [1]);
    rig.spi.submit(&[slow(b"x"); 30], 1)?;
    power::sleep(0)?;
    assert_eq!(rig.spi.collect_all()?, [1; 30]);
    assert_eq!(sent(&rig)?.len(), 31);
    Ok(())
}

/// On arm64 it runs as a 32-bit program too.
fn the_example_in_c() -> Result {
    let _chip = Chip::Mcp3008.plug();
    let architectures = match config().kernel.is_for_pi2() {
        false => &["aarch64", "arm"][..],
        true => &["arm"],
    };
    for architecture in architectures {
        let lines = process::shell(&format!(
            "/board/queue-{architecture} /dev/spi_proto0.3 100"
        ));
        assert_eq!(lines, "50 150 250 350 450 550 650 750\n".repeat(100));
    }
    Ok(())
}
