// SPDX-License-Identifier: GPL-2.0

//! Compiling layout files, and what follows from the files of `dts/chips`.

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

#[test]
fn a_source_may_be_saved_in_any_usual_way() {
    let (fragment, tree) = ("length = <7>;\n", "/dts-v1/;\n/ {\nlength = <7>;\n};\n");
    let starts = [
        "\u{feff}",
        " ",
        "\n\t",
        "/* Mine. */ ",
        "/*\n/dts-v1/;\n*/\n",
    ];
    for (start, end) in starts.into_iter().zip(["\r\n", "\r", "\n", "\n", "\n"]) {
        for source in [fragment, tree] {
            let (scratch, source) = (Scratch::new(), format!("{start}{source}"));
            make_layout(&scratch, "a.dts", &source.replace('\n', end)).expect(&source);
            assert_eq!(cells(&read(&scratch.path("out/a.dtb")), "length"), [7]);
        }
    }
    let refusal = make_layout(&Scratch::new(), "a.dts", "a\0;\0").unwrap_err();
    assert!(refusal.contains("save it as UTF-8"), "{refusal}");
}

#[test]
fn a_slip_gets_its_line_and_its_cure() {
    let scratch = Scratch::new();
    for (slip, line, cure) in [
        ("a = [0x01 0x90];", 2, "bytes are pairs"),
        ("a = [01, 90];", 2, "bytes are pairs"),
        ("a = [01\n9 00];", 3, "bytes are pairs"),
        ("a = <8, 16>;", 2, "numbers have only spaces"),
        ("a = <1 -40>;", 2, "a negative number"),
        ("a = <1.5>;", 2, "a number is whole"),
        ("a = <1MHz>;", 2, "a number is whole"),
        ("a = <0b101>;", 2, "a number is whole"),
        ("a = 100;", 2, "numbers go in angle brackets"),
        ("a = true;", 2, "a flag has no value"),
        ("a = 'ch0';", 2, "text goes in double quotes"),
        ("a = “ch0”;", 2, "it has a character that is not ASCII"),
        ("a = \"b\"\n\"c\";", 3, "strings have commas"),
        ("# Mine.", 2, "a comment begins with //"),
        ("/ { };", 2, "a whole tree begins"),
        ("a = <1>\n\nb;", 2, "a ; is missing"),
        ("spi-cpol\nspi-cpha;", 2, "a ; is missing"),
        ("a {\n}", 3, "a ; is missing"),
    ] {
        let source = format!("right = \"[0x1] = µ\", <(-1) 0x1b>, [0190 ab]; // [0x1]\n{slip}\n");
        let refusal = make_layout(&scratch, "a.dtsi", &source).expect_err(slip);
        let expected = format!("a.dtsi:{line}: {cure}");
        assert!(refusal.contains(&expected), "{slip}: {refusal}");
    }
}

#[test]
fn no_slip_is_seen_in_a_shipped_layout() {
    let source = |chip| format!("/ {{\n#include \"chips/{chip}.dtsi\"\n}};\n");
    let all = String::from_iter(chips().into_iter().map(source));
    let source = format!("/dts-v1/;\n{all}/ {{ a = 1; }};\n");
    let refusal = make_layout(&Scratch::new(), "a.dts", &source).unwrap_err();
    let expected = format!("a.dts:{}: numbers go in", source.lines().count());
    assert!(refusal.contains(&expected), "{refusal}");
}

#[test]
fn an_earlier_file_is_replaced_whole_and_not_in_silence() {
    let scratch = Scratch::new();
    scratch.write("p/a.dtsi", "spi-cpol;\n");
    scratch.write("q/a.dtsi", "spi-cpha;\n");
    let shell = |line: &str| {
        let mut shell = Command::new("bash");
        shell.current_dir(scratch.path(""));
        run(shell.env("S", checkout("scripts")).args(["-c", line]))
    };
    let refusal = shell("$S/layout p/a.dtsi q/a.dtsi out").unwrap_err();
    assert!(refusal.contains("rename one"), "{refusal}");

    for line in [
        "$S/layout p/a.dtsi out",
        "$S/overlay mainline oxwire-oled,font=Шрифт out/a.dtb",
    ] {
        scratch.write("out/a.dtb", "earlier");
        // As on a full disk, no file can grow.
        shell(&format!("trap '' XFSZ; ulimit -f 0; {line}")).expect_err(line);
        assert_eq!(
            std::fs::read(scratch.path("out/a.dtb")).unwrap(),
            b"earlier"
        );
        assert_eq!(names_in(&scratch.path("out")), ["a.dtb"]);
        assert!(shell(line)
            .unwrap()
            .contains("replaced the earlier out/a.dtb"));
        assert_eq!(shell(line), Ok(String::new()));
    }
}
