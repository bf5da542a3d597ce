// SPDX-License-Identifier: GPL-2.0

//! The jobs that boot a board: KUnit as the drivers load, and then the guest tests.

use super::{
    filter::Filter,
    guest::{
        self,
        Finished,
        Listed,
        Progress, //
    },
    kunit,
    tally::Tally,
    Job,
    Length, //
};
use crate::{
    boot::Boot,
    build,
    options::Options,
    reports,
    tool::{
        self,
        Scratch, //
    },
    tree,
    Result, //
};
use oxwire_common::{
    config::{
        Config,
        Kernel,
        SpiHost,
        Swiotlb, //
    },
    console::Message,
    TEST_MARKER, //
};
use std::{
    fs,
    iter,
    time::Duration, //
};

/// How long one test may take, on the slowest of hosts.
const TIMEOUT: Duration = Duration::from_secs(300);
const SOAK_TIMEOUT: Duration = Duration::from_secs(3 * 3600);

/// The folders of the checkout that tests find under `/oxwire`.
const SHARED_FOLDERS: [&str; 3] = ["examples", "tests/guest/files", "tests/released"];

/// The shipped overlays that guest tests can apply, under these names.
const SHIPPED_OVERLAYS: [&str; 6] = [
    "oxwire-spi",
    "oxwire-spi,cs=1,lis2de12",
    "oxwire-spi,cs=1,adxl345,rate=800,three_wire",
    "oxwire-oled",
    "oxwire-oled,sh1106,addr=0x3d",
    "oxwire-oled,sh1106,cs=1,dc=12,reset=27",
];

struct BoardJob {
    config: Config,
    /// The file of tests that has this boot to itself, in a soak.
    file: Option<String>,
    suites: Vec<String>,
    tests: Vec<String>,
    clients: bool,
    libraries: bool,
    graphics: bool,
    seed: u64,
    soak: bool,
    timeout: Option<Duration>,
}

/// A job for each boot that has something to run.
pub fn jobs(options: &Options, filter: &Filter, seed: u64) -> Result<Vec<Box<dyn Job>>> {
    let (listed, suites) = (guest::list()?, kunit::suites()?);
    let mut jobs: Vec<Box<dyn Job>> = Vec::new();
    for config in Config::all().filter(|&config| options.allows(config)) {
        let tests = listed.iter().filter(|test| test.config == config);
        let tests =
            tests.filter(|test| options.soak || !(test.needs_libraries || test.needs_graphics));
        let further = options.soak || options.name_a_further_boot();
        let tests = tests.filter(|test| further || !test.is_further);
        let tests: Vec<_> = tests.filter(|test| filter.picks(&test.name)).collect();
        // One boot of each kernel is enough, and it must be one that loads all the modules.
        let runs_kunit = config.kernel.has_kunit()
            && config.spi_host == SpiHost::Oxwire
            && config.swiotlb == Swiotlb::Default
            && !(config.icount || options.soak);
        let mut suites = suites.clone();
        suites.retain(|suite| runs_kunit && filter.picks(&format!("kunit::{suite}")));

        // A soak's files take long enough to be worth sharing out among the cores, and a leak is
        // then laid at the door of one file.
        let file_of = |test: &Listed| options.soak.then(|| test.file().to_owned());
        let mut boots = Vec::from_iter(tests.chunk_by(|a, b| file_of(a) == file_of(b)));
        if boots.is_empty() && !suites.is_empty() {
            boots.push(&[]);
        }
        for tests in boots {
            jobs.push(Box::new(BoardJob {
                config,
                file: tests.first().and_then(|test| file_of(test)),
                suites: suites.clone(),
                tests: tests.iter().map(|test| test.name.clone()).collect(),
                clients: tests.iter().any(|test| test.needs_clients),
                libraries: tests.iter().any(|test| test.needs_libraries),
                graphics: tests.iter().any(|test| test.needs_graphics),
                seed,
                soak: options.soak,
                timeout: options.timeout,
            }));
        }
    }
    Ok(jobs)
}

impl BoardJob {
    /// The board, less the files that have to be built.
    fn boot(&self) -> Boot {
        // Through one pipe, so that what a test prints stays ahead of its result.
        let line = format!("exec {} run \"$@\" 2>&1", guest::PROGRAM);
        let mut boot = Boot::new(self.config, &["/bin/sh", "-c", &line, "sh"]);
        boot.command.extend_from_slice(&self.tests);
        boot.programs.push(guest::PROGRAM);
        boot.environment.push(format!("SEED={}", self.seed));
        boot.environment.extend(self.soak.then(|| "SOAK=1".into()));
        let needs_tool =
            |test: &String| test.starts_with("tool::") || test.starts_with("released::stored::");
        boot.oxwire = self.tests.iter().any(needs_tool);
        boot.scripts = self
            .tests
            .iter()
            .any(|test| test.starts_with("tool::scripts::"));
        boot.chips = false;
        boot.clients = self.clients;
        boot.libraries = self.libraries;
        boot.graphics = self.graphics;
        boot.kunit = match &self.suites[..] {
            [] => None,
            [suite] => Some(suite.clone()),
            _ => Some("*".into()),
        };
        let default = if self.soak { SOAK_TIMEOUT } else { TIMEOUT };
        boot.timeout = Some(self.timeout.unwrap_or(default));
        for folder in SHARED_FOLDERS.map(tool::checkout) {
            boot.folders.push((folder.clone(), folder));
        }
        boot
    }

