// SPDX-License-Identifier: GPL-2.0

//! The checks on the sources. Any warning fails.

use super::{
    filter::Filter,
    tally::Tally,
    Job,
    Length, //
};
use crate::{
    build,
    tool,
    Result, //
};
use oxwire_common::config::Kernel;
use std::{
    fs,
    path::{
        Path,
        PathBuf, //
    },
    time::Instant, //
};

/// Where `scripts/harness` lists the tracked files, as the build root has no git.
const TRACKED: &str = "build/tracked-files";

/// Files that are generated, or whose formats have no comments, and folders of such files.
const WITHOUT_SPDX: &[&str] = &[
    "LICENSE",
    "tests/Cargo.lock",
    "tool/Cargo.lock",
    "tool/tests/samples",
    "scripts/kernel-series",
    "debian/changelog",
    "debian/copyright",
    "debian/source/format",
];

#[derive(Clone, Copy)]
struct Lint {
    name: &'static str,
    steps: &'static [&'static str],
    check: fn() -> Result,
}

const fn lint(name: &'static str, steps: &'static [&'static str], check: fn() -> Result) -> Lint {
    Lint { name, steps, check }
}

const LINTS: &[Lint] = &[
    lint("clippy_modules", &["kernel-debug"], clippy_modules),
    lint("clippy_oldest_series", &["kernel-pi2"], clippy_oldest),
    lint("clippy_tests", &[], clippy_tests),
    lint("clippy_tool", &[], clippy_tool),
    lint("formatting_on_armv7", &["kernel-pi2"], formatting_on_armv7),
    lint("kcfi_types", &["kernel-debug"], super::kcfi::check),
    lint("mypy", &["python-lint"], mypy),
    lint("nul_bytes", &[], nul_bytes),
    lint("ruff", &["python-lint"], ruff),
    lint("shellcheck", &[], shellcheck),
    lint("rustfmt", &[], rustfmt),
    lint("spdx", &[], spdx),
    lint("unused_subsystems", &["kernel-pi2"], unused_subsystems),
];

/// A job for each check.
pub fn jobs(filter: &Filter) -> Vec<Box<dyn Job>> {
    let picked = LINTS.iter().filter(|lint| filter.picks(&lint.name()));
    picked.map(|&lint| Box::new(lint) as _).collect()
}

impl Job for Lint {
    fn name(&self) -> String {
        format!("lint::{}", self.name)
    }

    fn steps(&self) -> Vec<String> {
        self.steps.iter().map(|&step| step.into()).collect()
    }

    fn length(&self) -> Length {
        Length::Short
    }

    fn run(&self, tally: &Tally) -> Result {
        let start = Instant::now();
        (self.check)()?;
        tally.pass(&self.name(), start.elapsed(), "");
        Ok(())
    }
}

/// The files that git tracks, so that a user's own are let be. Outside a repository, all files.
fn sources() -> Result<Vec<PathBuf>> {
    let mut files = tool::sources()?;
    files.retain(|file| !is_recorded(file));
    let list = fs::read_to_string(tool::checkout(TRACKED)).unwrap_or_default();
    if !list.is_empty() {
        files.retain(|file| list.split('\0').any(|tracked| file == Path::new(tracked)));
    }
    Ok(files)
}

/// Whether a release wrote this file, in a folder of its fixtures. It must stay as it is.
fn is_recorded(file: &Path) -> bool {
    let folders = file.strip_prefix("tests/released").map(Path::iter);
    let folder = folders.ok().and_then(|mut folders| folders.nth(1));
    folder.is_some_and(|name| {
        ["fonts", "recordings", "rules"]
            .iter()
            .any(|&made| name == made)
    })
}

/// The first two lines of a file. None if it is not text.
fn head(path: &Path) -> Option<String> {
    let text = fs::read_to_string(tool::checkout(path)).ok()?;
    Some(text.lines().take(2).collect::<Vec<_>>().join("\n"))
}

/// The files of a language, by their extension or by an interpreter on their first line.
fn files(extension: &str, interpreters: &[&str]) -> Result<Vec<PathBuf>> {
    let runs_under = |path: &Path| {
        let head = head(path)?;
        let line = head.lines().next()?.strip_prefix("#!")?;
        Some(
            line.split(['/', ' '])
                .any(|word| interpreters.contains(&word)),
        )
    };
    let mut files = sources()?;
    files.retain(|path| tool::has_extension(path, extension) || runs_under(path) == Some(true));
    Ok(files)
}

fn check(command: &[&str], files: &[PathBuf]) -> Result {
    tool::run(tool::command(command).args(files)).map(drop)
}

/// On the debug kernel, whose options leave the least code out.
fn clippy_modules() -> Result {
    check(&["env", "CLIPPY=1", "scripts/build-modules", "debug"], &[])
}

/// On the ARMv7 kernel, which is of the oldest series.
fn clippy_oldest() -> Result {
    check(&["env", "CLIPPY=1", "scripts/build-modules", "pi2"], &[])
}

fn clippy_tests() -> Result {
    let armv7 = format!("--target={}", build::ARMV7);
    for scope in [
        &["--workspace", "--all-targets"][..],
        &["--package=oxwire-guest", &armv7],
    ] {
        let mut clippy = tool::cargo(&["clippy", "--quiet", "--locked"]);
        tool::run(clippy.args(scope).args(["--", "--deny=warnings"]))?;
    }
    Ok(())
}

fn clippy_tool() -> Result {
    let mut clippy = tool::cargo_for_oxwire("clippy");
    clippy.args(["--quiet", "--locked", "--all-targets"]);
    tool::run(clippy.args(["--", "--deny=warnings"])).map(drop)
}

/// `core` divides to display a 64-bit number, and a 32-bit kernel answers that with an oops.
fn formatting_on_armv7() -> Result {
    for module in build::modules(Kernel::Pi2)? {
        let mut list = tool::command(&["llvm-nm", "--undefined-only", "--demangle"]);
        // The module itself has `core` linked in.
        let own_code = format!("{}_crate.o", module.with_extension("").display());
        let symbols = tool::run(list.arg(own_code))?;
        let displays = |line: &str| line.contains("64 as ") && line.contains("::fmt::D");
        if symbols.lines().any(displays) {
            return Err(format!("{module:?} displays a 64-bit number: use math::Decimal").into());
        }
    }
    Ok(())
}

/// This kernel has the block layer. Code for it could fail to compile on another point release.
fn unused_subsystems() -> Result {
    let modules = build::modules(Kernel::Pi2)?;
    let kernel_crate = modules[0].with_file_name("../pi2-crates/rust/kernel.o");
    let symbols = tool::run(tool::command(&["llvm-nm", "--demangle"]).arg(kernel_crate))?;
    if symbols.contains("kernel::block::") {
        return Err("scripts/crates has built a subsystem that the modules do not use".into());
    }
    Ok(())
}

fn rustfmt() -> Result {
    check(&["rustfmt", "--check"], &files("rs", &[])?)
}

fn shellcheck() -> Result {
    let scripts = files("sh", &["sh", "bash"])?;
    check(&["shellcheck", "--external-sources"], &scripts)
}

fn python_tool(name: &str, arguments: &[&str]) -> Result {
    let mut python = tool::command(&["/tools/python-lint/bin/python", "-m", name]);
    tool::run(python.args(arguments).args(files("py", &["python3"])?)).map(drop)
}

fn ruff() -> Result {
    python_tool("ruff", &["check", "--no-cache"])?;
    python_tool("ruff", &["format", "--diff", "--no-cache"])
}

fn mypy() -> Result {
    python_tool("mypy", &["--config-file=tests/mypy.ini"])
}

/// With one in a text file, git and grep take the file for binary.
fn nul_bytes() -> Result {
    let mut files = sources()?;
    files.retain(|path| {
        fs::read_to_string(tool::checkout(path)).is_ok_and(|text| text.contains('\0'))
    });
    if files.is_empty() {
        return Ok(());
    }
    Err(format!("these text files have a NUL byte: {files:#?}").into())
}

fn spdx() -> Result {
    let mut files = sources()?;
    files.retain(|path| {
        let exempt = WITHOUT_SPDX.iter().any(|name| path.starts_with(name));
        !exempt && head(path).is_some_and(|head| !head.contains("SPDX-License-Identifier: "))
    });
    if files.is_empty() {
        return Ok(());
    }
    Err(format!("these files have no SPDX line: {files:#?}").into())
}
