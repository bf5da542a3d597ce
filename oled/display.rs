// SPDX-License-Identifier: GPL-2.0

//! The object that a panel's nodes share: the picture, the chip, and the locks around them.
//!
//! A writer changes the [`PictureState`] under a lock that is held briefly. An update locks the
//! [`ChipDriver`] and sends the state as it is by then, so the newest picture wins. A blocking
//! caller makes the update itself. The panel's thread makes the others, and runs the timeouts.

use super::{
    bus::user_error,
    chip::ChipDriver,
    picture::{
        text::Font,
        PictureState, //
    },
    settings::PanelSettings, //
};
use crate::abstractions::{
    kthread::{
        Current,
        Work, //
    },
    node::poll,
    ratelimit::RateLimit,
    sync::{
        fatal_signal_pending,
        LockKillable, //
    },
};
use kernel::{
    device::Device,
    fmt,
    fs::file::{
        flags,
        File, //
    },
    new_mutex,
    new_poll_condvar,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            AtomicFlag,
            Relaxed, //
        },
        poll::{
            PollCondVar,
            PollTable, //
        },
        Arc,
        CondVarTimeoutResult,
        Mutex, //
    },
    task::Task,
    time::{
        delay::fsleep,
        msecs_to_jiffies,
        ClockSource,
        Delta,
        Instant,
        Monotonic, //
    }, //
};

/// The longest wait for the panel's thread, in milliseconds.
const THREAD_TIMEOUT_MS: u32 = 5000;

/// Whether a caller waits until the panel has been updated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum UpdateMode {
    Blocking,
    NonBlocking,
}

impl UpdateMode {
    pub(crate) fn of(file: &File) -> Self {
        match file.flags() & flags::O_NONBLOCK {
            0 => Self::Blocking,
            _ => Self::NonBlocking,
        }
    }
}

/// The picture, and the progress of the updates.
struct DisplayInner {
    /// Boxed, or its copies would fill the frame of [`Display::new`].
    state: KBox<PictureState>,
    /// The thread has an update to make.
    queued: bool,
    /// An update is under way.
    busy: bool,
    /// The last update failed.
    failed: bool,
    /// The number of the last update that has begun.
    begun: u64,
    /// The number of the last update that has succeeded or failed. An interrupted one has not.
    ended: u64,
    detached: bool,
    thread: Option<ARef<Task>>,
}

#[pin_data]
pub(crate) struct Display {
    dev: ARef<Device>,
    /// `None` once detached. Lock it before `inner`.
    #[pin]
    chip: Mutex<Option<ChipDriver>>,
    #[pin]
    inner: Mutex<DisplayInner>,
    /// Notified when an update ends.
    #[pin]
    updated: PollCondVar,
    /// The thread must read `inner` again before it sleeps.
    thread_woken: AtomicFlag,
    #[pin]
    log: RateLimit,
}

impl Display {
    pub(crate) fn new(
        dev: &Device,
        chip: ChipDriver,
        settings: PanelSettings,
        font: Option<Font>,
    ) -> Result<Arc<Self>> {
        let state = PictureState::new(chip.panel().size(), settings, font, Monotonic::ktime_get())?;
        let inner = DisplayInner {
            state: KBox::new(state, GFP_KERNEL)?,
            queued: false,
            busy: false,
            failed: false,
            begun: 0,
            ended: 0,
            detached: false,
            thread: None,
        };
        let display = pin_init!(Self {
            dev: dev.into(),
            chip <- new_mutex!(Some(chip)),
            inner <- new_mutex!(inner),
            updated <- new_poll_condvar!(),
            thread_woken: AtomicFlag::new(false),
            log <- RateLimit::new(),
        });
        Arc::pin_init(display, GFP_KERNEL)
    }

    /// Logs a warning, with a rate limit.
    pub(crate) fn warn(&self, message: fmt::Arguments<'_>) {
        if self.log.allow() {
            dev_warn!(&*self.dev, "{message}\n");
        }
    }

    /// Reads the state. This also works after [`Display::detach`].
    pub(crate) fn inspect<T>(&self, read: impl FnOnce(&PictureState) -> T) -> T {
        read(&self.inner.lock().state)
    }

    /// Changes the state. The panel shows the change at the next update.
    pub(crate) fn change<T>(&self, change: impl FnOnce(&mut PictureState) -> T) -> Result<T> {
        let mut inner = self.inner.lock();
        if inner.detached {
            return Err(ESHUTDOWN);
        }
        let deadline = |state: &PictureState| state.next_deadline().unwrap_or(i64::MAX);
        let (before, was_blank) = (deadline(&inner.state), inner.state.is_blank());
        inner.state.now = Monotonic::ktime_get();
        let result = change(&mut inner.state);
        // Blanking cancels the timeouts, so the thread is to stop its timer.
        if deadline(&inner.state) < before || (inner.state.is_blank() && !was_blank) {
            self.wake_thread(&inner);
        }
        Ok(result)
    }

    fn wake_thread(&self, inner: &DisplayInner) {
        self.thread_woken.store(true, Relaxed);
        if let Some(thread) = &inner.thread {
            thread.wake_up();
        }
    }

