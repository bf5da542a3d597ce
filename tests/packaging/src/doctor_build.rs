// SPDX-License-Identifier: GPL-2.0

//! Doctor's diagnoses of kernels and toolchains, which `make modules` must give too.

use crate::{
    machine::*,
    scratch::{
        checkout,
        run, //
    }, //
};
use std::process::Command;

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
    assert!(output.contains("ok:      kernel headers"), "{output}");
}

#[test]
fn a_kernel_without_rust_takes_any_recent_rustc() {
    let machine = Machine::raspberry_pi_os();
    for version in [RUSTC, "rustc 1.100.0"] {
        machine.set_rustc(version);
        assert!(machine.make(&["doctor"]).unwrap().contains(version));
    }
    machine.set_rustc("rustc 1.63.0");
    machine.program("bin/bindgen", "echo bindgen 0.60.1");
    let expected = [("rustc 1.85 or", "RUSTC="), ("bindgen 0.71 or", "BINDGEN=")];
    assert_diagnoses(&machine, &[], &expected);
}

#[test]
fn the_kernels_crates_need_more_than_compilers() {
    let machine = Machine::raspberry_pi_os();
    machine.remove(RUST_SOURCE);
    machine.remove("bin/xz");
    machine.program("bin/gcc", "echo crti.o");
    let expected = ["xz-utils", "libc6-dev", "rust-src"].map(|cure| ("not installed", cure));
    assert_diagnoses(&machine, &[], &expected);
}

#[test]
fn options_that_the_crates_cannot_follow() {
    for (option, cure) in [
        ("CONFIG_RANDSTRUCT", "docs/kernel.md"),
        ("CONFIG_CFI", "with CONFIG_RUST"),
        ("CONFIG_LTO", "with CONFIG_RUST"),
    ] {
        let machine = Machine::raspberry_pi_os();
        machine.reconfigure("CONFIG_RANDSTRUCT_NONE", option);
        assert_diagnosis(&machine, &format!("has {option}"), cure);
    }
}

#[test]
fn cfi_needs_bindings_that_know_the_types_of_enums() {
    let machine = Machine::healthy();
    machine.reconfigure("CONFIG_RANDSTRUCT_NONE", "CONFIG_CFI");
    assert_diagnosis(&machine, "would oops", "without that option");
    machine.write(&format!("{HEADERS}/rust/libbindings.rmeta"), "9irqreturn");
    machine.make(&["doctor"]).unwrap();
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
fn too_old_gets_the_vendors_upgrade_even_without_headers() {
    for (release, cure) in [
        ("6.9.2", "docs/kernel.md"),
        ("6.12.34+rpt-rpi-v8", "apt-get dist-upgrade"),
        ("6.12.28-bone25", "install bbb.io-kernel-6.18-bone"),
        ("6.12.48+deb13-armmp", "trixie-backports linux-image-armmp"),
    ] {
        let machine = Machine::without_rust(release);
        machine.remove(HEADERS);
        assert_diagnosis(&machine, &format!("{release} is too old"), cure);
        machine.write("etc/os-release", "VERSION_CODENAME=bookworm\n");
        assert_diagnosis(&machine, "is too old", "Debian 13");
    }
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
fn a_32_bit_system_with_a_64_bit_kernel() {
    let machine = Machine::raspberry_pi_os();
    machine.remove(HEADERS);
    machine.program("bin/getconf", "echo 32");
    assert_diagnosis(&machine, "32-bit system with a 64-bit", "arm_64bit=0");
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
    machine.set_processor("armv7l");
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
    for program in ["rustc", "bindgen"] {
        let machine = Machine::healthy();
        machine.remove(&format!("bin/{program}"));
        let cure = format!("apt-get install {program}");
        assert_diagnosis(&machine, &format!("{program} is not installed"), &cure);
    }
}

#[test]
fn a_board_without_the_vendors_gcc_uses_its_own() {
    let machine = Machine::healthy();
    machine.reconfigure("=gcc-14", "=aarch64-linux-gcc");
    assert!(kbuild(&machine).contains("kbuild: arm64 gcc\n"));
}

#[test]
fn a_pc_needs_a_cross_compiler_for_a_kernel_that_was_built_on_a_board() {
    let machine = Machine::healthy();
    machine.set_processor("x86_64");
    assert_diagnosis(&machine, "not installed", "install gcc-aarch64-linux-gnu");
}
