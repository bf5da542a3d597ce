// SPDX-License-Identifier: GPL-2.0

//! The tests that run on the host, under `cargo test`.

use super::{
    filter::Filter,
    tally::Tally,
    Job,
    Length, //
};
use crate::{
    tool,
    Result, //
};
use std::{
    process::Command,
    time::Duration, //
};

/// What those tests use: some of them boot a board.
const STEPS: [&str; 7] = [
    "busybox",
    "device-trees",
    "fonts",
    "qemu",
    "kernel-stock",
    "kernel-pi2",
    "script-tools",
];

/// `cargo test`, with the part of a name that picks some of its tests.
struct CargoJob(Option<String>);

/// `cargo` picks them all, and `cargo::TEXT` those with that text in their names.
pub fn jobs(filter: &Filter) -> Vec<Box<dyn Job>> {
    let mut texts: Vec<_> = filter.within("cargo").into_iter().map(Some).collect();
    if filter.picks("cargo") {
        texts = vec![None];
    }
    let jobs = texts.into_iter().map(|text| Box::new(CargoJob(text)) as _);
    jobs.collect()
}

impl Job for CargoJob {
    fn name(&self) -> String {
        "cargo".into()
    }

    fn steps(&self) -> Vec<String> {
        STEPS.map(String::from).into()
    }

    fn length(&self) -> Length {
        Length::Long
    }

    fn run(&self, tally: &Tally) -> Result {
        let in_tests = self.test(tool::cargo(&["test", "--workspace"]), tally)?;
        let in_oxwire = self.test(tool::cargo_for_oxwire("test"), tally)?;
        if in_tests + in_oxwire == 0 {
            return Err("no test ran".into());
        }
        Ok(())
    }
}

impl CargoJob {
    /// Runs one `cargo test`, and returns the number of its tests.
    fn test(&self, mut cargo: Command, tally: &Tally) -> Result<usize> {
        cargo.args(["--no-fail-fast", "--", "--test-threads=1"]);
        let output = cargo.args(&self.0).output()?;
        let stdout = String::from_utf8_lossy(&output.stdout);

        let results = results(&stdout);
        for &(name, result) in &results {
            let label = format!("cargo::{name}");
            match result {
                "ok" => tally.pass(&label, Duration::ZERO, ""),
                _ => tally.fail(&label, output_of(&stdout, name).unwrap_or(result)),
            }
        }
        let failed = results.iter().any(|&(_, result)| result != "ok");
        if !(output.status.success() || failed) {
            return Err(String::from_utf8_lossy(&output.stderr).into());
        }
        Ok(results.len())
    }
}

/// Each test's name and result: `ok`, `FAILED` or `ignored`.
fn results(stdout: &str) -> Vec<(&str, &str)> {
    let lines = stdout.lines().filter_map(|line| line.strip_prefix("test "));
    lines.filter_map(|line| line.split_once(" ... ")).collect()
}

/// What a failed test printed.
fn output_of<'a>(stdout: &'a str, name: &str) -> Option<&'a str> {
    let (_, rest) = stdout.split_once(&format!("---- {name} stdout ----"))?;
    rest.split("\n---- ").next()?.split("\nfailures:").next()
}
