// SPDX-License-Identifier: GPL-2.0

//! Limits on the kernel memory that programs hold, which need no memory cgroup.

use crate::abstractions::bindings;
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    },
    task::Kuid,
    types::ScopeGuard, //
};

/// Returns the most memory that an allocation of `len` bytes takes. `kvmalloc()` rounds up to a
/// power of two, or else needs page tables.
pub(crate) fn footprint(len: usize) -> usize {
    let rounded = len.checked_next_power_of_two().unwrap_or(usize::MAX);
    rounded.max(len.saturating_add(len / 128))
}

/// Lends the bytes that each user holds over all quotas. Users who hold none are not listed.
fn with_users<T>(action: impl FnOnce(&mut KVec<(Kuid, usize)>) -> T) -> T {
    static mut USERS: KVec<(Kuid, usize)> = KVec::new();
    let (mutex, users) = (&raw mut bindings::oxwire_quota_mutex, &raw mut USERS);
    // SAFETY: The mutex is statically initialised.
    unsafe { bindings::mutex_lock(mutex) };
    // SAFETY: This task has just locked it.
    let _unlock = ScopeGuard::new(|| unsafe { bindings::mutex_unlock(mutex) });
    // SAFETY: The list is only reached here, with the mutex held.
    action(unsafe { &mut *users })
}

/// A bound on the memory that is held through one node. It also bounds what each of the node's users
/// holds through all nodes of this module.
pub(crate) struct Quota {
    max_bytes: usize,
    max_mapped: usize,
    /// These change only within [`with_users`].
    bytes: Atomic<usize>,
    mapped: Atomic<usize>,
}

impl Quota {
    /// Creates a quota of `max_bytes`, of which mappings may take `max_mapped`.
    pub(crate) fn new(max_bytes: usize, max_mapped: usize) -> Self {
        Self {
            max_bytes,
            max_mapped,
            bytes: Atomic::new(0),
            mapped: Atomic::new(0),
        }
    }

    /// Returns whether any mapping exists.
    #[inline]
    pub(crate) fn has_mappings(&self) -> bool {
        self.mapped.load(Relaxed) != 0
    }
}

/// A part of a [`Quota`], given back when dropped.
pub(crate) struct Reservation {
    quota: Arc<Quota>,
    user: Kuid,
    len: usize,
    /// `len` for a mapping, or else 0.
    mapped: usize,
}

impl Reservation {
    /// Charges `len` bytes to `quota` and to the current user. Fails with `ENOMEM` if either lacks them.
    pub(crate) fn new(quota: &Arc<Quota>, len: usize) -> Result<Self> {
        Self::take(quota, len, 0)
    }

    /// Does the same for a mapping.
    pub(super) fn for_mapping(quota: &Arc<Quota>, len: usize) -> Result<Self> {
        Self::take(quota, len, len)
    }

    fn take(quota: &Arc<Quota>, len: usize, mapped: usize) -> Result<Self> {
        let user = current!().uid();
        let sum = |used: usize, more, max| used.checked_add(more).filter(|&sum| sum <= max);
        with_users(|users| -> Result {
            let bytes = sum(quota.bytes.load(Relaxed), len, quota.max_bytes).ok_or(ENOMEM)?;
            let mapped = sum(quota.mapped.load(Relaxed), mapped, quota.max_mapped).ok_or(ENOMEM)?;
            match users.iter_mut().find(|(listed, _)| *listed == user) {
                Some((_, held)) => *held = sum(*held, len, quota.max_bytes).ok_or(ENOMEM)?,
                None => users.push((user, len), GFP_KERNEL)?,
            }
            quota.bytes.store(bytes, Relaxed);
            quota.mapped.store(mapped, Relaxed);
            Ok(())
        })?;
        Ok(Self {
            quota: quota.clone(),
            user,
            len,
            mapped,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        with_users(|users| {
            self.quota.bytes.add(self.len.wrapping_neg(), Relaxed);
            self.quota.mapped.add(self.mapped.wrapping_neg(), Relaxed);
            users.retain(|(user, held)| {
                if *user == self.user {
                    *held = held.saturating_sub(self.len);
                }
                *held > 0
            });
            // Nothing else would free the list before the module is unloaded.
            if users.is_empty() {
                *users = KVec::new();
            }
        });
    }
}
