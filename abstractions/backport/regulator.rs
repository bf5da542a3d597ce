// SPDX-License-Identifier: GPL-2.0

//! Regulators that are named by a [`CStr`].

pub use kernel::regulator::{
    Disabled,
    Enabled, //
};

use crate::str::{
    to_old,
    CStr, //
};
use kernel::{
    device::Device,
    error::Result,
    regulator::{
        self as real,
        RegulatorState,
        Voltage, //
    }, //
};

pub struct Regulator<State: RegulatorState>(real::Regulator<State>);

pub struct Error<State: RegulatorState> {
    pub error: kernel::error::Error,
    pub regulator: Regulator<State>,
}

impl<State: RegulatorState> From<real::Error<State>> for Error<State> {
    fn from(real::Error { error, regulator }: real::Error<State>) -> Self {
        let regulator = Regulator(regulator);
        Self { error, regulator }
    }
}

impl Regulator<Disabled> {
    #[inline]
    pub fn get(dev: &Device, name: &CStr) -> Result<Self> {
        real::Regulator::<Disabled>::get(dev, to_old(name)).map(Self)
    }

    #[inline]
    pub fn try_into_enabled(self) -> Result<Regulator<Enabled>, Error<Disabled>> {
        Ok(Regulator(self.0.try_into_enabled()?))
    }
}

impl Regulator<Enabled> {
    #[inline]
    pub fn get(dev: &Device, name: &CStr) -> Result<Self> {
        real::Regulator::<Enabled>::get(dev, to_old(name)).map(Self)
    }

    #[inline]
    pub fn try_into_disabled(self) -> Result<Regulator<Disabled>, Error<Enabled>> {
        Ok(Regulator(self.0.try_into_disabled()?))
    }

    #[inline]
    pub fn get_voltage(&self) -> Result<Voltage> {
        self.0.get_voltage()
    }
}
