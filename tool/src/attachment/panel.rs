// SPDX-License-Identifier: GPL-2.0

//! Adding a panel to an I2C bus, and removing one.

use super::{
    bind,
    load_module,
    nodes,
    require_no_signal,
    settings::Settings,
    unbind, //
};
use crate::{
    board::BusKind,
    catalogue::{
        self,
        Size,
        PANELS, //
    },
    device::{
        entries,
        no_such_bus,
        Device,
        Panel, //
    },
    kernel_log::KernelLog,
    number, //
};
use anyhow::{
    anyhow,
    bail,
    ensure,
    Context,
    Result, //
};
use std::{
    ops::RangeInclusive,
    path::Path, //
};

const DEFAULT_ADDRESS: u32 = 0x3c;

/// Those that I2C does not reserve.
const ADDRESSES: RangeInclusive<u32> = 0x08..=0x77;

/// The parameters that are written to the panel's files in sysfs.
const SETTINGS: &[&str] = &[
    "rotation",
    "contrast",
    "brightness",
    "invert",
    "font",
    "framebuffer",
    "idle_timeout",
    "pixel_shift",
    "check_interval",
    "chunk_size",
];

/// An I2C bus.
pub struct Bus(Device);

/// Finds the bus that `word` names, such as `i2c-1` or `/dev/i2c-1`, if it is meant for one.
pub fn find_bus(word: &str) -> Result<Option<Bus>> {
    let Some(number) = word.trim_start_matches("/dev/").strip_prefix("i2c") else {
        return Ok(None);
    };
    let name = format!("i2c-{}", number.trim_start_matches('-'));
    let names = entries(Path::new("/sys/bus/i2c/devices"));
    let names = names.iter().map(String::as_str);
    let buses: Vec<_> = names.filter(|name| name.starts_with("i2c-")).collect();
    if !buses.contains(&name.as_str()) {
        return Err(no_such_bus(BusKind::I2c, word, &buses));
    }
    Ok(Some(Bus(Device::on_bus("i2c", &name))))
}

impl Bus {
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// The command that shows which addresses answer. It needs a node that `attach` does not.
    fn scan_command(&self) -> String {
        let scan = format!("i2cdetect -y {}", self.name().trim_start_matches("i2c-"));
        match self.0.has("i2c-dev") {
            true => scan,
            false => format!("sudo modprobe i2c-dev; sudo {scan}"),
        }
    }

    /// The name of the device at `address`, such as `1-003c`.
    pub fn device_name(&self, address: u32) -> String {
        format!("{}-{address:04x}", self.name().trim_start_matches("i2c-"))
    }
}

/// What a user says of a panel.
pub struct PanelChoice {
    chip: &'static str,
    pub address: u32,
    /// If a width or a height was given.
    size: Option<Size>,
    /// What the driver calls this chip in this size.
    id: String,
    settings: Vec<(String, String)>,
}

impl PanelChoice {
    /// Reads words such as `ssd1306,addr=0x3d,height=32`.
    pub fn parse(text: &str) -> Result<Self> {
        let mut words = text.split(',');
        let name = words.next().unwrap_or_default();
        let Some(&(chip, sizes)) = PANELS.iter().find(|&&(chip, _)| chip == name) else {
            let chips: Vec<_> = PANELS.iter().map(|&(chip, _)| chip).collect();
            bail!("no panel is called '{name}'; try {}", chips.join(", "));
        };

        let (mut address, mut width, mut height) = (DEFAULT_ADDRESS, None, None);
        let mut settings = Vec::new();
        for word in words {
            match word.split_once('=').filter(|(_, value)| !value.is_empty()) {
                Some(("addr", value)) => address = number::parse(value).context("addr")?,
                Some(("width", value)) => width = Some(number::parse(value).context("width")?),
                Some(("height", value)) => height = Some(number::parse(value).context("height")?),
                Some((key, value)) if SETTINGS.contains(&key) => {
                    settings.push((key.into(), value.into()));
                }
                _ => bail!(
                    "'{word}' is not NAME=VALUE for one of addr, width, height, {}",
                    SETTINGS.join(", ")
                ),
            }
        }
        ensure!(
            ADDRESSES.contains(&address),
            "{address:#x} is not an address of 7 bits: a module marked 0x78 is at 0x3c, and one \
             marked 0x7a at 0x3d"
        );

        let fits =
            |size: &&Size| width.is_none_or(|w| w == size.0) && height.is_none_or(|h| h == size.1);
        let &size = sizes.iter().find(fits).with_context(|| {
            let sizes = catalogue::list_sizes(sizes);
            format!("{chip} comes in {sizes}: another size needs the overlay oxwire-oled")
        })?;
        let id = match size {
            _ if size == sizes[0] => format!("oxwire,{chip}"),
            (width, height) => format!("{chip}-{width}x{height}"),
        };
        Ok(Self {
            chip,
            address,
            size: width.or(height).map(|_| size),
            id,
            settings,
        })
    }

