// SPDX-License-Identifier: GPL-2.0

//! The board's first process: it loads the drivers, runs one command, and reports to the harness.

mod kmemleak;
mod relay;

use oxwire_common::{
    console::Message,
    COMMAND,
    ENVIRONMENT, //
};
use oxwire_guest::{
    links,
    prelude::*, //
};
use relay::LogRelay;
use std::{
    env,
    fs,
    os::unix::process::ExitStatusExt,
    process::{
        Child,
        Command,
        Stdio, //
    },
    thread,
    time::Duration, //
};

/// For `wait` and `kill`.
const EVERY_PROCESS: libc::pid_t = -1;

/// A shell's status for a command that a signal ended, less the signal's number.
const SIGNALLED: i32 = 128;

const FILE_SYSTEMS: [(&str, &str); 7] = [
    ("devtmpfs", "/dev"),
    ("proc", "/proc"),
    ("sysfs", "/sys"),
    ("debugfs", "/sys/kernel/debug"),
    ("cgroup2", "/sys/fs/cgroup"),
    ("tmpfs", "/tmp"),
    ("tmpfs", "/run"),
];

/// Mainline's drivers that a board's own distribution would have loaded.
const BOARD_MODULES: [&str; 2] = ["bcm2835_wdt", "i2c_dev"];

/// Comes with Debian's client programs.
const LDCONFIG: &str = "/usr/sbin/ldconfig";

/// For how long the kernel's threads go on with the boot. A clock that counts instructions counts
/// theirs too, and idle time costs it nothing.
const SETTLE: Duration = Duration::from_secs(10);

/// An error here ends init, so the kernel panics and the harness reports that.
fn main() -> Result {
    for (kind, target) in FILE_SYSTEMS {
        fs::create_dir_all(target)?;
        sys::mount(kind, target)?;
    }
    for variable in words(ENVIRONMENT)? {
        let (name, value) = variable.split_once('=').unwrap_or_default();
        env::set_var(name, value);
    }

    let log = LogRelay::start();
    let status = prepare().and_then(|()| run(&log)).unwrap_or_else(|error| {
        relay::send(&Message::Stderr(format!("init: {error:?}\n").into()));
        1
    });
    log.flush();
    relay::send(&Message::Exit(status));

    // The harness ends the emulator. Shutting down would switch the panels off before it saw them.
    loop {
        thread::park();
    }
}

fn words(file: &str) -> Result<Vec<String>> {
    let text = fs::read_to_string(file)?;
    Ok(text.split_terminator('\0').map(String::from).collect())
}

fn prepare() -> Result {
    Command::new("/bin/busybox")
        .args(["--install", "-s"])
        .status()?;
    // udev makes this on a real board, and bash needs it.
    std::os::unix::fs::symlink("/proc/self/fd", "/dev/fd")?;
    // Python's `ctypes` finds a library by the loader's cache.
    if fs::exists(LDCONFIG)? {
        std::os::unix::fs::symlink(LDCONFIG, "/sbin/ldconfig")?;
        Command::new(LDCONFIG).status()?;
    }
    if matches!(
        (config().kernel, config().spi_host),
        (Kernel::Debug, _) | (Kernel::Pi2, SpiHost::Oxwire)
    ) {
        fs::write("/sys/kernel/debug/dma-api/driver_filter", "\n")?;
        fs::write("/sys/kernel/debug/dma-api/all_errors", "1")?;
    }
    let board = BOARD_MODULES
        .into_iter()
        .chain([config().spi_host.i2c_module()]);
    for name in board.chain(module::drivers()) {
        let loaded = module::load(name);
        loaded.map_err(|error| std::io::Error::other(format!("loading {name}: {error}")))?;
    }
    if config().kernel.has_kunit() {
        // The suites have run, and need not do so again each time that a module is reloaded.
        fs::write("/sys/module/kunit/parameters/filter_glob", "none")?;
    }
    if config().icount {
        thread::sleep(SETTLE);
    }
    Ok(links::update()?)
}

/// Runs the command, and returns its status as a shell would.
fn run(log: &LogRelay) -> Result<u8> {
    let words = words(COMMAND)?;
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    // Given a folder, `Command` would need a socket pair, and the small kernels have no sockets.
    env::set_current_dir(env::var("PWD")?)?;
    if env::var_os("OXWIRE_FOLLOW_DEVICES").is_some() {
        thread::spawn(links::follow);
    }
    if env::var_os("OXWIRE_INTERACTIVE").is_some() {
        log.hand_console_to_kernel()?;
    } else {
        command.stdin(Stdio::null());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
    }

    log.flush();
    relay::send(&Message::Ready);
    let mut child = command.spawn()?;
    let relays = [
        (child.stdout.take()).map(|pipe| relay::pipe(pipe, Message::Stdout)),
        (child.stderr.take()).map(|pipe| relay::pipe(pipe, Message::Stderr)),
    ];
    let status = reap_until(&child)?;

    // Whatever was left in the background would hold the pipes open. There may be nothing.
    let _ = sys::kill(EVERY_PROCESS, libc::SIGKILL);
    while sys::wait(EVERY_PROCESS).is_ok() {}
    for relay in relays.into_iter().flatten() {
        relay.join().expect("relaying does not panic");
    }
    if config().kernel == Kernel::Debug {
        kmemleak::report()?;
    }
    Ok(status)
}

/// Waits for `child`, and meanwhile for the orphans that init inherits.
fn reap_until(child: &Child) -> Result<u8> {
    loop {
        let (pid, status) = sys::wait(EVERY_PROCESS)?;
        if pid as u32 == child.id() {
            let signalled = || SIGNALLED + status.signal().unwrap_or_default();
            return Ok(status.code().unwrap_or_else(signalled) as u8);
        }
    }
}
