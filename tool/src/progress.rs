// SPDX-License-Identifier: GPL-2.0

//! Showing on a terminal how far a long run has come.

use indicatif::{
    ProgressBar,
    ProgressDrawTarget,
    ProgressFinish,
    ProgressStyle, //
};
use std::time::Duration;

/// A run that is shorter than this shows nothing.
const DELAY: Duration = Duration::from_millis(500);

/// A line on standard error, if that is a terminal. Dropping this clears it.
pub struct Progress(ProgressBar);

impl Progress {
    /// `total` is the number of samples to expect.
    pub fn new(total: Option<u64>) -> Self {
        let template = match total {
            Some(_) => "{elapsed_precise} {wide_bar} {human_pos} of {human_len} samples{msg}",
            None => "{elapsed_precise} {human_pos} samples{msg}; Ctrl-C ends",
        };
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::stderr_with_hz(4));
        Self(
            bar.with_style(style.progress_chars("#-"))
                .with_finish(ProgressFinish::AndClear),
        )
    }

    /// For a run whose own output is on the terminal.
    pub fn hidden() -> Self {
        Self(ProgressBar::hidden())
    }

    pub fn update(&self, samples: u64, lost: u64) {
        if self.0.is_hidden() || self.0.elapsed() < DELAY {
            return;
        }
        self.0.set_position(samples);
        if lost > 0 {
            self.0.set_message(format!(", {lost} lost"));
        }
    }

    /// Prints a message above the line.
    pub fn warn(&self, message: &str) {
        self.0.suspend(|| say!("oxwire: {message}"));
    }
}

/// A number and its noun: `1 gap`, `2 gaps`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
