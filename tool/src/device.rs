// SPDX-License-Identifier: GPL-2.0

//! Finding a device by the name that a user gives it, and using it with errors that name the cure.

pub mod access;
pub mod node;
mod panel;
mod spi;

pub use panel::Panel;
pub use spi::Spi;

use crate::board::{
    self,
    BusKind, //
};
use anyhow::{
    anyhow,
    bail,
    ensure,
    Error,
    Result, //
};
use node::Node;
use std::{
    fs::{
        self,
        File,
        OpenOptions, //
    },
    io::{
        self,
        Write, //
    },
    path::{
        Path,
        PathBuf, //
    }, //
};

/// A device in sysfs.
#[derive(Clone)]
pub struct Device {
    name: String,
    sysfs: PathBuf,
}

impl Device {
    /// The device that a bus knows by `name`, whether or not it exists.
    pub fn on_bus(bus: &str, name: &str) -> Self {
        Self {
            name: name.into(),
            sysfs: format!("/sys/bus/{bus}/devices/{name}").into(),
        }
    }

    /// What the user calls it, such as `spi0.1` or `oled0`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The folder with its attributes.
    pub fn sysfs(&self) -> &Path {
        &self.sysfs
    }

    /// Whether it has this attribute.
    pub fn has(&self, attribute: &str) -> bool {
        self.sysfs.join(attribute).exists()
    }

    /// The name of the driver that is bound to it.
    pub fn driver(&self) -> Option<String> {
        link_name(&self.sysfs.join("driver"))
    }

    /// The nodes that Oxwire's drivers give it, whether or not `/dev` has them.
    fn own_nodes(&self) -> Vec<Node> {
        self.nodes_in("misc", "")
    }

    /// The same, with spidev's or IIO's.
    pub fn expected_nodes(&self) -> Vec<Node> {
        let mut nodes = self.own_nodes();
        nodes.extend(self.nodes_in("spidev", ""));
        nodes.extend(self.nodes_in("", "iio:device"));
        nodes
    }

    fn nodes_in(&self, folder: &str, prefix: &str) -> Vec<Node> {
        let folder = self.sysfs.join(folder);
        let names = entries(&folder).into_iter();
        let names = names.filter(|name| name.starts_with(prefix));
        names.map(|name| Node::new(&folder, &name)).collect()
    }

    /// The paths of the nodes that Oxwire's drivers give it, and that are there.
    pub fn nodes(&self) -> Vec<String> {
        present(self.own_nodes())
    }

    /// The same, with spidev's or IIO's.
    pub fn all_nodes(&self) -> Vec<String> {
        present(self.expected_nodes())
    }

    /// Says what is wrong with a node that is not there, and the cure.
    pub fn explain_absent(&self, node: &Node) -> String {
        let fault = match node.is_displaced() {
            true => "is another file, not the node",
            false => "is missing",
        };
        let (path, name) = (&node.path, &self.name);
        format!("{path} {fault}: run `sudo oxwire attach {name}`, which makes the node again")
    }

    /// What the device tree, or whoever added the device, says that it is, without a vendor.
    pub fn declared_chip(&self) -> Option<String> {
        let name = self.read("name").or_else(|_| self.read("modalias")).ok()?;
        name.rsplit([',', ':']).next().map(String::from)
    }

    /// The folder of its IIO device, if it has one.
    pub fn iio(&self) -> Option<PathBuf> {
        let names = entries(self.sysfs());
        let name = names.iter().find(|name| name.starts_with("iio:device"))?;
        Some(self.sysfs().join(name))
    }

    /// Fails if a program has one of its nodes open, or its IIO buffer is on.
    pub fn require_unused(&self) -> Result<()> {
        ensure!(self.how_to_free().is_none(), self.busy());
        Ok(())
    }

    /// Reads an attribute, less its newline.
    pub fn read(&self, attribute: &str) -> Result<String> {
        let path = self.sysfs.join(attribute);
        let text = fs::read_to_string(&path).map_err(|error| self.file_error(&path, error))?;
        Ok(text.trim_end().into())
    }

    /// Writes an attribute. [`errno`] gives the reason for a failure.
    pub fn write(&self, attribute: &str, value: impl ToString) -> Result<()> {
        let (path, value) = (self.sysfs.join(attribute), value.to_string());
        let file = File::options().write(true).open(&path);
        let mut file = file.map_err(|error| self.file_error(&path, error))?;
        file.write_all(value.as_bytes()).map_err(|error| {
            let refusal = format!("{} does not take '{value}' as its {attribute}", self.name);
            let message = match error.raw_os_error() {
                Some(libc::EINVAL) => refusal,
                Some(libc::EBUSY) => self.busy(),
                _ => format!("{refusal}: {error}"),
            };
            reworded(error, message)
        })
    }

    /// Opens one of its nodes, and never anything else that has the node's path.
    fn open_node(&self, path: &str, options: &OpenOptions) -> Result<File> {
        let file = match self.own_nodes().iter().find(|node| node.path == path) {
            Some(node) if node.is_there() => options.open(path),
            Some(node) => bail!(self.explain_absent(node)),
            None => Err(io::Error::from_raw_os_error(libc::ENOENT)),
        };
        file.map_err(|error| self.file_error(Path::new(path), error))
    }

