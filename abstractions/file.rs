// SPDX-License-Identifier: GPL-2.0

//! Reading a file that may well be missing.
//!
//! The firmware loader logs each failure, with no rate limit, and may wait for userspace. This does
//! neither.
//!
//! C header: [`include/linux/kernel_read_file.h`](srctree/include/linux/kernel_read_file.h)

use super::{
    bindings,
    completion::Completion,
    kthread::{
        Current,
        Thread,
        Work, //
    }, //
};
use kernel::{
    error::to_result,
    new_mutex,
    prelude::*,
    str::CString,
    sync::{
        Arc,
        Mutex, //
    }, //
};

#[pin_data]
struct Request {
    path: CString,
    max_len: usize,
    #[pin]
    bytes: Mutex<Result<VVec<u8>>>,
    #[pin]
    done: Completion,
}

impl Work for Arc<Request> {
    fn run(&mut self, _: &Current<'_>) {
        let bytes = read_in_this_task(&self.path, self.max_len);
        *self.bytes.lock() = bytes;
        self.done.complete();
    }
}

/// Reads the file at `path` in init's file system. Security modules see it as firmware.
///
/// A new thread reads it, since a file system and its disk's driver need more stack than is left
/// below a probe on ARMv7.
///
/// A file longer than `max_len` gives `EFBIG`, and an empty or a special one `EINVAL`.
pub(crate) fn read(path: &CStr, max_len: usize) -> Result<VVec<u8>> {
    let path = CString::try_from(path)?;
    let request = pin_init!(Request {
        path,
        max_len,
        bytes <- new_mutex!(Err(EINTR)),
        done <- Completion::new(),
    });
    let request = Arc::pin_init(request, GFP_KERNEL)?;
    let _thread = Thread::spawn(fmt!("oxwire-read"), request.clone())?;
    request.done.wait_killable()?;
    let mut bytes = request.bytes.lock();
    core::mem::replace(&mut *bytes, Err(EINTR))
}

fn read_in_this_task(path: &CStr, max_len: usize) -> Result<VVec<u8>> {
    let mut buffer = core::ptr::null_mut();
    // SAFETY: `path` is a C string. `buffer` is null, which asks the function to allocate one.
    let result = unsafe { bindings::oxwire_read_file(path.as_char_ptr(), &mut buffer, max_len) };
    to_result(result.try_into()?)?;
    let len = result.try_into()?;
    // SAFETY: On success `buffer` is ours, comes from `vmalloc()`, and has `len` bytes of the file.
    Ok(unsafe { VVec::from_raw_parts(buffer.cast(), len, len) })
}
