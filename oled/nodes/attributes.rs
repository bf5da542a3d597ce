// SPDX-License-Identifier: GPL-2.0

//! The files in sysfs. A write returns once the panel has been updated.

use super::framebuffer::FramebufferSlot;
use crate::abstractions::sysfs::Attribute;
use crate::oled::{
    display::{
        Display,
        UpdateMode, //
    },
    fonts,
    picture::raster::Rotation,
    settings,
};
use core::ops::RangeInclusive;
use kernel::{
    prelude::*,
    str::{
        kstrtobool_bytes,
        parse_int::ParseInt,
        BStr, //
    },
};

/// Declares a file that shows `$get`. If there is a `$set`, a write runs it on the text written.
macro_rules! attribute {
    ($name:literal, |$state:ident| $get:expr, |$text:ident| $set:expr) => {
        Attribute {
            store: Some(|display, $text| {
                display.change(|$state| -> Result {
                    $set;
                    Ok(())
                })??;
                display.update(UpdateMode::Blocking)
            }),
            ..attribute!($name, |$state| $get)
        }
    };
    ($name:literal, |$state:ident| $get:expr) => {
        Attribute {
            name: $name,
            show: |display: &Display, out| {
                Ok(out.write_fmt(fmt!("{}", display.inspect(|$state| $get)))?)
            },
            store: None,
        }
    };
}

pub(super) const ATTRIBUTES: &[Attribute<Display>] = &[
    attribute!(c"width", |s| s.screen.size().width),
    attribute!(c"height", |s| s.screen.size().height),
    attribute!(c"contrast", |s| s.settings.appearance.contrast, |text| {
        s.settings.appearance.contrast = number(text, 0..=255)?.try_into()?
    }),
    attribute!(
        c"brightness",
        |s| s.settings.appearance.brightness,
        |text| s.settings.appearance.brightness = number(text, 0..=255)?.try_into()?
    ),
    attribute!(
        c"invert",
        |s| u8::from(s.settings.appearance.invert),
        |text| s.settings.appearance.invert = flag(text)?
    ),
    attribute!(c"blank", |s| u8::from(s.is_blank()), |text| {
        s.set_blank(flag(text)?)
    }),
    attribute!(c"idle_timeout", |s| s.settings.idle_timeout, |text| {
        s.settings.idle_timeout = number(text, settings::SECONDS)?;
        s.wake()
    }),
    attribute!(c"pixel_shift", |s| s.settings.pixel_shift, |text| {
        s.set_pixel_shift(number(text, settings::SECONDS)?)
    }),
    attribute!(c"check_interval", |s| s.settings.check_interval, |text| {
        s.settings.check_interval = number(text, settings::SECONDS)?
    }),
    attribute!(c"chunk_size", |s| s.settings.chunk_size, |text| {
        s.settings.chunk_size = number(text, settings::CHUNK_SIZES)?.try_into()?
    }),
    Attribute {
        name: c"font",
        show: fonts::show,
        store: Some(fonts::store),
    },
];

/// The files that add, remove or resize the framebuffer.
pub(super) const FRAMEBUFFER_ATTRIBUTES: &[Attribute<FramebufferSlot>] = &[
    Attribute {
        name: c"framebuffer",
        show: |slot, out| Ok(out.write_fmt(fmt!("{}", u8::from(slot.is_filled())))?),
        store: Some(|slot, text| slot.set_filled(flag(text)?)),
    },
    Attribute {
        name: c"rotation",
        show: |slot, out| {
            let rotation = slot.display.inspect(|state| state.settings.rotation);
            Ok(out.write_fmt(fmt!("{}", rotation.degrees()))?)
        },
        store: Some(|slot, text| {
            slot.set_rotation(Rotation::from_degrees(number(text, 0..=270)?).ok_or(EINVAL)?)
        }),
    },
];

/// Parses a number, which as elsewhere in sysfs may have a prefix such as `0x`.
fn number(text: &str, range: RangeInclusive<u32>) -> Result<u32> {
    let value = u32::from_str(BStr::from_bytes(text.as_bytes())).ok();
    value.filter(|value| range.contains(value)).ok_or(EINVAL)
}

/// Parses one character or one word. `kstrtobool` alone would take "10" for 1.
fn flag(text: &str) -> Result<bool> {
    let is_word = text.len() == 1 || text.bytes().all(|c| c.is_ascii_alphabetic());
    kstrtobool_bytes(is_word.then_some(text).ok_or(EINVAL)?.as_bytes())
}
