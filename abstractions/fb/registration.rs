// SPDX-License-Identifier: GPL-2.0

//! Adding a framebuffer, changing its size and removing it.

mod callbacks;

use super::{
    Operations,
    Pixels, //
};
use crate::abstractions::{
    bindings,
    raw_device, //
};
use callbacks::Data;
use core::{
    marker::PhantomData,
    ptr::NonNull, //
};
use kernel::{
    device::Device,
    error::to_result,
    prelude::*,
    sync::{
        atomic::Relaxed,
        Arc,
        Refcount, //
    },
    time::{
        delay::fsleep,
        Delta, //
    },
    types::ScopeGuard, //
};

/// A framebuffer, `/dev/fbN`. It has one mode, which only its driver can change.
///
/// Dropping this removes it and takes the console off it. Calls on open files then fail with
/// `ENODEV`, and mappings stay valid memory.
///
/// # Invariants
///
/// `info` is registered, and meets the requirements of its callbacks. It has a [`Data<T>`]
/// attached, of which this is a user.
pub(crate) struct Registration<T: Operations> {
    info: NonNull<bindings::fb_info>,
    _data: PhantomData<T>,
}

// SAFETY: A framebuffer may be removed from any thread, and `T` is `Send` and `Sync`.
unsafe impl<T: Operations> Send for Registration<T> {}

// SAFETY: The methods take the core's locks, or need none.
unsafe impl<T: Operations> Sync for Registration<T> {}

/// Describes `pixels` as `width` by `height`, which must be their number.
fn mode(pixels: &Pixels, width: usize, height: usize) -> Result<bindings::fb_var_screeninfo> {
    if pixels.count() == 0 || width.checked_mul(height) != Some(pixels.count()) {
        return Err(EINVAL);
    }
    let (xres, yres) = (width.try_into()?, height.try_into()?);
    let channel = |offset| bindings::fb_bitfield {
        offset,
        length: u8::BITS,
        msb_right: 0,
    };
    Ok(bindings::fb_var_screeninfo {
        xres,
        yres,
        xres_virtual: xres,
        yres_virtual: yres,
        bits_per_pixel: u32::BITS,
        red: channel(16),
        green: channel(8),
        blue: channel(0),
        ..Default::default()
    })
}

/// Returns the bytes in a row.
fn line_length(mode: &bindings::fb_var_screeninfo) -> u32 {
    // This cannot overflow, since `new` has found that the bytes of all rows fit.
    mode.xres * Pixels::SIZE as u32
}

impl<T: Operations> Registration<T> {
    /// Adds a framebuffer of `width` by `height` `pixels`, below `parent` in sysfs. The console may
    /// take it and draw on it before this returns.
    pub(crate) fn new(
        parent: &Device,
        pixels: Arc<Pixels>,
        width: usize,
        height: usize,
        operations: T,
    ) -> Result<Self> {
        let var = mode(&pixels, width, height)?;
        let mut fix = bindings::fb_fix_screeninfo {
            smem_len: (pixels.count() * Pixels::SIZE).try_into()?,
            type_: bindings::FB_TYPE_PACKED_PIXELS,
            visual: bindings::FB_VISUAL_TRUECOLOR,
            line_length: line_length(&var),
            ..Default::default()
        };
        build_assert!(T::NAME.count_bytes() < fix.id.len());
        fix.id[..T::NAME.count_bytes()].copy_from_slice(T::NAME.to_bytes());
        let data = Data::new(parent, pixels, operations)?;

        let private = size_of::<bindings::fb_ops>();
        // SAFETY: `parent` is valid, and `data` keeps it so for as long as the result is in use.
        let info = unsafe { bindings::framebuffer_alloc(private, raw_device(parent)) };
        let info = NonNull::new(info).ok_or(ENOMEM)?;
        let raw = info.as_ptr();
        {
            // SAFETY: It was just allocated and zeroed, and nothing else refers to it.
            let info = unsafe { &mut *raw };
            (info.var, info.fix, info.node) = (var, fix, -1);
            info.flags = bindings::FBINFO_VIRTFB as c_int;
            // Nothing is lost in a suspend, and no work queue runs after a panic.
            (info.skip_vt_switch, info.skip_panic) = (true, true);
            // SAFETY: It was allocated with that private area.
            unsafe { Data::attach(data, info) };
        }
        // SAFETY: The data is attached, and the guard is dismissed if the core takes a reference.
        let unregistered = ScopeGuard::new(|| unsafe {
            Data::<T>::put(raw);
            bindings::framebuffer_release(raw);
        });

        // SAFETY: `fbdefio` and the memory's length are set, and nothing else refers to `raw` yet.
        unsafe {
            // Without `fbdefio`, `put` does not clean up what has not been set up.
            to_result(bindings::fb_deferred_io_init(raw))
                .inspect_err(|_| (*raw).fbdefio = core::ptr::null_mut())?;
        }
        // SAFETY: It is complete, and stays valid until its last reference goes.
        let status = unsafe { bindings::register_framebuffer(raw) };
        // The core also fails if only the console could not start. It has then given the
        // framebuffer a number, and leaves it registered and usable.
        //
        // SAFETY: Nothing has freed it, and the field changes only during registration.
        if unsafe { (*raw).node } < 0 {
            return Err(Error::from_errno(status));
        }
        unregistered.dismiss();
        // INVARIANT: It was just registered.
        let this = Self {
            info,
            _data: PhantomData,
        };

        // The core reports success even if it had no memory for the node in `/dev`.
        //
        // SAFETY: It is valid, and the field does not change while it is registered.
        if unsafe { (*raw).dev }.is_null() {
            return Err(ENOMEM);
        }
        Ok(this)
    }

