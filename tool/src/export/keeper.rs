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

pub struct Keeper {
    file: File,
    draft: Option<Draft>,
    is_live: bool,
    keep: bool,
    /// It syncs a live file until the sender is dropped. A card may take longer for that than the
    /// driver's queue lasts.
    thread: Option<(Sender<()>, JoinHandle<io::Result<()>>)>,
}

impl Keeper {
    pub fn new(
        file: &File,
        draft: Option<Draft>,
        destination: Destination<'_>,
    ) -> io::Result<Self> {
        let Destination { is_live, keep, .. } = destination;
        Ok(Self {
            file: file.try_clone()?,
            draft,
            is_live,
            keep,
            thread: None,
        })
    }

    /// Is called whenever rows have been written.
    pub fn watch(&mut self) -> io::Result<()> {
        if self
            .thread
            .as_ref()
            .is_some_and(|(_, thread)| thread.is_finished())
        {
            return self.join();
        }
        if self.is_live && self.thread.is_none() {
            let (file, draft, keep) = (self.file.try_clone()?, self.draft.take(), self.keep);
            let (sender, receiver) = mpsc::channel();
            let thread = thread::Builder::new().spawn(move || {
                publish(draft, keep)?;
                while receiver.recv_timeout(SYNC_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    file.sync_data()?;
                }
                Ok(())
            })?;
            self.thread = Some((sender, thread));
        }
        Ok(())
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
        self.file.sync_data()?;
        publish(self.draft, self.keep || failed)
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

fn publish(draft: Option<Draft>, keep: bool) -> io::Result<()> {
    if let Some(kept) = draft
        .map(|draft| draft.publish(keep))
        .transpose()?
        .flatten()
    {
        say!("oxwire: the earlier file is kept as {}", kept.display());
    }
    Ok(())
}
