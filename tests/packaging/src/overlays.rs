// SPDX-License-Identifier: GPL-2.0

//! The overlays build, apply, and say what their parameters ask for.

use crate::{
    scratch::{
        checkout,
        names_in,
        run,
        run_silently,
        Scratch, //
    },
    tree::*, //
};
use std::process::Command;

#[test]
fn each_tree_has_its_overlays() {
    let all = ["oxwire-oled", "oxwire-spi-host", "oxwire-spi"];
    assert_eq!(PI3.overlays(), all);
    assert_eq!(PI_OWN.overlays(), all);
    assert_eq!(PI5.overlays(), ["oxwire-oled"]);
    assert_eq!(PI5_OWN.overlays(), ["oxwire-oled", "oxwire-spi"]);
    assert_eq!(BEAGLEBONE.overlays(), ["oxwire-oled", "oxwire-spi"]);
    for tree in names_in(&checkout("dts/trees")) {
        assert!(BOARDS.iter().any(|board| board.tree == tree), "{tree}");
    }
}

#[test]
fn every_overlay_applies_to_every_board_that_it_is_for() {
    let scratch = Scratch::new();
    for board in BOARDS.into_iter().filter(|board| board.has_buses()) {
        board.write_with(&board.overlays(), &scratch.path("merged.dtb"));
    }
}

#[test]
fn nothing_else_claims_the_pins_of_a_pis_buses() {
    for board in BOARDS.into_iter().filter(|board| board.tree == "mainline") {
        let tree = board.with(&["oxwire-spi"]);
        let pins = claimed_pins(&tree.0, &tree.node("gpio").children);
        for pin in [2, 3, 7, 8, 9, 10, 11] {
            let claims = pins.iter().filter(|&&claimed| claimed == pin).count();
            assert_eq!(claims, 1, "GPIO {pin} of {board:?}");
        }
    }
}

#[test]
fn spi_values_win_over_the_chips_own() {
    let tree =
        PI3.with(&["oxwire-spi,speed=250000,cs=1,rate=7,cs_delay=900,mcp3008,cs_high,gapless"]);
    let chip = tree.node("spi/chip@1");
    assert_eq!(text(chip, "compatible"), "oxwire,spi-proto");
    assert_eq!(cells(chip, "reg"), [1]);
    assert_eq!(cells(chip, "spi-max-frequency"), [250_000]);
    assert_eq!(cells(chip, "oxwire,cs-change-delay-ns"), [900]);
    assert!(chip.get("spi-cs-high").is_some() && chip.get("spi-cpol").is_none());
    assert!(chip.get("oxwire,gapless").is_some());
    let stream = tree.node("spi/chip@1/stream");
    assert_eq!(cells(stream, "oxwire,sample-rate-hz"), [7]);
    assert_eq!(stream.children.len(), 8);
}

#[test]
fn a_converter_gets_its_reference() {
    let tree = PI3.with(&["oxwire-spi,mcp3208,vref=2500000"]);
    let chip = tree.node("spi/chip@0");
    assert_eq!(cells(chip, "oxwire,vref-microvolt"), [2_500_000]);
}

#[test]
fn a_chip_can_be_on_three_wires() {
    let tree = PI3.with(&["oxwire-spi,adxl345,three_wire", "oxwire-spi,cs=1,adxl345"]);
    assert!(tree.node("spi/chip@0").get("spi-3wire").is_some());
    assert!(tree.node("spi/chip@1").get("spi-3wire").is_none());
}

#[test]
fn a_data_ready_line_has_the_asked_trigger() {
    for (trigger, flags) in [
        (",irq_rising", 1),
        (",irq_falling", 2),
        ("", 4),
        (",irq_low", 8),
    ] {
        let tree = PI3.with(&[&format!("oxwire-spi,lis2de12,irq=25{trigger}")]);
        let chip = tree.node("spi/chip@0");
        assert_eq!(cells(chip, "interrupt-parent"), [tree.phandle("gpio")]);
        assert_eq!(cells(chip, "interrupts"), [25, flags]);
    }
}

#[test]
fn mainlines_spi_gets_pins_and_chip_selects() {
    for (spec, pins) in [("", &[8, 7][..]), (",cs=2,cs_gpios=8:7:25", &[8, 7, 25])] {
        let tree = PI4.with(&[&format!("oxwire-spi{spec}")]);
        let (bus, gpio) = (tree.node("spi"), tree.phandle("gpio"));
        let expected: Vec<_> = pins
            .iter()
            .flat_map(|&pin| [gpio, pin, ACTIVE_LOW])
            .collect();
        assert_eq!(text(bus, "status"), "okay");
        assert_eq!(cells(bus, "pinctrl-0"), [tree.phandle("spi0_gpio7")]);
        assert_eq!(cells(bus, "cs-gpios"), expected);
    }
}

