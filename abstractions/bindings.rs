// SPDX-License-Identifier: GPL-2.0

//! The kernel's C declarations, together with those that Kbuild generates from `bindings.h`.

#![allow(
    clippy::all,
    clippy::as_underscore,
    clippy::cast_lossless,
    clippy::ptr_as_ptr,
    clippy::ref_as_ptr,
    clippy::undocumented_unsafe_blocks,
    improper_ctypes,
    missing_docs,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unreachable_pub,
    unsafe_op_in_unsafe_fn
)]

pub use kernel::bindings::*;
use kernel::ffi;

// This also asserts, at build time, that each structure is laid out as it is in C. The backport
// has it already.
#[cfg(not(backport))]
include!(env!("OXWIRE_BINDINGS"));
