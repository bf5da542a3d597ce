// SPDX-License-Identifier: GPL-2.0

//! Character devices that stay safe when their device goes away.
//!
//! These are misc devices, with what [`kernel::miscdevice`] lacks: a name made at run time, a
//! parent, seeking, `poll`, `fsync` and `flush`.
//!
//! Dropping a [`Node`] removes it from `/dev`, but open files stay open. They keep their references
//! to the shared state, so operations on that state must fail cleanly after unbind.

use super::{
    bindings,
    raw_device,
    uaccess::{
        user_address,
        UserBuffer, //
    }, //
};
use core::marker::PhantomData;
use kernel::{
    device::Device,
    error::{
        from_result,
        to_result,
        VTABLE_DEFAULT_ERROR, //
    },
    fmt,
    fs::{
        file::Offset,
        File, //
    },
    mm::virt::VmaNew,
    module::this_module,
    prelude::*,
    str::CString,
    sync::{
        poll::PollTable,
        Arc, //
    },
    types::{
        ForeignOwnable,
        Opaque, //
    }, //
};

/// The bits that [`Operations::poll`] returns.
pub(crate) mod poll {
    use super::bindings;

    /// A read would not block.
    pub(crate) const READABLE: u32 = bindings::C_EPOLLIN | bindings::C_EPOLLRDNORM;
    /// A write would not block.
    pub(crate) const WRITABLE: u32 = bindings::C_EPOLLOUT | bindings::C_EPOLLWRNORM;
    /// An error is waiting to be reported.
    pub(crate) const ERROR: u32 = bindings::C_EPOLLERR;
    /// The device is gone.
    pub(crate) const HANGUP: u32 = bindings::C_EPOLLHUP;
}

