// SPDX-License-Identifier: GPL-2.0

//! The chips' commands and their status byte.
//!
//! Only page addressing is used. All five chips have it, so a mislabelled chip still shows a
//! picture. It costs 3% more than horizontal addressing on a whole frame, and less on a small
//! change.

use super::{
    drive::Drive,
    panel::{
        Model,
        Panel, //
    },
};

/// Does nothing. Two are sent after a failed write: if that left a command waiting for arguments,
/// it takes these instead of the next command.
pub(crate) const NOP: u8 = 0xe3;
pub(crate) const DISPLAY_ON: u8 = 0xaf;
const DISPLAY_OFF: u8 = 0xae;
const SHOW_RAM: u8 = 0xa4;
const STOP_SCROLLING: u8 = 0x2e;
const SH1107_PAGE_ADDRESSING: u8 = 0x20;

// Commands that carry their value in their low bits.
const COLUMN_LOW: u8 = 0x00;
const COLUMN_HIGH: u8 = 0x10;
const START_LINE: u8 = 0x40;
const SEGMENT_DIRECTION: u8 = 0xa0;
const INVERT: u8 = 0xa6;
const PAGE: u8 = 0xb0;
const COM_DIRECTION: u8 = 0xc0;

// Commands that are followed by arguments.
const ADDRESSING: u8 = 0x20;
const COLUMN_WINDOW: u8 = 0x21;
const PAGE_WINDOW: u8 = 0x22;
const CONTRAST: u8 = 0x81;
const MULTIPLEX: u8 = 0xa8;
const DISPLAY_OFFSET: u8 = 0xd3;
const CLOCK: u8 = 0xd5;
const PRECHARGE: u8 = 0xd9;
const COM_PINS: u8 = 0xda;
const DESELECT_LEVEL: u8 = 0xdb;
const SH1107_START_LINE: u8 = 0xdc;

// Values for those arguments.
const BY_PAGE: u8 = 0x02;
const LAST_PAGE: u8 = 7;
const COM_REVERSED: u8 = 1 << 3;
const COM_PINS_FIXED: u8 = 1 << 1;
const COM_PINS_ALTERNATE: u8 = 1 << 4;
const COM_PINS_SWAPPED: u8 = 1 << 5;

// Supply commands. 0xad has a different meaning on each chip.
const SSD1305_EXTERNAL_VCC: [u8; 2] = [0xad, 0x8e];
const SSD1306_INTERNAL_REFERENCE: [u8; 2] = [0xad, 0x30];
const SSD1306_PUMP_ON: [u8; 2] = [0x8d, 0x14];
const SSD1306_PUMP_OFF: [u8; 2] = [0x8d, 0x10];
const SH110X_CONVERTER_ON: [u8; 2] = [0xad, 0x8b];
const SH110X_CONVERTER_OFF: [u8; 2] = [0xad, 0x8a];

/// Room for the longest sequence, which is the set-up.
const MAX_LEN: usize = 40;

/// A sequence of commands.
pub(crate) struct Commands {
    bytes: [u8; MAX_LEN],
    len: usize,
}

impl Commands {
    fn new(bytes: &[u8]) -> Self {
        let empty = Self {
            bytes: [NOP; MAX_LEN],
            len: 0,
        };
        empty.and(bytes)
    }

