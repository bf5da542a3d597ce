// SPDX-License-Identifier: GPL-2.0

//! Short messages that never sleep, and the streams that run on them in interrupts.

use super::rig::{
    Rig,
    DRIVER, //
};
use crate::suites::{
    chips::support::{
        self,
        RAMP, //
    },
    models, //
};
use control::{
    Fault,
    Logging,
    SpiChip,
    CORE_HZ,
    CS_ADS8320,
    CS_LIS2DE12,
    CS_M95128,
    DATA_READY_GPIO, //
};
use oxwire_guest::{
    power,
    prelude::*,
    spidev::{
        inverted,
        Setting,
        Spidev,
        Transfer, //
    },
    stream::{
        Record,
        Stream, //
    }, //
};
use std::{
    fs::{
        self,
        File, //
    },
    io::{
        self,
        Write, //
    },
    os::unix::fs::MetadataExt,
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(only_messages_of_up_to_30_us_bypass_the_core, On::KERNELS),
    test_of!(delays_count_as_long_as_they_take, On::STOCK.and(On::PI2)),
    test_of!(
        a_slowed_core_clock_does_not_stretch_the_30_us,
        On::STOCK.and(On::PI2)
    ),
    test_of!(no_thread_is_woken_for_a_sample, On::ICOUNT),
    test_of!(nor_for_one_that_is_played, On::ICOUNT),
    test_of!(streams_share_the_bus_with_all_other_traffic, On::KERNELS),
    test_of!(a_held_chip_is_not_disturbed, On::STOCK.and(On::DEBUG)),
    test_of!(streams_go_on_after_system_sleep, On::DEBUG.and(On::PI2)),
    test_of!(the_device_or_the_controller_may_go, On::KERNELS),
    test_of!(a_stall_ends_the_message_at_once, On::KERNELS),
    test_of!(
        a_stuck_line_leaves_the_cpu_to_others,
        On::KERNELS.and(On::ICOUNT)
    ),
];

/// How often the sampler of `cs` has gone to sleep.
fn sleeps(cs: u8) -> Result<u64> {
    Ok(process::sleeps(Stream::sampler(cs))?)
}

/// A stream whose first value counts the chip's conversions.
struct Ramp {
    cs: u8,
    stream: Stream,
    last: Option<Record>,
    _chip: Overlay,
}

impl Ramp {
    /// The ADC, which a timer paces.
    fn timed(board: &Board, rate: u32) -> Result<Self> {
        let chip = Chip::Ads8320.plug();
        Chip::Ads8320.device().write("sample_rate", rate)?;
        Self::open(board, CS_ADS8320, chip)
    }

    /// The accelerometer, which its data-ready line paces.
    fn announced(board: &Board) -> Result<Self> {
        let chip = Chip::Lis2de12.plug();
        Self::open(board, CS_LIS2DE12, chip)
    }

    fn open(board: &Board, cs: u8, _chip: Overlay) -> Result<Self> {
        board.set_signal(cs, 0, RAMP)?;
        let (stream, last) = (Stream::open(cs)?, None);
        Ok(Self {
            cs,
            stream,
            last,
            _chip,
        })
    }

    /// Takes a record, and asserts that it has the value that follows from the last one.
    fn step(&mut self) -> io::Result<()> {
        let next = self.stream.one()?;
        if let Some(last) = &self.last {
            let (step, gap) = (
                next.values[0] - last.values[0],
                next.sequence - last.sequence > 1,
            );
            let is_right = match self.cs {
                // It converts only when it is read.
                CS_ADS8320 => step as u16 == 1,
                _ => (step as u8 == 1 || gap) && next.values[1..] == [-10, 64],
            };
            assert!(
                is_right && next.timestamp > last.timestamp,
                "{last:?} {next:?}"
            );
        }
        self.last = Some(next);
        Ok(())
    }

    /// Takes records until some have come with no wake-up of the thread.
    fn run_in_interrupts(&mut self) -> Result {
        let sampler = Stream::sampler(self.cs);
        let mut progress = || -> io::Result<bool> {
            let (before, start) = (process::sleeps(sampler)?, support::now());
            let mut fresh = 0;
            while fresh < 3 {
                self.step()?;
                fresh += u32::from(
                    self.last
                        .as_ref()
                        .is_some_and(|last| last.timestamp > start),
                );
            }
            Ok(process::sleeps(sampler)? == before)
        };
        wait_until("interrupts take the samples", || {
            progress().expect("the stream works")
        });
        Ok(())
    }
}

fn only_messages_of_up_to_30_us_bypass_the_core() -> Result {
    // QEMU's firmware says that the core clock may fall to 350 MHz. A byte at 1.25 MHz then takes
    // 8.2 us, and each transfer is allowed 1 us more.
    assert_short(
        Rig::with(|node| node.u32("oxwire,cs-change-delay-ns", 5000))?,
        &[
            (1, 3, 1_250_000, 0, true),
            (1, 3, 1_250_000, 4, true),
            (1, 3, 1_250_000, 5, false),
            (1, 3, 1_000_000, 0, false),
            (1, 116, 100_000_000, 0, true),
            (1, 117, 100_000_000, 0, false),
            (5, 1, 50_000_000, 0, true),
            (6, 1, 50_000_000, 0, false),
        ],
    )
}

