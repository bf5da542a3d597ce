// SPDX-License-Identifier: GPL-2.0

//! A chip on an SPI bus.

use super::Mode;
use crate::abstractions::bindings;
use core::{
    marker::PhantomData,
    ptr::NonNull, //
};
use kernel::{
    device,
    sync::aref::{
        ARef,
        AlwaysRefCounted, //
    },
    types::Opaque, //
};

/// What a device's controller can do for it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Capabilities {
    /// The mode bits that it implements.
    pub(crate) modes: Mode,
    /// Bit `n - 1` is set if it has words of `n` bits. Zero means that it takes any size.
    pub(crate) word_sizes: u32,
    /// Its slowest clock, or 0 if it does not say.
    pub(crate) min_speed_hz: u32,
    /// Its fastest clock, or 0 if it does not say.
    pub(crate) max_speed_hz: u32,
    /// The chip select is a GPIO, whose polarity is the firmware's and not `SPI_CS_HIGH`.
    pub(crate) gpio_chip_select: bool,
    /// A transfer with neither buffer still runs the clock.
    pub(crate) clocks_without_buffers: bool,
    /// Its driver is one of [`super::controller`].
    pub(crate) is_in_rust: bool,
}

impl Capabilities {
    /// Returns whether the controller has words of this many bits.
    #[inline]
    pub(crate) fn has_word_size(&self, bits: u8) -> bool {
        self.word_sizes == 0 || matches!(bits, 1..=32 if self.word_sizes >> (bits - 1) & 1 != 0)
    }
}

/// A `struct spi_device`.
///
/// # Invariants
///
/// It is a valid device whose chip select is set. It may not have been added yet, or may have been
/// removed. It holds a reference to its controller, which therefore stays allocated.
#[repr(transparent)]
pub(crate) struct Device<Ctx: device::DeviceContext = device::Normal>(
    Opaque<bindings::spi_device>,
    PhantomData<Ctx>,
);

impl<Ctx: device::DeviceContext> Device<Ctx> {
    #[inline]
    pub(super) fn as_raw(&self) -> *mut bindings::spi_device {
        self.0.get()
    }

    #[inline]
    pub(super) fn controller(&self) -> *mut bindings::spi_controller {
        // SAFETY: The device is valid, and this field never changes.
        unsafe { (*self.as_raw()).controller }
    }

    /// Returns the bus number, the `B` of `spiB.C`.
    pub(crate) fn bus_number(&self) -> i16 {
        // SAFETY: The controller is allocated, and this field is fixed when it registers.
        unsafe { (*self.controller()).bus_num }
    }

    /// Returns the chip select, the `C` of `spiB.C`.
    pub(crate) fn chip_select(&self) -> u8 {
        // SAFETY: The device is valid, and this field is fixed before it is first set up.
        unsafe { (*self.as_raw()).chip_select[0] }
    }
}

impl Device<device::Core<'_>> {
    /// Returns what the controller can do for this device.
    pub(crate) fn capabilities(&self) -> Capabilities {
        const FILLS_IN: u16 =
            bindings::C_SPI_CONTROLLER_MUST_RX | bindings::C_SPI_CONTROLLER_MUST_TX;

        let controller = self.controller();
        // SAFETY: Both are valid. The controller's fields are fixed when it registers, and the chip
        // select when the device is added.
        unsafe {
            Capabilities {
                modes: Mode::from_bits((*controller).mode_bits),
                word_sizes: (*controller).bits_per_word_mask,
                min_speed_hz: (*controller).min_speed_hz,
                max_speed_hz: (*controller).max_speed_hz,
                gpio_chip_select: !(*self.as_raw()).cs_gpiod[0].is_null(),
                clocks_without_buffers: (*controller).flags & FILLS_IN != 0,
                is_in_rust: self.has_rust_controller(),
            }
        }
    }

    /// Returns whether the controller was registered through [`super::controller`].
    pub(super) fn has_rust_controller(&self) -> bool {
        let controller = self.controller();
        // SAFETY: The controller is valid, and this field is fixed when it registers.
        unsafe { (*controller).dma_map_dev == &raw mut (*controller).dev }
    }

    /// Returns whether `vmalloc()` memory is safe with the controller: the core maps buffers for
    /// it, or it handles such memory itself.
    pub(super) fn takes_scattered_memory(&self) -> bool {
        // SAFETY: The controller is valid, and this field is fixed when it registers.
        unsafe { (*self.controller()).can_dma }.is_some() || self.has_rust_controller()
    }

    /// Returns the fastest clock that both the firmware and the controller allow, or 0 if neither
    /// says.
    pub(crate) fn max_speed_hz(&self) -> u32 {
        // SAFETY: The device is valid. `spi_setup()` settled this field when it was added.
        unsafe { (*self.as_raw()).max_speed_hz }
    }
}

// SAFETY: `Device` is a transparent wrapper of a type that does not depend on its generic argument.
kernel::impl_device_context_deref!(unsafe { Device });
kernel::impl_device_context_into_aref!(Device);

// SAFETY: An SPI device is reference-counted through the `struct device` in it.
unsafe impl AlwaysRefCounted for Device {
    fn inc_ref(&self) {
        // SAFETY: A shared reference means that the count is not zero.
        unsafe { bindings::get_device(&raw mut (*self.as_raw()).dev) };
    }

    unsafe fn dec_ref(obj: NonNull<Self>) {
        // SAFETY: The caller owns a reference.
        unsafe { bindings::put_device(&raw mut (*obj.as_ref().as_raw()).dev) }
    }
}

impl<Ctx: device::DeviceContext> AsRef<device::Device<Ctx>> for Device<Ctx> {
    fn as_ref(&self) -> &device::Device<Ctx> {
        // SAFETY: The embedded device is valid, and in the same context, for as long as `self`.
        unsafe { device::Device::from_raw(&raw mut (*self.as_raw()).dev) }
    }
}

// SAFETY: The last reference may be dropped on any thread.
unsafe impl Send for Device {}

// SAFETY: The methods of a `Device<Normal>` only read fields that never change.
unsafe impl Sync for Device {}

// SAFETY: `Device<Bound>` adds no method that is not thread-safe.
unsafe impl Sync for Device<device::Bound> {}
