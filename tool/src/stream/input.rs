// SPDX-License-Identifier: GPL-2.0

//! The bytes of a stream, cut into records.

use super::record::{
    Record,
    Shape,
    HEADER_SIZE,
    MAGIC, //
};
use crate::device::Spi;
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use rustix::event::{
    poll,
    PollFd,
    PollFlags,
    Timespec, //
};
use std::{
    fs::{
        File,
        Metadata, //
    },
    io::{
        self,
        ErrorKind,
        Read, //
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
    /// The bytes taken so far.
    position: u64,
    shape: Option<Shape>,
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

    /// Opens a stored stream, or standard input for `-`.
    pub fn from_file(word: &str) -> Result<Self> {
        let (name, file) = match word {
            "-" => (
                "standard input",
                io::stdin().as_fd().try_clone_to_owned().map(File::from),
            ),
            path => (path, File::open(path)),
        };
        let file = file.with_context(|| format!("cannot open {name}"))?;
        Self::new(name.into(), file, None)
    }

    fn new(name: String, file: File, device: Option<Spi>) -> Result<Self> {
        Ok(Self {
            name,
            device,
            metadata: file.metadata()?,
            file,
            buffer: vec![0; BUFFER_SIZE],
            start: 0,
            end: 0,
            position: 0,
            shape: None,
        })
    }

    /// Words an [`Arrival::Fault`].
    pub fn explain(&self, fault: io::Error) -> anyhow::Error {
        match &self.device {
            Some(spi) => spi.explain(fault),
            None => fault.into(),
        }
    }

    /// Reads some of what comes within `timeout`.
    pub fn read(&mut self, timeout: Duration) -> Result<Arrival> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);

        let mut limit = self.buffer.len();
        if self.device.is_some() {
            thread::sleep(PAUSE);
            limit = self.end + PIECE;
        }
        let timeout = Timespec::try_from(timeout)?;
        let result = match poll(
            &mut [PollFd::new(&self.file, PollFlags::IN)],
            Some(&timeout),
        ) {
            Ok(0) => return Ok(Arrival::Nothing),
            Ok(_) => self.file.read(&mut self.buffer[self.end..limit]),
            Err(error) => Err(error.into()),
        };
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

    /// The shape of the next record, if all of that has been read.
    pub fn peek(&mut self) -> Result<Option<Shape>> {
        let bytes = &self.buffer[self.start..self.end];
        if bytes.len() < HEADER_SIZE && bytes.iter().zip(MAGIC).all(|(a, b)| a == b) {
            return Ok(None);
        }
        let (name, position) = (&self.name, self.position);
        let shape = match (Shape::of(bytes), self.shape) {
            (None, None) => bail!("{name} is not a stored stream, such as `cat /dev/spi_proto0.1-stream >FILE` makes"),
            (None, Some(_)) => bail!("{name} is damaged: no record begins at byte {position}"),
            (Some(shape), Some(first)) if shape.count != first.count => bail!(
                "{name} holds two streams: at byte {position}, the number of values changes from {} to {}",
                first.count,
                shape.count
            ),
            (Some(shape), _) => shape,
        };
        self.shape = Some(shape);
        Ok((bytes.len() >= shape.size).then_some(shape))
    }

    /// The record whose shape [`Self::peek`] has given, and what has been read after it.
    pub fn record(&self, shape: Shape) -> (Record<'_>, &[u8]) {
        let (bytes, rest) = self.buffer[self.start..self.end].split_at(shape.size);
        (Record { shape, bytes }, rest)
    }

    /// Passes over that record.
    pub fn advance(&mut self, shape: Shape) {
        self.start += shape.size;
        self.position += shape.size as u64;
    }

    /// The bytes that have been read and not taken.
    pub fn left_over(&self) -> usize {
        self.end - self.start
    }
}
