// SPDX-License-Identifier: GPL-2.0

//! A file, or standard output, that never ends within a row.

use super::keeper::Keeper;
use crate::{
    device::node::is_node_path,
    draft::Draft,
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
        IsTerminal,
        Seek,
        Write, //
    },
    os::{
        fd::AsFd,
        unix::fs::{
            FileExt,
            FileTypeExt,
            MetadataExt, //
        }, //
    },
    path::Path, //
};

/// The bytes that are gathered for one write.
const BATCH: usize = 16 * 1024;

pub struct Output {
    /// The rows that are yet to be written. Add one, and call [`Self::end_row`]. A header is a part
    /// of the first, so that no file has only that.
    pub pending: Vec<u8>,
    row_ends: Vec<usize>,
    /// The bytes that have been written.
    pub written: u64,
    /// Whether [`Self::rewrite_start`] can be used.
    pub can_rewrite: bool,
    /// There is one for a regular file.
    keeper: Option<Keeper>,
    /// Whether a write has failed.
    is_cut: bool,
    name: String,
    file: File,
}

/// What is to be written, and where.
#[derive(Clone, Copy)]
pub struct Destination<'a> {
    /// `None` is standard output.
    pub path: Option<&'a Path>,
    /// Whether a terminal, or a panel's text node, can show it.
    pub is_text: bool,
    /// Whether it cannot be made again, so that the file must take its name while it grows.
    pub is_live: bool,
    /// Whether an earlier file of that name gets a numbered one.
    pub keep: bool,
}

impl Output {
    /// An earlier file stays as it is until there is a row to replace it. It must not be the `input`.
    pub fn create(destination: Destination<'_>, input: Option<&Metadata>) -> Result<Self> {
        let name = destination
            .path
            .map_or("standard output".into(), |path| path.display().to_string());
        let stdout = Path::new("/proc/self/fd/1");
        let path = destination.path.unwrap_or(stdout);
        let old = fs::metadata(path).ok();
        let is_same = |other: &Metadata| {
            old.as_ref()
                .is_some_and(|old| (old.dev(), old.ino()) == (other.dev(), other.ino()))
        };
        ensure!(
            !input.is_some_and(is_same),
            "the output is the same file as the input: give it another name"
        );
        let is_special = old.as_ref().is_some_and(|old| !old.is_file());
        ensure!(
            is_special || !is_node_path(path),
            "{name} is no node, and a file must not take its place: see `oxwire list`"
        );

        let open = || -> io::Result<_> {
            if path == stdout || fs::metadata(stdout).is_ok_and(|stdout| is_same(&stdout)) {
                return Ok((io::stdout().as_fd().try_clone_to_owned()?.into(), None));
            }
            let in_place = || Ok((File::options().write(true).open(path)?, None));
            match (!is_special).then(|| Draft::of(path)) {
                Some(Ok((file, draft))) => Ok((file, Some(draft))),
                // Root may have made an empty file for a user, in a folder of its own.
                Some(Err(error)) if old.as_ref().is_none_or(|old| old.len() > 0) => Err(error),
                _ => in_place(),
            }
        };
        let (mut file, draft): (File, _) =
            open().with_context(|| format!("cannot create {name}"))?;
        let metadata = file.metadata()?;
        let is_text_node =
            || fs::canonicalize(path).is_ok_and(|path| path.to_string_lossy().ends_with("-text"));
        // The devices of major number 1 are `/dev/null` and its like.
        let kind = metadata.file_type();
        let is_hardware =
            kind.is_block_device() || kind.is_char_device() && libc::major(metadata.rdev()) != 1;
        ensure!(
            !is_hardware || destination.is_text && (file.is_terminal() || is_text_node()),
            "{name} is a device that cannot take this format: give -o FILE"
        );
        let appends = rustix::fs::fcntl_getfl(&file)?.contains(rustix::fs::OFlags::APPEND);
        Ok(Self {
            pending: Vec::with_capacity(2 * BATCH),
            row_ends: Vec::new(),
            written: 0,
            can_rewrite: kind.is_file() && !appends && file.stream_position()? == 0,
            keeper: kind
                .is_file()
                .then(|| Keeper::new(&file, draft, destination))
                .transpose()?,
            is_cut: false,
            name,
            file,
        })
    }

    /// Gives a file its name, unless a run that `failed` has nothing as good as what is there.
    pub fn close(self, failed: bool) -> Result<()> {
        let closed = self
            .keeper
            .filter(|_| self.written > 0)
            .map_or(Ok(()), |keeper| keeper.close(failed, self.is_cut));
        closed.with_context(|| format!("cannot write {}", self.name))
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
        if whole < done && self.keeper.is_some() {
            let size = self.file.metadata()?.len();
            self.file
                .set_len(size.saturating_sub((done - whole) as u64))?;
        }
        self.written += whole as u64;
        self.pending.drain(..len);
        self.row_ends.clear();
        self.is_cut |= result.is_err();
        if let Some(keeper) = self.keeper.as_mut().filter(|_| result.is_ok() && whole > 0) {
            result = keeper.watch();
        }
        result.with_context(|| format!("cannot write {}", self.name))
    }

    /// Replaces bytes at the start of a file.
    pub fn rewrite_start(&self, bytes: &[u8]) -> Result<()> {
        let result = self.file.write_all_at(bytes, 0);
        result.with_context(|| format!("cannot write {}", self.name))
    }

    fn write_some(&self, bytes: &[u8]) -> io::Result<usize> {
        if self.keeper.is_some() {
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
