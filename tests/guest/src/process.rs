// SPDX-License-Identifier: GPL-2.0

//! Other processes: programs on the board, and forks of the test.

use crate::{
    sys,
    test::Result, //
};
use std::{
    fs,
    panic::{
        self,
        AssertUnwindSafe, //
    },
    process::{
        self,
        Command,
        ExitStatus, //
    }, //
};

/// Runs a line of BusyBox shell, asserts that it succeeds, and returns its standard output.
#[track_caller]
pub fn shell(line: &str) -> String {
    let output = Command::new("/bin/sh").args(["-ec", line]).output();
    let output = output.expect("the shell starts");
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(
        output.status.success(),
        "`{line}`: {}\n{stdout}{stderr}",
        output.status
    );
    stdout
}

/// A fork. Dropping it kills it.
pub struct Child(Option<libc::pid_t>);

/// Runs `body` in a fork of this process, which must have no other thread yet.
///
/// The fork shares the open files, so overlays stay applied until it has ended too.
pub fn fork(body: impl FnOnce() -> Result) -> Child {
    if let Some(pid) = sys::fork().expect("the process forks") {
        return Child(Some(pid));
    }
    let outcome = panic::catch_unwind(AssertUnwindSafe(body));
    if let Ok(Err(error)) = &outcome {
        eprintln!("{error:?}");
    }
    process::exit(if matches!(outcome, Ok(Ok(()))) { 0 } else { 1 })
}

impl Child {
    /// The process ID.
    pub fn id(&self) -> libc::pid_t {
        self.0.expect("only waiting takes the ID")
    }

    /// Sends a signal.
    pub fn signal(&self, signal: libc::c_int) {
        sys::kill(self.id(), signal).expect("a child exists until it is waited for");
    }

    /// The state as `ps` shows it: `R` running, `S` or `D` asleep, `Z` ended.
    pub fn state(&self) -> char {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.id())).unwrap_or_default();
        let (_, fields) = stat.rsplit_once(") ").unwrap_or_default();
        fields.chars().next().expect("a child has a state")
    }

    /// Waits for the end.
    pub fn wait(mut self) -> ExitStatus {
        let pid = self.id();
        self.0 = None;
        sys::wait(pid).expect("a child can be waited for").1
    }

    /// Waits for the end, and asserts that the body succeeded.
    #[track_caller]
    pub fn join(self) {
        let status = self.wait();
        assert!(status.success(), "a forked process failed: {status}");
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        if let Some(pid) = self.0 {
            self.signal(libc::SIGKILL);
            let _ = sys::wait(pid);
        }
    }
}

/// How often a task has gone to sleep. `task` is its name in `/proc`.
pub fn sleeps(task: impl std::fmt::Display) -> std::io::Result<u64> {
    let status = std::fs::read_to_string(format!("/proc/{task}/status"))?;
    let mut lines = status.lines();
    let count = lines.find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
    Ok(count
        .unwrap_or_default()
        .trim()
        .parse()
        .expect("it is a number"))
}