    fn and(mut self, bytes: &[u8]) -> Self {
        self.bytes[self.len..][..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
        self
    }

    /// Starts or stops the panel voltage. A suspected chip's command comes first, so that the
    /// declared chip's overrides it if the two have the same command byte.
    fn and_supply(self, panel: &Panel, on: bool) -> Self {
        let chips = panel.suspected_chip.into_iter().chain([panel.chip]);
        chips.fold(self, |commands, chip| {
            commands.and(match (chip, on && !panel.external_vcc) {
                (Model::Ssd1305, _) => &SSD1305_EXTERNAL_VCC,
                (Model::Ssd1306, true) => &SSD1306_PUMP_ON,
                (Model::Ssd1306, false) => &SSD1306_PUMP_OFF,
                (Model::Ssd1309, _) => &[],
                (Model::Sh1106 | Model::Sh1107, true) => &SH110X_CONVERTER_ON,
                (Model::Sh1106 | Model::Sh1107, false) => &SH110X_CONVERTER_OFF,
            })
        })
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    /// Sets every register that the picture depends on. It does not switch the display on or off,
    /// so repeating it causes no flicker.
    pub(crate) fn set_up(panel: &Panel, drive: &Drive, start_line: usize) -> Self {
        let ram = panel.chip.ram();
        let multiplex = match panel.chip {
            Model::Sh1107 => ram.height,
            _ => panel.native_size.height,
        };
        let com_direction = COM_DIRECTION | (u8::from(panel.com_reversed) * COM_REVERSED);

        let commands = Self::new(&[NOP, NOP])
            .and(&[CLOCK, (panel.oscillator << 4) | (panel.clock_divisor - 1)])
            .and(&[MULTIPLEX, (multiplex - 1) as u8])
            .and(&[DISPLAY_OFFSET, panel.com_offset])
            .and(Self::row_drive(drive).bytes())
            .and(&[SEGMENT_DIRECTION | u8::from(panel.segments_reversed)])
            .and(&[com_direction, SHOW_RAM])
            .and_supply(panel, true);
        let mut commands = match panel.chip {
            Model::Sh1107 => return commands.and(&[SH1107_PAGE_ADDRESSING, SH1107_START_LINE, 0]),
            Model::Sh1106 => commands,
            Model::Ssd1305 | Model::Ssd1306 | Model::Ssd1309 => commands
                .and(&[COLUMN_WINDOW, 0, (ram.width - 1) as u8])
                .and(&[PAGE_WINDOW, 0, LAST_PAGE])
                .and(&[ADDRESSING, BY_PAGE, STOP_SCROLLING]),
        };
        if panel.internal_reference {
            commands = commands.and(&SSD1306_INTERNAL_REFERENCE);
        }
        let alternate = u8::from(!panel.com_sequential) * COM_PINS_ALTERNATE;
        let swapped = u8::from(panel.com_swapped) * COM_PINS_SWAPPED;
        commands
            .and(&[COM_PINS, COM_PINS_FIXED | alternate | swapped])
            .and(Self::start_line(start_line).bytes())
    }

    /// Switches the display off and stops the panel voltage.
    pub(crate) fn switch_off(panel: &Panel) -> Self {
        Self::new(&[NOP, NOP, DISPLAY_OFF]).and_supply(panel, false)
    }

    pub(crate) fn appearance(drive: &Drive, invert: bool) -> Self {
        Self::new(&[CONTRAST, drive.contrast, INVERT | u8::from(invert)])
    }

    /// Sets the part of `drive` that [`Commands::appearance`] does not.
    pub(crate) fn row_drive(drive: &Drive) -> Self {
        Self::new(&[PRECHARGE, drive.precharge]).and(&[DESELECT_LEVEL, drive.deselect_level])
    }

    /// Puts row `line` of RAM at the top of the display. The SH1107 lacks this command.
    pub(crate) fn start_line(line: usize) -> Self {
        Self::new(&[START_LINE | line as u8])
    }

    /// Sets where the next data is written. `None` keeps the current page.
    pub(crate) fn address(page: Option<usize>, column: usize) -> Self {
        let column = column as u8;
        Self::new(page.map(|page| PAGE | page as u8).as_slice())
            .and(&[COLUMN_LOW | (column & 0xf), COLUMN_HIGH | (column >> 4)])
    }
}

/// The status byte.
#[derive(Clone, Copy)]
pub(crate) struct StatusByte(pub(crate) u8);

impl StatusByte {
    const OFF: u8 = 1 << 6;
    const ID: u8 = 0xf;

    pub(crate) fn is_on(self) -> bool {
        self.0 & Self::OFF == 0
    }

    /// Returns the chips that are known to answer with this byte, the most common first. Most data
    /// sheets leave these bits undefined, so the result is only a hint.
    pub(crate) fn possible_chips(self) -> &'static [Model] {
        match self.0 & Self::ID {
            0 | 8 => &[Model::Sh1106],
            3..=5 => &[Model::Ssd1306, Model::Ssd1309, Model::Ssd1305],
            6 => &[Model::Ssd1306],
            7 => &[Model::Ssd1306, Model::Sh1107],
            15 => &[Model::Sh1107],
            _ => &[],
        }
    }
}

#[kernel::macros::kunit_tests(oled_command)]
mod tests {
    use super::*;
    use crate::oled::settings::PanelSettings;

    fn set_up_has(chip: Model, width: usize, height: usize, pairs: &[[u8; 2]]) -> bool {
        let panel = Panel::find(chip, Some(width), Some(height));
        let drive = Drive::new(&panel, PanelSettings::DEFAULT.appearance);
        let commands = Commands::set_up(&panel, &drive, 0);
        let has = |pair: &[u8; 2]| commands.bytes().windows(2).any(|sent| sent == pair);
        pairs.iter().all(has)
    }

    #[test]
    fn each_panel_gets_its_multiplex_pins_and_supply() {
        use Model::*;
        let (alternate, sequential, pump) = ([0xda, 0x12], [0xda, 0x02], [0x8d, 0x14]);
        assert!(set_up_has(
            Ssd1306,
            128,
            64,
            &[[0xa8, 0x3f], alternate, pump]
        ));
        assert!(set_up_has(Ssd1306, 128, 32, &[[0xa8, 0x1f], sequential]));
        assert!(set_up_has(Ssd1306, 96, 16, &[[0xa8, 0x0f], sequential]));
        assert!(set_up_has(Ssd1306, 72, 40, &[[0xa8, 0x27], [0xad, 0x30]]));
        assert!(set_up_has(Ssd1306, 64, 32, &[[0xa8, 0x1f], alternate]));
        assert!(set_up_has(Ssd1305, 128, 32, &[[0xa8, 0x1f], alternate]));
        assert!(!set_up_has(Ssd1309, 128, 64, &[pump]));
        assert!(set_up_has(Sh1106, 128, 64, &[[0xa8, 0x3f], [0xad, 0x8b]]));
        assert!(set_up_has(Sh1107, 64, 128, &[[0xa8, 0x7f], [0xd3, 0x60]]));
    }

    #[test]
    fn addresses_split_the_column() {
        assert_eq!(Commands::address(Some(15), 131).bytes(), [0xbf, 0x03, 0x18]);
        assert_eq!(Commands::address(None, 2).bytes(), [0x02, 0x10]);
    }
}
