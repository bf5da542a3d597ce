// SPDX-License-Identifier: GPL-2.0

//! The system calls that `std` lacks. All of the crate's `unsafe` is here.
//!
//! Tests have to hand the kernel bad addresses, so the `_at` functions take any. Like a write to
//! `/proc/self/mem`, that is outside what the compiler can check: give them only the addresses of
//! buffers that are borrowed for the call, of a [`Mapping`], or of nothing.

#![allow(unsafe_code)]

use libc::{
    c_int,
    c_short,
    c_void,
    pid_t, //
};
use std::{
    ffi::CString,
    fs,
    io,
    os::{
        fd::{
            AsFd,
            AsRawFd, //
        },
        unix::process::ExitStatusExt, //
    },
    process::ExitStatus,
    ptr,
    time::Duration, //
};

/// The size of the running kernel's pages.
pub fn page_size() -> usize {
    // SAFETY: This only reads a value.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

fn check(result: impl TryInto<usize>) -> io::Result<usize> {
    result.try_into().map_err(|_| io::Error::last_os_error())
}

fn raw(file: &impl AsFd) -> c_int {
    file.as_fd().as_raw_fd()
}

/// Which way an ioctl's argument goes, as the program sees it.
#[derive(Clone, Copy)]
pub enum Direction {
    /// `_IO`.
    None = 0,
    /// `_IOW`.
    Write = 1,
    /// `_IOR`.
    Read = 2,
    /// `_IOWR`.
    Both = 3,
}

const IOCTL_KIND_SHIFT: u32 = 8;
const IOCTL_SIZE_SHIFT: u32 = 16;
const IOCTL_DIRECTION_SHIFT: u32 = 30;
const IOCTL_SIZE_MASK: u32 = (1 << 14) - 1;

/// The kernel's `_IOC`.
pub const fn request(direction: Direction, kind: u8, number: u8, size: usize) -> u32 {
    assert!(size <= IOCTL_SIZE_MASK as usize);
    ((direction as u32) << IOCTL_DIRECTION_SHIFT)
        | ((size as u32) << IOCTL_SIZE_SHIFT)
        | ((kind as u32) << IOCTL_KIND_SHIFT)
        | number as u32
}

/// An ioctl on a buffer, which must have the size that `request` encodes.
pub fn ioctl(file: &impl AsFd, request: u32, argument: &mut [u8]) -> io::Result<usize> {
    assert!(argument.len() >= ((request >> IOCTL_SIZE_SHIFT) & IOCTL_SIZE_MASK) as usize);
    ioctl_at(file, request, argument.as_mut_ptr() as usize)
}

/// An ioctl on any address or number.
pub fn ioctl_at(file: &impl AsFd, request: u32, address: usize) -> io::Result<usize> {
    // SAFETY: The kernel checks the address, and the module's rule keeps it off other data.
    check(unsafe { libc::ioctl(raw(file), request as _, address) })
}

/// `read` into any address.
pub fn read_at(file: &impl AsFd, address: usize, len: usize) -> io::Result<usize> {
    // SAFETY: The kernel checks the address, and the module's rule keeps it off other data.
    check(unsafe { libc::read(raw(file), address as *mut c_void, len) })
}

/// `write` from any address.
pub fn write_at(file: &impl AsFd, address: usize, len: usize) -> io::Result<usize> {
    // SAFETY: The kernel checks the address, and only reads from it.
    check(unsafe { libc::write(raw(file), address as *const c_void, len) })
}

/// `pread` into any address, at any offset.
pub fn pread_at(file: &impl AsFd, address: usize, len: usize, offset: i64) -> io::Result<usize> {
    // SAFETY: The kernel checks the address, and the module's rule keeps it off other data.
    check(unsafe { libc::pread64(raw(file), address as *mut c_void, len, offset) })
}

/// `pwrite` from any address, at any offset.
pub fn pwrite_at(file: &impl AsFd, address: usize, len: usize, offset: i64) -> io::Result<usize> {
    // SAFETY: The kernel checks the address, and only reads from it.
    check(unsafe { libc::pwrite64(raw(file), address as *const c_void, len, offset) })
}

/// Waits for `events` on a file, and returns those that are there: none after a time-out.
pub fn poll(file: &impl AsFd, events: c_short, timeout: Option<Duration>) -> io::Result<c_short> {
    let mut entry = libc::pollfd {
        fd: raw(file),
        events,
        revents: 0,
    };
    let timeout = timeout.map_or(-1, |timeout| timeout.as_millis() as c_int);
    // SAFETY: `entry` is one valid `pollfd`.
    check(unsafe { libc::poll(&mut entry, 1, timeout) })?;
    Ok(entry.revents)
}

/// Reads one of the `CLOCK_` clocks.
pub fn clock(id: libc::clockid_t) -> Duration {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: `time` is a valid `timespec`.
    check(unsafe { libc::clock_gettime(id, &mut time) }).expect("the clock exists");
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// For [`pin_to_cpu`].
pub const THIS_THREAD: pid_t = 0;

/// Keeps a thread on one CPU, and those that it starts from now on.
pub fn pin_to_cpu(thread: pid_t, cpu: usize) -> io::Result<()> {
    let mask: libc::c_ulong = 1 << cpu;
    // SAFETY: The kernel reads as much of the mask as it is told there is.
    check(unsafe {
        libc::syscall(
            libc::SYS_sched_setaffinity,
            thread,
            size_of_val(&mask),
            &mask,
        )
    })
    .map(drop)
}

/// Gives this process no more transparent huge pages.
pub fn refuse_huge_pages() -> io::Result<()> {
    const DISABLE: libc::c_ulong = 1;
    const UNUSED: libc::c_ulong = 0;
    // SAFETY: This call takes no pointer.
    check(unsafe { libc::prctl(libc::PR_SET_THP_DISABLE, DISABLE, UNUSED, UNUSED, UNUSED) })
        .map(drop)
}

/// Mapped memory. The kernel and other processes may change it, so it is reached only by copying.
pub struct Mapping {
    address: usize,
    len: usize,
}

impl Mapping {
    /// `mmap` of a file, for reading and writing.
    pub fn new(file: &impl AsFd, len: usize, flags: c_int, offset: usize) -> io::Result<Self> {
        Self::map(raw(file), len, flags, offset)
    }

    /// A shared mapping of the start of a file.
    pub fn shared(file: &impl AsFd, len: usize) -> io::Result<Self> {
        Self::new(file, len, libc::MAP_SHARED, 0)
    }

    /// Zeros, which forks share.
    pub fn anonymous(len: usize) -> Self {
        Self::map(-1, len, libc::MAP_SHARED | libc::MAP_ANONYMOUS, 0).expect("there is memory")
    }

    /// `len` bytes of whole pages, followed by a page that faults.
    pub fn guarded(len: usize) -> Self {
        let mapping = Self::anonymous(len + page_size());
        mapping.protect(len, page_size(), libc::PROT_NONE);
        mapping
    }

    fn map(fd: c_int, len: usize, flags: c_int, offset: usize) -> io::Result<Self> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: With no address given, the new mapping replaces nothing.
        match unsafe { libc::mmap(ptr::null_mut(), len, access, flags, fd, offset as _) } {
            libc::MAP_FAILED => Err(io::Error::last_os_error()),
            address => Ok(Self {
                address: address as usize,
                len,
            }),
        }
    }

    /// The address of the first byte.
    pub fn address(&self) -> usize {
        self.address
    }

    fn part(&self, offset: usize, len: usize) -> *mut u8 {
        assert!(offset <= self.len && len <= self.len - offset);
        (self.address + offset) as *mut u8
    }

    /// Sets the `PROT_` bits of some pages.
    pub fn protect(&self, offset: usize, len: usize, access: c_int) {
        // SAFETY: The pages are this mapping's, to which no reference exists.
        check(unsafe { libc::mprotect(self.part(offset, len).cast(), len, access) })
            .expect("the range is whole pages");
    }

    /// Makes the pages from `offset` on a mapping of their own, to be moved or dropped apart.
    pub fn split_off(&mut self, offset: usize) -> Self {
        assert_eq!(offset % page_size(), 0);
        let len = self.len - offset;
        let address = self.part(offset, len) as usize;
        self.len = offset;
        Self { address, len }
    }

    /// Moves the pages to another address.
    pub fn relocate(&mut self) -> io::Result<()> {
        let target = Self::map(-1, self.len, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS, 0)?;
        let (from, to) = (self.part(0, self.len), target.part(0, self.len));
        let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
        // SAFETY: Both ranges belong to mappings, to which no reference exists.
        if unsafe { libc::mremap(from.cast(), self.len, self.len, flags, to) } == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        self.address = target.address;
        std::mem::forget(target);
        Ok(())
    }

    /// Copies bytes out.
    pub fn read(&self, offset: usize, len: usize) -> Vec<u8> {
        let mut bytes = vec![0; len];
        // SAFETY: `part` checks the source's bounds, and `bytes` is another `len` bytes.
        unsafe { ptr::copy_nonoverlapping(self.part(offset, len), bytes.as_mut_ptr(), len) };
        bytes
    }

    /// Copies bytes in.
    pub fn write(&self, offset: usize, bytes: &[u8]) {
        let target = self.part(offset, bytes.len());
        // SAFETY: `part` checks the target's bounds, and no slice ever points into the mapping.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), target, bytes.len()) };
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: The range is this mapping's, to which no reference exists.
        unsafe { libc::munmap(self.address as *mut c_void, self.len) };
    }
}

/// Forks. The parent gets the child's ID.
pub fn fork() -> io::Result<Option<pid_t>> {
    let threads = fs::read_dir("/proc/self/task")?.count();
    assert_eq!(threads, 1, "fork before starting any thread");
    // SAFETY: There is no other thread, whose locks the child would find held.
    let pid = check(unsafe { libc::fork() })?;
    Ok((pid != 0).then_some(pid as pid_t))
}

/// Closes `file`, and gives the error that dropping it would not.
pub fn close(file: fs::File) -> io::Result<()> {
    let descriptor = std::os::fd::IntoRawFd::into_raw_fd(file);
    // SAFETY: The descriptor has no other owner.
    check(unsafe { libc::close(descriptor) }).map(drop)
}

/// Sends a signal.
pub fn kill(pid: pid_t, signal: c_int) -> io::Result<()> {
    // SAFETY: The call takes no pointer.
    check(unsafe { libc::kill(pid, signal) }).map(drop)
}

/// Makes `signal` interrupt system calls with `EINTR`, and do nothing else.
pub fn interrupt_on(signal: c_int) -> io::Result<()> {
    extern "C" fn nothing(_: c_int) {}
    // SAFETY: Zeros are a valid `sigaction`, and a handler that does nothing is safe anywhere.
    check(unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = nothing as usize;
        libc::sigaction(signal, &action, ptr::null_mut())
    })
    .map(drop)
}

