// SPDX-License-Identifier: GPL-2.0

//! Device trees as values, to and from the flattened form of `.dtb` and `.dtbo` files.

const MAGIC: u32 = 0xd00d_feed;
const VERSION: u32 = 17;
const OLDEST_COMPATIBLE_VERSION: u32 = 16;
const HEADER_SIZE: usize = 40;
/// An address and a size, of 64 bits each. One of zeros ends the list.
const RESERVATION_SIZE: usize = 16;

const BEGIN_NODE: u32 = 1;
const END_NODE: u32 = 2;
const PROPERTY: u32 = 3;
const NOP: u32 = 4;
const END: u32 = 9;

/// A node and all below it. Setting a property again replaces it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Node {
    /// With its unit address. The root's is empty.
    pub name: String,
    /// Names and values.
    pub properties: Vec<(String, Vec<u8>)>,
    /// The nodes directly below.
    pub children: Vec<Node>,
}

impl Node {
    /// An empty node.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            ..Self::default()
        }
    }

    /// Sets a property to any bytes.
    pub fn bytes(self, name: &str, value: &[u8]) -> Self {
        let mut node = self.without(name);
        node.properties.push((name.into(), value.into()));
        node
    }

    /// Sets a property that has no value.
    pub fn flag(self, name: &str) -> Self {
        self.bytes(name, &[])
    }

    /// Sets a property to one cell.
    pub fn u32(self, name: &str, value: u32) -> Self {
        self.cells(name, &[value])
    }

    /// Sets a property to a list of cells.
    pub fn cells(self, name: &str, values: &[u32]) -> Self {
        let bytes: Vec<u8> = values.iter().flat_map(|cell| cell.to_be_bytes()).collect();
        self.bytes(name, &bytes)
    }

    /// Sets a property to a string.
    pub fn string(self, name: &str, value: &str) -> Self {
        self.bytes(name, &[value.as_bytes(), &[0]].concat())
    }

    /// Sets a property to a list of strings.
    pub fn strings(self, name: &str, values: &[&str]) -> Self {
        self.string(name, &values.join("\0"))
    }

    /// Takes away the property or the child of this name.
    pub fn without(mut self, name: &str) -> Self {
        self.properties.retain(|(other, _)| other != name);
        self.children.retain(|child| child.name != name);
        self
    }

    /// Adds a child, in place of any that has its name.
    pub fn child(self, child: Node) -> Self {
        let mut node = self.without(&child.name);
        node.children.push(child);
        node
    }

    /// The value of a property.
    pub fn get(&self, name: &str) -> Option<&[u8]> {
        let (_, value) = self.properties.iter().find(|(other, _)| other == name)?;
        Some(value)
    }

    /// The value of a property of one cell.
    pub fn get_u32(&self, name: &str) -> Option<u32> {
        Some(u32::from_be_bytes(self.get(name)?.try_into().ok()?))
    }

    /// The node at `path` below this one.
    pub fn find(&self, path: &str) -> Option<&Node> {
        segments(path).try_fold(self, |node, name| {
            node.children.iter().find(|child| child.name == name)
        })
    }

    /// The node at `path` below this one, to change.
    pub fn find_mut(&mut self, path: &str) -> Option<&mut Node> {
        segments(path).try_fold(self, |node, name| {
            node.children.iter_mut().find(|child| child.name == name)
        })
    }

    fn write(&self, structure: &mut Vec<u8>, strings: &mut Vec<u8>) {
        structure.extend(BEGIN_NODE.to_be_bytes());
        push_padded(structure, &[self.name.as_bytes(), &[0]].concat());
        for (name, value) in &self.properties {
            for word in [PROPERTY, value.len() as u32, strings.len() as u32] {
                structure.extend(word.to_be_bytes());
            }
            push_padded(structure, value);
            strings.extend(name.bytes().chain([0]));
        }
        for child in &self.children {
            child.write(structure, strings);
        }
        structure.extend(END_NODE.to_be_bytes());
    }
}

/// A whole file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tree {
    /// The root node.
    pub root: Node,
    /// The `/memreserve/` entries, as the file has them.
    reservations: Vec<u8>,
}

impl Tree {
    /// A file with nothing but `root`.
    pub fn new(root: Node) -> Self {
        Self {
            root,
            reservations: Vec::new(),
        }
    }

