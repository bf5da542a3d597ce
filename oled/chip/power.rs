// SPDX-License-Identifier: GPL-2.0

//! The panel's supply and its reset line, both of which are optional.

use crate::abstractions::{
    gpio,
    property, //
};
use kernel::{
    device::Device,
    prelude::*,
    regulator::{
        Disabled,
        Enabled,
        Regulator, //
    },
    time::{
        delay::fsleep,
        Delta, //
    },
};

/// The wait for the supply to settle, for the reset pulse, and after it. The chips need only
/// microseconds, but modules put a capacitor on the reset line.
const SETTLING_TIME: Delta = Delta::from_millis(2);

enum Supply {
    Off(Regulator<Disabled>),
    On(Regulator<Enabled>),
}

pub(crate) struct Power {
    reset: Option<gpio::Output>,
    supply: Option<Supply>,
    on: bool,
}

impl Power {
    /// Requests the supply and the reset line, and holds the chip in reset.
    pub(crate) fn new(dev: &Device) -> Result<Self> {
        let complain = |name: &str, error: &Error| {
            if *error != EPROBE_DEFER {
                dev_err!(dev, "{name} cannot be used: {error:?}\n");
            }
        };
        let reset = gpio::Output::get_optional(dev, c"reset", true)
            .inspect_err(|error| complain("reset-gpios", error))?;
        // Asking for a supply that is not described would log a warning.
        let supply = property::is_present(dev, c"vbat-supply")
            .then(|| Regulator::<Disabled>::get(dev, c"vbat"))
            .transpose()
            .inspect_err(|error| complain("vbat-supply", error))?;
        Ok(Self {
            reset,
            supply: supply.map(Supply::Off),
            on: false,
        })
    }

    pub(crate) fn is_on(&self) -> bool {
        self.on
    }

    /// Powers and resets the chip, unless it is on.
    pub(crate) fn up(&mut self) -> Result {
        if !self.on {
            self.switch_supply(true)?;
            self.reset()?;
            self.on = true;
        }
        Ok(())
    }

    pub(crate) fn down(&mut self) -> Result {
        self.on = false;
        // A reset line that is left high would power the chip through its protection diodes.
        self.set_reset(true).and(self.switch_supply(false))
    }

    /// Pulses the reset line, which the chip needs after every power-up.
    pub(crate) fn reset(&self) -> Result {
        self.set_reset(true)?;
        fsleep(SETTLING_TIME);
        self.set_reset(false)?;
        fsleep(SETTLING_TIME);
        Ok(())
    }

    fn set_reset(&self, active: bool) -> Result {
        self.reset.as_ref().map_or(Ok(()), |line| line.set(active))
    }

    fn switch_supply(&mut self, on: bool) -> Result {
        let (supply, result) = match (self.supply.take(), on) {
            (Some(Supply::Off(supply)), true) => match supply.try_into_enabled() {
                Ok(supply) => (Supply::On(supply), Ok(())),
                Err(failed) => (Supply::Off(failed.regulator), Err(failed.error)),
            },
            (Some(Supply::On(supply)), false) => match supply.try_into_disabled() {
                Ok(supply) => (Supply::Off(supply), Ok(())),
                Err(failed) => (Supply::On(failed.regulator), Err(failed.error)),
            },
            (Some(unchanged), _) => (unchanged, Ok(())),
            (None, _) => return Ok(()),
        };
        self.supply = Some(supply);
        result
    }
}
