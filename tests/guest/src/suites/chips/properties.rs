// SPDX-License-Identifier: GPL-2.0

//! A wrong or unknown property fails the probe, and is named in the log.

use super::support::*;
use oxwire_guest::prelude::*;
use std::path::Path;

pub const TESTS: &[Test] = &[
    test_of!(wrong_registers, On::KERNELS),
    test_of!(wrong_memories, On::KERNELS),
    test_of!(wrong_checks, On::KERNELS),
    test_of!(wrong_streams, On::KERNELS),
    test_of!(wrong_properties_of_the_catalogue, On::PI2),
    test_of!(unknown_names_are_refused_with_the_nearest, On::KERNELS),
    test_of!(the_names_of_others_are_accepted, On::KERNELS),
];

/// What is done to a property of a layout that is otherwise right.
#[derive(Clone, Copy, Debug)]
enum Edit {
    Remove,
    Cells(&'static [u32]),
    Bytes(&'static [u8]),
}

use Edit::*;

const FLAG: Edit = Bytes(&[]);

/// Asserts that `good` probes, and that it does not after any one of `edits` to the node at `path`.
/// The message must name the edited property, and the node.
fn assert_refused(good: &Node, path: &str, edits: &[(&str, Edit)]) {
    let overlay = describe(good.clone());
    assert!(Device::spi(CS).driver().is_some(), "the good one failed");
    drop(overlay);

    for &(name, edit) in edits {
        assert_blames(
            edited(good, path, name, edit),
            path,
            name,
            &format!("{edit:?}"),
        );
    }
}

fn edited(good: &Node, path: &str, name: &str, edit: Edit) -> Node {
    let mut bad = good.clone();
    let node = bad.find_mut(path).expect("the layout has that node");
    *node = match edit {
        Remove => node.clone().without(name),
        Cells(cells) => node.clone().cells(name, cells),
        Bytes(bytes) => node.clone().bytes(name, bytes),
    };
    bad
}

fn assert_blames(bad: Node, path: &str, name: &str, case: &str) {
    let mut log = KernelLog::from_now();
    let _overlay = describe(bad);
    assert_eq!(Device::spi(CS).driver(), None, "{name} {case} was accepted");
    assert!(!Path::new("/dev/spi_proto0.0-regs").exists());
    assert_logged(&mut log, path, name, case);
}

fn assert_logged(log: &mut KernelLog, path: &str, name: &str, case: &str) {
    let lines = log.lines();
    let blames = |line: &String| line.contains(&format!("{path}: ")) && line.contains(name);
    assert!(lines.iter().any(blames), "{name} {case}: {lines:#?}");
}

fn wrong_registers() -> Result {
    let registers = simple_registers()
        .u32("oxwire,register-count", 64)
        .cells("oxwire,address-fields", &[2, 6])
        .u32("oxwire,auto-increment-bit", 1)
        .u32("oxwire,dummy-bits", 3);
    let edits = [
        ("oxwire,register-count", Remove),
        ("oxwire,register-count", Cells(&[0])),
        ("oxwire,register-count", Cells(&[65])),
        ("oxwire,register-count", Cells(&[8, 8])),
        ("oxwire,register-count", Bytes(&[8])),
        ("oxwire,read-command", Remove),
        ("oxwire,read-command", FLAG),
        ("oxwire,read-command", Bytes(&[0x80; 9])),
        ("oxwire,write-command", Bytes(&[0x80])),
        ("oxwire,address-fields", Remove),
        ("oxwire,address-fields", Cells(&[2])),
        ("oxwire,address-fields", Cells(&[2, 0])),
        ("oxwire,address-fields", Cells(&[2, 7])),
        ("oxwire,address-fields", Cells(&[0, 8])),
        ("oxwire,address-fields", Cells(&[2, 4, 5, 3])),
        ("oxwire,address-fields", Cells(&[u32::MAX, 6])),
        ("oxwire,auto-increment", FLAG),
        ("oxwire,auto-increment-bit", Cells(&[0])),
        ("oxwire,auto-increment-bit", Cells(&[2])),
        ("oxwire,auto-increment-bit", Cells(&[8])),
        ("oxwire,dummy-bits", Cells(&[257])),
        ("oxwire,value-bits", Cells(&[12])),
        ("oxwire,little-endian", Cells(&[0])),
        ("oxwire,read-only", Cells(&[5, 4])),
        ("oxwire,read-only", Cells(&[5, 64])),
        ("oxwire,read-only", Cells(&[0; 130])),
    ];
    assert_refused(&layout(registers), "registers", &edits);

    let wide = simple_registers()
        .without("oxwire,write-command")
        .bytes("oxwire,read-command", &[0; 8])
        .cells("oxwire,address-fields", &[0, 32]);
    let edits = [
        ("oxwire,read-command", Remove),
        ("oxwire,address-fields", Cells(&[0, 32, 32, 1])),
        ("oxwire,register-count", Cells(&[(1 << 28) + 1])),
        ("oxwire,read-only", Cells(&[0, 0])),
        ("oxwire,write-enable-command", Bytes(&[6])),
        ("oxwire,verify", FLAG),
    ];
    assert_refused(&layout(wide), "registers", &edits);
    Ok(())
}

fn wrong_memories() -> Result {
    let eeprom = Chip::M95128.node().find("registers").cloned();
    let edits = [
        ("oxwire,write-command", Remove),
        ("oxwire,auto-increment", Remove),
        ("oxwire,page-size", Cells(&[0])),
        ("oxwire,page-size", Cells(&[48])),
        ("oxwire,page-size", Cells(&[32768])),
        ("oxwire,write-enable-command", Remove),
        ("oxwire,status-command", Remove),
        ("oxwire,write-enabled-mask", Cells(&[0x100])),
        ("oxwire,busy-mask", Remove),
        ("oxwire,busy-mask", Cells(&[0])),
        ("oxwire,busy-mask", Cells(&[0x03])),
        ("oxwire,busy-timeout-ms", Remove),
        ("oxwire,busy-timeout-ms", Cells(&[0])),
        ("oxwire,busy-timeout-ms", Cells(&[10_001])),
    ];
    assert_refused(&layout(eeprom.expect("it has them")), "registers", &edits);

    let edits = [("oxwire,write-enabled-mask", Remove)];
    assert_refused(&shipped("fm25cl64b"), "registers", &edits);
    Ok(())
}

fn crc_8() -> Node {
    Node::new("check")
        .string("oxwire,algorithm", "crc")
        .u32("oxwire,check-bits", 8)
        .u32("oxwire,polynomial", 7)
}

fn wrong_checks() -> Result {
    let good = layout(simple_registers().child(crc_8()));
    let edits = [
        ("oxwire,algorithm", Remove),
        ("oxwire,algorithm", Bytes(b"md5\0")),
        ("oxwire,algorithm", Bytes(b"crc")),
        ("oxwire,check-bits", Remove),
        ("oxwire,check-bits", Cells(&[24])),
        ("oxwire,polynomial", Remove),
        ("oxwire,polynomial", Cells(&[0])),
        ("oxwire,polynomial", Cells(&[0x107])),
        ("oxwire,initial-value", Cells(&[0x100])),
        ("oxwire,final-xor", Cells(&[0x100])),
        ("oxwire,reflect-input", Cells(&[0])),
        ("oxwire,first-byte", Cells(&[2])),
    ];
    assert_refused(&good, "registers/check", &edits);
    assert_refused(&good, "registers", &[("oxwire,dummy-bits", Cells(&[4]))]);

    let sum = crc_8().string("oxwire,algorithm", "sum");
    let good = layout(simple_registers().child(sum.without("oxwire,polynomial")));
    let edits = [
        ("oxwire,polynomial", Cells(&[7])),
        ("oxwire,reflect-output", FLAG),
    ];
    assert_refused(&good, "registers/check", &edits);
    Ok(())
}

fn wrong_streams() -> Result {
    let checked = frame(0, 3).child(field(0, 8)).child(crc_8());
    let stream = stream_at(1000).child(checked.clone());
    let registers = simple_registers().cells("oxwire,read-only", &[0, 0]);
    let good = layout(stream.clone()).child(registers);

    let edits = [
        ("oxwire,sample-rate-hz", Remove),
        ("oxwire,sample-rate-hz", Cells(&[0])),
        ("oxwire,sample-rate-hz", Cells(&[200_001])),
        ("oxwire,wake-up", Cells(&[1, 1])),
        ("oxwire,wake-up", Cells(&[128, 1, 1])),
        ("oxwire,wake-up", Cells(&[1, 0x101, 1])),
        ("oxwire,wake-up", Cells(&[1, 1, 2])),
        ("oxwire,wake-up-delay-ms", Cells(&[1])),
    ];
    assert_refused(&good, "stream", &edits);
    let edits = [
        ("reg", Remove),
        ("reg", Cells(&[32])),
        ("oxwire,length", Remove),
        ("oxwire,length", Cells(&[0])),
        ("oxwire,length", Cells(&[257])),
        ("oxwire,command", Bytes(&[0; 4])),
        ("oxwire,overrun-bit", Cells(&[16])),
    ];
    assert_refused(&good, "stream/frame@0", &edits);
    let edits = [
        ("oxwire,check-bits", Cells(&[32])),
        ("oxwire,first-byte", Cells(&[2])),
    ];
    assert_refused(&good, "stream/frame@0/check", &edits);
    let edits = [
        ("reg", Remove),
        ("reg", Cells(&[0])),
        ("reg", Cells(&[0, 0])),
        ("reg", Cells(&[9, 8])),
        ("reg", Cells(&[u32::MAX, 8])),
        ("label", Bytes(b"a b\0")),
        ("oxwire,signed", Cells(&[1])),
    ];
    assert_refused(&good, "stream/frame@0/field@0", &edits);

    // Faults that no one property has by itself.
    let speed = |hz| good.clone().u32("spi-max-frequency", hz);
    let twin_field = checked.clone().child(field(1, 8).cells("reg", &[0, 4]));
    let twin_frame = stream.clone().child(frame(1, 1).u32("reg", 0));
    let crowded = (0..65).fold(frame(0, 9), |frame, bit| frame.child(field(bit, 1)));
    let no_registers = stream.clone().cells("oxwire,wake-up", &[1, 1, 1]);
    let no_line = good.clone().u32("interrupts-extended", 0xdead);
    for (case, bad, name) in [
        ("slow bus", speed(20_000), "oxwire,sample-rate-hz"),
        ("no such line", no_line, "interrupts-extended"),
        (
            "twin fields",
            layout(stream.clone().child(twin_field)),
            "reg",
        ),
        ("twin frames", layout(twin_frame), "reg"),
        ("too many", layout(stream.child(crowded)), "field"),
        ("no frames", layout(stream_at(1)), "field"),
        ("no registers", layout(no_registers), "oxwire,wake-up"),
    ] {
        assert_blames(bad, "", &format!(": {name} "), case);
    }
    Ok(())
}

/// As layout files, which is quicker than as overlays.
fn wrong_properties_of_the_catalogue() -> Result {
    let _wire = Chip::Wire.plug();
    for (chip, path, name, edit) in [
        ("adxl345", "", "oxwire,layout", Bytes(b"a/b\0")),
        ("adxl345", "", "oxwire,probe", Bytes(b"expect 0 1 1")),
        ("adxl345", "", "oxwire,probe", Bytes(b"expcet 0 1 1\0")),
        ("adxl345", "", "oxwire,probe", Bytes(b"write 0x3a 1\0")),
        ("adxl345", "", "oxwire,probe", Bytes(b"write 1 0x100\0")),
        ("adxl345", "", "oxwire,probe", Bytes(b"settings\0")),
        (
            "adxl345",
            "",
            "oxwire,probe",
            Bytes(b"wait 6s\0poll 0 1 1 5s\0"),
        ),
        ("adxl345", "", "oxwire,probe", Bytes(&[0; 33])),
        ("mcp3008", "stream", "oxwire,stop", Bytes(b"write 1 1\0")),
        ("adxl345", "stream", "oxwire,sample-rate-hz", Remove),
        ("adxl345", "stream/rate", "oxwire,register", Remove),
        (
            "adxl345",
            "stream/rate",
            "oxwire,register",
            Cells(&[0x2c, 0x05]),
        ),
        ("adxl345", "stream/rate", "oxwire,choices", Cells(&[0, 1])),
        (
            "adxl345",
            "stream/rate",
            "oxwire,choices",
            Cells(&[2, 1, 1, 2]),
        ),
        ("adxl345", "stream/range", "oxwire,choices", Cells(&[2, 4])),
        (
            "adxl345",
            "stream/range",
            "oxwire,choices",
            Cells(&[2, 0, 4]),
        ),
        ("adxl345", "stream/range", "oxwire,default", Cells(&[3])),
        ("adxl345", "stream/fifo", "oxwire,depth", Cells(&[1])),
        (
            "adxl345",
            "stream/fifo",
            "oxwire,level-per-sample",
            Cells(&[0]),
        ),
        (
            "adxl345",
            "stream/frame@0",
            "oxwire,expect-bits",
            Cells(&[71, 2, 0]),
        ),
        (
            "adxl345",
            "stream/frame@0",
            "oxwire,expect-bits",
            Cells(&[8, 2, 4]),
        ),
        (
            "adxl345",
            "stream/frame@0",
            "oxwire,command-delay-ns",
            Cells(&[10_000_001]),
        ),
        ("adxl345", "registers", "oxwire,auto-increment-reads", FLAG),
        ("adxl345", "registers", "oxwire,data-in-next-frame", FLAG),
        (
            "word24",
            "registers",
            "oxwire,expect-bits",
            Cells(&[0, 1, 1]),
        ),
        ("adxl345", "registers", "oxwire,value-mask", Cells(&[0x81])),
        (
            "adxl345",
            "registers",
            "oxwire,first-address",
            Cells(&[1 << 28]),
        ),
        (
            "adxl345",
            "registers",
            "oxwire,bank-register",
            Cells(&[0x40, 3]),
        ),
        (
            "mcp4921",
            "stream/gain-range",
            "oxwire,command-bits",
            Cells(&[8, 1]),
        ),
        (
            "mcp4921",
            "stream/frame@0",
            "oxwire,expect-bits",
            Cells(&[0, 1, 0]),
        ),
        (
            "as5048a",
            "registers/check",
            "oxwire,parity-bit",
            Cells(&[16]),
        ),
        (
            "as5048a",
            "registers/check",
            "oxwire,check-bits",
            Cells(&[8]),
        ),
        ("w25q32", "registers", "oxwire,erase-size", Remove),
        ("w25q32", "registers", "oxwire,erase-size", Cells(&[3000])),
        (
            "w25q32",
            "registers",
            "oxwire,erase-size",
            Cells(&[1 << 17]),
        ),
    ] {
        let bad = edited(&oxwire_guest::layout::shipped(chip), path, name, edit);
        let mut log = KernelLog::from_now();
        assert_errno!(oxwire_guest::layout::attach(&Device::spi(CS), bad), EINVAL);
        assert_logged(&mut log, path, name, &format!("{edit:?}"));
    }
    Ok(())
}

fn unknown_names_are_refused_with_the_nearest() -> Result {
    let checked = frame(0, 3).child(field(0, 8)).child(crc_8());
    let good = layout(stream_at(1000).child(checked)).child(simple_registers());
    let (in_frame, in_field) = ("stream/frame@0", "stream/frame@0/field@0");
    let (mut cases, mut all) = (Vec::new(), good.clone());
    let mut add = |path: &str, change: &dyn Fn(Node) -> Node, line: String| {
        let mut bad = good.clone();
        for tree in [&mut bad, &mut all] {
            let node = tree.find_mut(path).expect("the layout has that node");
            *node = change(node.clone());
        }
        cases.push((bad, vec![format!("{path}: unknown {line}")]));
    };
    for (path, wrong, right) in [
        (in_field, "oxwire,singed", "oxwire,signed"),
        (in_field, "signed", "oxwire,signed"),
        (in_field, "oxwrie,singed", "oxwire,signed"),
        (in_field, "adi,signed", "oxwire,signed"),
        (
            "stream/frame@0/check",
            "oxwire,final-or",
            "oxwire,final-xor",
        ),
        (
            in_frame,
            "oxwire,command-delay-us",
            "oxwire,command-delay-ns",
        ),
        ("stream", "oxwire,wakeup", "oxwire,wake-up"),
        ("registers", "oxwire,little_endian", "oxwire,little-endian"),
        ("", "spi-cpoll", "spi-cpol"),
        ("", "pinctrl-name", "pinctrl-names"),
    ] {
        let line = format!("property {wrong}; the nearest known one is {right}");
        add(path, &|node| node.flag(wrong), line);
    }
    for (path, wrong, advice) in [
        ("", "register", "the nearest known one is registers"),
        (in_field, "check", "none belongs here"),
    ] {
        let line = format!("node {wrong}; {advice}");
        add(path, &|node| node.child(Node::new(wrong)), line);
    }
    cases.push((all, cases.iter().flat_map(|case| case.1.clone()).collect()));

    let assert_names = |log: &mut KernelLog, expected: &[String]| {
        let mut lines = log.lines();
        lines.retain(|line| line.contains("unknown"));
        let is_logged = |wanted: &String| lines.iter().any(|line| line.ends_with(wanted));
        assert!(
            lines.len() == expected.len() && expected.iter().all(is_logged),
            "{expected:#?} in {lines:#?}"
        );
    };
    for (bad, expected) in &cases {
        let mut log = KernelLog::from_now();
        let _overlay = describe(bad.clone());
        assert_eq!(Device::spi(CS).driver(), None, "{expected:?}");
        assert_names(&mut log, expected);
    }
    let _overlay = Chip::Wire.plug();
    for (bad, expected) in cases {
        let mut log = KernelLog::from_now();
        assert_errno!(oxwire_guest::layout::attach(&Device::spi(CS), bad), EINVAL);
        assert_names(&mut log, &expected);
    }
    Ok(())
}

fn the_names_of_others_are_accepted() -> Result {
    let node = layout(simple_registers().flag("bootph-all"))
        .flag("bootph-pre-ram")
        .flag("u-boot,dm-spl")
        .flag("pinctrl-12")
        .flag("ti,spi-turbo-mode")
        .u32("fsl,spi-cs-sck-delay", 100)
        .u32("rx-sample-delay-ns", 5)
        .u32("spi-word-delay-ns", 0)
        .child(Node::new("controller-data").u32("samsung,spi-feedback-delay", 0));
    let overlay = describe(node.clone());
    let file = node.child(Node::new("__symbols__").string("map", "/registers"));
    oxwire_guest::layout::attach(&Device::spi(CS), file)?;
    drop(overlay);

    // A node that was written for another driver may have anything.
    let mut log = KernelLog::from_now();
    let _overlay = Chip::Wire.plug_with(|node| {
        node.string("compatible", "acme,memory")
            .u32("pagesize", 64)
            .child(Node::new("partitions"))
    });
    Device::spi(CS).override_driver("spi_proto")?;
    assert_eq!(Device::spi(CS).driver().as_deref(), Some("spi_proto"));
    let lines = log.lines();
    assert!(!lines.concat().contains("unknown"), "{lines:#?}");
    Ok(())
}
