// SPDX-License-Identifier: GPL-2.0

//! The `layout` file in sysfs.

use super::support::*;
use control::SpiChip;
use oxwire_guest::{
    layout,
    prelude::*,
    spidev::{
        mode,
        Setting,
        Spidev, //
    },
    stream::Stream, //
};
use std::path::Path;

pub const TESTS: &[Test] = &[
    test_of!(the_nodes_the_mode_and_the_speed_follow, On::BOTH_HOSTS),
    test_of!(a_layout_in_use_stays, On::KERNELS),
    test_of!(a_bad_file_is_refused_and_changes_nothing, On::KERNELS),
    test_of!(a_device_tree_layout_has_a_name_too, On::STOCK),
    test_of!(
        a_file_starts_on_the_timer_and_omits_disabled_frames,
        On::STOCK
    ),
];

/// Whether there is a registers node, a stream node, and a `sample_rate` file.
fn present() -> [bool; 3] {
    let exists = |suffix| Path::new(&format!("/dev/spi_proto0.{CS}{suffix}")).exists();
    [
        exists("-regs"),
        exists("-stream"),
        Device::spi(CS).read("sample_rate").is_ok(),
    ]
}

fn raw_settings() -> Result<(u32, u32)> {
    let raw = Spidev::proto(CS)?;
    Ok((raw.get(Setting::Mode)?, raw.get(Setting::MaxSpeed)?))
}

fn the_nodes_the_mode_and_the_speed_follow() -> Result {
    let (board, device) = (Board::open()?, Device::spi(CS));
    let _chip = plug(&board, SpiChip::Adxl345, Node::default().flag("spi-cpha"))?;
    let (raw, from_the_tree) = (Spidev::proto(CS)?, (mode::CPHA, 10_000_000));
    assert_eq!(device.read("layout")?, "none");

    // The chip works in neither the device tree's mode nor its speed.
    device.write("layout", "adxl345\n")?;
    assert_eq!(
        (device.read("layout")?, present()),
        ("adxl345".into(), [true; 3])
    );
    assert_eq!(Regs::open(CS)?.read(0, 1)?, [0xe5]);
    assert_eq!(raw_settings()?, (mode::CPOL | mode::CPHA, 5_000_000));
    assert_eq!(Spidev::proto(CS)?.exchange(&[0x80, 0])?[1], 0xe5);
    assert_eq!(raw.get(Setting::Mode)?, mode::CPHA);

    board.set_spi_chip(CS, Some(SpiChip::M95128))?;
    device.write("layout", "m95128")?;
    assert_eq!(
        (present(), raw_settings()?),
        ([true, false, false], (0, 10_000_000))
    );
    device.write("layout", "none")?;
    assert_eq!((present(), raw_settings()?), ([false; 3], from_the_tree));
    Ok(())
}

fn a_layout_in_use_stays() -> Result {
    let (board, device) = (Board::open()?, Device::spi(CS));
    let _chip = attach(&board, SpiChip::Lis2de12, "lis2de12")?;
    let regs = Regs::open(CS)?;
    assert_errno!(device.write("layout", "none"), EBUSY);
    assert_eq!(regs.read(0x0f, 1)?, [0x33]);
    drop(regs);

    let stream = Stream::open(CS)?;
    assert_errno!(device.write("layout", "mcp3008"), EBUSY);
    assert_eq!(stream.one()?.values, [5, -10, 64]);
    drop(stream);
    board.set_spi_chip(CS, Some(SpiChip::Mcp3008))?;
    Ok(device.write("layout", "mcp3008")?)
}

