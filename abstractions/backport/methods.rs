// SPDX-License-Identifier: GPL-2.0

//! Methods and constants that the real crate's types lack. The prelude brings them into scope.

use crate::{
    bindings,
    device::{
        self,
        Device,
        DeviceContext, //
    },
    fs::file::Offset,
    str::{
        CStr,
        CStrExt, //
    }, //
};
use kernel::{
    prelude::*,
    time::Delta,
    transmute::FromBytes,
    uaccess::UserSliceWriter, //
};

pub trait DeltaExt {
    fn from_nanos(nanos: i64) -> Self;
}

impl DeltaExt for Delta {
    #[inline]
    fn from_nanos(nanos: i64) -> Self {
        // SAFETY: Its one field is the nanoseconds, and the compiler checks that it has no more.
        unsafe { core::mem::transmute(nanos) }
    }
}

pub trait DeviceExt {
    fn as_ref(&self) -> &Self {
        self
    }

    fn name(&self) -> &CStr;
}

impl<Ctx: DeviceContext> DeviceExt for Device<Ctx> {
    fn name(&self) -> &CStr {
        // SAFETY: The device is valid, and keeps its name.
        unsafe { CStr::from_char_ptr(bindings::oxwire_dev_name(device::as_raw(self))) }
    }
}

pub trait FromBytesExt: FromBytes + Sized {
    fn read_from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::from_bytes_copy(bytes).ok_or(EINVAL)
    }
}

impl<T: FromBytes> FromBytesExt for T {}

pub trait WriterExt {
    fn write_slice_file(&mut self, file: &[u8], position: &mut Offset) -> Result<usize>;
}

impl WriterExt for UserSliceWriter {
    fn write_slice_file(&mut self, file: &[u8], position: &mut Offset) -> Result<usize> {
        let start = u64::try_from(*position)?.min(file.len() as u64) as usize;
        let len = self.len().min(file.len() - start);
        self.write_slice(&file[start..][..len])?;
        *position += len as Offset;
        Ok(len)
    }
}