#[test]
fn only_the_spidev_of_the_taken_chip_select_goes() {
    for (cs, taken, kept) in [(0, "spidev0", "spidev1"), (1, "spidev1", "spidev0")] {
        let tree = PI_OWN.with(&[&format!("oxwire-spi,cs={cs}")]);
        assert_eq!(text(tree.node(taken), "status"), "disabled");
        assert_eq!(tree.node(kept).get("status"), None);
        assert_eq!(text(tree.node("spi0"), "status"), "okay");
    }
}

#[test]
fn the_host_overlay_leaves_only_our_compatible_and_has_dma() {
    let tree = PI4.with(&["oxwire-spi-host"]);
    let (bus, dma) = (tree.node("spi"), tree.phandle("dma"));
    assert_eq!(text(bus, "compatible"), "oxwire,bcm2835-spi");
    assert_eq!(cells(bus, "dmas"), [dma, 6, dma, 7]);
}

#[test]
fn oled_values_are_built_in() {
    let spec = "oxwire-oled,sh1106,addr=0x3d,height=32,rotation=180,reset=24,speed=400000";
    let boards = [(PI_OWN, "i2c1", "gpio"), (PI5, "rp1_i2c1", "rp1_gpio")];
    for (board, bus, gpio) in boards.into_iter().filter(|row| row.0.has_buses()) {
        let tree = board.with(&[spec]);
        let panel = tree.node(&format!("{bus}/oled@3d"));
        assert_eq!(text(panel, "compatible"), "oxwire,sh1106");
        assert_eq!(cells(panel, "reg"), [0x3d]);
        assert_eq!(cells(panel, "solomon,height"), [32]);
        assert_eq!(cells(panel, "rotation"), [180]);
        assert_eq!(
            cells(panel, "reset-gpios"),
            [tree.phandle(gpio), 24, ACTIVE_LOW]
        );
        assert_eq!(cells(tree.node(bus), "clock-frequency"), [400_000]);
        assert_eq!(text(tree.node(bus), "status"), "okay");
    }
}

#[test]
fn a_chip_select_puts_the_panel_on_spi() {
    let spec = "oxwire-oled,sh1106,cs=1,dc=24,speed=2000000,brightness=9,pixel_shift=60";
    for (board, more, bus, gpio) in [
        (PI3, "", "spi", "gpio"),
        (PI_OWN, "", "spi0", "gpio"),
        (BEAGLEBONE, ",bus=1,bank=1", "spi1", "gpio1"),
    ] {
        let tree = board.with(&[&format!("{spec}{more}")]);
        let panel = tree.node(&format!("{bus}/oled@1"));
        assert_eq!(
            text(panel, "compatible"),
            "oxwire,sh1106-spi\0oxwire,sh1106"
        );
        assert_eq!(cells(panel, "reg"), [1]);
        assert_eq!(cells(panel, "dc-gpios"), [tree.phandle(gpio), 24, 0]);
        assert_eq!(cells(panel, "spi-max-frequency"), [2_000_000]);
        assert_eq!(cells(panel, "oxwire,brightness"), [9]);
        assert_eq!(cells(panel, "oxwire,pixel-shift-sec"), [60]);
        assert_eq!(text(tree.node(bus), "status"), "okay");
    }

    // Each wiring leaves the other's bus as it was.
    let tree = PI_OWN.with(&[spec]);
    assert_eq!(text(tree.node("spidev1"), "status"), "disabled");
    assert_eq!(text(tree.node("i2c1"), "status"), "disabled");
    let tree = PI_OWN.with(&["oxwire-oled"]);
    assert_eq!(tree.node("spidev0").get("status"), None);
    assert_eq!(text(tree.node("spi0"), "status"), "disabled");
}

#[test]
fn the_firmware_has_every_parameter_that_can_be_built_in() {
    let scratch = Scratch::new();
    for name in ["oxwire-spi", "oxwire-oled"] {
        let file = scratch.path(name);
        let refusal = run(&mut PI_OWN.build(&format!("{name},unknown"), &file)).unwrap_err();
        let (_, list) = refusal.split_once("it has:").unwrap();
        let mut built_in: Vec<_> = list.split_whitespace().collect();
        // The firmware cannot take a list.
        built_in.retain(|&name| name != "cs_gpios");
        built_in.sort();

        run_silently(&mut PI_OWN.build(name, &file));
        let overlay = read(&file);
        let overrides = &overlay.find("__overrides__").unwrap().properties;
        let mut firmware: Vec<_> = overrides.iter().map(|(name, _)| name).collect();
        firmware.sort();
        assert_eq!(firmware, built_in);
    }
}

