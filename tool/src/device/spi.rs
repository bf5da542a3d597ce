// SPDX-License-Identifier: GPL-2.0

//! Devices on an SPI bus.

use super::{
    candidates,
    entries,
    link_name,
    no_such_bus,
    require_module,
    reworded,
    Device, //
};
use crate::{
    board::BusKind,
    kernel_log::KernelLog, //
};
use anyhow::{
    bail,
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
    path::{
        Path,
        PathBuf, //
    }, //
};

/// How the driver's log begins the steps of a failed probe that did more than read.
const PROBE_HAS_SENT: &str = "the probe has sent: ";

/// A chip select of an SPI bus.
#[derive(Clone)]
pub struct Spi(Device);

impl Deref for Spi {
    type Target = Device;

    fn deref(&self) -> &Device {
        &self.0
    }
}

impl Spi {
    /// The name of Oxwire's driver, and of its module.
    pub const DRIVER: &str = "spi_proto";

    /// Every device, whatever its driver.
    pub fn all() -> Vec<Self> {
        let names = entries(Path::new("/sys/bus/spi/devices"));
        let device = |name: &String| Self(Device::on_bus("spi", name));
        names.iter().map(device).collect()
    }

    /// Finds a device, whatever its driver, by a name such as `spi0.1` or by a node's path.
    pub fn locate(word: &str) -> Result<Self> {
        let all = Self::all();
        let named = |name: &String| all.iter().find(|spi| spi.is_called(name)).cloned();
        candidates(word).iter().find_map(named).ok_or_else(|| {
            let names: Vec<_> = all.iter().map(|spi| spi.name()).collect();
            no_such_bus(BusKind::Spi, word, &names)
        })
    }

    /// The same, for a device that Oxwire's driver has.
    pub fn find(word: &str) -> Result<Self> {
        let spi = Self::locate(word)?;
        let name = spi.name();
        match spi.driver().as_deref() {
            Some(Self::DRIVER) => Ok(spi),
            Some("spidev") => {
                bail!("{name} is held by spidev: take it with `sudo oxwire attach {name} CHIP`")
            }
            Some(driver) => bail!("{name} is held by the driver {driver}, not by spi_proto"),
            None => {
                require_module(Self::DRIVER)?;
                bail!("{name} has no driver: name its chip with `sudo oxwire attach {name} CHIP`")
            }
        }
    }

    /// Whether `name` is this device's, or that of a node that it has or might have.
    fn is_called(&self, name: &str) -> bool {
        let (name, _suffix) = name.split_once('-').unwrap_or((name, ""));
        ["spi", "spidev", Self::DRIVER]
            .iter()
            .any(|prefix| name.strip_prefix(prefix) == Some(self.place()))
    }

    /// The bus and the chip select, such as `0.1`.
    pub fn place(&self) -> &str {
        self.name().trim_start_matches("spi")
    }

    /// The name of its bus, such as `spi0`.
    pub fn bus(&self) -> &str {
        self.name().split('.').next().unwrap_or_default()
    }

    /// The controller of its bus.
    pub fn controller(&self) -> Device {
        let sysfs = PathBuf::from(format!("/sys/class/spi_master/{}/device", self.bus()));
        let name = link_name(&sysfs).unwrap_or_default();
        Device { name, sysfs }
    }

    /// Whether the device tree gives it a layout, which it then has at each boot.
    pub fn has_layout_in_tree(&self) -> bool {
        let parts = ["oxwire,layout", "registers", "stream"];
        parts
            .iter()
            .any(|part| self.has(&format!("of_node/{part}")))
    }

    /// The name of its layout, if it has one.
    pub fn layout(&self) -> Option<String> {
        Device::read(self, "layout")
            .ok()
            .filter(|name| name != "none")
    }

    /// Reads an attribute, less its newline.
    pub fn read(&self, attribute: &str) -> Result<String> {
        self.require_part_for(attribute)?;
        Device::read(self, attribute)
    }

    /// Writes an attribute.
    pub fn write(&self, attribute: &str, value: impl ToString) -> Result<()> {
        self.require_part_for(attribute)?;
        Device::write(self, attribute, value)
    }

