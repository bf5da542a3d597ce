// SPDX-License-Identifier: GPL-2.0

//! Changing which driver and which layout a device has, for `attach` and `detach`.

pub mod boot_rule;
pub mod changes;
pub mod layout;
mod lines;
pub mod panel;
pub mod spi;

use crate::{
    device::{
        require_module,
        Device, //
    },
    installed, //
};
use anyhow::{
    anyhow,
    Context,
    Result, //
};
use std::{
    fs,
    sync::atomic::{
        AtomicBool,
        Ordering, //
    }, //
};

static UDEV_WAITS_FOR_US: AtomicBool = AtomicBool::new(false);

/// Notes that udev has started this program, so that each would wait for the other.
pub fn never_wait_for_udev() {
    UDEV_WAITS_FOR_US.store(true, Ordering::Relaxed);
}

/// Waits until udev has given new nodes their groups and links, and has removed those of old ones.
pub fn wait_for_udev() {
    if !UDEV_WAITS_FOR_US.load(Ordering::Relaxed) {
        // There may be no udev, or it may be busy with other devices.
        let _ = installed::system_program("udevadm")
            .args(["settle", "--timeout=20"])
            .output();
    }
}

/// Loads a module, unless it is loaded.
fn load_module(module: &str) -> Result<()> {
    if require_module(module).is_ok() {
        return Ok(());
    }
    let said = match installed::system_program("modprobe").arg(module).output() {
        Ok(output) => String::from_utf8_lossy(&output.stderr)
            .trim_end()
            .to_owned(),
        Err(error) => format!("modprobe: {error}"),
    };
    require_module(module).map_err(|_| {
        anyhow!(
            "the module {module} is not loaded, and cannot be ({said}): `oxwire doctor` says why"
        )
    })
}

fn bind(bus: &str, device: &Device, driver: &str) -> Result<()> {
    let result = fs::write(
        format!("/sys/bus/{bus}/drivers/{driver}/bind"),
        device.name(),
    );
    // The driver may have taken the device by itself, as its module was loading.
    if device.driver().as_deref() == Some(driver) {
        return Ok(());
    }
    result.with_context(|| format!("{driver} refuses {}", device.name()))
}

fn unbind(device: &Device) -> Result<()> {
    match device.driver() {
        Some(driver) => fs::write(device.sysfs().join("driver/unbind"), device.name())
            .with_context(|| format!("{driver} does not let go of {}", device.name())),
        None => Ok(()),
    }
}
