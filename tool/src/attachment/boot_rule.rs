// SPDX-License-Identifier: GPL-2.0

//! The udev rule that repeats an `attach` at each boot.

use super::changes::FileChanges;
use anyhow::{
    ensure,
    Result, //
};
use std::{
    env,
    path::PathBuf, //
};

/// The rule's file, for the device that has this name on its bus.
///
/// It comes after `80-drivers.rules`, so the driver that would have had the device has it first.
pub fn path(device: &str) -> PathBuf {
    format!("/etc/udev/rules.d/90-oxwire-{device}.rules").into()
}

/// Writes the rule for `device`: run `attach` with `arguments` when `trigger` appears on its bus.
pub fn write(
    changes: &mut FileChanges,
    device: &str,
    (bus, trigger): (&str, &str),
    arguments: &str,
) -> Result<()> {
    let program = env::current_exe()?.display().to_string();
    let command = format!("{program} attach --from-udev {arguments}");
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "/._-+,= ".contains(c);
    ensure!(
        command.chars().all(is_plain) && !program.contains(' '),
        "a udev rule cannot run `{command}`: keep to letters, digits and -_. in its names"
    );
    let rule = format!(
        "# Written by `oxwire attach --persist`. `oxwire detach {device}` removes it.\n\
         ACTION==\"add\", SUBSYSTEM==\"{bus}\", KERNEL==\"{trigger}\", RUN+=\"{command}\"\n"
    );
    changes.write(&path(device), rule.as_bytes())
}
