// SPDX-License-Identifier: GPL-2.0

//! Lists the sources in `dts/chips`, so that the program knows the catalogue wherever it runs.

use std::{
    env,
    error::Error,
    fmt::Write,
    fs,
    path::Path, //
};

const CHIPS: &str = "../dts/chips";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={CHIPS}");
    let mut files = Vec::new();
    for entry in fs::read_dir(CHIPS)? {
        files.push(entry?.file_name().to_string_lossy().into_owned());
    }
    files.sort();

    let mut list = String::new();
    for name in files.iter().filter_map(|file| file.strip_suffix(".dtsi")) {
        let source = fs::read_to_string(format!("{CHIPS}/{name}.dtsi"))?;
        writeln!(list, "({name:?}, {source:?}),")?;
    }
    let file = Path::new(&env::var("OUT_DIR")?).join("chips.rs");
    Ok(fs::write(file, format!("&[{list}]"))?)
}
