// SPDX-License-Identifier: GPL-2.0

//! The panels, on either bus, and their reset, supply and D/C pins.

use chips::oled::Oled;
use control::{SpiChip, OLED0, OLED1, OLED_DC_GPIOS, OLED_RESET_GPIOS, OLED_SUPPLY_GPIOS};

use crate::board::Board;
use crate::context::Countdown;
use crate::soc::bcm2835::gpio::Drive;
use crate::Error;

/// Which of the two sets of pins the panel at `address` has.
fn pins_of(address: u8) -> Option<usize> {
    [OLED0, OLED1].iter().position(|&wired| wired == address)
}

impl Board {
    /// The panel at `address`, or the one on SPI that replaces it.
    pub(crate) fn panel(&mut self, address: u8) -> Result<&mut Oled, Error> {
        let replaces =
            |kind: &_| matches!(kind, SpiChip::Panel { address: at, .. } if *at == address);
        let mut positions = self.spi_bus.positions.iter_mut();
        let position = positions.find(|position| position.kind().is_some_and(replaces));
        let on_spi = position.and_then(|position| position.socket()?.chip(self.cx.now_ns).panel());
        let panel = self.i2c_bus.panels.get_mut(&address).or(on_spi);
        Ok(panel.ok_or_else(|| format!("there is no panel at {address:#04x}"))?)
    }

    /// Cuts the power of the panel at `address` for an instant, after `after` more I2C bytes.
    pub(crate) fn cut_power(&mut self, address: u8, after: u32) -> Result<(), Error> {
        if self.i2c_bus.panels.contains_key(&address) {
            self.i2c_bus.faults.power_cut = (Countdown::after(after), address);
            self.i2c_bus.cut_power_if_due();
            return Ok(());
        }
        let panel = self.panel(address)?;
        if after != 0 {
            return Err("a panel on SPI can only lose power at once".into());
        }
        panel.set_running(false);
        panel.set_running(true);
        Ok(())
    }

    /// Carries the pins' levels to the panels. A D/C pin that nothing drives is low.
    pub(crate) fn wire_panels(&mut self, drive: Drive) {
        let unpowered = self.i2c_bus.faults.unpowered;
        let runs = |address| {
            let pins = pins_of(address).map(|at| [OLED_RESET_GPIOS[at], OLED_SUPPLY_GPIOS[at]]);
            let mut pins = pins.into_iter().flatten();
            unpowered != Some(address) && pins.all(|pin| drive.get(pin) != Some(false))
        };
        for (&address, panel) in &mut self.i2c_bus.panels {
            panel.set_running(runs(address));
        }

        let (bus, now_ns) = (&mut self.spi_bus, self.cx.now_ns);
        for index in 0..bus.positions.len() {
            let Some(&SpiChip::Panel {
                address,
                dc_expander,
                ..
            }) = bus.positions[index].kind()
            else {
                continue;
            };
            let dc = match dc_expander {
                Some(cs) => bus
                    .chip(cs, now_ns)
                    .is_ok_and(|chip| chip.outputs() & 1 != 0),
                None => pins_of(address).and_then(|at| drive.get(OLED_DC_GPIOS[at])) == Some(true),
            };
            let socket = bus.positions[index].socket();
            if let Some(panel) = socket.and_then(|socket| socket.chip(now_ns).panel()) {
                panel.set_running(runs(address));
                panel.set_dc(dc);
            }
        }
    }
}