fn a_bad_file_is_refused_and_changes_nothing() -> Result {
    let (board, device) = (Board::open()?, Device::spi(CS));
    let _chip = attach(&board, SpiChip::Lis2de12, "lis2de12")?;
    device.write("sample_rate", 50)?;

    for name in [
        "\n",
        "../oxwire/mcp3008",
        "mcp3008.dtb",
        "a b",
        &"a".repeat(32),
    ] {
        assert_errno!(device.write("layout", name), EINVAL);
    }
    assert_errno!(device.write("layout", "nonesuch"), ENOENT);
    assert_errno!(device.write("layout", "adxl345"), ENODEV);
    assert_errno!(layout::attach_file(&device, &[]), EINVAL);

    let good = layout::shipped("mcp3008");
    let file = layout::compile(good.clone());
    let with = |child| layout::compile(good.clone().child(child));
    let deep = (0..1000).fold(Node::new("a"), |inner, _| Node::new("a").child(inner));
    let wide = (0..200).fold(Node::new("a"), |node, number| {
        node.flag(&format!("p{number}"))
    });
    let mut twice = good.clone();
    twice.children.extend(good.children.clone());
    let overlay = Node::default().child(Node::new("fragment@0"));
    let slow = good.clone().u32("spi-max-frequency", 1);
    let too_slow = match Spidev::proto(CS)?.info()?.min_speed_hz {
        0 => "spi-max-frequency is too low",
        _ => "spi-max-frequency is below",
    };
    for (file, errno, reason) in [
        (
            b"/dts-v1/;\n/ { };\n".to_vec(),
            libc::EINVAL,
            "is not a compiled device tree",
        ),
        (file[..20].to_vec(), libc::EINVAL, "is truncated"),
        (
            file[..file.len() - 1].to_vec(),
            libc::EINVAL,
            "is truncated",
        ),
        (
            with(Node::new("a").bytes("b", &[0; 65536])),
            libc::EFBIG,
            "is larger than 65536 bytes",
        ),
        (with(deep), libc::EINVAL, "is nested too deeply"),
        (with(wide), libc::EINVAL, "has too many entries"),
        (with(Node::new("a/b")), libc::EINVAL, "has a malformed name"),
        (layout::compile(twice), libc::EINVAL, "has a name twice"),
        (
            layout::compile(overlay),
            libc::EINVAL,
            "unknown node fragment",
        ),
        (layout::compile(slow), libc::EINVAL, too_slow),
        (
            with(Node::new("registers")),
            libc::EINVAL,
            "test.dtb/registers: oxwire,read-command",
        ),
    ] {
        let mut log = KernelLog::from_now();
        let error = layout::attach_file(&device, &file).expect_err(reason);
        assert_eq!(error.raw_os_error(), Some(errno), "{reason}");
        log.assert_contains(reason);
    }

    assert_eq!(device.read("layout")?, "lis2de12");
    assert_eq!(device.read("sample_rate")?, "50");
    assert_eq!(raw_settings()?, (mode::CPOL | mode::CPHA, 10_000_000));
    assert_eq!(Stream::open(CS)?.one()?.values, [5, -10, 64]);
    Ok(())
}

fn a_device_tree_layout_has_a_name_too() -> Result {
    let _chips = (Chip::Mcp3008.plug(), describe(layout(simple_registers())));
    assert_eq!(Chip::Mcp3008.device().read("layout")?, "mcp3008");
    assert_eq!(Device::spi(CS).read("layout")?, "unnamed");
    Ok(())
}

fn a_file_starts_on_the_timer_and_omits_disabled_frames() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Lis2de12.plug());
    let (device, cs) = (Chip::Lis2de12.device(), control::CS_LIS2DE12);
    assert_eq!(device.read("sample_rate")?, "0");

    // This chip would never drive the line that the device has.
    board.set_spi_chip(cs, Some(SpiChip::Mcp3008))?;
    let mut adc = layout::shipped("mcp3008");
    let first = adc.find_mut("stream/frame@0").expect("it has that channel");
    *first = first.clone().string("status", "disabled");
    layout::attach(&device, adc)?;
    assert_eq!(device.read("layout")?, layout::NAME);
    assert_eq!(
        Stream::open(cs)?.one()?.values,
        [150, 250, 350, 450, 550, 650, 750]
    );
    Ok(())
}
