// SPDX-License-Identifier: GPL-2.0

//! `struct oxwire_record`, which `include/uapi/oxwire.h` defines and documents.
//!
//! Users store records, so no byte of this may ever change its meaning.

use core::ops::Range;
use kernel::prelude::*;

const MAGIC: [u8; 2] = *b"OX";
const VERSION: u8 = 1;

/// A record is made of these: three for the header, then one for each value.
pub(crate) type Word = [u8; 8];

const HEADER_WORDS: usize = 3;

/// What all records of one stream have in common.
#[derive(Clone, Copy)]
pub(crate) struct RecordFormat {
    first_word: Word,
    words: usize,
}

impl RecordFormat {
    /// The bytes before the values, in this version.
    pub(crate) const HEADER_LEN: usize = HEADER_WORDS * size_of::<Word>();

    pub(crate) fn new(count: u8) -> Self {
        let words = HEADER_WORDS + usize::from(count);
        let bytes = |words: usize| ((words * size_of::<Word>()) as u16).to_le_bytes();
        let (size, values_offset) = (bytes(words), bytes(HEADER_WORDS));

        let mut first_word = Word::default();
        let parts = [MAGIC, [VERSION, count], size, values_offset];
        first_word.copy_from_slice(parts.as_flattened());
        Self { first_word, words }
    }

    pub(crate) fn words(self) -> usize {
        self.words
    }

    /// A record's size in bytes.
    pub(crate) fn size(self) -> usize {
        self.words * size_of::<Word>()
    }

    /// Reads the `first` word of a record of any version. Returns its size and where its values
    /// are, or `None` unless it is well formed and has as many values as these records.
    pub(crate) fn parse(self, first: Word) -> Option<(usize, Range<usize>)> {
        let number = |at: usize| usize::from(u16::from_le_bytes([first[at], first[at + 1]]));
        let (size, start) = (number(4), number(6));
        let end = start + self.size() - Self::HEADER_LEN;
        let is_valid = first[..2] == MAGIC
            && first[2] >= VERSION
            && first[3] == self.first_word[3]
            && start >= Self::HEADER_LEN
            && end <= size;
        is_valid.then_some((size, start..end))
    }

    /// The numbers in the part of a record that holds its values.
    pub(crate) fn values(bytes: &[u8]) -> impl Iterator<Item = i64> + '_ {
        let words = bytes.chunks(size_of::<Word>());
        words.filter_map(|word| word.try_into().ok().map(i64::from_le_bytes))
    }

    /// Returns the timestamp and the values of a record that [`Self::begin`] has made.
    pub(crate) fn split(record: &[u8]) -> Option<(i64, impl Iterator<Item = i64> + '_)> {
        let (header, values) = record.split_at_checked(Self::HEADER_LEN)?;
        Some((Self::values(header).nth(1)?, Self::values(values)))
    }

    /// Writes the header of `record`, and returns the words for its values.
    pub(crate) fn begin(self, record: &mut [Word], timestamp: i64, sequence: u64) -> &mut [Word] {
        let (header, values) = record.split_at_mut(HEADER_WORDS);
        header.copy_from_slice(&[
            self.first_word,
            timestamp.to_le_bytes(),
            sequence.to_le_bytes(),
        ]);
        values
    }
}

#[kunit_tests(spi_proto_stream_record)]
mod tests {
    use super::*;

    #[test]
    fn version_1_never_changes() {
        let format = RecordFormat::new(2);
        let mut record = [[0xff; 8]; 5];
        assert_eq!(format.begin(&mut record, 0x0102, 0x0304).len(), 2);
        assert_eq!(format.size(), 40);
        assert_eq!(record[0], *b"OX\x01\x02\x28\x00\x18\x00");
        assert_eq!(record[1], [2, 1, 0, 0, 0, 0, 0, 0]);
        assert_eq!(record[2], [4, 3, 0, 0, 0, 0, 0, 0]);
    }
}
