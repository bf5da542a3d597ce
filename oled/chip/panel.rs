// SPDX-License-Identifier: GPL-2.0

//! The supported chips, and the table of known panels.

use crate::oled::picture::raster::Size;
use kernel::str::CStr;

/// The columns of the widest display RAM.
pub(crate) const MAX_COLUMNS: usize = 132;

/// A model of controller chip.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Model {
    Ssd1305,
    Ssd1306,
    Ssd1309,
    Sh1106,
    Sh1107,
}

impl Model {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ssd1305 => "SSD1305",
            Self::Ssd1306 => "SSD1306",
            Self::Ssd1309 => "SSD1309",
            Self::Sh1106 => "SH1106",
            Self::Sh1107 => "SH1107",
        }
    }

    pub(crate) const fn compatible(self) -> &'static CStr {
        match self {
            Self::Ssd1305 => c"oxwire,ssd1305",
            Self::Ssd1306 => c"oxwire,ssd1306",
            Self::Ssd1309 => c"oxwire,ssd1309",
            Self::Sh1106 => c"oxwire,sh1106",
            Self::Sh1107 => c"oxwire,sh1107",
        }
    }

    /// Returns the size of the display RAM, in pixels.
    pub(crate) const fn ram(self) -> Size {
        match self {
            Self::Ssd1305 | Self::Sh1106 => Size::new(MAX_COLUMNS, 64),
            Self::Ssd1306 | Self::Ssd1309 => Size::new(128, 64),
            Self::Sh1107 => Size::new(128, 128),
        }
    }

    /// Returns the fastest SPI clock in the data sheet.
    pub(crate) fn max_spi_hz(self) -> u32 {
        match self {
            Self::Ssd1306 | Self::Ssd1309 => 10_000_000,
            Self::Ssd1305 | Self::Sh1106 | Self::Sh1107 => 4_000_000,
        }
    }

    /// Returns whether the start line moves the picture from page to page. On the SH1107 it moves
    /// the picture along the pages instead.
    pub(crate) fn can_scroll(self) -> bool {
        self != Self::Sh1107
    }
}

/// What a device's compatible or name says of its panel.
#[derive(Clone, Copy)]
pub(crate) struct PanelId {
    pub(crate) chip: Model,
    pub(crate) size: Option<Size>,
}

impl PanelId {
    pub(crate) const fn new(chip: Model) -> Self {
        Self { chip, size: None }
    }

    pub(crate) const fn sized(chip: Model, width: usize, height: usize) -> Self {
        let size = Some(Size::new(width, height));
        Self { chip, size }
    }
}

/// How a display is wired to its chip, and how it is to be driven.
#[derive(Clone, Copy)]
pub(crate) struct Panel {
    pub(crate) chip: Model,
    /// The chip that the status byte suggests, if that is not `chip`.
    pub(crate) suspected_chip: Option<Model>,
    /// The size in the chip's orientation.
    pub(crate) native_size: Size,
    /// The device tree gives the size a quarter turn from the chip's orientation.
    pub(crate) turned: bool,
    pub(crate) first_column: u8,
    pub(crate) com_offset: u8,
    pub(crate) com_sequential: bool,
    pub(crate) com_swapped: bool,
    pub(crate) com_reversed: bool,
    pub(crate) segments_reversed: bool,
    /// The module has no resistor to set the segment current.
    pub(crate) internal_reference: bool,
    pub(crate) external_vcc: bool,
    pub(crate) precharge: [u8; 2],
    pub(crate) clock_divisor: u8,
    pub(crate) oscillator: u8,
}

/// The known panels. A chip's first row is its default.
const PANELS: &[Panel] = &[
    Panel::new(Model::Ssd1306, 128, 64),
    Panel::new(Model::Ssd1306, 128, 32).sequential(),
    Panel::new(Model::Ssd1306, 96, 16).sequential().at_column(0),
    Panel::new(Model::Ssd1306, 72, 40).with_internal_reference(),
    Panel::new(Model::Ssd1306, 64, 48),
    Panel::new(Model::Ssd1306, 64, 32),
    Panel::new(Model::Ssd1305, 128, 32).at_column(4),
    Panel::new(Model::Ssd1309, 128, 64),
    Panel::new(Model::Sh1106, 128, 64),
    Panel::new(Model::Sh1107, 128, 128),
    SH1107_64X128,
    // The same module, which is also sold as 128x64.
    SH1107_64X128.on_its_side(),
];

