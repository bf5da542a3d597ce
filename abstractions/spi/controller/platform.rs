// SPDX-License-Identifier: GPL-2.0

//! The platform driver around a controller.
//!
//! A controller and its interrupt handler borrow from the bound device, so leaking either
//! registration would be unsound. They are therefore made here, and never given to the driver.
//! This also adds what [`platform::Driver`] has no hooks for yet: system sleep and shutdown.

use super::{
    bindings,
    interrupt::Interrupt,
    Controller,
    Features,
    InterruptHandler,
    Registration,
    Shared, //
};
use crate::abstractions::pm;
use core::marker::PhantomData;
use kernel::{
    device::{
        self,
        Bound,
        Core,
        CoreInternal, //
    },
    driver,
    error::from_result,
    of,
    platform,
    prelude::*,
    types::Opaque, //
};

/// A driver for controllers that are platform devices with one interrupt.
pub(crate) trait Driver: Sized + 'static {
    /// The name of the interrupt handler.
    const NAME: &'static CStr;

    /// The compatibles.
    const OF_ID_TABLE: of::IdTable<()>;

    /// The state of one bus.
    type Controller<'bound>: Controller + 'bound;

    /// The handler of its interrupt.
    type Handler<'bound>: InterruptHandler + 'bound;

    /// Takes the device's resources, and leaves the hardware idle.
    fn probe(pdev: &platform::Device<Bound>) -> Result<Probed<'_, Self>>;
}

/// What [`Driver::probe`] hands over to be registered.
pub(crate) struct Probed<'bound, T: Driver> {
    /// What the controller can do.
    pub(crate) features: Features,
    /// The controller.
    pub(crate) controller: T::Controller<'bound>,
    /// Its interrupt handler.
    pub(crate) handler: T::Handler<'bound>,
}

/// The driver data of a bound device.
pub(crate) struct Registered<'bound, T: Driver> {
    // Dropped first: the devices' drivers may send messages as they are unbound.
    controller: Registration<T::Controller<'bound>>,
    _irq: Interrupt<T::Handler<'bound>>,
}

/// Fails unless `dev` has the default pins that it asks for.
///
/// The driver core carries on if it lacks the memory to select them. Transfers would then succeed
/// without reaching a chip.
#[cfg(CONFIG_PINCTRL)]
fn check_pins(dev: &device::Device<Core<'_>>) -> Result {
    use crate::abstractions::{
        property,
        raw_device, //
    };

    let asks = property::lists(dev, c"pinctrl-names", c"default")?
        && property::is_present(dev, c"pinctrl-0");
    // SAFETY: The device is valid and locked, and the core sets this field before the probe.
    if asks && unsafe { (*raw_device(dev)).pins }.is_null() {
        dev_err!(dev, "pinctrl-0: the pins could not be selected\n");
        return Err(EIO);
    }
    Ok(())
}

/// Keeps the locals of `action` off the stack on which the bus's devices are then probed.
#[inline(never)]
fn in_own_frame<R>(action: impl FnOnce() -> R) -> R {
    action()
}

/// Registers a [`Driver`], by way of [`kernel::module_driver!`].
pub(crate) struct Adapter<T>(PhantomData<T>);

/// Private, so that only the driver core can call `probe` and get its result, which must not leak.
struct PlatformDriver<T>(PhantomData<T>);

impl<T: Driver> platform::Driver for PlatformDriver<T> {
    type IdInfo = ();
    type Data<'bound> = Registered<'bound, T>;
    const OF_ID_TABLE: Option<of::IdTable<()>> = Some(T::OF_ID_TABLE);

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        _info: Option<&'bound ()>,
    ) -> impl PinInit<Self::Data<'bound>, Error> + 'bound {
        #[cfg(CONFIG_PINCTRL)]
        check_pins(pdev.as_ref())?;
        let (features, irq, shared) = in_own_frame(|| -> Result<_> {
            let probed = T::probe(pdev)?;
            // SAFETY: The registration ends up in the driver data, which is dropped at unbind.
            let irq = unsafe { Interrupt::request(pdev, T::NAME, probed.handler) }?;
            Ok((probed.features, irq, Shared::new(probed.controller)?))
        })?;
        // SAFETY: It is dropped with the driver data at unbind, and its borrows last until then.
        let controller = unsafe { Registration::new(pdev.as_ref(), &features, shared) }?;
        Ok(Registered {
            controller,
            _irq: irq,
        })
    }
}

