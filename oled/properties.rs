// SPDX-License-Identifier: GPL-2.0

//! The device tree properties, as `dts/bindings/oxwire,ssd1306.yaml` describes them.

use super::{
    frame::Size,
    pages::Rotation,
    panel::{
        Chip,
        Panel, //
    },
    settings::{
        Settings,
        CHUNK_SIZES,
        SECONDS, //
    },
    text::find_font,
};
use crate::abstractions::{
    font::Font,
    property, //
};
use core::ops::RangeInclusive;
use kernel::{
    device::Device,
    fmt,
    prelude::*, //
};

/// The smallest multiplex ratio of the Solomon chips, which serves as the least width too.
const MIN_SIDE: u32 = 16;

/// The fonts to use when none is named, best first.
const DEFAULT_FONTS: [&CStr; 3] = [c"VGA8x8", c"6x8", c"VGA8x16"];

/// Reads all properties of `dev`. A bad one is named in the log.
pub(crate) fn read(dev: &Device, chip: Chip) -> Result<(Panel, Settings, Option<Font>)> {
    let properties = Properties(dev);
    let panel = properties.panel(chip)?;
    let settings = properties.settings()?;
    let font = properties.font(settings.rotation.apply(panel.size()))?;
    Ok((panel, settings, font))
}

/// Tells whether `dev` has the property `name`. One made through `new_device` has none.
pub(crate) fn has(dev: &Device, name: &CStr) -> bool {
    dev.fwnode().is_some_and(|node| node.property_present(name))
}

struct Properties<'a>(&'a Device);

impl Properties<'_> {
    fn refuse<T>(&self, name: &CStr, why: fmt::Arguments<'_>) -> Result<T> {
        dev_err!(self.0, "{name} {why}\n");
        Err(EINVAL)
    }

    fn number<T: TryFrom<u32>>(
        &self,
        name: &CStr,
        range: RangeInclusive<u32>,
    ) -> Result<Option<T>> {
        let Some(node) = self.0.fwnode().filter(|node| node.property_present(name)) else {
            return Ok(None);
        };
        let value = node.property_read(name).optional();
        let valid = value.filter(|value| {
            range.contains(value) && node.property_count_elem::<u32>(name) == Ok(1)
        });
        match valid.map(T::try_from) {
            Some(Ok(value)) => Ok(Some(value)),
            _ => self.refuse(
                name,
                fmt!(
                    "must be one number from {} to {}",
                    range.start(),
                    range.end()
                ),
            ),
        }
    }

    /// Replaces `value` if the property is there.
    fn update<T: TryFrom<u32>>(
        &self,
        value: &mut T,
        name: &CStr,
        range: RangeInclusive<u32>,
    ) -> Result {
        if let Some(given) = self.number(name, range)? {
            *value = given;
        }
        Ok(())
    }

    /// Replaces `value` if one of two opposite flags is there.
    fn update_flag(&self, value: &mut bool, set: &CStr, clear: &CStr) -> Result {
        match (has(self.0, set), has(self.0, clear)) {
            (true, true) => return self.refuse(set, fmt!("contradicts {clear}")),
            (false, false) => {}
            (given, _) => *value = given,
        }
        Ok(())
    }

    fn panel(&self, chip: Chip) -> Result<Panel> {
        let ram = chip.ram();
        let width = self.number(c"solomon,width", MIN_SIDE..=ram.width as u32)?;
        let height = self.number(c"solomon,height", MIN_SIDE..=ram.height as u32)?;
        let mut panel = Panel::find(chip, width, height);

        let spare_columns = (ram.width - panel.glass.width) as u32;
        let last_row = ram.height as u32 - 1;
        self.update(
            &mut panel.first_column,
            c"solomon,col-offset",
            0..=spare_columns,
        )?;
        self.update(&mut panel.com_offset, c"solomon,com-offset", 0..=last_row)?;
        self.update(&mut panel.precharge[0], c"solomon,prechargep1", 1..=15)?;
        self.update(&mut panel.precharge[1], c"solomon,prechargep2", 1..=15)?;
        self.update(&mut panel.clock_divisor, c"solomon,dclk-div", 1..=16)?;
        self.update(&mut panel.oscillator, c"solomon,dclk-frq", 0..=15)?;
        self.update_flag(
            &mut panel.com_reversed,
            c"solomon,com-invdir",
            c"oxwire,com-no-invdir",
        )?;
        self.update_flag(
            &mut panel.segments_reversed,
            c"oxwire,segment-remap",
            c"solomon,segment-no-remap",
        )?;
        panel.external_vcc |= has(self.0, c"oxwire,external-vcc");

        let com_pins @ [sequential, alternate, swapped] = [
            c"solomon,com-seq",
            c"oxwire,com-alt",
            c"solomon,com-lrremap",
        ];
        self.update_flag(&mut panel.com_sequential, sequential, alternate)?;
        panel.com_swapped = has(self.0, swapped);
        match com_pins.into_iter().find(|name| has(self.0, name)) {
            Some(name) if chip == Chip::Sh1107 => self.refuse(name, fmt!("is not for the SH1107")),
            _ => Ok(panel),
        }
    }

    fn settings(&self) -> Result<Settings> {
        let mut settings = Settings::DEFAULT;
        self.update(&mut settings.look.contrast, c"oxwire,contrast", 0..=255)?;
        self.update(&mut settings.chunk_size, c"oxwire,chunk-size", CHUNK_SIZES)?;
        self.update(
            &mut settings.idle_timeout,
            c"oxwire,idle-timeout-sec",
            SECONDS,
        )?;
        self.update(
            &mut settings.check_interval,
            c"oxwire,check-interval-sec",
            SECONDS,
        )?;

        let name = c"rotation";
        match Rotation::from_degrees(self.number(name, 0..=270)?.unwrap_or(0)) {
            Some(rotation) => Ok(Settings {
                rotation,
                ..settings
            }),
            None => self.refuse(name, fmt!("must be 0, 90, 180 or 270")),
        }
    }

    fn font(&self, size: Size) -> Result<Option<Font>> {
        let name = c"oxwire,font";
        let Some(node) = self.0.fwnode().filter(|node| node.property_present(name)) else {
            let font = DEFAULT_FONTS.iter().find_map(|font| find_font(font, size));
            if font.is_none() {
                dev_warn!(self.0, "no text node: the kernel lacks CONFIG_FONT_8x8\n");
            }
            return Ok(font);
        };
        match property::string(node, name)?.and_then(|font| find_font(&font, size)) {
            Some(font) => Ok(Some(font)),
            None => self.refuse(
                name,
                fmt!("must name a font of this kernel that fits the panel"),
            ),
        }
    }
}
