// SPDX-License-Identifier: GPL-2.0

//! ID tables whose entries point to the driver's data for them.

pub use kernel::device_id::RawDeviceId;

use core::{
    marker::PhantomData,
    mem::MaybeUninit, //
};

/// # Safety
///
/// A field with the size and alignment of a pointer, for the driver's use, is at the offset.
pub unsafe trait RawDeviceIdIndex: RawDeviceId {
    const DRIVER_DATA_OFFSET: usize;
}

pub trait IdTable<T: RawDeviceId, U> {
    fn as_ptr(&self) -> *const T::RawType;
}

/// An ID, or the zeroes that end a table. A pointer in it is to a `U`.
#[repr(transparent)]
pub struct Entry<T, U: 'static>(MaybeUninit<T>, PhantomData<&'static U>);

// SAFETY: An entry never changes, and gives access only to a `&U`.
unsafe impl<T, U: Sync> Sync for Entry<T, U> {}

impl<T: RawDeviceId> Entry<T, ()> {
    pub const fn new(id: T) -> Self {
        Self(MaybeUninit::new(id), PhantomData)
    }
}

impl<T: RawDeviceIdIndex, U> Entry<T, U> {
    pub const fn with_info(id: T, info: &'static U) -> Self {
        let mut id = MaybeUninit::new(id);
        // SAFETY: The field has room for a pointer, by the trait's requirements.
        unsafe { *id.as_mut_ptr().byte_add(T::DRIVER_DATA_OFFSET).cast() = info };
        Self(id, PhantomData)
    }
}

/// # Invariants
///
/// The second field is all zeroes.
#[repr(C)]
pub struct IdArray<T, U: 'static, const N: usize>([Entry<T, U>; N], Entry<T, U>);

impl<T, U, const N: usize> IdArray<T, U, N> {
    pub const fn new(entries: [Entry<T, U>; N]) -> Self {
        Self(entries, Entry(MaybeUninit::zeroed(), PhantomData))
    }
}

impl<T: RawDeviceId, U, const N: usize> IdTable<T, U> for IdArray<T, U, N> {
    fn as_ptr(&self) -> *const T::RawType {
        core::ptr::from_ref(self).cast()
    }
}

#[macro_export]
macro_rules! module_device_table {
    ($bus:literal, $id_type:ty, $name:ident, @none, [$($id:expr),* $(,)?]) => {
        $crate::module_device_table!(
            @ $bus, $id_type, $name, (), $($crate::device_id::Entry::new($id)),*
        );
    };
    ($bus:literal, $id_type:ty, $name:ident, $type:ty, [$(($id:expr, $info:expr $(,)?)),* $(,)?]) => {
        $crate::module_device_table!(
            @ $bus, $id_type, $name, $type, $($crate::device_id::Entry::with_info($id, &$info)),*
        );
    };
    (@ $bus:literal, $id_type:ty, $name:ident, $type:ty, $($entry:expr),*) => {
        // modpost makes the module's aliases from the symbols of this form.
        #[export_name = concat!("__mod_device_table__kmod_rust__", $bus, "__", stringify!($name))]
        static $name: $crate::device_id::IdArray<
            $id_type,
            $type,
            { [$(stringify!($entry)),*].len() },
        > = $crate::device_id::IdArray::new([$($entry),*]);
    };
}
