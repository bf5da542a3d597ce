// SPDX-License-Identifier: GPL-2.0

//! The fixtures of each release.

use std::{
    fs,
    path::{
        Path,
        PathBuf, //
    }, //
};

pub const FOLDER: &str = "/oxwire/tests/released";

pub struct Release {
    /// What the release made.
    pub fixtures: PathBuf,
    /// What `tests/released/build` made for it from today's sources.
    pub built: PathBuf,
}

impl Release {
    pub fn all() -> Vec<Self> {
        let folders = entries(Path::new("/board/released")).into_iter();
        let release = |built: PathBuf| Self {
            fixtures: Path::new(FOLDER).join(built.file_name().expect("it has a name")),
            built,
        };
        folders.map(release).collect()
    }
}

/// What is in a folder, which must not be empty.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).expect("the folder is there").flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    assert!(!paths.is_empty(), "{folder:?} is empty");
    paths.sort();
    paths
}

/// A text fixture, less its SPDX line.
pub fn text(path: &Path) -> String {
    let text = fs::read_to_string(path).expect("the fixture is there");
    text.split_once('\n').expect("it has lines").1.into()
}
