// SPDX-License-Identifier: GPL-2.0

//! The kernel's virtual console, which takes the first framebuffer that is added.

use crate::sys;
use std::{
    fs::{
        self,
        File, //
    },
    io,
    os::unix::fs::OpenOptionsExt, //
};

/// The terminal that the console shows.
pub const TERMINAL: &str = "/dev/tty1";

const KDFONTOP: u32 = 0x4b72;
const KD_FONT_OP_SET_DEFAULT: u32 = 2;
const KDSETMODE: u32 = 0x4b3a;
const KD_TEXT: usize = 0;
const KD_GRAPHICS: usize = 1;

/// Opens the terminal.
pub fn open() -> io::Result<File> {
    let mut options = File::options();
    options.read(true).write(true).custom_flags(libc::O_NOCTTY);
    options.open(TERMINAL)
}

/// Gives the console the kernel's 8x8 font. On a panel it starts with the smallest that there is.
pub fn use_8x8_font() -> io::Result<()> {
    // `struct console_font_op`, whose pointer comes after five numbers.
    let mut operation = [KD_FONT_OP_SET_DEFAULT, 0, 0, 0, 0]
        .map(u32::to_ne_bytes)
        .concat();
    operation.resize(operation.len().next_multiple_of(size_of::<usize>()), 0);
    operation.extend((c"VGA8x8".as_ptr() as usize).to_ne_bytes());
    sys::ioctl(&open()?, KDFONTOP, &mut operation).map(drop)
}

/// Keeps the console from drawing while it lives, as graphical programs do.
pub struct GraphicsMode(File);

impl GraphicsMode {
    /// Puts the terminal in graphics mode.
    pub fn enter() -> io::Result<Self> {
        let terminal = open()?;
        sys::ioctl_at(&terminal, KDSETMODE, KD_GRAPHICS)?;
        Ok(Self(terminal))
    }
}

impl Drop for GraphicsMode {
    fn drop(&mut self) {
        sys::ioctl_at(&self.0, KDSETMODE, KD_TEXT).expect("the terminal leaves graphics mode");
    }
}

/// Takes the console off the framebuffer that it is on, if any.
pub fn unbind() -> io::Result<()> {
    for entry in fs::read_dir("/sys/class/vtconsole")? {
        let folder = entry?.path();
        // One that has just lost its framebuffer goes away in the background.
        let read = |name| fs::read_to_string(folder.join(name)).unwrap_or_default();
        if read("name").contains("frame buffer") && read("bind") == "1\n" {
            fs::write(folder.join("bind"), "0")?;
        }
    }
    Ok(())
}
