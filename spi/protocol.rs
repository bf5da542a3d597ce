// SPDX-License-Identifier: GPL-2.0

//! Talking to a chip as its layout says.

mod memory;
mod presence;
pub(super) mod register_io;
pub(super) mod sample;
mod steps;

use super::{
    chip::Chip,
    layout::{
        registers::RegisterMap,
        state::StartedState,
        stream::StreamLayout,
        Layout, //
    }, //
};
use crate::abstractions::ratelimit::RateLimit;
use core::ops::Deref;
use kernel::{
    fmt,
    new_mutex,
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            AtomicFlag,
            Full,
            Relaxed,
            Release, //
        },
        Arc,
        Mutex, //
    }, //
};

/// The count of users of a layout that is being replaced.
const RETIRED: i32 = -1;

/// A chip and its layout.
#[pin_data]
pub(crate) struct Protocol {
    pub(crate) chip: Arc<Chip>,
    pub(crate) layout: Layout,
    /// The last run of the `probe` steps succeeded. Its lock keeps two runs apart.
    #[pin]
    found: Mutex<bool>,
    /// What the registers must keep, while the chip samples. It nests inside the chip's lock.
    #[pin]
    pub(crate) in_force: Mutex<Option<StartedState>>,
    /// A program has changed bits that the `probe` expects, so those no longer show the chip.
    pub(crate) is_identity_changed: AtomicFlag,
    /// The log has been told that the chip is lost, and gets no more until it is back.
    pub(crate) is_muted: AtomicFlag,
    /// The chip may be in a bank other than 0. It changes only while the chip is locked.
    off_bank: AtomicFlag,
    /// The chip has shown that it can set a bit without an erase.
    sets_bits: AtomicFlag,
    /// How many [`InUse`] exist, or [`RETIRED`].
    users: Atomic<i32>,
    #[pin]
    log_limit: RateLimit,
}

impl Protocol {
    pub(super) fn new(mut chip: Chip, layout: Layout) -> Result<Arc<Self>> {
        chip.cs_change_delay_ns = layout.cs_change_delay_ns;
        let chip = Arc::new(chip, GFP_KERNEL)?;
        let protocol = pin_init!(Self {
            chip,
            layout,
            found <- new_mutex!(false),
            in_force <- new_mutex!(None),
            is_identity_changed: AtomicFlag::new(false),
            is_muted: AtomicFlag::new(false),
            off_bank: AtomicFlag::new(false),
            sets_bits: AtomicFlag::new(false),
            users: Atomic::new(0),
            log_limit <- RateLimit::new(),
        });
        Arc::pin_init(protocol, GFP_KERNEL)
    }

    pub(super) fn registers(&self) -> Result<&RegisterMap> {
        self.layout.registers.as_deref().ok_or(ENXIO)
    }

    #[inline]
    pub(super) fn stream(&self) -> Result<&StreamLayout> {
        self.layout.stream.as_deref().ok_or(ENXIO)
    }

    /// Whether the chip may be in a bank other than 0, as far as the driver knows.
    #[inline(always)]
    fn may_be_off_bank(&self) -> bool {
        let has_banks = self
            .layout
            .registers
            .as_ref()
            .is_some_and(|map| map.bank.is_some());
        has_banks && (self.off_bank.load(Relaxed) || self.chip.client.has_foreign_use.load(Relaxed))
    }

    /// Logs a fault of the chip, unless there have been many lately.
    #[cold]
    pub(super) fn log(&self, message: fmt::Arguments<'_>) {
        if !self.is_muted.load(Relaxed) && self.log_limit.allow() {
            dev_err!(self.chip.device(), "{}: {}\n", self.layout.name(), message);
        }
    }

    /// Refuses further users, or fails with `EBUSY` if there is one.
    pub(super) fn retire(&self) -> Result {
        self.users
            .cmpxchg(0, RETIRED, Full)
            .map(drop)
            .or(Err(EBUSY))
    }

    /// Undoes [`Self::retire`].
    pub(super) fn reinstate(&self) {
        self.users.store(0, Release);
    }
}

/// Keeps a layout from being replaced.
pub(crate) struct InUse(Arc<Protocol>);

impl InUse {
    /// Fails with `EBUSY` if the layout is being replaced.
    pub(super) fn new(protocol: &Arc<Protocol>) -> Result<Self> {
        let mut users = protocol.users.load(Relaxed);
        while users != RETIRED {
            match protocol.users.cmpxchg(users, users + 1, Acquire) {
                Ok(_) => return Ok(Self(protocol.clone())),
                Err(now) => users = now,
            }
        }
        Err(EBUSY)
    }
}

impl Deref for InUse {
    type Target = Protocol;

    fn deref(&self) -> &Protocol {
        &self.0
    }
}

impl Drop for InUse {
    fn drop(&mut self) {
        self.users.fetch_add(-1, Release);
    }
}