    /// An overlay that merges each node into the one at its path.
    pub fn overlay<'a>(fragments: impl IntoIterator<Item = (&'a str, Node)>) -> Self {
        let mut root = Node::default();
        for (index, (path, mut content)) in fragments.into_iter().enumerate() {
            content.name = "__overlay__".into();
            let fragment = Node::new(&format!("fragment@{index}"));
            root = root.child(fragment.string("target-path", path).child(content));
        }
        Self::new(root)
    }

    /// Reads a file, unless it is malformed.
    pub fn parse(blob: &[u8]) -> Option<Self> {
        let mut header = Reader(blob);
        let (magic, _size) = (header.word()?, header.word()?);
        if magic != MAGIC {
            return None;
        }
        let mut block = || blob.get(header.word()? as usize..);
        let (mut structure, strings, reserved) = (Reader(block()?), block()?, block()?);
        let reservations = reserved
            .chunks(RESERVATION_SIZE)
            .take_while(|entry| entry.iter().any(|&byte| byte != 0));
        (structure.word()? == BEGIN_NODE).then_some(())?;
        Some(Self {
            root: structure.node(strings)?,
            reservations: reservations.flatten().copied().collect(),
        })
    }

    /// The file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (mut structure, mut strings) = (Vec::new(), Vec::new());
        self.root.write(&mut structure, &mut strings);
        structure.extend(END.to_be_bytes());

        let structure_at = HEADER_SIZE + self.reservations.len() + RESERVATION_SIZE;
        let strings_at = structure_at + structure.len();
        let boot_cpu = 0;
        let header = [
            MAGIC,
            (strings_at + strings.len()) as u32,
            structure_at as u32,
            strings_at as u32,
            HEADER_SIZE as u32,
            VERSION,
            OLDEST_COMPATIBLE_VERSION,
            boot_cpu,
            strings.len() as u32,
            structure.len() as u32,
        ];
        [
            header.map(u32::to_be_bytes).as_flattened(),
            &self.reservations,
            &[0; RESERVATION_SIZE],
            &structure,
            &strings,
        ]
        .concat()
    }
}

fn segments(path: &str) -> impl Iterator<Item = &str> {
    path.split('/').filter(|name| !name.is_empty())
}

fn push_padded(block: &mut Vec<u8>, bytes: &[u8]) {
    block.extend(bytes);
    block.resize(block.len().next_multiple_of(4), 0);
}

fn c_string(bytes: &[u8]) -> Option<&str> {
    std::ffi::CStr::from_bytes_until_nul(bytes)
        .ok()?
        .to_str()
        .ok()
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn padded(&mut self, len: usize) -> Option<&'a [u8]> {
        let (taken, rest) = self.0.split_at_checked(len.next_multiple_of(4))?;
        self.0 = rest;
        Some(&taken[..len])
    }

    fn word(&mut self) -> Option<u32> {
        Some(u32::from_be_bytes(self.padded(4)?.try_into().ok()?))
    }

    /// Reads what follows a `BEGIN_NODE`.
    fn node(&mut self, strings: &[u8]) -> Option<Node> {
        let mut node = Node::new(c_string(self.0)?);
        self.padded(node.name.len() + 1)?;
        loop {
            match self.word()? {
                BEGIN_NODE => node.children.push(self.node(strings)?),
                PROPERTY => {
                    let len = self.word()? as usize;
                    let name = c_string(strings.get(self.word()? as usize..)?)?;
                    let value = self.padded(len)?;
                    node.properties.push((name.into(), value.into()));
                }
                NOP => {}
                END_NODE => return Some(node),
                _ => return None,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overlay_reads_back() {
        let chip = Node::new("chip@1").u32("reg", 0).u32("reg", 1).flag("odd");
        let bus = Node::default().bytes("three", b"abc").child(chip);
        let overlay = Tree::overlay([("/soc/spi", bus)]);

        let read = Tree::parse(&overlay.to_bytes()).unwrap();
        assert_eq!(read, overlay);
        let chip = read.root.find("/fragment@0/__overlay__/chip@1").unwrap();
        assert_eq!(chip.get_u32("reg"), Some(1));
    }

    #[test]
    fn a_truncated_file_is_refused() {
        let blob = Tree::overlay([("/", Node::default())]).to_bytes();
        assert!((0..blob.len()).all(|len| Tree::parse(&blob[..len]).is_none()));
    }
}
