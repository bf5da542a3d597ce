// SPDX-License-Identifier: GPL-2.0

//! `oxwire attach` and `oxwire detach`, for SPI chips.

use super::support::*;
use control::SpiChip;
use oxwire_guest::{
    links,
    prelude::*,
    stream::Stream, //
};
use std::fs::{
    self,
    File, //
};

pub const TESTS: &[Test] = &[
    test_of!(
        a_device_is_taken_from_spidev_and_given_back,
        On::STOCK.and(On::PI2)
    ),
    test_of!(the_device_trees_layout_comes_back, On::STOCK),
    test_of!(a_failure_changes_nothing, On::STOCK),
    test_of!(a_device_in_use_is_left_alone, On::STOCK),
    test_of!(another_drivers_device_needs_force, On::STOCK),
    test_of!(the_module_is_loaded_if_need_be, On::STOCK),
    test_of!(persist_writes_a_rule_that_works, On::STOCK),
];

const RULE: &str = "/etc/udev/rules.d/90-oxwire-spi0.1.rules";

/// What the model of the LIS2DE12 measures.
const AT_REST: [i64; 3] = [5, -10, 64];

fn a_device_is_taken_from_spidev_and_given_back() -> Result {
    let _chip = plug_for_spidev(Chip::Lis2de12)?;
    let printed = oxwire("attach /dev/spidev0.1 lis2de12");
    assert_eq!(printed.stdout, "");
    assert_has(&printed.stderr, &["/dev/spi_proto0.1-stream"]);
    assert_eq!(Stream::open(1)?.one()?.values, AT_REST);

    // The first holder is the one to remember.
    oxwire("attach spi0.1 mcp4921");
    assert_eq!(Device::spi(1).read("layout")?, "mcp4921");
    links::update()?;
    assert_has(&oxwire("detach spi0.1").stderr, &["back with spidev"]);
    assert_with_spidev(1)?;

    assert_has(&oxwire("detach spi0.1").stderr, &["Nothing is attached"]);
    assert_with_spidev(1)
}

fn the_device_trees_layout_comes_back() -> Result {
    let (_chip, device) = (Chip::Lis2de12.plug(), Device::spi(1));
    oxwire("attach spi0.1 lis2de12");
    assert_eq!(Stream::open(1)?.one()?.values, AT_REST);
    oxwire("attach spi0.1 mcp4921");
    oxwire("detach spi0.1");
    assert_eq!(device.read("layout")?, "lis2de12");
    // Only the device tree's layout is paced by the interrupt.
    assert_eq!(device.read("sample_rate")?, "0");
    assert_eq!(Stream::open(1)?.one()?.values, AT_REST);

    assert_has(
        &oxwire("detach spi0.1").stderr,
        &["At the next boot it has the device tree's layout"],
    );
    assert_eq!(device.read("layout")?, "none");

    device.write("layout", "mcp4922")?;
    oxwire("attach spi0.1 lis2de12");
    oxwire("detach spi0.1");
    assert_eq!(device.read("layout")?, "mcp4922");
    Ok(())
}

fn a_failure_changes_nothing() -> Result {
    let _chip = plug_for_spidev(Chip::Lis2de12)?;
    let bus = SpiChip::Script { bytes: vec![0x5a] };
    Board::open()?.set_spi_chip(1, Some(bus))?;
    assert_fails(
        "attach spi0.1 lis2de12 --persist",
        &[
            "no lis2de12 answers at spi0.1",
            "expected 0x33",
            "got 0x5a",
            "wiring",
        ],
    );
    assert_fails(
        "attach spi0.1 LIS2D12",
        &["nearest is lis2de12", "oxwire chips"],
    );
    assert_fails("attach spi0.1 lis2de12,irq=17", &["overlay"]);
    assert_fails("attach spi0.1 ssd1306", &["i2c-1"]);
    assert_fails("attach spi0.1 ./absent.dtsi", &["no file ./absent.dtsi"]);
    assert!(!fs::exists(RULE)?);
    assert_with_spidev(1)
}

fn a_device_in_use_is_left_alone() -> Result {
    let _chip = plug_for_spidev(Chip::Lis2de12)?;
    let user = format!("(process {})", std::process::id());
    let node = File::open("/dev/spidev0.1")?;
    assert_fails("attach spi0.1 lis2de12", &["spi0.1 is busy", &user]);
    drop(node);
    assert_with_spidev(1)?;

    oxwire("attach spi0.1 lis2de12 --persist");
    let _rule = Afterwards("rm /etc/udev/rules.d/90-oxwire-*");
    let stream = Stream::open(1)?;
    assert_fails("attach spi0.1 mcp4921", &["spi0.1 is busy", &user]);
    assert_fails("detach spi0.1", &["spi0.1 is busy", &user]);
    assert!(fs::exists(RULE)?);
    assert_eq!(stream.one()?.values, AT_REST);
    drop(stream);
    oxwire("detach spi0.1");
    assert_with_spidev(1)
}

fn another_drivers_device_needs_force() -> Result {
    let (_eeprom, device) = (plug_for_at25()?, Device::spi(2));
    assert_fails(
        "attach spi0.2 m95128",
        &["held by the driver at25", "--force"],
    );
    assert_eq!(device.driver().as_deref(), Some("at25"));

    oxwire("attach spi0.2 m95128 --force");
    oxwire("regs spi0.2 0 0x42");
    oxwire("detach spi0.2");
    assert_eq!(fs::read(device.path().join("eeprom"))?[0], 0x42);
    Ok(())
}

fn the_module_is_loaded_if_need_be() -> Result {
    module::unload("spi_proto")?;
    let _chip = plug_for_spidev(Chip::Lis2de12)?;
    {
        process::shell("mv /usr/lib/modules /usr/lib/modules.away");
        let _modules = Afterwards("mv /usr/lib/modules.away /usr/lib/modules");
        assert_fails(
            "attach spi0.1 lis2de12",
            &["spi_proto is not loaded", "oxwire doctor"],
        );
    }
    assert_with_spidev(1)?;
    oxwire("attach spi0.1 lis2de12");
    assert_eq!(Stream::open(1)?.one()?.values, AT_REST);
    Ok(())
}

fn persist_writes_a_rule_that_works() -> Result {
    let _rule = Afterwards("rm /etc/udev/rules.d/90-oxwire-*");
    let chip = plug_for_spidev(Chip::Lis2de12)?;
    assert_has(&oxwire("attach spi0.1 lis2de12 --persist").stderr, &[RULE]);
    assert_has(&oxwire("list").stdout, &["lis2de12 (persistent)"]);

    drop(chip);
    let chip = plug_for_spidev(Chip::Lis2de12)?;
    assert!(run_boot_rule(RULE, "spi", "spi0.1")?);
    let stream = Stream::open(1)?;
    // As after `udevadm trigger`.
    assert!(run_boot_rule(RULE, "spi", "spi0.1")?);
    assert_eq!(stream.one()?.values, AT_REST);
    drop(stream);

    assert_has(
        &oxwire("detach spi0.1").stderr,
        &[RULE, "stays detached after a reboot"],
    );
    assert!(!fs::exists(RULE)?);
    assert_with_spidev(1)?;

    oxwire("attach spi0.1 lis2de12 --persist");
    drop(chip);
    assert_has(&oxwire("detach spi0.1").stderr, &[RULE]);
    assert!(!fs::exists(RULE)?);
    Ok(())
}
