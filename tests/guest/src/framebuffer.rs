// SPDX-License-Identifier: GPL-2.0

//! A panel's `/dev/fbN`.

use crate::{
    console::{
        self,
        GraphicsMode, //
    },
    device::Device,
    picture::Picture,
    sys::{
        self,
        Mapping, //
    }, //
};
use std::{
    fs::{
        self,
        File, //
    },
    io, //
};

const FBIOGET_VSCREENINFO: u32 = 0x4600;
const FBIOPUT_VSCREENINFO: u32 = 0x4601;
const FBIOGET_FSCREENINFO: u32 = 0x4602;
const FBIOBLANK: u32 = 0x4611;
const FB_BLANK_POWERDOWN: usize = 4;

/// The bytes in a pixel.
pub const PIXEL_LEN: usize = 4;

/// `struct fb_var_screeninfo`, which is all words. It starts with the width and the height.
pub type Mode = [u32; 40];

/// A picture in white and black, as a framebuffer holds it.
pub fn pixels(picture: &Picture) -> Vec<u8> {
    let mut bytes = vec![0; picture.width * picture.height * PIXEL_LEN];
    for (at, pixel) in bytes.chunks_mut(PIXEL_LEN).enumerate() {
        if picture.pixel(at % picture.width, at / picture.width) {
            pixel.copy_from_slice(&0xff_ffff_u32.to_ne_bytes());
        }
    }
    bytes
}

/// An open framebuffer.
pub struct Framebuffer {
    /// The node.
    pub file: File,
}

impl Framebuffer {
    /// Gives a panel a framebuffer that the console has not drawn on, as on a board with a monitor.
    pub fn add(panel: &Device) -> io::Result<Self> {
        let _quiet = GraphicsMode::enter()?;
        panel.write("framebuffer", 1)?;
        console::unbind()?;
        Self::open(panel)
    }

    /// Opens a panel's framebuffer.
    pub fn open(panel: &Device) -> io::Result<Self> {
        let entry = fs::read_dir(panel.path().join("graphics"))?.next();
        let name = entry.ok_or(io::Error::from_raw_os_error(libc::ENOENT))??;
        let path = format!("/dev/{}", name.file_name().to_string_lossy());
        let file = File::options().read(true).write(true).open(path)?;
        Ok(Self { file })
    }

    fn exchange_mode(&self, request: u32, mut mode: Mode) -> io::Result<Mode> {
        sys::ioctl_at(&self.file, request, mode.as_mut_ptr() as usize)?;
        Ok(mode)
    }

    /// `FBIOGET_VSCREENINFO`.
    pub fn mode(&self) -> io::Result<Mode> {
        self.exchange_mode(FBIOGET_VSCREENINFO, [0; 40])
    }

    /// `FBIOPUT_VSCREENINFO`. Returns the mode that was granted.
    pub fn set_mode(&self, mode: Mode) -> io::Result<Mode> {
        self.exchange_mode(FBIOPUT_VSCREENINFO, mode)
    }

    /// The bytes in the memory and in a row, from `FBIOGET_FSCREENINFO`.
    pub fn lengths(&self) -> io::Result<(usize, usize)> {
        // After a name of four words and an address.
        const SMEM_LEN: usize = 4 + size_of::<usize>() / 4;
        const LINE_LENGTH: usize = SMEM_LEN + 6;
        let mut words = [0_u32; 20];
        sys::ioctl_at(&self.file, FBIOGET_FSCREENINFO, words.as_mut_ptr() as usize)?;
        Ok((words[SMEM_LEN] as usize, words[LINE_LENGTH] as usize))
    }

    /// `FBIOBLANK`.
    pub fn blank(&self, blank: bool) -> io::Result<()> {
        let level = if blank { FB_BLANK_POWERDOWN } else { 0 };
        sys::ioctl_at(&self.file, FBIOBLANK, level).map(drop)
    }

    /// Maps all of the memory.
    pub fn map(&self) -> io::Result<Mapping> {
        Mapping::shared(&self.file, self.lengths()?.0)
    }
}
