// SPDX-License-Identifier: GPL-2.0

//! The device tree properties, as `dts/bindings/oxwire,ssd1306.yaml` describes them.

use super::{
    bus::PanelBus,
    chip::panel::{
        Model,
        Panel,
        PanelId, //
    },
    fonts,
    picture::{
        raster::{
            Rotation,
            Size, //
        },
        text::Font,
    },
    settings::{
        PanelSettings,
        CHUNK_SIZES,
        SECONDS, //
    },
};
use crate::properties::{
    property_names,
    Properties,
    TreeNode,
    DEVICE_PROPERTIES, //
};
use core::ops::RangeInclusive;
use kernel::{
    device::Device,
    prelude::*, //
};

property_names! {
    PANEL_PROPERTIES:
    WIDTH = c"solomon,width",
    HEIGHT = c"solomon,height",
    COL_OFFSET = c"solomon,col-offset",
    COM_OFFSET = c"solomon,com-offset",
    PRECHARGE_1 = c"solomon,prechargep1",
    PRECHARGE_2 = c"solomon,prechargep2",
    DCLK_DIV = c"solomon,dclk-div",
    DCLK_FRQ = c"solomon,dclk-frq",
    COM_INVDIR = c"solomon,com-invdir",
    COM_NO_INVDIR = c"oxwire,com-no-invdir",
    SEGMENT_REMAP = c"oxwire,segment-remap",
    SEGMENT_NO_REMAP = c"solomon,segment-no-remap",
    COM_SEQ = c"solomon,com-seq",
    COM_ALT = c"oxwire,com-alt",
    COM_LRREMAP = c"solomon,com-lrremap",
    EXTERNAL_VCC = c"oxwire,external-vcc",
    ROTATION = c"rotation",
    CONTRAST = c"oxwire,contrast",
    BRIGHTNESS = c"oxwire,brightness",
    CHUNK_SIZE = c"oxwire,chunk-size",
    IDLE_TIMEOUT = c"oxwire,idle-timeout-sec",
    PIXEL_SHIFT = c"oxwire,pixel-shift-sec",
    CHECK_INTERVAL = c"oxwire,check-interval-sec",
    FONT = c"oxwire,font",
    FRAMEBUFFER = c"oxwire,framebuffer",
}

/// The properties that the GPIO and regulator cores read for the panel.
const POWER_PROPERTIES: &[&CStr] = &[c"reset-gpios", c"reset-gpio", c"vbat-supply"];

/// The smallest multiplex ratio of the Solomon chips, which serves as the least width too.
const MIN_SIDE: u32 = 16;

/// Reads all properties of `dev`. A bad or unknown one is refused, and named in the log.
pub(crate) fn read(
    dev: &Device,
    id: PanelId,
    bus: &dyn PanelBus,
) -> Result<(Panel, PanelSettings, Option<Font>)> {
    let node = TreeNode::of(dev, id.chip.compatible())?;
    let node = Properties::new(dev, &node);
    let [of_core, of_bus] = bus.properties();
    node.note_unknown_properties(&[
        PANEL_PROPERTIES,
        POWER_PROPERTIES,
        DEVICE_PROPERTIES,
        of_core,
        of_bus,
    ]);
    node.note_unknown_children(&[]);
    node.refuse_unknown()?;
    let panel = panel(node, id)?;
    let settings = settings(node)?;
    let font = font(dev, node, settings.rotation.apply(panel.size()))?;
    if font.is_none() {
        dev_warn!(dev, "no text node: the kernel lacks CONFIG_FONT_8x8\n");
    }
    Ok((panel, settings, font))
}

/// Replaces `value` if the property is present.
fn update<T: TryFrom<u32>>(
    node: Properties<'_>,
    value: &mut T,
    name: &CStr,
    range: RangeInclusive<u32>,
) -> Result {
    if let Some(given) = node.number(name, range)? {
        *value = given.try_into().map_err(|_| EINVAL)?;
    }
    Ok(())
}

