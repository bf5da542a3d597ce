// SPDX-License-Identifier: GPL-2.0

//! The chips and panels that can be attached by name.

use crate::device;
use anyhow::{
    anyhow,
    Error, //
};
use std::path::{
    Path,
    PathBuf, //
};

/// Where the kernel looks for layout files.
pub const LAYOUT_FOLDER: &str = "/lib/firmware/oxwire";

/// The name and the source of each layout in `dts/chips`.
const SOURCES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/chips.rs"));

/// A panel's width and height.
pub type Size = (u32, u32);

/// Each panel's chip, with the sizes that the driver has names for. The first is the default.
pub const PANELS: &[(&str, &[Size])] = &[
    ("sh1106", &[(128, 64)]),
    ("sh1107", &[(128, 128), (64, 128), (128, 64)]),
    ("ssd1305", &[(128, 32)]),
    (
        "ssd1306",
        &[(128, 64), (128, 32), (96, 16), (72, 40), (64, 48), (64, 32)],
    ),
    ("ssd1309", &[(128, 64)]),
];

/// The name under which `attach` tries a user's layout. No file of theirs can give this one.
pub const DRAFT: &str = "-draft";

/// Something that `attach` takes by name.
pub struct Chip {
    pub name: String,
    pub bus: &'static str,
    pub description: String,
    /// What a user should know of it.
    pub notes: String,
    /// The commands that have a use for it.
    pub commands: Vec<&'static str>,
}

/// The shipped layouts, then the user's own, then the panels.
pub fn all() -> Vec<Chip> {
    let shipped = SOURCES.iter().map(|(name, source)| shipped(name, source));
    let mut own = device::entries(Path::new(LAYOUT_FOLDER));
    own.sort();
    let own = own.iter().filter_map(|file| file.strip_suffix(".dtb"));
    let own = own
        .filter(|&name| !is_shipped(name) && name != DRAFT)
        .map(|name| Chip {
            name: name.into(),
            bus: "spi",
            description: format!("Your own layout, {}", layout_file(name).display()),
            notes: String::new(),
            commands: Vec::new(),
        });
    let panels = PANELS.iter().map(|(name, sizes)| Chip {
        name: (*name).into(),
        bus: "i2c",
        description: format!("OLED panel: {}", list_sizes(sizes)),
        notes: "The first size is the default, and so is the address 0x3c.".into(),
        commands: vec!["show", "font"],
    });
    shipped.chain(own).chain(panels).collect()
}

/// The first sentence of a source's opening comment names the chip, and the rest are its notes.
fn shipped(name: &str, source: &str) -> Chip {
    let (_, rest) = source.split_once("/*").unwrap_or_default();
    let (comment, _) = rest.split_once("*/").unwrap_or_default();
    let lines = comment
        .lines()
        .map(|line| line.trim_start_matches([' ', '*']));
    let words: Vec<_> = lines.flat_map(str::split_whitespace).collect();
    let text = words.join(" ") + " ";
    let (description, notes) = text.split_once(". ").unwrap_or_default();

    let has = |statement: &str| source.lines().any(|line| line.trim() == statement);
    let mut commands = Vec::new();
    if has("registers {") {
        commands.push("regs");
    }
    if has("oxwire,output;") {
        commands.push("play");
    } else if has("stream {") {
        commands.extend(["record", "plot"]);
    }
    Chip {
        name: name.into(),
        bus: "spi",
        description: description.into(),
        notes: notes.trim_end().into(),
        commands,
    }
}

/// Whether Oxwire installs a layout of this name.
pub fn is_shipped(name: &str) -> bool {
    SOURCES.iter().any(|&(shipped, _)| shipped == name)
}

/// The file that the kernel loads for the layout of this name.
pub fn layout_file(name: &str) -> PathBuf {
    format!("{LAYOUT_FOLDER}/{name}.dtb").into()
}

/// Such as `128x64, 128x32`.
pub fn list_sizes(sizes: &[Size]) -> String {
    let sizes = sizes
        .iter()
        .map(|(width, height)| format!("{width}x{height}"));
    sizes.collect::<Vec<_>>().join(", ")
}

/// The error for a name that is not here.
pub fn unknown(name: &str) -> Error {
    const MAX_MISTAKES: usize = 3;
    let distance = |chip: Chip| {
        (
            strsim::osa_distance(&name.to_lowercase(), &chip.name),
            chip.name,
        )
    };
    let nearest = match all().into_iter().map(distance).min() {
        Some((..=MAX_MISTAKES, nearest)) => format!(" (the nearest is {nearest})"),
        _ => String::new(),
    };
    anyhow!(
        "no chip is called '{name}'{nearest}: `oxwire chips` lists the names, and a layout of your \
         own is given by its path, such as ./my-chip.dtsi"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_shipped_chip_has_a_description_and_a_use() {
        for (name, source) in SOURCES {
            let chip = shipped(name, source);
            assert!((10..70).contains(&chip.description.len()), "{name}");
            assert!(!chip.commands.is_empty(), "{name}");
        }
    }
}
