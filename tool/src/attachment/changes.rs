// SPDX-License-Identifier: GPL-2.0

//! Changes to files that last only if the whole command succeeds.

use anyhow::{
    Context,
    Result, //
};
use std::{
    fs::{
        self,
        Permissions, //
    },
    io::{
        self,
        ErrorKind, //
    },
    os::unix::fs::PermissionsExt,
    path::{
        Path,
        PathBuf, //
    }, //
};

/// Each changed file, with what it held if it existed. Dropping this puts them back.
#[derive(Default)]
pub struct FileChanges(Vec<(PathBuf, Option<Vec<u8>>)>);

impl FileChanges {
    /// Makes or replaces a file that everyone may read, and its folder.
    pub fn write(&mut self, path: &Path, contents: &[u8]) -> Result<()> {
        let mut write = || {
            self.0.push((path.into(), read(path)?));
            fs::create_dir_all(path.parent().unwrap_or(path))?;
            fs::write(path, contents)?;
            fs::set_permissions(path, Permissions::from_mode(0o644))
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    /// Removes a file, and returns whether there was one.
    pub fn remove(&mut self, path: &Path) -> Result<bool> {
        let mut remove = || match read(path)? {
            None => Ok(false),
            old => {
                self.0.push((path.into(), old));
                fs::remove_file(path).map(|()| true)
            }
        };
        remove().with_context(|| format!("cannot remove {}", path.display()))
    }

    /// Makes the changes last.
    pub fn keep(mut self) {
        self.0.clear();
    }
}

fn read(path: &Path) -> io::Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

impl Drop for FileChanges {
    fn drop(&mut self) {
        for (path, old) in self.0.drain(..).rev() {
            // It fails where the change itself did, and that error is being reported.
            let _ = match old {
                Some(contents) => fs::write(path, contents),
                None => fs::remove_file(path),
            };
        }
    }
}
