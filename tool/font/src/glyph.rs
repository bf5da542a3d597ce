// SPDX-License-Identifier: GPL-2.0

//! The picture of one character.

use std::ops::Range;

/// A row of pixels, with the leftmost in the top bit.
pub type Row = u128;

/// The hexadecimal digits in a [`Row`].
pub const ROW_DIGITS: usize = Row::BITS as usize / 4;

/// Parses a row in hexadecimal.
pub fn parse_row(digits: &[u8]) -> Option<Row> {
    let spare_digits = ROW_DIGITS.checked_sub(digits.len())?;
    let add = |row: Row, &digit: &u8| Some((row << 4) | Row::from(char::from(digit).to_digit(16)?));
    let row = digits.iter().try_fold(0, add)?;
    row.checked_shl(4 * spare_digits as u32)
}

/// Moves a row to the right, or to the left if `by` is negative.
pub fn shift(row: Row, by: i32) -> Row {
    match by {
        0.. => row.checked_shr(by.unsigned_abs()),
        _ => row.checked_shl(by.unsigned_abs()),
    }
    .unwrap_or(0)
}

/// A glyph's origin is on the baseline. Its lit pixels are its ink.
#[derive(Clone)]
pub struct Glyph {
    /// How far the next character's origin is to the right.
    pub(crate) advance: i32,
    /// How far the rows start to the right of the origin.
    pub(crate) left: i32,
    /// How many of the rows are above the baseline.
    pub(crate) ascent: i32,
    /// The columns of the rows that have ink.
    ink: Range<u8>,
    /// The rows from the first with ink to the last, each as far as the byte in which `ink` ends.
    bytes: Box<[u8]>,
}

impl Glyph {
    pub(crate) fn new(rows: &[Row], advance: i32, left: i32, ascent: i32) -> Self {
        let top = rows.iter().position(|&row| row != 0).unwrap_or(0);
        let bottom = rows.iter().rposition(|&row| row != 0).map_or(0, |y| y + 1);
        let ink = match rows.iter().fold(0, |all, row| all | row) {
            0 => 0..0,
            all => all.leading_zeros() as u8..(Row::BITS - all.trailing_zeros()) as u8,
        };
        let row_len = usize::from(ink.end.div_ceil(8));
        let mut bytes = Vec::with_capacity((bottom - top) * row_len);
        for row in &rows[top..bottom] {
            bytes.extend(&row.to_be_bytes()[..row_len]);
        }
        Self {
            advance,
            left,
            ascent: ascent - top as i32,
            ink,
            bytes: bytes.into(),
        }
    }

    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = Row> + '_ {
        let row_len = self.ink.end.div_ceil(8).max(1);
        self.bytes.chunks(row_len.into()).map(|bytes| {
            let mut row = [0; size_of::<Row>()];
            row[..bytes.len()].copy_from_slice(bytes);
            Row::from_be_bytes(row)
        })
    }

    /// The bytes that the rows take.
    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    /// The columns of the rows that have ink.
    pub(crate) fn ink(&self) -> Range<i32> {
        self.ink.start.into()..self.ink.end.into()
    }

    /// The width of the ink.
    pub(crate) fn width(&self) -> i32 {
        self.ink.len() as i32
    }

    /// The height of the ink.
    pub(crate) fn height(&self) -> i32 {
        self.rows().len() as i32
    }

    /// How many of the rows are below the baseline.
    pub(crate) fn descent(&self) -> i32 {
        self.height() - self.ascent
    }

    /// Where the rows start if the glyph is in the middle of `room` pixels.
    pub(crate) fn left_in(&self, room: i32) -> i32 {
        match self.advance {
            // A mark that takes no room reaches back over the character before it.
            0 if self.left < 0 => self.left + room,
            0 => self.left,
            advance => self.left + (room - advance) / 2,
        }
    }
}