const SH1107_64X128: Panel = Panel::new(Model::Sh1107, 64, 128).at_column(0).at_com(96);

impl Panel {
    /// Describes the usual wiring, with the display centred on the RAM's columns.
    const fn new(chip: Model, width: usize, height: usize) -> Self {
        let reversed = !matches!(chip, Model::Sh1107);
        Self {
            chip,
            suspected_chip: None,
            native_size: Size::new(width, height),
            turned: false,
            first_column: (chip.ram().width.saturating_sub(width) / 2) as u8,
            com_offset: 0,
            com_sequential: false,
            com_swapped: false,
            com_reversed: reversed,
            segments_reversed: reversed,
            internal_reference: false,
            external_vcc: false,
            precharge: match chip {
                Model::Ssd1306 => [1, 15],
                _ => [2, 2],
            },
            clock_divisor: 1,
            oscillator: match chip {
                Model::Ssd1305 => 7,
                Model::Ssd1306 => 8,
                Model::Ssd1309 => 10,
                Model::Sh1106 | Model::Sh1107 => 5,
            },
        }
    }

    const fn sequential(mut self) -> Self {
        self.com_sequential = true;
        self
    }

    const fn at_column(mut self, column: u8) -> Self {
        self.first_column = column;
        self
    }

    const fn at_com(mut self, offset: u8) -> Self {
        self.com_offset = offset;
        self
    }

    const fn with_internal_reference(mut self) -> Self {
        self.internal_reference = true;
        self
    }

    const fn on_its_side(mut self) -> Self {
        self.turned = true;
        self
    }

    /// Returns the first known panel that matches the arguments, or else one with the usual wiring.
    pub(crate) fn find(chip: Model, width: Option<usize>, height: Option<usize>) -> Self {
        let known = PANELS.iter().find(|panel| {
            panel.chip == chip
                && width.is_none_or(|width| width == panel.size().width)
                && height.is_none_or(|height| height == panel.size().height)
        });
        let (width, height) = (width.unwrap_or(128), height.unwrap_or(chip.ram().height));
        known.copied().unwrap_or(Self::new(chip, width, height))
    }

    /// Returns the size that users see when there is no rotation.
    pub(crate) fn size(&self) -> Size {
        if self.turned {
            self.native_size.turned()
        } else {
            self.native_size
        }
    }
}

#[kernel::macros::kunit_tests(oled_panel)]
mod tests {
    use super::*;

    #[test]
    fn every_display_lies_within_its_ram() {
        for panel in PANELS {
            let ram = panel.chip.ram();
            assert!(usize::from(panel.first_column) + panel.native_size.width <= ram.width);
            assert!(panel.native_size.height <= ram.height);
        }
    }

    #[test]
    fn one_dimension_picks_the_other() {
        let find = |chip, width, height| {
            let panel = Panel::find(chip, width, height);
            (
                panel.native_size.width,
                panel.native_size.height,
                panel.first_column,
            )
        };
        assert_eq!(find(Model::Ssd1306, None, None), (128, 64, 0));
        assert_eq!(find(Model::Ssd1306, None, Some(32)), (128, 32, 0));
        assert_eq!(find(Model::Ssd1306, Some(64), Some(32)), (64, 32, 32));
        assert_eq!(find(Model::Ssd1306, Some(72), None), (72, 40, 28));
        assert_eq!(find(Model::Ssd1306, None, Some(16)), (96, 16, 0));
        assert_eq!(find(Model::Ssd1305, None, None), (128, 32, 4));
        assert_eq!(find(Model::Sh1106, None, Some(32)), (128, 32, 2));
        assert_eq!(find(Model::Sh1107, Some(64), None), (64, 128, 0));
        assert_eq!(find(Model::Sh1107, Some(128), Some(64)), (64, 128, 0));
    }
}
