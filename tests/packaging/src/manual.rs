// SPDX-License-Identifier: GPL-2.0

//! The manual's lines for `config.txt` are ones that a Pi's firmware can use.

use crate::{
    scratch::{
        checkout,
        names_in,
        run_silently,
        Scratch, //
    },
    tree::PI_OWN, //
};
use std::fs;

/// The firmware drops the rest of a line, and says nothing.
const LONGEST_LINE: usize = 98;

#[test]
fn each_example_fits_its_lines_and_builds() {
    let mut examples: Vec<String> = Vec::new();
    for page in names_in(&checkout("docs")) {
        if !page.ends_with(".md") {
            continue;
        }
        let text = fs::read_to_string(checkout("docs").join(&page)).unwrap();
        let mut is_ours = false;
        for line in text.lines() {
            match line.split_once('=') {
                Some(("dtoverlay", spec)) if spec.starts_with("oxwire-") => {
                    examples.push(spec.into());
                    is_ours = true;
                }
                Some(("dtparam", more)) if is_ours => {
                    *examples.last_mut().unwrap() += &format!(",{more}");
                }
                _ => is_ours = false,
            }
            assert!(!is_ours || line.len() <= LONGEST_LINE, "{page}: {line}");
        }
    }

    let needs_two_lines = |spec: &String| "dtoverlay=".len() + spec.len() > LONGEST_LINE;
    assert!(examples.iter().any(needs_two_lines));
    for spec in examples {
        let scratch = Scratch::new();
        run_silently(&mut PI_OWN.build(&spec, &scratch.path("example.dtbo")));
    }
}
