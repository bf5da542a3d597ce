// SPDX-License-Identifier: GPL-2.0

//! Whether the modules' calls through pointers would pass under `CONFIG_CFI`.
//!
//! Such a kernel oopses unless the caller and the function have the same hash of its type. Rust
//! hashes a type that is not `repr(C)` with its crate's name, and bindgen turns C's enums into
//! integers. So the hashes of each crate are compared with the others', and with Clang's.

use crate::{
    tool,
    Result, //
};
use std::{
    collections::{
        BTreeSet,
        HashMap, //
    },
    fs,
    path::Path, //
};

/// A type's hash, and the file and line of the function that has it or that makes the call.
type Site = (String, String, usize);

/// What a file of LLVM's IR defines, and what it calls through pointers.
#[derive(Default)]
struct Unit {
    functions: BTreeSet<Site>,
    calls: BTreeSet<Site>,
}

/// The word after `label`.
fn after<'a>(text: &'a str, label: &str) -> Option<&'a str> {
    let (_, rest) = text.split_once(label)?;
    rest.split([' ', ',', ')', '}', '"']).next()
}

impl Unit {
    fn read(path: &Path) -> Result<Self> {
        let text = fs::read_to_string(path)?;
        let nodes = text.lines().filter(|line| line.starts_with('!'));
        let nodes = HashMap::<_, _>::from_iter(nodes.filter_map(|line| line.split_once(" = ")));
        let node = |text, label| nodes.get(after(text, label)?).copied();

        let (mut unit, mut place) = (Self::default(), None);
        for line in text.lines() {
            let (sites, hash) = if line.starts_with("define") || line.starts_with("declare") {
                place = node(line, "!dbg ").and_then(|function| {
                    let file = after(node(function, " file: ")?, "filename: \"")?;
                    Some((file, after(function, " line: ")?.parse().ok()?))
                });
                let hash = node(line, "!kcfi_type ").and_then(|hash| after(hash, "i32 "));
                (&mut unit.functions, hash)
            } else {
                (&mut unit.calls, after(line, "\"kcfi\"(i32 "))
            };
            let (file, number) = place.unwrap_or_default();
            sites.extend(hash.map(|hash| (hash.into(), file.into(), number)));
        }
        Ok(unit)
    }
}

fn has_type(sites: &BTreeSet<Site>, (hash, ..): &Site) -> bool {
    sites.iter().any(|site| site.0 == *hash)
}

/// Only these files may have `unsafe`.
fn is_abstraction((_, file, _): &&Site) -> bool {
    file.contains("/abstractions/")
}

fn is_extern((_, file, number): &Site) -> Result<bool> {
    let text = fs::read_to_string(file)?;
    let line = text.lines().nth(number.saturating_sub(1));
    Ok(line.is_some_and(|line| line.contains("extern \"C\" fn")))
}

pub fn check() -> Result {
    let folder = tool::run(&mut tool::command(&["tests/board/kcfi-types"]))?;
    let read = |name: String| Unit::read(&Path::new(folder.trim_end()).join(name));
    let kernel = read("kernel.ll".into())?.functions;
    let names = ["i2c_oled", "spi_host_bcm2835", "spi_proto", "spi_proto_iio"];
    let units = Result::<Vec<_>>::from_iter(names.map(|name| read(format!("{name}_crate.o"))))?;

    let mut faults = Vec::new();
    for (name, unit) in names.iter().zip(&units) {
        let others = || units.iter().filter(|&other| !std::ptr::eq(other, unit));
        let mut callbacks = 0;
        for site @ (_, file, line) in unit.functions.iter().filter(is_abstraction) {
            if is_extern(site)? {
                callbacks += 1;
                if !has_type(&kernel, site) && !others().any(|other| has_type(&other.calls, site)) {
                    faults.push(format!(
                        "{name}: {file}:{line} has a type that nobody calls"
                    ));
                }
            }
        }
        if callbacks == 0 {
            faults.push(format!("{name}: no callback was found"));
        }
    }
    if faults.is_empty() {
        return Ok(());
    }
    Err(faults.join("\n").into())
}
