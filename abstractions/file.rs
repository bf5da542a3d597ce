// SPDX-License-Identifier: GPL-2.0

//! Reading a file that may well be missing.
//!
//! The firmware loader logs each failure, with no rate limit, and may wait for userspace. This does
//! neither.
//!
//! C header: [`include/linux/kernel_read_file.h`](srctree/include/linux/kernel_read_file.h)

use super::bindings;
use kernel::{
    error::to_result,
    prelude::*, //
};

/// Reads the file at `path` in init's file system. Security modules see it as firmware.
///
/// A file longer than `max_len` gives `EFBIG`, and an empty or a special one `EINVAL`.
pub(crate) fn read(path: &CStr, max_len: usize) -> Result<VVec<u8>> {
    let mut buffer = core::ptr::null_mut();
    // SAFETY: `path` is a C string. `buffer` is null, which asks the function to allocate one.
    let result = unsafe { bindings::oxwire_read_file(path.as_char_ptr(), &mut buffer, max_len) };
    to_result(result.try_into()?)?;
    let len = result.try_into()?;
    // SAFETY: On success `buffer` is ours, comes from `vmalloc()`, and has `len` bytes of the file.
    Ok(unsafe { VVec::from_raw_parts(buffer.cast(), len, len) })
}
