// SPDX-License-Identifier: GPL-2.0

//! The bytes of a device's stream, a file or a pipe. No wait for them outlasts a signal.

use super::record::MAGIC;
use crate::{
    device::Spi,
    stop, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use rustix::{
    event::{
        poll,
        PollFd,
        PollFlags,
        Timespec, //
    },
    fs::{
        memfd_create,
        MemfdFlags, //
    }, //
};
use std::{
    fs::{
        File,
        Metadata, //
    },
    io::{
        self,
        ErrorKind,
        Read,
        Seek,
        SeekFrom, //
    },
    os::{
        fd::AsFd,
        unix::fs::OpenOptionsExt, //
    },
    path::Path,
    thread,
    time::Duration, //
};

/// Holds the driver's whole queue, and the start of a record of any size.
const BUFFER_SIZE: usize = (1 << 20) + (1 << 16);

/// A device is read in pieces of this size, with a pause before each. Where CPUs take turns, as in
/// an emulator or a virtual machine, a long stretch of work here makes the sampler miss its ticks.
const PIECE: usize = 4096;
const PAUSE: Duration = Duration::from_micros(20);

/// The longest wait between two looks at the signals.
const WAIT: Duration = Duration::from_millis(100);

/// The most that is kept of a pipe, to be read again.
const MAX_KEPT: u64 = 64 << 20;

/// What one read has brought.
pub enum Arrival {
    Bytes,
    Nothing,
    /// The chip has a fault, which may pass. Sampling goes on.
    Fault(io::Error),
    End,
}

pub struct Input {
    pub name: String,
    pub device: Option<Spi>,
    pub metadata: Metadata,
    pub file: File,
    buffer: Vec<u8>,
    /// The part of `buffer` that has been read and not yet taken.
    start: usize,
    end: usize,
    position: u64,
    /// Whether this is a copy of what has come from a pipe.
    is_kept: bool,
}

impl Input {
    /// The device that `word` names, or `None` if it names a file.
    pub fn device_of(word: &str) -> Result<Option<Spi>> {
        let path = Path::new(word);
        let is_device = match Spi::locate(word) {
            _ if crate::device::node::is_node_path(path) => true,
            Ok(spi) => spi.name() == word || !path.is_file(),
            Err(_) => {
                let ends_in_digits = word.ends_with(|c: char| c.is_ascii_digit());
                !path.exists()
                    && (word.starts_with("/dev/") || word.starts_with("spi") && ends_in_digits)
            }
        };
        is_device.then(|| Spi::find(word)).transpose()
    }

    /// Starts sampling.
    pub fn from_device(spi: Spi) -> Result<Self> {
        let mut file = spi.open(
            "-stream",
            File::options().read(true).custom_flags(libc::O_NONBLOCK),
        )?;
        let errno = file
            .read(&mut [])
            .err()
            .and_then(|error| error.raw_os_error());
        ensure!(
            errno != Some(libc::EBADF),
            "{} is an output: send it samples with `oxwire play`",
            spi.name()
        );
        Self::new(spi.name().into(), file, Some(spi))
    }

    /// Opens a file, or standard input for `-`. It does not wait for a named pipe's writer.
    pub fn from_file(path: &Path) -> Result<Self> {
        let (name, file) = match path.as_os_str() == "-" {
            true => (
                "standard input".into(),
                io::stdin().as_fd().try_clone_to_owned().map(File::from),
            ),
            false => (
                path.display().to_string(),
                File::options()
                    .read(true)
                    .custom_flags(libc::O_NONBLOCK)
                    .open(path),
            ),
        };
        let file = file.with_context(|| format!("cannot open {name}"))?;
        Self::new(name, file, None)
    }

    pub fn new(name: String, file: File, device: Option<Spi>) -> Result<Self> {
        Ok(Self {
            name,
            device,
            metadata: file.metadata()?,
            file,
            buffer: vec![0; BUFFER_SIZE],
            start: 0,
            end: 0,
            position: 0,
            is_kept: false,
        })
    }

    /// Words an [`Arrival::Fault`].
    pub fn explain(&self, fault: io::Error) -> anyhow::Error {
        match &self.device {
            Some(spi) => spi.explain(fault),
            None => fault.into(),
        }
    }

    /// Ends a stretch of work, for a device's sake.
    pub fn pause(&self) {
        if self.device.is_some() {
            thread::sleep(PAUSE);
        }
    }

    /// Reads some of what comes within [`WAIT`].
    pub fn receive(&mut self) -> Result<Arrival> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);

        let mut limit = self.buffer.len();
        if self.device.is_some() {
            self.pause();
            limit = self.end + PIECE;
        }
        if !is_ready(&self.file, WAIT) {
            return Ok(Arrival::Nothing);
        }
        let result = self.file.read(&mut self.buffer[self.end..limit]);
        let error = match result {
            Ok(0) => return Ok(Arrival::End),
            Ok(len) => {
                self.end += len;
                return Ok(Arrival::Bytes);
            }
            Err(error) => error,
        };
        match (&self.device, error.raw_os_error()) {
            _ if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) => {
                Ok(Arrival::Nothing)
            }
            (Some(spi), Some(libc::ESHUTDOWN)) => Err(spi.explain(error)),
            (Some(spi), Some(libc::ENXIO)) => bail!("{} has no rate: give --rate", spi.name()),
            (Some(_), _) => Ok(Arrival::Fault(error)),
            (None, _) => Err(error).context(format!("cannot read {}", self.name)),
        }
    }

    /// The bytes that have been read and not taken.
    pub fn unread(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Waits for the next `len` bytes, and returns them, or as many as there are.
    pub fn start(&mut self, len: usize) -> Result<&[u8]> {
        while self.unread().len() < len {
            // A pipe ends with a signal, and what has been kept of one is then read to its end.
            if stop::requested() && !self.is_kept {
                ensure!(!self.metadata.is_file(), "stopped before its end");
                return Ok(self.unread());
            }
            match self.receive()? {
                Arrival::End => return Ok(self.unread()),
                Arrival::Fault(fault) => return Err(self.explain(fault)),
                Arrival::Bytes | Arrival::Nothing => {}
            }
        }
        Ok(&self.unread()[..len])
    }

    /// Takes so many of the unread bytes.
    pub fn skip(&mut self, len: usize) {
        self.start += len;
        self.position += len as u64;
    }

    /// The bytes taken so far.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Text may begin with the same letters, but then has no version.
    pub fn is_stream(&mut self) -> Result<bool> {
        Ok(self.device.is_some() || matches!(self.start(3)?.strip_prefix(MAGIC), Some([..b'\t'])))
    }

    pub fn is_wav(&mut self) -> Result<bool> {
        Ok(self.start(4)? == b"RIFF")
    }

    /// Prepares for [`Self::again`]. A pipe is read to its end, into memory.
    pub fn keep(&mut self) -> Result<()> {
        if self.metadata.is_file() {
            self.position = self.file.stream_position()? - self.unread().len() as u64;
            return Ok(());
        }
        let mut copy = File::from(memfd_create("oxwire", MemfdFlags::CLOEXEC)?);
        let len = io::copy(&mut self.take(MAX_KEPT + 1), &mut copy)?;
        ensure!(
            len <= MAX_KEPT,
            "it is read twice, and the limit for a pipe is then 64 MiB: save it as a file first"
        );
        (self.file, self.position, self.is_kept) = (copy, 0, true);
        Ok(())
    }

    /// The same bytes, from their start. The copy before this one is then of no use.
    pub fn again(&self) -> Result<Self> {
        let mut file = self.file.try_clone()?;
        file.seek(SeekFrom::Start(self.position))?;
        let input = Self::new(self.name.clone(), file, None)?;
        Ok(Self {
            is_kept: self.is_kept,
            ..input
        })
    }
}

impl Read for Input {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.start(1).map_err(io::Error::other)?;
        let len = self.unread().read(out)?;
        self.skip(len);
        Ok(len)
    }
}

/// Whether `file` can be read without waiting, within `timeout`. A signal ends the wait.
pub fn is_ready(file: &File, timeout: Duration) -> bool {
    let timeout = Timespec::try_from(timeout).unwrap_or_default();
    poll(&mut [PollFd::new(file, PollFlags::IN)], Some(&timeout)).is_ok_and(|ready| ready > 0)
}
