// SPDX-License-Identifier: GPL-2.0

//! Which messages reach the SPI core whole, as its statistics count them.

use super::rig::{
    Rig,
    KIB,
    SPIDEV_BUFFER, //
};
use crate::suites::host::rig as host;
use oxwire_guest::{
    prelude::*,
    spidev::{
        mode,
        Setting,
        Transfer, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(
        what_spidev_takes_is_never_cut,
        On::STOCK.and(On::PI2_MAINLINE)
    ),
    test_of!(no_cut_where_it_would_make_a_clock_edge, On::STOCK),
    test_of!(no_mapped_transfer_outgrows_16_bits, On::STOCK_MAINLINE),
];

/// At this clock a piece holds 125 bytes.
const SLOW_HZ: u32 = 10_000;

/// Returns how much `action` adds to one of the statistics of `device`.
fn counted<T>(
    device: &Device,
    name: &str,
    action: impl FnOnce() -> std::io::Result<T>,
) -> Result<u64> {
    let read = || -> Result<u64> { Ok(device.read(&format!("statistics/{name}"))?.parse()?) };
    let before = read()?;
    action()?;
    Ok(read()? - before)
}

fn what_spidev_takes_is_never_cut() -> Result {
    let rig = Rig::wire()?;
    rig.spi.set(Setting::MaxSpeed, SLOW_HZ)?;
    // On some blocks, the first message has another before it.
    rig.spi.exchange(b"x")?;
    let device = Chip::Wire.device();
    let pieces =
        |message: &[Transfer<'_>]| counted(&device, "messages", || rig.spi.message(message));

    let (tx, mut rx) = ([0; SPIDEV_BUFFER + 1], [0; SPIDEV_BUFFER]);
    let (write, read) = (Transfer::write(&tx[1..]), Transfer::read(&mut rx));
    let pause = Transfer {
        delay_usecs: 60_000,
        ..Transfer::default()
    };
    assert_eq!(pieces(&[write])?, 1);
    assert_eq!(pieces(&[write, pause, pause, read])?, 1);
    assert_eq!(pieces(&[Transfer::write(&tx[..128]); 32])?, 1);
    assert!(pieces(&[Transfer::write(&tx)])? > 1);
    Ok(())
}

/// The board has no auxiliary SPI block, so the main one also claims that block's compatible.
fn no_cut_where_it_would_make_a_clock_edge() -> Result {
    let rig = host::Rig::on_controller(|node| {
        let own = node.get("compatible").expect("a controller has one");
        let both = [own, b"brcm,bcm2835-aux-spi\0"].concat();
        node.bytes("compatible", &both)
    })?;
    let (device, tx) = (Device::new("spi", "spi1.0"), vec![0; 64 * KIB + 1]);
    let send = |len| {
        rig.spi
            .message(&[Transfer::write(&tx[..len]).speed(1_000_000)])
    };
    assert!(counted(&device, "messages", || send(64 * KIB + 1))? > 1);

    rig.spi.set(Setting::Mode, mode::CPOL)?;
    assert_eq!(counted(&device, "messages", || send(64 * KIB))?, 1);
    let quick = [Transfer::write(&tx[..32 * KIB]).speed(20_000_000); 3];
    assert_eq!(counted(&device, "messages", || rig.spi.message(&quick))?, 1);
    rig.board.clear()?;
    let mut log = KernelLog::from_now();
    assert_errno!(send(64 * KIB + 1), EMSGSIZE);
    log.assert_contains("at most 65536 bytes");
    assert_eq!(rig.board.counters()?.spi_periods, 0);
    Ok(())
}

/// Mainline's driver for this block has the core split such a transfer, but McSPI's does not.
fn no_mapped_transfer_outgrows_16_bits() -> Result {
    let rig = Rig::wire()?;
    let send = || rig.spi.exchange(&vec![0; 64 * KIB]);
    let device = Chip::Wire.device();
    assert_eq!(counted(&device, "transfers_split_maxsize", send)?, 0);
    assert_eq!(counted(&device, "messages", send)?, 1);
    Ok(())
}
