// SPDX-License-Identifier: GPL-2.0

//! Changing which driver and which layout a device has, for `attach` and `detach`.

pub mod boot_rule;
pub mod changes;
pub mod layout;
mod lines;
mod nodes;
pub mod own_file;
pub mod panel;
mod settings;
pub mod spi;

use crate::{
    device::{
        require_module,
        Device, //
    },
    installed,
    stop, //
};
use anyhow::{
    anyhow,
    ensure,
    Context,
    Result, //
};
use rustix::fs::{
    flock,
    FlockOperation, //
};
use std::{
    fs::{
        self,
        File, //
    },
    os::unix::fs::OpenOptionsExt,
    sync::atomic::{
        AtomicBool,
        Ordering, //
    }, //
};

const LOCK: &str = "/run/oxwire.lock";

static UDEV_WAITS_FOR_US: AtomicBool = AtomicBool::new(false);

/// Runs `work` while no other command changes a device or an installed file, and then waits for udev.
///
/// Signals no longer end the program, so that `work` can finish or be undone.
pub fn in_turn<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let lock = || -> Result<File> {
        let file = File::options()
            .append(true)
            .create(true)
            .mode(0o600)
            .open(LOCK)?;
        if flock(&file, FlockOperation::NonBlockingLockExclusive).is_err() {
            say!("oxwire: waiting for another attach, detach, font or selftest");
            flock(&file, FlockOperation::LockExclusive)?;
        }
        Ok(file)
    };
    let lock = lock().with_context(|| format!("cannot lock {LOCK}"))?;
    stop::catch_signals()?;
    let result = work();
    // udev may be running a rule's `attach`, which waits for the lock.
    drop(lock);
    wait_for_udev();
    result
}

/// Fails if a signal has come. It is the last check before a change is made to last.
fn require_no_signal() -> Result<()> {
    ensure!(!stop::requested(), "interrupted");
    Ok(())
}

/// Notes that udev has started this program, so that each would wait for the other.
pub fn never_wait_for_udev() {
    UDEV_WAITS_FOR_US.store(true, Ordering::Relaxed);
}

/// Waits until udev has given new nodes their groups and links, and has removed those of old ones.
fn wait_for_udev() {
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

fn bind(device: &Device, driver: &str) -> Result<()> {
    let file = device
        .sysfs()
        .join(format!("subsystem/drivers/{driver}/bind"));
    let result = fs::write(file, device.name());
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
