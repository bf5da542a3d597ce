// SPDX-License-Identifier: GPL-2.0

//! The guest tests: which there are, and following them as they run.

use super::ktap::{
    self,
    Line, //
};
use crate::{
    build,
    tool,
    Result, //
};
use oxwire_common::{
    config::Config,
    TEST_MARKER, //
};
use std::{
    mem,
    process::Command,
    time::{
        Duration,
        Instant, //
    }, //
};

/// The program that has the tests.
pub const PROGRAM: &str = "oxwire-guest";

/// A test, on one of its boots.
pub struct Listed {
    pub name: String,
    pub config: Config,
    pub needs_clients: bool,
    pub needs_libraries: bool,
    pub needs_graphics: bool,
    /// Whether it runs on this boot only in a soak, or if the user names the boot.
    pub is_further: bool,
}

impl Listed {
    /// `group::file`.
    pub fn file(&self) -> &str {
        self.name.rsplit_once("::").map_or("", |(file, _)| file)
    }
}

/// Asks the tests' program, built for the host, what it has.
pub fn list() -> Result<Vec<Listed>> {
    let list = tool::run(&mut Command::new(build::program(PROGRAM, None)?))?;
    let parse = |line: &str| {
        let mut words = line.split(' ');
        Some(Listed {
            name: words.next()?.into(),
            config: Config::named(words.next()?)?,
            needs_clients: words.next()?.parse().ok()?,
            needs_libraries: words.next()?.parse().ok()?,
            needs_graphics: words.next()?.parse().ok()?,
            is_further: words.next()?.parse().ok()?,
        })
    };
    let tests = list.lines().map(parse).collect::<Option<_>>();
    Ok(tests.ok_or("the list of guest tests is malformed")?)
}

/// A test that has ended.
pub struct Finished {
    pub name: String,
    pub passed: bool,
    pub time: Duration,
    pub output: String,
}

/// Follows the output of the tests' program.
pub struct Progress {
    pending: Vec<String>,
    line: Vec<u8>,
    output: String,
    since: Instant,
}

impl Progress {
    /// Expects these tests, in this order.
    pub fn new(tests: &[String]) -> Self {
        Self {
            pending: tests.to_vec(),
            line: Vec::new(),
            output: String::new(),
            since: Instant::now(),
        }
    }

    /// Takes more output, and returns the tests that it ends.
    pub fn feed(&mut self, bytes: &[u8]) -> Vec<Finished> {
        let mut finished = Vec::new();
        for &byte in bytes {
            self.line.push(byte);
            if byte == b'\n' {
                let line = mem::take(&mut self.line);
                finished.extend(self.take_line(&String::from_utf8_lossy(&line)));
            }
        }
        finished
    }

    fn take_line(&mut self, line: &str) -> Option<Finished> {
        let running = self.pending.first().map(String::as_str);
        match ktap::parse(line) {
            Some(Line::Result { name, passed }) if Some(name) == running => {
                return Some(Finished {
                    name: self.pending.remove(0),
                    passed,
                    time: mem::replace(&mut self.since, Instant::now()).elapsed(),
                    output: mem::take(&mut self.output),
                });
            }
            Some(Line::Plan(_)) => self.since = Instant::now(),
            _ if line.starts_with("KTAP version") => {}
            _ => self.output += line,
        }
        None
    }

    /// The tests that have not ended, and what the first of them has printed.
    pub fn missing(self) -> (Vec<String>, String) {
        (self.pending, self.output)
    }
}

/// The part of the kernel's `log` that is from while `test` ran.
pub fn log_of<'a>(log: &'a [String], test: &str) -> &'a [String] {
    let mut parts = log.split(|line| line.starts_with(TEST_MARKER)).skip(1);
    let mut names = log.iter().filter_map(|line| line.strip_prefix(TEST_MARKER));
    let index = names.position(|name| name == test);
    index.and_then(|index| parts.nth(index)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_test_that_never_reports_is_missing() {
        let mut progress = Progress::new(&["a", "b", "c"].map(String::from));
        assert!(progress
            .feed(b"KTAP version 1\n1..3\nwhy\nnot o")
            .is_empty());
        let finished = progress.feed(b"k 1 a\nok 3 c\n");
        assert_eq!(finished.len(), 1);
        assert!(!finished[0].passed);
        assert_eq!(finished[0].output, "why\n");
        assert_eq!(progress.missing().0, ["b", "c"]);
    }

    #[test]
    fn the_log_is_split_at_the_markers() {
        let start = |name| format!("{TEST_MARKER}{name}");
        let log = [
            "boot".into(),
            start("a"),
            start("b"),
            "of b".into(),
            start("c"),
        ];
        assert!(log_of(&log, "a").is_empty());
        assert_eq!(log_of(&log, "b"), ["of b"]);
    }
}
