// SPDX-License-Identifier: GPL-2.0

//! Every panel at every rotation: on a good bus, on a bad one, and on limited adapters.

use super::rig::{
    mutate,
    node,
    Adapter,
    Rig,
    FRAME,
    SWITCH_OFF, //
};
use control::{
    Fault,
    Panel,
    OLED0, //
};
use oxwire_guest::{
    picture::Picture,
    prelude::*, //
};
use std::fs;

pub const TESTS: &[Test] = &[
    test_of!(the_glass_follows_random_updates, On::KERNELS),
    test_of!(the_glass_follows_through_nacks, On::KERNELS),
    test_of!(the_glass_follows_through_power_cuts, On::KERNELS),
    test_of!(the_glass_follows_on_limited_adapters, On::KERNELS),
    test_of!(the_column_offset_can_be_overridden, On::STOCK),
    test_of!(a_mislabelled_chip_is_named, On::STOCK),
    test_of!(a_mislabelled_ssd1306_lights, On::STOCK),
    test_of!(a_mislabelled_sh1106_lights_after_a_rebind, On::STOCK),
    test_of!(the_log_names_the_right_compatible, On::STOCK),
    test_of!(an_sh1107_may_be_described_lying_down, On::STOCK),
    test_of!(new_device_takes_each_size, On::STOCK),
];

pub const PANELS: [(&str, Panel); 11] = [
    ("ssd1306", Panel::SSD1306_128X64),
    ("ssd1306", Panel::SSD1306_128X32),
    ("ssd1306", Panel::SSD1306_96X16),
    ("ssd1306", Panel::SSD1306_72X40),
    ("ssd1306", Panel::SSD1306_64X48),
    ("ssd1306", Panel::SSD1306_64X32),
    ("ssd1305", Panel::SSD1305_128X32),
    ("ssd1309", Panel::SSD1309_128X64),
    ("sh1106", Panel::SH1106_128X64),
    ("sh1107", Panel::SH1107_64X128),
    ("sh1107", Panel::SH1107_128X128),
];

/// Makes `updates` random updates to each panel at each rotation, calling `disturb` before each,
/// and `check` when a panel is done.
fn sweep(
    adapter: Adapter,
    updates: usize,
    disturb: impl Fn(&Board, &mut Rng) -> std::io::Result<()>,
    check: impl Fn(&Rig) -> Result,
) -> Result {
    let mut rng = Rng::seeded();
    let mut panels = PANELS.to_vec();
    // The debug kernel is slow, and the panels differ only in data.
    if config().kernel == Kernel::Debug {
        panels = Vec::from_iter((0..scale(1, 11)).map(|_| rng.pick(&PANELS)));
    }
    for (chip, panel) in panels {
        let (width, height) = (panel.width.into(), panel.height.into());
        let node = node(chip)
            .u32("solomon,width", width)
            .u32("solomon,height", height);
        let rig = Rig::on(adapter, panel, node)?;
        rig.board.clear()?;
        for degrees in [0, 90, 180, 270] {
            rig.device.write("rotation", degrees)?;
            let mut picture = rig.frame()?;
            for _ in 0..updates {
                mutate(&mut picture, &mut rng);
                disturb(&rig.board, &mut rng)?;
                fs::write(FRAME, &picture.bytes)?;
                rig.board.heal()?;
                assert_eq!(
                    rig.glass(),
                    picture.turned(degrees),
                    "{panel:?} at {degrees}"
                );
            }
        }
        check(&rig)?;
    }
    Ok(())
}

fn the_glass_follows_random_updates() -> Result {
    sweep(
        Adapter::Plain,
        scale(5, 200),
        |_, _| Ok(()),
        |rig| {
            assert_eq!(rig.panel().unknown_commands, 0);
            Ok(())
        },
    )
}

fn the_glass_follows_through_nacks() -> Result {
    let nacks = |board: &Board, rng: &mut Rng| {
        // The first is within even the smallest update, and the others often hit the recovery.
        let after = [8, 60, 200, 1500]
            .map(|limit| rng.range(..limit) as u32)
            .to_vec();
        board.inject(Fault::I2cNack { after })
    };
    sweep(Adapter::Plain, scale(1, 100), nacks, |rig| {
        assert!(rig.board.counters()?.i2c_failures >= 4);
        Ok(())
    })
}

fn the_glass_follows_through_power_cuts() -> Result {
    let cut = |board: &Board, rng: &mut Rng| {
        let (address, after) = (OLED0, rng.pick(&[0, 0, 3, 7]));
        board.inject(Fault::PowerCut { address, after })
    };
    sweep(Adapter::Plain, scale(1, 50), cut, |rig| {
        assert!(rig.panel().resets >= 4);
        Ok(())
    })
}

fn the_glass_follows_on_limited_adapters() -> Result {
    for (adapter, longest) in [(Adapter::Blocks, 33), (Adapter::Limited(20), 20)] {
        sweep(
            adapter,
            scale(1, 30),
            |_, _| Ok(()),
            |rig| {
                assert!(rig.longest_write()? <= longest);
                Ok(())
            },
        )?;
    }
    let mut rig = Rig::on(Adapter::Blocks, Panel::SSD1306_128X64, node("ssd1306"))?;
    rig.show_noise()?;
    assert_eq!(rig.longest_write()?, 33);
    drop(rig);

    let mut rig = Rig::on(Adapter::Bytes, Panel::SSD1306_128X64, node("ssd1306"))?;
    rig.board.clear()?;
    let mut picture = rig.show_noise()?;
    for _ in 0..scale(2, 100) {
        mutate(&mut picture, &mut rig.rng);
        rig.show(&picture)?;
    }
    assert_eq!(rig.longest_write()?, 2);
    Ok(())
}

