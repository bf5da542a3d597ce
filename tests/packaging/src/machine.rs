// SPDX-License-Identifier: GPL-2.0

//! A made-up machine for the user's scripts to look at: a root folder, and stand-ins for programs.

use crate::scratch::{
    checkout,
    run,
    Scratch, //
};
use std::{
    fs,
    ops::Deref,
    os::unix::fs::symlink,
    path::Path,
    process::Command, //
};

pub const RUSTC: &str = "rustc 1.85.1 (4eb161250 2025-03-15)";
pub const DEVICE_TREE: &str = "sys/firmware/devicetree/base";
/// The folder that the running kernel's `build` link leads to.
pub const HEADERS: &str = "usr/src/headers";
/// The running kernel's configuration, as every headers package has it.
pub const CONFIG: &str = "usr/src/headers/include/config/auto.conf";
pub const RUST_SOURCE: &str = "usr/lib/rustlib/src/rust/library/core/src/lib.rs";

/// The real programs that the scripts may use.
const BASICS: &str =
    "awk basename cat chmod cksum cmp cp cut dirname echo env find flock grep gzip head install make \
    mkdir mktemp mv nproc readlink realpath rm rmdir sed sha256sum sort sync tail tr xargs zcat";

pub fn series() -> String {
    let series = fs::read_to_string(checkout("scripts/kernel-series")).unwrap();
    series.lines().next().unwrap().into()
}

pub struct Machine {
    root: Scratch,
    pub release: String,
}

impl Deref for Machine {
    type Target = Scratch;

    fn deref(&self) -> &Scratch {
        &self.root
    }
}

impl Machine {
    /// An arm64 machine with the right kernel and toolchain, and no device tree.
    pub fn healthy() -> Self {
        Self::running(&format!("{}.4-v8", series()))
    }

    /// The same with any kernel release.
    pub fn running(release: &str) -> Self {
        let machine = Self {
            root: Scratch::new(),
            release: release.into(),
        };
        let options = fs::read_to_string(checkout("system/kernel.config")).unwrap();
        let config = format!(
            "{options}CONFIG_ARM64=y\nCONFIG_CC_VERSION_TEXT=gcc-14 (Debian) 14.2\n\
             CONFIG_RUST=y\nCONFIG_RUSTC_VERSION_TEXT={RUSTC}\n"
        );
        machine.write(CONFIG, config);
        for (file, content) in [
            ("Module.symvers", ""),
            ("rust/libkernel.rmeta", ""),
            ("include/config/kernel.release", release),
            (
                "Makefile",
                "all:\n\t@echo kbuild: $(ARCH) $(CC) $(KRUSTFLAGS)\n",
            ),
        ] {
            machine.write(&format!("{HEADERS}/{file}"), content);
        }
        machine.link(&format!("lib/modules/{release}/build"), HEADERS);

        machine.set_processor("aarch64");
        machine.set_rustc(RUSTC);
        machine.write(RUST_SOURCE, "");
        machine.program("bin/getconf", "echo 64");
        machine.program("bin/gcc", "echo /usr/lib/crti.o");
        machine.program("bin/bindgen", "echo bindgen 0.71.1");
        for name in ["gcc-14", "rustfmt", "xz"] {
            machine.program(&format!("bin/{name}"), "");
        }
        for name in BASICS.split_whitespace() {
            symlink(
                Path::new("/usr/bin").join(name),
                machine.path("bin").join(name),
            )
            .unwrap();
        }
        machine
    }

    /// A vendor's kernel, which has no Rust.
    pub fn without_rust(release: &str) -> Self {
        let machine = Self::running(release);
        machine.reconfigure("CONFIG_RUST=y", "");
        machine.remove(&format!("{HEADERS}/rust"));
        machine
    }

    pub fn raspberry_pi_os() -> Self {
        Self::without_rust("6.18.34+rpt-rpi-v8")
    }

    pub fn set_rustc(&self, version: &str) {
        let script = format!("[ $1 = --print ] && echo $OXWIRE_SYSROOT/usr || echo '{version}'");
        self.program("bin/rustc", &script);
    }

    pub fn set_processor(&self, name: &str) {
        let script = format!("[ $1 = -m ] && echo {name} || echo {}", self.release);
        self.program("bin/uname", &script);
    }

    /// Replaces text in the kernel's configuration.
    pub fn reconfigure(&self, old: &str, new: &str) {
        let config = fs::read_to_string(self.path(CONFIG)).unwrap();
        assert!(config.contains(old));
        self.write(CONFIG, config.replace(old, new));
    }

    /// Adds a shell script. Only `bin/` is in `PATH`.
    pub fn program(&self, path: &str, script: &str) {
        // A child writes it: if we did, another thread's fork could hold it open, and running it
        // would fail with ETXTBSY.
        self.remove(path);
        self.write("script", format!("#!/bin/sh\n{script}\n"));
        let mut install = Command::new("install");
        run(install
            .arg("-D")
            .args([self.path("script"), self.path(path)]))
        .unwrap();
    }

    /// A command that sees only this machine.
    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .env_clear()
            .env("PATH", self.path("bin"))
            .env("OXWIRE_SYSROOT", self.path(""));
        command
    }

    /// Runs a target of the checkout's Makefile.
    pub fn make(&self, arguments: &[&str]) -> Result<String, String> {
        let mut make = self.command("make");
        run(make.current_dir(checkout("")).arg("-s").args(arguments))
    }
}

/// The lines of an output that state problems and cures.
pub fn findings(output: &str) -> Vec<&str> {
    let is_finding = |line: &&str| line.starts_with("problem: ") || line.starts_with("   cure: ");
    output.lines().filter(is_finding).collect()
}

/// Asserts that a run failed, with exactly these causes and cures.
#[track_caller]
pub fn assert_findings(result: &Result<String, String>, expected: &[(&str, &str)]) {
    let output = result.as_ref().expect_err("it fails");
    let lines = findings(output);
    assert_eq!(lines.len(), 2 * expected.len(), "{output}");
    for (pair, (cause, cure)) in lines.chunks(2).zip(expected) {
        assert!(
            pair[0].contains(cause) && pair[1].contains(cure),
            "{output}"
        );
    }
}