    /// Asks the thread to update the panel.
    fn queue(&self, inner: &mut DisplayInner) {
        inner.queued = true;
        self.wake_thread(inner);
    }

    /// Updates the panel, or asks the thread to.
    pub(crate) fn update(&self, mode: UpdateMode) -> Result {
        if mode == UpdateMode::NonBlocking {
            self.queue(&mut self.inner.lock());
            return Ok(());
        }
        match self.show() {
            // The state has already changed, so the system call must not be restarted.
            Err(error) if error == EINTR => self.update_in_thread(),
            result => result,
        }
    }

    /// Asks the thread to update the panel, and waits for that. Only a fatal signal ends the wait.
    ///
    /// It has a time-out for callers that also run while the system is suspended. The thread is
    /// parked then.
    pub(crate) fn update_in_thread(&self) -> Result {
        let start = Instant::<Monotonic>::now();
        let mut inner = self.inner.lock();
        // An update that is under way has an older picture.
        let older = inner.begun;
        self.queue(&mut inner);

        while inner.ended <= older {
            let waited = u32::try_from(start.elapsed().as_millis()).unwrap_or(u32::MAX);
            let left = msecs_to_jiffies(THREAD_TIMEOUT_MS.saturating_sub(waited));
            if inner.detached {
                return Err(ESHUTDOWN);
            } else if fatal_signal_pending() {
                return Err(EINTR);
            } else if left == 0 {
                return Err(ETIMEDOUT);
            }
            let woken = self.updated.wait_interruptible_timeout(&mut inner, left);
            if matches!(woken, CondVarTimeoutResult::Signal { .. }) {
                // The signal stays pending, and `CondVar` has no wait that ignores it and times out.
                drop(inner);
                fsleep(Delta::from_millis(1));
                inner = self.inner.lock();
            }
        }
        (!inner.failed).then_some(()).ok_or(EIO)
    }

    /// Updates the panel in the calling task. Returns `EINTR` if a signal got in the way.
    pub(crate) fn show(&self) -> Result {
        let mut chip = self.chip.lock_killable()?;
        let chip = (*chip).as_mut().ok_or(ESHUTDOWN)?;

        let mut inner = self.inner.lock();
        (inner.queued, inner.busy) = (false, true);
        inner.begun += 1;
        let failed_before = inner.failed;
        let state = &mut inner.state;
        let (settings, blank, check) = (state.settings, state.is_blank(), state.take_check());
        chip.load(state.screen.published(), settings.rotation, state.shift());
        drop(inner);

        let result = if blank {
            chip.switch_off()
        } else {
            chip.show(&settings, check)
        };
        let interrupted = result.is_err() && current!().signal_pending();

        // Whoever waits for this update must find the reason in the log.
        match (result, chip.take_power_loss()) {
            (Ok(()), true) => self.warn(fmt!("the panel has lost power, and is set up again")),
            (Err(error), _) if !failed_before && !interrupted => {
                self.warn(fmt!("cannot update the panel ({error:?})"));
            }
            _ => {}
        }

        let mut inner = self.inner.lock();
        inner.busy = false;
        if interrupted {
            // The thread gets no signals.
            self.queue(&mut inner);
            return Err(EINTR);
        }
        (inner.ended, inner.failed) = (inner.begun, result.is_err());
        drop(inner);
        self.updated.notify_all();
        result.map_err(user_error)
    }

    /// Shows all that has been written, even an unfinished frame, and waits for the update.
    pub(crate) fn sync(&self) -> Result {
        self.change(PictureState::finish)?;
        self.update(UpdateMode::Blocking)
    }

    /// Reports a file as writable once the panel is up to date.
    pub(crate) fn poll(&self, file: &File, table: &PollTable<'_>) -> u32 {
        table.register_wait(file, &self.updated);
        let inner = self.inner.lock();
        if inner.detached {
            poll::ERROR | poll::HANGUP
        } else if inner.queued || inner.busy {
            0
        } else if inner.failed {
            poll::WRITABLE | poll::ERROR
        } else {
            poll::WRITABLE
        }
    }

    /// Switches the panel off until the next update.
    pub(crate) fn suspend(&self) {
        let mut chip = self.chip.lock();
        if let Some(Err(error)) = (*chip).as_mut().map(ChipDriver::power_down) {
            self.warn(fmt!("cannot switch the panel off ({error:?})"));
        }
    }

    /// Switches the panel off for good. From then on nothing reaches the bus.
    pub(crate) fn detach(&self) {
        self.inner.lock().detached = true;
        *self.chip.lock() = None;
        self.updated.notify_all();
    }
}

/// The panel's thread.
impl Work for Arc<Display> {
    fn run(&mut self, current: &Current<'_>) {
        self.inner.lock().thread = Some(current.task());

        while !current.should_stop() {
            let mut inner = self.inner.lock();
            self.thread_woken.store(false, Relaxed);
            inner.state.now = Monotonic::ktime_get();
            inner.queued |= inner.state.expire();
            let queued = inner.queued && !inner.detached;
            let deadline = inner.state.next_deadline();
            drop(inner);

            if queued {
                // `show` logs an error, and `poll` reports it.
                let _ = self.show();
            }
            current.sleep(deadline, || self.thread_woken.load(Relaxed));
        }
        self.inner.lock().thread = None;
    }
}