/// One open file of a [`Node`]. It is dropped at the last close.
///
/// Any number of tasks may be in these methods at once.
#[vtable]
pub(crate) trait Operations: Sized + Send + Sync + 'static {
    /// What all files of one node share.
    type Shared: Send + Sync + 'static;

    /// Opens a file. This runs under a lock that all misc devices share, so it must not wait long.
    fn open(shared: &Arc<Self::Shared>, file: &File) -> impl PinInit<Self, Error>;

    /// Returns the file's size. With this method a file has a position; without it, it is a stream.
    fn size(&self) -> Offset {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// Reads at `pos`, which is not negative but may be past the end, and advances it.
    fn read(&self, _file: &File, _to: UserBuffer, _pos: &mut Offset) -> Result<usize> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// Writes at `pos`, which is not negative but may be past the end, and advances it.
    fn write(&self, _file: &File, _from: UserBuffer, _pos: &mut Offset) -> Result<usize> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// Handles an ioctl whose argument is a pointer. `compat` tells that the caller is a 32-bit
    /// program on a 64-bit kernel.
    fn ioctl(&self, _file: &File, _cmd: u32, _arg: UserPtr, _compat: bool) -> Result<usize> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// Registers with `table`, and returns the [`poll`] bits that apply now.
    fn poll(&self, _file: &File, _table: &PollTable<'_>) -> u32 {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// Waits until what was written has reached the device.
    fn fsync(&self, _file: &File) -> Result {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// Runs at every `close()`, which returns its error.
    fn flush(&self, _file: &File) -> Result {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// Fills a new mapping. The caller's `mmap_lock` is held, so this must not take a lock under
    /// which user memory is accessed.
    fn mmap(&self, _file: &File, _vma: &VmaNew) -> Result {
        build_error!(VTABLE_DEFAULT_ERROR)
    }
}

/// What the misc core points to while a node is registered.
#[repr(C)]
struct MiscEntry<T: Operations> {
    misc: Opaque<bindings::miscdevice>,
    name: CString,
    shared: Arc<T::Shared>,
}

/// A node in `/dev`, with mode 0600, whose files are `T`s.
///
/// # Invariants
///
/// The entry's `misc` is registered, with `Vtable::<T>::FOPS`.
pub(crate) struct Node<T: Operations>(Pin<KBox<MiscEntry<T>>>);

// SAFETY: A misc device may be deregistered from any thread, and `T::Shared` is `Send` and `Sync`.
unsafe impl<T: Operations> Send for Node<T> {}

// SAFETY: A `&Node` only gives shared access to the name and to `T::Shared`, which is `Sync`.
unsafe impl<T: Operations> Sync for Node<T> {}

impl<T: Operations> Node<T> {
    /// Creates `/dev/<name>`, below `parent` in sysfs.
    pub(crate) fn new(
        parent: Option<&Device>,
        name: fmt::Arguments<'_>,
        shared: Arc<T::Shared>,
    ) -> Result<Self> {
        let name = CString::try_from_fmt(name)?;
        let misc = Opaque::new(bindings::miscdevice {
            minor: bindings::MISC_DYNAMIC_MINOR as c_int,
            name: name.as_char_ptr(),
            fops: Vtable::<T>::FOPS,
            parent: parent.map_or(core::ptr::null_mut(), raw_device),
            ..pin_init::zeroed()
        });
        let entry = KBox::pin(MiscEntry { misc, name, shared }, GFP_KERNEL)?;

        // SAFETY: `misc` and the name's bytes stay in place until `drop` has deregistered them. The
        // driver core takes a reference to the parent.
        to_result(unsafe { bindings::misc_register(entry.misc.get()) })?;
        // INVARIANT: It was just registered.
        Ok(Self(entry))
    }

    /// Returns what its files share.
    pub(crate) fn shared(&self) -> &Arc<T::Shared> {
        &self.0.shared
    }

    /// Returns the node's name.
    pub(crate) fn name(&self) -> &CStr {
        &self.0.name
    }
}

impl<T: Operations> Drop for Node<T> {
    fn drop(&mut self) {
        // SAFETY: It is registered, by the type invariant.
        unsafe { bindings::misc_deregister(self.0.misc.get()) };
    }
}

/// The C callbacks of `T`.
///
/// The VFS calls them with valid pointers, and with a file that has these operations. All but
/// `open` find a `Pin<KBox<T>>` in its private data. That is the safety requirement of each.
struct Vtable<T>(PhantomData<T>);

/// Gives `Some(callback)` if `T` has the method.
macro_rules! optional {
    ($has:expr, $callback:expr) => {
        if $has {
            Some($callback)
        } else {
            None
        }
    };
}

impl<T: Operations> Vtable<T> {
    const FOPS: &'static bindings::file_operations = &bindings::file_operations {
        owner: this_module::<crate::LocalModule>().as_ptr(),
        open: Some(Self::open),
        release: Some(Self::release),
        llseek: optional!(T::HAS_SIZE, Self::llseek),
        read: optional!(T::HAS_READ, Self::read),
        write: optional!(T::HAS_WRITE, Self::write),
        unlocked_ioctl: optional!(T::HAS_IOCTL, Self::ioctl::<false>),
        #[cfg(CONFIG_COMPAT)]
        compat_ioctl: optional!(T::HAS_IOCTL, Self::ioctl::<true>),
        poll: optional!(T::HAS_POLL, Self::poll),
        fsync: optional!(T::HAS_FSYNC, Self::fsync),
        flush: optional!(T::HAS_FLUSH, Self::flush),
        mmap: optional!(T::HAS_MMAP, Self::mmap),
        ..pin_init::zeroed()
    };

    /// # Safety
    ///
    /// `file` must have been opened by [`Self::open`], and must not be released during `'a`.
    #[inline]
    unsafe fn borrow<'a>(file: *mut bindings::file) -> (&'a T, &'a File) {
        // SAFETY: `open` stored a `Pin<KBox<T>>`, which only `release` frees. `File` requires
        // `fdget_pos()` to hold `f_pos_lock`. Character devices lack `FMODE_ATOMIC_POS`, so they
        // never use that lock, and sharing adds no race. `kernel::miscdevice` does the same.
        unsafe {
            let this = <Pin<KBox<T>>>::borrow((*file).private_data);
            (this.get_ref(), File::from_raw_file(file))
        }
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn open(inode: *mut bindings::inode, file: *mut bindings::file) -> c_int {
        from_result(|| {
            // SAFETY: `misc_open()` points the private data at the `miscdevice`, which starts an
            // `MiscEntry<T>`, and holds the lock that `misc_deregister()` needs until we return.
            let entry = unsafe { &*(*file).private_data.cast::<MiscEntry<T>>() };
            // SAFETY: The file is valid, and has no descriptor yet for `fdget_pos()` to use.
            let opened = T::open(&entry.shared, unsafe { File::from_raw_file(file) });
            let this = KBox::pin_init(opened, GFP_KERNEL_ACCOUNT)?;

            if !T::HAS_SIZE {
                // SAFETY: Both are valid, and the file is being opened. This cannot fail.
                unsafe { bindings::stream_open(inode, file) };
            }
            // SAFETY: Nothing else can reach the file yet.
            unsafe { (*file).private_data = this.into_foreign() };
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn release(_: *mut bindings::inode, file: *mut bindings::file) -> c_int {
        // SAFETY: `open` stored this, and no other callback runs on the file from now on.
        drop(unsafe { <Pin<KBox<T>>>::from_foreign((*file).private_data) });
        0
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn llseek(file: *mut bindings::file, by: Offset, whence: c_int) -> Offset {
        // SAFETY: The file is open for the duration of the callback.
        unsafe { bindings::fixed_size_llseek(file, by, whence, Self::borrow(file).0.size()) }
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn read(
        file: *mut bindings::file,
        buf: *mut c_char,
        len: usize,
        pos: *mut Offset,
    ) -> isize {
        // SAFETY: The file is open. `pos` is this call's own copy, or null for a stream.
        let ((this, file), pos) = unsafe { (Self::borrow(file), pos.as_mut()) };
        let to = UserBuffer::new(UserPtr::from_ptr(buf.cast()), len);
        to_count(this.read(file, to, pos.unwrap_or(&mut 0)))
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn write(
        file: *mut bindings::file,
        buf: *const c_char,
        len: usize,
        pos: *mut Offset,
    ) -> isize {
        // SAFETY: The file is open. `pos` is this call's own copy, or null for a stream.
        let ((this, file), pos) = unsafe { (Self::borrow(file), pos.as_mut()) };
        let from = UserBuffer::new(UserPtr::from_ptr(buf.cast_mut().cast()), len);
        to_count(this.write(file, from, pos.unwrap_or(&mut 0)))
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn ioctl<const COMPAT: bool>(
        file: *mut bindings::file,
        cmd: c_uint,
        arg: c_ulong,
    ) -> c_long {
        // SAFETY: The file is open for the duration of the callback.
        let (this, file) = unsafe { Self::borrow(file) };
        let arg = UserPtr::from_addr(user_address(arg as u64, COMPAT) as usize);
        to_count(this.ioctl(file, cmd, arg, COMPAT))
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn poll(file: *mut bindings::file, table: *mut bindings::poll_table) -> u32 {
        // SAFETY: The file is open, and `table` is null or valid, for the duration of the callback.
        let ((this, file), table) = unsafe { (Self::borrow(file), PollTable::from_raw(table)) };
        this.poll(file, &table)
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn fsync(file: *mut bindings::file, _: Offset, _: Offset, _: c_int) -> c_int {
        // SAFETY: The file is open for the duration of the callback.
        let (this, file) = unsafe { Self::borrow(file) };
        from_result(|| this.fsync(file).map(|()| 0))
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn flush(file: *mut bindings::file, _: bindings::fl_owner_t) -> c_int {
        // SAFETY: The file is open for the duration of the callback.
        let (this, file) = unsafe { Self::borrow(file) };
        from_result(|| this.flush(file).map(|()| 0))
    }

    /// # Safety
    ///
    /// See [`Vtable`].
    unsafe extern "C" fn mmap(
        file: *mut bindings::file,
        vma: *mut bindings::vm_area_struct,
    ) -> c_int {
        // SAFETY: The file is open, and `vma` is being set up, for the duration of the callback.
        let ((this, file), vma) = unsafe { (Self::borrow(file), VmaNew::from_raw(vma)) };
        from_result(|| this.mmap(file, vma).map(|()| 0))
    }
}

/// Turns a byte count or an error into what a system call returns.
#[inline]
fn to_count(result: Result<usize>) -> isize {
    from_result(|| Ok(isize::try_from(result?)?))
}

/// In [`Operations::flush`], returns whether a program has called `close()` on the last reference to
/// `file`. It has not if it is exiting.
pub(crate) fn is_last_close(file: &File) -> bool {
    // SAFETY: The file is valid.
    unsafe { bindings::oxwire_is_last_close(file.as_ptr()) }
}