    /// Whether a device that is already at the address is this panel.
    fn describes(&self, device: &Device) -> bool {
        if !device.has("of_node") {
            return device.read("name").is_ok_and(|name| name == self.id);
        }
        let compatible = device.read("of_node/compatible").unwrap_or_default();
        compatible.trim_end_matches('\0') == format!("oxwire,{}", self.chip)
    }

    /// Checks the size of a panel that the device tree describes.
    fn check_size(&self, panel: &Panel) -> Result<()> {
        let Some((width, height)) = self.size else {
            return Ok(());
        };
        let found = (
            panel.read("width")?.parse()?,
            panel.read("height")?.parse()?,
        );
        // It may be on its side.
        ensure!(
            [(width, height), (height, width)].contains(&found),
            "the device tree says that {} is {}: change its overlay, and reboot",
            panel.bus_name(),
            catalogue::list_sizes(&[found]),
        );
        Ok(())
    }

    /// Writes the settings, or else none of them.
    fn apply_settings(&self, panel: &Panel) -> Result<()> {
        let before = Settings::of(panel);
        let mut settings = self.settings.iter();
        let result = settings.try_for_each(|(key, value)| panel.write(key, value));
        // The first error is the one to report.
        result.inspect_err(|_| drop(before.restore(panel)))
    }
}

/// Adds a panel unless it is there, and returns it with the driver's warnings.
pub fn attach(bus: &Bus, choice: &PanelChoice) -> Result<(Panel, Vec<String>)> {
    let device = Device::on_bus("i2c", &bus.device_name(choice.address));
    let name = device.name();
    let existed = device.sysfs().exists();
    if existed && !choice.describes(&device) {
        let cure = match device.driver().as_deref() {
            _ if device.has("of_node") => {
                "the device tree says so; change its overlay, and reboot".into()
            }
            Some(Panel::I2C_DRIVER) => format!("run `sudo oxwire detach {name}` first"),
            _ => format!(
                "write its address to {}/delete_device first",
                bus.0.sysfs().display()
            ),
        };
        let chip = device.declared_chip().unwrap_or_default();
        bail!("{name} is taken by another {chip}: {cure}");
    }
    load_module(Panel::I2C_DRIVER)?;

    let mut log = KernelLog::from_now();
    let was_bound = device.driver().is_some();
    if !existed {
        bus.0
            .write("new_device", format!("{} {:#x}", choice.id, choice.address))?;
    } else if !was_bound {
        // The log has the reason for a refusal.
        let _ = bind(&device, Panel::I2C_DRIVER);
    }
    let messages = log.about(name);

    let result = Panel::find(name).map_err(|_| match &messages[..] {
        [] => anyhow!(
            "i2c_oled does not take {name} as {}: `oxwire doctor` may say why",
            choice.id
        ),
        _ => anyhow!(
            "{name}: {}; check the wiring, and the address with `{}`",
            messages.join("; "),
            bus.scan_command(),
        ),
    });
    let result = result.and_then(|panel| {
        choice.check_size(&panel)?;
        let panel = renew_nodes(&panel)?;
        require_no_signal()?;
        choice.apply_settings(&panel)?;
        Ok((panel, messages))
    });
    if result.is_err() && !existed {
        delete(name)?;
    } else if result.is_err() && !was_bound {
        unbind(&device)?;
    }
    result
}

/// Makes the nodes again if any is not there, and returns the panel, whose number may be another.
pub fn renew_nodes(panel: &Panel) -> Result<Panel> {
    let device = panel.on_bus();
    nodes::renew(&device, || Ok(()))?;
    Panel::find(device.name())
}

/// Removes a panel, and says for how long.
pub fn detach(panel: &Panel) -> Result<String> {
    panel.require_unused()?;
    let (name, device) = (panel.name(), panel.on_bus());
    if panel.bus() == "i2c" && !panel.has("of_node") {
        delete(device.name())?;
        return Ok(format!(
            "{name} is removed. It stays detached after a reboot."
        ));
    }
    unbind(&device)?;
    Ok(format!(
        "{name} is removed until the next boot, since the device tree describes it. To make that \
         last, remove its overlay."
    ))
}

/// Deletes a device that `new_device` made.
fn delete(name: &str) -> Result<()> {
    let (bus, address) = name.split_once('-').unwrap_or_default();
    Device::on_bus("i2c", &format!("i2c-{bus}")).write("delete_device", format!("0x{address}"))
}
