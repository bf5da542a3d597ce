// SPDX-License-Identifier: GPL-2.0

//! [`Operations`] that one module implements and another one uses.
//!
//! A [`Provider`] adds a platform device whose platform data is a table of C functions. The
//! [`Driver`] that binds to it turns the table back into [`Operations`], and registers the IIO
//! device. Neither module needs a symbol of the other, so they load and unload in any order:
//! removing the device unbinds its driver first.

use super::{
    buffer::{
        EnabledBuffer,
        Sink, //
    },
    Available,
    Buffer,
    Channel,
    Info,
    Operations,
    Value, //
};
use crate::abstractions::{
    bindings,
    raw_device, //
};
use core::{
    marker::PhantomData,
    ptr, //
};
use kernel::{
    container_of,
    device::{
        Bound,
        Core,
        Device, //
    },
    error::{
        from_err_ptr,
        from_result,
        to_result, //
    },
    new_mutex, platform,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    },
    ModuleMetadata,
};

/// Changes with the layout of [`Table`] or of any type in it, since a module may be replaced while
/// the other stays loaded.
const VERSION: u32 = 1;

/// [`Operations`] as C functions, whose first argument is `this`.
///
/// # Invariants
///
/// The pointers are valid, and the functions may be called from any thread that may sleep, for as
/// long as the platform device is registered. Each `enable_buffer` that succeeds is followed by
/// `disable_buffer`, and the sink stays valid until that returns.
#[repr(C)]
struct Table {
    version: u32,
    this: *const c_void,
    name: *const c_char,
    channels: *const Channel,
    channel_count: usize,
    label: unsafe extern "C" fn(*const c_void, usize) -> *const c_char,
    read: unsafe extern "C" fn(*const c_void, usize, Info, &mut Value) -> c_int,
    write: unsafe extern "C" fn(*const c_void, usize, Info, Value) -> c_int,
    available: unsafe extern "C" fn(*const c_void, usize, Info, &mut Available) -> c_int,
    enable_buffer: unsafe extern "C" fn(*const c_void, RemoteSink, u32) -> c_int,
    disable_buffer: unsafe extern "C" fn(*const c_void),
}

/// A [`Buffer`] of the other module.
///
/// # Invariants
///
/// `push` may be called with `buffer` and a slice of values, from any thread that may sleep.
#[repr(C)]
struct RemoteSink {
    buffer: *const c_void,
    push: unsafe extern "C" fn(*const c_void, *const u32, usize, i64) -> c_int,
}

// SAFETY: Any thread may use it, by the type invariant.
unsafe impl Send for RemoteSink {}

impl Sink for RemoteSink {
    fn push(&mut self, values: &[u32], timestamp: i64) -> Result {
        // SAFETY: The type invariant allows this call.
        to_result(unsafe { (self.push)(self.buffer, values.as_ptr(), values.len(), timestamp) })
    }
}

/// What a table's `this` points to.
///
/// The safety requirement of each function is that `this` points to a live `Self`.
#[pin_data]
struct Provided<T> {
    operations: T,
    #[pin]
    buffer: Mutex<Option<EnabledBuffer>>,
}

impl<T: Operations> Provided<T> {
    /// # Safety
    ///
    /// `this` must point to a `Self` that lives for `'a`.
    unsafe fn from_raw<'a>(this: *const c_void) -> &'a Self {
        // SAFETY: It does, by the safety requirements.
        unsafe { &*this.cast() }
    }

    /// # Safety
    ///
    /// See [`Provided`].
    unsafe extern "C" fn label(this: *const c_void, channel: usize) -> *const c_char {
        // SAFETY: `this` is live.
        let label = unsafe { Self::from_raw(this) }.operations.label(channel);
        label.map_or(ptr::null(), CStr::as_char_ptr)
    }

    /// # Safety
    ///
    /// See [`Provided`].
    unsafe extern "C" fn read(
        this: *const c_void,
        channel: usize,
        info: Info,
        value: &mut Value,
    ) -> c_int {
        // SAFETY: `this` is live.
        let operations = unsafe { &Self::from_raw(this).operations };
        to_errno(operations.read(channel, info).map(|read| *value = read))
    }

    /// # Safety
    ///
    /// See [`Provided`].
    unsafe extern "C" fn write(
        this: *const c_void,
        channel: usize,
        info: Info,
        value: Value,
    ) -> c_int {
        // SAFETY: `this` is live.
        let operations = unsafe { &Self::from_raw(this).operations };
        to_errno(operations.write(channel, info, value))
    }

    /// # Safety
    ///
    /// See [`Provided`].
    unsafe extern "C" fn available(
        this: *const c_void,
        channel: usize,
        info: Info,
        values: &mut Available,
    ) -> c_int {
        // SAFETY: `this` is live.
        let operations = unsafe { &Self::from_raw(this).operations };
        to_errno(operations.available(channel, info).map(|v| *values = v))
    }

