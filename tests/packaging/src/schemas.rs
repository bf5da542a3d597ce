// SPDX-License-Identifier: GPL-2.0

//! The binding schemas are sound and complete, and the overlays obey them.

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
use oxwire_common::Bus;
use std::{
    collections::BTreeSet,
    fs,
    os::unix::fs::symlink,
    path::Path,
    process::Command, //
};

const MAINLINE: &str = "/tools/linux/source/Documentation/devicetree/bindings";

/// Mainline's schemas for the nodes that our overlays touch. All of them would take minutes.
const TOUCHED: &str = "spi/{spi-controller,*peripheral-props,brcm?bcm2835-spi,omap-spi}.yaml \
    i2c/{brcm?bcm2835-i2c,ti?omap4-i2c,snps?designware-i2c,i2c-gpio,i2c-mux,i2c-mux-pca954x}.yaml \
    mux/mux-{consumer,controller}.yaml \
    pinctrl/{pinctrl,pinctrl-single,pincfg-node,pinmux-node,raspberrypi?rp1-gpio}.yaml";

/// Mainline's schema lacks what mainline's tree has, which shows once anything turns the bus on.
const MAINLINES_OWN: &str =
    "(brcm,bcm2835-spi): Unevaluated properties are not allowed ('dma-names', 'dmas' were unexpected)";

struct Validator(Scratch);

impl Validator {
    fn new() -> Self {
        let scratch = Scratch::new();
        let script = format!("dt-mk-schema -j -o \"$1\" \"$2\" {TOUCHED}");
        let mut bash = Command::new("bash");
        bash.current_dir(MAINLINE).args(["-c", &script, "bash"]);
        run_silently(
            bash.arg(scratch.path("schema.json"))
                .arg(checkout("dts/bindings")),
        );
        Self(scratch)
    }

    fn complaints(&self, dtb: &Path) -> BTreeSet<String> {
        let mut command = Command::new("dt-validate");
        command.arg("-s").arg(self.0.path("schema.json")).arg(dtb);
        let output = run(&mut command).unwrap();
        let prefix = format!("{}: ", dtb.display());
        let lines = output.lines().filter_map(|line| line.strip_prefix(&prefix));
        lines.map(String::from).collect()
    }

    /// What dt-validate says of the board with overlays, but not of the board alone.
    fn new_complaints(&self, board: Board, specs: &[String]) -> Vec<String> {
        let merged = self.0.path("merged.dtb");
        board.write_with(specs, &merged);
        let new = &self.complaints(&merged) - &self.complaints(&board.base());
        new.into_iter()
            .filter(|line| !line.ends_with(MAINLINES_OWN))
            .collect()
    }
}