/// Waits for a child to end: any child, if `pid` is -1.
pub fn wait(pid: pid_t) -> io::Result<(pid_t, ExitStatus)> {
    let mut status = 0;
    // SAFETY: `status` is a valid `int`.
    let pid = check(unsafe { libc::waitpid(pid, &mut status, 0) })?;
    Ok((pid as pid_t, ExitStatus::from_raw(status)))
}

/// Gives up root for good.
pub fn become_user(id: u32) -> io::Result<()> {
    // SAFETY: The call takes no pointer.
    check(unsafe { libc::setgid(id) })?;
    // SAFETY: The call takes no pointer.
    check(unsafe { libc::setuid(id) }).map(drop)
}

/// Mounts a file system that needs no device.
pub fn mount(kind: &str, target: &str) -> io::Result<()> {
    let (kind, target) = (CString::new(kind)?, CString::new(target)?);
    // SAFETY: The strings end in NULs, and the data may be null.
    check(unsafe {
        libc::mount(
            kind.as_ptr(),
            target.as_ptr(),
            kind.as_ptr(),
            0,
            ptr::null(),
        )
    })
    .map(drop)
}

/// Loads a module from its file.
pub fn init_module(file: &impl AsFd, parameters: &str) -> io::Result<()> {
    let parameters = CString::new(parameters)?;
    // SAFETY: The string ends in a NUL.
    check(unsafe { libc::syscall(libc::SYS_finit_module, raw(file), parameters.as_ptr(), 0) })
        .map(drop)
}

