// SPDX-License-Identifier: GPL-2.0

//! The layout that a user asks for: one that is installed, or a source of their own.

use super::{
    changes::FileChanges,
    lines::SourceLines, //
};
use crate::{
    catalogue::{
        self,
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
        Ok(Self {
            name,
            file: Some(file.into()),
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    fn source(&self) -> Option<&Path> {
        let is_source = |file: &&Path| file.extension() != Some(OsStr::new("dtb"));
        self.file.as_deref().filter(is_source)
    }

    /// Puts the user's own layout where the kernel looks, and returns that file.
    pub fn install(&self, changes: &mut FileChanges) -> Result<Option<PathBuf>> {
        let compiled = match (self.source(), &self.file) {
            (Some(source), _) => compile("--print", source, Stdio::inherit())?,
            (None, Some(file)) => fs::read(file).with_context(|| file.display().to_string())?,
            (None, None) => return Ok(None),
        };
        let file = catalogue::layout_file(&self.name);
        changes.write(&file, &compiled)?;
        Ok(Some(file))
    }

    /// Rewrites what the driver has logged about this layout, to begin with lines of its source.
    pub fn locate(&self, messages: Vec<String>) -> Vec<String> {
        let Some(source) = self.source().filter(|_| !messages.is_empty()) else {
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
