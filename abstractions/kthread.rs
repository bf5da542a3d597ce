// SPDX-License-Identifier: GPL-2.0

//! Kernel threads.
//!
//! One that unbinding stops must not freeze, so its driver parks it for system sleep. A frozen thread
//! cannot be stopped, and USB unbinds the drivers of some adapters in the middle of a suspend.
//!
//! C header: [`include/linux/kthread.h`](srctree/include/linux/kthread.h)

use super::bindings;
use core::cell::UnsafeCell;
use kernel::{
    error::from_err_ptr,
    fmt,
    io::poll::read_poll_timeout,
    prelude::*,
    str::CString,
    sync::{
        aref::ARef,
        atomic::{
            Acquire,
            Atomic,
            Full,
            Relaxed, //
        },
        Arc, //
    },
    task::Task,
    time::Delta,
    types::NotThreadSafe, //
};

/// What a [`Thread`] does.
pub(crate) trait Work: Send + 'static {
    /// Runs once, unless the thread is stopped first. It must ask [`Current::should_stop`] often,
    /// and return soon after that holds.
    fn run(&mut self, current: &Current<'_>);
}

/// The requests that a [`Thread`] makes of its task.
mod request {
    pub(super) const RUN: u32 = 0;
    pub(super) const PARK: u32 = 1;
    /// The task's answer to [`PARK`].
    pub(super) const PARKED: u32 = 2;
    pub(super) const STOP: u32 = 3;
}

/// How long a thread may take to park. The freezer has the same time-out.
const PARK_TIMEOUT: Delta = Delta::from_secs(20);

struct Shared<W> {
    request: Atomic<u32>,
    /// Only the thread accesses this, until it has ended.
    work: UnsafeCell<W>,
}

/// A running thread. Dropping it ends the thread's killable waits, and waits for it to return.
///
/// # Invariants
///
/// `task` is a kernel thread that runs [`Thread::entry`] on `shared`, and has not been stopped.
pub(crate) struct Thread<W: Work> {
    task: ARef<Task>,
    shared: Arc<Shared<W>>,
}

// SAFETY: Any task may stop the thread, and then drop the work, which is `Send`.
unsafe impl<W: Work> Send for Thread<W> {}

impl<W: Work> Thread<W> {
    /// Starts a thread.
    pub(crate) fn spawn(name: fmt::Arguments<'_>, work: W) -> Result<Self> {
        let name = CString::try_from_fmt(name)?;
        let shared = Shared {
            request: Atomic::new(request::RUN),
            work: UnsafeCell::new(work),
        };
        let shared = Arc::new(shared, GFP_KERNEL)?;

        // SAFETY: `drop` keeps `shared` alive until the thread has ended. The format takes one
        // string, which is copied.
        let task = from_err_ptr(unsafe {
            bindings::kthread_create_on_node(
                Some(Self::entry),
                Arc::as_ptr(&shared).cast_mut().cast(),
                bindings::NUMA_NO_NODE,
                c"%s".as_char_ptr(),
                name.as_char_ptr(),
            )
        })?;
        // SAFETY: `Task` is a transparent wrapper, and a thread that was never woken cannot end.
        let task = ARef::from(unsafe { &*task.cast::<Task>() });
        task.wake_up();
        // INVARIANT: The thread was just created with `entry` and `shared`.
        Ok(Self { task, shared })
    }

    /// Makes the thread recheck the condition that it sleeps on.
    pub(crate) fn wake_up(&self) {
        self.task.wake_up();
    }

    /// Waits until the thread next sleeps or asks whether to stop, and holds it there.
    ///
    /// Unlike `kthread_park()` this gives up, with `EBUSY`, since the thread may be waiting for a
    /// lock whose holder is frozen.
    pub(crate) fn park(&self) -> Result {
        self.ask_to(request::PARK);
        let answer = || Ok(self.shared.request.load(Acquire));
        let is_parked = |answer: &u32| *answer == request::PARKED;
        if read_poll_timeout(answer, is_parked, Delta::from_millis(1), PARK_TIMEOUT).is_err() {
            self.unpark();
            return Err(EBUSY);
        }
        Ok(())
    }

    /// Undoes [`Self::park`].
    pub(crate) fn unpark(&self) {
        self.ask_to(request::RUN);
    }

    fn ask_to(&self, request: u32) {
        self.shared.request.store(request, Relaxed);
        self.wake_up();
    }

    /// # Safety
    ///
    /// `shared` must point to a `Shared<W>` that outlives the call, and whose work nothing else
    /// uses.
    unsafe extern "C" fn entry(shared: *mut c_void) -> c_int {
        // SAFETY: This is a kernel thread, as the function needs.
        unsafe { bindings::oxwire_allow_kernel_signal(bindings::SIGKILL as c_int) };

        // SAFETY: It is valid by the safety requirements.
        let shared = unsafe { &*shared.cast::<Shared<W>>() };
        let current = Current {
            task: current!(),
            request: &shared.request,
            _not_send: NotThreadSafe,
        };
        // A signal sent before the handler was set is lost. `drop` makes its request before it
        // sends one, and both sides hold the signal lock, so then the request is seen here.
        if !current.should_stop() {
            // SAFETY: Nothing else uses the work, by the safety requirements.
            unsafe { &mut *shared.work.get() }.run(&current);
        }
        // Sleep until stopped, since `park` would time out on a thread that has exited.
        current.sleep(None, || false);
        0
    }
}