/// Unloads a module.
pub fn delete_module(name: &str) -> io::Result<()> {
    let name = CString::new(name)?;
    // SAFETY: The string ends in a NUL.
    check(unsafe { libc::syscall(libc::SYS_delete_module, name.as_ptr(), libc::O_NONBLOCK) })
        .map(drop)
}

/// Makes this thread's sleeps end on time.
pub fn remove_timer_slack() -> io::Result<()> {
    const NANOSECONDS: libc::c_ulong = 1;
    // SAFETY: This request takes no pointer.
    check(unsafe { libc::prctl(libc::PR_SET_TIMERSLACK, NANOSECONDS) }).map(drop)
}

/// Gives this thread the lowest real-time priority.
pub fn become_real_time() -> io::Result<()> {
    let priority = libc::sched_param { sched_priority: 1 };
    // SAFETY: `priority` is a valid `sched_param`.
    check(unsafe { libc::sched_setscheduler(0, libc::SCHED_FIFO, &priority) }).map(drop)
}

/// `clock_nanosleep` until a time of `CLOCK_MONOTONIC`, or until a signal.
pub fn sleep_until(time: Duration) {
    let time = libc::timespec {
        tv_sec: time.as_secs() as _,
        tv_nsec: time.subsec_nanos() as _,
    };
    let (clock, flags) = (libc::CLOCK_MONOTONIC, libc::TIMER_ABSTIME);
    // SAFETY: `time` is a valid `timespec`, and an absolute sleep needs no remainder.
    unsafe { libc::clock_nanosleep(clock, flags, &time, std::ptr::null_mut()) };
}

/// Requests a `line` of a GPIO chip, with the flags of `<linux/gpio.h>`.
pub fn request_line(chip: &impl AsFd, line: u8, flags: u8) -> io::Result<fs::File> {
    // `struct gpio_v2_line_request`, and the offsets of three of its fields.
    let (mut raw, config, num_lines, fd) = ([0; 592], 288, 560, 588);
    (raw[0], raw[config], raw[num_lines]) = (line, flags, 1);
    ioctl(
        chip,
        request(Direction::Both, crate::gpio::MAGIC, 7, raw.len()),
        &mut raw,
    )?;
    let fd = c_int::from_ne_bytes(std::array::from_fn(|index| raw[fd + index]));
    // SAFETY: The descriptor is new, and nothing else owns it.
    Ok(unsafe { std::os::fd::FromRawFd::from_raw_fd(fd) })
}
