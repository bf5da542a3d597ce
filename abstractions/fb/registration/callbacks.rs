// SPDX-License-Identifier: GPL-2.0

//! What the framebuffer core and the console call, and the data that those calls use.
//!
//! The core drops a file's reference to the module before its reference to the `struct fb_info`, so
//! `fb_destroy` may run after `rmmod`. The data is therefore freed by its last user, who still holds
//! the module. What is left needs nothing of the module: `fb_destroy` is the core's own function,
//! and the table that names it is a copy inside the `struct fb_info`.

use crate::abstractions::{
    bindings,
    fb::{
        Operations,
        Pixels, //
    },
    uaccess::UserBuffer, //
};
use core::marker::PhantomData;
use kernel::{
    device::Device,
    error::from_result,
    module::this_module,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    },
    time::msecs_to_jiffies,
    types::Opaque, //
};

/// The number of the console's colours.
const PALETTE_LEN: usize = 16;

/// The size of the buffer in which the console lines up glyphs. The core's own is as large.
const PIXMAP_LEN: usize = 8192;

/// What a `struct fb_info` points to.
pub(super) struct Data<T> {
    pub(super) pixels: Arc<Pixels>,
    operations: T,
    deferred_io: Opaque<bindings::fb_deferred_io>,
    /// The colours that the console has asked for.
    palette: [Atomic<u32>; PALETTE_LEN],
    /// The foreground and background of the drawing under way, as the core's helpers look them up.
    drawing_colors: [Atomic<u32>; 2],
    /// The core would allocate this itself, but lets the console use it even if that failed.
    pixmap: KVec<u8>,
    /// The open files, and the registration. It changes only under the framebuffer's lock.
    pub(super) users: Atomic<i32>,
    _parent: ARef<Device>,
}

impl<T: Operations> Data<T> {
    pub(super) fn new(parent: &Device, pixels: Arc<Pixels>, operations: T) -> Result<KBox<Self>> {
        let data = Self {
            pixels,
            operations,
            deferred_io: Opaque::new(bindings::fb_deferred_io {
                delay: msecs_to_jiffies(T::DELAY),
                deferred_io: Some(Vtable::<T>::flush),
                ..Default::default()
            }),
            palette: core::array::from_fn(|_| Atomic::new(0)),
            drawing_colors: core::array::from_fn(|_| Atomic::new(0)),
            pixmap: KVec::from_elem(0, PIXMAP_LEN, GFP_KERNEL)?,
            users: Atomic::new(1),
            _parent: parent.into(),
        };
        Ok(KBox::new(data, GFP_KERNEL)?)
    }

    /// Gives `this` and the callbacks to `info`, until the last [`Data::put`].
    ///
    /// # Safety
    ///
    /// `info` must be fresh from `framebuffer_alloc()`, with a private area for a `struct fb_ops`.
    pub(super) unsafe fn attach(mut this: KBox<Self>, info: &mut bindings::fb_info) {
        let ops = info.par.cast::<bindings::fb_ops>();
        // SAFETY: This is the private area, which is aligned for pointers.
        unsafe { ops.write(Vtable::<T>::OPS) };
        info.pixmap = bindings::fb_pixmap {
            addr: this.pixmap.as_mut_ptr(),
            size: PIXMAP_LEN as u32,
            buf_align: 1,
            scan_align: 1,
            access_align: u32::BITS,
            flags: bindings::FB_PIXMAP_SYSTEM,
            ..Default::default()
        };
        let this: &Self = KBox::leak(this);
        info.fbops = ops;
        info.fbdefio = this.deferred_io.get();
        info.__bindgen_anon_1.screen_buffer = this.pixels.as_ptr();
        info.pseudo_palette = this.drawing_colors.as_ptr().cast_mut().cast();
        info.par = core::ptr::from_ref(this).cast_mut().cast();
    }

    /// # Safety
    ///
    /// `info` must have a `Data<T>` attached, which must have a user throughout `'a`.
    pub(super) unsafe fn of<'a>(info: *mut bindings::fb_info) -> &'a Self {
        // SAFETY: `attach` stored it, and only the last `put` frees it.
        unsafe { &*(*info).par.cast() }
    }

