// SPDX-License-Identifier: GPL-2.0

//! The registration of an IIO device, and the callbacks from the core.

use super::{
    buffer::EnabledBuffer,
    consumers,
    kfifo::{
        self,
        Scans, //
    },
    Attribute,
    Channel,
    Index,
    Info,
    Modifier,
    Operations,
    Sharing,
    Value, //
};
use crate::abstractions::{
    bindings,
    raw_device, //
};
use core::ptr::{
    self,
    NonNull, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    error::{
        from_result,
        to_result, //
    },
    fmt::Write,
    new_mutex,
    page::PAGE_SIZE,
    prelude::*,
    str::Formatter,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Mutex, //
    },
    ThisModule, //
};

/// Each kind of attribute, and the name of the file that lists its values.
const INFOS: [(Info, &CStr); 4] = [
    (Info::Raw, c"raw_available"),
    (Info::Scale, c"scale_available"),
    (Info::Offset, c"offset_available"),
    (Info::SamplingFrequency, c"sampling_frequency_available"),
];

/// The `_available` files of one channel, and an empty entry that ends them.
///
/// These are not `read_avail()`'s, which must return a list that is never changed or freed.
type Lists = [bindings::iio_chan_spec_ext_info; INFOS.len() + 1];

/// An allocated `struct iio_dev`, whose private area has room for a [`kfifo::Access`].
struct Allocation(NonNull<bindings::iio_dev>);

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: This drops the reference that the allocation gave us.
        unsafe { bindings::iio_device_free(self.0.as_ptr()) };
    }
}

/// What the callbacks use.
///
/// The safety requirement of each callback is that the core calls it, for a device whose driver data
/// is a `Self`.
#[pin_data]
struct Shared<'bound, T> {
    operations: Pin<KBox<T>>,
    owner: &'bound Device<Bound>,
    parent: &'bound Device,
    channels: usize,
    watermark: Atomic<u32>,
    #[pin]
    buffer: Mutex<Option<EnabledBuffer>>,
}

/// A registered IIO device. Dropping it disables the buffer, wakes the readers, and waits for the
/// operations that are under way. Files that are still open then give `ENODEV`.
///
/// # Invariants
///
/// `dev` is registered, and points to the other fields.
pub(crate) struct Registration<'bound, T> {
    dev: Allocation,
    _specs: KVec<bindings::iio_chan_spec>,
    _lists: KVec<Lists>,
    _shared: Pin<KBox<Shared<'bound, T>>>,
}

// SAFETY: Any thread may unregister the device, and then drop `T`.
unsafe impl<T: Send + Sync> Send for Registration<'_, T> {}