fn the_column_offset_can_be_overridden() -> Result {
    let node = node("sh1106").u32("solomon,col-offset", 0);
    Rig::with(Panel::SH1106_128X64_AT_0, node)?.show_noise()?;
    Ok(())
}

fn a_mislabelled_chip_is_named() -> Result {
    let mut log = KernelLog::from_now();
    for (chip, panel) in PANELS {
        Rig::with(panel, node(chip))?;
    }
    assert_eq!(log.lines(), [""; 0]);

    for chip in ["ssd1306", "ssd1309"] {
        let mut rig = Rig::with(Panel::SH1106_128X64, node(chip))?;
        log.assert_contains("answers like an SH1106");

        // Meanwhile the picture is whole, but for the two columns by which the chips differ.
        let picture = rig.noise();
        fs::write(FRAME, &picture.bytes)?;
        let glass = rig.glass();
        assert_eq!(
            Picture::from_fn(126, 64, |x, y| glass.pixel(x, y)),
            Picture::from_fn(126, 64, |x, y| picture.pixel(x + 2, y))
        );
    }
    Ok(())
}

fn a_mislabelled_ssd1306_lights() -> Result {
    let mut rig = Rig::with(Panel::SSD1306_128X64, node("sh1106"))?;
    let picture = rig.noise();
    // The picture is two columns to the right, and its last two wrap around.
    let is_shifted = |rig: &Rig| {
        let shown = rig.glass();
        Picture::from_fn(124, 64, |x, y| shown.pixel(x + 4, y))
            == Picture::from_fn(124, 64, |x, y| picture.pixel(x + 2, y))
    };
    fs::write(FRAME, &picture.bytes)?;
    assert!(is_shifted(&rig));
    rig.cut_power(0)?;
    rig.device.write("blank", 0)?;
    assert!(is_shifted(&rig), "after a power cut");

    rig.board.clear()?;
    rig.device.write("blank", 1)?;
    let log = rig.board.take_i2c_log()?;
    let stops_pump = |bytes: &[u8]| bytes.windows(3).any(|sent| sent == SWITCH_OFF);
    assert!(log.iter().any(|write| stops_pump(&write.bytes)));
    drop(rig);

    for chip in ["ssd1305", "ssd1309", "sh1107"] {
        let rig = Rig::with(Panel::SSD1306_128X64, node(chip))?;
        assert!(rig.panel().lit, "{chip}");
        drop(rig);
        // The charge pump must not run against the board's own supply.
        let external = node(chip).flag("oxwire,external-vcc");
        let rig = Rig::with(Panel::SSD1306_128X64, external)?;
        assert!(!rig.panel().lit, "{chip}");
    }
    Ok(())
}

/// Unbinding stops an SH1106's converter, and without a reset line it stays stopped.
fn a_mislabelled_sh1106_lights_after_a_rebind() -> Result {
    let board = Board::open()?;
    board.set_panel(OLED0, Some(Panel::SH1106_128X64))?;
    for chip in ["sh1106", "ssd1306", "ssd1309"] {
        let _overlay = Overlay::on(Bus::I2c, node(chip))?;
        assert!(board.panel(OLED0)?.lit, "{chip}");
    }
    Ok(())
}

fn the_log_names_the_right_compatible() -> Result {
    let cases: [(_, _, &[_]); 5] = [
        (
            Panel::SSD1306_128X64,
            "ssd1306",
            &["ssd1305", "ssd1309", "sh1106", "sh1107"],
        ),
        (Panel::SSD1305_128X32, "ssd1305", &["sh1106", "sh1107"]),
        (Panel::SSD1309_128X64, "ssd1309", &["sh1106", "sh1107"]),
        (
            Panel::SH1106_128X64,
            "sh1106",
            &["ssd1305", "ssd1306", "ssd1309", "sh1107"],
        ),
        (
            Panel::SH1107_128X128,
            "sh1107",
            &["ssd1305", "ssd1309", "sh1106"],
        ),
    ];
    for (panel, right, wrong) in cases {
        for chip in wrong {
            let mut log = KernelLog::from_now();
            let _rig = Rig::with(panel, node(chip))?;
            log.assert_contains(&format!("try the compatible oxwire,{right}"));
        }
    }
    Ok(())
}

fn an_sh1107_may_be_described_lying_down() -> Result {
    let mut rig = Rig::with(
        Panel::SH1107_64X128,
        node("sh1107").u32("solomon,height", 64),
    )?;
    let picture = rig.noise();
    fs::write(FRAME, &picture.bytes)?;
    assert_eq!(rig.frame()?, picture);
    assert_eq!(rig.glass(), picture.turned(90));
    Ok(())
}

fn new_device_takes_each_size() -> Result {
    let (board, mut rng) = (Board::open()?, Rng::seeded());
    let bus = Device::new("i2c", "i2c-1");
    let upright = PANELS.map(|(chip, panel)| (chip, panel, 0));
    let lying_down = ("sh1107", Panel::SH1107_64X128, 90);
    for (chip, panel, degrees) in upright.into_iter().chain([lying_down]) {
        board.set_panel(OLED0, Some(panel))?;
        let expected = Picture::noise(panel.width.into(), panel.height.into(), &mut rng);
        let picture = expected.turned(360 - degrees);
        let name = format!("{chip}-{}x{}", picture.width, picture.height);

        bus.write("new_device", format!("{name} 0x3c"))?;
        let shown = fs::write(FRAME, &picture.bytes).and_then(|()| board.panel(OLED0));
        bus.write("delete_device", "0x3c")?;
        assert_eq!(Picture::from(shown?), expected, "{name}");
    }
    Ok(())
}
