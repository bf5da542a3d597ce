// SPDX-License-Identifier: GPL-2.0

//! Strict reading of device tree properties.
//!
//! An absent property is `None`. A malformed one is `EINVAL`, with a line in the log that names it.

use core::ops::RangeInclusive;

use kernel::{
    device::{
        property::FwNode,
        Device, //
    },
    fmt,
    prelude::*,
    str::CString,
    sync::aref::ARef, //
};

use super::bits::ByteOrder;
use crate::abstractions::property;

/// A node of the device tree, and the device to blame for it.
pub(crate) struct Properties<'a> {
    dev: &'a Device,
    node: ARef<FwNode>,
}

impl<'a> Properties<'a> {
    /// The device's own node.
    pub(crate) fn of(dev: &'a Device) -> Option<Self> {
        let node = dev.fwnode()?.into();
        Some(Self { dev, node })
    }

    pub(crate) fn child(&self, name: &CStr) -> Option<Self> {
        let node = self.node.get_child_by_name(name)?;
        Some(Self { node, ..*self })
    }

    /// The children apart from the one named `except`, in no dependable order.
    pub(crate) fn children(&self, except: Option<&CStr>) -> impl Iterator<Item = Self> + '_ {
        let except = except.and_then(|name| self.node.get_child_by_name(name));
        self.node
            .children()
            .filter(move |node| !except.as_deref().is_some_and(|e| core::ptr::eq(e, &**node)))
            .map(|node| Self { node, ..*self })
    }

    /// Logs what is wrong with a property, and returns the error for probe to fail with.
    pub(crate) fn reject(&self, name: &CStr, why: fmt::Arguments<'_>) -> Error {
        dev_err!(self.dev, "{}: {} {}\n", &*self.node, name, why);
        EINVAL
    }

    pub(crate) fn has(&self, name: &CStr) -> bool {
        self.node.property_present(name)
    }

    /// Insists that `read` finds the property.
    pub(crate) fn required<T>(
        &self,
        name: &CStr,
        read: impl FnOnce(&CStr) -> Result<Option<T>>,
    ) -> Result<T> {
        read(name)?.ok_or_else(|| self.reject(name, fmt!("is missing")))
    }

    /// Insists that `name` does not stand without `other`.
    pub(crate) fn needs(&self, name: &CStr, other: &CStr) -> Result {
        if self.has(name) && !self.has(other) {
            return Err(self.reject(name, fmt!("needs {other}")));
        }
        Ok(())
    }

    /// The property's length in bytes.
    fn size(&self, name: &CStr) -> Option<usize> {
        self.has(name)
            .then(|| self.node.property_count_elem::<u8>(name).unwrap_or(0))
    }

    /// A property that is true by being there. With a value, its writer may have meant false.
    pub(crate) fn flag(&self, name: &CStr) -> Result<bool> {
        match self.size(name) {
            None => Ok(false),
            Some(0) => Ok(true),
            Some(_) => Err(self.reject(name, fmt!("takes no value"))),
        }
    }

    pub(crate) fn byte_order(&self) -> Result<ByteOrder> {
        Ok(if self.flag(c"oxwire,little-endian")? {
            ByteOrder::Little
        } else {
            ByteOrder::Big
        })
    }

    /// Exactly `N` cells.
    pub(crate) fn cells<const N: usize>(&self, name: &CStr) -> Result<Option<[u32; N]>> {
        match self.size(name) {
            None => Ok(None),
            Some(size) if size == size_of::<[u32; N]>() => {
                Ok(self.node.property_read(name).optional())
            }
            Some(_) => Err(self.reject(name, fmt!("must have {N} cell(s)"))),
        }
    }

    pub(crate) fn number(&self, name: &CStr, range: RangeInclusive<u32>) -> Result<Option<u32>> {
        match self.cells(name)? {
            Some([value]) if !range.contains(&value) => {
                let (min, max) = range.into_inner();
                Err(self.reject(name, fmt!("is {value}, but must be from {min} to {max}")))
            }
            cells => Ok(cells.map(|[value]| value)),
        }
    }

    pub(crate) fn one_of(&self, name: &CStr, choices: &[u32]) -> Result<Option<u32>> {
        match self.cells(name)? {
            Some([value]) if !choices.contains(&value) => {
                Err(self.reject(name, fmt!("is {value}, but must be one of {choices:?}")))
            }
            cells => Ok(cells.map(|[value]| value)),
        }
    }

    /// From 1 to `max` bytes.
    pub(crate) fn bytes(&self, name: &CStr, max: usize) -> Result<Option<KVec<u8>>> {
        match self.size(name) {
            None => Ok(None),
            Some(size) if (1..=max).contains(&size) => {
                Ok(self.node.property_read_array_vec(name, size)?.optional())
            }
            Some(_) => Err(self.reject(name, fmt!("must have from 1 to {max} bytes"))),
        }
    }

    /// From 1 to `max` groups of `N` cells.
    pub(crate) fn rows<const N: usize>(
        &self,
        name: &CStr,
        max: usize,
    ) -> Result<Option<KVec<[u32; N]>>> {
        let Some(size) = self.size(name) else {
            return Ok(None);
        };
        let count = size / size_of::<[u32; N]>();
        if size % size_of::<[u32; N]>() != 0 || !(1..=max).contains(&count) {
            return Err(self.reject(name, fmt!("must have from 1 to {max} groups of {N} cells")));
        }
        let cells = self.node.property_read_array_vec(name, count * N)?;
        let mut rows = KVec::from_elem([0; N], count, GFP_KERNEL)?;
        rows.as_flattened_mut()
            .copy_from_slice(&cells.required_by(self.dev)?);
        Ok(Some(rows))
    }

    pub(crate) fn text(&self, name: &CStr) -> Result<Option<CString>> {
        if !self.has(name) {
            return Ok(None);
        }
        match property::string(&self.node, name)? {
            None => Err(self.reject(name, fmt!("cannot be read as a string"))),
            text => Ok(text),
        }
    }
}
