// SPDX-License-Identifier: GPL-2.0

//! The tests: a folder for each group, and a file for each subject.

mod catalogue;
mod chips;
mod host;
mod iio;
mod models;
mod oled;
mod overlays;
mod released;
mod robust;
mod spi;
mod tool;

use oxwire_guest::prelude::*;

const GROUPS: &[&[&[Test]]] = &[
    models::FILES,
    host::FILES,
    spi::FILES,
    chips::FILES,
    iio::FILES,
    catalogue::FILES,
    oled::FILES,
    tool::FILES,
    overlays::FILES,
    released::FILES,
    robust::FILES,
];

/// Every test, in the order that they run.
pub fn all() -> impl Iterator<Item = &'static Test> {
    GROUPS.iter().copied().flatten().copied().flatten()
}

/// The test with this whole name.
pub fn named(name: &str) -> &'static Test {
    let test = all().find(|test| test.name() == name);
    test.unwrap_or_else(|| panic!("there is no test {name}"))
}
