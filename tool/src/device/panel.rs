// SPDX-License-Identifier: GPL-2.0

//! OLED panels.

use super::{
    candidates,
    entries,
    link_name,
    no_such,
    require_module,
    reworded,
    Device, //
};
use anyhow::{
    Error,
    Result, //
};
use std::{
    fs::{
        File,
        OpenOptions, //
    },
    io,
    ops::Deref,
    path::Path, //
};

const CLASS: &str = "/sys/class/misc";

/// A panel that Oxwire drives. Its attributes are those of its device on the bus.
#[derive(Clone)]
pub struct Panel(Device);

impl Deref for Panel {
    type Target = Device;

    fn deref(&self) -> &Device {
        &self.0
    }
}

impl Panel {
    /// The name of the driver of I2C panels, and of its module.
    pub const I2C_DRIVER: &str = "i2c_oled";

    /// Every panel.
    pub fn all() -> Vec<Self> {
        let is_panel = |name: &String| {
            let number = name.strip_prefix("oled");
            number.is_some_and(|number| number.parse::<u32>().is_ok())
        };
        let panel = |name: String| {
            let sysfs = Path::new(CLASS).join(&name).join("device");
            Self(Device { name, sysfs })
        };
        let names = entries(Path::new(CLASS)).into_iter();
        names.filter(is_panel).map(panel).collect()
    }

    /// Finds a panel by a name such as `oled0` or `1-003c`, or by a node's path.
    pub fn find(word: &str) -> Result<Self> {
        let all = Self::all();
        let named = |name: &String| {
            let name = name.trim_end_matches("-text");
            let is_it = |panel: &&Self| panel.name() == name || panel.bus_name() == name;
            all.iter().find(is_it).cloned()
        };
        if let Some(panel) = candidates(word).iter().find_map(named) {
            return Ok(panel);
        }
        if all.is_empty() {
            require_module(Self::I2C_DRIVER)
                .map_err(|error| error.context(format!("there is no panel {word}")))?;
        }
        let names: Vec<_> = all.iter().map(|panel| panel.name()).collect();
        let cure = "add one with, for example, `sudo oxwire attach i2c-1 ssd1306`";
        Err(no_such("panel", word, &names, cure))
    }

    /// Whether `word` is like the name of a panel, and not of an SPI device.
    pub fn is_meant_by(word: &str) -> bool {
        word.contains("oled") || word.starts_with(|c: char| c.is_ascii_digit())
    }

    /// Its name on its bus, such as `1-003c`.
    pub fn bus_name(&self) -> String {
        link_name(self.sysfs()).unwrap_or_default()
    }

    /// The kind of its bus: `i2c` or `spi`.
    pub fn bus(&self) -> String {
        link_name(&self.sysfs().join("subsystem")).unwrap_or_default()
    }

    /// The device as its bus knows it, which outlasts the driver.
    pub fn on_bus(&self) -> Device {
        Device::on_bus(&self.bus(), &self.bus_name())
    }

    /// Opens the node with this suffix: `-text` or none.
    pub fn open(&self, suffix: &str, options: &OpenOptions) -> Result<File> {
        self.open_node(&format!("/dev/{}{suffix}", self.name()), options)
    }

    /// Words an error from reading or writing one of its nodes.
    pub fn explain(&self, error: io::Error) -> Error {
        let name = self.name();
        let message = match error.raw_os_error() {
            Some(libc::EREMOTEIO | libc::ENXIO | libc::ETIMEDOUT | libc::EIO) => {
                format!("{name} does not answer: check its power and its wiring")
            }
            Some(libc::ESHUTDOWN) => format!("{name} was taken from its driver"),
            _ => format!("{name}: {error}"),
        };
        reworded(error, message)
    }
}
