// SPDX-License-Identifier: GPL-2.0

//! Getting a file that is being written to its name, and onto the disk.

use super::output::Destination;
use crate::{
    draft::Draft,
    stop, //
};
use std::{
    fs::File,
    io,
    mem,
    sync::mpsc::{
        self,
        RecvTimeoutError,
        Sender, //
    },
    thread::{
        self,
        JoinHandle, //
    },
    time::Duration, //
};

/// How much of a recording a power cut may lose, beside what the disk has yet to write.
const SYNC_INTERVAL: Duration = Duration::from_secs(2);

type Thread = JoinHandle<io::Result<()>>;

pub struct Keeper {
    file: File,
    draft: Option<Draft>,
    is_live: bool,
    keep: bool,
    /// For a live file: it publishes the draft that it is sent, and then syncs until the sender is
    /// dropped. A card may take longer for that than the driver's queue lasts.
    thread: Option<(Sender<Option<Draft>>, Thread)>,
    has_rows: bool,
}

impl Keeper {
    pub fn new(
        file: &File,
        draft: Option<Draft>,
        destination: Destination<'_>,
    ) -> io::Result<Self> {
        let Destination { is_live, keep, .. } = destination;
        let (copy, (sender, receiver)) = (file.try_clone()?, mpsc::channel());
        let sync = move || {
            let draft = receiver.recv().ok().flatten();
            save(&copy, draft, keep)?;
            while let Err(RecvTimeoutError::Timeout) = receiver.recv_timeout(SYNC_INTERVAL) {
                copy.sync_data()?;
            }
            Ok(())
        };
        let thread = is_live.then(|| thread::Builder::new().spawn(sync));
        let thread = thread.transpose()?.map(|thread| (sender, thread));
        Ok(Self {
            file: file.try_clone()?,
            draft,
            is_live,
            keep,
            thread,
            has_rows: false,
        })
    }

    /// Is called whenever rows have been written.
    pub fn watch(&mut self) -> io::Result<()> {
        match &self.thread {
            Some((_, thread)) if thread.is_finished() => self.join(),
            Some((sender, _)) if !mem::replace(&mut self.has_rows, true) => {
                sender.send(self.draft.take()).map_err(io::Error::other)
            }
            _ => Ok(()),
        }
    }

    /// After a run that has `failed`, a live file is all that there will be. Another is worth its name
    /// only if that is free, and if it has all that its input could give, and so is not `cut`.
    pub fn close(mut self, failed: bool, is_cut: bool) -> io::Result<()> {
        self.join()?;
        let is_worse = |draft: &mut Draft| is_cut || stop::requested() || draft.has_rival();
        if let Some(draft) = self
            .draft
            .take_if(|draft| failed && !self.is_live && is_worse(draft))
        {
            say!("oxwire: {} is left as it was", draft.path.display());
            return Ok(());
        }
        save(&self.file, self.draft, self.keep || failed)
    }

    fn join(&mut self) -> io::Result<()> {
        let thread = self.thread.take().map(|(_, thread)| thread);
        thread.map_or(Ok(()), |thread| {
            thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

fn save(file: &File, draft: Option<Draft>, keep: bool) -> io::Result<()> {
    file.sync_all()?;
    if let Some(kept) = draft
        .map(|draft| draft.publish(keep))
        .transpose()?
        .flatten()
    {
        say!("oxwire: the earlier file is kept as {}", kept.display());
    }
    Ok(())
}
