// SPDX-License-Identifier: GPL-2.0

//! What the tests of this group share.

pub use crate::suites::chips::support::{
    describe,
    field,
    frame,
    layout,
    plug,
    sent,
    stream_at,
    Regs,
    CS,
    RAMP, //
};
use oxwire_guest::{
    layout::{
        compile,
        FOLDER, //
    },
    prelude::*, //
};
use std::{
    fs,
    io, //
};

/// Both boards, since one has 32-bit arithmetic.
pub const BOARDS: On = On::STOCK.and(On::PI2);

/// The channels of the MCP3008, and the timestamp.
pub const ADC_CHANNELS: [&str; 9] = [
    "voltage0",
    "voltage1",
    "voltage2",
    "voltage3",
    "voltage4",
    "voltage5",
    "voltage6",
    "voltage7",
    "timestamp",
];

/// A list of strings, as a property holds it.
pub fn strings(texts: &[&str]) -> Vec<u8> {
    (texts.join("\0") + "\0").into_bytes()
}

/// A field with a quantity, and with a scale unless that is empty.
pub fn measuring(field: Node, quantity: &str, scale: &str) -> Node {
    let field = field.string("oxwire,quantity", quantity);
    match scale {
        "" => field,
        scale => field.string("oxwire,scale", scale),
    }
}

/// A stream for the wire: its one frame gets `bytes` back.
pub fn echo(bytes: &[u8], fields: impl IntoIterator<Item = Node>) -> Node {
    let frame = frame(0, bytes.len() as u32).bytes("oxwire,command", bytes);
    stream_at(100).child(fields.into_iter().fold(frame, Node::child))
}

/// A layout file, until this is dropped.
pub struct Installed(String);

impl Drop for Installed {
    fn drop(&mut self) {
        fs::remove_file(&self.0).expect("the file is still there");
    }
}

pub fn install(name: &str, root: Node) -> io::Result<Installed> {
    let path = format!("{FOLDER}/{name}.dtb");
    fs::write(&path, compile(root))?;
    Ok(Installed(path))
}

/// Puts `model` at [`CS`], with the shipped layout of that `name`.
pub fn plug_shipped(board: &Board, model: control::SpiChip, name: &str) -> Result<Overlay> {
    board.set_spi_chip(CS, Some(model))?;
    let overlay = describe(Node::default());
    Device::spi(CS).write("layout", name)?;
    Ok(overlay)
}

/// The count of lost samples.
pub fn lost(chip_select: u8) -> io::Result<u64> {
    let text = Device::spi(chip_select).read("samples_lost")?;
    Ok(text.parse().expect("it is a number"))
}
