// SPDX-License-Identifier: GPL-2.0

//! Running the command.

use oxwire_guest::prelude::*;
use std::{
    fs,
    process::Command, //
};

/// What a run printed.
pub struct Printed {
    pub stdout: String,
    pub stderr: String,
}

/// `oxwire`, with the words of `line` for its arguments.
pub fn command(line: &str) -> Command {
    let mut command = Command::new("oxwire");
    command.args(line.split_whitespace());
    command
}

/// Runs a command, and asserts whether it succeeds. A panic is never the right way to fail.
#[track_caller]
pub fn run(command: &mut Command, succeeds: bool) -> Printed {
    let output = command.output().expect("the command starts");
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let as_expected = match output.status.code() {
        Some(0) => succeeds,
        Some(1 | 2) => !succeeds,
        _ => false,
    };
    assert!(
        as_expected,
        "{command:?}: {}\n{stdout}{stderr}",
        output.status
    );
    Printed { stdout, stderr }
}

/// Runs `oxwire`, and asserts that it succeeds.
#[track_caller]
pub fn oxwire(line: &str) -> Printed {
    run(&mut command(line), true)
}

/// Runs `oxwire`, and asserts that it fails with a message that has each of `parts`.
#[track_caller]
pub fn assert_fails(line: &str, parts: &[&str]) {
    assert_has(&run(&mut command(line), false).stderr, parts);
}

/// Asserts that `text` has each of `parts`.
#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

/// A line of shell that runs when this is dropped, to undo what outlives a test.
pub struct Afterwards(pub &'static str);

impl Drop for Afterwards {
    fn drop(&mut self) {
        // There may be nothing left to undo.
        let _ = Command::new("/bin/sh").args(["-c", self.0]).output();
    }
}

/// Adds `chip` as a stock device tree has it: for spidev, and with no layout.
pub fn plug_for_spidev(chip: Chip) -> Result<Overlay> {
    module::load("spidev")?;
    let (bus, chip_select) = chip.place();
    let node = Node::new(&format!("spidev@{chip_select}"))
        .string("compatible", "rohm,dh2228fv")
        .u32("reg", chip_select.into())
        .u32("spi-max-frequency", 500_000);
    let overlay = Overlay::on(bus, node)?;
    assert_eq!(chip.device().driver().as_deref(), Some("spidev"));
    Ok(overlay)
}

/// Does what udev would for the rule in `file`, once it has checked what the rule waits for.
#[track_caller]
pub fn run_boot_rule(file: &str, bus: &str, device: &str) -> Result {
    let text = fs::read_to_string(file)?;
    let rule = text.lines().find(|line| !line.starts_with('#'));
    let start = format!(r#"ACTION=="add", SUBSYSTEM=="{bus}", KERNEL=="{device}", RUN+=""#);
    let line = rule.and_then(|rule| rule.strip_prefix(&start)?.strip_suffix('"'));
    let words: Vec<_> = line.expect(&text).split(' ').collect();
    run(Command::new(words[0]).args(&words[1..]).env_clear(), true);
    Ok(())
}
