// SPDX-License-Identifier: GPL-2.0

//! The limit on how much memory may be mapped.

use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    },
};

/// A bound on the total size of some mappings.
pub(crate) struct Quota {
    limit: usize,
    used: Atomic<usize>,
}

impl Quota {
    /// Creates a quota of `limit` bytes.
    pub(crate) fn new(limit: usize) -> Self {
        Self {
            limit,
            used: Atomic::new(0),
        }
    }

    /// Returns whether any mapping exists.
    #[inline]
    pub(crate) fn in_use(&self) -> bool {
        self.used.load(Relaxed) != 0
    }
}

/// A part of a [`Quota`], given back when dropped.
pub(super) struct Reservation {
    quota: Arc<Quota>,
    len: usize,
}

impl Reservation {
    /// Fails with `ENOMEM` if less than `len` is left.
    pub(super) fn new(quota: Arc<Quota>, len: usize) -> Result<Self> {
        let mut used = quota.used.load(Relaxed);
        loop {
            let total = used.checked_add(len).filter(|&total| total <= quota.limit);
            match quota.used.cmpxchg(used, total.ok_or(ENOMEM)?, Relaxed) {
                Ok(_) => return Ok(Self { quota, len }),
                Err(now) => used = now,
            }
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.quota.used.add(self.len.wrapping_neg(), Relaxed);
    }
}
