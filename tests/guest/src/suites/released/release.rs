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
const BUILT: &str = "/board/released";

pub struct Release {
    /// What the release made.
    pub fixtures: PathBuf,
    /// What `tests/released/build` made for it from today's sources.
    pub built: PathBuf,
}

impl Release {
    pub fn named(commit: &str) -> Self {
        Self {
            fixtures: Path::new(FOLDER).join(commit),
            built: Path::new(BUILT).join(commit),
        }
    }

    pub fn all() -> Vec<Self> {
        let folders = entries(Path::new(BUILT)).into_iter();
        folders.map(|folder| Self::named(&stem(&folder))).collect()
    }

    /// The releases that have this fixture, of which there must be one.
    pub fn with(fixture: &str) -> Vec<Self> {
        let mut releases = Self::all();
        releases.retain(|release| release.fixtures.join(fixture).exists());
        assert!(!releases.is_empty(), "no release has {fixture}");
        releases
    }
}

/// A file's name, less its extension.
pub fn stem(path: &Path) -> String {
    let stem = path.file_stem().expect("it has a name");
    stem.to_string_lossy().into()
}

/// Asserts that two texts are equal, and shows the first line that differs.
#[track_caller]
pub fn assert_same_lines(today: &str, released: &str) {
    for (new, old) in today.lines().zip(released.lines()) {
        assert_eq!(new, old);
    }
    assert_eq!(today, released);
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
