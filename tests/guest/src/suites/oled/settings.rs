// SPDX-License-Identifier: GPL-2.0

//! Settings, in sysfs and in the device tree.

use super::rig::{
    bus,
    bytes_sent,
    device,
    node,
    take_writes,
    Rig,
    FRAME, //
};
use control::Panel;
use oxwire_guest::{
    picture::Picture,
    prelude::*, //
};
use std::fs;

pub const TESTS: &[Test] = &[
    test_of!(settings_reach_the_panel, On::KERNELS),
    test_of!(a_bad_value_changes_nothing, On::KERNELS),
    test_of!(a_flag_takes_the_usual_spellings, On::STOCK),
    test_of!(an_idle_panel_goes_dark, On::STOCK.and(On::PI2)),
    test_of!(properties_override_the_defaults, On::KERNELS),
    test_of!(a_bad_property_is_named, On::KERNELS),
    test_of!(an_unknown_property_is_named_and_refused, On::KERNELS),
    test_of!(known_properties_earn_no_warning, On::STOCK),
    test_of!(a_flag_may_have_a_value, On::STOCK),
];

fn settings_reach_the_panel() -> Result {
    let mut rig = Rig::new()?;
    let picture = rig.show_noise()?;
    rig.device.write("contrast", "0x20\n")?;
    assert_eq!(
        (rig.panel().contrast, &*rig.device.read("contrast")?),
        (32, "32")
    );

    rig.device.write("invert", 1)?;
    assert_eq!(
        rig.glass(),
        Picture::from_fn(128, 64, |x, y| !picture.pixel(x, y))
    );
    rig.device.write("invert", 0)?;
    rig.device.write("rotation", 180)?;
    assert_eq!(rig.glass(), picture.turned(180));
    rig.device.write("rotation", 270)?;
    let corner = Picture::from_fn(64, 128, |x, y| y < 64 && picture.pixel(x, y));
    assert_eq!((rig.glass(), rig.frame()?), (corner.turned(270), corner));
    rig.device.write("rotation", 0)?;

    rig.device.write("blank", 1)?;
    assert_eq!(rig.cost(|| fs::write(FRAME, &picture.bytes))?, 0);
    assert!(!rig.panel().display_on);
    rig.device.write("blank", 0)?;
    assert_eq!(rig.glass(), picture);
    Ok(())
}

fn a_bad_value_changes_nothing() -> Result {
    let rig = Rig::new()?;
    rig.board.clear()?;
    for (name, too_much) in [
        ("contrast", "256"),
        ("brightness", "256"),
        ("invert", "2"),
        ("rotation", "45"),
        ("blank", "10"),
        ("idle_timeout", "86401"),
        ("pixel_shift", "86401"),
        ("check_interval", "86401"),
        ("chunk_size", "1"),
        ("font", "VGA9x9"),
        ("framebuffer", "2"),
    ] {
        let before = rig.device.read(name)?;
        for value in [too_much, "-1", "x", "\n", "1 2", "4294967386", "90\0x", "é"] {
            assert_errno!(rig.device.write(name, value), EINVAL);
        }
        assert_eq!(rig.device.read(name)?, before);
    }
    assert_errno!(rig.device.write("width", 64), EACCES);
    assert_eq!(bytes_sent(&rig.board)?, 0);
    Ok(())
}

fn a_flag_takes_the_usual_spellings() -> Result {
    let rig = Rig::new()?;
    for pair in ["1 0", "y n", "Y N", "on off", "yes no", "true false"] {
        for (word, inverted) in pair.split(' ').zip([true, false]) {
            rig.device.write("invert", word)?;
            assert_eq!(rig.panel().inverted, inverted, "{word}");
        }
    }
    Ok(())
}

fn an_idle_panel_goes_dark() -> Result {
    let mut rig = Rig::new()?;
    let picture = rig.show_noise()?;
    rig.device.write("idle_timeout", 1)?;
    wait_until("the same frame, over and over, is blanked", || {
        fs::write(FRAME, &picture.bytes).expect("the frame is taken");
        !rig.panel().display_on
    });
    assert_eq!(rig.device.read("blank")?, "1");

    // It may well be dark again by the time that we look, so go by what was sent.
    let next = rig.noise();
    assert!(rig.cost(|| fs::write(FRAME, &next.bytes))? > 1024);
    assert!(take_writes(&rig.board)?.contains(&vec![0xaf]));
    rig.device.write("idle_timeout", 0)?;
    assert_eq!(rig.glass(), next);
    Ok(())
}