    fn file_error(&self, path: &Path, error: io::Error) -> Error {
        let message = match error.raw_os_error() {
            Some(libc::EACCES | libc::EPERM) => access::denied(path),
            Some(libc::EBUSY) => self.busy(),
            Some(libc::ENOENT) => format!("{} has no {}", self.name, path.display()),
            _ => format!("{}: {error}", path.display()),
        };
        reworded(error, message)
    }

    fn busy(&self) -> String {
        let cure = self
            .how_to_free()
            .unwrap_or_else(|| match access::is_root() {
                true => "it was in use a moment ago, so try again".into(),
                false => format!(
                    "stop the program that `sudo fuser -v {}` names",
                    self.all_nodes().join(" ")
                ),
            });
        format!("{} is busy: {cure}", self.name)
    }

    /// Names what holds the device, as far as this user can see, and how to end that.
    fn how_to_free(&self) -> Option<String> {
        let is_on =
            |iio: &PathBuf| fs::read(iio.join("buffer/enable")).is_ok_and(|on| on == b"1\n");
        let Some(iio) = self.iio().filter(is_on) else {
            let users = access::users_of(&self.all_nodes());
            return (!users.is_empty()).then(|| format!("stop {}", users.join(" and ")));
        };
        let name = iio.file_name()?.to_string_lossy();
        let switch_off = format!("`echo 0 | sudo tee /sys/bus/iio/devices/{name}/buffer/enable`");
        Some(match &access::users_of(&[format!("/dev/{name}")])[..] {
            [] if access::is_root() => format!("its IIO buffer was left on; run {switch_off}"),
            [] => format!("its IIO buffer is on; unless another user reads it, run {switch_off}"),
            users => format!("its IIO buffer is on; stop {}", users.join(" and ")),
        })
    }
}

fn present(nodes: Vec<Node>) -> Vec<String> {
    let nodes = nodes.into_iter().filter(Node::is_there);
    nodes.map(|node| node.path).collect()
}

/// An error of the system, in the words that the user is to see.
#[derive(Debug)]
struct Reworded {
    errno: Option<i32>,
    message: String,
}

impl std::fmt::Display for Reworded {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Reworded {}

fn reworded(error: io::Error, message: String) -> Error {
    let errno = error.raw_os_error();
    Error::new(Reworded { errno, message })
}

/// The system's error number behind an error of a device, if it has one.
pub fn errno(error: &Error) -> Option<i32> {
    error.downcast_ref::<Reworded>()?.errno
}

/// The names in a folder, with numbers in their order. A missing folder has none.
pub fn entries(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<_> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.sort_by_cached_key(|name| {
        let numbers = name.split(|c: char| !c.is_ascii_digit());
        let numbers: Vec<u64> = numbers.filter_map(|digits| digits.parse().ok()).collect();
        (numbers, name.clone())
    });
    names
}

/// The last part of a link's target.
pub fn link_name(link: &Path) -> Option<String> {
    Some(fs::read_link(link).ok()?.file_name()?.to_str()?.into())
}

/// Fails unless a module is loaded.
pub fn require_module(module: &str) -> Result<()> {
    let folder = Path::new("/sys/module").join(module);
    let is_loading = fs::read(folder.join("initstate")).is_ok_and(|state| state != b"live\n");
    if folder.exists() && !is_loading {
        return Ok(());
    }
    Err(anyhow!(
        "the module {module} is not loaded: run `sudo modprobe {module}`, or `oxwire doctor` if \
         that fails"
    ))
}

/// The names that a user's word may stand for: for a node or a folder in sysfs, those of its
/// device and all above it, the nearest first; and then the word's own last part.
fn candidates(word: &str) -> Vec<String> {
    let path = Path::new(word);
    let sysfs = match node::number_of(path) {
        Some(number) => fs::canonicalize(format!("/sys/dev/char/{number}")).ok(),
        None => fs::canonicalize(path).ok(),
    };
    let sysfs = sysfs.filter(|path| word.contains('/') && path.starts_with("/sys"));
    let own = path.file_name().filter(|_| {
        // A file of the user's may well be named after a device.
        !word.contains('/') || path.starts_with("/dev") || path.starts_with("/sys")
    });
    // A stale node may have the number of another device.
    let sysfs = sysfs.filter(|found| {
        let is_named = node::is_node_path(path) && !path.is_symlink();
        !is_named || found.file_name() == path.file_name()
    });
    let names = sysfs.iter().flat_map(|path| path.iter().rev()).chain(own);
    names.map(|name| name.to_string_lossy().into()).collect()
}

/// The error for a `word` that names no I2C bus, or no SPI device.
///
/// A board has buses of its own, such as for HDMI, so the header's may be off despite `names`.
pub fn no_such_bus(kind: BusKind, word: &str, names: &[&str]) -> Error {
    let what = match kind {
        BusKind::I2c => "I2C bus",
        BusKind::Spi => "SPI device",
    };
    let others = match names {
        [] => "nor any other".into(),
        _ => format!("only {}", names.join(", ")),
    };
    let cure = board::how_to_enable(kind);
    anyhow!("there is no {what} {word}, {others}. If the header's bus is off, {cure}")
}

/// The error for a `word` that names no device of this `kind`.
fn no_such(kind: &str, word: &str, names: &[&str], if_none: &str) -> Error {
    match names {
        [] => anyhow!("there is no {kind} {word}, nor any other: {if_none}"),
        _ => anyhow!("there is no {kind} {word}; try {}", names.join(", ")),
    }
}
