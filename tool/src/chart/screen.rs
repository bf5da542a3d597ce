// SPDX-License-Identifier: GPL-2.0

//! The terminal on standard output.

use super::text::Style;
use anyhow::Result;
use rustix::termios::tcgetwinsize;
use signal_hook::{
    consts::SIGTSTP,
    flag,
    low_level::emulate_default_handler, //
};
use std::{
    env,
    fs,
    io::{
        self,
        IsTerminal,
        Write, //
    },
    sync::{
        atomic::{
            AtomicBool,
            Ordering, //
        },
        Arc, //
    }, //
};

/// The alternate screen, cleared, with no cursor; and back again.
const ENTER: &str = "\x1b[?1049h\x1b[?25l\x1b[2J";
const LEAVE: &str = "\x1b[H\x1b[2J\x1b[?25h\x1b[?1049l";

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

/// Whether standard output is a terminal that can move its cursor.
pub fn is_present() -> bool {
    io::stdout().is_terminal() && variable("TERM").as_deref() != Some("dumb")
}

/// What suits standard output just now. A serial line does not know its size.
pub fn style(ascii: bool) -> Style {
    let size = tcgetwinsize(io::stdout()).ok();
    let extent = |known: Option<u16>, name, default| {
        let stated = variable(name).and_then(|text| text.parse().ok());
        let extent = known.into_iter().chain(stated).find(|&extent| extent > 0);
        usize::from(extent.unwrap_or(default).min(1000))
    };
    let colour = is_present() && variable("NO_COLOR").is_none();
    Style {
        // Many terminals move on to the next row once the last column is written.
        columns: extent(size.map(|size| size.ws_col), "COLUMNS", 80) - 1,
        rows: extent(size.map(|size| size.ws_row), "LINES", 24),
        colour,
        // Without colours, only their marks tell the lines apart.
        dots: colour && !ascii && has_braille(),
    }
}

fn has_braille() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .find_map(variable);
    let is_unicode = locale.is_none_or(|locale| locale.to_lowercase().contains("utf"));
    // The fonts of Linux's own console, on /dev/tty1 and so on, have none.
    let path = fs::read_link("/proc/self/fd/1").unwrap_or_default();
    let number = path.to_str().and_then(|path| path.strip_prefix("/dev/tty"));
    is_unicode && number.is_none_or(|number| number.parse::<u8>().is_err())
}

/// The whole terminal. Dropping this gives it back as it was.
pub struct Screen {
    suspending: Arc<AtomicBool>,
}

impl Screen {
    pub fn take() -> Result<Self> {
        let suspending = Arc::<AtomicBool>::default();
        flag::register(SIGTSTP, suspending.clone())?;
        send(ENTER)?;
        Ok(Self { suspending })
    }

    pub fn show(&self, lines: &[String]) -> Result<()> {
        if self.suspending.swap(false, Ordering::Relaxed) {
            send(LEAVE)?;
            emulate_default_handler(SIGTSTP)?;
            send(ENTER)?;
        }
        // Each line is drawn over the old one and then cleared to its end, which does not flicker.
        Ok(send(&format!("\x1b[H{}\x1b[J", lines.join("\x1b[K\r\n")))?)
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        let _ = send(LEAVE);
    }
}

fn send(text: &str) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_bytes())?;
    stdout.flush()
}
