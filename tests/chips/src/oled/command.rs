// SPDX-License-Identifier: GPL-2.0

//! The command tables of the five controllers.

use control::Controller::{self, Sh1106, Sh1107, Ssd1305, Ssd1306, Ssd1309};

use super::glass::Setting;
use super::is_solomon;
use super::ram::{Addressing, Mode};

pub(super) enum Command {
    Address(Addressing),
    Set(Setting),
    /// The clock, scrolling and the like: the arguments are taken, and nothing changes.
    Invisible,
    Unknown,
}

/// How many arguments follow `opcode`, if `controller` has that command.
fn arguments(controller: Controller, opcode: u8) -> Option<usize> {
    Some(match (controller, opcode) {
        (_, 0x00..=0x1f | 0xa0 | 0xa1 | 0xa4..=0xa7 | 0xae..=0xb7 | 0xc0 | 0xc8 | 0xe3) => 0,
        (_, 0x81 | 0xa8 | 0xd3 | 0xd5 | 0xd9 | 0xdb) => 1,

        (Sh1106 | Sh1107, 0xc1..=0xcf | 0xe0 | 0xee) => 0,
        (Sh1106, 0x30..=0x33 | 0x40..=0x7f) => 0,
        (Sh1106, 0xad | 0xda) => 1,
        (Sh1107, 0x20 | 0x21 | 0xb8..=0xbf) => 0,
        (Sh1107, 0xad | 0xdc) => 1,
        (Sh1106 | Sh1107, _) => return None,

        (_, 0x2e | 0x2f | 0x40..=0x7f) => 0,
        (_, 0x20 | 0xda) => 1,
        (_, 0x21 | 0x22 | 0xa3) => 2,
        (Ssd1305, 0xac | 0xe0 | 0xee) => 0,
        (Ssd1305, 0x82 | 0xad | 0xd8) => 1,
        (Ssd1305, 0xab) => 3,
        (Ssd1305, 0x26 | 0x27 | 0x91..=0x93) => 4,
        (Ssd1305 | Ssd1306, 0x29 | 0x2a) => 5,
        (Ssd1306, 0x23 | 0x8d | 0xad | 0xd6) => 1,
        (Ssd1306, 0x26 | 0x27) => 6,
        (Ssd1309, 0xdc | 0xfd) => 1,
        (Ssd1309, 0x26 | 0x27 | 0x29 | 0x2a | 0x2c | 0x2d) => 7,
        _ => return None,
    })
}

/// The command that `bytes` make, or `None` while it lacks arguments.
pub(super) fn decode(controller: Controller, bytes: &[u8]) -> Option<Command> {
    use Command::{Address, Set};

    match arguments(controller, *bytes.first()?) {
        None => return Some(Command::Unknown),
        Some(count) if bytes.len() <= count => return None,
        Some(_) => {}
    }
    let bit = |byte: u8, bit: u32| (byte >> bit) & 1 != 0;
    Some(match *bytes {
        [low @ 0x00..=0x0f] => Address(Addressing::ColumnLow(low)),
        [high @ 0x10..=0x1f] => Address(Addressing::ColumnHigh(high & 0x0f)),
        [page @ 0xb0..=0xbf] => Address(Addressing::Page(page & 0x0f)),
        [0x20] | [0x20, 2] => Address(Addressing::Mode(Mode::Page)),
        [0x20, 0] => Address(Addressing::Mode(Mode::Horizontal)),
        [0x20, 1] => Address(Addressing::Mode(Mode::Vertical)),
        [0x21] => Address(Addressing::Mode(Mode::Column)),
        [0x21, first, last] => Address(Addressing::Columns(first, last)),
        [0x22, first, last] => Address(Addressing::Pages(first, last)),

        [line @ 0x40..=0x7f] => Set(Setting::StartLine(line & 0x3f)),
        [0xdc, line] if controller == Sh1107 => Set(Setting::StartLine(line)),
        [0x81, contrast] => Set(Setting::Contrast(contrast)),
        [0x8d, pump] => Set(Setting::Pump(bit(pump, 2))),
        [0xad, converter] if controller == Sh1106 => Set(Setting::Pump(bit(converter, 0))),
        [0xad, source] if controller == Ssd1306 => Set(Setting::InternalReference(bit(source, 4))),
        [remap @ (0xa0 | 0xa1)] => Set(Setting::SegmentsRemapped(bit(remap, 0))),
        [all @ (0xa4 | 0xa5)] => Set(Setting::AllOn(bit(all, 0))),
        [invert @ (0xa6 | 0xa7)] => Set(Setting::Inverted(bit(invert, 0))),
        // Solomon's chips drive no fewer than 16 lines.
        [0xa8, ..=14] if is_solomon(controller) => Command::Invisible,
        [0xa8, last_line] => Set(Setting::Multiplex(last_line)),
        [on @ (0xae | 0xaf)] => Set(Setting::DisplayOn(bit(on, 0))),
        [scan @ 0xc0..=0xcf] => Set(Setting::ScanReversed(bit(scan, 3))),
        [0xd3, offset] => Set(Setting::Offset(offset)),
        [0xd9, phases] => Set(Setting::Precharge(phases)),
        [0xdb, level] => Set(Setting::DeselectLevel(level)),
        [0xda, pins] => Set(Setting::ComPins(pins)),
        _ => Command::Invisible,
    })
}
