// SPDX-License-Identifier: GPL-2.0

//! Single samples, for IIO's `_raw` files. Each has the source's turn from start to end, so that they
//! wait for each other.

use super::Stream;
use crate::{
    abstractions::sync::LockKillable,
    spi::{
        protocol::InUse,
        sampler::{
            reader::Reader,
            record::RecordFormat, //
        }, //
    }, //
};
use kernel::{
    prelude::*,
    time::Delta, //
};

/// How long a chip that has started gets for its first sample.
const SAMPLE_TIMEOUT: Delta = Delta::from_secs(5);

impl Stream {
    /// Starts the chip, takes one sample, stops the chip, and returns the value of field `index`.
    pub(super) fn read_field(&self, index: usize) -> Result<i64> {
        let protocol = InUse::new(&self.source.protocol)?;
        let timeout = SAMPLE_TIMEOUT + protocol.stream()?.wake_up_delay;
        let (_turn, queue) = (self.take_turn()?, &self.single);
        let thread = self.spawn_sampler(queue, Reader::Once)?;
        let value = (queue.wait_for_start())
            .and_then(|()| queue.wait_for_record(timeout))
            .map(|()| queue.with_oldest(|record| RecordFormat::split(record)?.1.nth(index)));
        drop(thread);
        queue.close();
        self.source.stop();
        value?.ok_or(EINVAL)
    }

    /// Sends the frame of output field `index`, with `value` in that field.
    pub(super) fn write_field(&self, index: usize, value: i64) -> Result {
        let protocol = InUse::new(&self.source.protocol)?;
        let layout = protocol.stream()?;
        if !layout.fields().nth(index).ok_or(EINVAL)?.holds(value) {
            return Err(ERANGE);
        }
        let (frame, fields) = layout.frame_of(index).ok_or(EINVAL)?;
        let _turn = self.take_turn()?;

        let mut written = self.written.lock();
        written.resize(layout.fields().count(), None, GFP_KERNEL)?;
        let mut values = KVec::with_capacity(fields.len(), GFP_KERNEL)?;
        for field in fields {
            let old = written.get(field).copied().flatten().unwrap_or(0);
            values.push(if field == index { value } else { old }, GFP_KERNEL)?;
        }
        self.source.prepare_output(frame)?.play(&values)?;
        *written.get_mut(index).ok_or(EINVAL)? = Some(value);
        Ok(())
    }

    /// Returns what [`Self::write_field`] has last sent, unless the node was opened since.
    pub(super) fn written_field(&self, index: usize) -> Result<i64> {
        self.check_idle().or(Err(ENODATA))?;
        let written = self.written.lock_killable()?;
        written.get(index).copied().flatten().ok_or(ENODATA)
    }
}
