// SPDX-License-Identifier: GPL-2.0

//! Carrying a device's settings in sysfs over a new binding or layout, which resets them.

use crate::device::{
    entries,
    Device, //
};
use anyhow::Result;
use std::{
    fs,
    os::unix::fs::PermissionsExt, //
};

/// The files that can be written, but hold nothing to carry over. An idle panel is `blank` too.
const NOT_SETTINGS: &[&str] = &["uevent", "driver_override", "layout", "blank"];

/// The name and the value of each setting, in the order in which to write them.
pub(super) struct Settings(Vec<(String, String)>);

impl Settings {
    pub(super) fn of(device: &Device) -> Self {
        let is_setting = |name: &String| {
            let file = fs::symlink_metadata(device.sysfs().join(name));
            file.is_ok_and(|file| file.is_file() && file.permissions().mode() & libc::S_IWUSR != 0)
                && !NOT_SETTINGS.contains(&name.as_str())
        };
        let mut names = entries(device.sysfs());
        names.retain(is_setting);
        // Whether a font fits depends on the rotation.
        names.sort_by_key(|name| name != "rotation");
        let with_value = |name: String| device.read(&name).ok().map(|value| (name, value));
        Self(names.into_iter().filter_map(with_value).collect())
    }

    /// Writes each setting that has changed.
    pub(super) fn restore(&self, device: &Device) -> Result<()> {
        for (name, value) in &self.0 {
            if device.read(name)? != *value {
                device.write(name, value)?;
            }
        }
        Ok(())
    }
}