    /// Arranges the same pixels as `width` by `height`, and fits the console to that.
    pub(crate) fn set_size(&self, width: usize, height: usize) -> Result {
        let info = self.info.as_ptr();
        // SAFETY: It has its data, by the type invariant.
        let var = mode(&unsafe { Data::<T>::of(info) }.pixels, width, height)?;

        // SAFETY: `info` is registered. The locks are taken in the core's order.
        unsafe {
            bindings::console_lock();
            bindings::oxwire_lock_fb_info(info);
        }
        // SAFETY: Both locks are held, and the mode covers exactly the pixels.
        let result = unsafe { self.set_mode(var) };
        // SAFETY: Both were locked above.
        unsafe {
            bindings::oxwire_unlock_fb_info(info);
            bindings::console_unlock();
        }
        result
    }

    /// # Safety
    ///
    /// The caller must hold the console lock and the framebuffer's. `var` must be from [`mode`].
    unsafe fn set_mode(&self, mut var: bindings::fb_var_screeninfo) -> Result {
        let info = self.info.as_ptr();
        let mut listed = bindings::fb_videomode::default();
        // SAFETY: `info` is registered, and the locks protect its mode and its list of modes.
        unsafe {
            if (*info).var.xres == var.xres {
                return Ok(());
            }
            // The console uses only modes that are in the list.
            bindings::fb_var_to_videomode(&mut listed, &var);
            to_result(bindings::fb_add_videomode(
                &listed,
                &raw mut (*info).modelist,
            ))?;

            // Without `fb_check_var` the core keeps the mode that it finds, and only tells the
            // consoles. It refuses if their font no longer fits. They then keep their size, and
            // what they draw is clipped.
            var.activate = bindings::FB_ACTIVATE_ALL;
            ((*info).var, (*info).fix.line_length) = (var, line_length(&var));
            bindings::fb_set_var_from_user(info, &mut var);
            (*info).var.activate = bindings::FB_ACTIVATE_NOW;
        }
        Ok(())
    }

    /// Runs [`Operations::flush`] now if a change is waiting for it, and waits for it to end.
    pub(crate) fn flush(&self) {
        // SAFETY: `info` is valid, and its work was initialised before it was registered.
        unsafe { bindings::flush_delayed_work(&raw mut (*self.info.as_ptr()).deferred_work) };
    }
}

impl<T: Operations> Drop for Registration<T> {
    fn drop(&mut self) {
        let info = self.info.as_ptr();
        // SAFETY: `info` is valid for as long as it has a reference, and `Refcount` is a transparent
        // wrapper. This is a user of the data until the `put` below.
        let (references, users) = unsafe {
            let references = &*(&raw const (*info).count).cast::<Refcount>();
            (references, &Data::<T>::of(info).users)
        };
        references.inc();
        // SAFETY: It is registered, by the type invariant.
        unsafe { bindings::unregister_framebuffer(info) };

        // An `open()` that has found the framebuffer has a reference before it is a user, and has
        // yet to take the module. No more can begin, so wait for those.
        //
        // SAFETY: Our reference keeps `info` valid. `put` is called with the lock held, once only
        // open files can reach `info`. Whoever drops the last reference frees it.
        unsafe {
            bindings::oxwire_lock_fb_info(info);
            while references.as_atomic().load(Relaxed) != users.load(Relaxed) {
                bindings::oxwire_unlock_fb_info(info);
                fsleep(Delta::from_millis(1));
                bindings::oxwire_lock_fb_info(info);
            }
            Data::<T>::put(info);
            bindings::oxwire_unlock_fb_info(info);
            if references.dec_and_test() {
                bindings::framebuffer_release(info);
            }
        }
    }
}
