// SPDX-License-Identifier: GPL-2.0

//! What a user who may open the nodes, and has no other privilege, cannot do.

use super::{
    footprint::Baseline,
    rig::{
        self,
        Kind,
        BOTH,
        KIB,
        MIB, //
    },
    uses, //
};
use control::{
    Fault,
    CS_LOOPBACK,
    CS_M95128, //
};
use oxwire_guest::{
    prelude::*,
    process::Child,
    spidev::{
        Setting,
        Transfer, //
    },
    sys::{
        page_size, //
        Mapping,
    }, //
};
use std::{
    fs,
    io::{
        self,
        Read,
        Write, //
    },
    os::unix::process::ExitStatusExt,
    thread,
    time::{
        Duration,
        Instant, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(only_root_may_open_at_first, On::PI2),
    test_of!(mappings_share_one_quota, BOTH),
    test_of!(waiting_messages_hold_no_memory, On::PI2),
    test_of!(streams_leave_cpu_time, On::PI2),
    test_of!(waits_for_the_bus_are_killable, BOTH.and(On::PI2_MAINLINE)),
    test_of!(
        a_held_bus_does_not_hold_up_unbinding,
        BOTH.and(On::PI2_MAINLINE)
    ),
    test_of!(long_calls_are_killable, BOTH),
];

pub fn plug_and_share<const N: usize>(chips: [Chip; N]) -> io::Result<[Overlay; N]> {
    let overlays = chips.map(rig::plug);
    chips.into_iter().try_for_each(rig::share)?;
    Ok(overlays)
}

fn only_root_may_open_at_first() -> Result {
    let chips = [Chip::Lis2de12, Chip::Ssd1306];
    let _overlays = chips.map(rig::plug);
    let user = rig::as_user(|| {
        let mut nodes = 0;
        for chip in chips {
            for (kind, _) in rig::nodes(chip) {
                assert_errno!(rig::open(chip, kind, 0), EACCES, "{kind:?}");
                nodes += 1;
            }
            for name in rig::attributes(chip)? {
                assert_errno!(chip.device().write(&name, 1), EACCES, "{name}");
            }
        }
        assert_eq!(nodes, 5);
        Ok(())
    });
    user.join();
    Ok(())
}

/// Neither more files, nor more processes, nor keeping a sliver of each mapping gets round it.
fn mappings_share_one_quota() -> Result {
    module::unload("spi_proto")?;
    module::load_with("spi_proto", "max_message_bytes=65536")?;
    let overlays = plug_and_share([Chip::Wire])?;
    let user = rig::as_user(|| {
        let quota = uses::open_raw(Chip::Wire)?.info()?.max_mapped_bytes as usize;
        let map = |len| Mapping::shared(&uses::open_raw(Chip::Wire)?, len);
        let mut slivers = Vec::new();
        for _ in 0..4 {
            let mut mapping = map(quota / 4)?;
            drop(mapping.split_off(page_size()));
            slivers.push(mapping);
        }
        let other = process::fork(|| {
            assert_errno!(map(page_size()), ENOMEM);
            Ok(())
        });
        other.join();
        slivers.clear();
        assert_errno!(map(quota + 1), ENOMEM);
        map(quota)?;
        Ok(())
    });
    let status = user.wait();
    drop(overlays);
    // The runner loads it again, with its own limit.
    module::unload("spi_proto")?;
    assert!(status.success());
    Ok(())
}

/// Has a user send a message on the wire that goes on until it is killed or unbound.
pub fn hold_the_bus(board: &Board) -> io::Result<Child> {
    board.set_real_time(true)?;
    board.clear()?;
    let holder = rig::as_user(|| {
        let (spi, tx) = (uses::open_raw(Chip::Wire)?, vec![0; MIB]);
        let message = [Transfer::write(&tx).speed(10_000)];
        assert_errno!(spi.message(&message), ESHUTDOWN);
        Ok(())
    });
    wait_until("the bus is held", || {
        board.selected().expect("the board answers") == [CS_LOOPBACK]
    });
    Ok(holder)
}

/// Waits until `child` has been asleep at several looks in a row.
pub fn await_sleep(what: &str, child: &Child) {
    let mut looks = 0;
    wait_until(&format!("{what} waits"), || {
        let state = child.state();
        assert_ne!(state, 'Z', "{what} did not wait");
        looks = if state == 'R' { 0 } else { looks + 1 };
        looks == 5
    });
}

fn assert_killable(what: &str, child: Child) {
    child.signal(libc::SIGKILL);
    wait_until(&format!("{what} has been killed"), || child.state() == 'Z');
    assert_eq!(child.wait().signal(), Some(libc::SIGKILL), "{what}");
}

fn waiting_messages_hold_no_memory() -> Result {
    const LEN: usize = 16 * MIB;
    let (board, _overlays) = (rig::quiet_board()?, plug_and_share([Chip::Wire])?);
    let _holder = hold_the_bus(&board)?;
    let (before, zeros) = (Baseline::now(), vec![0; LEN + 1]);

    let send = |len| uses::open_raw(Chip::Wire)?.file.write(&zeros[..len]);
    let waiters = [(); 8].map(|()| rig::as_user(|| Ok(send(LEN).map(drop)?)));
    for waiter in &waiters {
        await_sleep("a message", waiter);
    }
    assert!(before.growth() < LEN / 2, "{} bytes", before.growth());
    // What is over the limit does not even wait.
    assert_errno!(send(LEN + 1), EMSGSIZE);
    assert_eq!(board.selected()?, [CS_LOOPBACK]);
    Ok(())
}

/// The CPU time of the threads that take samples.
fn sampling_time() -> io::Result<Duration> {
    const TICK: Duration = Duration::from_millis(10);
    let mut ticks = 0;
    for process in fs::read_dir("/proc")? {
        let stat = fs::read_to_string(process?.path().join("stat")).unwrap_or_default();
        if let Some((_, fields)) = stat.split_once("-stream) ") {
            let user_and_system = fields.split(' ').skip(11).take(2);
            ticks += user_and_system.flat_map(str::parse::<u32>).sum::<u32>();
        }
    }
    Ok(TICK * ticks)
}

fn streams_leave_cpu_time() -> Result {
    let chips = [Chip::Lis2de12, Chip::Mcp3008, Chip::Ads8320];
    let (_board, _overlays) = (rig::quiet_board()?, plug_and_share(chips)?);
    let user = rig::as_user(|| {
        let (start, mut streams) = (Instant::now(), Vec::new());
        for chip in chips {
            let device = chip.device();
            let most: u32 = device.read("sample_rate_max")?.parse()?;
            assert_errno!(device.write("sample_rate", most + 1), EINVAL);
            device.write("sample_rate", most)?;
            streams.push(rig::open(chip, Kind::Stream, 0)?);
            assert_errno!(rig::open(chip, Kind::Stream, 0), EBUSY);
        }

        // Time that the host took away counts as used, and is only made up for afterwards.
        thread::sleep(Duration::from_secs(1));
        let mut share = 0.0;
        wait_until("sampling takes less than one CPU", || {
            let used = sampling_time().expect("/proc can be read");
            share = used.div_duration_f32(start.elapsed());
            share < 0.85
        });
        println!("three streams at their highest rates took {share:.2} of a CPU");
        assert!(share > 0.0, "no sampler was found");
        Ok(())
    });
    user.join();
    Ok(())
}

/// Something that a user does, and that may wait.
type Call = fn() -> io::Result<()>;

const NEED_THE_BUS: [(&str, Call); 6] = [
    ("a message to the same chip", || {
        uses::open_raw(Chip::Wire)?.file.write_all(b"x")
    }),
    ("a setting of the same chip", || {
        uses::open_raw(Chip::Wire)?.set(Setting::Mode, 1)
    }),
    ("a message to another chip", || {
        uses::open_raw(Chip::M95128)?.file.write_all(b"x")
    }),
    ("a read of registers", || {
        rig::open(Chip::M95128, Kind::Regs, 0)?.read_exact(&mut [0])
    }),
    ("a write of registers", || {
        rig::open(Chip::M95128, Kind::Regs, 0)?.write_all(b"x")
    }),
    // Its exit has to stop a sampler that is itself waiting for the bus.
    ("a read of samples", || {
        rig::open(Chip::Ads8320, Kind::Stream, 0)?.read_exact(&mut [0; 32])
    }),
];

fn waits_for_the_bus_are_killable() -> Result {
    let board = rig::quiet_board()?;
    let _overlays = plug_and_share([Chip::Wire, Chip::M95128, Chip::Ads8320])?;
    let holder = hold_the_bus(&board)?;
    for (what, call) in NEED_THE_BUS {
        let waiter = rig::as_user(|| Ok(call()?));
        await_sleep(what, &waiter);
        assert_killable(what, waiter);
    }

    assert_eq!(
        board.selected()?,
        [CS_LOOPBACK],
        "the first message goes on"
    );
    assert_killable("the first message", holder);
    assert_eq!(board.selected()?, []);
    Ok(())
}

/// Unbinding cannot be killed, so it must not wait for as long as a user likes.
fn a_held_bus_does_not_hold_up_unbinding() -> Result {
    let board = rig::quiet_board()?;
    let _overlays = plug_and_share([Chip::Wire, Chip::M95128, Chip::Ads8320])?;
    let _holder = hold_the_bus(&board)?;
    let waiters = NEED_THE_BUS.map(|(what, call)| {
        let waiter = rig::as_user(|| {
            assert_errno!(call(), ESHUTDOWN, "{what}");
            Ok(())
        });
        await_sleep(what, &waiter);
        waiter
    });

    for chip in [Chip::M95128, Chip::Ads8320] {
        let root = process::fork(|| Ok(chip.device().unbind()?));
        wait_until("the chip is unbound", || root.state() == 'Z');
        root.join();
    }
    assert_eq!(board.selected()?, [CS_LOOPBACK], "the message goes on");
    // The waiters wake up on a controller that has gone.
    module::unload(config().spi_host.module())?;
    waiters.into_iter().for_each(Child::join);
    Ok(())
}

/// A call that would take ten seconds or more. It is given the bytes to write.
type LongCall = fn(&[u8]) -> io::Result<()>;

/// Each with the SPI bytes after which it is in its long part.
const TAKE_LONG: [(&str, u64, LongCall); 3] = [
    ("a message of delays", 0, |bytes| {
        let mut pause = Transfer::write(&bytes[..1]);
        pause.delay_usecs = u16::MAX;
        uses::open_raw(Chip::Wire)?.message(&[pause; 511]).map(drop)
    }),
    ("a write to a memory that stays busy", 100, |bytes| {
        rig::open(Chip::M95128, Kind::Regs, 0)?.write_all(&bytes[..KIB])
    }),
    ("a write of many frames", 0, |bytes| {
        rig::open(Chip::Ssd1306, Kind::Frame, 0)?.write_all(bytes)
    }),
];

fn long_calls_are_killable() -> Result {
    let board = rig::quiet_board()?;
    let _overlays = plug_and_share([Chip::Wire, Chip::Ssd1306])?;
    let _memory = Chip::M95128.plug_with(|node| {
        let registers = node.find("registers").cloned().expect("it has registers");
        node.child(registers.u32("oxwire,busy-timeout-ms", 10_000))
    });
    rig::share(Chip::M95128)?;
    let (cs, after) = (CS_M95128, 0);
    board.inject(Fault::StuckBusy { cs, after })?;
    board.set_real_time(true)?;

    let bytes = Rng::seeded().bytes(MIB);
    let traffic = || {
        let counters = board.counters().expect("the board answers");
        counters.spi_periods + counters.i2c_bytes / uses::FRAME_LEN as u64
    };
    for (what, lead, call) in TAKE_LONG {
        board.clear()?;
        let caller = rig::as_user(|| Ok(call(&bytes)?));
        wait_until(&format!("{what} has begun"), || {
            traffic() > 0 && board.counters().is_ok_and(|sent| sent.spi_bytes >= lead)
        });
        caller.signal(libc::SIGKILL);
        // Counted on the bus, since a slow host stretches time.
        board.clear()?;
        assert_killable(what, caller);
        let counters = board.counters()?;
        assert!(
            counters.spi_bytes < 8 && traffic() < 3,
            "{what}: {counters:?}"
        );
    }
    Ok(())
}
