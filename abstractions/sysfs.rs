// SPDX-License-Identifier: GPL-2.0

//! Attributes of a device in sysfs.
//!
//! C header: [`include/linux/device.h`](srctree/include/linux/device.h)

use super::{
    bindings,
    raw_device, //
};
use kernel::{
    device::Device,
    error::{
        from_result,
        to_result, //
    },
    fmt::{
        self,
        Write, //
    },
    page::PAGE_SIZE,
    prelude::*,
    str::{
        CString,
        Formatter, //
    },
    sync::{
        aref::ARef,
        Arc,
        LockClassKey, //
    },
    types::Opaque, //
};

/// One file: a view of a `T` that everyone may read, and that root may write if it has `store`.
pub(crate) struct Attribute<T> {
    /// The file's name, after any prefix.
    pub(crate) name: &'static CStr,
    /// Writes the value. The newline is added.
    pub(crate) show: fn(&T, &mut dyn Write) -> Result,
    /// Takes a value, with the white space around it removed.
    pub(crate) store: Option<fn(&T, &str) -> Result>,
}

/// What sysfs points to while a file exists.
#[repr(C)]
struct AttributeEntry<T: 'static> {
    raw: Opaque<bindings::device_attribute>,
    name: CString,
    attribute: &'static Attribute<T>,
    data: Arc<T>,
}

/// Files of a device. Dropping this removes them, and waits for calls that are under way.
///
/// # Invariants
///
/// Each entry is a file of `dev`.
pub(crate) struct Files<T: 'static> {
    dev: ARef<Device>,
    entries: KVec<Pin<KBox<AttributeEntry<T>>>>,
}

// SAFETY: Files may be removed from any thread, and `T` is only ever shared.
unsafe impl<T: Send + Sync> Send for Files<T> {}

// SAFETY: `Files` has no method that takes `&self`.
unsafe impl<T: Send + Sync> Sync for Files<T> {}

impl<T: Send + Sync> Files<T> {
    /// Adds a file to `dev` for each of `attributes`, with `prefix` before its name.
    ///
    /// A file that removes others when it is written needs another lock class than theirs.
    pub(crate) fn new(
        dev: &Device,
        prefix: fmt::Arguments<'_>,
        attributes: &'static [Attribute<T>],
        data: Arc<T>,
        class: Pin<&'static LockClassKey>,
    ) -> Result<Self> {
        let entries = KVec::with_capacity(attributes.len(), GFP_KERNEL)?;
        let mut files = Self {
            dev: dev.into(),
            entries,
        };

        for attribute in attributes {
            let name = CString::try_from_fmt(fmt!("{prefix}{}", attribute.name))?;
            let entry = AttributeEntry {
                raw: Opaque::new(Self::describe(attribute, &name, class)),
                name,
                attribute,
                data: data.clone(),
            };
            let entry = KBox::pin(entry, GFP_KERNEL)?;
            // SAFETY: `dev` is valid, and the entry and its name stay in place until `drop` removes the file.
            to_result(unsafe { bindings::device_create_file(raw_device(dev), entry.raw.get()) })?;
            // INVARIANT: The file was just created. There is room, so this cannot fail.
            files.entries.push(entry, GFP_KERNEL)?;
        }
        Ok(files)
    }

    fn describe(
        attribute: &Attribute<T>,
        name: &CStr,
        _class: Pin<&'static LockClassKey>,
    ) -> bindings::device_attribute {
        let mut raw: bindings::device_attribute = pin_init::zeroed();
        raw.attr.name = name.as_char_ptr();
        raw.attr.mode = attribute.store.map_or(0o444, |_| 0o644);
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        {
            // CAST: It is a transparent wrapper, whose `as_ptr` is private in older kernels.
            raw.attr.key = core::ptr::from_ref(_class.get_ref()).cast_mut().cast();
        }
        // SAFETY: `raw` is valid, and this only sets two of its fields.
        unsafe {
            let set = bindings::oxwire_set_attribute_callbacks;
            set(
                &mut raw,
                Some(Self::show),
                attribute.store.and(Some(Self::store)),
            );
        }
        raw
    }

    /// # Safety
    ///
    /// `raw` must start a live `AttributeEntry<T>`, and `page` must be a zeroed page for this call alone.
    unsafe extern "C" fn show(
        _: *mut bindings::device,
        raw: *mut bindings::device_attribute,
        page: *mut c_char,
    ) -> isize {
        // SAFETY: Both are valid by the safety requirements. sysfs wants the last byte left free.
        let (entry, page) = unsafe {
            let page = core::slice::from_raw_parts_mut(page, PAGE_SIZE - 1);
            (&*raw.cast::<AttributeEntry<T>>(), page)
        };
        from_result(|| {
            let mut out = Formatter::new(page);
            (entry.attribute.show)(&entry.data, &mut out)?;
            out.write_char('\n')?;
            Ok(out.bytes_written().try_into()?)
        })
    }

    /// # Safety
    ///
    /// `raw` must start a live `AttributeEntry<T>`, and `buf` must be valid for `len` bytes.
    unsafe extern "C" fn store(
        _: *mut bindings::device,
        raw: *mut bindings::device_attribute,
        buf: *const c_char,
        len: usize,
    ) -> isize {
        // SAFETY: Both are valid by the safety requirements.
        let (entry, bytes) = unsafe {
            let bytes = core::slice::from_raw_parts(buf, len);
            (&*raw.cast::<AttributeEntry<T>>(), bytes)
        };
        from_result(|| {
            let store = entry.attribute.store.ok_or(EACCES)?;
            store(&entry.data, core::str::from_utf8(bytes)?.trim_ascii())?;
            Ok(len.try_into()?)
        })
    }
}

impl<T> Drop for Files<T> {
    fn drop(&mut self) {
        for entry in &self.entries {
            // SAFETY: It is a file of `dev`, by the type invariant. This waits for its callbacks.
            unsafe { bindings::device_remove_file(raw_device(&self.dev), entry.raw.get()) };
        }
    }
}