    /// Opens the node with this suffix: `-regs`, `-stream` or none.
    pub fn open(&self, suffix: &str, options: &OpenOptions) -> Result<File> {
        self.require_node(suffix)?;
        self.open_node(&self.node(suffix), options)
    }

    /// Words an error from reading or writing one of its nodes.
    pub fn explain(&self, error: io::Error) -> Error {
        let name = self.name();
        let log = || KernelLog::from_boot().about(name);
        let message = match error.raw_os_error() {
            Some(libc::ENODEV) => self.wrong_chip(&self.layout().unwrap_or_default(), &log()),
            Some(libc::EREMOTEIO) => format!("{name} reports a fault: {}", last_mismatch(&log())),
            Some(libc::EBADMSG) => {
                format!("{name} sends data whose check is wrong: check the wiring and the speed")
            }
            Some(libc::ETIMEDOUT) => format!("{name} stays busy: check the chip and its wiring"),
            Some(libc::ESHUTDOWN) => format!("{name} was taken from its driver"),
            Some(libc::EBUSY) => self.busy(),
            _ => format!("{name}: {error}"),
        };
        reworded(error, message)
    }

    /// Says that the chip has just failed the identity check of `layout`, from the driver's `log`.
    pub fn wrong_chip(&self, layout: &str, log: &[String]) -> String {
        let message = format!(
            "no {layout} answers at {}: {}; check the chip's name, the wiring and the chip select",
            self.name(),
            last_mismatch(log),
        );
        let verdict = log
            .iter()
            .rposition(|line| line.contains("no such chip answers"));
        let before = log[..verdict.unwrap_or(0)].last();
        match before.and_then(|line| line.split_once(PROBE_HAS_SENT)) {
            Some((_, steps)) => format!(
                "{message}\n{PROBE_HAS_SENT}{steps}\nIf another chip is there, that may have changed it."
            ),
            None => message,
        }
    }

    /// The path of the node with this suffix.
    pub fn node(&self, suffix: &str) -> String {
        format!("/dev/{}{}{suffix}", Self::DRIVER, self.place())
    }

    fn require_part_for(&self, attribute: &str) -> Result<()> {
        if attribute.starts_with("sample") && !self.has(attribute) {
            self.require_node("-stream")?;
        }
        Ok(())
    }

    /// Fails if the layout gives no node with this suffix.
    fn require_node(&self, suffix: &str) -> Result<()> {
        let path = self.node(suffix);
        if self.own_nodes().iter().any(|node| node.path == path) {
            return Ok(());
        }
        let name = self.name();
        match (self.layout(), suffix) {
            (None, _) => bail!(
                "{name} has no layout: name its chip with `sudo oxwire attach {name} CHIP`, from \
                 those that `oxwire chips` lists"
            ),
            (Some(layout), "-regs") => {
                bail!("{name} has the layout {layout}, which has no registers")
            }
            (Some(layout), _) => bail!("{name} has the layout {layout}, which has no samples"),
        }
    }
}

/// What the driver last logged that it had expected of the chip, and what came.
fn last_mismatch(log: &[String]) -> &str {
    let mut lines = log.iter().rev();
    let mismatch = lines.find_map(|line| Some(&line[line.find("expected ")?..]));
    mismatch.unwrap_or("`sudo dmesg` has what was expected and what came")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_last_probes_steps_are_shown() {
        let log = [
            "a: expected 0x80, but got 0x00",
            "a: the probe has sent: send 0x06; write 0x00 0x80",
            "a: no such chip answers; check the wiring and the chip select",
            "b: expected 0x33, but got 0x00",
            "b: no such chip answers; check the wiring and the chip select",
        ];
        let (spi, log) = (Spi(Device::on_bus("spi", "spi0.1")), log.map(String::from));
        let first = spi.wrong_chip("a", &log[..3]);
        assert!(first.contains("\nthe probe has sent: send 0x06; write 0x00 0x80\n"));
        assert!(!spi.wrong_chip("b", &log).contains("has sent"));
    }
}
