// SPDX-License-Identifier: GPL-2.0

//! `oxwire attach`.

use crate::{
    attachment::{
        self,
        boot_rule::BootRule,
        changes::FileChanges,
        layout::Layout,
        panel::{
            self,
            PanelChoice, //
        },
        spi, //
    },
    device::{
        access,
        Spi, //
    }, //
};
use anyhow::Result;

/// Say which chip is on an SPI device, or add a panel to an I2C bus (needs root)
///
/// It takes an SPI device from spidev or from another layout if need be, and `oxwire detach` gives
/// it back. If it fails, nothing has changed.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sudo oxwire attach spi0.1 lis2de12
  sudo oxwire attach spi0.1 ./my-chip.dtsi
  sudo oxwire attach i2c-1 ssd1306,addr=0x3d,height=32
  sudo oxwire attach i2c-1 sh1106,rotation=180 --persist")]
pub struct Args {
    /// An SPI device such as spi0.1, a node's path, or an I2C bus such as i2c-1
    device: String,
    /// A name from `oxwire chips`, or the path of your own layout
    ///
    /// A panel's name may be followed by addr=, width=, height= and settings such as rotation=,
    /// each after a comma.
    #[arg(value_hint = clap::ValueHint::FilePath)]
    chip: String,
    /// Do the same at each boot, through a udev rule
    #[arg(long)]
    persist: bool,
    /// Take an SPI device even from a driver that was written for its chip
    #[arg(long)]
    force: bool,
    /// udev is running this, and may do so again for the same device
    #[arg(long, hide = true)]
    from_udev: bool,
}

pub fn run(args: Args) -> Result<()> {
    if args.from_udev {
        attachment::never_wait_for_udev();
    }
    let device = match panel::find_bus(&args.device)? {
        Some(bus) => attach_panel(&args, bus)?,
        None => attach_chip(&args)?,
    };
    attachment::wait_for_udev();

    let rule = BootRule::of(&device);
    match rule.find() {
        Some(file) if args.persist => {
            say!("Wrote {}, which does this at each boot.", file.display());
            if rule.depends_on_probe_order() {
                say!("oxwire: warning: the rule goes by the bus's number, which can change");
            }
        }
        Some(file) if !args.from_udev => {
            say!("At the next boot, {} applies again.", file.display());
        }
        _ => {}
    }
    Ok(())
}

/// Returns the device's name on its bus.
fn attach_chip(args: &Args) -> Result<String> {
    let device = Spi::locate(&args.device)?;
    let layout = Layout::find(&args.chip)?;
    access::require_root("attach")?;
    let name = device.name();
    if args.from_udev && device.layout().as_deref() == Some(layout.name()) {
        return Ok(name.into());
    }

    let mut changes = FileChanges::default();
    let installed = layout.install(&mut changes)?;
    if args.persist {
        let force = if args.force { " --force" } else { "" };
        BootRule::of(name).write(&mut changes, &format!("{}{force}", layout.name()))?;
    }
    let warnings = spi::attach(&device, &layout, args.force, &mut changes)?;
    changes.keep();

    print_warnings(&warnings);
    if let Some(file) = installed {
        say!("Wrote {}.", file.display());
    }
    say!(
        "{name} has the layout {}: {}",
        layout.name(),
        device.nodes().join(" ")
    );
    Ok(name.into())
}

/// Returns the device's name on its bus.
fn attach_panel(args: &Args, bus: panel::Bus) -> Result<String> {
    let choice = PanelChoice::parse(&args.chip)?;
    access::require_root("attach")?;
    let name = bus.device_name(choice.address);

    let mut changes = FileChanges::default();
    if args.persist {
        BootRule::of(&name).write(&mut changes, &args.chip)?;
    }
    let (panel, warnings) = panel::attach(&bus, &choice)?;
    changes.keep();

    print_warnings(&warnings);
    say!("{name} is {}: {}", panel.name(), panel.nodes().join(" "));
    Ok(name)
}

fn print_warnings(warnings: &[String]) {
    for warning in warnings {
        say!("oxwire: warning: {warning}");
    }
}
