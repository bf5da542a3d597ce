// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for the ioctls and mappings of `oxwire.h` and `linux/spi/spidev.h`, and for
//! `sigaction`.

use crate::device::Spi;
use anyhow::Result;
use rustix::{
    ioctl::{
        opcode,
        Direction, //
    },
    mm::{
        self,
        MapFlags,
        ProtFlags, //
    }, //
};
use std::{
    fs::File,
    io,
    marker::PhantomData,
    mem,
    ops::{
        Deref,
        DerefMut, //
    },
    os::fd::AsRawFd,
    ptr,
    slice, //
};

pub const CS_HIGH: u32 = 0x04;
pub const LSB_FIRST: u32 = 0x08;

const MAGIC: u8 = b'k';
const MESSAGE: u8 = 0;
const MODE32: u8 = 5;
const INFO: u8 = 0x80;
const SUBMIT: u8 = 0x81;
const COLLECT: u8 = 0x82;
const HOLD_RATE: u8 = 0x83;

/// `struct spi_ioc_transfer`. It borrows the buffers whose addresses it holds.
#[derive(Default)]
#[repr(C)]
pub struct Transfer<'a> {
    tx_buf: u64,
    rx_buf: u64,
    len: u32,
    pub speed_hz: u32,
    delay_usecs: u16,
    pub bits_per_word: u8,
    pub cs_change: bool,
    unused: [u8; 4],
    buffers: PhantomData<&'a mut [u8]>,
}

impl<'a> Transfer<'a> {
    /// A transfer as long as the shorter of its buffers.
    pub fn new(tx: Option<&'a [u8]>, rx: Option<&'a mut [u8]>) -> Self {
        let len = tx.into_iter().chain(rx.as_deref()).map(<[u8]>::len).min();
        Self {
            tx_buf: tx.map_or(0, |tx| tx.as_ptr() as usize as u64),
            rx_buf: rx.map_or(0, |rx| rx.as_mut_ptr() as usize as u64),
            len: len.unwrap_or(0).try_into().unwrap_or(u32::MAX),
            ..Self::default()
        }
    }
}

/// `struct oxwire_spi_info`.
#[derive(Default)]
#[repr(C)]
struct Info {
    limits: [u32; 5],
    last_speed_hz: u32,
    reserved: [u32; 2],
}

/// `struct oxwire_spi_submit`.
#[repr(C)]
struct Submit {
    transfers: u64,
    messages: u32,
    transfers_per_message: u32,
}

/// `struct oxwire_spi_collect`.
#[repr(C)]
struct Collect {
    results: u64,
    count: u32,
    reserved: u32,
}

/// An open raw node.
pub struct RawNode(File);

impl RawNode {
    pub fn open(device: &Spi) -> Result<Self> {
        let file = device.open("", File::options().read(true).write(true))?;
        Ok(Self(file))
    }

    pub fn mode(&self) -> io::Result<u32> {
        let mut mode = 0;
        // SAFETY: The ioctl writes a `u32`.
        unsafe { ioctl(&self.0, Direction::Read, MODE32, &mut mode) }?;
        Ok(mode)
    }

    /// Sets the mode of this file, and of those that are opened later.
    pub fn set_mode(&self, mut mode: u32) -> io::Result<()> {
        // SAFETY: The ioctl reads a `u32`.
        unsafe { ioctl(&self.0, Direction::Write, MODE32, &mut mode) }.map(drop)
    }

    /// The clock at which this file's last transfer ran, if the controller says.
    pub fn last_speed_hz(&self) -> io::Result<Option<u32>> {
        let mut info = Info::default();
        // SAFETY: The ioctl writes an `Info`.
        unsafe { ioctl(&self.0, Direction::Read, INFO, &mut info) }?;
        Ok(Some(info.last_speed_hz).filter(|&hz| hz != 0))
    }

