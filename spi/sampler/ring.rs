// SPDX-License-Identifier: GPL-2.0

//! A first-in, first-out store of records, which takes all its memory at the start.

use kernel::prelude::*;

use super::record::Word;

/// Records of one size. No record wraps around the end of the memory.
#[derive(Default)]
pub(super) struct Ring {
    words: KVVec<Word>,
    record_words: usize,
    /// The index of the oldest word.
    head: usize,
    /// The number of words in use.
    len: usize,
}

impl Ring {
    /// A ring of at most `bytes` bytes, which are charged to the caller.
    pub(super) fn new(bytes: usize, record_words: usize) -> Result<Self> {
        let records = bytes / size_of::<Word>() / record_words;
        Ok(Self {
            words: KVVec::zeroed(records * record_words, GFP_KERNEL_ACCOUNT)?,
            record_words,
            head: 0,
            len: 0,
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The number of records.
    pub(super) fn count(&self) -> usize {
        self.len.checked_div(self.record_words).unwrap_or(0)
    }

    /// Whether the ring is not full, and holds fewer than `limit` records.
    pub(super) fn has_room(&self, limit: usize) -> bool {
        self.len
            < self
                .words
                .len()
                .min(limit.saturating_mul(self.record_words))
    }

    /// Appends a record for the caller to fill in, unless the ring is full.
    pub(super) fn push(&mut self) -> Option<&mut [Word]> {
        if self.len == self.words.len() {
            return None;
        }
        let tail = self.wrap(self.head + self.len);
        self.len += self.record_words;
        self.words.get_mut(tail..tail + self.record_words)
    }

    /// The oldest records that are contiguous and fit in `limit` bytes.
    pub(super) fn oldest(&self, limit: usize) -> &[u8] {
        let limit = limit / size_of::<Word>();
        let whole = limit - limit.checked_rem(self.record_words).unwrap_or(limit);
        let end = (self.head + self.len.min(whole)).min(self.words.len());
        self.words[self.head..end].as_flattened()
    }

    /// Removes as many `bytes` as [`Ring::oldest`] returned.
    pub(super) fn remove(&mut self, bytes: usize) {
        let words = (bytes / size_of::<Word>()).min(self.len);
        self.head = self.wrap(self.head + words);
        self.len -= words;
    }

    fn wrap(&self, index: usize) -> usize {
        index.checked_sub(self.words.len()).unwrap_or(index)
    }
}

#[kunit_tests(spi_proto_stream_ring)]
mod tests {
    use super::*;

    #[test]
    fn records_come_out_whole_and_in_order() -> Result {
        // Room for five records of 16 bytes, and half of another.
        let mut ring = Ring::new(88, 2)?;
        let (mut pushed, mut taken) = (0, 0);
        for round in 0..60 {
            for _ in 0..round % 7 {
                let record = ring.push();
                assert_eq!(record.is_none(), pushed - taken == 5);
                if let Some(record) = record {
                    record.fill([pushed; 8]);
                    pushed += 1;
                }
            }
            let limit = 16 + 13 * (round % 5);
            let oldest = ring.oldest(limit);
            assert!(oldest.len() <= limit && oldest.is_empty() == (pushed == taken));
            for record in oldest.chunks(16) {
                assert_eq!(record, [taken; 16]);
                taken += 1;
            }
            ring.remove(oldest.len());
        }
        assert!(taken > 50);
        Ok(())
    }

    #[test]
    fn a_ring_without_memory_is_both_empty_and_full() {
        let mut ring = Ring::default();
        assert!(ring.push().is_none() && ring.oldest(100).is_empty());
    }
}
