// SPDX-License-Identifier: GPL-2.0

//! The udev rule that repeats an `attach` at each boot.

use super::changes::FileChanges;
use crate::device::{
    entries,
    Device, //
};
use anyhow::{
    ensure,
    Result, //
};
use std::{
    env,
    fs,
    path::PathBuf, //
};

const FOLDER: &str = "/etc/udev/rules.d";
const PREFIX: &str = "90-oxwire-";

/// The rule of one device, whether or not it has been written.
pub struct BootRule {
    /// The device's name on its bus, such as `spi0.1` or `1-003c`.
    device: String,
    trigger: Trigger,
}

/// What a rule waits for.
#[derive(Debug, PartialEq)]
enum Trigger {
    /// The SPI device itself.
    Spi,
    /// The I2C bus of this name, whose number an alias in the device tree fixes.
    AliasedBus(String),
    /// The I2C bus at this path in the device tree. Its number depends on the order of probing.
    BusNode(String),
    /// The I2C bus of this name, which is all that there is to know it by.
    NumberedBus(String),
}

impl Trigger {
    /// Picks from the bus's `uevent` what will still be true after a reboot.
    fn for_bus(number: &str, uevent: &str) -> Self {
        let mut properties = uevent.lines().filter_map(|line| line.split_once('='));
        let alias = format!("i2c{number}");
        let is_alias = |(key, value): (&str, &str)| key.starts_with("OF_ALIAS_") && value == alias;
        if properties.clone().any(is_alias) {
            return Self::AliasedBus(format!("i2c-{number}"));
        }
        match properties.find(|&(key, _)| key == "OF_FULLNAME") {
            Some((_, node)) => Self::BusNode(node.into()),
            None => Self::NumberedBus(format!("i2c-{number}")),
        }
    }
}

impl BootRule {
    /// The rule for the device that has, or would have, this name on its bus.
    pub fn of(device: &str) -> Self {
        let trigger = match device.split_once('-') {
            Some((number, _address)) => {
                let uevent = Device::on_bus("i2c", &format!("i2c-{number}")).read("uevent");
                Trigger::for_bus(number, &uevent.unwrap_or_default())
            }
            None => Trigger::Spi,
        };
        Self {
            device: device.into(),
            trigger,
        }
    }

    /// Whether the rule would miss its bus if that got another number.
    pub fn depends_on_probe_order(&self) -> bool {
        matches!(self.trigger, Trigger::NumberedBus(_))
    }

    /// The rule's file, if it has been written.
    pub fn find(&self) -> Option<PathBuf> {
        self.paths().into_iter().find(|path| path.exists())
    }

    /// The arguments that the rule has been written with.
    pub fn arguments(&self) -> Option<String> {
        let rule = fs::read_to_string(self.find()?).ok()?;
        let (_, rest) = rule.split_once(" %k ")?;
        Some(rest.split('"').next()?.into())
    }

    /// The SPI devices whose rules attach `layout`.
    pub fn devices_with(layout: &str) -> Vec<String> {
        let attaches = |device: &&str| {
            let arguments = Self::of(device).arguments().unwrap_or_default();
            device.starts_with("spi") && arguments.split(' ').next() == Some(layout)
        };
        let files = entries(FOLDER.as_ref());
        let names = files.iter().filter_map(|file| file.strip_prefix(PREFIX));
        let devices = names.filter_map(|name| name.strip_suffix(".rules"));
        devices.filter(attaches).map(String::from).collect()
    }

    /// Writes the rule, which runs `attach` with the device or its bus, and then `arguments`.
    pub fn write(&self, changes: &mut FileChanges, arguments: &str) -> Result<()> {
        let program = env::current_exe()?.display().to_string();
        let is_plain = |c: char| c.is_alphanumeric() || "/._-+,= ".contains(c);
        ensure!(
            program.chars().chain(arguments.chars()).all(is_plain) && !program.contains(' '),
            "a udev rule cannot run `{program} attach` with `{arguments}`: keep to letters, digits \
             and -_. in its names"
        );
        let keys = match &self.trigger {
            Trigger::Spi => format!(r#"SUBSYSTEM=="spi", KERNEL=="{}""#, self.device),
            Trigger::AliasedBus(bus) | Trigger::NumberedBus(bus) => {
                format!(r#"SUBSYSTEM=="i2c", KERNEL=="{bus}""#)
            }
            Trigger::BusNode(node) => {
                format!(r#"SUBSYSTEM=="i2c", KERNEL=="i2c-*", ENV{{OF_FULLNAME}}=="{node}""#)
            }
        };
        let rule = format!(
            "# Written by `oxwire attach --persist`. `oxwire detach` removes it.\n\
             ACTION==\"add\", {keys}, RUN+=\"{program} attach --from-udev %k {arguments}\"\n"
        );
        let paths = self.paths();
        changes.write(&paths[0], rule.as_bytes())?;
        paths[1..]
            .iter()
            .try_for_each(|path| changes.remove(path).map(drop))
    }

    /// Removes the rule, and returns the files that it was in.
    pub fn remove(&self, changes: &mut FileChanges) -> Result<Vec<PathBuf>> {
        let mut removed = Vec::new();
        for path in self.paths() {
            if changes.remove(&path)? {
                removed.push(path);
            }
        }
        Ok(removed)
    }

    /// The file to write, and then the one in which version 0.2.0 went by any bus's number.
    ///
    /// They come after `80-drivers.rules`, so the device's usual driver has it first.
    fn paths(&self) -> Vec<PathBuf> {
        let mut names = vec![self.device.clone()];
        if let (Trigger::BusNode(node), Some((_, address))) =
            (&self.trigger, self.device.split_once('-'))
        {
            let node = node.trim_start_matches('/').replace('/', "-");
            names.insert(0, format!("{node}-{address}"));
        }
        let path = |name| format!("{FOLDER}/{PREFIX}{name}.rules").into();
        names.iter().map(path).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_trusted_only_with_its_alias() {
        let node = "OF_NAME=i2c\nOF_FULLNAME=/soc/i2c@7e804000\n";
        let trigger = |uevent: &str| Trigger::for_bus("1", uevent);
        assert_eq!(
            trigger(&format!("{node}OF_ALIAS_0=arm1\nOF_ALIAS_1=i2c1")),
            Trigger::AliasedBus("i2c-1".into())
        );
        assert_eq!(
            trigger(&format!("{node}OF_ALIAS_0=i2c10")),
            Trigger::BusNode("/soc/i2c@7e804000".into())
        );
        assert_eq!(trigger(""), Trigger::NumberedBus("i2c-1".into()));
    }
}
