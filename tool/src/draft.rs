// SPDX-License-Identifier: GPL-2.0

//! A file that is written under another name, and takes its own only when it is worth keeping.
//!
//! So a failure, a signal or a power cut leaves the old file or the new one, and never a part.

use rustix::{
    fs::{
        access,
        flock,
        Access,
        FlockOperation, //
    },
    io::Errno, //
};
use std::{
    fs::{
        self,
        File,
        Permissions, //
    },
    io,
    os::unix::fs::{
        fchown,
        MetadataExt,
        PermissionsExt, //
    },
    path::{
        Path,
        PathBuf, //
    },
    thread,
    time::Duration, //
};
use tempfile::TempPath;

/// Dropping this removes it. It holds no open file, since the kernel loads none that is being written.
pub struct Draft {
    name: TempPath,
    /// The name that it is to take.
    pub path: PathBuf,
}

impl Draft {
    /// The new file is where a link at `path` leads, and has the old one's owner and permissions.
    pub fn of(path: &Path) -> io::Result<(File, Self)> {
        if path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        let mut path = std::path::absolute(path)?;
        let old = match fs::metadata(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            old => Some(old?),
        };
        while let Ok(target) = fs::read_link(&path) {
            path = folder_of(&path).join(target);
        }
        if old.is_some() {
            access(&path, Access::WRITE_OK)?;
        }
        let mut builder = tempfile::Builder::new();
        builder
            .prefix(".oxwire-")
            .permissions(Permissions::from_mode(0o666));
        let (file, name) = builder.tempfile_in(folder_of(&path))?.into_parts();
        if let Some(old) = old {
            // Only root may give a file away, and FAT has neither owners nor permissions.
            let _ = fchown(&file, Some(old.uid()), Some(old.gid()));
            let _ = file.set_permissions(Permissions::from_mode(old.mode() & 0o777));
        }
        Ok((file, Self { name, path }))
    }

    /// With a given `name`, in the folder of `path`.
    pub fn named(name: &Path, path: &Path) -> io::Result<(File, Self)> {
        let (file, name) = (File::create(name)?, TempPath::try_from_path(name)?);
        Ok((
            file,
            Self {
                name,
                path: path.into(),
            },
        ))
    }

    /// Whether there is a file to lose under its name.
    pub fn has_rival(&self) -> bool {
        fs::metadata(&self.path).is_ok_and(|old| old.len() > 0)
    }

    /// Gives it its name for good, once its file has been synced. With `keep`, returns the new name of
    /// the file that had it.
    pub fn publish(self, keep: bool) -> io::Result<Option<PathBuf>> {
        let folder = File::open(folder_of(&self.path)).ok();
        folder.iter().for_each(take_turn);
        let kept = (keep && self.has_rival())
            .then(|| set_aside(&self.path))
            .transpose();
        let (name, path) = (self.name, &self.path);
        match kept.and_then(|kept| fs::rename(&name, path).map(|()| kept)) {
            // A recording cannot be made again.
            Err(error) if keep => Err(io::Error::other(format!(
                "{error}; it is in {}",
                name.keep()?.display()
            ))),
            Err(error) => Err(error),
            Ok(kept) => folder
                .map_or(Ok(()), |folder| folder.sync_all())
                .map(|()| kept),
        }
    }
}

/// Two commands may want a name at once. A file system may have no locks, and a script may hold this
/// one for its own ends, so the wait is short.
fn take_turn(folder: &File) {
    for _ in 0..100 {
        if flock(folder, FlockOperation::NonBlockingLockExclusive) != Err(Errno::WOULDBLOCK) {
            return;
        }
        thread::sleep(Duration::from_millis(10));
    }
}

/// Renames a file to its [`numbered`] name, and returns that.
pub fn set_aside(path: &Path) -> io::Result<PathBuf> {
    let name = numbered(path)?;
    fs::rename(path, &name).map(|()| name)
}

/// `PATH.~N~`, with a number above all that are in use.
pub fn numbered(path: &Path) -> io::Result<PathBuf> {
    let prefix = [
        path.file_name().unwrap_or_default().as_encoded_bytes(),
        b".~",
    ]
    .concat();
    let number_of = |entry: fs::DirEntry| {
        let name = entry.file_name();
        let digits = name
            .as_encoded_bytes()
            .strip_prefix(&*prefix)?
            .strip_suffix(b"~")?;
        std::str::from_utf8(digits).ok()?.parse::<u64>().ok()
    };
    let highest = fs::read_dir(folder_of(path))?
        .flatten()
        .filter_map(number_of)
        .max();
    let mut name = path.as_os_str().to_owned();
    name.push(format!(
        ".~{}~",
        highest.map_or(1, |highest| u128::from(highest) + 1)
    ));
    Ok(name.into())
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}