fn properties_override_the_defaults() -> Result {
    let board = Board::open()?;
    board.clear()?;
    let node = node("ssd1306")
        .u32("solomon,height", 32)
        .u32("solomon,com-offset", 5)
        .u32("solomon,prechargep1", 3)
        .u32("solomon,prechargep2", 4)
        .u32("solomon,dclk-div", 2)
        .u32("solomon,dclk-frq", 15)
        .flag("oxwire,com-alt")
        .flag("solomon,com-lrremap")
        .flag("solomon,segment-no-remap")
        .flag("oxwire,com-no-invdir")
        .flag("oxwire,external-vcc")
        .u32("rotation", 90)
        .u32("oxwire,contrast", 9)
        .u32("oxwire,idle-timeout-sec", 600)
        .u32("oxwire,pixel-shift-sec", 650)
        .u32("oxwire,check-interval-sec", 700)
        .u32("oxwire,chunk-size", 61)
        .string("oxwire,font", "VGA8x16");
    let rig = Rig::with(Panel::SSD1306_128X32, node)?;

    let sent = take_writes(&board)?.concat();
    let has = |pair: [u8; 2]| sent.windows(2).any(|sent| sent == pair);
    for pair in [
        [0xd3, 5],
        [0xd9, 0x43],
        [0xd5, 0xf1],
        [0xda, 0x32],
        [0xa0, 0xc0],
        [0x81, 9],
    ] {
        assert!(has(pair), "{pair:02x?} is not in {sent:02x?}");
    }
    assert!(!has([0x8d, 0x14]));
    for (name, value) in [
        ("width", "32"),
        ("height", "128"),
        ("rotation", "90"),
        ("idle_timeout", "600"),
        ("pixel_shift", "650"),
        ("check_interval", "700"),
        ("chunk_size", "61"),
        ("font", "VGA8x16"),
    ] {
        assert_eq!(rig.device.read(name)?, value);
    }
    Ok(())
}

fn a_bad_property_is_named() -> Result {
    let mut cases = Vec::from_iter(
        [
            ("solomon,width", 129),
            ("solomon,width", 0),
            ("solomon,height", 65),
            ("solomon,col-offset", 1),
            ("solomon,com-offset", 64),
            ("solomon,prechargep1", 0),
            ("solomon,prechargep2", 16),
            ("solomon,dclk-div", 0),
            ("solomon,dclk-frq", u32::MAX),
            ("rotation", 45),
            ("oxwire,contrast", 256),
            ("oxwire,brightness", 256),
            ("oxwire,pixel-shift-sec", 86401),
            ("oxwire,chunk-size", 1),
            ("oxwire,idle-timeout-sec", u32::MAX),
            ("oxwire,font", 8),
        ]
        .map(|(name, value)| (name, node("ssd1306").u32(name, value))),
    );
    // Raspberry Pi's kernel has no font that is too large, and a bad font file is no failure.
    if config().kernel != Kernel::Vendor {
        let low = node("ssd1306").u32("solomon,height", 16);
        cases.push(("oxwire,font", low.string("oxwire,font", "TER16x32")));
    }
    cases.extend([
        ("solomon,height", node("ssd1306").flag("solomon,height")),
        ("rotation", node("ssd1306").cells("rotation", &[90, 90])),
        (
            "solomon,com-seq",
            node("sh1106")
                .flag("solomon,com-seq")
                .flag("oxwire,com-alt"),
        ),
        ("solomon,com-seq", node("sh1107").flag("solomon,com-seq")),
    ]);

    let mut log = KernelLog::from_now();
    for (name, node) in cases {
        let _overlay = Overlay::on(bus(), node)?;
        assert_eq!(device().driver(), None, "{name}");
        log.assert_contains(name);
    }
    Ok(())
}

fn an_unknown_property_is_named_and_refused() -> Result {
    let mut log = KernelLog::from_now();
    let node = node("ssd1306")
        .u32("solomon,heigth", 32)
        .u32("contrast", 9)
        .flag("oxwire,com-seq")
        .u32("solomon,page-offset", 1)
        .u32("solomon,lookup-table", 0x3f3f_3f3f)
        .flag("solomon,area-color-enable")
        .flag("solomon,low-power");
    let _overlay = Overlay::on(bus(), node.child(Node::new("stream")))?;
    assert_eq!(device().driver(), None);

    let lines = log.lines();
    for (name, nearest) in [
        ("solomon,heigth", "solomon,height"),
        ("contrast", "oxwire,contrast"),
        ("oxwire,com-seq", "solomon,com-seq"),
        ("solomon,page-offset", ""),
        ("solomon,lookup-table", ""),
        ("solomon,area-color-enable", ""),
        ("solomon,low-power", ""),
    ] {
        let unknown = format!("unknown property {name};");
        let names_it = |line: &String| line.contains(&unknown) && line.ends_with(nearest);
        assert!(lines.iter().any(names_it), "{name} in {lines:#?}");
    }
    assert!(lines.concat().contains("unknown node stream"), "{lines:#?}");
    Ok(())
}

fn known_properties_earn_no_warning() -> Result {
    let mut log = KernelLog::from_now();
    properties_override_the_defaults()?;
    let node = node("ssd1306")
        .string("status", "okay")
        .string("label", "front")
        .flag("bootph-all")
        .u32("solomon,width", 128)
        .u32("solomon,col-offset", 0)
        .flag("solomon,com-seq")
        .flag("solomon,com-invdir")
        .flag("oxwire,segment-remap");
    Rig::with(Panel::SSD1306_128X64, node)?;
    assert_eq!(log.lines(), [""; 0]);
    Ok(())
}

fn a_flag_may_have_a_value() -> Result {
    let board = Board::open()?;
    board.clear()?;
    let node = node("ssd1306")
        .u32("solomon,com-seq", 0)
        .u32("solomon,com-lrremap", 1)
        .string("solomon,segment-no-remap", "yes")
        .u32("oxwire,com-no-invdir", 0)
        .u32("oxwire,external-vcc", 0);
    let _rig = Rig::with(Panel::SSD1306_128X64, node)?;
    let sent = take_writes(&board)?.concat();
    let has = |pair: [u8; 2]| sent.windows(2).any(|sent| sent == pair);
    assert!(has([0xda, 0x22]) && has([0xa0, 0xc0]) && !has([0x8d, 0x14]));
    Ok(())
}
