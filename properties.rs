// SPDX-License-Identifier: GPL-2.0

//! Strict reading of device tree properties, for all drivers.
//!
//! An absent property is `None`. A malformed or unknown one is `EINVAL`, with a line in the log that
//! names it.

// Each module compiles its own copy, and uses a part of it.
#![allow(dead_code, unused_imports, unused_macros)]

mod fdt;
mod names;
mod node;
mod spelling;

pub(crate) use fdt::{
    parse_fdt,
    FdtError, //
};
pub(crate) use names::{
    DEVICE_PROPERTIES,
    SPI_PROPERTIES, //
};
pub(crate) use node::TreeNode;

use core::ops::RangeInclusive;
use kernel::{
    device::Device,
    fmt,
    prelude::*,
    str::BStr, //
};

/// The most unknown properties, or children, of one node that the log names.
const MAX_UNKNOWN: usize = 32;

/// Defines a constant for the name of each property, and `$all` as the list of them.
macro_rules! property_names {
    ($visibility:vis $all:ident: $($constant:ident = $name:literal,)+) => {
        $($visibility const $constant: &CStr = $name;)+
        $visibility const $all: &[&CStr] = &[$($constant),+];
    };
}
pub(crate) use property_names;

/// A node, and the device whose log gets the complaints about it.
#[derive(Clone, Copy)]
pub(crate) struct Properties<'a> {
    dev: &'a Device,
    node: &'a TreeNode,
}

impl<'a> Properties<'a> {
    pub(crate) fn new(dev: &'a Device, node: &'a TreeNode) -> Self {
        Self { dev, node }
    }

