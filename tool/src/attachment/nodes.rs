// SPDX-License-Identifier: GPL-2.0

//! Getting a device's nodes into `/dev` when other files have taken their names.
//!
//! The driver is bound again, so that the kernel makes them. The kernel would not remove a node
//! from `mknod`, which would later lead to whichever device got its number.

use super::{
    bind,
    settings::Settings,
    unbind, //
};
use crate::{
    device::Device,
    draft, //
};
use anyhow::{
    bail,
    Context,
    Result, //
};

/// A script may write to a node's path again while the driver is being bound.
const ATTEMPTS: usize = 3;

/// Renames the file at `path` to `PATH.~N~`, and says so.
pub(super) fn set_aside(path: &str) -> Result<()> {
    let name =
        draft::set_aside(path.as_ref()).with_context(|| format!("cannot set {path} aside"))?;
    let name = name.display();
    say!("oxwire: {path} was another file, not the node. It is now {name}, until the next boot.");
    Ok(())
}

/// Makes the nodes again if any is not there, and keeps the device's settings.
///
/// `device` is the one on the bus. `after_bind` brings back what the settings depend on.
pub(super) fn renew(device: &Device, after_bind: impl Fn() -> Result<()>) -> Result<()> {
    for attempt in 0.. {
        let mut absent = device.expected_nodes();
        absent.retain(|node| !node.is_there());
        let node = absent.iter().find(|node| node.is_displaced());
        match (node, absent.first()) {
            (_, None) => break,
            (None, Some(node)) if attempt > 0 => {
                say!(
                    "oxwire: warning: {} is missing: is /dev a devtmpfs?",
                    node.path
                );
                break;
            }
            (Some(node), _) if attempt == ATTEMPTS => {
                bail!(
                    "a program keeps making a file of {}: stop it first",
                    node.path
                )
            }
            _ => {}
        }

        device.require_unused()?;
        let (driver, settings) = (device.driver().unwrap_or_default(), Settings::of(device));
        for node in absent.iter().filter(|node| node.is_displaced()) {
            set_aside(&node.path)?;
        }
        unbind(device)?;
        bind(device, &driver)?;
        after_bind()?;
        settings.restore(device)?;
    }
    Ok(())
}
