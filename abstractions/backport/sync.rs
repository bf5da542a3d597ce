// SPDX-License-Identifier: GPL-2.0

//! Atomic flags, and spinlocks that turn interrupts off.

pub use kernel::sync::*;

use crate::bindings;
use kernel::ffi::{
    c_char,
    c_ulong, //
};
use lock::{
    spinlock::SpinLockBackend,
    Backend, //
};

#[macro_export]
macro_rules! new_spinlock_irq {
    ($inner:expr) => {
        $crate::sync::SpinLockIrq::new(
            $inner,
            $crate::real::optional_name!(),
            $crate::real::static_lock_class!(),
        )
    };
}

pub type SpinLockIrq<T> = lock::Lock<T, SpinLockIrqBackend>;

pub struct SpinLockIrqBackend;

// SAFETY: A `spinlock_t` gives mutual exclusion, and `relock` locks it in the same way.
unsafe impl Backend for SpinLockIrqBackend {
    type State = bindings::spinlock_t;
    type GuardState = c_ulong;

    unsafe fn init(ptr: *mut Self::State, name: *const c_char, key: *mut bindings::lock_class_key) {
        // SAFETY: The requirements are the same.
        unsafe { SpinLockBackend::init(ptr, name, key) }
    }

    #[inline]
    unsafe fn lock(ptr: *mut Self::State) -> c_ulong {
        // SAFETY: The caller passes an initialised lock.
        unsafe { bindings::oxwire_spin_lock_irqsave(ptr) }
    }

    #[inline]
    unsafe fn unlock(ptr: *mut Self::State, flags: &c_ulong) {
        // SAFETY: The caller holds the lock.
        unsafe { bindings::oxwire_spin_unlock_irqrestore(ptr, *flags) }
    }

    /// No module uses this, and an attempt may always fail.
    unsafe fn try_lock(_: *mut Self::State) -> Option<c_ulong> {
        None
    }

    unsafe fn assert_is_held(ptr: *mut Self::State) {
        // SAFETY: The requirements are the same.
        unsafe { SpinLockBackend::assert_is_held(ptr) }
    }
}

pub mod atomic {
    pub use kernel::sync::atomic::*;

    use ordering::{
        AcquireOrRelaxed,
        Ordering,
        ReleaseOrRelaxed, //
    };

    pub struct AtomicFlag(Atomic<u32>);

    impl AtomicFlag {
        #[inline]
        pub const fn new(value: bool) -> Self {
            Self(Atomic::new(value as u32))
        }

        #[inline]
        pub fn load(&self, ordering: impl AcquireOrRelaxed) -> bool {
            self.0.load(ordering) != 0
        }

        #[inline]
        pub fn store(&self, value: bool, ordering: impl ReleaseOrRelaxed) {
            self.0.store(value.into(), ordering);
        }

        #[inline]
        pub fn xchg(&self, value: bool, ordering: impl Ordering) -> bool {
            self.0.xchg(value.into(), ordering) != 0
        }
    }
}