    /// Returns the node's name, without a unit address.
    pub(crate) fn name(self) -> &'a [u8] {
        self.node.name()
    }

    /// Returns the children, in no dependable order.
    pub(crate) fn children(self) -> impl Iterator<Item = Self> {
        let children = self.node.children.iter();
        children.map(move |node| Self { node, ..self })
    }

    pub(crate) fn child(self, name: &CStr) -> Option<Self> {
        self.children().find(|node| node.name() == name.to_bytes())
    }

    /// Logs each property that is in none of the `known` lists, for [`Self::refuse_unknown`].
    pub(crate) fn note_unknown_properties(self, known: &[&[&CStr]]) {
        let known = known.iter().copied().flatten();
        let known = Iterator::chain(known, names::NODE_PROPERTIES).copied();
        let all = self.node.properties.iter().map(|(name, _)| name.to_bytes());
        let unknown = all.filter(|name| {
            !known.clone().any(|entry| names::matches(entry, name))
                && !names::is_another_vendors(name, known.clone())
        });
        self.note_unknown("property", unknown, known.clone());
    }

    /// Logs each child that has none of the `known` names, for [`Self::refuse_unknown`].
    pub(crate) fn note_unknown_children(self, known: &[&CStr]) {
        let unknown = self.children().map(Self::name).filter(|name| {
            let mut entries = Iterator::chain(known.iter(), names::NODE_CHILDREN);
            !entries.any(|entry| names::matches(entry, name))
        });
        self.note_unknown("node", unknown, known.iter().copied());
    }

    fn note_unknown<'b>(
        self,
        kind: &str,
        unknown: impl Iterator<Item = &'a [u8]>,
        known: impl Iterator<Item = &'b CStr> + Clone,
    ) {
        if self.node.is_foreign {
            return;
        }
        for name in unknown.take(MAX_UNKNOWN) {
            self.node.has_unknown.set(true);
            let (advice, nearest) = match spelling::nearest(name, known.clone()) {
                Some(nearest) => ("the nearest known one is ", nearest),
                None => ("none belongs here", c""),
            };
            let (path, name) = (&*self.node.path, BStr::from_bytes(name));
            dev_err!(
                self.dev,
                "{path}: unknown {kind} {name}; {advice}{nearest}\n"
            );
        }
    }

    /// Fails if an unknown name was noted in this node or below it.
    ///
    /// Call it after reading the whole tree, so that one attempt logs all the mistakes.
    pub(crate) fn refuse_unknown(self) -> Result {
        if self.node.has_unknown.get() {
            return Err(EINVAL);
        }
        self.children().try_for_each(Self::refuse_unknown)
    }

    /// Logs what is wrong with a property, and returns the error to fail with.
    pub(crate) fn reject(self, name: &CStr, why: fmt::Arguments<'_>) -> Error {
        dev_err!(self.dev, "{}: {} {}\n", &*self.node.path, name, why);
        EINVAL
    }

    pub(crate) fn has(self, name: &CStr) -> bool {
        self.node.get(name).is_some()
    }

    /// Fails unless `read` finds the property.
    pub(crate) fn required<T>(
        self,
        name: &CStr,
        read: impl FnOnce(&CStr) -> Result<Option<T>>,
    ) -> Result<T> {
        read(name)?.ok_or_else(|| self.reject(name, fmt!("is missing")))
    }

    /// Fails if `name` is there and `other` is not.
    pub(crate) fn needs(self, name: &CStr, other: &CStr) -> Result {
        if self.has(name) && !self.has(other) {
            return Err(self.reject(name, fmt!("needs {other}")));
        }
        Ok(())
    }

    /// Reads a property with `decode`, which returns `None` for a value that is not as `expected`.
    fn read<T>(
        self,
        name: &CStr,
        expected: fmt::Arguments<'_>,
        decode: impl FnOnce(&'a [u8]) -> Option<T>,
    ) -> Result<Option<T>> {
        let decode = |value| decode(value).ok_or_else(|| self.reject(name, expected));
        self.node.get(name).map(decode).transpose()
    }

    /// Reads a property that is true if it is there. A value is refused, as it may mean false.
    pub(crate) fn flag(self, name: &CStr) -> Result<bool> {
        let empty = |value: &[u8]| value.is_empty().then_some(());
        Ok(self.read(name, fmt!("takes no value"), empty)?.is_some())
    }

    /// Reads exactly `N` cells.
    pub(crate) fn cells<const N: usize>(self, name: &CStr) -> Result<Option<[u32; N]>> {
        self.read(name, fmt!("must have {N} cell(s)"), to_cells)
    }

    pub(crate) fn number(self, name: &CStr, range: RangeInclusive<u32>) -> Result<Option<u32>> {
        match self.cells(name)? {
            Some([value]) if !range.contains(&value) => {
                let (min, max) = range.into_inner();
                Err(self.reject(name, fmt!("is {value}, but must be from {min} to {max}")))
            }
            cells => Ok(cells.map(|[value]| value)),
        }
    }

    pub(crate) fn one_of(self, name: &CStr, choices: &[u32]) -> Result<Option<u32>> {
        match self.cells(name)? {
            Some([value]) if !choices.contains(&value) => {
                Err(self.reject(name, fmt!("is {value}, but must be one of {choices:?}")))
            }
            cells => Ok(cells.map(|[value]| value)),
        }
    }

    /// Reads from 1 to `max` bytes.
    pub(crate) fn bytes(self, name: &CStr, max: usize) -> Result<Option<&'a [u8]>> {
        self.read(name, fmt!("must have from 1 to {max} bytes"), |value| {
            (1..=max).contains(&value.len()).then_some(value)
        })
    }

    /// Reads from 1 to `max` groups of `N` cells.
    pub(crate) fn rows<const N: usize>(
        self,
        name: &CStr,
        max: usize,
    ) -> Result<Option<KVec<[u32; N]>>> {
        self.short_rows(name, N, max)
    }

    /// Reads from 1 to `max` groups of `len` cells, and fills each up to `N` with zeros.
    pub(crate) fn short_rows<const N: usize>(
        self,
        name: &CStr,
        len: usize,
        max: usize,
    ) -> Result<Option<KVec<[u32; N]>>> {
        let size = len * size_of::<u32>();
        let fits =
            |value: &&[u8]| value.len() % size == 0 && (1..=max * size).contains(&value.len());
        let Some(value) = self.read(
            name,
            fmt!("must have from 1 to {max} groups of {len} cells"),
            |value| Some(value).filter(fits),
        )?
        else {
            return Ok(None);
        };
        let mut rows = KVec::from_elem([0; N], value.len() / size, GFP_KERNEL)?;
        for (row, group) in rows.iter_mut().zip(value.chunks(size)) {
            for (cell, bytes) in row.iter_mut().zip(group.chunks(size_of::<u32>())) {
                [*cell] = to_cells(bytes).ok_or(EINVAL)?;
            }
        }
        Ok(Some(rows))
    }

    /// Reads from 1 to `max` strings. An absent property has none.
    pub(crate) fn strings(self, name: &CStr, max: usize) -> Result<impl Iterator<Item = &'a str>> {
        let all = self.read(name, fmt!("must have from 1 to {max} strings"), |value| {
            let all = core::str::from_utf8(value).ok()?;
            (all.ends_with('\0') && all.matches('\0').count() <= max).then_some(all)
        })?;
        Ok(all.unwrap_or_default().split_terminator('\0'))
    }

    /// Reads the first string of a property.
    pub(crate) fn text(self, name: &CStr) -> Result<Option<&'a CStr>> {
        self.read(name, fmt!("cannot be read as a string"), |value| {
            CStr::from_bytes_until_nul(value).ok()
        })
    }
}

fn to_cells<const N: usize>(value: &[u8]) -> Option<[u32; N]> {
    let cells = <[[u8; 4]; N]>::read_from_bytes(value).ok()?;
    Some(cells.map(u32::from_be_bytes))
}
