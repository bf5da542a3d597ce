// SPDX-License-Identifier: GPL-2.0

//! The three registers that decide how bright a lit pixel is, and how `brightness` sets them.
//!
//! At [`USUAL_BRIGHTNESS`] they are as the contrast setting and the panel's description give them.
//! From there each falls to its lowest value at 0, and rises to its highest at 255.

use super::panel::{
    Model,
    Panel, //
};
use crate::oled::settings::{
    Appearance,
    USUAL_BRIGHTNESS, //
};

/// The values of those registers.
pub(crate) struct Drive {
    pub(crate) contrast: u8,
    /// The clock cycles of the two phases before each row, one in each nibble.
    pub(crate) precharge: u8,
    /// The voltage of the rows that are not being shown, VCOMH.
    pub(crate) deselect_level: u8,
}

impl Drive {
    pub(crate) fn new(panel: &Panel, appearance: Appearance) -> Self {
        let scale = |low, usual, high| scale(appearance.brightness, low, usual, high);
        // Solomon's data sheets list three levels, and Sino Wealth's a range.
        let level = usize::from(scale(0, 1, 2));
        // One phase charges the pixels. The other discharges them, and is left as it is.
        let (charging, deselect_level) = match panel.chip {
            Model::Ssd1306 => (1, [0x00, 0x20, 0x30][level]),
            Model::Ssd1305 | Model::Ssd1309 => (1, [0x00, 0x34, 0x3c][level]),
            Model::Sh1106 | Model::Sh1107 => (0, scale(0x00, 0x35, 0x3f)),
        };
        let mut phases = panel.precharge;
        phases[charging] = scale(1, phases[charging], 15);
        Self {
            contrast: scale(0, appearance.contrast, 255),
            precharge: (phases[1] << 4) | phases[0],
            deselect_level,
        }
    }
}

/// Returns the value at `brightness` on the two straight lines from `low` over `usual` to `high`.
fn scale(brightness: u8, low: u8, usual: u8, high: u8) -> u8 {
    let (end, span) = if brightness < USUAL_BRIGHTNESS {
        (low, USUAL_BRIGHTNESS)
    } else {
        (high, u8::MAX - USUAL_BRIGHTNESS)
    };
    let distance = brightness.abs_diff(USUAL_BRIGHTNESS);
    let [usual, end, span, distance] = [usual, end, span, distance].map(u32::from);
    ((usual * (span - distance) + end * distance + span / 2) / span) as u8
}

#[kernel::macros::kunit_tests(oled_drive)]
mod tests {
    use super::*;

    #[test]
    fn scaling_never_falls_and_meets_its_three_points() {
        for usual in 1..=255 {
            let at = |brightness| scale(brightness, 1, usual, 255);
            assert_eq!([0, USUAL_BRIGHTNESS, 255].map(at), [1, usual, 255]);
            assert!((0..255).all(|brightness| at(brightness) <= at(brightness + 1)));
        }
    }
}
