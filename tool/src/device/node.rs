// SPDX-License-Identifier: GPL-2.0

//! Telling a device's node from something else of its name.
//!
//! A program that writes to a node's path before the node exists makes a regular file there, and
//! the kernel then cannot make the node.

use std::{
    fs,
    os::unix::fs::{
        FileTypeExt,
        MetadataExt, //
    },
    path::{
        Path,
        PathBuf, //
    }, //
};

/// A node that the kernel says a device has.
pub struct Node {
    pub path: String,
    /// Its folder in sysfs.
    sysfs: PathBuf,
}

impl Node {
    pub(super) fn new(folder: &Path, name: &str) -> Self {
        Self {
            path: format!("/dev/{name}"),
            sysfs: folder.join(name),
        }
    }

    /// Whether its path leads to this very device.
    pub fn is_there(&self) -> bool {
        let number = fs::read_to_string(self.sysfs.join("dev")).unwrap_or_default();
        number_of(Path::new(&self.path)).is_some_and(|found| found == number.trim_end())
    }

    /// Whether something else has its path.
    pub fn is_displaced(&self) -> bool {
        !self.is_there() && fs::symlink_metadata(&self.path).is_ok()
    }
}

/// `MAJOR:MINOR`, if `path` leads to a character device.
pub(super) fn number_of(path: &Path) -> Option<String> {
    let file = fs::metadata(path).ok()?;
    let (major, minor) = (libc::major(file.rdev()), libc::minor(file.rdev()));
    let is_device = file.file_type().is_char_device();
    is_device.then(|| format!("{major}:{minor}"))
}

/// Whether `path` is where a chip or a panel would have a node, so that no file belongs there.
pub fn is_node_path(path: &Path) -> bool {
    let (folder, name) = (path.parent(), path.file_name().unwrap_or_default());
    let name = name.to_string_lossy();
    let kinds = ["spi_proto", "spidev", "oled", "iio:device"];
    folder == Some(Path::new("/dev"))
        && kinds.iter().any(|kind| name.starts_with(kind))
        && !name.ends_with('~')
}
