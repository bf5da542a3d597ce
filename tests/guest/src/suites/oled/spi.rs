// SPDX-License-Identifier: GPL-2.0

//! Panels on 4-wire SPI: the other files' tests again, and what only this bus has.

use super::{
    panels::PANELS,
    rig::{
        device,
        node,
        take_writes,
        use_spi,
        wire,
        Adapter,
        Rig,
        CS,
        FRAME, //
    },
};
use crate::suites::models::judge::Judge;
use control::{
    Fault,
    Panel,
    SpiChip,
    CS_GPIOS,
    OLED0,
    OLED1,
    OLED_DC_GPIOS, //
};
use oxwire_guest::{
    overlay,
    picture::Picture,
    prelude::*,
    spidev::Spidev, //
};
use std::{
    fs,
    sync::atomic::{
        AtomicBool,
        Ordering::Relaxed, //
    },
    thread,
};

pub const TESTS: &[Test] = &[
    test_of!(the_other_tests_pass, On::KERNELS),
    test_of!(
        each_chip_gets_its_own_clock,
        On::STOCK.and(On::STOCK_MAINLINE)
    ),
    test_of!(the_device_trees_clock_and_mode_are_used, On::STOCK),
    test_of!(a_faster_clock_joins_more_runs, On::STOCK),
    test_of!(a_missing_or_taken_dc_line_is_named, On::STOCK),
    test_of!(the_bus_may_be_shared, On::STOCK.and(On::DEBUG)),
    test_of!(dc_may_be_on_an_expander_on_the_same_bus, On::STOCK),
    test_of!(
        a_stalled_bus_gives_its_error_and_the_panel_comes_back,
        On::STOCK
    ),
    test_of!(the_shipped_overlay_keeps_mainlines_driver_off, On::PI2),
    test_of!(the_module_has_its_aliases_and_loads_silently, On::STOCK),
];

/// The tests that `make test` repeats on SPI. A soak repeats all but [`NOT_ON_SPI`].
const SHORT_FORM: &[&str] = &[
    "frames::partial_writes_are_shown_at_once",
    "text::replacing_appending_and_scrolling",
    "cost::scrolling_sends_the_new_line",
    "panels::the_column_offset_can_be_overridden",
    "settings::known_properties_earn_no_warning",
    "brightness::brightness_returns_after_a_power_cut",
    "power_loss::a_still_picture_returns_by_default",
    "power_loss::checks_are_cheap_and_cannot_be_seen",
    "power_loss::checks_leave_a_dark_panel_alone",
    "lifetime::unbinding_ends_writes_that_are_under_way",
    "lifetime::sleep_cuts_the_supply_and_waking_redraws",
    "lifetime::a_panels_link_does_not_depend_on_the_others",
    "lifetime::mainlines_devices_are_left_alone",
    "framebuffer::all_nodes_share_one_picture",
];

/// The tests of what only I2C has: acknowledgements, the status byte, adapters and `new_device`.
const NOT_ON_SPI: &[&str] = &[
    "frames::both_panels_start_clear_and_keep_their_frames",
    "frames::poll_and_fsync_report_a_failed_update",
    "panels::the_glass_follows_through_nacks",
    "panels::the_glass_follows_through_power_cuts",
    "panels::the_glass_follows_on_limited_adapters",
    "panels::a_mislabelled_chip_is_named",
    "panels::a_mislabelled_ssd1306_lights",
    "panels::a_mislabelled_sh1106_lights_after_a_rebind",
    "panels::the_log_names_the_right_compatible",
    "panels::new_device_takes_each_size",
    "faults::probing_says_when_there_is_no_panel",
    "faults::a_dead_panel_gives_the_bus_error_and_comes_back",
    "faults::a_nack_at_any_byte_of_a_command_does_no_harm",
    "faults::the_chunk_size_gets_round_an_undeclared_limit",
    "faults::any_adapters_error_is_a_documented_one",
    "faults::a_signal_does_not_cut_an_update_short",
    "faults::success_needs_a_redraw_without_a_failure",
    "power_loss::it_returns_on_an_adapter_that_cannot_read",
    "power_loss::a_cut_during_the_set_up_is_noticed",
    "lifetime::the_adapter_may_go_during_sleep",
    "lifetime::a_panel_can_be_added_without_a_device_tree",
    "framebuffer::a_failed_update_is_made_up_for",
    "framebuffer::the_module_loads_without_framebuffer_support",
    "framebuffer_lifetime::the_adapter_may_go_during_sleep",
];

