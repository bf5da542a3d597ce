// SPDX-License-Identifier: GPL-2.0

//! Changing the device tree of the running kernel, through the `oxwire_overlay` test module.

use oxwire_common::{
    fdt::{
        Node,
        Tree, //
    },
    Bus, //
};
use std::{
    fs::{
        self,
        File, //
    },
    io::{
        self,
        Write, //
    }, //
};

/// An applied overlay. Dropping it removes the overlay.
///
/// Applying succeeds even if a driver then refuses one of the new devices.
#[must_use = "dropping it removes the overlay"]
pub struct Overlay {
    _file: File,
}

impl Overlay {
    /// Applies a `.dtbo`.
    pub fn apply(blob: &[u8]) -> io::Result<Self> {
        let mut file = File::options().write(true).open("/dev/oxwire-overlay")?;
        file.write_all(blob)?;
        Ok(Self { _file: file })
    }

    /// Applies one of the overlays that the harness compiles, named as after `dtoverlay=`.
    pub fn compiled(name: &str) -> io::Result<Self> {
        Self::apply(&fs::read(compiled_path(name))?)
    }

    /// Adds `node` below the one at `path`.
    pub fn under(path: &str, node: Node) -> io::Result<Self> {
        Self::apply(&Tree::overlay([(path, Node::default().child(node))]).to_bytes())
    }

    /// Adds a device to a bus.
    pub fn on(bus: Bus, device: Node) -> io::Result<Self> {
        Self::under(bus.path(), device)
    }
}

/// The phandle of the node at `path` in the running kernel's tree.
pub fn phandle(path: &str) -> u32 {
    let cell = fs::read(format!("/sys/firmware/devicetree/base{path}/phandle"));
    let cell = cell.unwrap_or_else(|error| panic!("the phandle of {path}: {error}"));
    u32::from_be_bytes(cell.try_into().expect("a phandle is one cell"))
}

fn compiled_path(name: &str) -> String {
    format!("/board/overlays/{name}.dtbo")
}

/// The tree in a `.dtb` file.
pub fn read_tree(path: &str) -> Node {
    let blob = fs::read(path).unwrap_or_else(|error| panic!("{path}: {error}"));
    Tree::parse(&blob)
        .expect("dtc's output is well formed")
        .root
}
