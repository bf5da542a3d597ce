// SPDX-License-Identifier: GPL-2.0

//! The panel's controller chip: sets it up, and updates it to show a picture.
//!
//! A write that fails is repeated. The failure may also have been a loss of power, or have left a
//! command half sent, so the chip is then set up again and redrawn.
//!
//! A chip that has lost power acknowledges everything, and its display is off. Where the status byte
//! cannot be read to see that, a check sends everything again, which does not show on a healthy panel.

mod command;
mod drive;
mod pages;
pub(crate) mod panel;
mod plan;
mod power;
mod runs;

use super::{
    bus::{
        user_error,
        ByteKind,
        PanelBus, //
    },
    picture::{
        raster::{
            Raster,
            Rotation, //
        },
        shift::Shift,
    },
    settings::{
        Appearance,
        PanelSettings, //
    },
};
use command::{
    Commands,
    StatusByte, //
};
use drive::Drive;
use kernel::{
    device::Device,
    prelude::*,
    time::{
        delay::fsleep,
        Delta, //
    },
};
use pages::PageImage;
use panel::Panel;
use plan::RamCopy;
use power::Power;

/// The most failed transfers that one update retries.
const MAX_FAILURES: u32 = 7;

/// The most times that one update resets a chip whose display is off when it should be on.
const MAX_RESETS: u32 = 2;

/// The wait before a retry.
const RETRY_DELAY: Delta = Delta::from_millis(2);

/// The chunk size to try if long writes fail, on an adapter that does not declare its limit.
const SMALL_CHUNK: usize = 32;

/// Counts the failed transfers of one update.
#[derive(Default)]
struct Retries {
    failures: u32,
}

impl Retries {
    /// Calls `transfer` until it succeeds or the update has failed too often. Its argument is true
    /// on a retry. Some adapters fail every transfer while a signal is pending, so that ends it too.
    fn run<T>(&mut self, mut transfer: impl FnMut(bool) -> Result<T>) -> Result<T> {
        let mut result = transfer(false);
        while result.is_err() && self.failures < MAX_FAILURES && !current!().signal_pending() {
            self.failures += 1;
            fsleep(RETRY_DELAY);
            result = transfer(true);
        }
        result
    }

    fn send(&mut self, bus: &mut dyn PanelBus, commands: &[u8]) -> Result {
        self.run(|again| {
            if again {
                bus.send(ByteKind::Commands, &[command::NOP, command::NOP])?;
            }
            bus.send(ByteKind::Commands, commands)
        })
    }

    fn status(&mut self, bus: &dyn PanelBus) -> Result<StatusByte> {
        self.run(|_| bus.status().map(StatusByte))
    }
}

/// The chip's state, apart from its RAM.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ChipState {
    Unknown,
    Off,
    /// Set up, and showing the picture with this appearance.
    On(Appearance),
}

/// Drives the chip of one panel. Dropping it switches the panel off.
pub(crate) struct ChipDriver {
    bus: KBox<dyn PanelBus>,
    power: Power,
    panel: Panel,
    picture: PageImage,
    ram: RamCopy,
    state: ChipState,
    /// The display was last told to be on, and has not been seen to be off.
    lit: bool,
    /// The status byte can be read and says if the display is on, so it reveals a loss of power.
    has_status: bool,
    /// The status byte has revealed one since [`ChipDriver::take_power_loss`].
    lost_power: bool,
}

impl ChipDriver {
    /// Finds the panel, sets it up and clears it. It may lower the chunk size in `settings`.
    pub(crate) fn probe(
        dev: &Device,
        bus: KBox<dyn PanelBus>,
        panel: Panel,
        settings: &mut PanelSettings,
    ) -> Result<Self> {
        let pages = panel.chip.ram().height / pages::PAGE_ROWS;
        let mut this = Self {
            bus,
            power: Power::new(dev)?,
            panel,
            picture: PageImage::new(panel.native_size, pages)?,
            ram: RamCopy::new(panel.native_size, pages)?,
            state: ChipState::Unknown,
            lit: false,
            has_status: false,
            lost_power: false,
        };
        this.bus.set_chunk_size(settings.chunk_size);
        this.power.up()?;
        if let Err(err) = this.switch_off() {
            this.state = ChipState::Off;
            let Some(addr) = this.bus.address() else {
                dev_err!(dev, "cannot write to the panel ({err:?})\n");
                return Err(user_error(err));
            };
            dev_err!(dev, "no panel answers at address {addr:#04x} ({err:?})\n");
            return Err(ENODEV);
        }
        let read_status = |this: &Self| Retries::default().status(&*this.bus).ok();
        let reads_off = read_status(&this).is_some_and(|status| !status.is_on());

        let mut drawn = this.show(settings, false);
        if drawn.is_err() && settings.chunk_size > SMALL_CHUNK {
            dev_warn!(
                dev,
                "long writes fail; trying a chunk_size of {SMALL_CHUNK}\n"
            );
            settings.chunk_size = SMALL_CHUNK;
            drawn = this.show(settings, false);
        }
        let complain = |error| {
            dev_err!(dev, "cannot set the panel up ({error:?})\n");
            user_error(error)
        };
        drawn.map_err(complain)?;

        let status = reads_off.then(|| read_status(&this)).flatten();
        let status = status.filter(|status| status.is_on());
        this.has_status = status.is_some();
        let possible = status.map_or(&[][..], StatusByte::possible_chips);
        if !possible.is_empty() && !possible.contains(&panel.chip) {
            for chip in possible {
                let (declared, name) = (panel.chip.name(), chip.name());
                dev_warn!(
                    dev,
                    "this {declared} answers like an {name}; if the picture is shifted or wrong, \
                     try the compatible {}\n",
                    chip.compatible()
                );
            }
            // The chips start the panel voltage with different commands, so set up again with both.
            this.panel.suspected_chip = possible.first().copied();
            this.switch_off().map_err(complain)?;
        }
        if this.has_status {
            // Only now can a set-up be confirmed.
            this.state = ChipState::Unknown;
            this.show(settings, false).map_err(complain)?;
        }
        Ok(this)
    }

