// SPDX-License-Identifier: GPL-2.0

//! `make test`, `make lint` and `make soak`: choosing the jobs, running them, and the total.

mod board;
mod cargo;
mod filter;
mod guest;
mod kcfi;
mod ktap;
mod kunit;
mod lint;
mod tally;

use crate::{
    options::Options,
    Result, //
};
use filter::Filter;
use std::{
    cmp::Reverse,
    process::ExitCode,
    sync::Mutex,
    thread,
    time::SystemTime, //
};
use tally::Tally;

/// Each emulated board keeps about one of the host's cores busy.
const JOBS_AT_ONCE: usize = 2;

/// `make test` draws the same numbers each time, so that it fails only when the code has changed.
const DEFAULT_SEED: u64 = 1;

/// Roughly how long a job takes, beside the others.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Length {
    Short,
    Medium,
    Long,
    Longest,
}

/// A part of the suite that can run beside any other.
trait Job: Sync {
    /// Its name, for when it fails as a whole.
    fn name(&self) -> String;

    /// The set-up steps that it needs.
    fn steps(&self) -> Vec<String>;

    /// The longer a job is, the sooner it starts.
    fn length(&self) -> Length;

    /// Runs it, and records each test. An error counts as one more failure.
    fn run(&self, tally: &Tally) -> Result;
}

/// The tests that the user asked for.
pub struct Suite {
    jobs: Vec<Box<dyn Job>>,
    seed: u64,
    verbose: bool,
}

impl Suite {
    /// Chooses the jobs, the longest first.
    pub fn select(options: &Options) -> Result<Self> {
        let filter = Filter::new(options.test.as_deref());
        let seed = match options.seed {
            Some(seed) => seed,
            None if options.soak => SystemTime::UNIX_EPOCH.elapsed()?.as_secs(),
            None => DEFAULT_SEED,
        };

        let mut jobs = board::jobs(options, &filter, seed)?;
        if !(options.soak || options.name_a_further_boot()) {
            jobs.extend(cargo::jobs(&filter));
            jobs.extend(lint::jobs(&filter));
        }
        jobs.sort_by_key(|job| Reverse(job.length()));
        if let Some(name) = filter.unused() {
            return Err(
                format!("TEST: nothing that runs on these boards is called '{name}'").into(),
            );
        }
        Ok(Self {
            jobs,
            seed,
            // The counts are what a soak is run for.
            verbose: options.verbose || options.soak,
        })
    }

    /// The set-up steps that the jobs need.
    pub fn steps(&self) -> Vec<String> {
        self.jobs.iter().flat_map(|job| job.steps()).collect()
    }

    /// Runs every job.
    pub fn run(&self) -> Result<ExitCode> {
        let tally = Tally::new(self.verbose);
        let queue = Mutex::new(self.jobs.iter());
        let next = || queue.lock().expect("taking a job does not panic").next();
        thread::scope(|scope| {
            for _ in 0..JOBS_AT_ONCE {
                scope.spawn(|| {
                    while let Some(job) = next() {
                        if let Err(error) = job.run(&tally) {
                            tally.fail(&job.name(), &error.to_string());
                        }
                    }
                });
            }
        });
        Ok(tally.finish(self.seed))
    }
}
