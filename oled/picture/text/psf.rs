// SPDX-License-Identifier: GPL-2.0

//! Font files in the PC Screen Font formats, 1 and 2. Nothing in a file is trusted.
//!
//! A file has a header, glyphs of one size, and perhaps a Unicode table. For each glyph, the table
//! lists single characters, and then sequences of characters. Two noncharacters, which no ordinary
//! font lists, say what the format cannot: see [`RIGHT_HALF`] and [`MARK`]. Some real fonts have
//! stray bytes at the end, which are ignored.

use super::{
    cluster::{
        Cluster,
        MAX_MARKS, //
    },
    cp437,
};
use crate::{
    abstractions::sort::sort,
    oled::picture::raster::Size, //
};
use kernel::{
    alloc::AllocError,
    prelude::*, //
};

/// A glyph that lists this is the right half of the glyph before it.
const RIGHT_HALF: char = '\u{fdd0}';

/// A glyph that lists this is drawn over the character before it, and takes no cell.
const MARK: char = '\u{fdd1}';

/// The most glyphs in a font, and the most characters. All of Unifont has fewer.
const MAX_COUNT: usize = 1 << 18;

/// The side of the largest panel.
const MAX_SIDE: usize = 128;

const PSF1_MAGIC: &[u8] = &[0x36, 0x04];
const PSF2_MAGIC: &[u8] = &[0x72, 0xb5, 0x4a, 0x86];
const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