fn the_other_tests_pass() -> Result {
    use_spi();
    let tests = super::FILES.iter().copied().flatten();
    let tests = Vec::from_iter(tests.map(|test| (test.name().trim_start_matches("oled::"), test)));
    for listed in SHORT_FORM.iter().chain(NOT_ON_SPI) {
        assert!(tests.iter().any(|(name, _)| name == listed), "{listed}");
    }

    let mut failed = Vec::new();
    for (name, test) in tests {
        let needs_programs = test.needs_clients || test.needs_graphics;
        let suits = !(name.starts_with("spi::") || NOT_ON_SPI.contains(&name) || needs_programs);
        // The other kernels are there for sleep and for the debug kernel's checks.
        let is_short = SHORT_FORM.contains(&name)
            && (config().kernel.base() == Kernel::Stock || name.starts_with("lifetime::"));
        if crate::boots::can_run_on(test, config()) && scale(is_short, suits) {
            println!("{name}");
            if !process::fork(test.run).wait().success() {
                failed.push(name);
            }
            Board::open()?.restore()?;
        }
    }
    assert_eq!(failed, [""; 0]);
    Ok(())
}

/// The mode and the rate of each message since the log was last taken.
fn clocks(rig: &Rig) -> Result<Vec<(u8, u32)>> {
    let log = rig.board.take_spi_log()?.into_iter();
    let messages = log.filter(|period| period.len > 0);
    let mut clocks = Vec::from_iter(messages.map(|period| (period.clock.mode, period.clock.hz)));
    clocks.dedup();
    Ok(clocks)
}

fn each_chip_gets_its_own_clock() -> Result {
    use_spi();
    let mut log = KernelLog::from_now();
    let mut panels = PANELS.to_vec();
    panels.dedup_by_key(|&mut (chip, _)| chip);
    for (chip, panel) in panels {
        let (width, height) = (panel.width.into(), panel.height.into());
        let node = node(chip)
            .u32("solomon,width", width)
            .u32("solomon,height", height);
        let mut rig = Rig::with(panel, node)?;
        let picture = Picture::noise(width as usize, height as usize, &mut rig.rng);
        rig.show(&picture)?;
        let hz = match chip {
            "ssd1306" | "ssd1309" => 10_000_000,
            _ => 4_000_000,
        };
        assert_eq!(clocks(&rig)?, [(0, hz)], "{chip}");
        assert_eq!(rig.panel().unknown_commands, 0);
        // A high line would power a panel whose supply is off.
        assert!(!rig.board.gpio_level(OLED_DC_GPIOS[0])?);
        rig.device.unbind()?;
        assert!(!rig.panel().display_on);
        rig.board.clear()?;
    }
    assert_eq!(log.lines(), [""; 0]);
    Ok(())
}

fn the_device_trees_clock_and_mode_are_used() -> Result {
    use_spi();
    let mut log = KernelLog::from_now();
    let slow = node("ssd1306").u32("spi-max-frequency", 500_000);
    let mut rig = Rig::with(
        Panel::SSD1306_128X64,
        slow.flag("spi-cpol").flag("spi-cpha"),
    )?;
    rig.device.write("chunk_size", 20)?;
    assert_eq!(clocks(&rig)?, [(3, 500_000)]);
    rig.show_noise()?;
    assert_eq!(rig.longest_write()?, 20);
    assert_eq!(log.lines(), [""; 0]);
    drop(rig);

    let fast = node("sh1106").u32("spi-max-frequency", 8_000_000);
    let _rig = Rig::with(Panel::SH1106_128X64, fast)?;
    log.assert_contains("spi-max-frequency is above the SH1106's 4000000 Hz");
    Ok(())
}

fn a_faster_clock_joins_more_runs() -> Result {
    use_spi();
    let dot = Picture::from_fn(128, 64, |x, y| (x, y) == (7, 7));
    let dots = Picture::from_fn(128, 64, |x, y| matches!((x, y), (7 | 40 | 50, 7)));
    for (hz, lengths) in [(1_000_000, &[3, 1, 2, 1][..]), (10_000_000, &[3, 11])] {
        let node = node("ssd1306").u32("spi-max-frequency", hz);
        let rig = Rig::with(Panel::SSD1306_128X64, node)?;
        assert_eq!(rig.cost(|| fs::write(FRAME, &dot.bytes))?, 4);
        rig.board.clear()?;
        rig.show(&dots)?;
        let writes = take_writes(&rig.board)?;
        assert_eq!(Vec::from_iter(writes.iter().map(Vec::len)), lengths, "{hz}");
    }
    Ok(())
}

fn a_missing_or_taken_dc_line_is_named() -> Result {
    use_spi();
    let chip_select = [
        overlay::phandle("/soc/gpio@7e200000"),
        CS_GPIOS[0].into(),
        0,
    ];
    let without = || node("ssd1306").without("dc-gpios");
    for (node, complaint) in [
        (without(), "dc-gpios is missing"),
        (
            without().cells("dc-gpios", &chip_select),
            "dc-gpios cannot be used",
        ),
    ] {
        let mut log = KernelLog::from_now();
        let _overlay = Overlay::on(Bus::Spi, node)?;
        assert_eq!(device().driver(), None);
        log.assert_contains(complaint);
    }
    Ok(())
}

