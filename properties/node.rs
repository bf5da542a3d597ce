// SPDX-License-Identifier: GPL-2.0

//! A copy of a device tree node and its descendants.

use crate::abstractions::of;
use core::cell::Cell;
use kernel::{
    device::{
        property::FwNode,
        Device, //
    },
    prelude::*,
    str::CString, //
};

/// One node. Disabled children are left out.
pub(crate) struct TreeNode {
    /// What the log calls it. The last part is its name.
    pub(super) path: CString,
    pub(super) properties: KVec<(CString, KVec<u8>)>,
    pub(super) children: KVec<TreeNode>,
    /// It was written for another driver, so any name may be right.
    pub(crate) is_foreign: bool,
    pub(super) has_unknown: Cell<bool>,
}

impl TreeNode {
    /// How many levels of children are kept. No binding has more.
    pub(super) const MAX_DEPTH: usize = 4;

    pub(super) fn new(path: CString) -> Self {
        Self {
            path,
            properties: KVec::new(),
            children: KVec::new(),
            is_foreign: false,
            has_unknown: Cell::new(false),
        }
    }

    /// Copies the node of `dev`. A device without one gives an empty node.
    ///
    /// A node that lacks the driver's `compatible`, as with `driver_override`, has no unknown names.
    pub(crate) fn of(dev: &Device, compatible: &CStr) -> Result<Self> {
        match dev.fwnode() {
            Some(node) => {
                if !node.is_of_node() {
                    dev_warn!(dev, "properties are read only from a device tree\n");
                }
                let mut node = Self::copy(node, Self::MAX_DEPTH)?;
                let listed = node.get(c"compatible").unwrap_or_default();
                let is_ours = |name: &[u8]| name.eq_ignore_ascii_case(compatible.to_bytes());
                node.is_foreign = !listed.split(|&c| c == 0).any(is_ours);
                Ok(node)
            }
            None => Ok(Self::new(dev.name().try_into()?)),
        }
    }

    fn copy(source: &FwNode, depth: usize) -> Result<Self> {
        let mut node = Self::new(CString::try_from_fmt(fmt!("{source}"))?);
        of::for_each_property(source, |name, value| node.add_property(name, value))?;
        for child in source.children().filter(|_| depth > 0) {
            let child = Self::copy(&child, depth - 1)?;
            node.children.push(child, GFP_KERNEL)?;
        }
        Ok(node)
    }

    pub(super) fn add_property(&mut self, name: &CStr, value: &[u8]) -> Result {
        let mut copy = KVec::new();
        copy.extend_from_slice(value, GFP_KERNEL)?;
        Ok(self.properties.push((name.try_into()?, copy), GFP_KERNEL)?)
    }

    /// Returns the name, without a unit address.
    pub(super) fn name(&self) -> &[u8] {
        let last = self.path.to_bytes().rsplit(|&c| c == b'/').next();
        let name = last.and_then(|last| last.split(|&c| c == b'@').next());
        name.unwrap_or_default()
    }

    pub(super) fn get(&self, name: &CStr) -> Option<&[u8]> {
        let (_, value) = self.properties.iter().find(|(key, _)| **key == *name)?;
        Some(value)
    }
}