/// Why a file cannot be used.
pub(crate) enum PsfError {
    /// The words that follow the file's name in a message.
    Malformed(&'static str),
    /// The same, for a file that is well formed.
    TooLarge(&'static str),
    NoMemory,
}

use PsfError::{
    Malformed,
    TooLarge, //
};

impl From<AllocError> for PsfError {
    fn from(_: AllocError) -> Self {
        Self::NoMemory
    }
}

const SHORT_HEADER: PsfError = Malformed("ends within its header");
const SHORT_TABLE: PsfError = Malformed("ends within its Unicode table");
const BAD_CHARACTER: PsfError = Malformed("has an invalid character in its Unicode table");

/// An item of a Unicode table.
enum Item {
    Char(char),
    StartOfSequence,
    EndOfGlyph,
}

/// Removes the first item from a table.
type ItemReader = fn(&mut &[u8]) -> Result<Item, PsfError>;

/// PSF 1 has 16-bit code points.
fn psf1_item(table: &mut &[u8]) -> Result<Item, PsfError> {
    let (unit, rest) = table.split_first_chunk().ok_or(SHORT_TABLE)?;
    *table = rest;
    Ok(match u16::from_le_bytes(*unit) {
        0xffff => Item::EndOfGlyph,
        0xfffe => Item::StartOfSequence,
        unit => Item::Char(char::from_u32(unit.into()).ok_or(BAD_CHARACTER)?),
    })
}

/// PSF 2 has UTF-8.
fn psf2_item(table: &mut &[u8]) -> Result<Item, PsfError> {
    let (item, len) = match *table.first().ok_or(SHORT_TABLE)? {
        0xff => (Item::EndOfGlyph, 1),
        0xfe => (Item::StartOfSequence, 1),
        first => {
            let len = first.leading_ones().max(1) as usize;
            let text = core::str::from_utf8(table.get(..len).ok_or(SHORT_TABLE)?);
            let c = text.ok().and_then(|text| text.chars().next());
            (Item::Char(c.ok_or(BAD_CHARACTER)?), len)
        }
    };
    *table = &table[len..];
    Ok(item)
}

struct Header {
    len: usize,
    count: usize,
    cell: Size,
    /// `None` if there is no Unicode table.
    read_item: Option<ItemReader>,
}

impl Header {
    fn parse(file: &[u8]) -> Result<Self, PsfError> {
        let header = if file.starts_with(PSF1_MAGIC) {
            Self::psf1(file)?
        } else if file.starts_with(PSF2_MAGIC) {
            Self::psf2(file)?
        } else if file.starts_with(GZIP_MAGIC) {
            return Err(Malformed("is compressed; unpack it with gunzip"));
        } else {
            return Err(Malformed("is not a PSF font"));
        };
        if header.count == 0 || header.glyph_len() == 0 {
            Err(Malformed("has no glyphs, or empty ones"))
        } else if header.count > MAX_COUNT {
            Err(TooLarge("has too many glyphs"))
        } else {
            Ok(header)
        }
    }

    fn psf1(file: &[u8]) -> Result<Self, PsfError> {
        const HAS_512_GLYPHS: u8 = 0b001;
        const HAS_TABLE: u8 = 0b110;

        let &[_, _, mode, height] = file.first_chunk().ok_or(SHORT_HEADER)?;
        if mode & !(HAS_512_GLYPHS | HAS_TABLE) != 0 {
            return Err(Malformed("has an unknown mode"));
        }
        Ok(Self {
            len: 4,
            count: if mode & HAS_512_GLYPHS != 0 { 512 } else { 256 },
            cell: Self::cell(8, height.into())?,
            read_item: (mode & HAS_TABLE != 0).then_some(psf1_item),
        })
    }

    fn psf2(mut file: &[u8]) -> Result<Self, PsfError> {
        const HAS_TABLE: usize = 1;

        let mut fields = [0; 8];
        for field in &mut fields {
            let (bytes, rest) = file.split_first_chunk().ok_or(SHORT_HEADER)?;
            (*field, file) = (u32::from_le_bytes(*bytes) as usize, rest);
        }
        let [_, version, len, flags, count, glyph_len, height, width] = fields;
        if version != 0 {
            return Err(Malformed("is of an unknown version"));
        }
        let header = Self {
            len,
            count,
            cell: Self::cell(width, height)?,
            read_item: (flags & HAS_TABLE != 0).then_some(psf2_item),
        };
        if len < size_of::<[u32; 8]>() || glyph_len != header.glyph_len() {
            return Err(Malformed("has sizes in its header that do not agree"));
        }
        Ok(header)
    }

    fn cell(width: usize, height: usize) -> Result<Size, PsfError> {
        if width.max(height) > MAX_SIDE {
            return Err(Malformed("has glyphs that are larger than any panel"));
        }
        Ok(Size::new(width, height))
    }

    fn glyph_len(&self) -> usize {
        self.cell.height * self.cell.width.div_ceil(8)
    }
}

/// A glyph of a [`Psf`].
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Glyph {
    index: u32,
    /// The next glyph is its right half.
    pub(crate) is_wide: bool,
    /// It is drawn over the character before it.
    pub(crate) is_mark: bool,
}

pub(crate) struct Psf {
    file: VVec<u8>,
    header: Header,
    /// Sorted by cluster, and then by index.
    table: KVVec<(Cluster, Glyph)>,
}

impl Psf {
    pub(crate) fn parse(file: VVec<u8>) -> Result<Self, PsfError> {
        let header = Header::parse(&file)?;
        let glyphs = file.get(header.len..).ok_or(SHORT_HEADER)?;
        // The limits on both factors keep the product below 2^30.
        let mut rest = glyphs
            .get(header.count * header.glyph_len()..)
            .ok_or(Malformed("ends within its glyphs"))?;
        let table = match header.read_item {
            Some(read_item) => read_table(header.count, || read_item(&mut rest))?,
            None => KVVec::new(),
        };
        Ok(Self {
            file,
            header,
            table,
        })
    }

    /// Returns the size of a glyph, or of each half of a wide one.
    pub(crate) fn cell(&self) -> Size {
        self.header.cell
    }

    /// Returns the first glyph that lists `cluster`.
    pub(crate) fn find(&self, cluster: Cluster) -> Option<Glyph> {
        if self.header.read_item.is_none() {
            let index = cp437::index(cluster.base).filter(|_| cluster == cluster.base.into())?;
            return (usize::from(index) < self.header.count).then(|| Glyph {
                index: index.into(),
                ..Glyph::default()
            });
        }
        let at = self.table.partition_point(|&(listed, _)| listed < cluster);
        let &(listed, glyph) = self.table.get(at)?;
        (listed == cluster).then_some(glyph)
    }

    /// Returns the rows of the left (0) or the right (1) half of `glyph`, each padded to whole bytes.
    /// A narrow glyph's right half has none.
    pub(crate) fn rows(&self, glyph: Glyph, half: usize) -> &[u8] {
        let glyphs = self.file.get(self.header.len..).unwrap_or(&[]);
        let mut glyphs = glyphs.chunks(self.header.glyph_len());
        let rows = glyphs.nth(glyph.index as usize + half);
        rows.filter(|_| half == 0 || glyph.is_wide).unwrap_or(&[])
    }
}

/// Reads the Unicode table of `count` glyphs, and sorts it.
fn read_table(
    count: usize,
    mut next: impl FnMut() -> Result<Item, PsfError>,
) -> Result<KVVec<(Cluster, Glyph)>, PsfError> {
    let mut table = KVVec::<(Cluster, Glyph)>::new();
    let mut previous_start = 0;
    for index in 0..count as u32 {
        let start = table.len();
        let (mut is_mark, mut is_right_half) = (false, false);
        // The length so far of the sequence that is being read.
        let mut sequence: Option<usize> = None;
        loop {
            match (next()?, sequence) {
                (Item::EndOfGlyph, _) => break,
                (Item::StartOfSequence, _) => sequence = Some(0),
                (Item::Char(RIGHT_HALF), None) => is_right_half = true,
                (Item::Char(MARK), None) => is_mark = true,
                (Item::Char(c), None | Some(0)) => {
                    if table.len() == MAX_COUNT {
                        return Err(TooLarge("has too many characters"));
                    }
                    table.push((c.into(), Glyph::default()), GFP_KERNEL)?;
                    sequence = sequence.and(Some(1));
                }
                (Item::Char(c), Some(len)) => {
                    if len == MAX_MARKS + 1 {
                        // No text could match a sequence as long as this.
                        table.pop();
                    } else if let (Some((cluster, _)), ..=MAX_MARKS) = (table.last_mut(), len) {
                        *cluster = cluster.with(c);
                    }
                    sequence = Some(len + 1);
                }
            }
        }

        for (_, left) in &mut table[previous_start..start] {
            left.is_wide = is_right_half;
        }
        for (_, glyph) in &mut table[start..] {
            (glyph.index, glyph.is_mark) = (index, is_mark);
        }
        previous_start = start;
    }
    if table.is_empty() {
        return Err(Malformed("has no characters in its Unicode table"));
    }
    sort(&mut table);
    Ok(table)
}
