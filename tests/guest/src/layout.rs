// SPDX-License-Identifier: GPL-2.0

//! Layout files.

use crate::{
    device::Device,
    overlay, //
};
use oxwire_common::fdt::{
    Node,
    Tree, //
};
use std::{
    fs,
    io, //
};

/// Where they are.
pub const FOLDER: &str = "/lib/firmware/oxwire";

/// The name under which [`attach`] installs one.
pub const NAME: &str = "test";

/// The root of a layout of the catalogue.
pub fn shipped(name: &str) -> Node {
    overlay::read_tree(&format!("{FOLDER}/{name}.dtb"))
}

/// The file for a layout.
pub fn compile(root: Node) -> Vec<u8> {
    Tree::new(root).to_bytes()
}

/// Installs `file`, and writes its name to the device's `layout`.
pub fn attach_file(device: &Device, file: &[u8]) -> io::Result<()> {
    let path = format!("{FOLDER}/{NAME}.dtb");
    fs::write(&path, file)?;
    let result = device.write("layout", NAME);
    fs::remove_file(path).and(result)
}

/// The same, for the layout in `root`.
pub fn attach(device: &Device, root: Node) -> io::Result<()> {
    attach_file(device, &compile(root))
}
