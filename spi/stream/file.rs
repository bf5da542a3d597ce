// SPDX-License-Identifier: GPL-2.0

//! The open file of the stream node.

use super::{
    writer::RecordBuffer,
    Stream, //
};
use crate::{
    abstractions::{
        node::Operations,
        sync::LockKillable,
        uaccess::UserBuffer, //
    },
    spi::{
        protocol::InUse,
        sampler::reader::Reader,
        uapi::STREAM_IOC_HOLD_RATE, //
    }, //
};
use kernel::{
    fs::{
        file::{
            flags::O_NONBLOCK,
            Offset, //
        },
        File, //
    },
    new_mutex,
    prelude::*,
    sync::{
        poll::PollTable,
        Arc,
        Mutex, //
    },
    time::{
        Delta,
        Instant,
        Monotonic, //
    },
    types::ScopeGuard, //
};

/// How long the last `close()` waits for records to be played. A task that is exiting gets no
/// signals, so nothing else could end its wait.
const CLOSE_TIMEOUT: Delta = Delta::from_secs(5);

/// A stream that runs until this is dropped.
struct Sampling(Arc<Stream>);

impl Drop for Sampling {
    fn drop(&mut self) {
        let (queue, protocol) = (&self.0.queue, &self.0.source.protocol);
        let start = Instant::<Monotonic>::now();
        // Polled, since a signal that the program handles must not end this wait.
        while queue.output && queue.unplayed() > 0 {
            if start.elapsed() > CLOSE_TIMEOUT || protocol.wait(Delta::from_millis(2)).is_err() {
                queue.lose(queue.unplayed() as u64);
                break;
            }
        }
        self.0.stop();
    }
}

#[pin_data]
pub(super) struct StreamFile {
    /// Its lock also keeps the threads that share this file from mixing up their records.
    #[pin]
    buffer: Mutex<RecordBuffer>,
    sampling: Sampling,
    _in_use: InUse,
}

impl StreamFile {
    /// The most records that may wait to be played: those of one second.
    fn write_limit(&self) -> usize {
        self.sampling.0.source.rate() as usize
    }
}

#[vtable]
impl Operations for StreamFile {
    type Shared = Stream;

    fn open(stream: &Arc<Stream>, _: &File) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            _in_use: InUse::new(&stream.source.protocol)?,
            buffer <- new_mutex!(RecordBuffer::new()?),
            sampling: stream.start(Reader::Node).map(|()| Sampling(stream.clone()))?,
        })
    }

    fn read(&self, file: &File, to: UserBuffer, _: &mut Offset) -> Result<usize> {
        let queue = &self.sampling.0.queue;
        match to.len {
            _ if queue.output => return Err(EBADF),
            0 => return Ok(0),
            len if len < queue.format.size() => return Err(EINVAL),
            _ => {}
        }
        loop {
            queue.wait(file.flags() & O_NONBLOCK == 0)?;
            // This finds nothing if another thread has read the records meanwhile.
            let len = queue.drain(&mut self.buffer.lock_killable()?.bytes, to.writer())?;
            if len > 0 {
                return Ok(len);
            }
        }
    }

    fn write(&self, file: &File, from: UserBuffer, _: &mut Offset) -> Result<usize> {
        let stream = &self.sampling.0;
        if !stream.queue.output {
            return Err(EINVAL);
        }
        let block = file.flags() & O_NONBLOCK == 0;
        let (mut reader, mut done) = (from.reader(), 0);
        // Playing starts only once the queue is full or the call ends, so that it has a reserve.
        let _wake = ScopeGuard::new(|| stream.wake_player());
        while done < from.len {
            let limit = self.write_limit();
            if !stream.queue.has_room(limit) {
                stream.wake_player();
            }
            let taken = stream
                .queue
                .wait_for_room(limit, block, done == 0)
                .and_then(|()| {
                    self.buffer
                        .lock_killable()?
                        .take(&mut reader, stream, limit)
                });
            match taken {
                Ok(()) => done = from.len - reader.len(),
                Err(error) if done == 0 => return Err(error),
                Err(_) => break,
            }
        }
        Ok(done)
    }

    fn ioctl(&self, _: &File, cmd: u32, arg: UserPtr, _: bool) -> Result<usize> {
        if cmd != STREAM_IOC_HOLD_RATE {
            return Err(ENOTTY);
        }
        let arg = UserBuffer::new(arg, size_of::<u32>());
        let wanted: u32 = arg.reader().read()?;
        // No other thread is then in the middle of reading or writing records.
        let _buffer = self.buffer.lock_killable()?;
        let rate = self.sampling.0.hold_rate((wanted != 0).then_some(wanted))?;
        arg.writer().write(&rate.unwrap_or(0)).map(|()| 0)
    }

    fn fsync(&self, _: &File) -> Result {
        let queue = &self.sampling.0.queue;
        if !queue.output {
            return Err(EINVAL);
        }
        queue.wait_until_played()
    }

    fn poll(&self, file: &File, table: &PollTable<'_>) -> u32 {
        let queue = &self.sampling.0.queue;
        if queue.output {
            return queue.poll_for_room(self.write_limit(), file, table);
        }
        queue.poll(file, table)
    }
}