    /// Counts one user less, and frees the data after the last.
    ///
    /// # Safety
    ///
    /// The caller must be a user of the `Data<T>` of `info`, and must have `info` locked or to
    /// itself. If it is the last, nothing may open or draw on `info` again.
    pub(super) unsafe fn put(info: *mut bindings::fb_info) {
        // SAFETY: The caller is still a user.
        if unsafe { Self::of(info) }.users.fetch_add(-1, Relaxed) > 1 {
            return;
        }
        // SAFETY: Nothing can schedule the work again, and this waits for it. After that nothing
        // uses the data, which `attach` leaked from a `KBox`.
        unsafe {
            if !(*info).fbdefio.is_null() {
                // In Raspberry Pi's kernel the clean-up may leave the work pending.
                bindings::flush_delayed_work(&raw mut (*info).deferred_work);
                bindings::fb_deferred_io_cleanup(info);
            }
            drop(KBox::from_raw((*info).par.cast::<Self>()));
        }
    }

    /// Makes two of the console's colours the colours 0 and 1 of the next drawing.
    fn select_colors(&self, indexes: [u32; 2]) {
        let color = |index| self.palette[index as usize % PALETTE_LEN].load(Relaxed);
        let colors = T::console_colors(indexes.map(color));
        for (slot, color) in self.drawing_colors.iter().zip(colors) {
            slot.store(color, Relaxed);
        }
    }
}

/// Returns how many of `width` by `height` pixels at `(x, y)` are on the screen, each way.
///
/// A console that could not be resized is larger than the screen, and the helpers do not clip.
///
/// # Safety
///
/// `info` must be valid, and the caller must hold the console lock.
unsafe fn clip(info: *mut bindings::fb_info, x: u32, y: u32, width: u32, height: u32) -> [u32; 2] {
    // SAFETY: It is valid, and the size changes only under the console lock.
    let (xres, yres) = unsafe { ((*info).var.xres, (*info).var.yres) };
    [
        width.min(xres.saturating_sub(x)),
        height.min(yres.saturating_sub(y)),
    ]
}

/// The C callbacks of `T`.
///
/// The core calls them with valid pointers, and with an `info` that has a `Data<T>` attached, whose
/// pixels its mode describes. The console draws only under the console lock. That is the safety
/// requirement of each.
struct Vtable<T>(PhantomData<T>);

impl<T: Operations> Vtable<T> {
    const OPS: bindings::fb_ops = bindings::fb_ops {
        owner: this_module::<crate::LocalModule>().as_ptr(),
        fb_open: Some(Self::open),
        fb_release: Some(Self::release),
        fb_read: Some(bindings::fb_sys_read),
        fb_write: Some(Self::write),
        fb_mmap: Some(bindings::fb_deferred_io_mmap),
        fb_setcolreg: Some(Self::set_color),
        fb_fillrect: Some(Self::fill),
        fb_copyarea: Some(Self::copy),
        fb_imageblit: Some(Self::draw_bitmap),
        fb_cursor: Some(Self::cursor),
        fb_blank: Some(Self::blank),
        fb_destroy: Some(bindings::framebuffer_release),
        // SAFETY: All fields are pointers, which may be null.
        ..unsafe { core::mem::zeroed() }
    };

