// SPDX-License-Identifier: GPL-2.0

//! What `include/uapi/oxwire.h` adds to spidev's interface. Kbuild generates it from `uapi.h`.

#![allow(clippy::all, missing_docs, non_camel_case_types, unreachable_pub)]

use kernel::uapi::{
    __u32,
    __u64, //
};

include!(env!("OXWIRE_UAPI"));
