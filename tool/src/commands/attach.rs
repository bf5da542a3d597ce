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
        Device,
        Panel,
        Spi, //
    }, //
};
use anyhow::{
    ensure,
    Result, //
};

/// Say which chip is on an SPI device, or add a panel to an I2C bus (needs root)
///
/// It takes an SPI device from spidev or from another layout if need be, and `oxwire detach` gives
/// it back. If it fails or is interrupted, the device keeps its driver and its layout, and no file
/// is installed.
///
/// Name the right chip. It is identified by reading where it allows that, but some chips must be
/// written to, and a read for one chip can be a write to another. If the check fails after more
/// than reads, the message says what was sent.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sudo oxwire attach spi0.1 lis2de12
  sudo oxwire attach spi0.1 ./my-chip.dtsi
  sudo oxwire attach i2c-1 ssd1306,addr=0x3d,height=32
  sudo oxwire attach i2c-1 sh1106,rotation=180 --persist
  sudo oxwire attach oled0")]
pub struct Args {
    /// An SPI device such as spi0.1, a node's path, or an I2C bus such as i2c-1
    device: String,
    /// A name from `oxwire chips`, or the path of your own layout
    ///
    /// A panel's name may be followed by addr=, width=, height= and settings such as rotation=,
    /// each after a comma. Without a name, a chip or a panel that is attached gets back its nodes,
    /// if they are missing or other files have taken their place.
    #[arg(value_hint = clap::ValueHint::FilePath)]
    chip: Option<String>,
    /// Do the same at each boot, through a udev rule
    #[arg(long, requires = "chip")]
    persist: bool,
    /// Take an SPI device even from a driver that was written for its chip
    #[arg(long, requires = "chip")]
    force: bool,
    /// udev is running this, and may do so again for the same device
    #[arg(long, hide = true)]
    from_udev: bool,
}

pub fn run(args: Args) -> Result<()> {
    if args.from_udev {
        attachment::never_wait_for_udev();
    }
    let device = match (panel::find_bus(&args.device)?, &args.chip) {
        (Some(bus), Some(chip)) => attach_panel(&args, bus, chip)?,
        (None, Some(chip)) => attach_chip(&args, chip)?,
        (bus, None) => {
            ensure!(
                bus.is_none(),
                "name the panel too, from those that `oxwire chips` lists"
            );
            return renew_nodes(&args.device);
        }
    };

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
fn attach_chip(args: &Args, chip: &str) -> Result<String> {
    let device = Spi::locate(&args.device)?;
    let layout = Layout::find(chip)?;
    access::require_root("attach")?;
    let name = device.name();

    let warnings = attachment::in_turn(|| {
        if args.from_udev && device.layout().as_deref() == Some(layout.name()) {
            return spi::renew_nodes(&device).map(|()| Vec::new());
        }
        let force = if args.force { " --force" } else { "" };
        with_rule(args, name, &format!("{}{force}", layout.name()), || {
            spi::attach(&device, &layout, args.force)
        })
    })?;
    print_warnings(&warnings);
    print_chip(&device);
    Ok(name.into())
}

/// Returns the device's name on its bus.
fn attach_panel(args: &Args, bus: panel::Bus, chip: &str) -> Result<String> {
    let choice = PanelChoice::parse(chip)?;
    access::require_root("attach")?;
    let name = bus.device_name(choice.address);

    let attach = || with_rule(args, &name, chip, || panel::attach(&bus, &choice));
    let (panel, warnings) = attachment::in_turn(attach)?;
    print_warnings(&warnings);
    print_panel(&panel);
    Ok(name)
}

/// Runs `attach`. With --persist, the device's rule is drafted before that, and installed after it.
fn with_rule<T>(
    args: &Args,
    device: &str,
    arguments: &str,
    attach: impl FnOnce() -> Result<T>,
) -> Result<T> {
    if !args.persist {
        return attach();
    }
    let (rule, mut changes) = (BootRule::of(device), FileChanges::default());
    let earlier = rule.arguments();
    rule.write(&mut changes, arguments)?;
    let attached = attach()?;
    changes.commit()?;
    if let Some(earlier) = earlier.filter(|earlier| earlier != arguments) {
        say!("Replaced the rule that attached {earlier} at each boot.");
    }
    Ok(attached)
}

fn renew_nodes(word: &str) -> Result<()> {
    let require_a_fault = |device: &Device| {
        ensure!(
            device.all_nodes().len() < device.expected_nodes().len(),
            "{} has all its nodes. To attach a chip, name one that `oxwire chips` lists",
            device.name()
        );
        access::require_root("attach")
    };
    let panel = Panel::find(word);
    if panel.is_ok() || Panel::is_meant_by(word) {
        let panel = panel?;
        require_a_fault(&panel)?;
        print_panel(&attachment::in_turn(|| panel::renew_nodes(&panel))?);
    } else {
        let device = Spi::find(word)?;
        require_a_fault(&device)?;
        attachment::in_turn(|| spi::renew_nodes(&device))?;
        print_chip(&device);
    }
    Ok(())
}

fn print_chip(device: &Spi) {
    let layout = device.layout().unwrap_or("none".into());
    let nodes = device.nodes().join(" ");
    say!("{} has the layout {layout}: {nodes}", device.name());
}

fn print_panel(panel: &Panel) {
    let nodes = panel.nodes().join(" ");
    say!("{} is {}: {nodes}", panel.bus_name(), panel.name());
}

fn print_warnings(warnings: &[String]) {
    for warning in warnings {
        say!("oxwire: warning: {warning}");
    }
}
