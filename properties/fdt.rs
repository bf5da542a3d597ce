// SPDX-License-Identifier: GPL-2.0

//! Reading a flattened device tree from an untrusted file.
//!
//! The kernel's own reader warns of deep trees, and its nodes are meant to join the live tree.

use super::TreeNode;
use kernel::{
    prelude::*,
    str::{
        BStr,
        CString, //
    }, //
};

const MAGIC: usize = 0xd00d_feed;

/// The version of the format that is read. Later ones state that they are compatible with it.
const VERSION: usize = 17;

const BEGIN_NODE: usize = 1;
const END_NODE: usize = 2;
const PROPERTY: usize = 3;
const NOP: usize = 4;
const END: usize = 9;

/// The most properties and children of one node, together.
const MAX_ENTRIES: usize = 128;
const MAX_NAME_LEN: usize = 63;

/// Why a file cannot be read.
pub(crate) enum FdtError {
    /// The text completes a sentence that begins with the file's name.
    Malformed(&'static str),
    Other(Error),
}

impl<E: Into<Error>> From<E> for FdtError {
    fn from(error: E) -> Self {
        Self::Other(error.into())
    }
}

const TRUNCATED: FdtError = FdtError::Malformed("is truncated");

/// Returns the root of the tree in `file`, which the log will call `path`.
pub(crate) fn parse_fdt(path: CString, file: &[u8]) -> Result<TreeNode, FdtError> {
    let mut header = Reader(file);
    if header.cell().ok() != Some(MAGIC) {
        return Err(FdtError::Malformed("is not a compiled device tree"));
    }
    let mut cells = [0; 9];
    for cell in &mut cells {
        *cell = header.cell()?;
    }
    let [size, nodes_at, names_at, _, version, compatible, _, names_len, nodes_len] = cells;
    if !(compatible..=version).contains(&VERSION) {
        return Err(FdtError::Malformed("has an unknown version"));
    }
    let file = file.get(..size).ok_or(TRUNCATED)?;
    let block = |at: usize, len| file.get(at..).and_then(|rest| rest.get(..len));
    let names = block(names_at, names_len).ok_or(TRUNCATED)?;
    let mut nodes = Reader(block(nodes_at, nodes_len).ok_or(TRUNCATED)?);

    if nodes.token()? != BEGIN_NODE || !nodes.name()?.is_empty() {
        return Err(FdtError::Malformed("has no root node"));
    }
    let root = nodes.node(path, names, TreeNode::MAX_DEPTH)?;
    if nodes.token()? != END {
        return Err(FdtError::Malformed("has data after its root node"));
    }
    Ok(root)
}

/// What is left to read of a block.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// Takes `len` bytes, and the padding to the next cell.
    fn bytes(&mut self, len: usize) -> Result<&'a [u8], FdtError> {
        let bytes = self.0.get(..len).ok_or(TRUNCATED)?;
        self.0 = self.0.get(len.next_multiple_of(4)..).ok_or(TRUNCATED)?;
        Ok(bytes)
    }

    fn cell(&mut self) -> Result<usize, FdtError> {
        let [cell] = super::to_cells(self.bytes(4)?).ok_or(TRUNCATED)?;
        Ok(cell as usize)
    }

    fn token(&mut self) -> Result<usize, FdtError> {
        loop {
            match self.cell()? {
                NOP => {}
                token => return Ok(token),
            }
        }
    }

    fn name(&mut self) -> Result<&'a [u8], FdtError> {
        let name = first_name(self.0)?.to_bytes();
        self.bytes(name.len() + 1).map(|_| name)
    }

    /// Reads the rest of a node that has begun, with up to `depth` levels of children.
    fn node(&mut self, path: CString, names: &[u8], depth: usize) -> Result<TreeNode, FdtError> {
        const TWICE: FdtError = FdtError::Malformed("has a name twice in one node");

        let mut node = TreeNode::new(path);
        for _ in 0..=MAX_ENTRIES {
            match self.token()? {
                PROPERTY => {
                    let (len, name_at) = (self.cell()?, self.cell()?);
                    let name = first_name(names.get(name_at..).ok_or(TRUNCATED)?)?;
                    if node.get(name).is_some() {
                        return Err(TWICE);
                    }
                    node.add_property(name, self.bytes(len)?)?;
                }
                BEGIN_NODE => {
                    let too_deep = FdtError::Malformed("is nested too deeply");
                    let depth = depth.checked_sub(1).ok_or(too_deep)?;
                    let name = BStr::from_bytes(self.name()?);
                    let path = CString::try_from_fmt(fmt!("{}/{}", &*node.path, name))?;
                    if node.children.iter().any(|other| *other.path == *path) {
                        return Err(TWICE);
                    }
                    let child = self.node(path, names, depth)?;
                    if matches!(child.get(c"status"), None | Some(b"okay\0" | b"ok\0")) {
                        node.children.push(child, GFP_KERNEL)?;
                    }
                }
                END_NODE => return Ok(node),
                _ => return Err(FdtError::Malformed("has an unknown token")),
            }
        }
        Err(FdtError::Malformed("has too many entries in one node"))
    }
}

/// Returns the name at the start of `bytes`.
fn first_name(bytes: &[u8]) -> Result<&CStr, FdtError> {
    let name = CStr::from_bytes_until_nul(&bytes[..bytes.len().min(MAX_NAME_LEN + 1)]).ok();
    let is_allowed = |c: &u8| c.is_ascii_graphic() && *c != b'/';
    name.filter(|name| name.to_bytes().iter().all(is_allowed))
        .ok_or(FdtError::Malformed("has a malformed name"))
}
