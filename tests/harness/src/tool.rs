// SPDX-License-Identifier: GPL-2.0

//! The build root: where things are in it, and running its programs.

use crate::Result;
use std::{
    env,
    ffi::OsStr,
    fs,
    iter,
    path::{
        Path,
        PathBuf, //
    },
    process::{
        self,
        Command,
        Stdio, //
    },
    sync::atomic::{
        AtomicUsize,
        Ordering, //
    }, //
};

/// How much of a command an error shows. The rest may be a long list of files.
const SHOWN_WORDS: usize = 4;

/// A path in the checkout.
pub fn checkout(path: impl AsRef<Path>) -> PathBuf {
    Path::new("/oxwire").join(path)
}

/// What a set-up step made.
pub fn step(name: &str) -> PathBuf {
    Path::new("/tools").join(name)
}

/// A command that runs at the top of the checkout.
pub fn command(words: &[&str]) -> Command {
    let mut command = Command::new(words[0]);
    command.args(&words[1..]).current_dir(checkout(""));
    command.stdin(Stdio::null());
    command
}

/// `cargo`, in the tests' workspace.
pub fn cargo(arguments: &[&str]) -> Command {
    let mut cargo = command(&["cargo"]);
    cargo.args(arguments).current_dir(checkout("tests"));
    cargo
}

/// `cargo`, on the `oxwire` command. It has the tests' settings, which make static programs.
pub fn cargo_for_oxwire(subcommand: &str) -> Command {
    cargo(&[subcommand, "--manifest-path=../tool/Cargo.toml"])
}

/// Runs a command, and returns its standard output. The error has all that it printed.
pub fn run(command: &mut Command) -> Result<String> {
    let words = iter::once(command.get_program()).chain(command.get_args());
    let words: Vec<_> = words
        .take(SHOWN_WORDS)
        .map(OsStr::to_string_lossy)
        .collect();
    let program = format!("`{}`", words.join(" "));
    let output = command
        .output()
        .map_err(|error| format!("{program}: {error}"))?;
    let stdout = String::from_utf8_lossy(&output.stdout);
    if !output.status.success() {
        let stderr = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{program} failed:\n{stdout}{}", stderr.trim_end()).into());
    }
    Ok(stdout.into_owned())
}

/// Like [`fs::read`], with the path in the error.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    Ok(fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?)
}

/// The entries of a folder, sorted.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    let mut paths = Vec::new();
    for entry in entries {
        paths.push(entry?.path());
    }
    paths.sort();
    Ok(paths)
}

/// Whether the file's name ends in a dot and `extension`.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found == extension)
}

/// The project's own files, relative to the checkout, which need not be a git repository.
pub fn sources() -> Result<Vec<PathBuf>> {
    let mut find = command(&["find", ".", "("]);
    find.args(["-path", "./build", "-o", "-name", ".git", "-o"]);
    find.args([
        "-name",
        "__pycache__",
        "-o",
        "-name",
        "target",
        ")",
        "-prune",
    ]);
    let list = run(find.args(["-o", "-type", "f", "-printf", "%P\\n"]))?;
    let mut files: Vec<PathBuf> = list.lines().map(PathBuf::from).collect();
    files.sort();
    Ok(files)
}

/// A temporary folder. Dropping it removes it.
pub struct Scratch(PathBuf);

impl Scratch {
    /// Makes an empty one.
    pub fn new() -> Result<Self> {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let number = COUNT.fetch_add(1, Ordering::Relaxed);
        let path = env::temp_dir().join(format!("oxwire-{}-{number}", process::id()));
        fs::create_dir(&path)?;
        Ok(Self(path))
    }

    /// A path in the folder.
    pub fn join(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // What is left goes with the root's /tmp.
        let _ = fs::remove_dir_all(&self.0);
    }
}