    /// Schedules the work that a write to a mapping schedules. This may be called in any context.
    ///
    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe fn changed(info: *mut bindings::fb_info) {
        let delay = msecs_to_jiffies(T::DELAY);
        // SAFETY: The work was initialised before registration, and `Data::put` waits for it.
        unsafe { bindings::oxwire_schedule_delayed_work(&raw mut (*info).deferred_work, delay) };
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn flush(info: *mut bindings::fb_info, _pages: *mut bindings::list_head) {
        // SAFETY: `Data::put` waits for the work that calls this.
        unsafe { Data::<T>::of(info) }.operations.flush();
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn open(info: *mut bindings::fb_info, is_user: c_int) -> c_int {
        if is_user != 0 {
            // SAFETY: The registration stays a user until every `open()` that found it has ended.
            unsafe { Data::<T>::of(info) }.users.add(1, Relaxed);
        }
        0
    }

    /// Makes a program's `close()` wait for what it has drawn. Raspberry Pi's kernel does that only
    /// for what was drawn through a mapping.
    ///
    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn release(info: *mut bindings::fb_info, is_user: c_int) -> c_int {
        if is_user != 0 {
            // SAFETY: The work was initialised before registration. The file is a user, and the
            // core holds the lock. If it is the last, the framebuffer has been removed.
            unsafe {
                bindings::flush_delayed_work(&raw mut (*info).deferred_work);
                Data::<T>::put(info);
            }
        }
        0
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn write(
        info: *mut bindings::fb_info,
        from: *const c_char,
        len: usize,
        pos: *mut bindings::loff_t,
    ) -> isize {
        // SAFETY: The arguments are the core's, and `pos` is this call's own.
        let (pixels, pos) = unsafe { (&Data::<T>::of(info).pixels, &mut *pos) };
        let from = UserBuffer::new(UserPtr::from_ptr(from.cast_mut().cast()), len);
        from_result(|| {
            let written = pixels.write(usize::try_from(*pos).map_err(|_| EFBIG)?, from)?;
            *pos += written as bindings::loff_t;
            // SAFETY: `info` is the core's.
            unsafe { Self::changed(info) };
            Ok(written as isize)
        })
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn set_color(
        index: c_uint,
        red: c_uint,
        green: c_uint,
        blue: c_uint,
        _transparency: c_uint,
        info: *mut bindings::fb_info,
    ) -> c_int {
        // SAFETY: `info` is the core's.
        let palette = &unsafe { Data::<T>::of(info) }.palette;
        let [red, green, blue] = [red, green, blue].map(|level| (level >> 8) as u8);
        from_result(|| {
            let entry = palette.get(index as usize).ok_or(EINVAL)?;
            entry.store(u32::from_be_bytes([0, red, green, blue]), Relaxed);
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn fill(info: *mut bindings::fb_info, area: *const bindings::fb_fillrect) {
        // SAFETY: The arguments are the console's. The area is clipped, and its colour is one of
        // the two that the helper can look up.
        unsafe {
            let mut area = *area;
            [area.width, area.height] = clip(info, area.dx, area.dy, area.width, area.height);
            if area.width != 0 && area.height != 0 {
                Data::<T>::of(info).select_colors([area.color; 2]);
                area.color = 0;
                bindings::sys_fillrect(info, &area);
                Self::changed(info);
            }
        }
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn copy(info: *mut bindings::fb_info, area: *const bindings::fb_copyarea) {
        // SAFETY: The arguments are the console's. The source and the target are both clipped.
        unsafe {
            let mut area = *area;
            let (x, y) = (area.sx.max(area.dx), area.sy.max(area.dy));
            [area.width, area.height] = clip(info, x, y, area.width, area.height);
            if area.width != 0 && area.height != 0 {
                bindings::sys_copyarea(info, &area);
                Self::changed(info);
            }
        }
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn draw_bitmap(
        info: *mut bindings::fb_info,
        image: *const bindings::fb_image,
    ) {
        // SAFETY: The arguments are the console's. The image is wholly on the screen, and has only
        // the two colours that the helper can look up.
        unsafe {
            let mut image = *image;
            let size = clip(info, image.dx, image.dy, image.width, image.height);
            if image.depth == 1 && size == [image.width, image.height] {
                Data::<T>::of(info).select_colors([image.fg_color, image.bg_color]);
                (image.fg_color, image.bg_color) = (0, 1);
                bindings::sys_imageblit(info, &image);
                Self::changed(info);
            }
        }
    }

    /// Draws no cursor. Its blinking would be a change to flush five times a second, and would
    /// spoil the pictures of programs. The console's steady software cursor still works.
    extern "C" fn cursor(_: *mut bindings::fb_info, _: *mut bindings::fb_cursor) -> c_int {
        0
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn blank(level: c_int, info: *mut bindings::fb_info) -> c_int {
        from_result(|| {
            // Only an oops makes the console call this where it must not sleep.
            //
            // SAFETY: The variable is always valid, and C reads it without a lock too.
            if unsafe { (&raw const bindings::oops_in_progress).read_volatile() } != 0 {
                return Err(EBUSY);
            }
            // SAFETY: `info` is the core's.
            let operations = &unsafe { Data::<T>::of(info) }.operations;
            let blank = level != bindings::FB_BLANK_UNBLANK as c_int;
            operations.blank(blank).map(|()| 0)
        })
    }
}
