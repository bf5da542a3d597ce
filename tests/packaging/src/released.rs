// SPDX-License-Identifier: GPL-2.0

//! What needs no board of the promises to each release's users. The fixtures are in
//! `tests/released/`, and the guest tests' `released` group checks the rest.

use crate::scratch::{
    checkout,
    names_in,
    run, //
};
use oxwire_harness::tool;
use std::{
    fs,
    path::{
        Path,
        PathBuf, //
    }, //
};

fn releases() -> Vec<PathBuf> {
    let mut folders = tool::entries(&checkout("tests/released")).unwrap();
    folders.retain(|path| path.is_dir());
    assert!(!folders.is_empty());
    folders
}

/// A text fixture, less its SPDX line.
fn text(path: &Path) -> String {
    let text = fs::read_to_string(path).unwrap();
    text.split_once('\n').unwrap().1.into()
}

#[test]
fn targets_commands_parameters_and_properties_stay() {
    let mut list = tool::command(&["tests/released/list-checkout"]);
    let today = run(list.env("FONTS", tool::step("fonts/fonts"))).unwrap();
    let today = text(&checkout("tests/released/withdrawn.txt")) + &today;
    for release in releases() {
        let released = text(&release.join("checkout.txt"));
        let mut gone = Vec::from_iter(released.lines());
        gone.retain(|&old| !today.lines().any(|line| line == old));
        assert!(gone.is_empty(), "{release:?} had {gone:#?}");
    }
}

#[test]
fn the_example_reads_stored_streams_as_it_did() {
    for release in releases() {
        let streams = release.join("streams");
        let names = names_in(&streams);
        for name in names.iter().filter(|name| name.ends_with(".bin")) {
            let stored = streams.join(name);
            let mut example = tool::command(&["python3", "examples/log_samples.py"]);
            let csv = tool::run(example.arg(&stored)).unwrap();
            assert_eq!(csv, text(&stored.with_extension("csv")), "{stored:?}");
        }
    }
}