    /// # Safety
    ///
    /// See [`Provided`].
    unsafe extern "C" fn enable_buffer(
        this: *const c_void,
        sink: RemoteSink,
        watermark: u32,
    ) -> c_int {
        // SAFETY: `this` is live.
        let this = unsafe { Self::from_raw(this) };
        from_result(|| {
            let buffer = EnabledBuffer::new(sink)?;
            this.operations.enable_buffer(buffer.handle(), watermark)?;
            *this.buffer.lock() = Some(buffer);
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See [`Provided`].
    unsafe extern "C" fn disable_buffer(this: *const c_void) {
        // SAFETY: `this` is live.
        let this = unsafe { Self::from_raw(this) };
        this.operations.disable_buffer();
        let _buffer = this.buffer.lock().take();
    }
}

fn to_errno(result: Result) -> c_int {
    from_result(|| result.map(|()| 0))
}

/// Offers [`Operations`] to another module. Dropping it ends their use, and waits for that.
///
/// # Invariants
///
/// `device` is registered, and its platform data is a [`Table`] whose `this` is `_provided`.
pub(crate) struct Provider<T> {
    device: *mut bindings::platform_device,
    _provided: Pin<KBox<Provided<T>>>,
}

// SAFETY: Any thread may unregister the device, and then drop `T`.
unsafe impl<T: Send + Sync> Send for Provider<T> {}

// SAFETY: A `&Provider` gives access to nothing.
unsafe impl<T> Sync for Provider<T> {}

impl<T: Operations + 'static> Provider<T> {
    /// Adds a child to `parent`, for the platform driver that is called `driver`. Its module alias
    /// is that name after `platform:`. If the driver is loaded, it binds before this returns.
    pub(crate) fn new(parent: &Device, driver: &CStr, operations: T) -> Result<Self> {
        let provided = pin_init!(Provided {
            operations,
            buffer <- new_mutex!(None),
        });
        let provided = KBox::pin_init(provided, GFP_KERNEL)?;
        let channels = provided.operations.channels();
        // INVARIANT: All of this is borrowed from `provided`, which outlives the registration.
        let table = Table {
            version: VERSION,
            this: ptr::from_ref::<Provided<T>>(&provided).cast(),
            name: provided.operations.name().as_char_ptr(),
            channels: channels.as_ptr(),
            channel_count: channels.len(),
            label: Provided::<T>::label,
            read: Provided::<T>::read,
            write: Provided::<T>::write,
            available: Provided::<T>::available,
            enable_buffer: Provided::<T>::enable_buffer,
            disable_buffer: Provided::<T>::disable_buffer,
        };
        let info = bindings::platform_device_info {
            parent: raw_device(parent),
            name: driver.as_char_ptr(),
            id: bindings::PLATFORM_DEVID_AUTO,
            data: ptr::from_ref(&table).cast(),
            size_data: size_of::<Table>(),
            ..Default::default()
        };
        // SAFETY: The parent is valid. The name and the data are copied.
        let device = from_err_ptr(unsafe { bindings::platform_device_register_full(&info) })?;
        // INVARIANT: It was just registered so.
        Ok(Self {
            device,
            _provided: provided,
        })
    }
}

impl<T> Drop for Provider<T> {
    fn drop(&mut self) {
        // SAFETY: It is registered, by the type invariant. This unbinds its driver.
        unsafe { bindings::platform_device_unregister(self.device) };
    }
}

/// The [`Operations`] of a [`Provider`], in the driver that is bound to its device.
///
/// # Invariants
///
/// `buffer` holds the buffer that the provider was given, if it has one.
#[pin_data(PinnedDrop)]
pub(crate) struct Proxy<'bound> {
    table: &'bound Table,
    #[pin]
    buffer: Mutex<Option<Arc<Buffer>>>,
}

// SAFETY: Any thread may use the table, by its invariant.
unsafe impl Send for Proxy<'_> {}

// SAFETY: Likewise, and the provider's operations are `Sync`.
unsafe impl Sync for Proxy<'_> {}

impl<'bound> Proxy<'bound> {
    /// Connects to the provider that has added `dev` for `driver`, and returns the provider's own
    /// device too. Fails with `ENODEV` if `dev` is not such a device.
    fn new(
        dev: &'bound platform::Device<Bound>,
        driver: &CStr,
    ) -> Result<(Pin<KBox<Self>>, &'bound Device)> {
        let raw = raw_device::<Bound>(dev.as_ref());
        // SAFETY: It is a valid platform device, which has a name. These fields do not change.
        let (name, data, parent) = unsafe {
            let name = (*container_of!(raw, bindings::platform_device, dev)).name;
            let name = CStr::from_char_ptr(name);
            (name, (*raw).platform_data, (*raw).parent)
        };
        // `driver_override` can bind a driver to any device.
        if name != driver || data.is_null() {
            return Err(ENODEV);
        }
        // SAFETY: Only a provider gives platform data to a device of this name, and every version
        // of the table begins with its version.
        if unsafe { *data.cast::<u32>() } != VERSION {
            dev_err!(dev, "its parent's driver is of another release\n");
            return Err(ENODEV);
        }
        // SAFETY: It is a table of this version. A bound device is registered, and holds its parent.
        let (table, parent) = unsafe { (&*data.cast(), Device::from_raw(parent)) };
        let proxy = pin_init!(Self {
            table,
            buffer <- new_mutex!(None),
        });
        Ok((KBox::pin_init(proxy, GFP_KERNEL)?, parent))
    }

