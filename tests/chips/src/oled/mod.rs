// SPDX-License-Identifier: GPL-2.0

//! Monochrome OLED panels on I2C or 4-wire SPI: Solomon's SSD1305, SSD1306 and SSD1309, and Sino
//! Wealth's SH1106 and SH1107.
//!
//! This file is the two bus interfaces. `command` decodes, `ram` stores, and `glass` shows.

mod command;
mod glass;
mod ram;
#[cfg(test)]
mod tests;

use control::{Controller, Panel, PanelState};

use crate::spi::{Chip, Limits, Slot, FLOATING};
use command::Command;
use glass::Settings;
use ram::Ram;

/// In a control byte: one byte follows, and then another control byte.
const CONTINUATION: u8 = 1 << 7;
/// In a control byte: what follows is for the RAM.
const DATA: u8 = 1 << 6;
/// In the status byte.
const DISPLAY_OFF: u8 = 1 << 6;

fn is_solomon(controller: Controller) -> bool {
    !matches!(controller, Controller::Sh1106 | Controller::Sh1107)
}

/// What the next byte of a write is.
#[derive(Clone, Copy)]
enum Expecting {
    /// The panel is not being addressed.
    Nothing,
    Control,
    Payload {
        control: u8,
    },
}

/// A panel.
pub struct Oled {
    panel: Panel,
    ram: Ram,
    settings: Settings,
    expecting: Expecting,
    /// A command that awaits arguments, which may come in a later transaction.
    command: Vec<u8>,
    /// The level of the D/C pin, on SPI.
    dc: bool,
    running: bool,
    resets: u32,
    unknown_commands: u32,
}

impl Oled {
    /// A panel that has just been powered up.
    pub fn new(panel: Panel) -> Result<Self, &'static str> {
        let oled = Self::after_resets(panel, 0);
        let right_edge = usize::from(panel.first_column) + usize::from(panel.width);
        let fits = right_edge <= oled.ram.columns() && usize::from(panel.height) <= oled.ram.rows();
        if !fits || panel.width == 0 || panel.height == 0 {
            return Err("the display does not fit the controller");
        }
        Ok(oled)
    }

    fn after_resets(panel: Panel, resets: u32) -> Self {
        let ram = Ram::new(panel.controller, resets);
        Self {
            panel,
            settings: Settings::new(panel.controller, ram.rows()),
            ram,
            expecting: Expecting::Nothing,
            command: Vec::new(),
            dc: false,
            running: true,
            resets,
            unknown_commands: 0,
        }
    }

    /// Says whether the panel has power and is out of reset. It forgets everything when not.
    pub fn set_running(&mut self, running: bool) {
        if self.running && !running {
            let unknown_commands = self.unknown_commands;
            *self = Self {
                unknown_commands,
                ..Self::after_resets(self.panel, self.resets + 1)
            };
        }
        self.running = running;
    }

    /// Gives the level of the D/C pin, which on SPI is high for data.
    pub fn set_dc(&mut self, level: bool) {
        self.dc = level;
    }

    /// A start condition with the panel's address. Returns whether it is acknowledged.
    pub fn start(&mut self) -> bool {
        if self.running {
            self.expecting = Expecting::Control;
        }
        self.running
    }

    /// A byte from the controller. Returns whether it is acknowledged.
    pub fn write(&mut self, byte: u8) -> bool {
        match self.expecting {
            Expecting::Nothing => return false,
            Expecting::Control => self.expecting = Expecting::Payload { control: byte },
            Expecting::Payload { control } => {
                if control & CONTINUATION != 0 {
                    self.expecting = Expecting::Control;
                }
                match control & DATA {
                    0 => self.take_command_byte(byte),
                    _ => self.store(byte),
                }
            }
        }
        true
    }

    /// A byte for the controller: the status.
    pub fn read(&self) -> u8 {
        match self.expecting {
            Expecting::Nothing => 0xff,
            _ if self.settings.display_on => self.panel.status_id,
            _ => self.panel.status_id | DISPLAY_OFF,
        }
    }

    pub fn state(&self) -> PanelState {
        PanelState {
            width: self.panel.width,
            height: self.panel.height,
            glass: self.settings.glass(self.panel, &self.ram),
            lit: self.settings.lights(self.panel),
            display_on: self.settings.display_on,
            inverted: self.settings.inverted,
            contrast: self.settings.contrast,
            precharge: self.settings.precharge,
            deselect_level: self.settings.deselect_level,
            resets: self.resets,
            unknown_commands: self.unknown_commands,
        }
    }

    fn store(&mut self, byte: u8) {
        // Solomon's chips remap segments as they store, so what is in the RAM stays where it is.
        self.ram.store(
            byte,
            self.settings.segments_remapped && is_solomon(self.panel.controller),
        );
    }

    fn take_command_byte(&mut self, byte: u8) {
        self.command.push(byte);
        let Some(command) = command::decode(self.panel.controller, &self.command) else {
            return;
        };
        self.command.clear();
        match command {
            Command::Address(addressing) => self.ram.apply(addressing),
            Command::Set(setting) => self.settings.apply(setting),
            Command::Invisible => {}
            Command::Unknown => self.unknown_commands += 1,
        }
    }
}

/// D/C is sampled with the last bit of each byte. The chips have no data output.
impl Chip for Oled {
    fn limits(&self) -> Limits {
        Limits::rising_edge(match self.panel.controller {
            Controller::Ssd1306 | Controller::Ssd1309 => 10_000_000,
            Controller::Ssd1305 | Controller::Sh1106 | Controller::Sh1107 => 4_000_000,
        })
    }

    fn exchange(&mut self, slot: Slot) -> u8 {
        match (self.running, self.dc) {
            (false, _) => {}
            (true, false) => self.take_command_byte(slot.mosi),
            (true, true) => self.store(slot.mosi),
        }
        FLOATING
    }

    fn panel(&mut self) -> Option<&mut Oled> {
        Some(self)
    }
}
