// SPDX-License-Identifier: GPL-2.0

//! Putting together the records that a program writes, in whatever pieces.

use super::Stream;
use crate::spi::sampler::record::{
    RecordFormat,
    Word, //
};
use kernel::{
    prelude::*,
    uaccess::UserSliceReader, //
};

/// The bytes that pass between the queue and the program in one step. The largest record fits.
const LEN: usize = 4096;

/// Records on their way to a reader, or the start of one from a writer.
pub(super) struct RecordBuffer {
    pub(super) bytes: KVec<u8>,
    /// How much of a written record has come.
    filled: usize,
}

impl RecordBuffer {
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            bytes: KVec::zeroed(LEN, GFP_KERNEL_ACCOUNT)?,
            filled: 0,
        })
    }

    /// Takes what `from` has of one record, and queues the record if it is then whole. It takes
    /// nothing if the queue holds `limit` records. A bad record is dropped.
    pub(super) fn take(
        &mut self,
        from: &mut UserSliceReader,
        stream: &Stream,
        limit: usize,
    ) -> Result {
        // Another thread may have taken the room meanwhile.
        if !stream.queue.has_room(limit) {
            return Ok(());
        }
        self.fill_and_queue(from, stream)
            .inspect_err(|_| self.filled = 0)
    }

    fn fill_and_queue(&mut self, from: &mut UserSliceReader, stream: &Stream) -> Result {
        if !self.fill(from, size_of::<Word>())? {
            return Ok(());
        }
        let first = self.bytes.first_chunk().ok_or(EINVAL)?;
        let (size, values) = stream.queue.format.parse(*first).ok_or(EINVAL)?;
        if !self.fill(from, size)? {
            return Ok(());
        }
        self.filled = 0;

        let values = self.bytes.get(values).ok_or(EINVAL)?;
        let mut fields = stream
            .source
            .protocol
            .stream()?
            .fields()
            .zip(RecordFormat::values(values));
        if !fields.all(|(field, value)| field.holds(value)) {
            return Err(ERANGE);
        }
        stream.queue.add_to_play(values)
    }

    /// Copies in until `len` bytes have come, and returns whether they have.
    fn fill(&mut self, from: &mut UserSliceReader, len: usize) -> Result<bool> {
        let record = self.bytes.get_mut(..len).ok_or(EINVAL)?;
        let missing = record.get_mut(self.filled..).unwrap_or_default();
        let count = missing.len().min(from.len());
        from.read_slice(&mut missing[..count])?;
        self.filled += count;
        Ok(self.filled >= len)
    }
}
