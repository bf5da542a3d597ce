// SPDX-License-Identifier: GPL-2.0

//! What users can set, in the device tree and in sysfs.

use super::{
    bus::MAX_CHUNK,
    picture::raster::Rotation, //
};
use core::ops::RangeInclusive;

/// The range of chunk sizes: a control byte, and from one byte to a whole page.
pub(crate) const CHUNK_SIZES: RangeInclusive<u32> = 2..=MAX_CHUNK as u32;

/// The range of the times, in seconds. Zero disables a timeout.
pub(crate) const SECONDS: RangeInclusive<u32> = 0..=24 * 60 * 60;

/// The brightness that leaves the contrast, and the panel's other values, as they are given.
pub(crate) const USUAL_BRIGHTNESS: u8 = 127;

/// The settings that the chip applies to the whole picture.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Appearance {
    pub(crate) contrast: u8,
    pub(crate) brightness: u8,
    pub(crate) invert: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct PanelSettings {
    pub(crate) appearance: Appearance,
    pub(crate) rotation: Rotation,
    /// The most bytes in one write, after any address.
    pub(crate) chunk_size: usize,
    /// The seconds without a change of picture after which the display is switched off.
    pub(crate) idle_timeout: u32,
    /// The seconds between small moves of the picture.
    pub(crate) pixel_shift: u32,
    /// The seconds between checks for a loss of power.
    pub(crate) check_interval: u32,
    /// The panel has a framebuffer from the start.
    pub(crate) framebuffer: bool,
}

impl PanelSettings {
    pub(crate) const DEFAULT: Self = Self {
        appearance: Appearance {
            contrast: 127,
            brightness: USUAL_BRIGHTNESS,
            invert: false,
        },
        rotation: Rotation::Upright,
        chunk_size: MAX_CHUNK,
        idle_timeout: 0,
        pixel_shift: 0,
        check_interval: 5,
        framebuffer: false,
    };
}
