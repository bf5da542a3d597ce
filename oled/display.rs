// SPDX-License-Identifier: GPL-2.0

//! One panel, as its nodes and attributes share it.
//!
//! Drawing changes the [`State`], under a lock that is never held for long. Showing takes the
//! [`Controller`], and sends whatever the state holds by then, so the newest picture wins. A caller
//! that may block does that itself. A thread does it for the others, and keeps the deadlines.

use super::{
    controller::Controller,
    settings::Settings,
    state::{
        State,
        Time, //
    },
};
use crate::abstractions::{
    font::Font,
    kthread::{
        Current,
        Work, //
    },
    node::poll,
    ratelimit::RateLimit,
    sync::LockKillable,
};
use kernel::{
    device::Device,
    fmt,
    fs::{
        file::flags::O_NONBLOCK,
        File, //
    },
    new_mutex,
    new_poll_condvar,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Atomic,
            Relaxed, //
        },
        poll::{
            PollCondVar,
            PollTable, //
        },
        Arc,
        Mutex, //
    },
    task::Task,
    time::{
        ClockSource,
        Monotonic, //
    }, //
};

/// Whether a caller waits for the panel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Blocking,
    NonBlocking,
}

impl Mode {
    pub(crate) fn of(file: &File) -> Self {
        if file.flags() & O_NONBLOCK == 0 {
            Self::Blocking
        } else {
            Self::NonBlocking
        }
    }
}

/// The state, and how far the panel has followed it.
struct Shared {
    state: State,
    /// The thread has an update to make.
    queued: bool,
    /// An update is under way.
    busy: bool,
    /// The last update failed.
    failed: bool,
    detached: bool,
    thread: Option<ARef<Task>>,
}

#[pin_data]
pub(crate) struct Display {
    dev: ARef<Device>,
    /// `None` once detached. It is locked before `shared`.
    #[pin]
    controller: Mutex<Option<Controller>>,
    #[pin]
    shared: Mutex<Shared>,
    /// Notified when an update ends.
    #[pin]
    updated: PollCondVar,
    /// The thread must look at `shared` again.
    attention: Atomic<bool>,
    log: RateLimit,
}

impl Display {
    pub(crate) fn new(
        dev: &Device,
        controller: Controller,
        settings: Settings,
        font: Option<Font>,
    ) -> Result<Arc<Self>> {
        let shared = Shared {
            state: State::new(
                controller.panel().size(),
                settings,
                font,
                Monotonic::ktime_get(),
            )?,
            queued: false,
            busy: false,
            failed: false,
            detached: false,
            thread: None,
        };
        let display = pin_init!(Self {
            dev: dev.into(),
            controller <- new_mutex!(Some(controller)),
            shared <- new_mutex!(shared),
            updated <- new_poll_condvar!(),
            attention: Atomic::new(false),
            log: RateLimit::new(),
        });
        Arc::pin_init(display, GFP_KERNEL)
    }

    /// Logs a line that users or the bus can cause at will.
    pub(crate) fn warn(&self, message: fmt::Arguments<'_>) {
        if self.log.allow() {
            dev_warn!(&*self.dev, "{message}\n");
        }
    }

    /// Looks at the state, which outlives the panel.
    pub(crate) fn inspect<T>(&self, look: impl FnOnce(&State) -> T) -> T {
        look(&self.shared.lock().state)
    }

    /// Changes the state. The panel follows at the next update.
    pub(crate) fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> Result<T> {
        let mut shared = self.shared.lock();
        if shared.detached {
            return Err(ESHUTDOWN);
        }
        let deadline = |state: &State| state.next_deadline().unwrap_or(Time::MAX);
        let before = deadline(&shared.state);
        shared.state.now = Monotonic::ktime_get();
        let result = change(&mut shared.state);
        if deadline(&shared.state) < before {
            self.wake_thread(&shared);
        }
        Ok(result)
    }

    fn wake_thread(&self, shared: &Shared) {
        self.attention.store(true, Relaxed);
        if let Some(thread) = &shared.thread {
            thread.wake_up();
        }
    }

    /// Brings the panel up to date, or has the thread do so.
    pub(crate) fn update(&self, mode: Mode) -> Result {
        if mode == Mode::Blocking {
            match self.show() {
                // The change has been made, so a system call must not be restarted.
                Err(error) if error == EINTR || error == ERESTARTSYS => {}
                result => return result,
            }
        }
        let mut shared = self.shared.lock();
        shared.queued = true;
        self.wake_thread(&shared);
        Ok(())
    }

    /// Brings the panel up to date.
    pub(crate) fn show(&self) -> Result {
        let mut controller = self.controller.lock_killable()?;
        let controller = (*controller).as_mut().ok_or(ESHUTDOWN)?;

        let mut shared = self.shared.lock();
        (shared.queued, shared.busy) = (false, true);
        let state = &mut shared.state;
        let (settings, blank, check) = (state.settings, state.is_blank(), state.take_check());
        controller.load(state.screen.published(), settings.rotation);
        drop(shared);

        let result = if blank {
            controller.darken()
        } else {
            controller.show(&settings, check)
        };

        let mut shared = self.shared.lock();
        shared.busy = false;
        let failed_before = core::mem::replace(&mut shared.failed, result.is_err());
        drop(shared);
        self.updated.notify_all();
        if let (Err(error), false) = (result, failed_before) {
            self.warn(fmt!("cannot update the panel ({error:?})"));
        }
        result
    }

    /// Shows all that has been written, even if it is unfinished, and waits for that.
    pub(crate) fn sync(&self) -> Result {
        self.change(State::finish)?;
        self.update(Mode::Blocking)
    }

    /// Reports a file as writable once the panel is up to date.
    pub(crate) fn poll(&self, file: &File, table: &PollTable<'_>) -> u32 {
        table.register_wait(file, &self.updated);
        let shared = self.shared.lock();
        if shared.detached {
            poll::ERROR | poll::HANGUP
        } else if shared.queued || shared.busy {
            0
        } else if shared.failed {
            poll::WRITABLE | poll::ERROR
        } else {
            poll::WRITABLE
        }
    }

    /// Switches the panel off until the next update.
    pub(crate) fn suspend(&self) {
        if let Some(Err(error)) = (*self.controller.lock())
            .as_mut()
            .map(Controller::power_down)
        {
            self.warn(fmt!("cannot switch the panel off ({error:?})"));
        }
    }

    /// Switches the panel off for good. From then on nothing reaches the bus.
    pub(crate) fn detach(&self) {
        self.shared.lock().detached = true;
        *self.controller.lock() = None;
        self.updated.notify_all();
    }
}

/// The work of a panel's thread.
pub(crate) struct Background(pub(crate) Arc<Display>);

impl Work for Background {
    fn run(&mut self, current: &Current<'_>) {
        let display = &*self.0;
        display.shared.lock().thread = Some(current.task());

        while !current.should_stop() {
            let mut shared = display.shared.lock();
            display.attention.store(false, Relaxed);
            shared.state.now = Monotonic::ktime_get();
            shared.queued |= shared.state.expire();
            let (queued, deadline) = (
                shared.queued && !shared.detached,
                shared.state.next_deadline(),
            );
            drop(shared);

            if queued {
                // It is logged, and `poll` reports it.
                let _ = display.show();
            }
            current.sleep(deadline, || display.attention.load(Relaxed));
        }
        display.shared.lock().thread = None;
    }
}
