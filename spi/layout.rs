// SPDX-License-Identifier: GPL-2.0

//! The layout language: how device tree properties describe a chip's registers and samples.
//!
//! Nothing here touches the bus. `dts/bindings/oxwire,spi-proto.yaml` lists the same properties.

pub(crate) mod bits;
mod check;
pub(crate) mod expected;
pub(crate) mod file;
pub(crate) mod registers;
pub(crate) mod state;
pub(crate) mod steps;
pub(crate) mod stream;

use self::{
    registers::RegisterMap,
    steps::Steps,
    stream::StreamLayout, //
};
use crate::properties::{
    property_names,
    Properties,
    DEVICE_PROPERTIES,
    SPI_PROPERTIES, //
};
use kernel::{
    prelude::*,
    str::CString, //
};

pub(crate) const STREAM: &CStr = c"stream";
pub(crate) const VREF_SUPPLY: &CStr = c"vref-supply";
pub(crate) const CHANNEL_CELLS: &CStr = c"#io-channel-cells";
const REGISTERS: &CStr = c"registers";
const COMMAND_DELAY: &CStr = c"oxwire,command-delay-ns";

property_names! {
    pub(super) PROPERTIES:
    NAME = c"oxwire,layout",
    CS_CHANGE_DELAY = c"oxwire,cs-change-delay-ns",
    GAPLESS = c"oxwire,gapless",
    PROBE = c"oxwire,probe",
    THREE_WIRE_SETUP = c"oxwire,three-wire-setup",
    VREF_MICROVOLT = c"oxwire,vref-microvolt",
}

const MAX_NAME_LEN: usize = 31;
const MAX_COMMAND_DELAY_NS: u32 = 10_000_000;

/// The description of one chip.
#[derive(Default)]
pub(crate) struct Layout {
    name: Option<CString>,
    pub(crate) cs_change_delay_ns: Option<u16>,
    pub(crate) vref_microvolt: Option<u32>,
    pub(crate) three_wire_setup: Steps,
    pub(crate) probe: Steps,
    /// The checks among `probe` that may be repeated at any time.
    pub(crate) identity: Steps,
    // Boxed, since a layout is moved through several calls, and ARMv7 has only 8 KiB of stack.
    pub(crate) registers: Option<KBox<RegisterMap>>,
    pub(crate) stream: Option<KBox<StreamLayout>>,
}

impl Layout {
    /// The name of a layout that describes nothing.
    pub(crate) const NONE: &str = "none";

    pub(crate) fn parse(node: Properties<'_>) -> Result<Self> {
        let iio = &[VREF_SUPPLY, CHANNEL_CELLS];
        node.note_unknown_properties(&[PROPERTIES, SPI_PROPERTIES, DEVICE_PROPERTIES, iio]);
        node.note_unknown_children(&[REGISTERS, STREAM]);
        let delay = node.number(CS_CHANGE_DELAY, 0..=u16::MAX.into())?;
        let registers = node.child(REGISTERS).map(registers::parse).transpose()?;
        let stream = |node| StreamLayout::parse(node, registers.as_deref());
        let mut layout = Self {
            name: parse_name(node, NAME)?,
            cs_change_delay_ns: delay.map(|ns| ns as u16),
            vref_microvolt: node.number(VREF_MICROVOLT, 1..=u32::MAX)?,
            three_wire_setup: Steps::parse(node, THREE_WIRE_SETUP, registers.as_deref())?,
            probe: Steps::parse(node, PROBE, registers.as_deref())?,
            identity: Steps::default(),
            stream: node.child(STREAM).map(stream).transpose()?,
            registers,
        };
        node.refuse_unknown()?;
        layout.identity = state::identity(&layout)?;
        Ok(layout)
    }

    pub(crate) fn describes_chip(&self) -> bool {
        self.registers.is_some() || self.stream.is_some()
    }

    /// The first and the last address of each range whose reading takes a sample out of the FIFO.
    pub(crate) fn fifo_outputs(&self) -> impl Iterator<Item = [u32; 2]> + '_ {
        let stream = self.stream.iter().filter(|stream| stream.fifo.is_some());
        let frames = stream.flat_map(|stream| &stream.frames);
        frames.filter_map(|frame| {
            let (first, last) = (frame.fields.first()?.bits, frame.fields.last()?.bits);
            let bytes = first.offset / 8..(last.offset + last.width).div_ceil(8);
            self.registers.as_ref()?.read_by(&frame.command, bytes)
        })
    }

    pub(crate) fn name(&self) -> &str {
        match self.name.as_ref().and_then(|name| name.to_str().ok()) {
            Some(name) => name,
            None if !self.describes_chip() => Self::NONE,
            None => "unnamed",
        }
    }
}

/// Sorts a short list of large items. The library's sort would take 4 KiB of stack for them.
#[inline(never)]
fn sort_by<T>(items: &mut [T], is_less: impl Fn(&T, &T) -> bool) {
    for mut at in 1..items.len() {
        while at > 0 && is_less(&items[at], &items[at - 1]) {
            items.swap(at, at - 1);
            at -= 1;
        }
    }
}

/// Whether `text` is safe as a file name, and in a list that spaces or commas separate.
fn is_name(text: &[u8]) -> bool {
    let is_allowed = |c: &u8| c.is_ascii_alphanumeric() || b"-_".contains(c);
    (1..=MAX_NAME_LEN).contains(&text.len()) && text.iter().all(is_allowed)
}

fn parse_name(node: Properties<'_>, property: &CStr) -> Result<Option<CString>> {
    match node.text(property)? {
        Some(text) if !is_name(text.to_bytes()) => Err(node.reject(
            property,
            fmt!("must be 1 to {MAX_NAME_LEN} letters, digits, '-' or '_'"),
        )),
        text => Ok(text.map(CString::try_from).transpose()?),
    }
}

/// Reads the pause between a command and its data, and rounds it up to microseconds.
fn parse_command_delay(node: Properties<'_>) -> Result<u16> {
    let delay = node.number(COMMAND_DELAY, 0..=MAX_COMMAND_DELAY_NS)?;
    Ok(delay.unwrap_or(0).div_ceil(1000) as u16)
}