// SAFETY: The layout is that of the platform adapter, to which registration is passed on.
unsafe impl<T: Driver> driver::DriverLayout for Adapter<T> {
    type DriverType = bindings::platform_driver;
    type DriverData<'bound> = Registered<'bound, T>;
    const DEVICE_DRIVER_OFFSET: usize =
        platform::Adapter::<PlatformDriver<T>>::DEVICE_DRIVER_OFFSET;
}

// SAFETY: Both operations are those of the platform adapter.
unsafe impl<T: Driver> driver::RegistrationOps for Adapter<T> {
    unsafe fn register(
        pdrv: &Opaque<Self::DriverType>,
        name: &'static CStr,
        module: &'static ThisModule,
    ) -> Result {
        // SAFETY: The driver is valid and not registered yet, so it is ours to fill in. The rest
        // is up to our caller.
        unsafe {
            (*pdrv.get()).shutdown = Some(Self::shutdown_callback);
            (*pdrv.get()).driver.pm = Self::PM_OPS;
            platform::Adapter::<PlatformDriver<T>>::register(pdrv, name, module)
        }
    }

    unsafe fn unregister(pdrv: &Opaque<Self::DriverType>) {
        // SAFETY: The caller guarantees that `register()` succeeded.
        unsafe { platform::Adapter::<PlatformDriver<T>>::unregister(pdrv) };
        // A task that removes an overlay runs `cleanup` without holding the module, and may have
        // been preempted on its way out. This waits until every such task has gone to sleep.
        //
        // SAFETY: This task may sleep.
        unsafe { bindings::oxwire_synchronize_rcu_tasks() };
    }
}

impl<T: Driver> Adapter<T> {
    const PM_OPS: &'static bindings::dev_pm_ops =
        &pm::sleep_ops(Self::suspend_callback, Self::resume_callback);

    /// # Safety
    ///
    /// `dev` must be bound to this driver, and locked, during `'a`.
    unsafe fn controller<'a>(dev: *mut bindings::device) -> &'a Registration<T::Controller<'a>> {
        // SAFETY: The caller guarantees that the device is valid and locked.
        let dev = unsafe { device::Device::<CoreInternal<'a>>::from_raw(dev) };
        // SAFETY: Probe has succeeded, and stored driver data of this type.
        let data = unsafe { dev.drvdata_borrow::<Registered<'a, T>>() };
        &data.get_ref().controller
    }

    /// # Safety
    ///
    /// Only for the PM core to call.
    unsafe extern "C" fn suspend_callback(dev: *mut bindings::device) -> c_int {
        // SAFETY: The PM core passes a bound device, which it has locked.
        let controller = unsafe { Self::controller(dev) };
        from_result(|| {
            controller.suspend().inspect_err(|_| {
                // A failed suspend still makes the core refuse messages, and no resume follows it.
                let _ = controller.resume();
            })?;
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// Only for the PM core to call.
    unsafe extern "C" fn resume_callback(dev: *mut bindings::device) -> c_int {
        // SAFETY: The PM core passes a bound device, which it has locked.
        from_result(|| unsafe { Self::controller(dev) }.resume().map(|()| 0))
    }

    /// Stops the controller, so that no DMA is running when the next kernel starts.
    ///
    /// # Safety
    ///
    /// Only for the platform bus to call.
    unsafe extern "C" fn shutdown_callback(pdev: *mut bindings::platform_device) {
        // SAFETY: The bus passes a bound device, which the driver core has locked.
        unsafe { Self::controller(&raw mut (*pdev).dev) }.stop();
    }
}