/// Two panels and a program use the bus at once, and bytes take time.
fn the_bus_may_be_shared() -> Result {
    const SECOND_CS: u8 = 2;
    use_spi();
    let mut rig = Rig::new()?;
    let (address, panel, dc_expander) = (OLED1, Panel::SH1106_128X64, None);
    let second = SpiChip::Panel {
        address,
        panel,
        dc_expander,
    };
    rig.board.set_spi_chip(SECOND_CS, Some(second))?;
    let dc = [
        overlay::phandle("/soc/gpio@7e200000"),
        OLED_DC_GPIOS[1].into(),
        0,
    ];
    let second = Node::new("oled@2")
        .u32("reg", SECOND_CS.into())
        .cells("dc-gpios", &dc);
    let _second = Overlay::on(Bus::Spi, second.string("compatible", "oxwire,sh1106"))?;
    let _wire = Chip::Wire.plug();
    let spi = Spidev::proto(0)?;
    rig.board.set_real_time(true)?;

    let (board, done) = (&rig.board, AtomicBool::new(false));
    thread::scope(|scope| {
        let writers = [(FRAME, OLED0), ("/dev/oled1", OLED1)].map(|(path, address)| {
            let mut rng = rig.rng.split();
            scope.spawn(move || {
                for _ in 0..scale(4, 300) {
                    let frame = rng.bytes(1024);
                    fs::write(path, &frame).expect("the frame is taken");
                    let shown = board.panel(address).expect("the panel is there");
                    assert_same_bytes(&shown.glass, &frame);
                }
            })
        });
        let exchanger = scope.spawn(|| loop {
            assert_eq!(spi.exchange(&[0xae; 40]).expect("it is sent"), [0xae; 40]);
            if done.load(Relaxed) {
                break;
            }
            thread::yield_now();
        });
        let written = writers.map(|writer| writer.join().is_ok());
        done.store(true, Relaxed);
        assert_eq!((written, exchanger.join().is_ok()), ([true; 2], true));
    });
    assert_eq!(rig.board.counters()?.spi_collisions, 0);
    Ok(())
}

/// Setting such a line sleeps, and needs the bus itself.
fn dc_may_be_on_an_expander_on_the_same_bus() -> Result {
    const EXPANDER_CS: u8 = 3;
    use_spi();
    let board = Board::open()?;
    let expander = SpiChip::Mcp23s17 { present: 1 };
    let _expander = Judge::plug_with(&board, EXPANDER_CS, expander, |node| {
        // Applying the overlay gives the node a phandle that is free.
        let node = node.u32("phandle", 1);
        node.flag("gpio-controller").u32("#gpio-cells", 2)
    })?;
    let (address, panel, dc_expander) = (OLED0, Panel::SSD1306_128X64, Some(EXPANDER_CS));
    board.set_spi_chip(
        CS,
        Some(SpiChip::Panel {
            address,
            panel,
            dc_expander,
        }),
    )?;

    let path = format!("{}/judged@{EXPANDER_CS}", Bus::Spi.path());
    let dc = [overlay::phandle(&path), 0, 0];
    let node = node("ssd1306").without("dc-gpios").cells("dc-gpios", &dc);
    let mut rig = Rig::bind(board, Adapter::Plain, node)?;
    rig.show_noise()?;
    rig.device.unbind()?;
    assert!(!rig.panel().display_on);
    Ok(())
}

fn a_stalled_bus_gives_its_error_and_the_panel_comes_back() -> Result {
    use_spi();
    let mut rig = Rig::new()?;
    // Within a page's data, and within its address.
    for &after in scale(&[200][..], &[200, 1]) {
        let picture = rig.noise();
        rig.board.inject(Fault::SpiStall { after })?;
        assert_errno!(fs::write(FRAME, &picture.bytes), ETIMEDOUT);
        assert!(!rig.board.gpio_level(OLED_DC_GPIOS[0])?);
        rig.board.heal()?;
        rig.show(&picture)?;
    }
    Ok(())
}

/// ssd130x-spi matches a device by its name too, and crashes if the compatible is not its own.
fn the_shipped_overlay_keeps_mainlines_driver_off() -> Result {
    use_spi();
    let board = Board::open()?;
    wire(&board, Panel::SH1106_128X64)?;
    // Drivers are tried in the order in which they were loaded.
    module::unload("i2c_oled")?;
    module::load("ssd130x_spi")?;
    module::load("i2c_oled")?;
    let _overlay = Overlay::compiled("oxwire-oled,sh1106,cs=1,dc=12,reset=27")?;
    assert_eq!(device().driver().as_deref(), Some("i2c_oled"));
    let frame = Rng::seeded().bytes(1024);
    fs::write(FRAME, &frame)?;
    assert_same_bytes(&board.panel(OLED0)?.glass, &frame);
    Ok(())
}

fn the_module_has_its_aliases_and_loads_silently() -> Result {
    let aliases = process::shell("cat /lib/modules/*/modules.alias");
    for (chip, _) in PANELS {
        for name in [chip, &format!("{chip}-spi")] {
            assert!(
                aliases.contains(&format!("alias spi:{name} i2c_oled\n")),
                "{name}"
            );
        }
    }
    module::unload("i2c_oled")?;
    let mut log = KernelLog::from_now();
    module::load("i2c_oled")?;
    assert_eq!(log.lines(), [""; 0]);
    Ok(())
}