    /// # Safety
    ///
    /// `buffer` must point to a live [`Buffer`], and `values` must be valid for `count` values.
    unsafe extern "C" fn push(
        buffer: *const c_void,
        values: *const u32,
        count: usize,
        timestamp: i64,
    ) -> c_int {
        // SAFETY: Both are valid by the safety requirements.
        let (buffer, values) = unsafe {
            let values = core::slice::from_raw_parts(values, count);
            (&*buffer.cast::<Buffer>(), values)
        };
        to_errno(buffer.push(values, timestamp))
    }
}

impl Operations for Proxy<'_> {
    fn name(&self) -> &CStr {
        // SAFETY: The table is valid while the device is bound.
        unsafe { CStr::from_char_ptr(self.table.name) }
    }

    fn channels(&self) -> &[Channel] {
        // SAFETY: The table is valid while the device is bound.
        unsafe { core::slice::from_raw_parts(self.table.channels, self.table.channel_count) }
    }

    fn label(&self, channel: usize) -> Option<&CStr> {
        // SAFETY: The table is valid while the device is bound.
        let label = unsafe { (self.table.label)(self.table.this, channel) };
        // SAFETY: A label is a string that is borrowed from the provider's operations.
        (!label.is_null()).then(|| unsafe { CStr::from_char_ptr(label) })
    }

    fn read(&self, channel: usize, info: Info) -> Result<Value> {
        let mut value = Value::default();
        // SAFETY: The table is valid while the device is bound.
        to_result(unsafe { (self.table.read)(self.table.this, channel, info, &mut value) })?;
        Ok(value)
    }

    fn write(&self, channel: usize, info: Info, value: Value) -> Result {
        // SAFETY: The table is valid while the device is bound.
        to_result(unsafe { (self.table.write)(self.table.this, channel, info, value) })
    }

    fn available(&self, channel: usize, info: Info) -> Result<Available> {
        let mut values = Available::default();
        // SAFETY: The table is valid while the device is bound.
        to_result(unsafe { (self.table.available)(self.table.this, channel, info, &mut values) })?;
        Ok(values)
    }

    fn enable_buffer(&self, buffer: Arc<Buffer>, watermark: u32) -> Result {
        let mut slot = self.buffer.lock();
        if slot.is_some() {
            return Err(EBUSY);
        }
        // INVARIANT: The provider drops the sink when it fails, or else in `disable_buffer`, and
        // the buffer is kept until then.
        let sink = RemoteSink {
            buffer: Arc::as_ptr(&buffer).cast(),
            push: Self::push,
        };
        // SAFETY: The table is valid while the device is bound.
        to_result(unsafe { (self.table.enable_buffer)(self.table.this, sink, watermark) })?;
        *slot = Some(buffer);
        Ok(())
    }

    fn disable_buffer(&self) {
        let mut slot = self.buffer.lock();
        if let Some(_buffer) = slot.take() {
            // SAFETY: The table is valid while the device is bound.
            unsafe { (self.table.disable_buffer)(self.table.this) };
        }
    }
}

#[pinned_drop]
impl PinnedDrop for Proxy<'_> {
    fn drop(self: Pin<&mut Self>) {
        self.disable_buffer();
    }
}

/// The platform driver of the module `M`, for the providers that name that module.
pub(crate) struct Driver<M>(PhantomData<fn() -> M>);

#[cfg(uses_iio_core)]
impl<M: ModuleMetadata + 'static> platform::Driver for Driver<M> {
    type IdInfo = ();
    type Data<'bound> = super::Registration<'bound, Proxy<'bound>>;

    fn probe<'bound>(
        dev: &'bound platform::Device<Core<'_>>,
        _: Option<&'bound ()>,
    ) -> impl PinInit<Self::Data<'bound>, Error> + 'bound {
        let (proxy, parent) = Proxy::new(dev, M::NAME)?;
        let module = kernel::module::this_module::<M>();
        // SAFETY: The driver core drops the result when it unbinds the device.
        unsafe { super::Registration::new(dev.as_ref(), parent, module, proxy) }
    }
}
