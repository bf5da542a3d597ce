// SPDX-License-Identifier: GPL-2.0

//! A file, or standard output, that never ends within a row.

use crate::{
    device::node::is_node_path,
    stop, //
};
use anyhow::{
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
        self,
        File,
        Metadata, //
    },
    io::{
        self,
        Write, //
    },
    os::{
        fd::AsFd,
        unix::fs::{
            FileExt,
            MetadataExt, //
        }, //
    },
    path::Path, //
};

/// The bytes that are gathered for one write.
const BATCH: usize = 16 * 1024;

pub struct Output {
    /// The rows that are yet to be written. Add one, and call [`Self::end_row`].
    pub pending: Vec<u8>,
    row_ends: Vec<usize>,
    /// The bytes that have been written.
    pub written: u64,
    pub is_file: bool,
    name: String,
    file: File,
}

impl Output {
    /// Creates or empties `path`, unless that is the file `input`. `None` is standard output.
    pub fn create(path: Option<&Path>, input: &Metadata) -> Result<Self> {
        let name = path.map_or("standard output".into(), |path| path.display().to_string());
        let file = match path {
            Some(path) => {
                refuse_input(path, input)?;
                ensure!(
                    !is_node_path(path) || path.exists() && !path.is_file(),
                    "{name} is no node, and a file must not take its place: see `oxwire list`"
                );
                File::create(path)
            }
            None => {
                refuse_input(Path::new("/proc/self/fd/1"), input)?;
                io::stdout().as_fd().try_clone_to_owned().map(File::from)
            }
        };
        let file = file.with_context(|| format!("cannot create {name}"))?;
        Ok(Self {
            pending: Vec::with_capacity(2 * BATCH),
            row_ends: Vec::new(),
            written: 0,
            is_file: file.metadata()?.is_file(),
            name,
            file,
        })
    }

    pub fn end_row(&mut self) -> Result<()> {
        self.row_ends.push(self.pending.len());
        if self.pending.len() >= BATCH {
            self.flush()?;
        }
        Ok(())
    }

    /// Writes the rows that have ended. If that fails, a file keeps those that fitted.
    pub fn flush(&mut self) -> Result<()> {
        let (len, mut done) = (self.row_ends.last().copied().unwrap_or(0), 0);
        let mut result = Ok(());
        while done < len && result.is_ok() {
            result = self
                .write_some(&self.pending[done..len])
                .map(|len| done += len);
        }
        let whole = self
            .row_ends
            .iter()
            .copied()
            .rfind(|&end| end <= done)
            .unwrap_or(0);
        if whole < done && self.is_file {
            let size = self.file.metadata()?.len();
            self.file
                .set_len(size.saturating_sub((done - whole) as u64))?;
        }
        self.written += whole as u64;
        self.pending.clear();
        self.row_ends.clear();
        result.with_context(|| format!("cannot write {}", self.name))
    }

    /// Replaces bytes at the start of a file.
    pub fn rewrite_start(&self, bytes: &[u8]) -> Result<()> {
        let result = self.file.write_all_at(bytes, 0);
        result.with_context(|| format!("cannot write {}", self.name))
    }

    fn write_some(&self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_file {
            return (&self.file).write(bytes);
        }
        // A write that blocked on a pipe whose reader has stalled would outlast any signal.
        let second = Timespec {
            tv_sec: 1,
            tv_nsec: 0,
        };
        match poll(
            &mut [PollFd::new(&self.file, PollFlags::OUT)],
            Some(&second),
        ) {
            Ok(0) if stop::requested() => Err(io::ErrorKind::TimedOut.into()),
            Ok(0) | Err(rustix::io::Errno::INTR) => Ok(0),
            _ => (&self.file).write(&bytes[..bytes.len().min(libc::PIPE_BUF)]),
        }
    }
}

/// Fails if `path` is the file `input`, under whatever name.
pub fn refuse_input(path: &Path, input: &Metadata) -> Result<()> {
    let is_input = |file: Metadata| (file.dev(), file.ino()) == (input.dev(), input.ino());
    ensure!(
        !(input.is_file() && fs::metadata(path).is_ok_and(is_input)),
        "the output is the same file as the input: give it another name"
    );
    Ok(())
}
