// SPDX-License-Identifier: GPL-2.0

//! GPIO lines, for their consumers.
//!
//! C header: [`include/linux/gpio/consumer.h`](srctree/include/linux/gpio/consumer.h)

use super::{
    bindings,
    sync::raw_lock_killable, //
};
use core::ptr::NonNull;
use kernel::{
    device::Device,
    error::{
        from_err_ptr,
        to_result, //
    },
    prelude::*,
};

/// A GPIO line that is an output.
///
/// Its values are logical: `true` is high, unless the firmware marks the line as active low.
///
/// # Invariants
///
/// `self.0` came from `gpiod_get_optional()` and has not been put.
pub(crate) struct Output(NonNull<bindings::gpio_desc>);

// SAFETY: A descriptor may be used and put by any thread.
unsafe impl Send for Output {}

// SAFETY: gpiolib allows concurrent calls on one descriptor.
unsafe impl Sync for Output {}

impl Output {
    /// Takes the line in the `<name>-gpios` property of `dev`, if it has one, and sets it to
    /// `value`.
    pub(crate) fn get_optional(dev: &Device, name: &CStr, value: bool) -> Result<Option<Self>> {
        let flags = if value {
            bindings::gpiod_flags_GPIOD_OUT_HIGH
        } else {
            bindings::gpiod_flags_GPIOD_OUT_LOW
        };
        // SAFETY: The device and the string are valid for the call, and gpiolib copies the latter.
        let desc = from_err_ptr(unsafe {
            bindings::gpiod_get_optional(super::raw_device(dev), name.as_char_ptr(), flags)
        })?;
        // INVARIANT: The descriptor has just been taken.
        Ok(NonNull::new(desc).map(Self))
    }

    /// Takes line `offset` of the GPIO chip labelled `chip` as the `name` line of `dev`, and sets
    /// it to `value`. This is for wiring that the firmware does not describe.
    ///
    /// Fails with [`EPROBE_DEFER`] if there is no such chip.
    pub(crate) fn get_from_chip(
        dev: &Device,
        name: &CStr,
        chip: &CStr,
        offset: u16,
        value: bool,
    ) -> Result<Self> {
        /// A lookup table with room for one entry and the empty one that ends it.
        #[derive(Default)]
        #[repr(C)]
        struct Table {
            head: bindings::gpiod_lookup_table,
            entries: [bindings::gpiod_lookup; 2],
        }

        let mut table = Table::default();
        table.head.dev_id = dev.name().as_char_ptr();
        table.entries[0].key = chip.as_char_ptr();
        table.entries[0].chip_hwnum = offset;
        table.entries[0].con_id = name.as_char_ptr();
        let table = (&raw mut table).cast();

        // SAFETY: The table is terminated. It and its strings stay in place until it is removed.
        unsafe { bindings::gpiod_add_lookup_table(table) };
        let line = Self::get_optional(dev, name, value);
        // SAFETY: The table was added above.
        unsafe { bindings::gpiod_remove_lookup_table(table) };
        line?.ok_or(ENOENT)
    }

    /// Sets the line's value. May sleep.
    #[inline]
    pub(crate) fn set(&self, value: bool) -> Result {
        // SAFETY: The descriptor is valid by the type invariant.
        to_result(unsafe { bindings::gpiod_set_value_cansleep(self.0.as_ptr(), value.into()) })
    }

    /// Sets the value of a line whose chip never sleeps, in any context.
    #[inline]
    pub(crate) fn set_atomic(&self, value: bool) -> Result {
        // SAFETY: The descriptor is valid by the type invariant.
        to_result(unsafe { bindings::gpiod_set_value(self.0.as_ptr(), value.into()) })
    }

    /// Sets the line to `value` while `action` runs, and to `false` afterwards. Fails with `EINTR`
    /// if the task is killed while it waits for its turn.
    ///
    /// Several devices may have the same line, which leaves its first value for as long as any of
    /// them says so. A module's calls for such lines take turns.
    pub(crate) fn hold(&self, value: bool, action: impl FnOnce() -> Result) -> Result {
        let hold = || {
            let result = self.set(value).and_then(|()| action());
            result.and(if value { self.set(false) } else { Ok(()) })
        };
        if !self.is_shared() {
            return hold();
        }
        let mutex = &raw mut bindings::oxwire_gpio_mutex;
        // SAFETY: The mutex is statically initialised.
        unsafe { raw_lock_killable(mutex) }?;
        let result = hold();
        // SAFETY: This task has locked it above.
        unsafe { bindings::mutex_unlock(mutex) };
        result
    }

    #[cfg(CONFIG_GPIO_SHARED)]
    fn is_shared(&self) -> bool {
        // SAFETY: The descriptor is valid by the type invariant.
        unsafe { bindings::gpiod_is_shared(self.0.as_ptr()) }
    }

    #[cfg(not(CONFIG_GPIO_SHARED))]
    fn is_shared(&self) -> bool {
        false
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        // SAFETY: By the type invariant the descriptor is ours to put.
        unsafe { bindings::gpiod_put(self.0.as_ptr()) };
    }
}
