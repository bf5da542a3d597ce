// SPDX-License-Identifier: GPL-2.0

//! Changes to files that are made only once the whole command has succeeded.

use crate::draft::{
    folder_of,
    Draft, //
};
use anyhow::{
    Context,
    Result, //
};
use std::{
    fs::{
        self,
        File,
        Permissions, //
    },
    io::Write,
    os::unix::fs::PermissionsExt,
    path::{
        Path,
        PathBuf, //
    }, //
};

/// Each file to change, with its draft unless it is to be removed. Dropping this removes the drafts.
#[derive(Default)]
pub struct FileChanges(Vec<(PathBuf, Option<Draft>)>);

impl FileChanges {
    /// Prepares to make or replace a file that everyone may read.
    pub fn write(&mut self, path: &Path, contents: &[u8]) -> Result<()> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        self.write_through(&path.with_file_name(format!(".{name}.new")), path, contents)
    }

    /// The same, with the `draft` at a given path in the file's folder.
    pub fn write_through(&mut self, draft: &Path, path: &Path, contents: &[u8]) -> Result<()> {
        let write = || {
            fs::create_dir_all(folder_of(path))?;
            let (mut file, draft) = Draft::named(draft, path)?;
            file.write_all(contents)?;
            file.set_permissions(Permissions::from_mode(0o644))?;
            file.sync_all().map(|()| draft)
        };
        let draft = write().with_context(|| format!("cannot write {}", path.display()))?;
        self.0.push((path.into(), Some(draft)));
        Ok(())
    }

    /// Prepares to remove a file, and returns whether there is one.
    pub fn remove(&mut self, path: &Path) -> Result<bool> {
        if !path.exists() {
            return Ok(false);
        }
        rustix::fs::access(folder_of(path), rustix::fs::Access::WRITE_OK)
            .with_context(|| format!("cannot remove {}", path.display()))?;
        self.0.push((path.into(), None));
        Ok(true)
    }

    /// Makes the changes, in their order.
    pub fn commit(self) -> Result<()> {
        for (path, draft) in self.0 {
            let changed = match draft {
                Some(draft) => draft.publish(false).map(drop),
                None => {
                    fs::remove_file(&path).and_then(|()| File::open(folder_of(&path))?.sync_all())
                }
            };
            changed.with_context(|| format!("cannot change {}", path.display()))?;
        }
        Ok(())
    }
}

/// Makes or replaces one file now.
pub fn replace(path: &Path, contents: &[u8]) -> Result<()> {
    let mut changes = FileChanges::default();
    changes.write(path, contents)?;
    changes.commit()
}
