// SPDX-License-Identifier: GPL-2.0

//! An SPI device, as its controller sees it.

use super::{
    bindings,
    Device,
    Mode, //
};
use core::{
    marker::PhantomData,
    ptr, //
};
use kernel::{
    device,
    error::to_result,
    prelude::*,
    sync::aref::ARef, //
};

/// A device on the bus, during one of its controller's operations.
///
/// # Invariants
///
/// During `'a`, `raw` is valid, and this thread holds its controller's `io_mutex`. If a
/// [`Controller`](super::Controller) is given the value, the controller still has its `cs-gpios`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Peripheral<'a> {
    raw: *mut bindings::spi_device,
    _locked: PhantomData<&'a ()>,
}

impl<'a> Peripheral<'a> {
    /// # Safety
    ///
    /// `raw` must meet the type invariant.
    #[inline]
    pub(super) unsafe fn from_raw(raw: *mut bindings::spi_device) -> Self {
        Self {
            raw,
            _locked: PhantomData,
        }
    }

    #[inline]
    pub(super) fn as_raw(self) -> *mut bindings::spi_device {
        self.raw
    }

    /// Returns the generic device.
    pub(crate) fn device(self) -> &'a device::Device {
        // SAFETY: The device is valid during `'a`.
        unsafe { device::Device::from_raw(&raw mut (*self.raw).dev) }
    }

    /// Returns a reference that outlasts this operation, for [`Self::sibling`].
    pub(crate) fn keep(self) -> ARef<Device> {
        // SAFETY: `Device` is a transparent wrapper of `spi_device`, and this one is valid.
        unsafe { &*self.raw.cast::<Device>() }.into()
    }

    /// Returns `other`, if it is on the same bus.
    pub(crate) fn sibling<'b>(self, other: &'b Device) -> Option<Peripheral<'b>>
    where
        'a: 'b,
    {
        // SAFETY: The device is valid.
        let same_bus = unsafe { (*self.raw).controller } == other.controller();
        // SAFETY: `other` is valid during `'b`, and its controller is the one that is locked.
        same_bus.then(|| unsafe { Peripheral::from_raw(other.as_raw()) })
    }

    /// Returns the number of its chip select.
    #[inline]
    pub(crate) fn chip_select(self) -> u8 {
        // SAFETY: The device is valid.
        unsafe { (*self.raw).chip_select[0] }
    }

    /// Returns its mode.
    #[inline]
    pub(crate) fn mode(self) -> Mode {
        // SAFETY: The device is valid. Its driver sets the mode without the mutex, on the way to
        // `spi_setup()`, hence the volatile read.
        Mode::from_bits(unsafe { (&raw const (*self.raw).mode).read_volatile() })
    }

    #[inline]
    fn cs_gpio(self) -> *mut bindings::gpio_desc {
        // SAFETY: The device is valid.
        unsafe { (*self.raw).cs_gpiod[0] }
    }

    /// Returns whether the controller's `cs-gpios` has a line for it.
    #[inline]
    pub(crate) fn has_cs_gpio(self) -> bool {
        !self.cs_gpio().is_null()
    }

    /// Asserts or deasserts that line, whose polarity gpiolib knows.
    #[inline]
    pub(crate) fn set_cs_gpio(self, asserted: bool) -> Result {
        // SAFETY: The descriptor is null, which gpiolib ignores, or held by the controller by the
        // type invariant: only drivers call this.
        to_result(unsafe { bindings::gpiod_set_value_cansleep(self.cs_gpio(), asserted.into()) })
    }

    /// Waits for as long as the chip needs around a change of its chip select.
    #[inline]
    pub(crate) fn wait(self, which: CsDelay) {
        // SAFETY: The device is valid. Like the core, this skips a delay in an unusable unit.
        unsafe {
            let delay = match which {
                CsDelay::Setup => &raw mut (*self.raw).cs_setup,
                CsDelay::Hold => &raw mut (*self.raw).cs_hold,
                CsDelay::Inactive => &raw mut (*self.raw).cs_inactive,
            };
            if (*delay).value != 0 {
                bindings::spi_delay_exec(delay, ptr::null_mut());
            }
        }
    }
}

/// The waits that a chip can ask for around a change of its chip select.
#[derive(Clone, Copy)]
pub(crate) enum CsDelay {
    /// After it is asserted.
    Setup,
    /// Before it is deasserted.
    Hold,
    /// After it is deasserted.
    Inactive,
}
