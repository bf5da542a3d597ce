// SPDX-License-Identifier: GPL-2.0

//! What the command does on a PC, where there is no module and no device.

use std::{
    fs,
    process::{
        Command,
        Output,
        Stdio, //
    }, //
};

fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_oxwire"));
    command.args(arguments);
    command
}

#[track_caller]
fn stdout(arguments: &[&str]) -> String {
    let Output {
        status,
        stdout,
        stderr,
    } = command(arguments).output().unwrap();
    assert!(
        status.success() && stderr.is_empty(),
        "{}",
        String::from_utf8_lossy(&stderr)
    );
    String::from_utf8(stdout).unwrap()
}

#[test]
fn chips_agrees_with_the_catalogues_page() {
    let page = fs::read_to_string("../docs/catalogue.md").unwrap();
    let chips: Vec<serde_json::Value> =
        serde_json::from_str(&stdout(&["chips", "--json"])).unwrap();
    let rows: Vec<_> = page
        .lines()
        .filter(|line| line.starts_with("| [`"))
        .collect();
    assert!(rows.len() > 20);
    for row in rows {
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        let name = cells[1].split('`').nth(1).unwrap();
        let chip = chips.iter().find(|chip| chip["name"] == name).expect(name);
        assert_eq!(chip["description"], cells[2]);
        let has = |command: &str| {
            chip["commands"]
                .as_array()
                .unwrap()
                .contains(&command.into())
        };
        assert_eq!(has("regs"), !cells[4].is_empty(), "{name}");
        assert_eq!(has("record"), cells[5].starts_with('`'), "{name}");
        assert_eq!(has("play"), cells[5].starts_with("written"), "{name}");
    }
}

#[test]
fn a_word_picks_chips_and_one_chip_has_its_notes() {
    let table = stdout(&["chips", "Thermocouple"]);
    let names: Vec<_> = table
        .lines()
        .filter_map(|row| row.split(' ').next())
        .collect();
    assert_eq!(names, ["NAME", "max31855", "max6675"]);
    assert!(stdout(&["chips", "max6675"]).contains("A sample takes 220 ms."));
}

#[test]
fn list_is_json_even_with_nothing_to_list() {
    let list: serde_json::Value = serde_json::from_str(&stdout(&["list", "--json"])).unwrap();
    assert!(list["buses"].is_array());
}

#[test]
fn each_commands_help_has_an_example() {
    let help = stdout(&["--help"]);
    let rows = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let names: Vec<_> = rows
        .map_while(|row| row.split_whitespace().next())
        .collect();
    assert!(names.contains(&"attach"), "{help}");
    for name in names.into_iter().filter(|&name| name != "help") {
        let help = stdout(&[name, "--help"]);
        let (_, examples) = help.split_once("Example").expect(name);
        assert!(examples.contains(&format!("oxwire {name}")), "{help}");
    }
}

#[test]
fn a_closed_pipe_is_quiet() {
    // The reading end of this pipe closes when `true` ends.
    let mut reader = Command::new("true").stdin(Stdio::piped()).spawn().unwrap();
    let pipe = reader.stdin.take().unwrap();
    reader.wait().unwrap();
    let output = command(&["chips"]).stdout(pipe).output().unwrap();
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{output:?}"
    );
}

#[test]
fn a_full_output_is_no_panic() {
    let full = || fs::File::options().write(true).open("/dev/full").unwrap();
    let stream = "../tests/released/6c134a4/streams/mcp3008.bin";
    for arguments in [
        &["chips"][..],
        &["chips", "no-such-chip"],
        &["list", "--json"],
        &["record", stream],
        &["plot", stream],
    ] {
        let status = command(arguments).stdout(full()).stderr(full()).status();
        assert_eq!(status.unwrap().code(), Some(1), "{arguments:?}");
    }
}

#[test]
fn no_file_is_made_in_place_of_a_node() {
    let (stream, node) = (
        "../tests/released/6c134a4/streams/ads8320.bin",
        "/dev/oled99-text",
    );
    let output = command(&["record", stream, "--format", "csv", "-o", node]).output();
    assert!(fs::remove_file(node).is_err());
    let message = String::from_utf8(output.unwrap().stderr).unwrap();
    assert!(message.contains("is no node"), "{message}");
}