#[test]
fn bad_parameters_are_refused_with_the_reason() {
    let scratch = Scratch::new();
    let file = scratch.path("overlay.dtbo");
    for (board, spec, reason) in [
        (PI3, "spi", "the overlay is one of: oxwire-oled"),
        (PI5, "oxwire-spi", "there is no oxwire-spi for mainline-pi5"),
        (PI3, "oxwire-spi,bank=1", "no parameter 'bank'"),
        (PI4, "oxwire-spi,bus=2", "bus is one of: 0 1 3 4 5 6"),
        (PI5, "oxwire-oled,bus=4", "bus is one of: 0 1 2 3"),
        (PI5_OWN, "oxwire-oled,bus=5", "for I2C on rpi-pi5"),
        (PI3, "oxwire-spi,bus=1,cpha", "SPI1 has only modes 0 and 2"),
        (PI_OWN, "oxwire-spi,bus=1,adxl345", "only modes 0 and 2"),
        (PI3, "oxwire-spi,bus=1,three_wire", "on four wires"),
        (PI3, "oxwire-spi,cs_gpios=8:0x8", "has GPIO 8 already"),
        (PI3, "oxwire-spi,bus=1,cs_gpios=21", "has GPIO 21 already"),
        (PI3, "oxwire-oled,sda=23", "needs both sda and scl"),
        (PI3, "oxwire-oled,sda=5,scl=5", "two different GPIOs"),
        (PI3, "oxwire-oled,sda=5,scl=6,bus=1", "takes no bus"),
        (PI3, "oxwire-oled,sda=5,scl=6,cs=0,dc=4", "are for I2C"),
        (PI3, "oxwire-oled,mux=0x70", "needs both mux"),
        (PI3, "oxwire-oled,mux=0x70,channel=8", "channel 0 to 7"),
        (PI3, "oxwire-oled,mux=0x70,channel=0,cs=0,dc=4", "for I2C"),
        (PI3, "oxwire-spi,speed=1MHz", "speed needs a number"),
        (PI3, "oxwire-spi,speed", "speed needs a number"),
        (PI3, "oxwire-spi,speed=4294967296", "speed needs a number"),
        (PI3, "oxwire-spi,cs=2", "cs is 0 or 1"),
        (PI3, "oxwire-spi,cs=2,cs_gpios=8:7", "cs is 0 or 1"),
        (PI3, "oxwire-spi,m95128,mcp3008", "name one chip"),
        (PI3, "oxwire-spi,irq_low", "only with irq"),
        (PI3, "oxwire-spi,rate=10", "rate needs a chip"),
        (PI3, "oxwire-oled,addr=0x78", "7-bit address"),
        (PI3, "oxwire-oled,rotation=45", "rotation is 0, 90"),
        (PI3, "oxwire-oled,sh1106,ssd1309", "only one controller"),
        (PI3, "oxwire-oled,cs=0", "needs both cs and dc"),
        (PI3, "oxwire-oled,cs=0,dc=24,addr=0x3c", "addr is for I2C"),
        (PI5, "oxwire-oled,cs=0,dc=24", "this tree has no SPI"),
        (BEAGLEBONE, "oxwire-oled,cs=0,dc=16", "name the GPIO bank"),
        (BEAGLEBONE, "oxwire-oled,bus=1", "bus is for a panel on SPI"),
        (BEAGLEBONE, "oxwire-spi,cs=1", "chip select 0 of SPI0"),
        (BEAGLEBONE, "oxwire-spi,irq=17", "name the GPIO bank"),
    ] {
        let refusal = run(&mut board.build(spec, &file)).expect_err(spec);
        assert!(refusal.contains(reason), "{spec}: {refusal}");
        assert!(!file.exists(), "{spec}");
    }
}

#[test]
fn make_builds_an_overlay_with_the_users_values() {
    let scratch = Scratch::new();
    let file = scratch.path("mine.dtbo");
    let mut make = Command::new("make");
    make.current_dir(checkout("")).args([
        "overlay",
        "TREE=beaglebone",
        "OVERLAY=oxwire-oled,addr=0x3d",
    ]);
    run(make.arg(format!("DTBO={}", file.display()))).unwrap();
    let fragments = read(&file).children;
    assert!(fragments
        .iter()
        .any(|node| node.find("__overlay__/oled@3d").is_some()));
}
