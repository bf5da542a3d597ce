// SPDX-License-Identifier: GPL-2.0

//! One run of the board, from the build to the verdict.
//!
//! ```no_run
//! # use oxwire_harness::{boot::Boot, options::Options};
//! let config = Options::default().config();
//! let modules = Boot::new(config, &["cat", "/proc/modules"]).output()?;
//! # oxwire_harness::Result::Ok(())
//! ```

use crate::{
    qemu::Qemu,
    reports,
    Result, //
};
use oxwire_common::{
    config::{
        Config,
        Kernel, //
    },
    console::Message, //
};
use std::{
    io::{
        BufRead,
        BufReader, //
    },
    path::PathBuf,
    sync::mpsc::{
        self,
        RecvTimeoutError, //
    },
    thread,
    time::{
        Duration,
        Instant, //
    }, //
};

/// How long a boot may take, KUnit included, on the slowest of hosts.
const BOOT_TIMEOUT: Duration = Duration::from_secs(600);

/// How long a command that has no time-out may stay silent once the kernel has reported a fault.
const TIMEOUT_AFTER_REPORT: Duration = Duration::from_secs(60);

/// How long a kernel that has panicked gets to say why.
const TIMEOUT_AFTER_PANIC: Duration = Duration::from_secs(5);

/// A board, and what to do on it.
pub struct Boot {
    pub config: Config,
    /// The program and its arguments.
    pub command: Vec<String>,
    /// `NAME=value`, for the command. `PWD` sets where it runs.
    pub environment: Vec<String>,
    /// Programs of the workspace to build and put in `/usr/local/bin`.
    pub programs: Vec<&'static str>,
    /// Whether to add the `oxwire` command.
    pub oxwire: bool,
    /// Whether to add the installed scripts, with the bash, cpp and dtc that they need.
    pub scripts: bool,
    /// Folders to copy: the board's path, and then the host's.
    pub folders: Vec<(PathBuf, PathBuf)>,
    /// Files to copy, likewise.
    pub files: Vec<(PathBuf, PathBuf)>,
    /// Whether the device tree has the chips. Without them, overlays can add any.
    pub chips: bool,
    /// Whether to add Debian's Python and client programs.
    pub clients: bool,
    /// Whether to add Go's and Node's SPI libraries.
    pub libraries: bool,
    /// Whether to add ffmpeg, fbi and Qt.
    pub graphics: bool,
    /// Added to the kernel's command line.
    pub kernel_arguments: Vec<&'static str>,
    /// A glob of the KUnit suites to run as the drivers load.
    pub kunit: Option<String>,
    /// Where the models save the display and the bus logs.
    pub out: Option<PathBuf>,
    /// How long the command may print nothing before it counts as hung.
    pub timeout: Option<Duration>,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The command exited with this status.
    Exit(u8),
    /// The command rebooted the board or powered it off.
    Shutdown,
    /// The board went down in any other way.
    Crash,
    /// Nothing happened for this long.
    Hang(Duration),
}

/// What came of a run.
pub struct Outcome {
    pub ending: Ending,
    pub kernel_log: Vec<String>,
}

impl Boot {
    /// The default board with all its chips, to run `command`.
    pub fn new(config: Config, command: &[&str]) -> Self {
        Self {
            config,
            command: command.iter().map(|&word| word.into()).collect(),
            environment: Vec::new(),
            programs: Vec::new(),
            oxwire: false,
            scripts: false,
            folders: Vec::new(),
            files: Vec::new(),
            chips: true,
            clients: false,
            libraries: false,
            graphics: false,
            kernel_arguments: Vec::new(),
            kunit: None,
            out: None,
            timeout: None,
        }
    }

    pub(crate) fn kernel_step(&self) -> String {
        format!("kernel-{}", self.config.kernel.name())
    }