fn delays_count_as_long_as_they_take() -> Result {
    // ARMv7 waits for whole microseconds.
    let most = if config().kernel.is_for_pi2() { 13 } else { 19 };
    assert_short(
        Rig::with(|node| node.u32("oxwire,cs-change-delay-ns", 270))?,
        &[
            (most, 1, 50_000_000, 0, true),
            (most + 1, 1, 50_000_000, 0, false),
        ],
    )
}

/// The clock is at 0.4 of what the kernel reports, as on an idle Pi 4.
fn a_slowed_core_clock_does_not_stretch_the_30_us() -> Result {
    let (_clock, rig) = Rig::told_of_core_clock(CORE_HZ / 2 * 5)?;
    // These should take 22 and 9 us, and take 54 and 22.
    assert_short(
        rig,
        &[(1, 3, 1_250_000, 0, false), (1, 3, 3_125_000, 0, true)],
    )
}

/// Each row has a message's transfers, their length, clock and delay, and whether it is short.
fn assert_short(mut rig: Rig, rows: &[(usize, usize, u32, u16, bool)]) -> Result {
    let number = rig.spi.file.metadata()?.rdev();
    let (major, minor) = (libc::major(number), libc::minor(number));
    let statistic = |name: &str| -> Result<u64> {
        let path = format!("/sys/dev/char/{major}:{minor}/device/statistics/{name}");
        Ok(fs::read_to_string(path)?.trim().parse()?)
    };
    for &(count, len, hz, delay_usecs, is_short) in rows {
        let (sent, mut received) = (rig.rng.bytes(count * len), vec![0; count * len]);
        let parts = sent.chunks(len).zip(received.chunks_mut(len));
        let mut message = Vec::from_iter(parts.map(|(tx, rx)| Transfer {
            delay_usecs,
            ..Transfer::duplex(tx, rx).speed(hz).cs_change()
        }));
        message[count - 1].cs_change = 0;

        let names = ["spi_sync", "messages", "transfers", "bytes_rx"];
        let before = Result::<Vec<_>>::from_iter(names.map(statistic))?;
        rig.spi.message(&message)?;
        for (index, more) in [usize::from(!is_short), 1, count, count * len]
            .into_iter()
            .enumerate()
        {
            let name = names[index];
            assert_eq!(
                statistic(name)?,
                before[index] + more as u64,
                "{name} of {message:?}"
            );
        }
        assert_same_bytes(&received, &inverted(&sent));
        assert_eq!(rig.board.take_spi_log()?.len(), count);
    }
    rig.assert_block_respected();
    Ok(())
}

fn no_thread_is_woken_for_a_sample() -> Result {
    let board = Board::open()?;
    board.set_logging(Logging::Off)?;
    let timed: fn(&Board) -> Result<Ramp> = |board| Ramp::timed(board, 2000);
    for start in [timed, Ramp::announced] {
        let mut ramp = start(&board)?;
        ramp.run_in_interrupts()?;
        let sampler = Stream::sampler(ramp.cs);
        // Some ticks after that search of /proc, RCU frees its files, which here stops every CPU.
        (0..100).try_for_each(|_| ramp.step())?;
        let (before, lost) = (process::sleeps(sampler)?, ramp.stream.lost());
        (0..300).try_for_each(|_| ramp.step())?;
        // The thread reads an accelerometer's settings back once in each of its three seconds.
        let checks = if ramp.cs == CS_LIS2DE12 { 3 } else { 0 };
        assert!(process::sleeps(sampler)? - before <= 3 + checks);
        assert_eq!(ramp.stream.lost(), lost);
    }
    Ok(())
}

fn nor_for_one_that_is_played() -> Result {
    let board = Board::open()?;
    let _chip = support::attach(&board, SpiChip::Mcp4921, "mcp4921")?;
    Device::spi(support::CS).write("sample_rate", 10_000)?;
    let mut file = File::options()
        .write(true)
        .open(Stream::path(support::CS))?;
    file.write_all(&Vec::from_iter(
        (0..1000).flat_map(|n| Record::encode(&[n])),
    ))?;
    file.sync_all()?;
    assert!(sleeps(support::CS)? < 20);
    let words = (0..1000_u16).map(|n| (0x3000 | n).to_be_bytes().to_vec());
    assert_eq!(support::sent(&board)?, Vec::from_iter(words));
    Ok(())
}

