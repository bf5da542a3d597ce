// SPDX-License-Identifier: GPL-2.0

//! Compiling layout files, and what follows from the files of `dts/chips`.

use crate::{
    scratch::{
        checkout,
        run,
        run_silently,
        Scratch, //
    },
    tree::*, //
};
use std::process::Command;

/// Runs `make layout` on a file with this text.
fn make_layout(scratch: &Scratch, file: &str, source: &str) -> Result<String, String> {
    scratch.write(file, source);
    let mut make = Command::new("make");
    make.current_dir(checkout("")).arg("layout");
    make.arg(format!("FILE={}", scratch.path(file).display()));
    run(make.arg(format!("LAYOUTS={}", scratch.path("out").display())))
}

#[test]
fn the_catalogues_page_is_current() {
    run_silently(Command::new(checkout("scripts/catalogue")).arg("--check"));
}

#[test]
fn the_firmwares_parameter_for_each_chip_wakes_that_chips_layout() {
    let scratch = Scratch::new();
    let file = scratch.path("overlay.dtbo");
    run_silently(&mut PI_OWN.build("oxwire-spi", &file));
    let overlay = read(&file);
    for chip in chips() {
        // A phandle of 0, and then "=N" for fragment N.
        let parameter = overlay.find("__overrides__").unwrap().get(&chip).unwrap();
        let number = String::from_utf8_lossy(&parameter[5..parameter.len() - 1]);
        let layout = overlay.find(&format!("fragment-{number}/__dormant__"));
        assert_eq!(text(layout.unwrap(), "oxwire,layout"), chip);
    }
}

#[test]
fn make_compiles_a_layout_or_a_whole_tree() {
    let scratch = Scratch::new();
    let output = make_layout(&scratch, "my-chip.dtsi", "spi-max-frequency = <7>;\n");
    let file = scratch.path("out/my-chip.dtb");
    assert_eq!(output, Ok(format!("{}\n", file.display())));
    assert_eq!(cells(&read(&file), "spi-max-frequency"), [7]);

    let source = "/dts-v1/;\n/ {\n#include \"chips/mcp3208.dtsi\"\n};\n\
        &{/stream/frame@7} { status = \"disabled\"; };\n";
    make_layout(&scratch, "seven.dts", source).unwrap();
    let layout = read(&scratch.path("out/seven.dtb"));
    let frame = layout.find("stream/frame@7").unwrap();
    assert_eq!(text(frame, "status"), "disabled");
    assert_eq!(cells(frame, "oxwire,length"), [3]);
}

#[test]
fn mistakes_are_shown_with_their_lines() {
    let scratch = Scratch::new();
    for (name, source, reason) in [
        ("a", "/* One.\n */\nspi-cpol;\nb = <1;\n", "a.dtsi:4"),
        ("b", "spi-cpol;\n#include \"absent.h\"\n", "b.dtsi:2"),
        ("c", "\nspi-cpol;\nspi-cpol;\n", "c.dtsi:2"),
        ("my chip", "", "cannot name a layout"),
        ("none", "", "cannot name a layout"),
    ] {
        let refusal = make_layout(&scratch, &format!("{name}.dtsi"), source).expect_err(name);
        assert!(refusal.contains(reason), "{refusal}");
        assert!(!scratch.path(&format!("out/{name}.dtb")).exists());
    }
}