    /// The step with more of mainline's drivers, which are for Debian's kernel only.
    pub(crate) fn judges_step(&self) -> Option<String> {
        (self.config.kernel == Kernel::Stock).then(|| "judges".into())
    }

    /// The set-up steps that this needs.
    pub fn steps(&self) -> Vec<String> {
        let mut steps = vec!["busybox".into(), "qemu".into(), self.kernel_step()];
        steps.push("fonts".into());
        steps.extend(self.judges_step());
        steps.extend(self.scripts.then(|| "script-tools".into()));
        steps.extend(self.clients.then(|| "clients".into()));
        steps.extend(self.libraries.then(|| "libraries".into()));
        steps.extend(self.graphics.then(|| "graphics".into()));
        steps
    }

    /// Builds and runs the board, showing `watch` each message as it comes.
    pub fn run(&self, mut watch: impl FnMut(&Message)) -> Result<Outcome> {
        let (qemu, _input, output) = Qemu::start(self)?;
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || {
            for line in BufReader::new(output)
                .split(b'\n')
                .map_while(|line| line.ok())
            {
                // Reading goes on with nobody listening, or QEMU could block and never end.
                let _ = sender.send(line);
            }
        });

        let mut kernel_log = Vec::new();
        let (mut timeout, mut since) = (BOOT_TIMEOUT, Instant::now());
        let mut panicked = false;
        let ending = loop {
            let message = match lines.recv_timeout(timeout.saturating_sub(since.elapsed())) {
                Ok(line) => Message::decode(&line),
                Err(RecvTimeoutError::Timeout) if !panicked => break Ending::Hang(timeout),
                Err(_) => break Ending::Crash,
            };
            watch(&message);
            match message {
                Message::Ready => {
                    (timeout, since) = (self.timeout.unwrap_or(Duration::MAX), Instant::now());
                }
                Message::Stdout(_) | Message::Stderr(_) => since = Instant::now(),
                Message::Exit(status) => break Ending::Exit(status),
                Message::Kernel(line) => {
                    let shutdown = reports::is_shutdown(&line);
                    if reports::is_panic(&line) {
                        (timeout, since, panicked) = (TIMEOUT_AFTER_PANIC, Instant::now(), true);
                    } else if timeout == Duration::MAX && reports::is_report(&line) {
                        (timeout, since) = (TIMEOUT_AFTER_REPORT, Instant::now());
                    }
                    kernel_log.push(line);
                    if shutdown {
                        break Ending::Shutdown;
                    }
                }
            }
        };
        qemu.stop()?;
        Ok(Outcome { ending, kernel_log })
    }

    /// Runs the board, and returns the command's standard output unless anything went wrong.
    pub fn output(&self) -> Result<String> {
        let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
        let outcome = self.run(|message| match message {
            Message::Stdout(bytes) => stdout.extend(bytes),
            Message::Stderr(bytes) => stderr.extend(bytes),
            _ => {}
        })?;
        let (stdout, stderr) = (String::from_utf8(stdout)?, String::from_utf8_lossy(&stderr));
        match outcome.verdict() {
            Ok(()) => Ok(stdout),
            Err(error) => Err(format!("{error}\n{stdout}{stderr}").into()),
        }
    }
}

impl Outcome {
    /// Fails if the kernel reported a fault, or the command did not end well.
    pub fn verdict(&self) -> Result {
        if let Some(report) = reports::first(&self.kernel_log) {
            return Err(format!("the kernel reported a fault:\n{report}").into());
        }
        let what = match self.ending {
            Ending::Exit(0) | Ending::Shutdown => return Ok(()),
            Ending::Exit(status) => return Err(format!("exit status {status}").into()),
            Ending::Crash => "the board went down".into(),
            Ending::Hang(time) => format!("the board hung: no output for {} s", time.as_secs()),
        };
        let tail = reports::tail(&self.kernel_log);
        Err(format!("{what}. The kernel's log ends:\n{tail}").into())
    }
}