impl<'bound, T: Operations> Registration<'bound, T> {
    /// Registers an IIO device below `parent`, whose node names it to consumers.
    ///
    /// `owner` is `parent` or a child of it. Consumers in the kernel are unbound before `owner` is,
    /// and an open device keeps `module` loaded.
    ///
    /// # Safety
    ///
    /// The result must not be leaked, since the core would go on using what it borrows.
    pub(crate) unsafe fn new(
        owner: &'bound Device<Bound>,
        parent: &'bound Device,
        module: &'static ThisModule,
        operations: Pin<KBox<T>>,
    ) -> Result<Self> {
        let channels = operations.channels();
        let has_buffer = channels.iter().any(|channel| !channel.output);
        let mut lists = KVec::with_capacity(channels.len(), GFP_KERNEL)?;
        for channel in channels {
            lists.push(Shared::<T>::lists(channel), GFP_KERNEL)?;
        }
        let mut specs = KVec::with_capacity(channels.len() + 1, GFP_KERNEL)?;
        for (index, (channel, lists)) in channels.iter().zip(&lists).enumerate() {
            specs.push(channel_spec(index, channel, lists)?, GFP_KERNEL)?;
        }
        if has_buffer {
            specs.push(timestamp_spec(channels.len())?, GFP_KERNEL)?;
        }

        let channels = channels.len();
        let shared = pin_init!(Shared {
            operations,
            owner,
            parent,
            channels,
            watermark: Atomic::new(1),
            buffer <- new_mutex!(None),
        });
        let shared = KBox::pin_init(shared, GFP_KERNEL)?;

        let private = size_of::<kfifo::Access>() as c_int;
        // SAFETY: `parent` is valid.
        let dev = unsafe { bindings::iio_device_alloc(raw_device(parent), private) };
        let dev = Allocation(NonNull::new(dev).ok_or(ENOMEM)?);
        let raw = dev.0.as_ptr();
        // SAFETY: Nothing else uses the device before it is registered. What it points to stays in
        // place until `drop` has unregistered it, and the private area for as long as it exists.
        unsafe {
            (*raw).name = shared.operations.name().as_char_ptr();
            (*raw).modes = bindings::INDIO_DIRECT_MODE as c_int;
            (*raw).info = &Shared::<T>::INFO;
            (*raw).setup_ops = &Shared::<T>::SETUP_OPS;
            (*raw).channels = specs.as_ptr();
            (*raw).num_channels = specs.len().try_into()?;
            let data = ptr::from_ref::<Shared<'_, T>>(&shared);
            bindings::dev_set_drvdata(&raw mut (*raw).dev, data.cast_mut().cast());
            if has_buffer {
                kfifo::attach(raw, bindings::oxwire_iio_priv(raw).cast())?;
            }
            consumers::link_idle(parent, owner)?;
            to_result(bindings::__iio_device_register(raw, module.as_ptr()))?;
        }
        // INVARIANT: It was just registered so.
        Ok(Self {
            dev,
            _specs: specs,
            _lists: lists,
            _shared: shared,
        })
    }
}

impl<T> Drop for Registration<'_, T> {
    fn drop(&mut self) {
        // SAFETY: It is registered, by the type invariant.
        unsafe { bindings::iio_device_unregister(self.dev.0.as_ptr()) };
    }
}

fn channel_spec(index: usize, channel: &Channel, lists: &Lists) -> Result<bindings::iio_chan_spec> {
    let mut spec = bindings::iio_chan_spec {
        type_: channel.name.kind as u32,
        address: index,
        scan_index: index.try_into()?,
        ext_info: lists.as_ptr(),
        ..Default::default()
    };
    set_scan_type(&mut spec, channel.signed, channel.bits, 32);
    if channel.output {
        spec.set_output(1);
        spec.scan_index = -1;
    }

    if let Index::Single(number) | Index::Difference(number, _) = channel.name.index {
        spec.set_indexed(1);
        spec.channel = number.into();
    }
    if let Index::Difference(_, minus) = channel.name.index {
        spec.set_differential(1);
        spec.channel2 = minus.into();
    } else if channel.name.modifier != Modifier::None {
        spec.set_modified(1);
        spec.channel2 = channel.name.modifier as c_int;
    }

    for (info, _) in INFOS {
        if let Attribute::Plain(sharing) | Attribute::Listed(sharing) = channel.attribute(info) {
            *match sharing {
                Sharing::Separate => &mut spec.info_mask_separate,
                Sharing::ByKind => &mut spec.info_mask_shared_by_type,
                Sharing::ByAll => &mut spec.info_mask_shared_by_all,
            } |= 1 << info as u32;
        }
    }
    Ok(spec)
}

fn timestamp_spec(index: usize) -> Result<bindings::iio_chan_spec> {
    let mut spec = bindings::iio_chan_spec {
        type_: bindings::iio_chan_type_IIO_TIMESTAMP,
        channel: -1,
        address: index,
        scan_index: index.try_into()?,
        ..Default::default()
    };
    set_scan_type(&mut spec, true, 64, 64);
    Ok(spec)
}

fn set_scan_type(spec: &mut bindings::iio_chan_spec, signed: bool, bits: u8, storage_bits: u8) {
    // SAFETY: `spec` is valid, and this only sets its fields.
    unsafe { bindings::oxwire_iio_set_scan_type(spec, signed, bits, storage_bits) };
}