    fn add_built_files(&self, boot: &mut Boot, scratch: &Scratch) -> Result {
        let overlays = scratch.join("overlays");
        fs::create_dir(&overlays)?;
        for spec in SHIPPED_OVERLAYS {
            fs::write(overlays.join(format!("{spec}.dtbo")), tree::shipped(spec)?)?;
        }
        boot.folders.push(("/board/overlays".into(), overlays));

        if self.tests.iter().any(|test| test.starts_with("released::")) {
            let built = build::for_releases()?;
            boot.folders.push(("/board/released".into(), built));
        }
        if self
            .tests
            .iter()
            .any(|test| test.ends_with("the_example_in_c"))
        {
            for (name, system) in [("aarch64", "gnu"), ("arm", "gnueabihf")] {
                let program = build::queue_example(&format!("{name}-linux-{system}"))?;
                boot.files
                    .push((format!("/board/queue-{name}").into(), program));
            }
        }
        let without = |test: &String| test.ends_with("_without_framebuffer_support");
        if self.tests.iter().any(without) {
            for kernel in iter::once("absent").chain(self.soak.then_some("modular")) {
                let path = format!("/board/without-framebuffer/{kernel}.ko");
                let module = build::without_framebuffer(kernel)?;
                boot.files.push((path.into(), module));
            }
        }
        if self.clients {
            let armhf = build::program(guest::PROGRAM, Some(build::ARMV7))?;
            let path = format!("/usr/local/bin/{}-armhf", guest::PROGRAM);
            boot.files.push((path.into(), armhf));
        }
        Ok(())
    }

    fn label(&self, test: &str) -> String {
        format!("{} {test}", self.config)
    }

    fn record_kunit(&self, tally: &Tally, log: &[String]) {
        // This kernel has no Rust, so a suite of the kernel crate's came in one of our modules.
        if self.config.kernel == Kernel::Pi2 && self.suites.len() > 1 {
            let label = self.label("kunit::modules_carry_no_suite_of_the_kernels");
            match log.iter().find(|line| line.contains("# Subtest: rust_")) {
                Some(line) => tally.fail(&label, line),
                None => tally.pass(&label, Duration::ZERO, ""),
            }
        }
        for suite in &self.suites {
            let suite_label = self.label(&format!("kunit::{suite}"));
            let cases = kunit::cases(log, suite).unwrap_or_else(|error| {
                tally.fail(&suite_label, &error.to_string());
                Vec::new()
            });
            for (case, failure) in cases {
                let label = format!("{suite_label}::{case}");
                match failure {
                    Some(why) => tally.fail(&label, &why),
                    None => tally.pass(&label, Duration::ZERO, ""),
                }
            }
        }
    }

    /// Records a test. A report of the kernel's from while it ran fails it too.
    fn record(&self, tally: &Tally, test: &Finished, log: &[String]) {
        let (label, log) = (self.label(&test.name), guest::log_of(log, &test.name));
        let report = reports::first(log);
        if test.passed && report.is_none() {
            return tally.pass(&label, test.time, &test.output);
        }
        let log = report.unwrap_or_else(|| reports::tail(log));
        let log: String = log
            .lines()
            .flat_map(|line| ["kernel: ", line, "\n"])
            .collect();
        tally.fail(&label, &format!("{}{log}SEED={}", test.output, self.seed));
    }

    fn save_log(&self, log: &[String]) -> Result {
        let folder = tool::checkout("build/logs");
        fs::create_dir_all(&folder)?;
        let name = self.name().replace("::", "-").replace(['/', ' '], "-") + ".log";
        Ok(fs::write(folder.join(name), log.join("\n") + "\n")?)
    }
}

impl Job for BoardJob {
    fn name(&self) -> String {
        match &self.file {
            Some(file) => self.label(file),
            None => self.config.to_string(),
        }
    }

    fn steps(&self) -> Vec<String> {
        self.boot().steps()
    }

    fn length(&self) -> Length {
        if self.config.spi_host != SpiHost::Oxwire || self.config.icount {
            Length::Medium
        } else if self.config.kernel.base() == Kernel::Stock {
            Length::Long
        } else {
            Length::Longest
        }
    }

    fn run(&self, tally: &Tally) -> Result {
        let (mut boot, scratch) = (self.boot(), Scratch::new()?);
        self.add_built_files(&mut boot, &scratch)?;

        let mut progress = Progress::new(&self.tests);
        let (mut log, mut finished, mut started) = (Vec::new(), Vec::new(), 0);
        let mut recorded = 0;
        let outcome = boot.run(|message| {
            match message {
                Message::Stdout(bytes) | Message::Stderr(bytes) => {
                    finished.extend(progress.feed(bytes));
                }
                Message::Kernel(line) => {
                    started += usize::from(line.starts_with(TEST_MARKER));
                    log.push(line.clone());
                }
                Message::Ready | Message::Exit(_) => {}
            }
            // The log and the output travel apart. A test's log is whole once the next has begun.
            while recorded < finished.len() && recorded + 1 < started {
                self.record(tally, &finished[recorded], &log);
                recorded += 1;
            }
        })?;
        self.save_log(&log)?;
        for test in &finished[recorded..] {
            self.record(tally, test, &log);
        }
        self.record_kunit(tally, &log);

        let (missing, output) = progress.missing();
        if let [test, later @ ..] = &missing[..] {
            let why = format!("{output}no result, from it or the {} after it", later.len());
            tally.fail(&self.label(test), &why);
            return outcome.verdict();
        }
        outcome
            .verdict()
            .map_err(|error| format!("{output}{error}").into())
    }
}