#[test]
fn the_overlays_pass_dt_validate() {
    let validator = Validator::new();
    let panel = "oxwire-oled,addr=0x3d,width=64,height=32,col_offset=2,com_offset=1,rotation=90,contrast=1,font=VGA8x16,\
        idle_timeout=60,check_interval=5,chunk_size=61,framebuffer,external_vcc,reset=24,speed=400000,brightness=9,pixel_shift=60";
    let sensor =
        "oxwire-spi,cs=1,lis2de12,irq=25,speed=1000,rate=5,cs_delay=0,cs_high,three_wire,vref=1";

    let pins: Vec<_> = (0..chips().len() + 5)
        .map(|cs| (12 + cs).to_string())
        .collect();
    let every_chip = chips().into_iter().enumerate();
    let mut everything: Vec<_> = every_chip
        .map(|(cs, chip)| format!("oxwire-spi,{chip},cs={cs},cs_gpios={}", pins.join(":")))
        .collect();
    for (index, chip) in ["ssd1305", "ssd1306", "ssd1309", "sh1106", "sh1107"]
        .iter()
        .enumerate()
    {
        everything.push(format!("oxwire-oled,{chip},addr={}", 0x30 + index));
        let cs = chips().len() + index;
        everything.push(format!(
            "oxwire-oled,{chip},cs={cs},dc=4,speed=1000,cs_gpios={}",
            pins.join(":")
        ));
    }

    let shipped_and = |board: Board, more: &[&str]| {
        let more = more.iter().map(|spec| spec.to_string());
        (board, board.overlays().into_iter().chain(more).collect())
    };
    let buses = |spi: &[u32], i2c: &[u32]| -> Vec<String> {
        let chips = spi
            .iter()
            .map(|bus| format!("oxwire-spi,bus={bus},mcp3008"));
        let panels = i2c.iter().map(|bus| format!("oxwire-oled,bus={bus}"));
        let others = [
            "oxwire-oled,sda=23,scl=24",
            "oxwire-oled,mux=0x70,channel=1",
        ];
        chips
            .chain(panels)
            .chain(others.map(String::from))
            .collect()
    };
    let of_pi4 = [0, 1, 3, 4, 5, 6];
    let on_bank = [panel, sensor].map(|spec| format!("{spec},bank=1"));
    let boards = [
        (PI3, everything),
        (PI4, buses(&of_pi4, &of_pi4)),
        (PI_OWN, buses(&of_pi4, &of_pi4)),
        (PI5, buses(&[], &[0, 1, 2, 3])),
        (PI5_OWN, buses(&[0, 1, 2, 3, 5], &[0, 1, 3])),
        shipped_and(PI4, &[panel, sensor]),
        shipped_and(PI5, &[panel]),
        shipped_and(PI_OWN, &[panel, sensor]),
        shipped_and(BEAGLEBONE, &[&on_bank[0], &format!("{},bus=1", on_bank[1])]),
    ];
    for (board, specs) in boards.into_iter().filter(|row| row.0.has_buses()) {
        assert_eq!(
            validator.new_complaints(board, &specs),
            [""; 0],
            "{board:?}"
        );
    }

    // dt-validate passes what it has no schema for, so see that it has ours.
    let wrong = ["oxwire-oled,height=65", "oxwire-spi,cs_delay=65536"].map(String::from);
    let complaints = validator.new_complaints(PI3, &wrong).concat();
    assert!(complaints.contains("solomon,height"), "{complaints}");
    assert!(
        complaints.contains("oxwire,cs-change-delay-ns"),
        "{complaints}"
    );
    assert_mistakes_are_found(&validator);
}

/// Spoils one property in each kind of node that a layout has.
fn assert_mistakes_are_found(validator: &Validator) {
    let merged = validator.0.path("merged.dtb");
    PI3.write_with(&["oxwire-spi,adxl345"], &merged);
    let mistakes = [
        ("", "oxwire,probe", "expect 1 2"),
        ("stream", "oxwire,start", "wait 5 minutes"),
        ("stream/rate", "oxwire,choises", ""),
        ("stream/range", "oxwire,defualt", ""),
        ("stream/fifo", "oxwire,deep", ""),
        ("stream/frame@0", "oxwire,after", "sleep 1ms"),
        ("stream/frame@0/field@18", "signed", ""),
        ("stream/frame@0/field@28", "oxwire,scale", "2 * vref"),
    ];
    for (node, property, value) in mistakes {
        let path = format!("{}/chip@0/{node}", Bus::Spi.path());
        let mut put = Command::new("fdtput");
        run_silently(put.arg("-ts").arg(&merged).args([&path, property, value]));
    }
    let complaints = Vec::from_iter(validator.complaints(&merged)).concat();
    for (_, property, _) in mistakes {
        assert!(complaints.contains(property), "{property}: {complaints}");
    }
}

#[test]
fn the_schemas_obey_the_meta_schema() {
    // References are followed from where the schema is.
    let scratch = Scratch::new();
    symlink(Path::new(MAINLINE).join("spi"), scratch.path("spi")).unwrap();
    let mut command = Command::new("dt-doc-validate");
    for name in names_in(&checkout("dts/bindings")) {
        fs::copy(checkout("dts/bindings").join(&name), scratch.path(&name)).unwrap();
        command.arg(scratch.path(&name));
    }
    run_silently(&mut command);
}

#[test]
fn the_schemas_have_every_compatible_and_property_that_the_drivers_name() {
    let names = |pattern: &str, places: &[&str]| -> BTreeSet<String> {
        let mut grep = Command::new("grep");
        grep.current_dir(checkout("")).args(["-rhoP", pattern]);
        run(grep.args(places))
            .unwrap()
            .lines()
            .map(String::from)
            .collect()
    };
    let name = "(oxwire|solomon),[a-z0-9-]+";
    let drivers = [
        "--include=*.rs",
        "--exclude-dir=tests",
        "--exclude-dir=build",
    ];
    let in_drivers = names(&format!("c\"\\K{name}(?=\")"), &drivers);
    let in_schemas = names(name, &["dts/bindings"]);
    assert_eq!(&in_drivers - &in_schemas, BTreeSet::new());
}
