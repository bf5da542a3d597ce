// SPDX-License-Identifier: GPL-2.0

//! Closures that a task lends to an interrupt handler.

use core::{
    mem,
    ptr::NonNull, //
};
use kernel::{
    new_spinlock,
    prelude::*,
    sync::{
        atomic::{
            AtomicFlag,
            Relaxed, //
        },
        SpinLock, //
    },
    types::ScopeGuard, //
};

type Closure<'a, A, R> = dyn FnMut(A) -> Option<R> + Send + 'a;

/// # Invariants
///
/// It points to a closure that is exclusively borrowed by a running [`ScopedHandler::lend`].
struct Lent<A: 'static, R: 'static>(NonNull<Closure<'static, A, R>>);

// SAFETY: It stands for a mutable reference to a closure that is `Send`.
unsafe impl<A, R> Send for Lent<A, R> {}

/// A place for a closure that borrows from a task, and that others call in any context.
#[pin_data]
pub(crate) struct ScopedHandler<A: 'static, R: 'static> {
    /// Interrupt handlers only try this lock.
    #[pin]
    closure: SpinLock<Option<Lent<A, R>>>,
    /// Spares callers the lock while there is no closure.
    present: AtomicFlag,
}

impl<A, R> ScopedHandler<A, R> {
    /// Creates one that has no closure.
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            closure <- new_spinlock!(None),
            present: AtomicFlag::new(false),
        })
    }

    /// Lets [`Self::call`] run `closure` while `wait` runs, or until it returns `None`.
    ///
    /// Without `SMP` it is never run, since trying a spinlock there always succeeds.
    pub(crate) fn lend(&self, closure: &mut Closure<'_, A, R>, wait: impl FnOnce()) {
        let _take_back = ScopeGuard::new(|| {
            self.present.store(false, Relaxed);
            *self.closure.lock() = None;
        });
        // SAFETY: Only the lifetime changes.
        let closure = unsafe {
            mem::transmute::<NonNull<Closure<'_, A, R>>, NonNull<Closure<'static, A, R>>>(
                closure.into(),
            )
        };
        // INVARIANT: The guard empties the place before this function returns.
        *self.closure.lock() = Some(Lent(closure));
        self.present.store(cfg!(CONFIG_SMP), Relaxed);
        wait();
    }

    /// Runs the closure. Returns `None` if there is none, or if it is being lent or taken back.
    #[inline]
    pub(crate) fn call(&self, argument: A) -> Option<R> {
        if !self.present.load(Relaxed) {
            return None;
        }
        let mut place = self.closure.try_lock()?;
        // SAFETY: The closure is borrowed by the type invariant, and the lock keeps it so and
        // excludes other callers.
        let result = unsafe { (*place).as_mut()?.0.as_mut() }(argument);
        if result.is_none() {
            *place = None;
        }
        result
    }
}
