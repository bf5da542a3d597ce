// SPDX-License-Identifier: GPL-2.0

//! SPI host controllers that run whole messages.
//!
//! A driver implements [`Controller`] for the state of one bus, and [`Driver`] to create that.
//!
//! C header: [`include/linux/spi/spi.h`](srctree/include/linux/spi/spi.h)

mod atomic;
mod interrupt;
mod message;
mod peripheral;
mod platform;

pub(crate) use interrupt::InterruptHandler;
pub(crate) use message::{
    CurrentMessage,
    CurrentTransfer, //
};
pub(crate) use peripheral::{
    CsDelay,
    Peripheral, //
};
pub(crate) use platform::{
    Adapter,
    Driver,
    Probed, //
};

use super::{
    Device,
    Mode, //
};
use crate::abstractions::{
    bindings,
    raw_device, //
};
use core::{
    cell::UnsafeCell,
    ops::RangeInclusive,
    ptr, //
};
use kernel::{
    device::{
        self,
        Bound, //
    },
    error::{
        from_result,
        to_result, //
    },
    new_spinlock,
    prelude::*,
    sync::SpinLock,
    time::{
        delay::fsleep,
        Delta, //
    },
};

/// What a controller can do. The SPI core refuses devices and messages that ask for more.
pub(crate) struct Features {
    /// The mode flags.
    pub(crate) modes: Mode,
    /// The word sizes, with bit 0 for one bit a word.
    pub(crate) bits_per_word_mask: u32,
    /// The clock rates. Faster transfers are slowed down, and slower ones refused.
    pub(crate) speeds_hz: RangeInclusive<u32>,
    /// The number of chip selects, unless `cs-gpios` lists more.
    pub(crate) chip_selects: u16,
}

