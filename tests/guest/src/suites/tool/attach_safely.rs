// SPDX-License-Identifier: GPL-2.0

//! `oxwire attach` among signals, other commands, and files that stand where nodes belong.

use super::support::*;
use control::{
    SpiChip,
    OLED0, //
};
use oxwire_guest::{
    iio::Iio,
    layout,
    prelude::*,
    stream::Stream,
    sys, //
};
use std::{
    fs,
    os::unix::fs::FileTypeExt,
    process::{
        Child,
        Stdio, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(a_file_in_place_of_a_chips_node_is_set_aside, On::STOCK),
    test_of!(a_file_in_place_of_a_panels_node_is_set_aside, On::STOCK),
    test_of!(an_overlays_device_gets_its_nodes_again, On::STOCK),
    test_of!(a_signal_leaves_nothing_unverified, On::STOCK),
    test_of!(a_layout_is_replaced_only_by_its_own_file, On::STOCK),
    test_of!(two_commands_take_turns, On::STOCK),
    test_of!(an_abandoned_iio_buffer_is_named, On::STOCK),
    test_of!(a_failed_probe_says_what_it_has_sent, On::STOCK),
];

const RULE: &str = "/etc/udev/rules.d/90-oxwire-spi0.1.rules";

fn clean_up() -> Afterwards {
    Afterwards(
        "echo 0x3c >/sys/bus/i2c/devices/i2c-1/delete_device; \
         find /dev -maxdepth 1 '(' -type f -o -name '*~' ')' -exec rm {} +; \
         rm -f /etc/udev/rules.d/90-oxwire-* /lib/firmware/oxwire/slow.dtb* /tmp/slow.dtb \
         /lib/firmware/oxwire/-* /lib/firmware/oxwire/.slow.* /tmp/?/slow.dtb",
    )
}

fn is_node(path: &str) -> bool {
    fs::metadata(path).is_ok_and(|file| file.file_type().is_char_device())
}

fn a_file_in_place_of_a_chips_node_is_set_aside() -> Result {
    const REGS: &str = "/dev/spi_proto0.2-regs";
    let (_files, _chip) = (clean_up(), plug_for_spidev(Chip::M95128)?);
    fs::write(REGS, "too early")?;
    fs::write("/dev/spi_proto0.2", "raw")?;
    let printed = oxwire("attach spi0.2 m95128");
    assert_has(&printed.stderr, &["/dev/spi_proto0.2-regs.~1~"]);
    assert!(is_node(REGS) && is_node("/dev/spi_proto0.2"));
    assert_eq!(fs::read(format!("{REGS}.~1~"))?, b"too early");
    oxwire("regs spi0.2 0 0x42");

    // With the layout attached already, and with another device's number too.
    for (number, make) in [
        (2, "echo data >spi_proto0.2-regs"),
        (3, "mknod spi_proto0.2-regs c 1 5"),
    ] {
        process::shell(&format!("cd /dev; rm spi_proto0.2-regs; {make}"));
        assert_fails("regs spi0.2 0", &[REGS, "sudo oxwire attach spi0.2"]);
        let listed = oxwire("list");
        assert!(!listed.stdout.contains(REGS), "{}", listed.stdout);
        assert_has(&listed.stderr, &[REGS]);
        oxwire("attach spi0.2 m95128");
        assert!(fs::exists(format!("{REGS}.~{number}~"))?);
        assert_eq!(oxwire("regs spi0.2 0").stdout, "0x42\n");
    }

    // The kernel made the nodes, so it removes them too.
    oxwire("detach spi0.2");
    assert!(!fs::exists(REGS)? && !fs::exists("/dev/spi_proto0.2")?);
    assert_with_spidev(2)
}

fn a_file_in_place_of_a_panels_node_is_set_aside() -> Result {
    let (_files, board) = (clean_up(), Board::open()?);
    fs::write("/dev/oled0-text", "too early")?;
    oxwire("attach i2c-1 ssd1306,contrast=9");
    assert_eq!(fs::read("/dev/oled0-text.~1~")?, b"too early");
    assert!(is_node("/dev/oled0-text"));

    process::shell("rm /dev/oled0; echo frame >/dev/oled0");
    assert_fails("show oled0 /dev/null", &["/dev/oled0 is another file"]);
    oxwire("attach i2c-1 ssd1306");
    assert_eq!(fs::read("/dev/oled0.~1~")?, b"frame\n");
    fs::write("/dev/oled0", [0xff; 1024])?;
    let panel = board.panel(OLED0)?;
    assert_eq!((&panel.glass[..], panel.contrast), (&[0xff; 1024][..], 9));
    Ok(())
}

fn an_overlays_device_gets_its_nodes_again() -> Result {
    const STREAM: &str = "/dev/spi_proto0.1-stream";
    let _files = clean_up();
    fs::write(STREAM, "too early")?;
    let (_chip, device) = (Chip::Lis2de12.plug(), Device::spi(1));
    let cure = [STREAM, "sudo oxwire attach spi0.1`"];
    assert_fails("record spi0.1 -n 1", &cure);
    assert_fails(&format!("record {STREAM} -n 1"), &cure);

    device.write("sample_range", 8)?;
    oxwire("attach spi0.1");
    // Only the device tree's layout is paced by the interrupt.
    assert_eq!(device.read("sample_rate")?, "0");
    assert_eq!(device.read("sample_range")?, "8");
    Stream::open(1)?.one()?;
    assert_fails("attach spi0.1", &["has all its nodes", "oxwire chips"]);
    Ok(())
}

/// Starts to attach the LIS2DE12 as `slow`, with a probe that waits and then expects `identity`.
/// Returns in that wait.
fn start_slow_attach(identity: u8) -> Result<Child> {
    let steps = format!("expect 0x0f 0xff 0x33\0wait 700ms\0expect 0x0f 0xff {identity}\0");
    let root = layout::shipped("lis2de12").bytes("oxwire,probe", steps.as_bytes());
    fs::write("/tmp/slow.dtb", layout::compile(root))?;
    let board = Board::open()?;
    board.clear()?;
    let mut attach = command("attach spi0.1 /tmp/slow.dtb --persist");
    let child = attach.stderr(Stdio::null()).spawn()?;
    wait_until("the probe has begun", || {
        board.counters().is_ok_and(|now| now.spi_bytes > 0)
    });
    Ok(child)
}

fn a_signal_leaves_nothing_unverified() -> Result {
    let (_files, _chip) = (clean_up(), plug_for_spidev(Chip::Lis2de12)?);
    let file = format!("{}/slow.dtb", layout::FOLDER);
    fs::write(&file, "the earlier layout")?;
    for signal in [libc::SIGINT, libc::SIGKILL] {
        let mut attach = start_slow_attach(0x33)?;
        sys::kill(attach.id() as _, signal)?;
        assert!(!attach.wait()?.success(), "{signal}");
        assert!(!fs::exists(RULE)?, "{signal}");
        assert_eq!(fs::read(&file)?, b"the earlier layout");
        if signal == libc::SIGKILL {
            assert!(!oxwire("chips").stdout.contains("draft"));
            oxwire("detach spi0.1");
        }
        assert_with_spidev(1)?;
    }

    // A layout that was there keeps its settings.
    oxwire("attach spi0.1 lis2de12");
    Device::spi(1).write("sample_rate", 25)?;
    let mut attach = start_slow_attach(0x33)?;
    sys::kill(attach.id() as _, libc::SIGTERM)?;
    assert!(!attach.wait()?.success());
    assert_eq!(Device::spi(1).read("layout")?, "lis2de12");
    assert_eq!(Device::spi(1).read("sample_rate")?, "25");

    assert!(start_slow_attach(0x33)?.wait()?.success());
    assert_eq!(Device::spi(1).read("layout")?, "slow");
    assert_eq!(fs::read(&file)?, fs::read("/tmp/slow.dtb")?);
    assert!(fs::exists(RULE)?);
    Ok(())
}

fn a_layout_is_replaced_only_by_its_own_file() -> Result {
    let _files = clean_up();
    let _chips = [Chip::Lis2de12, Chip::Mcp3008].map(plug_for_spidev);
    let save = |folder: &str, root: Node| {
        fs::create_dir_all(folder)?;
        fs::write(format!("{folder}/slow.dtb"), layout::compile(root))
    };
    let file = format!("{}/slow.dtb", layout::FOLDER);
    save("/tmp/p", layout::shipped("lis2de12"))?;
    save("/tmp/q", layout::shipped("mcp3008"))?;
    oxwire("attach spi0.1 /tmp/p/slow.dtb --persist");
    for option in ["", "--persist"] {
        let line = format!("attach spi0.3 /tmp/q/slow.dtb {option}");
        assert_fails(&line, &["made from /tmp/p/slow.dtb", "rename /tmp/q/"]);
    }

    // Without its note, as from an earlier release, and with only a rule that needs it.
    fs::remove_file(format!("{file}.source"))?;
    Device::spi(1).write("layout", "none")?;
    assert_fails("attach spi0.3 /tmp/q/slow.dtb", &["is used by spi0.1"]);
    assert_eq!(fs::read(&file)?, fs::read("/tmp/p/slow.dtb")?);
    assert_with_spidev(3)?;

    oxwire("attach spi0.1 /tmp/p/slow.dtb");
    let edited = layout::shipped("lis2de12").u32("oxwire,cs-change-delay-ns", 5000);
    save("/tmp/p", edited)?;
    let printed = oxwire("attach spi0.1 /tmp/p/slow.dtb");
    assert_has(&printed.stderr, &[&format!("Replaced {file}")]);
    assert_eq!(fs::read(&file)?, fs::read("/tmp/p/slow.dtb")?);
    let printed = oxwire("attach spi0.1 lis2de12 --persist");
    assert_has(&printed.stderr, &["Replaced the rule that attached slow"]);
    Ok(())
}

fn two_commands_take_turns() -> Result {
    let (_files, _chip) = (clean_up(), plug_for_spidev(Chip::Lis2de12)?);
    let mut failing = start_slow_attach(0x44)?;
    oxwire("attach spi0.1 lis2de12 --persist");
    assert!(!failing.wait()?.success());
    assert_eq!(Device::spi(1).read("layout")?, "lis2de12");
    assert_has(&fs::read_to_string(RULE)?, &["lis2de12"]);
    oxwire("detach spi0.1");
    assert_with_spidev(1)
}

fn an_abandoned_iio_buffer_is_named() -> Result {
    let _chip = Chip::Lis2de12.plug();
    let iio = Iio::of(1)?;
    let buffer = iio.buffer(&["accel_x"], 16, 1)?;
    let reader = format!("(process {})", std::process::id());
    assert_fails("record spi0.1 -n 1", &["IIO buffer", &reader]);
    drop(buffer);

    iio.write("buffer/enable", 1)?;
    let cure = format!("echo 0 | sudo tee {}/buffer/enable", iio.path().display());
    for line in [
        "record spi0.1 -n 1",
        "attach spi0.1 lis2de12",
        "detach spi0.1",
    ] {
        assert_fails(line, &["spi0.1 is busy", &cure]);
    }
    iio.write("buffer/enable", 0)?;
    oxwire("record spi0.1 -n 1");
    Ok(())
}

fn a_failed_probe_says_what_it_has_sent() -> Result {
    let (_files, _chip) = (clean_up(), plug_for_spidev(Chip::Lis2de12)?);
    Board::open()?.set_spi_chip(1, Some(SpiChip::Script { bytes: vec![0x5a] }))?;
    let steps = b"send 0x06 0x07\0expect 0x0f 0xff 0x33\0";
    let root = layout::shipped("lis2de12").bytes("oxwire,probe", steps);
    fs::write("/tmp/slow.dtb", layout::compile(root))?;
    assert_fails(
        "attach spi0.1 /tmp/slow.dtb",
        &["no slow answers", "got 0x5a", "the probe has sent: send 0x"],
    );
    let only_reads = run(&mut command("attach spi0.1 lis2de12"), false).stderr;
    assert!(!only_reads.contains("has sent"), "{only_reads}");
    Ok(())
}
