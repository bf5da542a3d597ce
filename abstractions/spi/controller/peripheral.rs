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
/// During `'a`, `raw` is valid, and no other operation of its controller runs. If a
/// [`Controller`](super::Controller) is given the value, the controller still has its `cs-gpios`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Peripheral<'a> {
    raw: *mut bindings::spi_device,
    may_sleep: bool,
    _locked: PhantomData<&'a ()>,
}

impl<'a> Peripheral<'a> {
    /// # Safety
    ///
    /// `raw` must meet the type invariant.
    #[inline]
    pub(super) unsafe fn from_raw(raw: *mut bindings::spi_device, may_sleep: bool) -> Self {
        Self {
            raw,
            may_sleep,
            _locked: PhantomData,
        }
    }

    /// Returns whether the operation may sleep. If not, the methods here do not either.
    #[inline]
    pub(crate) fn may_sleep(self) -> bool {
        self.may_sleep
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
        same_bus.then(|| unsafe { Peripheral::from_raw(other.as_raw(), self.may_sleep) })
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

    /// Returns whether setting that line needs to sleep.
    pub(crate) fn cs_gpio_sleeps(self) -> bool {
        // SAFETY: As in `set_cs_gpio`.
        unsafe { bindings::gpiod_cansleep(self.cs_gpio()) != 0 }
    }

    /// Asserts or deasserts that line, whose polarity gpiolib knows.
    #[inline]
    pub(crate) fn set_cs_gpio(self, asserted: bool) -> Result {
        let set = match self.may_sleep {
            true => bindings::gpiod_set_value_cansleep,
            false => bindings::gpiod_set_value,
        };
        // SAFETY: The descriptor is null, which gpiolib ignores, or held by the controller by the
        // type invariant: only drivers call this.
        match unsafe { set(self.cs_gpio(), asserted.into()) } {
            0 => Ok(()),
            errno => to_result(errno),
        }
    }

    #[inline]
    fn cs_delay(self, which: CsDelay) -> *mut bindings::spi_delay {
        // SAFETY: The device is valid.
        unsafe {
            match which {
                CsDelay::Setup => &raw mut (*self.raw).cs_setup,
                CsDelay::Hold => &raw mut (*self.raw).cs_hold,
                CsDelay::Inactive => &raw mut (*self.raw).cs_inactive,
            }
        }
    }

    /// Returns the nanoseconds that all three waits of one chip-select period take without sleeping.
    pub(crate) fn cs_delays_ns(self) -> u32 {
        [CsDelay::Setup, CsDelay::Hold, CsDelay::Inactive]
            // SAFETY: The delay is a part of the device.
            .map(|which| spin_ns(unsafe { delay_ns(self.cs_delay(which), ptr::null_mut()) }))
            .into_iter()
            .fold(0, u32::saturating_add)
    }

    /// Waits for as long as the chip needs around a change of its chip select.
    #[inline(always)]
    pub(crate) fn wait(self, which: CsDelay) {
        // SAFETY: The delay is a part of the device.
        unsafe { self.delay(self.cs_delay(which), ptr::null_mut()) };
    }

    /// Waits for `delay`. Like the core, this skips one in an unusable unit.
    ///
    /// # Safety
    ///
    /// As for [`delay_ns`].
    #[inline(always)]
    pub(super) unsafe fn delay(
        self,
        delay: *mut bindings::spi_delay,
        transfer: *mut bindings::spi_transfer,
    ) {
        // SAFETY: The requirements are the same.
        unsafe {
            match (*delay).value {
                0 => {}
                _ if self.may_sleep => _ = bindings::spi_delay_exec(delay, transfer),
                _ => spin(delay_ns(delay, transfer)),
            }
        }
    }
}

/// Returns the length of `delay`, or 0 if its unit is unusable.
///
/// # Safety
///
/// `delay` must be valid, and `transfer` valid or null.
pub(super) unsafe fn delay_ns(
    delay: *mut bindings::spi_delay,
    transfer: *mut bindings::spi_transfer,
) -> u32 {
    // SAFETY: The requirements are the same.
    u32::try_from(unsafe { bindings::spi_delay_to_ns(delay, transfer) }).unwrap_or(0)
}

/// Waits without sleeping.
pub(super) fn spin(ns: u32) {
    // SAFETY: It has no requirements.
    unsafe { bindings::oxwire_ndelay(ns as c_ulong) };
}

/// Returns how long [`spin`] takes for `ns`. On 32-bit ARM it waits for whole microseconds.
pub(super) fn spin_ns(ns: u32) -> u32 {
    let step = if cfg!(CONFIG_ARM) { 1000 } else { 1 };
    ns.div_ceil(step).saturating_mul(step)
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
