// SPDX-License-Identifier: GPL-2.0

//! The use of an SPI device by tasks that may outlive its binding.

mod bus;
mod idle_clock;
mod loan;
mod session;

pub(crate) use bus::BusGuard;
pub(crate) use session::Session;

use super::{
    atomic,
    interrupt::Registration,
    quirks::Quirks,
    Device,
    Mode, //
};
use crate::abstractions::{
    bindings,
    sync::LockKillable, //
};
use idle_clock::IdleClock;
use kernel::{
    device::Core,
    devres,
    new_mutex,
    new_spinlock,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Acquire,
            Atomic,
            AtomicFlag,
            Full,
            Relaxed,
            Release, //
        },
        Arc,
        Mutex,
        SpinLock, //
    },
    time::{
        delay::fsleep,
        Delta, //
    }, //
};

struct State {
    /// The device's mode, as `spi_setup()` left it.
    mode: Mode,
    /// Only if the controller's driver sets the clock's polarity too late.
    idle_clock: Option<IdleClock>,
    /// The last session ended in [`Session::lend`].
    lent: bool,
}

/// Serialises the use of one device, and refuses it once the driver has been unbound.
///
/// Unbinding waits for a [`BoundGuard`] but not for a [`Session`], whose holder may wait without
/// limit: for a page fault, or for the bus during another device's message.
///
/// # Invariants
///
/// - `dev` stays bound to this driver until `detached` is set and `guards` has then been seen at
///   zero, and until `interrupt` and `loan` have then been emptied.
/// - While `loan` has a mode, the device is in that mode, and no session can change it.
#[pin_data]
pub(crate) struct Client {
    dev: ARef<Device>,
    initial_mode: Mode,
    quirks: Quirks,
    takes_scattered_memory: bool,
    atomic: Option<atomic::Operations>,
    detached: AtomicFlag,
    /// How many [`BoundGuard`]s exist.
    guards: Atomic<i32>,
    /// The last message may have left the chip select asserted. It changes only under a guard.
    selected: AtomicFlag,
    /// For the driver to note that a message was not its own, and may have changed the chip.
    pub(crate) has_foreign_use: AtomicFlag,
    #[pin]
    state: Mutex<State>,
    /// The mode in which the device is lent. Interrupt handlers only try this lock.
    #[pin]
    loan: SpinLock<Option<Mode>>,
    /// The interrupt, while it is requested.
    #[pin]
    pub(super) interrupt: Mutex<Option<Registration>>,
    /// Held throughout [`Client::detach`].
    #[pin]
    detaching: Mutex<()>,
}

/// Detaches a client when the device's resources are released, if the driver has not.
struct DetachOnUnbind(Arc<Client>);

impl Drop for DetachOnUnbind {
    fn drop(&mut self) {
        self.0.detach();
    }
}

impl Client {
    /// Creates the client of `dev`.
    ///
    /// # Safety
    ///
    /// This must be called at most once in a binding, or two clients could race to set the mode.
    pub(super) unsafe fn new(dev: &Device<Core<'_>>) -> Result<Arc<Self>> {
        // SAFETY: The device is valid. Only a client changes its mode, and it has none yet.
        let mode = Mode::from_bits(unsafe { (*dev.as_raw()).mode });
        let quirks = Quirks::of(dev)?;
        let idle_clock = quirks.sets_polarity_late.then(|| IdleClock::new(mode));
        let idle_clock = idle_clock.transpose()?;
        let takes_scattered_memory = dev.takes_scattered_memory();
        let atomic = atomic::Operations::of(dev);
        let client = pin_init!(Self {
            dev: dev.into(),
            initial_mode: mode,
            quirks,
            takes_scattered_memory,
            atomic,
            detached: AtomicFlag::new(false),
            guards: Atomic::new(0),
            selected: AtomicFlag::new(false),
            has_foreign_use: AtomicFlag::new(false),
            state <- new_mutex!(State {
                mode,
                idle_clock,
                lent: false,
            }),
            loan <- new_spinlock!(None),
            interrupt <- new_mutex!(None),
            detaching <- new_mutex!(()),
        });
        let client = Arc::pin_init(client, GFP_KERNEL)?;
        // INVARIANT: Resources are released before unbinding ends.
        devres::register(dev.as_ref(), DetachOnUnbind(client.clone()), GFP_KERNEL)?;
        Ok(client)
    }

    /// Returns the device, which may no longer be bound.
    #[inline]
    pub(crate) fn device(&self) -> &Device {
        &self.dev
    }

    /// Returns the mode that the device had at probe.
    #[inline]
    pub(crate) fn initial_mode(&self) -> Mode {
        self.initial_mode
    }

    /// Returns whether the controller may be given `vmalloc()` memory.
    pub(super) fn takes_scattered_memory(&self) -> bool {
        self.takes_scattered_memory
    }

    /// Returns the faults of the controller's driver.
    #[inline]
    pub(crate) fn quirks(&self) -> Quirks {
        self.quirks
    }

    /// Fails with `ESHUTDOWN` once unbinding has begun.
    #[inline]
    pub(crate) fn check_attached(&self) -> Result {
        if self.detached.load(Relaxed) {
            return Err(ESHUTDOWN);
        }
        Ok(())
    }

    /// Waits for the device. Fails with `EINTR` if killed, and `ESHUTDOWN` if it is unbound.
    #[inline(always)]
    pub(crate) fn lock(&self) -> Result<Session<'_>> {
        let mut state = self.state.lock_killable()?;
        if state.lent {
            state.lent = false;
            self.end_loan();
        }
        self.check_attached()?;
        Ok(Session {
            client: self,
            state,
            killable: true,
        })
    }

    /// Refuses further use, waits for calls into the core, frees the interrupt, and restores the
    /// initial mode.
    ///
    /// No call returns before all of that is done.
    pub(crate) fn detach(&self) {
        let _detaching = self.detaching.lock();
        if self.detached.xchg(true, Full) {
            return;
        }
        *self.interrupt.lock() = None;
        self.end_loan();
        // Polled, so that dropping a guard costs a message no wake-up.
        while self.guards.load(Acquire) != 0 {
            fsleep(Delta::from_millis(1));
        }

        let raw = self.dev.as_raw();
        // SAFETY: Unbinding calls this too, and so waits for `detaching`, and no guard can be made
        // any more. The mode was valid at probe, and a failure has no remedy.
        unsafe {
            if (*raw).mode != u32::from(self.initial_mode) || self.selected.load(Relaxed) {
                (*raw).mode = u32::from(self.initial_mode);
                bindings::spi_setup(raw);
            }
        }
    }
}

/// Keeps the device bound for calls into the core.
///
/// # Invariants
///
/// It is counted in the client's `guards`, which has not been zero since `detached` was seen clear.
pub(super) struct BoundGuard<'a>(&'a Client);

impl<'a> BoundGuard<'a> {
    /// Fails with `ESHUTDOWN` once unbinding has begun, unless another guard exists.
    #[inline(always)]
    fn new(session: &Session<'a>) -> Result<Self> {
        let client = session.client;
        // Fully ordered, as in `detach`, so that at least one of the two sees the other's write.
        // Only a session's holder gets here, so any guard that is counted has passed the check.
        let is_first = client.guards.fetch_add(1, Full) == 0;
        let guard = Self(client);
        if is_first {
            client.check_attached()?;
        }
        Ok(guard)
    }
}

impl Drop for BoundGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.guards.fetch_add(-1, Release);
    }
}