    /// Sends the transfers as one message.
    pub fn send(&self, transfers: &mut [Transfer<'_>]) -> io::Result<()> {
        // SAFETY: The ioctl reads the transfers, and uses the buffers that they borrow.
        unsafe { ioctl(&self.0, Direction::Write, MESSAGE, transfers) }.map(drop)
    }

    /// Queues each transfer as a message, and collects them all.
    ///
    /// The file is closed afterwards, so no later call can collect into a buffer that has gone.
    pub fn queue(self, mut transfers: &mut [Transfer<'_>]) -> io::Result<()> {
        while !transfers.is_empty() {
            let mut submit = Submit {
                transfers: transfers.as_ptr() as usize as u64,
                messages: transfers.len() as u32,
                transfers_per_message: 1,
            };
            // SAFETY: The ioctl reads `submit`, the transfers, and the bytes that they send.
            let taken = unsafe { ioctl(&self.0, Direction::Write, SUBMIT, &mut submit) }?;
            for _ in 0..taken {
                let mut result = -libc::ENOMSG;
                let mut collect = Collect {
                    results: &raw mut result as usize as u64,
                    count: 1,
                    reserved: 0,
                };
                // SAFETY: The ioctl writes `result`, and a buffer that `transfers` borrows.
                unsafe { ioctl(&self.0, Direction::Write, COLLECT, &mut collect) }?;
                if result < 0 {
                    return Err(io::Error::from_raw_os_error(-result));
                }
            }
            transfers = &mut transfers[taken..];
        }
        Ok(())
    }

    /// Maps `len` bytes that transfers use without a copy, `offset` bytes after a page's start.
    pub fn map(&self, offset: usize, len: usize) -> io::Result<Mapping> {
        let (size, access) = (offset + len, ProtFlags::READ | ProtFlags::WRITE);
        // SAFETY: With no address given, the mapping replaces none.
        let start =
            unsafe { mm::mmap(ptr::null_mut(), size, access, MapFlags::SHARED, &self.0, 0) }?;
        Ok(Mapping {
            start: start.cast(),
            offset,
            len,
        })
    }
}

/// Holds the rate of an open `-stream` node, and returns the one in force.
pub fn hold_rate(stream: &File, mut rate: u32) -> io::Result<u32> {
    // SAFETY: The ioctl reads and writes a `u32`.
    unsafe { ioctl(stream, Direction::ReadWrite, HOLD_RATE, &mut rate) }?;
    Ok(rate)
}

/// # Safety
///
/// `argument` must be what the ioctl `number` takes, and the addresses in it valid for that.
unsafe fn ioctl<T: ?Sized>(
    file: &File,
    direction: Direction,
    number: u8,
    argument: &mut T,
) -> io::Result<usize> {
    let request = opcode::from_components(direction, MAGIC, number, size_of_val(argument));
    let argument = ptr::from_mut(argument).cast::<u8>();
    // SAFETY: By the safety requirements.
    let result = unsafe { libc::ioctl(file.as_raw_fd(), request as _, argument) };
    usize::try_from(result).map_err(|_| io::Error::last_os_error())
}

pub fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: All zeros are a valid `sigaction`.
    let mut action: libc::sigaction = unsafe { mem::zeroed() };
    // SAFETY: With no new action given, this only writes `action`.
    let result = unsafe { libc::sigaction(signal, ptr::null(), &mut action) };
    result == 0 && action.sa_sigaction == libc::SIG_IGN
}

/// A buffer from [`RawNode::map`]. It owns the `offset + len` bytes that are mapped at `start`.
pub struct Mapping {
    start: *mut u8,
    offset: usize,
    len: usize,
}

impl Deref for Mapping {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: The bytes are mapped, and change only during a transfer that borrows them.
        unsafe { slice::from_raw_parts(self.start.add(self.offset), self.len) }
    }
}

impl DerefMut for Mapping {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: As in `deref`, and the borrow is exclusive.
        unsafe { slice::from_raw_parts_mut(self.start.add(self.offset), self.len) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: This is the whole mapping, and nothing borrows it.
        let _ = unsafe { mm::munmap(self.start.cast(), self.offset + self.len) };
    }
}
