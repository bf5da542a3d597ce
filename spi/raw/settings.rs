// SPDX-License-Identifier: GPL-2.0

//! An open file's mode, word size and clock, and which values of them are allowed.

use super::words;
use crate::{
    abstractions::spi::{
        Capabilities,
        Mode,
        ModeFlag, //
    },
    spi::chip::Chip, //
};
use kernel::prelude::*;

/// The bits that ask for more than one data wire.
const MULTI_WIRE: Mode = Mode::empty().with(&[
    ModeFlag::TxDual,
    ModeFlag::TxQuad,
    ModeFlag::TxOctal,
    ModeFlag::RxDual,
    ModeFlag::RxQuad,
    ModeFlag::RxOctal,
]);

/// The bits that spidev lets a program set.
const SETTABLE: Mode = MULTI_WIRE.with(&[
    ModeFlag::Cpha,
    ModeFlag::Cpol,
    ModeFlag::CsHigh,
    ModeFlag::LsbFirst,
    ModeFlag::ThreeWire,
    ModeFlag::Loop,
    ModeFlag::NoCs,
    ModeFlag::Ready,
    ModeFlag::ThreeWireHiz,
    ModeFlag::RxCphaFlip,
    ModeFlag::MosiIdleLow,
]);

/// Sets of bits of which a device may have only one.
const EXCLUSIVE: [Mode; 3] = [
    Mode::empty().with(&[ModeFlag::TxDual, ModeFlag::TxQuad, ModeFlag::NoTx]),
    Mode::empty().with(&[ModeFlag::RxDual, ModeFlag::RxQuad, ModeFlag::NoRx]),
    Mode::empty().with(&[ModeFlag::MosiIdleLow, ModeFlag::MosiIdleHigh]),
];

/// A new value for one setting.
#[derive(Clone, Copy)]
pub(super) enum Change {
    Mode(Mode),
    LsbFirst(bool),
    Bits(u8),
    Speed(u32),
}

/// The settings as a program sees them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Settings {
    pub(super) mode: Mode,
    pub(super) bits: u8,
    pub(super) speed_hz: u32,
    pub(super) cs_change_delay_ns: Option<u16>,
}

impl Settings {
    /// Returns what the device tree or the layout file says.
    pub(super) fn of(chip: &Chip) -> Self {
        let mut mode = chip.mode & SETTABLE;
        if chip.capabilities.gpio_chip_select {
            mode = mode.without(ModeFlag::CsHigh);
        }
        Self {
            mode,
            bits: 8,
            speed_hz: chip.speed_hz,
            cs_change_delay_ns: chip.cs_change_delay_ns,
        }
    }

    /// Returns the mode to put the device in, given the one that it had at probe.
    pub(super) fn device_mode(&self, initial: Mode, controller: &Capabilities) -> Mode {
        let passed_on = SETTABLE
            .with_flag(ModeFlag::CsHigh, !controller.gpio_chip_select)
            .with_flag(
                ModeFlag::LsbFirst,
                controller.modes.contains(ModeFlag::LsbFirst),
            );
        self.mode & passed_on | initial.without(passed_on)
    }

    /// Returns these settings with `change` made, or `EINVAL`.
    pub(super) fn changed(
        mut self,
        change: Change,
        initial: Mode,
        controller: &Capabilities,
    ) -> Result<Self> {
        match change {
            Change::Mode(mode) => {
                self.mode = mode;
                if !SETTABLE.contains_all(mode)
                    || !is_possible(self.device_mode(initial, controller), controller)
                {
                    return Err(EINVAL);
                }
                // As in the core, dual, quad and octal bits that the controller lacks are dropped.
                self.mode = mode.without(MULTI_WIRE.without(controller.modes));
            }
            Change::LsbFirst(on) => self.mode = self.mode.with_flag(ModeFlag::LsbFirst, on),
            Change::Bits(0) => self.bits = 8,
            Change::Bits(bits) if bits <= words::MAX_BITS || controller.has_word_size(bits) => {
                self.bits = bits;
            }
            Change::Bits(_) | Change::Speed(0) => return Err(EINVAL),
            Change::Speed(hz) => self.speed_hz = hz,
        }
        Ok(self)
    }
}

/// Returns whether `spi_setup()` would take `mode`. That function logs each refusal with no rate
/// limit, so a program could flood the log if it were called with a bad mode.
fn is_possible(mode: Mode, controller: &Capabilities) -> bool {
    let contradicts = EXCLUSIVE
        .iter()
        .any(|&set| u32::from(mode & set).count_ones() > 1)
        || mode.contains(ModeFlag::ThreeWire) && mode.contains_any(MULTI_WIRE);
    !contradicts
        && controller
            .modes
            .contains_all(mode & SETTABLE.without(MULTI_WIRE))
}

