// SPDX-License-Identifier: GPL-2.0

//! Installing a user's layout or font, whose name another of their files may have taken.
//!
//! A note beside each installed file, `NAME.source`, has its checksum and the path that it was made
//! from. That tells a new version of it from another thing of the same name.

use super::changes::FileChanges;
use crate::draft;
use anyhow::{
    bail,
    Result, //
};
use std::{
    ffi::OsStr,
    fs,
    os::unix::ffi::OsStrExt,
    path::{
        Path,
        PathBuf, //
    }, //
};

/// A file to install.
pub struct OwnFile<'a> {
    pub path: &'a Path,
    /// The user's file that it is made from.
    pub source: &'a Path,
    pub contents: &'a [u8],
    /// The other devices that use what is at `path`.
    pub other_users: Vec<String>,
}

impl OwnFile<'_> {
    /// Prepares to install it through `draft`, unless its name belongs to something else.
    ///
    /// Returns what to say once that is committed, or `None` if the same is installed already.
    pub fn draft(&self, changes: &mut FileChanges, draft: &Path) -> Result<Option<String>> {
        let source = fs::canonicalize(self.source).unwrap_or(self.source.into());
        let news = match fs::read(self.path) {
            Ok(old) if old == self.contents => {
                let is_itself = fs::canonicalize(self.path).is_ok_and(|path| path == source);
                if self.source_of(&old).is_none() && !is_itself {
                    self.write_note(changes, &source)?;
                }
                return Ok(None);
            }
            Ok(old) => self.make_way(changes, &old, &source)?,
            Err(_) => format!("Wrote {}.", self.path.display()),
        };
        changes.write_through(draft, self.path, self.contents)?;
        self.write_note(changes, &source)?;
        Ok(Some(news))
    }

    /// Decides whether `old` may be replaced, and returns what to say then.
    fn make_way(&self, changes: &mut FileChanges, old: &[u8], source: &Path) -> Result<String> {
        let (path, users) = (self.path.display(), self.other_users.join(", "));
        let owner = match self.source_of(old) {
            Some(earlier) if earlier == source && users.is_empty() => {
                return Ok(format!("Replaced {path} with the new version."));
            }
            Some(earlier) if earlier == source => {
                return Ok(format!(
                    "Replaced {path} with the new version, which the next boot gives to {users} too."
                ));
            }
            Some(earlier) if !may_be_same(&earlier, source) => {
                format!("was made from {}", earlier.display())
            }
            _ if !users.is_empty() => format!("is used by {users}"),
            // It may be an earlier version or not, so nothing is lost.
            _ => {
                let copy = draft::numbered(self.path)?;
                changes.write(&copy, old)?;
                return Ok(format!(
                    "Replaced {path}, and kept the earlier one as {}.",
                    copy.display()
                ));
            }
        };
        bail!(
            "the name is taken: {path} {owner}. To keep both, rename {}. To replace it, run `sudo rm \
             {path}` first",
            self.source.display()
        )
    }

    fn note(&self) -> PathBuf {
        format!("{}.source", self.path.display()).into()
    }

    /// Where `installed` came from, unless it was put there in another way.
    fn source_of(&self, installed: &[u8]) -> Option<PathBuf> {
        let note = fs::read(self.note()).ok()?;
        let line = note.strip_prefix(checksum(installed).as_bytes())?;
        Some(OsStr::from_bytes(line.strip_suffix(b"\n")?).into())
    }

    fn write_note(&self, changes: &mut FileChanges, source: &Path) -> Result<()> {
        let (checksum, source) = (checksum(self.contents), source.as_os_str());
        let note = [checksum.as_bytes(), source.as_bytes(), b"\n"].concat();
        changes.write(&self.note(), &note)
    }
}

/// What a note begins with.
fn checksum(contents: &[u8]) -> String {
    format!("{:08x} ", crc32fast::hash(contents))
}

/// Whether `source` may be `earlier` after a move, or in another format.
fn may_be_same(earlier: &Path, source: &Path) -> bool {
    earlier.file_stem() == source.file_stem()
        && (!earlier.exists() || earlier.parent() == source.parent())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A folder with the user's files, and the installed `adc.dtb`.
    struct Folder(tempfile::TempDir);

    impl Folder {
        fn new() -> Self {
            Self(tempfile::tempdir().unwrap())
        }

        fn write(&self, file: &str, text: &str) -> PathBuf {
            let path = self.0.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(&path, text).unwrap();
            path
        }

        fn read(&self, file: &str) -> String {
            fs::read_to_string(self.0.path().join(file)).unwrap()
        }

        /// Saves `text` as `source`, installs that, and returns the message.
        fn install(&self, source: &str, text: &str, users: &[&str]) -> String {
            let file = OwnFile {
                path: &self.0.path().join("adc.dtb"),
                source: &self.write(source, text),
                contents: text.as_bytes(),
                other_users: users.iter().map(|&user| user.into()).collect(),
            };
            let mut changes = FileChanges::default();
            match file.draft(&mut changes, &self.0.path().join("draft")) {
                Ok(news) => changes.commit().map(|()| news).unwrap().unwrap_or_default(),
                Err(error) => error.to_string(),
            }
        }
    }

    #[test]
    fn only_its_own_source_replaces_a_file() {
        let folder = Folder::new();
        assert!(folder.install("p/adc.dts", "1", &[]).starts_with("Wrote"));
        assert_eq!(folder.install("q/adc.dts", "1", &[]), "");
        for other in ["q/adc.dts", "p/ADC.dts"] {
            let refusal = folder.install(other, "other", &[]);
            assert!(refusal.contains("p/adc.dts. To keep both"), "{refusal}");
            assert_eq!(folder.read("adc.dtb"), "1");
        }
        let news = folder.install("q/../p/adc.dts", "2", &["spi0.1"]);
        assert!(news.starts_with("Replaced") && news.contains("spi0.1"));
        assert_eq!(folder.read("adc.dtb"), "2");

        fs::remove_file(folder.0.path().join("adc.dtb")).unwrap();
        assert!(folder.install("q/adc.dts", "3", &[]).starts_with("Wrote"));
    }

    #[test]
    fn a_file_that_may_be_another_is_kept() {
        let folder = Folder::new();
        folder.install("p/adc.dts", "1", &[]);
        folder.write("adc.dtb", "by hand");
        let refusal = folder.install("p/adc.dts", "2", &["spi0.1"]);
        assert!(refusal.contains("is used by spi0.1"), "{refusal}");
        assert!(folder.install("p/adc.dts", "2", &[]).contains(".~1~"));

        fs::remove_dir_all(folder.0.path().join("p")).unwrap();
        assert!(folder.install("moved/adc.dts", "3", &[]).contains(".~2~"));
        let files = ["adc.dtb.~1~", "adc.dtb.~2~", "adc.dtb"];
        assert_eq!(files.map(|file| folder.read(file)), ["by hand", "2", "3"]);
    }

    #[test]
    fn a_file_without_a_note_is_known_by_its_contents() {
        let folder = Folder::new();
        folder.write("adc.dtb", "1");
        assert_eq!(folder.install("p/adc.dts", "1", &["spi0.1"]), "");
        let news = folder.install("p/adc.dts", "2", &["spi0.1"]);
        assert!(news.starts_with("Replaced"), "{news}");
    }
}