fn streams_share_the_bus_with_all_other_traffic() -> Result {
    const EEPROM_BYTES: u32 = 16384;
    let mut rig = Rig::new()?;
    rig.board.set_logging(Logging::Off)?;
    let node = Node::new("eeprom@2")
        .u32("size", EEPROM_BYTES)
        .u32("pagesize", 64)
        .u32("address-width", 16);
    let _eeprom = models::plug_spi("at25", CS_M95128, "atmel,at25", node)?;
    let contents = rig.rng.bytes(EEPROM_BYTES as usize);
    rig.board.poke(CS_M95128, 0, &contents)?;
    let mut ramps = [Ramp::timed(&rig.board, 200)?, Ramp::announced(&rig.board)?];
    let same_chip = Spidev::proto(CS_LIS2DE12)?;

    for _ in 0..scale(2, 100) {
        ramps.iter_mut().try_for_each(Ramp::run_in_interrupts)?;
        let stored = fs::read(Device::spi(CS_M95128).path().join("eeprom"))?;
        assert_same_bytes(&stored, &contents);
        // In mode 2, which neither stream has. The last goes in pieces.
        rig.spi.set(Setting::Mode, 2)?;
        for len in [[2; 50].as_slice(), &[95, 1001, 70_000]].concat() {
            let sent = rig.rng.bytes(len);
            assert_same_bytes(&rig.spi.exchange(&sent)?, &inverted(&sent));
        }
        // WHO_AM_I. The device is then left in a mode in which the chip would answer wrongly.
        same_chip.set(Setting::Mode, 3)?;
        assert_eq!(same_chip.exchange(&[0x8f, 0])?[1], 0x33);
        same_chip.set(Setting::Mode, 1)?;
    }
    ramps.iter_mut().try_for_each(Ramp::run_in_interrupts)?;
    rig.assert_block_respected();
    Ok(())
}

/// With bytes that take their time, interrupts come during transfers and between a message's pieces.
fn a_held_chip_is_not_disturbed() -> Result {
    let mut rig = Rig::new()?;
    let mut ramp = Ramp::timed(&rig.board, 200)?;
    ramp.run_in_interrupts()?;
    rig.board.set_real_time(true)?;
    rig.spi.set(Setting::MaxSpeed, 200_000)?;
    let sent = rig.rng.bytes(8000);
    assert_same_bytes(&rig.spi.exchange(&sent)?, &inverted(&sent));
    rig.board.set_real_time(false)?;
    ramp.run_in_interrupts()?;

    let periods = rig.board.take_spi_log()?;
    let own = periods.iter().filter(|period| period.cs == Some(0));
    assert_eq!(Vec::from_iter(own.map(|period| period.len)), [8000]);
    assert!(ramp.stream.lost() > 0);
    rig.assert_block_respected();
    Ok(())
}

fn streams_go_on_after_system_sleep() -> Result {
    let rig = Rig::new()?;
    let mut ramps = [Ramp::timed(&rig.board, 200)?, Ramp::announced(&rig.board)?];
    for _ in 0..scale(1, 20) {
        ramps.iter_mut().try_for_each(Ramp::run_in_interrupts)?;
        power::sleep(0)?;
    }
    ramps.iter_mut().try_for_each(Ramp::run_in_interrupts)?;
    rig.assert_block_respected();
    Ok(())
}

fn the_device_or_the_controller_may_go() -> Result {
    let board = Board::open()?;
    for whole_bus in [false, true] {
        let mut ramps = [Ramp::timed(&board, 200)?, Ramp::announced(&board)?];
        ramps.iter_mut().try_for_each(Ramp::run_in_interrupts)?;
        match whole_bus {
            true => module::unload(DRIVER)?,
            false => ramps
                .iter()
                .try_for_each(|ramp| Device::spi(ramp.cs).unbind())?,
        }
        board.clear()?;
        for ramp in &mut ramps {
            assert_errno!(ramp.step(), ESHUTDOWN);
        }
        thread::sleep(Duration::from_millis(50));
        assert_eq!(
            (board.counters()?.spi_bytes, board.selected()?),
            (0, vec![])
        );
    }
    Ok(())
}

fn a_stall_ends_the_message_at_once() -> Result {
    let board = Board::open()?;
    let mut ramp = Ramp::timed(&board, 200)?;
    ramp.run_in_interrupts()?;
    board.inject(Fault::SpiStall { after: 1 })?;
    let end = (0..).find_map(|_| ramp.step().err());
    assert_errno!(end.map_or(Ok(()), Err), ETIMEDOUT);
    assert_eq!(board.selected()?, []);
    board.heal()?;
    // The chip has converted for each message that stalled.
    ramp.last = None;
    wait_until("it works again", || ramp.step().is_ok());
    ramp.run_in_interrupts()
}

fn a_stuck_line_leaves_the_cpu_to_others() -> Result {
    let board = Board::open()?;
    board.set_logging(Logging::Off)?;
    let mut ramp = Ramp::announced(&board)?;
    ramp.run_in_interrupts()?;
    // This CPU takes the interrupts.
    sys::pin_to_cpu(sys::THIS_THREAD, 0)?;
    board.drive_gpio(DATA_READY_GPIO, Some(true))?;
    let before = sleeps(ramp.cs)?;
    let records = ramp.stream.take(600)?;
    assert!(records.iter().all(|record| record.values[1..] == [-10, 64]));
    assert!(sleeps(ramp.cs)? > before);
    Ok(())
}