fn info_of(raw: c_long) -> Result<Info> {
    let mut infos = INFOS.into_iter().map(|(info, _)| info);
    infos.find(|&info| info as c_long == raw).ok_or(EINVAL)
}

/// Writes a line to a page of sysfs, and returns its length.
///
/// # Safety
///
/// `page` must be valid for writing a page.
unsafe fn emit(page: *mut c_char, text: impl kernel::fmt::Display) -> Result<usize> {
    // SAFETY: The page is valid by the safety requirements, and initialised before it is borrowed.
    let page = unsafe {
        page.write_bytes(0, PAGE_SIZE);
        core::slice::from_raw_parts_mut(page, PAGE_SIZE - 1)
    };
    let mut out = Formatter::new(page);
    out.write_fmt(fmt!("{text}\n"))?;
    Ok(out.bytes_written())
}

impl<T: Operations> Shared<'_, T> {
    const INFO: bindings::iio_info = bindings::iio_info {
        read_raw: Some(Self::read_raw),
        write_raw: Some(Self::write_raw),
        write_raw_get_fmt: Some(Self::write_raw_get_fmt),
        read_label: Some(Self::read_label),
        fwnode_xlate: Some(Self::fwnode_xlate),
        hwfifo_set_watermark: Some(Self::set_watermark),
        // SAFETY: All of its fields are pointers that may be null.
        ..unsafe { core::mem::zeroed() }
    };

    const SETUP_OPS: bindings::iio_buffer_setup_ops = bindings::iio_buffer_setup_ops {
        preenable: None,
        postenable: Some(Self::postenable),
        predisable: Some(Self::predisable),
        postdisable: None,
        validate_scan_mask: None,
    };

    fn lists(channel: &Channel) -> Lists {
        let mut lists = Lists::default();
        let listed = INFOS.into_iter().filter_map(|(info, name)| {
            let Attribute::Listed(sharing) = channel.attribute(info) else {
                return None;
            };
            Some(bindings::iio_chan_spec_ext_info {
                name: name.as_char_ptr(),
                shared: sharing as u32,
                read: Some(Self::read_available),
                write: None,
                private: info as usize,
            })
        });
        for (slot, list) in lists.iter_mut().zip(listed) {
            *slot = list;
        }
        lists
    }

    /// # Safety
    ///
    /// The driver data of `dev` must be a `Self` that lives for `'a`.
    unsafe fn of<'a>(dev: *mut bindings::iio_dev) -> &'a Self {
        // SAFETY: It is, by the safety requirements.
        unsafe { &*bindings::dev_get_drvdata(&raw const (*dev).dev).cast() }
    }

    /// # Safety
    ///
    /// See [`Shared`].
    unsafe extern "C" fn read_raw(
        dev: *mut bindings::iio_dev,
        spec: *const bindings::iio_chan_spec,
        first: *mut c_int,
        second: *mut c_int,
        info: c_long,
    ) -> c_int {
        // SAFETY: The core passes the device and one of its channels.
        let (this, channel) = unsafe { (Self::of(dev), (*spec).address) };
        from_result(|| {
            let (integer, nanos) = this.operations.read(channel, info_of(info)?)?.split();
            let (format, parts) = match (i32::try_from(integer), nanos) {
                (Ok(integer), 0) => (bindings::IIO_VAL_INT, (integer, 0)),
                (Ok(integer), _) => (bindings::IIO_VAL_INT_PLUS_NANO, (integer, nanos)),
                (Err(_), 0) => {
                    let halves = (integer as i32, (integer >> 32) as i32);
                    (bindings::IIO_VAL_INT_64, halves)
                }
                (Err(_), _) => return Err(ERANGE),
            };
            // SAFETY: The core passes room for both parts.
            unsafe { (*first, *second) = parts };
            Ok(format as c_int)
        })
    }

    extern "C" fn write_raw_get_fmt(
        _: *mut bindings::iio_dev,
        _: *const bindings::iio_chan_spec,
        info: c_long,
    ) -> c_int {
        match info_of(info) {
            Ok(Info::Raw) => bindings::IIO_VAL_INT as c_int,
            _ => bindings::IIO_VAL_INT_PLUS_NANO as c_int,
        }
    }

    /// # Safety
    ///
    /// See [`Shared`].
    unsafe extern "C" fn write_raw(
        dev: *mut bindings::iio_dev,
        spec: *const bindings::iio_chan_spec,
        integer: c_int,
        nanos: c_int,
        info: c_long,
    ) -> c_int {
        // SAFETY: The core passes the device and one of its channels.
        let (this, channel) = unsafe { (Self::of(dev), (*spec).address) };
        from_result(|| {
            let value = Value::from_parts(integer, nanos);
            this.operations.write(channel, info_of(info)?, value)?;
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See [`Shared`].
    unsafe extern "C" fn read_available(
        dev: *mut bindings::iio_dev,
        info: usize,
        spec: *const bindings::iio_chan_spec,
        page: *mut c_char,
    ) -> isize {
        // SAFETY: The core passes the device and one of its channels.
        let (this, channel) = unsafe { (Self::of(dev), (*spec).address) };
        from_result(|| {
            let values = (this.operations).available(channel, info_of(info as c_long)?)?;
            // SAFETY: The core passes a page.
            Ok(unsafe { emit(page, values) }?.try_into()?)
        })
    }

    /// # Safety
    ///
    /// See [`Shared`].
    unsafe extern "C" fn read_label(
        dev: *mut bindings::iio_dev,
        spec: *const bindings::iio_chan_spec,
        page: *mut c_char,
    ) -> c_int {
        // SAFETY: The core passes the device and one of its channels.
        let (this, channel) = unsafe { (Self::of(dev), (*spec).address) };
        from_result(|| {
            let label = this.operations.label(channel).ok_or(EINVAL)?;
            // SAFETY: The core passes a page.
            Ok(unsafe { emit(page, label) }?.try_into()?)
        })
    }

    /// Finds the channel that a consumer names. The consumer may be newer than the registration.
    ///
    /// # Safety
    ///
    /// See [`Shared`].
    unsafe extern "C" fn fwnode_xlate(
        dev: *mut bindings::iio_dev,
        reference: *const bindings::fwnode_reference_args,
    ) -> c_int {
        // SAFETY: The core passes the device and a reference.
        let (this, reference) = unsafe { (Self::of(dev), &*reference) };
        from_result(|| {
            let channel = if reference.nargs > 0 {
                u32::try_from(reference.args[0])?
            } else {
                0
            };
            if channel as usize >= this.channels {
                dev_err!(this.parent, "has no channel {} for io-channels\n", channel);
                return Err(EINVAL);
            }
            consumers::link_all(this.parent, this.owner)?;
            Ok(channel.try_into()?)
        })
    }

    /// # Safety
    ///
    /// See [`Shared`].
    unsafe extern "C" fn set_watermark(dev: *mut bindings::iio_dev, watermark: c_uint) -> c_int {
        // SAFETY: The core passes the device.
        unsafe { Self::of(dev) }.watermark.store(watermark, Relaxed);
        0
    }

    /// # Safety
    ///
    /// See [`Shared`].
    unsafe extern "C" fn postenable(dev: *mut bindings::iio_dev) -> c_int {
        // SAFETY: The core passes the device.
        let this = unsafe { Self::of(dev) };
        from_result(|| {
            // SAFETY: The buffers are enabled until this has failed or `predisable` has run, and
            // either drops the scans. `Registration::new` has numbered the channels so.
            let buffer = EnabledBuffer::new(unsafe { Scans::new(dev, this.channels) }?)?;
            let watermark = this.watermark.load(Relaxed);
            this.operations.enable_buffer(buffer.handle(), watermark)?;
            *this.buffer.lock() = Some(buffer);
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See [`Shared`].
    unsafe extern "C" fn predisable(dev: *mut bindings::iio_dev) -> c_int {
        // SAFETY: The core passes the device.
        let this = unsafe { Self::of(dev) };
        this.operations.disable_buffer();
        let _buffer = this.buffer.lock().take();
        0
    }
}