impl<W: Work> Drop for Thread<W> {
    fn drop(&mut self) {
        self.shared.request.store(request::STOP, Relaxed);
        // SAFETY: It is a kernel thread that has not been stopped, by the type invariant. Our
        // reference keeps it valid even if it has returned already.
        unsafe {
            bindings::send_sig(bindings::SIGKILL as c_int, self.task.as_ptr(), 1);
            bindings::kthread_stop(self.task.as_ptr());
        }
    }
}

/// The running thread, as its [`Work`] sees it.
///
/// # Invariants
///
/// `task` is the current task, and is in a context that may sleep.
pub(crate) struct Current<'a> {
    task: &'a Task,
    request: &'a Atomic<u32>,
    _not_send: NotThreadSafe,
}

impl Current<'_> {
    /// Returns the task, for others to wake.
    pub(crate) fn task(&self) -> ARef<Task> {
        self.task.into()
    }

    /// Returns whether the [`Thread`] is being dropped. Sleeps for as long as it is parked.
    #[inline]
    pub(crate) fn should_stop(&self) -> bool {
        self.request.load(Relaxed) != request::RUN && self.follow_request()
    }

    #[cold]
    fn follow_request(&self) -> bool {
        loop {
            self.prepare_to_sleep();
            match self.request.cmpxchg(request::PARK, request::PARKED, Full) {
                // SAFETY: The task may sleep.
                Ok(_) | Err(request::PARKED) => unsafe { bindings::schedule() },
                Err(request) => {
                    self.stay_awake();
                    return request == request::STOP;
                }
            }
        }
    }

    /// Freezes now if the system is going to sleep, and from now on in any freezable wait.
    pub(crate) fn allow_freezing(&self) {
        // SAFETY: The task is a kernel thread that may sleep.
        unsafe { bindings::oxwire_set_freezable() };
    }

    /// Runs ahead of all normal tasks from now on, and behind all other real-time ones.
    pub(crate) fn set_low_real_time_priority(&self) {
        // SAFETY: The task is valid.
        unsafe { bindings::sched_set_fifo_low(self.task.as_ptr()) };
    }

    /// Returns the nanoseconds for which the thread had run when it last slept, or at the last
    /// scheduler tick.
    pub(crate) fn cpu_time(&self) -> u64 {
        let read = || {
            // SAFETY: The task is valid. Interrupts update the field, hence the volatile read,
            // which the kernel's memory model treats as `READ_ONCE()`.
            unsafe { (&raw const (*self.task.as_ptr()).se.sum_exec_runtime).read_volatile() }
        };
        // On a 32-bit machine an interrupt may come between the two halves of a read.
        loop {
            let time = read();
            if time == read() {
                return time;
            }
        }
    }

    /// Sleeps until the monotonic clock reaches `deadline`, in nanoseconds, and returns `true`.
    ///
    /// Returns `false` instead as soon as the thread should stop or `interrupted` holds. Whoever
    /// makes that hold must then wake the task. It must not sleep.
    #[inline]
    pub(crate) fn sleep(&self, deadline: Option<i64>, interrupted: impl Fn() -> bool) -> bool {
        loop {
            self.prepare_to_sleep();
            if self.should_stop() || interrupted() {
                self.stay_awake();
                return false;
            }

            if self.schedule(deadline) {
                return true;
            }
        }
    }

    /// Sleeps until `deadline`, until `done` holds, or until the thread is asked to park or to stop.
    /// It leaves both to the next [`Self::should_stop`], so that the caller can first end what it has
    /// started.
    pub(crate) fn sleep_until_asked(&self, deadline: Option<i64>, done: impl Fn() -> bool) {
        loop {
            self.prepare_to_sleep();
            if self.request.load(Relaxed) != request::RUN || done() || self.schedule(deadline) {
                return self.stay_awake();
            }
        }
    }

    /// Sleeps once, and returns whether `deadline` has come.
    #[inline]
    fn schedule(&self, deadline: Option<i64>) -> bool {
        let Some(mut deadline) = deadline else {
            // SAFETY: The task may sleep.
            unsafe { bindings::schedule() };
            return false;
        };
        let mode = bindings::hrtimer_mode_HRTIMER_MODE_ABS;
        // SAFETY: The task may sleep, and the deadline is valid during the call.
        unsafe { bindings::schedule_hrtimeout(&mut deadline, mode) == 0 }
    }

    #[inline]
    fn prepare_to_sleep(&self) {
        // SAFETY: A task may set its own state.
        unsafe { bindings::oxwire_set_current_state(bindings::TASK_INTERRUPTIBLE) };
    }

    #[inline]
    fn stay_awake(&self) {
        // SAFETY: A task may set its own state.
        unsafe { bindings::oxwire___set_current_state(bindings::TASK_RUNNING) };
    }
}