    pub(crate) fn panel(&self) -> &Panel {
        &self.panel
    }

    /// Converts and stores the picture for the next [`ChipDriver::show`].
    pub(crate) fn load(&mut self, frame: &Raster, rotation: Rotation, shift: Shift) {
        let turned = self.panel.turned.then(|| rotation.turned());
        self.picture.load(frame, turned.unwrap_or(rotation));
        let (right, down) = shift.offset();
        self.picture.shift(right, down);
    }

    /// Shows the stored picture, sending only what has changed. With `check`, it tests for a loss
    /// of power even if nothing has changed.
    pub(crate) fn show(&mut self, settings: &PanelSettings, check: bool) -> Result {
        self.bus.set_chunk_size(settings.chunk_size);
        self.power.up()?;
        if check && !self.has_status {
            self.state = ChipState::Unknown;
        }

        let (mut retries, mut resets) = (Retries::default(), 0);
        // A pass is repeated after a failure or after lighting the display. Both are limited.
        loop {
            let failures = retries.failures;
            let lights = !self.lit || (!self.has_status && self.state == ChipState::Unknown);
            let sent = self.pass(settings.appearance, &mut retries)?;
            if lights {
                // This comes last, because the RAM holds random data until it has been drawn.
                retries.send(&mut *self.bus, &[command::DISPLAY_ON])?;
                self.lit = true;
            }
            if self.has_status && (sent || check) {
                if !retries.status(&*self.bus)?.is_on() {
                    self.lit = false;
                    self.lost_power |= !lights;
                    if resets == MAX_RESETS {
                        return Err(EIO);
                    }
                    self.power.reset()?;
                    resets += 1;
                    continue;
                }
                // The display is on even if power was lost just before that command. Only a pass
                // through which it stays on proves that the chip has everything.
                if lights {
                    continue;
                }
            }
            if retries.failures == failures {
                self.state = ChipState::On(settings.appearance);
                return Ok(());
            }
        }
    }

    /// Returns whether an update has found a loss of power since the last call.
    pub(crate) fn take_power_loss(&mut self) -> bool {
        core::mem::take(&mut self.lost_power)
    }

    /// Sends the settings and the pixels that the chip may lack, and returns whether there were
    /// any. It leaves the state unknown, for the caller to set.
    fn pass(&mut self, appearance: Appearance, retries: &mut Retries) -> Result<bool> {
        let state = core::mem::replace(&mut self.state, ChipState::Unknown);
        let write_cost = self.bus.write_cost();
        let fresh = !matches!(state, ChipState::On(_));
        let mut sent = state != ChipState::On(appearance);
        let drive = Drive::new(&self.panel, appearance);

        if fresh {
            self.ram.forget();
            let set_up = Commands::set_up(&self.panel, &drive, self.ram.start_line());
            retries.send(&mut *self.bus, set_up.bytes())?;
        } else if self.panel.chip.can_scroll() && self.ram.scroll_for(&self.picture, write_cost) {
            let start_line = Commands::start_line(self.ram.start_line());
            retries.send(&mut *self.bus, start_line.bytes())?;
            sent = true;
        }
        if matches!(state, ChipState::On(old) if old.brightness != appearance.brightness) {
            retries.send(&mut *self.bus, Commands::row_drive(&drive).bytes())?;
        }
        if state != ChipState::On(appearance) {
            let commands = Commands::appearance(&drive, appearance.invert);
            retries.send(&mut *self.bus, commands.bytes())?;
        }
        Ok(self.draw(retries)? || sent)
    }

    /// Sends the changed columns of every page, and returns whether there were any.
    fn draw(&mut self, retries: &mut Retries) -> Result<bool> {
        let mut sent = false;
        for page in 0..self.picture.count() {
            let runs = self.ram.update(&self.picture, page, self.bus.write_cost());
            for (index, run) in runs.iter().enumerate() {
                let column = usize::from(self.panel.first_column) + run.start;
                let data = self.ram.data(page, run);
                retries.run(|again| {
                    let address = Commands::address((index == 0 || again).then_some(page), column);
                    self.bus.send(ByteKind::Commands, address.bytes())?;
                    self.bus.send(ByteKind::Data, data)
                })?;
                sent = true;
            }
        }
        Ok(sent)
    }

    /// Switches the display off. A loss of power cannot be detected while it is off, so the next
    /// [`ChipDriver::show`] sets the chip up again.
    pub(crate) fn switch_off(&mut self) -> Result {
        self.lit = false;
        if self.power.is_on() && self.state != ChipState::Off {
            self.state = ChipState::Unknown;
            Retries::default().send(&mut *self.bus, Commands::switch_off(&self.panel).bytes())?;
        }
        self.state = ChipState::Off;
        Ok(())
    }

    /// Switches off the display and then the supply, until the next [`ChipDriver::show`].
    pub(crate) fn power_down(&mut self) -> Result {
        self.switch_off().and(self.power.down())
    }
}

impl Drop for ChipDriver {
    fn drop(&mut self) {
        // There is no caller to return an error to.
        let _ = self.power_down();
    }
}