/// Replaces `value` if one of two opposite flags is present. As in mainline's drivers, a flag
/// counts whatever value it has.
fn update_flag(node: Properties<'_>, value: &mut bool, set: &CStr, clear: &CStr) -> Result {
    match (node.has(set), node.has(clear)) {
        (true, true) => return Err(node.reject(set, fmt!("contradicts {clear}"))),
        (false, false) => {}
        (given, _) => *value = given,
    }
    Ok(())
}

fn panel(node: Properties<'_>, PanelId { chip, size }: PanelId) -> Result<Panel> {
    let ram = chip.ram();
    let width = node.number(WIDTH, MIN_SIDE..=ram.width as u32)?;
    let height = node.number(HEIGHT, MIN_SIDE..=ram.height as u32)?;
    let [width, height] = [width, height].map(|side| side.map(|side| side as usize));
    let width = width.or(size.map(|size| size.width));
    let height = height.or(size.map(|size| size.height));
    let mut panel = Panel::find(chip, width, height);

    let spare_columns = (ram.width - panel.native_size.width) as u32;
    let last_row = ram.height as u32 - 1;
    update(node, &mut panel.first_column, COL_OFFSET, 0..=spare_columns)?;
    update(node, &mut panel.com_offset, COM_OFFSET, 0..=last_row)?;
    update(node, &mut panel.precharge[0], PRECHARGE_1, 1..=15)?;
    update(node, &mut panel.precharge[1], PRECHARGE_2, 1..=15)?;
    update(node, &mut panel.clock_divisor, DCLK_DIV, 1..=16)?;
    update(node, &mut panel.oscillator, DCLK_FRQ, 0..=15)?;
    update_flag(node, &mut panel.com_reversed, COM_INVDIR, COM_NO_INVDIR)?;
    let remapped = &mut panel.segments_reversed;
    update_flag(node, remapped, SEGMENT_REMAP, SEGMENT_NO_REMAP)?;
    update_flag(node, &mut panel.com_sequential, COM_SEQ, COM_ALT)?;
    panel.com_swapped = node.has(COM_LRREMAP);
    panel.external_vcc = node.has(EXTERNAL_VCC);

    let com_pins = [COM_SEQ, COM_ALT, COM_LRREMAP];
    match com_pins.into_iter().find(|name| node.has(name)) {
        Some(name) if chip == Model::Sh1107 => {
            Err(node.reject(name, fmt!("is not for the SH1107")))
        }
        _ => Ok(panel),
    }
}

fn settings(node: Properties<'_>) -> Result<PanelSettings> {
    let mut settings = PanelSettings::DEFAULT;
    update(node, &mut settings.appearance.contrast, CONTRAST, 0..=255)?;
    let brightness = &mut settings.appearance.brightness;
    update(node, brightness, BRIGHTNESS, 0..=255)?;
    update(node, &mut settings.chunk_size, CHUNK_SIZE, CHUNK_SIZES)?;
    update(node, &mut settings.idle_timeout, IDLE_TIMEOUT, SECONDS)?;
    update(node, &mut settings.pixel_shift, PIXEL_SHIFT, SECONDS)?;
    update(node, &mut settings.check_interval, CHECK_INTERVAL, SECONDS)?;
    settings.framebuffer = node.has(FRAMEBUFFER);
    let degrees = node.one_of(ROTATION, &[0, 90, 180, 270])?;
    settings.rotation = Rotation::from_degrees(degrees.unwrap_or(0)).ok_or(EINVAL)?;
    Ok(settings)
}

fn font(dev: &Device, node: Properties<'_>, size: Size) -> Result<Option<Font>> {
    let why = fmt!("must name a font that fits the panel");
    let name = node.text(FONT)?;
    if name.is_some_and(|name| !fonts::may_name(name, size)) {
        return Err(node.reject(FONT, why));
    }
    fonts::first(name, size, &|message| dev_warn!(dev, "{message}\n"))
}