/// The operations of a controller. Only one runs at a time.
///
/// They may sleep, unless the device that they are given [says not](Peripheral::may_sleep).
pub(crate) trait Controller: Send {
    /// Accepts a new device or new settings. The core then deasserts its `cs-gpios` line.
    fn setup(&mut self, device: Peripheral<'_>) -> Result;

    /// Forgets a device that is going away.
    fn cleanup(&mut self, device: Peripheral<'_>);

    /// Returns whether a message can be run without sleeping, and is short enough for an interrupt
    /// handler. The answer holds for as long as the message does not change.
    fn is_short(&self, message: CurrentMessage<'_>) -> bool;

    /// Runs a message, with its chip selects and delays.
    fn transfer_one_message(&mut self, message: CurrentMessage<'_>) -> Result;

    /// Returns whether a message has left a chip selected.
    fn has_chip_selected(&self) -> bool;

    /// Sets the hardware up again after system sleep.
    fn resume(&mut self);
}

/// Calls `locked` with the `io_mutex` of `controller` held.
///
/// # Safety
///
/// `controller` must be valid.
unsafe fn with_io_mutex<R>(
    controller: *mut bindings::spi_controller,
    locked: impl FnOnce() -> R,
) -> R {
    // SAFETY: The caller guarantees that the controller, and so its mutex, is valid.
    unsafe { bindings::mutex_lock(&raw mut (*controller).io_mutex) };
    let result = locked();
    // SAFETY: This thread has locked the mutex.
    unsafe { bindings::mutex_unlock(&raw mut (*controller).io_mutex) };
    result
}

/// What the callbacks share.
#[pin_data]
struct Shared<T> {
    /// Held during an [`atomic`] message. Interrupt handlers only try it.
    #[pin]
    atomic: SpinLock<()>,
    state: UnsafeCell<State<T>>,
}

impl<T> Shared<T> {
    fn new(driver: T) -> Result<Pin<KBox<Self>>> {
        let shared = pin_init!(Self {
            atomic <- new_spinlock!(()),
            state: UnsafeCell::new(State { driver, devices: 0 }),
        });
        KBox::pin_init(shared, GFP_KERNEL)
    }
}

/// What one callback at a time uses.
struct State<T> {
    driver: T,
    /// How many devices have been set up and not yet cleaned up. Each has a `controller_state`.
    devices: usize,
}

/// A registered controller.
///
/// # Invariants
///
/// - `raw` is registered, and its driver data points to `shared` or is null. It is changed only
///   with the controller's `io_mutex` held.
/// - The state is used only by a task that has taken `io_mutex` and then seen the `atomic` lock
///   free, or by one who has taken that lock and then seen `io_mutex` free.
struct Registration<T: Controller> {
    raw: *mut bindings::spi_controller,
    shared: Pin<KBox<Shared<T>>>,
}

// SAFETY: Any thread may unregister a controller, and `T` is `Send`.
unsafe impl<T: Controller> Send for Registration<T> {}

impl<T: Controller> Registration<T> {
    /// Registers a controller, which adds and probes the devices on its bus.
    ///
    /// # Safety
    ///
    /// The result must be dropped before `parent` is unbound, and before anything that `T`
    /// borrows goes away.
    unsafe fn new(
        parent: &device::Device<Bound>,
        features: &Features,
        shared: Pin<KBox<Shared<T>>>,
    ) -> Result<Self> {
        // The parent holds the reference until it is unbound. Unregistering a controller that is not
        // managed puts its reference in some kernels, and not in others.
        //
        // SAFETY: `parent` is a valid device.
        let raw = unsafe { bindings::__devm_spi_alloc_controller(raw_device(parent), 0, false) };
        if raw.is_null() {
            return Err(ENOMEM);
        }
        // SAFETY: Both devices are valid, and the parent holds its node. Linux 6.18 does not pass
        // that on by itself.
        unsafe { bindings::oxwire_device_share_node(&raw mut (*raw).dev, raw_device(parent)) };
        {
            // SAFETY: The controller is valid, and nobody else knows of it yet.
            let controller = unsafe { &mut *raw };
            controller.dev.driver_data = ptr::from_ref(&*shared).cast_mut().cast();
            controller.dev.platform_data = ptr::from_ref(Self::ATOMIC).cast_mut().cast();
            controller.mode_bits = features.modes.into();
            controller.bits_per_word_mask = features.bits_per_word_mask;
            controller.min_speed_hz = *features.speeds_hz.start();
            controller.max_speed_hz = *features.speeds_hz.end();
            controller.num_chipselect = features.chip_selects;
            // This is how clients know that the controller is one of these. The core reads the
            // field only if there is a `can_dma`, and no C driver points it at the controller.
            controller.dma_map_dev = &raw mut controller.dev;
            controller.use_gpio_descriptors = true;
            controller.setup = Some(Self::setup_callback);
            controller.cleanup = Some(Self::cleanup_callback);
            controller.transfer_one_message = Some(Self::transfer_one_message_callback);
        }
        // SAFETY: The controller is filled in, and its callbacks find `shared`, which does not move.
        to_result(unsafe { bindings::spi_register_controller(raw) })?;
        // INVARIANT: The controller has just been registered.
        let this = Self { raw, shared };
        // The controller's `cs-gpios` are managed resources of its device. This action is added
        // after them, so it runs before they are released.
        //
        // SAFETY: The controller is valid, and outlives the resources of its device.
        to_result(unsafe {
            let dev = &raw mut (*raw).dev;
            bindings::devm_add_action(dev, Some(Self::wait_for_devices_callback), raw.cast())
        })?;
        Ok(this)
    }

    /// Waits for the messages under way, and makes later ones fail with `ESHUTDOWN`.
    fn suspend(&self) -> Result {
        // SAFETY: The controller is valid.
        let result = to_result(unsafe { bindings::spi_controller_suspend(self.raw) });
        // An atomic message that begins after this sees that the controller is suspended.
        drop(self.shared.atomic.lock());
        result
    }

    /// Undoes [`Self::suspend`].
    fn resume(&self) -> Result {
        let controller = self.raw;
        // SAFETY: The controller is registered with these callbacks, and the closure runs with its
        // `io_mutex` held.
        unsafe {
            with_io_mutex(controller, || {
                if let Ok(state) = Self::state(controller) {
                    state.driver.resume();
                }
            });
        }
        // SAFETY: The controller is valid.
        to_result(unsafe { bindings::spi_controller_resume(controller) })
    }

    /// Waits for the messages under way, and makes all later callbacks fail or do nothing.
    fn stop(&self) {
        let (controller, drained) = (self.raw, self.suspend());
        // SAFETY: The controller is valid, and the mutex is held. The core reads `cleanup` without
        // it, which is why the callbacks look at the driver data too.
        unsafe {
            with_io_mutex(controller, || {
                (*controller).dev.driver_data = ptr::null_mut();
                (*controller).setup = None;
                (&raw mut (*controller).cleanup).write_volatile(None);
            });
        }
        if drained.is_err() {
            // What is still queued now fails at once. The core logs a queue that stays busy.
            let _ = self.suspend();
        }
    }

    /// Waits until the last device has gone, and makes later calls fail with `ESHUTDOWN`.
    ///
    /// The core does not wait for a device that an overlay's removal is taking away just now.
    ///
    /// # Safety
    ///
    /// `controller` must point to a valid `struct spi_controller` that [`Self::new`] has set up.
    unsafe extern "C" fn wait_for_devices_callback(controller: *mut c_void) {
        let controller = controller.cast::<bindings::spi_controller>();
        loop {
            // SAFETY: The controller is valid, and the closure runs with its `io_mutex` held.
            let in_use = unsafe {
                with_io_mutex(controller, || {
                    let in_use = Self::state(controller).is_ok_and(|state| state.devices > 0);
                    if !in_use {
                        (*controller).dev.driver_data = ptr::null_mut();
                    }
                    in_use
                })
            };
            if !in_use {
                return;
            }
            fsleep(Delta::from_millis(1));
        }
    }

    /// Waits for an atomic message. Fails with `ESHUTDOWN` once the driver data has been cleared.
    ///
    /// # Safety
    ///
    /// `controller` must be valid and set up by [`Self::new`], and the caller must hold its
    /// `io_mutex` during `'a`.
    unsafe fn state<'a>(controller: *mut bindings::spi_controller) -> Result<&'a mut State<T>> {
        // SAFETY: The driver data is null or a `Shared<T>`, and the mutex keeps it so.
        let shared = unsafe { (*controller).dev.driver_data.cast::<Shared<T>>().as_ref() };
        let shared = shared.ok_or(ESHUTDOWN)?;
        drop(shared.atomic.lock());
        // SAFETY: The type invariant allows this now.
        Ok(unsafe { &mut *shared.state.get() })
    }

    /// # Safety
    ///
    /// Only for the SPI core to call, as `setup`.
    unsafe extern "C" fn setup_callback(spi: *mut bindings::spi_device) -> c_int {
        from_result(|| {
            // SAFETY: The core passes a device on our bus, and holds `io_mutex`. That also guards
            // `controller_state`, which is for a controller to use.
            unsafe {
                let state = Self::state((*spi).controller)?;
                state.driver.setup(Peripheral::from_raw(spi, true))?;
                if (*spi).controller_state.is_null() {
                    (*spi).controller_state = ptr::dangling_mut();
                    state.devices += 1;
                }
            }
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// Only for the SPI core to call, as `cleanup`.
    unsafe extern "C" fn cleanup_callback(spi: *mut bindings::spi_device) {
        // SAFETY: The core passes a device on our bus. The closure runs with `io_mutex` held,
        // which the core does not take for this callback.
        unsafe {
            let controller = (*spi).controller;
            with_io_mutex(controller, || {
                if let Ok(state) = Self::state(controller) {
                    state.driver.cleanup(Peripheral::from_raw(spi, true));
                    if !(*spi).controller_state.is_null() {
                        (*spi).controller_state = ptr::null_mut();
                        state.devices -= 1;
                    }
                }
            });
        }
    }

    /// # Safety
    ///
    /// Only for the SPI core to call, as `transfer_one_message`.
    unsafe extern "C" fn transfer_one_message_callback(
        controller: *mut bindings::spi_controller,
        raw: *mut bindings::spi_message,
    ) -> c_int {
        // SAFETY: The core holds `io_mutex`, and passes a validated message, which is ours until
        // it is finalised. `state` waits for an atomic message, and none can begin after `stop`.
        unsafe {
            let state = Self::state(controller);
            CurrentMessage::run(raw, true, |message| {
                state?.driver.transfer_one_message(message)
            });
        }
        // SAFETY: The message is the current one, and the driver cannot have kept a handle to it.
        unsafe { bindings::spi_finalize_current_message(controller) };
        // A failure is in the message's status. Returning it too would only fill the log.
        0
    }
}

impl<T: Controller> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: The controller is registered by the type invariant.
        unsafe { bindings::spi_unregister_controller(self.raw) };

        // Whoever holds a reference to a device could still reach the callbacks.
        self.stop();
    }
}
