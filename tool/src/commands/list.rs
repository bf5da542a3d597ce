// SPDX-License-Identifier: GPL-2.0

//! `oxwire list`.

use crate::{
    attachment::boot_rule::BootRule,
    device::{
        entries,
        link_name,
        Device,
        Panel,
        Spi, //
    },
    table, //
};
use anyhow::Result;
use serde_json::json;
use std::path::Path;

/// List the SPI and I2C buses, with their chips, panels and nodes
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  oxwire list
  oxwire list --json | jq -r '.buses[].devices[].nodes[]'")]
pub struct Args {
    /// Print JSON, which also has each chip's fields and rate, and each panel's size
    #[arg(long)]
    json: bool,
}

struct Bus {
    name: String,
    /// That of its controller.
    driver: Option<String>,
    devices: Vec<Listed>,
}

struct Listed {
    device: Device,
    /// Its layout, or what the kernel was told that it is.
    chip: Option<String>,
    panel: Option<Panel>,
}

pub fn run(args: Args) -> Result<()> {
    let buses = buses();
    for Listed { device, .. } in buses.iter().flat_map(|bus| &bus.devices) {
        let is_ours = matches!(
            device.driver().as_deref(),
            Some(Spi::DRIVER | Panel::I2C_DRIVER)
        );
        for node in device.expected_nodes() {
            if is_ours && node.is_displaced() {
                say!("oxwire: {}", device.explain_absent(&node));
            }
        }
    }
    if args.json {
        let buses: Vec<_> = buses.iter().map(Bus::to_json).collect();
        return table::print_json(&json!({ "buses": buses }));
    }
    if buses.is_empty() {
        say!("This machine has no SPI or I2C bus. On a board, `oxwire doctor` says why.");
        return Ok(());
    }
    let mut rows = Vec::new();
    for bus in buses {
        let driver = bus.driver.unwrap_or_default();
        rows.push([bus.name, driver, String::new(), String::new()]);
        rows.extend(bus.devices.iter().map(Listed::to_row));
    }
    table::print(["DEVICE", "DRIVER", "CHIP", "NODES"], &rows)
}

fn buses() -> Vec<Bus> {
    let panels = Panel::all();
    let bus = |kind: &str, name: String, controller: String, prefix: String| {
        let mut names = entries(Path::new(&format!("/sys/bus/{kind}/devices")));
        names.retain(|name| name.starts_with(&prefix));
        if kind == "i2c" {
            // Their addresses are hexadecimal, and all of one length.
            names.sort();
        }
        let listed = |name: &String| Listed::new(Device::on_bus(kind, name), &panels);
        Bus {
            name,
            driver: link_name(&Path::new(&controller).join("driver")),
            devices: names.iter().map(listed).collect(),
        }
    };

    let mut buses = Vec::new();
    for name in entries(Path::new("/sys/class/spi_master")) {
        let (controller, prefix) = (
            format!("/sys/class/spi_master/{name}/device"),
            format!("{name}."),
        );
        buses.push(bus("spi", name, controller, prefix));
    }
    for name in entries(Path::new("/sys/bus/i2c/devices")) {
        if let Some(prefix) = name.strip_prefix("i2c-").map(|number| format!("{number}-")) {
            // A device that ACPI describes is named like a bus.
            if prefix.starts_with(|c: char| c.is_ascii_digit()) {
                let controller = format!("/sys/bus/i2c/devices/{name}/..");
                buses.push(bus("i2c", name, controller, prefix));
            }
        }
    }
    buses
}

impl Bus {
    fn to_json(&self) -> serde_json::Value {
        let devices: Vec<_> = self.devices.iter().map(Listed::to_json).collect();
        json!({ "name": self.name, "driver": self.driver, "devices": devices })
    }
}

impl Listed {
    fn new(device: Device, panels: &[Panel]) -> Self {
        let panel = panels
            .iter()
            .find(|panel| panel.bus_name() == device.name());
        let chip = match device.driver().as_deref() {
            Some(Spi::DRIVER) => device.read("layout").ok().filter(|name| name != "none"),
            Some("spidev") => None,
            // The name that `attach` gives a panel may end in its size.
            _ if panel.is_some() => device
                .declared_chip()
                .and_then(|name| name.split('-').next().map(String::from)),
            _ => device.declared_chip().filter(|name| name != "spi-proto"),
        };
        Self {
            device,
            chip,
            panel: panel.cloned(),
        }
    }

    fn number(&self, attribute: &str) -> Option<u32> {
        self.device.read(attribute).ok()?.parse().ok()
    }

    fn is_persistent(&self) -> bool {
        BootRule::of(self.device.name()).find().is_some()
    }

    fn to_row(&self) -> [String; 4] {
        let mut name = format!("  {}", self.device.name());
        let mut chip = self.chip.clone().unwrap_or("-".into());
        if let Some(panel) = &self.panel {
            name += &format!(" {}", panel.name());
            if let Some((width, height)) = self.number("width").zip(self.number("height")) {
                chip += &format!(" {width}x{height}");
            }
        }
        if self.is_persistent() {
            chip += " (persistent)";
        }
        let driver = self.device.driver().unwrap_or("-".into());
        [name, driver, chip, self.device.all_nodes().join(" ")]
    }

    fn to_json(&self) -> serde_json::Value {
        let fields = self.device.read("sample_fields").unwrap_or_default();
        let panel = self.panel.as_ref().map(|panel| {
            json!({
                "name": panel.name(),
                "width": self.number("width"),
                "height": self.number("height"),
            })
        });
        json!({
            "name": self.device.name(),
            "driver": self.device.driver(),
            "chip": self.chip,
            "persistent": self.is_persistent(),
            "nodes": self.device.all_nodes(),
            "fields": fields.split_whitespace().collect::<Vec<_>>(),
            "sample_rate": self.number("sample_rate"),
            "panel": panel,
        })
    }
}