/// The settings that a new file starts with: for each, the last value that any file set.
pub(super) struct Defaults {
    settings: Settings,
    /// The speed that the chip is described with, or 0.
    chip_speed_hz: u32,
    open_files: usize,
}

impl Defaults {
    pub(super) fn new(settings: Settings) -> Self {
        Self {
            settings,
            chip_speed_hz: settings.speed_hz,
            open_files: 0,
        }
    }

    /// Replaces the defaults and the chip's speed.
    pub(super) fn reset(&mut self, settings: Settings) {
        (self.settings, self.chip_speed_hz) = (settings, settings.speed_hz);
    }

    pub(super) fn get(&self) -> Settings {
        self.settings
    }

    pub(super) fn file_opened(&mut self) {
        self.open_files += 1;
    }

    /// After the last file, lowers the speed to the chip's. A program that sets no speed would
    /// otherwise overclock it.
    pub(super) fn file_closed(&mut self) {
        self.open_files -= 1;
        if self.open_files == 0 && self.chip_speed_hz != 0 {
            self.settings.speed_hz = self.settings.speed_hz.min(self.chip_speed_hz);
        }
    }

    /// Copies from `changed` the one setting that `change` set.
    pub(super) fn update(&mut self, change: Change, changed: &Settings) {
        let own = &mut self.settings;
        match change {
            Change::Mode(_) => own.mode = changed.mode,
            Change::LsbFirst(on) => own.mode = own.mode.with_flag(ModeFlag::LsbFirst, on),
            Change::Bits(_) => own.bits = changed.bits,
            Change::Speed(_) => own.speed_hz = changed.speed_hz,
        }
    }
}

#[kunit_tests(oxwire_spi_settings)]
mod tests {
    use super::*;

    const START: Settings = Settings {
        mode: Mode::empty(),
        bits: 8,
        speed_hz: 1_000_000,
        cs_change_delay_ns: None,
    };

    /// A controller like the Pi's.
    fn controller() -> Capabilities {
        Capabilities {
            modes: ModeFlag::Cpha
                | ModeFlag::Cpol
                | ModeFlag::CsHigh
                | ModeFlag::NoCs
                | ModeFlag::ThreeWire,
            word_sizes: 1 << 7,
            gpio_chip_select: true,
            ..Default::default()
        }
    }

    fn changed(change: Change) -> Result<Settings> {
        START.changed(change, Mode::empty(), &controller())
    }

    #[test]
    fn what_the_device_is_not_told_still_reads_back() -> Result {
        let mode = ModeFlag::Cpol | ModeFlag::CsHigh | ModeFlag::LsbFirst;
        let settings = changed(Change::Mode(mode))?;
        assert_eq!(settings.mode, mode);
        assert_eq!(
            settings.device_mode(ModeFlag::NoRx.into(), &controller()),
            ModeFlag::Cpol | ModeFlag::NoRx
        );

        let able = Capabilities {
            modes: mode,
            ..Default::default()
        };
        assert_eq!(settings.device_mode(Mode::empty(), &able), mode);
        Ok(())
    }

    #[test]
    fn missing_wires_are_dropped() -> Result {
        let settings = changed(Change::Mode(
            ModeFlag::Cpha | ModeFlag::TxDual | ModeFlag::RxQuad,
        ))?;
        assert_eq!(settings.mode, ModeFlag::Cpha.into());
        Ok(())
    }

    #[test]
    fn impossible_values_are_refused() {
        for mode in [
            ModeFlag::Loop.into(),
            ModeFlag::CsWord.into(),
            Mode::from_bits(1 << 25),
            ModeFlag::TxDual | ModeFlag::TxQuad,
            ModeFlag::ThreeWire | ModeFlag::RxDual,
        ] {
            assert_eq!(changed(Change::Mode(mode)), Err(EINVAL));
        }
        assert_eq!(changed(Change::Bits(33)), Err(EINVAL));
        assert_eq!(changed(Change::Speed(0)), Err(EINVAL));
    }

    #[test]
    fn a_change_moves_only_its_own_default() -> Result {
        let mut defaults = Defaults::new(START);
        for change in [
            Change::Mode(ModeFlag::Cpol.into()),
            Change::Bits(9),
            Change::LsbFirst(true),
        ] {
            defaults.update(change, &changed(change)?);
        }
        let expected = Settings {
            mode: ModeFlag::Cpol | ModeFlag::LsbFirst,
            bits: 9,
            ..START
        };
        assert_eq!(defaults.get(), expected);
        Ok(())
    }
}
