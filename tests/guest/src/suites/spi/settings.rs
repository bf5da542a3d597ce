// SPDX-License-Identifier: GPL-2.0

//! Mode, word size and clock: they belong to the open file, and later opens inherit them.

use super::rig::{
    Driver,
    Rig, //
};
use control::SpiChip;
use oxwire_guest::{
    prelude::*,
    spidev::{
        mode,
        Setting,
        Spidev,
        Transfer, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(the_device_tree_gives_the_first_settings, On::BOTH_HOSTS),
    test_of!(what_is_set_reads_back, On::BOTH_HOSTS),
    test_of!(a_refused_value_changes_nothing, On::BOTH_HOSTS),
    test_of!(each_file_keeps_its_own, On::BOTH_HOSTS),
    test_of!(too_fast_a_clock_ends_at_the_last_close, On::KERNELS),
    test_of!(two_programs_never_disturb_each_other, On::BOTH_HOSTS),
    test_of!(another_file_does_not_join_a_held_period, On::BOTH_HOSTS),
    test_of!(nor_does_one_without_a_chip_select, On::BOTH_HOSTS),
];

/// Clocks that every block's divider makes exactly.
const SLOW_HZ: u32 = 1_000_000;
const FAST_HZ: u32 = 4_000_000;

fn all_settings(spi: &Spidev) -> Result<Vec<u32>> {
    let values = Setting::ALL
        .into_iter()
        .map(|setting| Ok(spi.get(setting)?));
    values.collect()
}

fn open_with(mode: u32, speed_hz: u32) -> Result<Spidev> {
    let spi = Spidev::proto(0)?;
    spi.set(Setting::Mode, mode)?;
    spi.set(Setting::MaxSpeed, speed_hz)?;
    Ok(spi)
}

fn the_device_tree_gives_the_first_settings() -> Result {
    let rig = Rig::with_node(Driver::Proto, SpiChip::Loopback, |node| {
        node.flag("spi-cpol").u32("spi-max-frequency", SLOW_HZ)
    })?;
    assert_eq!(rig.spi.get(Setting::Mode32)?, mode::CPOL);
    assert_eq!(rig.spi.get(Setting::BitsPerWord)?, 8);
    assert_eq!(rig.spi.get(Setting::MaxSpeed)?, SLOW_HZ);

    rig.spi.exchange(b"x")?;
    let clock = rig.period().clock;
    assert_eq!((clock.mode.into(), clock.hz), (mode::CPOL, SLOW_HZ));
    Ok(())
}

/// With a GPIO for the chip select, the kernel has `CS_HIGH` set for its own ends.
fn what_is_set_reads_back() -> Result {
    let rig = Rig::wire()?;
    for mode in 0..=mode::CPHA | mode::CPOL | mode::CS_HIGH | mode::LSB_FIRST {
        for setting in [Setting::Mode, Setting::Mode32] {
            rig.spi.set(setting, mode)?;
            assert_eq!(rig.spi.get(Setting::Mode)?, mode);
            assert_eq!(rig.spi.get(Setting::Mode32)?, mode);
            let lsb_first = mode & mode::LSB_FIRST != 0;
            assert_eq!(rig.spi.get(Setting::LsbFirst)?, lsb_first.into());
        }
    }
    Ok(())
}

fn a_refused_value_changes_nothing() -> Result {
    let rig = Rig::wire()?;
    rig.spi.set(Setting::Mode, mode::CPHA)?;
    let before = all_settings(&rig.spi)?;
    for (setting, value) in [
        (Setting::Mode, mode::CPOL | mode::LOOP),
        (Setting::Mode32, mode::CPOL | (1 << 31)),
        (Setting::Mode32, mode::TX_DUAL | mode::TX_QUAD),
        (Setting::BitsPerWord, 33),
        (Setting::MaxSpeed, 0),
    ] {
        assert_errno!(rig.spi.set(setting, value), EINVAL, "{setting:?} {value}");
        assert_eq!(all_settings(&rig.spi)?, before);
        assert_eq!(all_settings(&Spidev::proto(0)?)?, before);
    }
    Ok(())
}

fn each_file_keeps_its_own() -> Result {
    let rig = Rig::wire()?;
    let before = all_settings(&rig.spi)?;

    let other = open_with(mode::CPOL | mode::LSB_FIRST, SLOW_HZ)?;
    other.set(Setting::BitsPerWord, 16)?;
    let changed = all_settings(&other)?;
    drop(other);

    assert_eq!(all_settings(&rig.spi)?, before);
    assert_eq!(all_settings(&Spidev::proto(0)?)?, changed);
    rig.spi.exchange(&[0x01])?;
    let period = rig.period();
    assert_eq!((period.clock.mode, &period.mosi[..]), (0, &[0x01][..]));
    Ok(())
}

fn too_fast_a_clock_ends_at_the_last_close() -> Result {
    const TOO_FAST_HZ: u32 = 50_000_000;
    const READ_WHO_AM_I: [u8; 2] = [0x8f, 0];
    let _chip = Chip::Lis2de12.plug();
    let open = || Spidev::proto(control::CS_LIS2DE12);
    let limit = open()?.get(Setting::MaxSpeed)?;

    // `spi-config --wait` holds a file open so that other programs get its speed.
    let holder = open()?;
    holder.set(Setting::MaxSpeed, TOO_FAST_HZ)?;
    for _ in 0..2 {
        assert_eq!(open()?.get(Setting::MaxSpeed)?, TOO_FAST_HZ);
    }
    drop(holder);
    assert_eq!(open()?.exchange(&READ_WHO_AM_I)?, [0xff, 0x33]);
    assert_eq!(open()?.get(Setting::MaxSpeed)?, limit);

    open()?.set(Setting::MaxSpeed, SLOW_HZ)?;
    assert_eq!(open()?.get(Setting::MaxSpeed)?, SLOW_HZ);
    Ok(())
}

fn two_programs_never_disturb_each_other() -> Result {
    const PROGRAMS: [(u8, u32); 2] = [(0, SLOW_HZ), (3, FAST_HZ)];
    let rig = Rig::inverter()?;
    let rounds = scale(100, 20_000);
    let children = PROGRAMS.map(|(mode, speed_hz)| {
        process::fork(|| {
            let spi = open_with(mode.into(), speed_hz)?;
            for round in 0..rounds {
                // Setting up is what disturbs others under spidev, so it is done again and again.
                if round % 4 == 0 {
                    spi.set(Setting::Mode, mode.into())?;
                }
                assert_eq!(spi.exchange(&[mode; 4])?, [!mode; 4]);
            }
            Ok(())
        })
    });
    children.into_iter().for_each(process::Child::join);

    let periods = rig.board.take_spi_log()?;
    assert_eq!(periods.len(), PROGRAMS.len() * rounds);
    for period in periods {
        let (mode, clock) = (period.mosi[0], period.clock);
        assert_eq!(period.mosi, [mode; 4]);
        assert!(
            clock.mode == mode && PROGRAMS.contains(&(mode, clock.hz)),
            "{period:?}"
        );
    }
    assert_eq!(rig.board.counters()?.spi_clock_glitches, 0);
    Ok(())
}

fn another_file_does_not_join_a_held_period() -> Result {
    let rig = Rig::wire()?;
    let other = open_with(mode::CPOL, SLOW_HZ)?;
    rig.spi.message(&[Transfer::write(b"held").cs_change()])?;
    other.exchange(b"other")?;

    let periods = rig.board.take_spi_log()?;
    let sent: Vec<_> = periods.iter().map(|period| &period.mosi[..]).collect();
    assert_eq!(sent, [&b"held"[..], b"other"]);
    assert_eq!(rig.board.counters()?.spi_clock_glitches, 0);
    Ok(())
}

fn nor_does_one_without_a_chip_select() -> Result {
    let rig = Rig::wire()?;
    let other = open_with(mode::NO_CS, SLOW_HZ)?;
    rig.spi.message(&[Transfer::write(b"held").cs_change()])?;
    other.exchange(b"other")?;

    let periods = rig.board.take_spi_log()?;
    let selected = periods.iter().filter(|period| period.cs.is_some());
    let sent: Vec<_> = selected.flat_map(|period| period.mosi.clone()).collect();
    assert_eq!(sent, b"held");
    Ok(())
}
