// SPDX-License-Identifier: GPL-2.0

//! Bytes out and back, and the shapes that a message can have.

use super::rig::{
    Driver,
    Rig,
    PATTERN,
    SPIDEV_BUFFER, //
};
use control::{
    SpiChip,
    CS_GPIOS, //
};
use oxwire_guest::{
    links,
    prelude::*,
    spidev::{
        inverted,
        Setting,
        Spidev,
        Transfer, //
    }, //
};
use std::{
    fs,
    io::{
        Read,
        Write, //
    },
    os::unix::fs::PermissionsExt, //
};

pub const TESTS: &[Test] = &[
    test_of!(bytes_come_back, On::BOTH_HOSTS),
    test_of!(bytes_come_back_through_spidev, On::BOTH_HOSTS),
    test_of!(read_and_write_are_half_duplex, On::BOTH_HOSTS),
    test_of!(one_buffer_serves_both_ways, On::BOTH_HOSTS),
    test_of!(cs_change_parts_and_joins_periods, On::BOTH_HOSTS),
    test_of!(every_chip_select_has_its_node, On::KERNELS),
];

fn loop_back(driver: Driver) -> Result {
    let rig = Rig::new(driver, SpiChip::Inverter)?;
    let mut rng = Rng::seeded();
    if driver == Driver::Spidev {
        // Under mainline's controller driver on arm64, spidev loses 96 bytes at a fast clock.
        rig.spi.set(Setting::MaxSpeed, 10_000_000)?;
    }
    // Around the FIFO's depth, where DMA starts, and up to what spidev takes.
    for len in [1, 2, 3, 4, 5, 63, 64, 65, 95, 96, 97, 1001, SPIDEV_BUFFER] {
        let sent = rng.bytes(len);
        assert_same_bytes(&rig.spi.exchange(&sent)?, &inverted(&sent));
        assert_same_bytes(&rig.period().mosi, &sent);
    }
    Ok(())
}

fn bytes_come_back() -> Result {
    loop_back(Driver::Proto)
}

fn bytes_come_back_through_spidev() -> Result {
    loop_back(Driver::Spidev)
}

fn read_and_write_are_half_duplex() -> Result {
    let mut rig = Rig::new(Driver::Proto, PATTERN)?;
    for len in [3, 300] {
        let mut bytes = Rng::seeded().bytes(len);
        assert_eq!(rig.spi.file.write(&bytes)?, len);
        assert_same_bytes(&rig.period().mosi, &bytes);

        // Nothing of that write may go out again.
        assert_eq!(rig.spi.file.read(&mut bytes)?, len);
        let period = rig.period();
        assert_same_bytes(&period.mosi, &vec![0; len]);
        assert_same_bytes(&bytes, &period.miso);
    }
    Ok(())
}

fn one_buffer_serves_both_ways() -> Result {
    let rig = Rig::new(Driver::Proto, PATTERN)?;
    let sent = Rng::seeded().bytes(200);
    let mut buffer = sent.clone();
    let address = buffer.as_mut_ptr() as usize;
    rig.spi
        .message(&[Transfer::at(address, address, sent.len())])?;

    let period = rig.period();
    assert_same_bytes(&period.mosi, &sent);
    assert_same_bytes(&buffer, &period.miso);
    Ok(())
}

fn cs_change_parts_and_joins_periods() -> Result {
    let rig = Rig::wire()?;
    let [a, b, c, d] = [b"a", b"b", b"c", b"d"].map(|byte| Transfer::write(byte));
    // Within a message it releases the chip, and at the end it keeps it for the next message.
    assert_eq!(rig.spi.message(&[a, b.cs_change(), c.cs_change()])?, 3);
    assert_eq!(rig.board.selected()?, [0]);
    rig.spi.message(&[d])?;

    let periods = rig.board.take_spi_log()?;
    let sent: Vec<_> = periods.iter().map(|period| &period.mosi[..]).collect();
    assert_eq!(sent, [b"ab", b"cd"]);
    Ok(())
}

fn every_chip_select_has_its_node() -> Result {
    let board = Board::open()?;
    let chip_selects = 0..CS_GPIOS.len() as u8;
    let mut overlays = Vec::new();
    for cs in chip_selects.clone() {
        board.set_spi_chip(cs, Some(SpiChip::Script { bytes: vec![cs] }))?;
        let mut node = Chip::Wire.node().u32("reg", cs.into());
        node.name = format!("chip@{cs}");
        overlays.push(Overlay::on(Bus::Spi, node)?);
    }
    links::update()?;

    for cs in chip_selects {
        let spi = Spidev::open(&format!("/dev/spidev0.{cs}"))?;
        assert_eq!(spi.exchange(&[0xaa, 0xbb])?, [cs, cs]);
        assert_eq!(spi.file.metadata()?.permissions().mode() & 0o777, 0o600);
        let parent = fs::canonicalize(format!("/sys/class/misc/spi_proto0.{cs}/device"))?;
        assert_eq!(parent, fs::canonicalize(Device::spi(cs).path())?);
    }
    Ok(())
}
