// SPDX-License-Identifier: GPL-2.0

//! `oxwire detach`.

use crate::{
    attachment::{
        self,
        boot_rule::BootRule,
        changes::FileChanges,
        panel,
        spi, //
    },
    device::{
        access,
        Panel,
        Spi, //
    }, //
};
use anyhow::Result;

/// Undo `attach`, and its --persist (needs root)
///
/// An SPI device gets back the driver and the layout that it had before. One that `attach` has not
/// changed loses its layout, and keeps only its raw node. A panel is switched off and removed.
/// What the device tree describes is back at the next boot.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sudo oxwire detach spi0.1
  sudo oxwire detach oled1")]
pub struct Args {
    /// A device such as spi0.1, oled1 or 1-003d, or a node's path
    device: String,
}

enum Target {
    Chip(Spi),
    Panel(Panel),
    /// A device that was to be attached at boot, and is not there.
    Absent,
}

pub fn run(args: Args) -> Result<()> {
    let word = args.device;
    let (name, target) = match (Panel::find(&word), Spi::locate(&word)) {
        (Ok(panel), _) => (panel.bus_name(), Target::Panel(panel)),
        (_, Ok(device)) => (device.name().into(), Target::Chip(device)),
        _ if !word.contains('/') && BootRule::of(&word).find().is_some() => (word, Target::Absent),
        (Err(error), _) if Panel::is_meant_by(&word) => return Err(error),
        (_, Err(error)) => return Err(error),
    };
    access::require_root("detach")?;

    let (outcome, rules) = attachment::in_turn(|| {
        let mut changes = FileChanges::default();
        let rules = BootRule::of(&name).remove(&mut changes)?;
        let outcome = match target {
            Target::Chip(device) => spi::detach(&device)?,
            Target::Panel(found) => panel::detach(&found)?,
            Target::Absent => format!("{name} is not there. It stays detached after a reboot."),
        };
        changes.commit().map(|()| (outcome, rules))
    })?;

    say!("{outcome}");
    for rule in rules {
        say!("Removed {}.", rule.display());
    }
    Ok(())
}
