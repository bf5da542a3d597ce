// SPDX-License-Identifier: GPL-2.0

//! The layout that a user asks for: one that is installed, or a source of their own.

use super::{
    changes::FileChanges,
    lines::SourceLines, //
};
use crate::{
    catalogue::{
        self,
        DRAFT,
        PANELS, //
    },
    installed, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use std::{
    ffi::OsStr,
    fs,
    path::{
        Path,
        PathBuf, //
    },
    process::Stdio, //
};

/// A layout, by the name that the kernel is to load.
pub struct Layout {
    name: String,
    /// The user's source or compiled file.
    file: Option<PathBuf>,
    /// That file, compiled.
    compiled: Vec<u8>,
}

impl Layout {
    /// Takes a name, or a path if `word` has a slash or a dot.
    pub fn find(word: &str) -> Result<Self> {
        if word.contains(['/', '.']) {
            return Self::own(Path::new(word));
        }
        let (name, parameters) = word.split_once(',').unwrap_or((word, ""));
        if PANELS.iter().any(|&(panel, _)| panel == name) {
            bail!(
                "{name} is a panel: attach it to an I2C bus such as i2c-1. One on SPI needs an \
                 overlay, which names its other pins"
            );
        }
        if !catalogue::layout_file(name).exists() {
            ensure!(
                !catalogue::is_shipped(name),
                "{} is missing: install the package oxwire-dkms, or run `sudo make install`",
                catalogue::layout_file(name).display()
            );
            return Err(catalogue::unknown(name));
        }
        ensure!(
            parameters.is_empty(),
            "an SPI chip takes no parameters here: give '{parameters}' to the overlay oxwire-spi"
        );
        Ok(Self {
            name: name.into(),
            file: None,
            compiled: Vec::new(),
        })
    }

    fn own(file: &Path) -> Result<Self> {
        ensure!(file.is_file(), "there is no file {}", file.display());
        let mut name = file
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        // An edited copy must not replace the catalogue's file.
        if catalogue::is_shipped(&name) {
            name.insert_str(0, "my-");
        }
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
        ensure!(
            name.len() <= 31
                && name.chars().all(is_allowed)
                && name != "none"
                && !name.starts_with('-'),
            "'{name}' cannot name a layout: rename the file, with 1 to 31 letters, digits, - or _"
        );
        let compiled = match is_source(file) {
            true => compile("--print", file, Stdio::inherit())?,
            false => fs::read(file).with_context(|| file.display().to_string())?,
        };
        Ok(Self {
            name,
            file: Some(file.into()),
            compiled,
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The file that keeps the user's own layout.
    pub fn installed_file(&self) -> Option<PathBuf> {
        self.file
            .as_ref()
            .map(|_| catalogue::layout_file(&self.name))
    }

    /// Prepares to install the user's own layout, and returns the name under which the kernel can
    /// load it until then.
    pub fn draft(&self, changes: &mut FileChanges) -> Result<&str> {
        let is_new = |file: &PathBuf| !fs::read(file).is_ok_and(|old| old == self.compiled);
        let Some(file) = self.installed_file().filter(is_new) else {
            return Ok(&self.name);
        };
        changes.write_through(&catalogue::layout_file(DRAFT), &file, &self.compiled)?;
        Ok(DRAFT)
    }

    /// Rewrites what the driver has logged about this layout, to begin with lines of its source.
    pub fn locate(&self, mut messages: Vec<String>) -> Vec<String> {
        for message in &mut messages {
            if message.trim_start_matches("oxwire/").starts_with(DRAFT) {
                *message = message.replacen(DRAFT, &self.name, 1);
            }
        }
        let source = self.file.as_deref().filter(|file| is_source(file));
        let Some(source) = source.filter(|_| !messages.is_empty()) else {
            return messages;
        };
        let listing = compile("--lines", source, Stdio::null()).unwrap_or_default();
        let lines = SourceLines::parse(&String::from_utf8_lossy(&listing));
        let file = format!("oxwire/{}.dtb", self.name);
        let locate = |message: &str| {
            let (node, text) = message.strip_prefix(&file)?.split_once(": ")?;
            Some(match lines.find(node, text) {
                Some(line) => format!("{line}: {text}"),
                None => format!("{}: {text}", source.display()),
            })
        };
        let located = messages
            .into_iter()
            .map(|message| locate(&message).unwrap_or(message));
        located.collect()
    }
}

fn is_source(file: &Path) -> bool {
    file.extension() != Some(OsStr::new("dtb"))
}

/// Returns what `oxwire-layout` prints. Its own messages have the lines of mistakes in the syntax.
fn compile(option: &str, source: &Path, messages: Stdio) -> Result<Vec<u8>> {
    let mut layout = installed::script("layout")?;
    let output = layout.arg(option).arg(source).stderr(messages).output();
    let output = output.context("cannot run oxwire-layout")?;
    ensure!(
        output.status.success(),
        "{} does not compile",
        source.display()
    );
    Ok(output.stdout)
}
