// SPDX-License-Identifier: GPL-2.0

//! What the tests of this group share.

use control::{
    Signal,
    SpiChip, //
};
use oxwire_guest::{
    prelude::*,
    stream::Stream, //
};
use std::{
    fs::File,
    io,
    os::unix::fs::FileExt, //
};

pub use oxwire_guest::layout::shipped;

/// Where tests put chips of their own, in place of the wire.
pub const CS: u8 = control::CS_LOOPBACK;

/// How many records the queue holds when they have the most values, 64.
pub const FEWEST_QUEUED: usize = 1024 * 1024 / Stream::record_size(64);

/// A signal by which a lost or repeated conversion shows.
pub const RAMP: Signal = Signal::Ramp { start: 0, step: 1 };

/// Puts `model` at [`CS`], and describes it with the properties and children of `layout`.
pub fn plug(board: &Board, model: SpiChip, layout: Node) -> Result<Overlay> {
    board.set_spi_chip(CS, Some(model))?;
    let overlay = describe(layout);
    assert!(Device::spi(CS).driver().is_some(), "it did not probe");
    Ok(overlay)
}

/// Adds a device at [`CS`], which the driver is free to refuse.
pub fn describe(layout: Node) -> Overlay {
    Chip::Wire.plug_with(|node| {
        let mut node = node.u32("spi-max-frequency", 10_000_000);
        node.children = layout.children;
        let properties = layout.properties.iter();
        properties.fold(node, |node, (name, value)| node.bytes(name, value))
    })
}

/// Puts `model` at [`CS`], and attaches the catalogue's layout of that `name`.
pub fn attach(board: &Board, model: SpiChip, name: &str) -> Result<Overlay> {
    board.set_spi_chip(CS, Some(model))?;
    let overlay = Chip::Wire.plug();
    Device::spi(CS).write("layout", name)?;
    Ok(overlay)
}

/// A layout with one child.
pub fn layout(child: Node) -> Node {
    Node::default().child(child)
}

/// 128 registers behind one command byte, whose top bit means "read".
pub fn simple_registers() -> Node {
    Node::new("registers")
        .u32("oxwire,register-count", 128)
        .bytes("oxwire,read-command", &[0x80])
        .bytes("oxwire,write-command", &[0x00])
        .cells("oxwire,address-fields", &[1, 7])
}

/// A `stream` node with no frames yet.
pub fn stream_at(rate: u32) -> Node {
    Node::new("stream").u32("oxwire,sample-rate-hz", rate)
}

pub fn frame(place: u32, length: u32) -> Node {
    Node::new(&format!("frame@{place:x}"))
        .u32("reg", place)
        .u32("oxwire,length", length)
}

pub fn field(offset: u32, width: u32) -> Node {
    Node::new(&format!("field@{offset:x}")).cells("reg", &[offset, width])
}

/// The bytes sent in each chip-select period that has any, since the log was last taken.
pub fn sent(board: &Board) -> Result<Vec<Vec<u8>>> {
    let periods = board.take_spi_log()?.into_iter();
    Ok(periods.map(|p| p.mosi).filter(|p| !p.is_empty()).collect())
}

/// The time, as records have it.
pub fn now() -> u64 {
    sys::clock(libc::CLOCK_MONOTONIC).as_nanos() as u64
}

/// Asserts that samples kept to their times. Each offset is the nanoseconds from when one was due
/// to when it was taken, plus any constant.
///
/// A clock that counts instructions adds up what all four CPUs do at a scheduler tick, so a sample
/// that meets one can be tens of microseconds late. No more than `disturbed` may be, and none by as
/// much as would lose a sample.
#[track_caller]
pub fn assert_steady(offsets: impl Iterator<Item = i64>, disturbed: usize) {
    const ON_TIME_NS: u64 = 5_000;
    const LOST_NS: u64 = 250_000;

    let mut offsets: Vec<_> = offsets.collect();
    offsets.sort_unstable();
    let usual = offsets[offsets.len() / 2];
    let errors = offsets.iter().map(|offset| offset.abs_diff(usual));
    let off_time: Vec<_> = errors.filter(|&error| error > ON_TIME_NS).collect();
    assert!(
        off_time.len() <= disturbed && off_time.iter().all(|&error| error < LOST_NS),
        "{} of {} samples were off, by {off_time:?} ns",
        off_time.len(),
        offsets.len(),
    );
}

/// An open `-regs` node.
pub struct Regs(pub File);

impl Regs {
    pub fn open(chip_select: u8) -> io::Result<Self> {
        let path = format!("/dev/spi_proto0.{chip_select}-regs");
        File::options().read(true).write(true).open(path).map(Self)
    }

    /// What one `pread` returns.
    pub fn read(&self, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; len];
        let len = self.0.read_at(&mut bytes, offset)?;
        bytes.truncate(len);
        Ok(bytes)
    }

    /// One `pwrite`.
    pub fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<usize> {
        self.0.write_at(bytes, offset)
    }
}
