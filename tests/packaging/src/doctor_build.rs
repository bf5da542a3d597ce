// SPDX-License-Identifier: GPL-2.0

//! Doctor's diagnoses of kernels and toolchains, which `make modules` must give too.

use crate::{
    machine::*,
    scratch::{
        checkout,
        run, //
    }, //
};
use std::{
    fs,
    process::Command, //
};

#[track_caller]
fn assert_diagnoses(machine: &Machine, variables: &[&str], expected: &[(&str, &str)]) {
    let [doctor, modules] =
        ["doctor", "modules"].map(|target| machine.make(&[&[target], variables].concat()));
    assert_findings(&doctor, expected);
    let (doctor, modules) = (
        doctor.unwrap_err(),
        modules.expect_err("make modules fails"),
    );
    assert_eq!(findings(&modules), findings(&doctor));
    assert!(!modules.contains("kbuild:"), "{modules}");
}

#[track_caller]
fn assert_diagnosis(machine: &Machine, cause: &str, cure: &str) {
    assert_diagnoses(machine, &[], &[(cause, cure)]);
}

/// What the made-up kernel's Makefile was asked to do.
fn kbuild(machine: &Machine) -> String {
    let mut modules = machine.command(checkout("scripts/modules"));
    run(modules.arg(machine.path("out"))).unwrap()
}

#[test]
fn a_healthy_machine_passes_and_builds_with_the_kernels_compiler() {
    let machine = Machine::healthy();
    assert!(machine.make(&["doctor"]).unwrap().contains(RUSTC));
    assert!(kbuild(&machine).contains("kbuild: arm64 gcc-14\n"));
}

#[test]
fn a_real_kernel_tree_passes() {
    let mut doctor = Command::new(checkout("scripts/doctor"));
    let output = run(doctor.env("KDIR", "/tools/kernel-stock/build")).unwrap();
    assert!(output.contains("ok:      Rust metadata"), "{output}");
}

#[test]
fn no_config_rust() {
    let machine = Machine::healthy();
    machine.reconfigure("CONFIG_RUST=y", "# CONFIG_RUST is not set");
    assert_diagnosis(&machine, "without CONFIG_RUST", "docs/kernel.md");
}

#[test]
fn a_required_option_is_missing() {
    let machine = Machine::healthy();
    machine.reconfigure("CONFIG_FONT_SUPPORT=y", "");
    assert_diagnosis(
        &machine,
        "lacks CONFIG_FONT_SUPPORT",
        "system/kernel.config",
    );
}

#[test]
fn too_old() {
    assert_diagnosis(&Machine::running("6.9.2"), "6.9.2 is too old", &series());
}

#[test]
fn another_series_is_tried_with_a_note() {
    // Versions are not text: 10 follows 7, and 7.30 is not 7.3.
    for release in ["10.0.0".into(), format!("{}0.1", series())] {
        let output = kbuild(&Machine::running(&release));
        assert!(output.contains("kbuild: arm64"), "{output}");
        let output = Machine::running(&release).make(&["doctor"]).unwrap();
        assert!(output.contains("whose Rust API may differ"), "{output}");
    }
    let output = Machine::running("6.18.15").make(&["doctor"]).unwrap();
    assert!(output.contains("ok:      Linux 6.18.15"), "{output}");
}

#[test]
fn raspberry_pi_os_gets_both_causes_even_without_headers() {
    let machine = Machine::running("6.12.34+rpt-rpi-v8");
    machine.reconfigure("CONFIG_RUST=y", "");
    let config = fs::read(machine.path(HEADERS).join(".config")).unwrap();
    machine.write(&format!("boot/config-{}", machine.release), config);
    machine.remove(HEADERS);
    let expected = ["too old", "without CONFIG_RUST"].map(|cause| (cause, "docs/kernel.md"));
    assert_diagnoses(&machine, &[], &expected);
}

#[test]
fn an_armv6_board() {
    let machine = Machine::running("6.18.34+rpt-rpi-v6");
    machine.set_processor("armv6l");
    assert_diagnosis(&machine, "ARMv6", "Pi 2 or later");
}

#[test]
fn an_armv6_kernel_tree() {
    let machine = Machine::healthy();
    machine.reconfigure("CONFIG_ARM64=y", "CONFIG_ARM=y\nCONFIG_CPU_32v7=y");
    assert!(kbuild(&machine).contains("kbuild: arm "));
    machine.reconfigure("CPU_32v7", "CPU_32v6");
    assert_diagnosis(&machine, "ARMv6", "Pi 2 or later");
}

#[test]
fn no_headers() {
    let machine = Machine::healthy();
    machine.remove(HEADERS);
    let cure = format!("apt-get install linux-headers-{}", machine.release);
    assert_diagnosis(&machine, "no kernel headers", &cure);
}

#[test]
fn a_tree_that_was_never_built() {
    let expected = [("not a kernel tree that has been built", "Module.symvers")];
    assert_diagnoses(
        &Machine::healthy(),
        &["KDIR=/tools/linux/source"],
        &expected,
    );
}

#[test]
fn no_metadata() {
    let machine = Machine::healthy();
    machine.remove(&format!("{HEADERS}/rust"));
    assert_diagnosis(
        &machine,
        "no Rust metadata",
        "tree that the kernel was built in",
    );
}

#[test]
fn no_metadata_on_debian_until_it_is_rebuilt_for_this_very_build() {
    let machine = Machine::debian();
    let cache = format!("var/cache/oxwire/{}", machine.release);
    assert_diagnosis(&machine, "no Rust metadata", "sudo make install");

    machine.write(&format!("{cache}/utsversion.h"), "build 0");
    assert_diagnosis(&machine, "no Rust metadata", "sudo make install");

    machine.write(&format!("{cache}/utsversion.h"), "build 1");
    assert!(kbuild(&machine).contains(&cache));
}

#[test]
fn another_rustc() {
    let machine = Machine::healthy();
    machine.program("bin/rustc", "echo rustc 1.99.0");
    let cause = format!("another rustc: '{RUSTC}', not 'rustc 1.99.0'");
    assert_diagnosis(&machine, &cause, "install that very rustc");
}

#[test]
fn rustup_hides_the_right_rustc() {
    let machine = Machine::healthy();
    machine.program("bin/rustc", "echo rustc 1.99.0");
    machine.program("usr/bin/rustc", &format!("echo '{RUSTC}'"));
    assert_diagnosis(&machine, "another rustc", "RUSTC=/usr/bin/rustc");
    let cure = format!("RUSTC={}", machine.path("usr/bin/rustc").display());
    machine.make(&["doctor", &cure]).unwrap();
}

#[test]
fn a_program_is_missing() {
    for program in ["rustc", "bindgen", "gcc-14"] {
        let machine = Machine::healthy();
        machine.remove(&format!("bin/{program}"));
        let cure = format!("apt-get install {program}");
        assert_diagnosis(&machine, &format!("{program} is not installed"), &cure);
    }
}

#[test]
fn the_cross_compiler_is_missing() {
    let machine = Machine::healthy();
    machine.reconfigure("\"gcc-14", "\"aarch64-linux-gnu-gcc-14");
    assert_diagnosis(
        &machine,
        "is not installed",
        "install gcc-14-aarch64-linux-gnu",
    );
}
