// SPDX-License-Identifier: GPL-2.0

//! The waits in a message. The clock counts instructions, so that the host's speed does not show.

use super::rig::{
    Driver,
    Rig, //
};
use control::SpiChip;
use oxwire_guest::{
    prelude::*,
    spidev::Transfer, //
};

pub const TESTS: &[Test] = &[
    test_of!(the_wait_between_periods_is_spidevs, On::ICOUNT),
    test_of!(a_property_shortens_that_wait, On::ICOUNT),
    test_of!(a_bad_wait_fails_the_probe, On::STOCK.and(On::PI2)),
    test_of!(a_delay_follows_its_transfer, On::ICOUNT),
    test_of!(a_word_delay_parts_the_bytes, On::ICOUNT),
];

const PROPERTY: &str = "oxwire,cs-change-delay-ns";

/// The SPI core's wait between two chip-select periods.
const CORE_WAIT_NS: u64 = 10_000;

/// The middle one of the times for which a message releases the chip: an interrupt may stretch some.
fn release_ns(rig: Rig) -> Result<u64> {
    let mut message = [Transfer::write(b"abc").cs_change(); 32];
    message[31].cs_change = 0;
    settle();
    rig.spi.message(&message)?;

    let periods = rig.board.take_spi_log()?;
    assert_eq!(periods.len(), message.len());
    let gaps = periods
        .windows(2)
        .map(|pair| pair[1].start_ns - pair[0].end_ns);
    let mut gaps: Vec<u64> = gaps.collect();
    gaps.sort_unstable();
    Ok(gaps[gaps.len() / 2])
}

fn the_wait_between_periods_is_spidevs() -> Result {
    let theirs = release_ns(Rig::new(Driver::Spidev, SpiChip::Loopback)?)?;
    let ours = release_ns(Rig::wire()?)?;
    assert!(ours >= CORE_WAIT_NS, "{ours} ns");
    assert!(
        ours.abs_diff(theirs) < theirs / 20,
        "{ours} ns, not {theirs}"
    );
    Ok(())
}

fn a_property_shortens_that_wait() -> Result {
    const ASKED_NS: u32 = 2000;
    let ns = release_ns(Rig::with_node(Driver::Proto, SpiChip::Loopback, |node| {
        node.u32(PROPERTY, ASKED_NS)
    })?)?;
    assert!((ASKED_NS.into()..CORE_WAIT_NS / 2).contains(&ns), "{ns} ns");
    Ok(())
}

fn a_bad_wait_fails_the_probe() -> Result {
    for cells in [&[][..], &[1, 2], &[u32::MAX]] {
        let mut log = KernelLog::from_now();
        let _wire = Chip::Wire.plug_with(|node| node.cells(PROPERTY, cells));
        assert_eq!(Chip::Wire.device().driver(), None, "{cells:?}");
        log.assert_contains(PROPERTY);
    }
    Ok(())
}

fn a_word_delay_parts_the_bytes() -> Result {
    let (rig, mut received) = (Rig::wire()?, [0; 3]);
    let mut spaced = Transfer::duplex(b"abc", &mut received).speed(10_000_000);
    spaced.word_delay_usecs = 200;
    settle();
    rig.spi.message(&[spaced])?;
    let period = rig.period();
    assert_eq!(&received, b"abc");
    assert!(
        period.last_byte_ns - period.start_ns >= 400_000,
        "{period:?}"
    );
    assert!(period.end_ns - period.last_byte_ns < 200_000, "{period:?}");
    Ok(())
}

fn a_delay_follows_its_transfer() -> Result {
    const DELAY_US: u16 = 300;
    let delay_ns = u64::from(DELAY_US) * 1000;
    let rig = Rig::wire()?;
    let plain = Transfer::write(b"abc");
    let delayed = Transfer {
        delay_usecs: DELAY_US,
        ..plain
    };

    settle();
    rig.spi.message(&[delayed, plain])?;
    let period = rig.period();
    assert!(period.longest_pause_ns >= delay_ns, "{period:?}");
    assert!(period.end_ns - period.last_byte_ns < delay_ns, "{period:?}");

    rig.spi.message(&[plain, delayed])?;
    let period = rig.period();
    assert!(period.longest_pause_ns < delay_ns, "{period:?}");
    assert!(
        period.end_ns - period.last_byte_ns >= delay_ns,
        "{period:?}"
    );
    Ok(())
}
