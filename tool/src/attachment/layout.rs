// SPDX-License-Identifier: GPL-2.0

//! The layout that a user asks for: one that is installed, or a source of their own.

use super::{
    boot_rule::BootRule,
    changes::FileChanges,
    lines::SourceLines,
    own_file::OwnFile, //
};
use crate::{
    catalogue::{
        self,
        DRAFT,
        PANELS, //
    },
    device::Spi,
    installed, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use std::{
    collections::BTreeSet,
    ffi::OsStr,
    fs,
    path::{
        Path,
        PathBuf, //
    },
    process::Stdio, //
};

/// The longest layout file that the driver takes.
const MAX_LEN: u64 = 64 << 10;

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
            false => read(file).with_context(|| file.display().to_string())?,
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

    /// Prepares to install the user's own layout for `device`. Returns the name under which the
    /// kernel can load it until then, and what to say once it is installed.
    pub fn draft(&self, device: &Spi, changes: &mut FileChanges) -> Result<(&str, Option<String>)> {
        let Some(source) = &self.file else {
            return Ok((&self.name, None));
        };
        let file = OwnFile {
            path: &catalogue::layout_file(&self.name),
            source,
            contents: &self.compiled,
            other_users: self.users_other_than(device),
        };
        let news = file.draft(changes, &catalogue::layout_file(DRAFT))?;
        Ok((if news.is_some() { DRAFT } else { &self.name }, news))
    }

    /// The other devices that have a layout of this name, now or at the next boot.
    fn users_other_than(&self, device: &Spi) -> Vec<String> {
        let mut devices = Spi::all();
        devices.retain(|other| other.layout().as_deref() == Some(&self.name));
        let mut names = BTreeSet::from_iter(BootRule::devices_with(&self.name));
        names.extend(devices.iter().map(|other| other.name().into()));
        names.remove(device.name());
        Vec::from_iter(names)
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

fn read(compiled: &Path) -> Result<Vec<u8>> {
    ensure!(
        fs::metadata(compiled)?.len() <= MAX_LEN,
        "it is larger than a layout's limit of {} KiB: check the file's name",
        MAX_LEN >> 10
    );
    Ok(fs::read(compiled)?)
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
