// SPDX-License-Identifier: GPL-2.0

//! The make targets, as a user calls them. Most of these boot pi2, which is the quickest.

use std::{
    fs,
    io::Write,
    path::{
        Path,
        PathBuf, //
    },
    process::{
        Command,
        Output,
        Stdio, //
    }, //
};

const CHECKOUT: &str = "/oxwire";

struct Made {
    succeeded: bool,
    stdout: Vec<u8>,
    stderr: String,
}

impl From<Output> for Made {
    fn from(output: Output) -> Self {
        Self {
            succeeded: output.status.success(),
            stdout: output.stdout,
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }
}

impl Made {
    #[track_caller]
    fn assert_succeeded(&self) -> String {
        let stdout = String::from_utf8_lossy(&self.stdout);
        assert!(self.succeeded, "{stdout}{}", self.stderr);
        stdout.into()
    }

    #[track_caller]
    fn assert_failed_with(&self, text: &str) {
        assert!(
            !self.succeeded && self.stderr.contains(text),
            "{}",
            self.stderr
        );
    }
}

fn make_command(arguments: &[&str]) -> Command {
    let mut make = Command::new("make");
    make.current_dir(CHECKOUT).arg("BOARD=pi2").args(arguments);
    make
}

fn make(arguments: &[&str]) -> Made {
    make_command(arguments).output().unwrap().into()
}

/// Makes a folder with an awkward name, and `script` in it.
fn folder_with(test: &str, script: &str) -> PathBuf {
    let folder = Path::new("/tmp").join(format!("it's {test}, really"));
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(folder.join("data")).unwrap();
    fs::write(folder.join("my script.sh"), script).unwrap();
    folder
}

fn run_in(folder: &Path, variables: &[&str]) -> Made {
    let script = format!("SCRIPT={}/my script.sh", folder.display());
    make(&[&["run", &script], variables].concat())
}

fn run(test: &str, script: &str, variables: &[&str]) -> Made {
    run_in(&folder_with(test, script), variables)
}

#[test]
fn run_copies_the_folder_and_prints_exactly_the_output() {
    let script = "sleep 1000 & cat data/bytes; echo noise >/dev/kmsg; echo aside >&2";
    let folder = folder_with("output", script);
    let bytes: Vec<u8> = (0..=255).cycle().take(10_000).collect();
    fs::write(folder.join("data/bytes"), &bytes).unwrap();

    let made = run_in(&folder, &[]);
    made.assert_succeeded();
    assert!(made.stdout == bytes);
    assert!(made.stderr.ends_with("aside\n"), "{}", made.stderr);
}

#[test]
fn run_has_the_drivers_loaded_and_saves_what_the_chips_saw() {
    let script = r"set -e
        uname -m
        printf '\x12\x34' >/dev/spidev0.0
        ls /dev/spi_proto0.1-regs /dev/spi_proto0.4-stream /sys/kernel/debug/clk >/dev/null
        head -c 1024 /dev/zero | tr '\0' '\201' >/dev/oled0
        head -c 1024 /dev/zero | tr '\0' '\030' >/dev/oled1";
    let folder = folder_with("out", script);
    let out = folder.join("new/out");
    let relative = format!("OUT=..{}", out.display());
    let made = run_in(&folder, &["BOARD=pi3", &relative]);
    assert_eq!(made.assert_succeeded(), "aarch64\n");

    let read = |name| fs::read(out.join(name)).unwrap();
    let text = |name| String::from_utf8(read(name)).unwrap();
    assert_eq!(read("oled0.raw"), [0x81; 1024]);
    assert_eq!(read("oled1.raw"), [0x18; 1024]);
    assert!(read("oled0.png").starts_with(b"\x89PNG"));
    assert!(text("spi.log").contains("12 34"));
    assert!(text("i2c.log").lines().any(|line| line.starts_with("3d ")));
}

#[test]
fn run_has_the_command_and_what_compiles_a_layout() {
    let script = r#"set -e
        oxwire attach spi0.1 lis2de12
        echo '#include "chips/lis2de12.dtsi"' >mine.dtsi
        oxwire attach spi0.1 mine.dtsi
        oxwire regs spi0.1 0x0f"#;
    assert_eq!(run("command", script, &[]).assert_succeeded(), "0x33\n");
}

#[test]
fn run_can_swap_chips_and_feed_them() {
    let script = r"set -e
        oxwire-board plug spi0.0 mcp3202
        oxwire attach spi0.0 mcp3202
        oxwire-board set spi0.0 1 512
        oxwire record spi0.0 --raw --samples 1 | tail -n 1 | cut -d, -f2-
        oxwire-board unplug 1-003c
        echo gone >/dev/oled0-text || echo failed";
    let printed = run("board", script, &[]).assert_succeeded();
    assert_eq!(printed, "1000,512\nfailed\n");
}

#[test]
fn shutting_down_switches_a_busy_panel_off_for_good() {
    let script = "cat /dev/urandom >/dev/oled0 &
        echo lit >/dev/oled1-text
        until [ -n \"$(tr -d '\\0' </dev/oled0)\" ]; do :; done
        reboot -f";
    let folder = folder_with("shutdown", script);
    run_in(&folder, &[&format!("OUT={}", folder.display())]).assert_succeeded();

    let log = fs::read_to_string(folder.join("i2c.log")).unwrap();
    for (glass, address) in [("oled0.raw", "3c "), ("oled1.raw", "3d ")] {
        assert_eq!(fs::read(folder.join(glass)).unwrap(), [0; 1024]);
        let last = log.lines().rfind(|line| line.starts_with(address)).unwrap();
        assert!(last.contains(" ae "), "{last}");
    }
}

#[test]
fn run_fails_with_its_script() {
    let script = "ls /sys/module | grep ^spi_; exit 3";
    let made = run("status", script, &["SPI_HOST=mainline", "ICOUNT=1"]);
    made.assert_failed_with("exit status 3");
    assert_eq!(made.stdout, b"spi_bcm2835\nspi_proto\nspi_proto_iio\n");
}

#[test]
fn the_demo_runs_on_mainlines_controller_driver() {
    let shown = make(&["demo", "SPI_HOST=mainline", "OUT=/tmp/demo"]).assert_succeeded();
    assert!(shown.contains("  spi_bcm2835\n"), "{shown}");
    assert!(shown.contains("m/s²"), "{shown}");
}

#[test]
fn run_fails_if_the_kernel_warns() {
    let made = run("warning", "echo '<4>WARNING: planted' >/dev/kmsg", &[]);
    made.assert_failed_with("WARNING: planted");
}

#[test]
fn run_fails_if_the_board_hangs() {
    run("hang", "sleep 1000", &["TIMEOUT=1"]).assert_failed_with("the board hung");
}

#[test]
fn bad_variables_are_explained() {
    make(&["run"]).assert_failed_with("make run SCRIPT=");
    make(&["run", "SCRIPT=no such.sh"]).assert_failed_with("no file 'no such.sh'");
    make(&["shell", "KERNEL=new"]).assert_failed_with("KERNEL must be debug or pi2 or stock");
    make(&["test", "TEST=nonesuch"]).assert_failed_with("called 'nonesuch'");
}

#[test]
fn the_shell_takes_commands() {
    let mut make = make_command(&["shell"]);
    make.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut shell = make.stderr(Stdio::piped()).spawn().unwrap();
    let mut keys = shell.stdin.take().unwrap();
    keys.write_all(b"readlink /dev/spidev0.3\n").unwrap();
    drop(keys);

    let shown = Made::from(shell.wait_with_output().unwrap()).assert_succeeded();
    assert!(shown.contains("spi_proto0.3"), "{shown}");
}
