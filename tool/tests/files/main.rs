// SPDX-License-Identifier: GPL-2.0

//! The files that `record` and `plot` read and write, as on a PC.

mod limits;
mod recordings;
mod stored;
mod writing;

use std::{
    fs,
    path::PathBuf,
    process::{
        Child,
        Command,
        Stdio, //
    },
    thread,
    time::{
        Duration,
        Instant, //
    }, //
};

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples");
const OXWIRE: &str = env!("CARGO_BIN_EXE_oxwire");
const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/released");

/// The record of a stream at 1 kHz.
fn record(sequence: u64, values: &[i64]) -> Vec<u8> {
    let mut bytes = vec![
        b'O',
        b'X',
        1,
        values.len() as u8,
        24 + 8 * values.len() as u8,
        0,
        24,
        0,
    ];
    bytes.extend((7_000_000_000 + sequence * 1_000_000).to_le_bytes());
    bytes.extend(sequence.to_le_bytes());
    bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    bytes
}

/// A folder with `in.bin`, whose samples 2 to 7 are lost.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write(
            "in.bin",
            &[0, 1, 8, 9].map(|n| record(n, &[n as i64, -5])).concat(),
        );
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// The names of its files but `in.bin`, in order.
    fn names(&self) -> Vec<String> {
        let files = fs::read_dir(&self.0).unwrap();
        let mut names =
            Vec::from_iter(files.map(|file| file.unwrap().file_name().into_string().unwrap()));
        names.retain(|name| name != "in.bin");
        names.sort();
        names
    }

    /// Starts a line of shell that reads a pipe. It must `exec` the command, to get signals.
    fn start(&self, line: &str) -> Child {
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &line.replace("oxwire", OXWIRE)])
            .current_dir(&self.0);
        shell
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        shell.spawn().unwrap()
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Runs a line of shell, and returns its standard output and its standard error.
    #[track_caller]
    fn run(&self, line: &str, status: i32) -> [String; 2] {
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &format!("oxwire() {{ '{OXWIRE}' \"$@\"; }}; {line}")])
            .current_dir(&self.0);
        let output = shell
            .env_remove("LINES")
            .env_remove("COLUMNS")
            .output()
            .unwrap();
        let printed = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}: {printed:?}");
        printed
    }
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

#[track_caller]
fn wait_until(mut is_so: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_so() {
        assert!(started.elapsed() < Duration::from_secs(20));
        thread::sleep(Duration::from_millis(10));
    }
}
