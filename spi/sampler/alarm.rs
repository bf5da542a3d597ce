// SPDX-License-Identifier: GPL-2.0

//! The timer that wakes the sampler, or does its work.
//!
//! A plain timed sleep programs the timer hardware twice: when it starts, and again in its
//! interrupt, for whatever timer is next. This one is told of the next tick beforehand and sets
//! itself from its interrupt, which halves that. It is never told of more than one, so a sampler
//! that falls behind or is throttled causes no further interrupts.

use kernel::{
    cpu::CpuId,
    impl_has_hr_timer,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        ArcBorrow, //
    },
    task::Task,
    time::{
        hrtimer::{
            ArcHrTimerHandle,
            HrTimer,
            HrTimerCallback,
            HrTimerCallbackContext,
            HrTimerExpires,
            HrTimerPointer,
            HrTimerRestart, //
        },
        Delta,
        Instant,
        Monotonic, //
    }, //
};

use crate::abstractions::{
    kthread::Current,
    scoped::ScopedHandler, //
};

// Both kinds run in the interrupt. With `PREEMPT_RT` only a hard one does, and no work is lent to
// it. Elsewhere lockdep allows a `SpinLock` only in the other.
#[cfg(CONFIG_PREEMPT_RT)]
use kernel::time::hrtimer::AbsolutePinnedHardMode as TimerMode;
#[cfg(not(CONFIG_PREEMPT_RT))]
use kernel::time::hrtimer::AbsolutePinnedMode as TimerMode;

/// The state that the timer shares with the thread. Times are nanoseconds of the monotonic clock.
#[pin_data]
struct AlarmTimer {
    #[pin]
    timer: HrTimer<Self>,
    /// Is given the time of expiry, and returns the next if the thread need not be woken.
    #[pin]
    work: ScopedHandler<i64, i64>,
    sampler: ARef<Task>,
    /// The time that it last expired at.
    expired: Atomic<i64>,
    /// The time that it was last set for.
    set: Atomic<i64>,
    /// The time to set it for when it expires, unless that has passed.
    next: Atomic<i64>,
}

impl_has_hr_timer! {
    impl HasHrTimer<Self> for AlarmTimer {
        mode: TimerMode<Monotonic>,
        field: self.timer,
    }
}

impl HrTimerCallback for AlarmTimer {
    type Pointer<'a> = Arc<Self>;

    fn run(
        shared: ArcBorrow<'_, Self>,
        mut timer: HrTimerCallbackContext<'_, Self>,
    ) -> HrTimerRestart {
        let expiry = shared.timer.expires();
        let time = HrTimerExpires::as_nanos(&expiry);
        let worked = shared.work.call(time);
        let next = worked.unwrap_or_else(|| shared.next.load(Relaxed));
        let restart = if next > time {
            timer.forward(expiry, Delta::from_nanos(next - time));
            shared.set.store(next, Relaxed);
            HrTimerRestart::Restart
        } else {
            HrTimerRestart::NoRestart
        };
        if worked.is_none() {
            shared.expired.store(time, Relaxed);
            shared.sampler.wake_up();
        }
        restart
    }
}

/// Wakes one thread at a series of times.
pub(super) struct Alarm<'a> {
    thread: &'a Current<'a>,
    shared: Arc<AlarmTimer>,
    /// The timer, and the CPU that it runs on. Dropping the handle cancels it.
    running: Option<(ArcHrTimerHandle<AlarmTimer>, CpuId)>,
}

impl<'a> Alarm<'a> {
    pub(super) fn new(thread: &'a Current<'a>) -> Result<Self> {
        let shared = pin_init!(AlarmTimer {
            timer <- HrTimer::new(),
            work <- ScopedHandler::new(),
            sampler: thread.task(),
            expired: Atomic::new(0),
            set: Atomic::new(0),
            next: Atomic::new(0),
        });
        Ok(Self {
            thread,
            shared: Arc::pin_init(shared, GFP_KERNEL)?,
            running: None,
        })
    }

    /// Sleeps as [`Current::sleep`] does, and prepares for a `next` sleep, if its end is known.
    #[inline]
    pub(super) fn sleep(
        &mut self,
        until: i64,
        next: Option<i64>,
        interrupted: impl Fn() -> bool,
    ) -> bool {
        self.set(until, next.unwrap_or(until));
        let expired = || self.shared.expired.load(Relaxed) >= until;
        self.thread.sleep(None, || expired() || interrupted());
        expired()
    }

    /// Has the interrupt call `work` at `first`, and then at each later time that this returns.
    ///
    /// Sleeps until it returns none, `interrupted` holds, or the thread is to park or stop.
    pub(super) fn lend(
        &mut self,
        first: i64,
        mut work: impl FnMut(i64) -> Option<i64> + Send,
        interrupted: impl Fn() -> bool,
    ) {
        self.set(first, first);
        let done = || self.shared.expired.load(Relaxed) >= first || interrupted();
        (self.shared.work).lend(&mut work, || self.thread.sleep_until_asked(None, done));
    }

    #[inline(always)]
    fn set(&mut self, until: i64, next: i64) {
        self.shared.next.store(next, Relaxed);
        // The timer follows a thread that has moved, since waking another CPU costs far more.
        let here = CpuId::current();
        let moved = self.running.as_ref().is_none_or(|(_, cpu)| *cpu != here);
        if moved || self.shared.set.load(Relaxed) != until {
            self.restart(until, here);
        }
    }

    fn restart(&mut self, time: i64, cpu: CpuId) {
        self.running = None;
        self.shared.set.store(time, Relaxed);
        let now = Instant::<Monotonic>::now();
        let time = now + Delta::from_nanos(time - HrTimerExpires::as_nanos(&now));
        self.running = Some((self.shared.clone().start(time), cpu));
    }
}
