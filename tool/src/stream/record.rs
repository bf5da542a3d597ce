// SPDX-License-Identifier: GPL-2.0

//! `struct oxwire_record` of `include/uapi/oxwire.h`.

pub const MAGIC: &[u8] = b"OX";

/// The bytes of the fields that every version has.
pub const HEADER_SIZE: usize = 24;

/// Where a record has its values. All records of a stream have one shape.
#[derive(Clone, Copy, PartialEq)]
pub struct Shape {
    pub count: usize,
    pub size: usize,
    values_offset: usize,
}

impl Shape {
    /// The shape of the record that `bytes` begin with, if they do begin with a valid header.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let &[b'O', b'X', 1..=255, count, size_0, size_1, offset_0, offset_1] =
            bytes.first_chunk()?
        else {
            return None;
        };
        let shape = Self {
            count: count.into(),
            size: u16::from_le_bytes([size_0, size_1]).into(),
            values_offset: u16::from_le_bytes([offset_0, offset_1]).into(),
        };
        let fits = shape.values_offset >= HEADER_SIZE
            && shape.values_offset + 8 * shape.count <= shape.size;
        (fits && count > 0 && shape.size % 8 == 0).then_some(shape)
    }

    /// Where another record begins within the one that `bytes` begin with, as when a stream was added
    /// to a truncated one. No value of 32 bits ends like a part of a header.
    pub fn cut(self, bytes: &[u8]) -> Option<usize> {
        let is_followed = bytes
            .get(self.size..)
            .is_some_and(|rest| rest.starts_with(&bytes[..8]));
        let is_header = |&start: &usize| match &bytes[start..] {
            rest if rest.len() < 8 => bytes.len() >= self.size && bytes.starts_with(rest),
            rest => rest[..3] == bytes[..3] && Self::of(rest).is_some(),
        };
        (!is_followed).then(|| (1..self.size.min(bytes.len())).find(is_header))?
    }
}

/// When a record was taken, and its number.
#[derive(Clone, Copy)]
pub struct Stamp {
    pub timestamp: u64,
    pub sequence: u64,
}

impl Stamp {
    /// That of the record that `bytes` begin with, if they do begin with a whole and valid header.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        Shape::of(bytes.get(..HEADER_SIZE)?).map(|shape| Record { shape, bytes }.stamp())
    }

    /// The nanoseconds since an `earlier` record, and the ticks, unless this is of another stream.
    pub fn since(self, earlier: Self) -> (u64, Option<u64>) {
        let ticks = match self.sequence.checked_sub(earlier.sequence) {
            // Records that were made for an output need not be numbered.
            Some(0) => (self.timestamp == 0).then_some(1),
            ticks => ticks,
        };
        (self.timestamp.saturating_sub(earlier.timestamp), ticks)
    }
}

/// A whole record.
pub struct Record<'a> {
    pub shape: Shape,
    pub bytes: &'a [u8],
}

impl Record<'_> {
    pub fn stamp(&self) -> Stamp {
        Stamp {
            timestamp: self.word(8),
            sequence: self.word(16),
        }
    }

    /// Whether [`Self::value`] is exact. A driver's fields have at most 32 bits.
    pub fn is_exact(&self) -> bool {
        (0..self.shape.count).all(|place| self.value(place).abs() < (1u64 << 53) as f64)
    }

    pub fn value(&self, place: usize) -> f64 {
        self.word(self.shape.values_offset + 8 * place) as i64 as f64
    }

    fn word(&self, offset: usize) -> u64 {
        u64::from_le_bytes(*self.bytes[offset..].first_chunk().expect("the shape fits"))
    }
}

/// Appends a record for an output.
pub fn encode(values: &[i64], out: &mut Vec<u8>) {
    out.extend(MAGIC);
    out.extend([1, values.len() as u8]);
    for size in [HEADER_SIZE + 8 * values.len(), HEADER_SIZE] {
        out.extend((size as u16).to_le_bytes());
    }
    out.extend([0; 16]);
    for value in values {
        out.extend(value.to_le_bytes());
    }
}
