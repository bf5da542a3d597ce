// SPDX-License-Identifier: GPL-2.0

//! The ABI of `<linux/spi/spidev.h>`, for spidev's nodes and `spi_proto`'s alike.

use crate::sys::{
    self,
    Direction, //
};
use std::{
    fs::File,
    io,
    marker::PhantomData,
    os::fd::{
        AsFd,
        BorrowedFd, //
    }, //
};

/// The type of spidev's ioctls.
pub const MAGIC: u8 = b'k';

/// The most transfers that a message's ioctl can encode.
pub const MAX_TRANSFERS: usize = 511;

/// The bits of a mode, as `<linux/spi/spi.h>` names them.
pub mod mode {
    pub const CPHA: u32 = 1 << 0;
    pub const CPOL: u32 = 1 << 1;
    pub const CS_HIGH: u32 = 1 << 2;
    pub const LSB_FIRST: u32 = 1 << 3;
    pub const THREE_WIRE: u32 = 1 << 4;
    pub const LOOP: u32 = 1 << 5;
    pub const NO_CS: u32 = 1 << 6;
    pub const READY: u32 = 1 << 7;
    pub const TX_DUAL: u32 = 1 << 8;
    pub const TX_QUAD: u32 = 1 << 9;
    pub const RX_DUAL: u32 = 1 << 10;
    pub const RX_QUAD: u32 = 1 << 11;
}

/// What a pair of `SPI_IOC_RD_` and `SPI_IOC_WR_` ioctls reads and writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    /// The low byte of the mode.
    Mode = 1,
    /// The mode's `LSB_FIRST` bit.
    LsbFirst = 2,
    /// The word size.
    BitsPerWord = 3,
    /// The clock, in Hz.
    MaxSpeed = 4,
    /// The whole mode.
    Mode32 = 5,
}

impl Setting {
    /// Every setting.
    pub const ALL: [Self; 5] = [
        Self::Mode,
        Self::LsbFirst,
        Self::BitsPerWord,
        Self::MaxSpeed,
        Self::Mode32,
    ];

    /// The ioctl that reads or writes the setting.
    pub const fn request(self, direction: Direction) -> u32 {
        let size = match self {
            Self::MaxSpeed | Self::Mode32 => size_of::<u32>(),
            _ => size_of::<u8>(),
        };
        sys::request(direction, MAGIC, self as u8, size)
    }
}

/// `SPI_IOC_MESSAGE(transfers)`.
pub const fn message_request(transfers: usize) -> u32 {
    let size = transfers * size_of::<Transfer<'_>>();
    sys::request(Direction::Write, MAGIC, 0, size)
}

/// `struct spi_ioc_transfer`, borrowing its buffers.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Transfer<'a> {
    pub tx_buf: u64,
    pub rx_buf: u64,
    pub len: u32,
    pub speed_hz: u32,
    pub delay_usecs: u16,
    pub bits_per_word: u8,
    pub cs_change: u8,
    pub tx_nbits: u8,
    pub rx_nbits: u8,
    pub word_delay_usecs: u8,
    pub pad: u8,
    pub buffers: PhantomData<&'a mut [u8]>,
}

impl<'a> Transfer<'a> {
    /// Between any addresses, under the rule of [`sys`]. Zero is no buffer.
    pub fn at(tx: usize, rx: usize, len: usize) -> Self {
        Self {
            tx_buf: tx as u64,
            rx_buf: rx as u64,
            len: len as u32,
            ..Self::default()
        }
    }

    /// Sends only.
    pub fn write(tx: &'a [u8]) -> Self {
        Self::at(tx.as_ptr() as usize, 0, tx.len())
    }

    /// Receives only.
    pub fn read(rx: &'a mut [u8]) -> Self {
        Self::at(0, rx.as_mut_ptr() as usize, rx.len())
    }

    /// Sends and receives.
    pub fn duplex(tx: &'a [u8], rx: &'a mut [u8]) -> Self {
        assert_eq!(tx.len(), rx.len());
        Self::at(tx.as_ptr() as usize, rx.as_mut_ptr() as usize, tx.len())
    }

    /// With a clock of its own.
    pub fn speed(self, speed_hz: u32) -> Self {
        Self { speed_hz, ..self }
    }

    /// With a word size of its own.
    pub fn bits(self, bits_per_word: u8) -> Self {
        Self {
            bits_per_word,
            ..self
        }
    }

    /// With `cs_change` set.
    pub fn cs_change(self) -> Self {
        Self {
            cs_change: 1,
            ..self
        }
    }
}

/// `struct oxwire_spi_info`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Info {
    pub max_message_bytes: u32,
    pub max_transfers: u32,
    pub max_mapped_bytes: u32,
    pub min_speed_hz: u32,
    pub max_speed_hz: u32,
    pub last_speed_hz: u32,
    pub reserved: [u32; 2],
}

/// `OXWIRE_SPI_IOC_INFO`.
pub const INFO_REQUEST: u32 = sys::request(Direction::Read, MAGIC, 0x80, size_of::<Info>());

/// `OXWIRE_SPI_QUEUE_DEPTH`.
pub const QUEUE_DEPTH: usize = 256;

/// `OXWIRE_SPI_IOC_SUBMIT`.
pub const SUBMIT_REQUEST: u32 = sys::request(Direction::Write, MAGIC, 0x81, 16);

/// `OXWIRE_SPI_IOC_COLLECT`.
pub const COLLECT_REQUEST: u32 = sys::request(Direction::Write, MAGIC, 0x82, 16);

/// Makes one of those two calls. Each takes an address and two numbers.
pub fn queue_call(
    file: &impl AsFd,
    request: u32,
    address: usize,
    numbers: [u32; 2],
) -> io::Result<usize> {
    let mut argument = [0; 16];
    argument[..8].copy_from_slice(&(address as u64).to_le_bytes());
    argument[8..].copy_from_slice(numbers.map(u32::to_le_bytes).as_flattened());
    sys::ioctl(file, request, &mut argument)
}

/// What `SpiChip::Inverter` answers to `sent`.
pub fn inverted(sent: &[u8]) -> Vec<u8> {
    sent.iter().map(|byte| !byte).collect()
}

/// An open node.
pub struct Spidev {
    /// For `read` and `write`.
    pub file: File,
}

impl Spidev {
    /// Opens any node.
    pub fn open(path: &str) -> io::Result<Self> {
        let file = File::options().read(true).write(true).open(path)?;
        Ok(Self { file })
    }

    /// Opens `spi_proto`'s node for a chip select of SPI0.
    pub fn proto(chip_select: u8) -> io::Result<Self> {
        Self::open(&format!("/dev/spi_proto0.{chip_select}"))
    }

    /// Reads a setting.
    pub fn get(&self, setting: Setting) -> io::Result<u32> {
        let mut value = [0; size_of::<u32>()];
        sys::ioctl(self, setting.request(Direction::Read), &mut value)?;
        Ok(u32::from_le_bytes(value))
    }

    /// Writes a setting. Those of one byte take the value's lowest.
    pub fn set(&self, setting: Setting, value: u32) -> io::Result<()> {
        let request = setting.request(Direction::Write);
        sys::ioctl(self, request, &mut value.to_le_bytes()).map(drop)
    }

    /// Asks `spi_proto` for its limits and this file's real clock.
    pub fn info(&self) -> io::Result<Info> {
        let mut info = Info {
            reserved: [!0; 2],
            ..Info::default()
        };
        sys::ioctl_at(self, INFO_REQUEST, &raw mut info as usize)?;
        Ok(info)
    }

    /// Sends a message, and returns the ioctl's result.
    pub fn message(&self, transfers: &[Transfer<'_>]) -> io::Result<usize> {
        let request = message_request(transfers.len());
        sys::ioctl_at(self, request, transfers.as_ptr() as usize)
    }

    /// Queues messages of `each` transfers, and returns how many were taken. What they receive into
    /// must outlive their collection.
    pub fn submit(&self, transfers: &[Transfer<'_>], each: usize) -> io::Result<usize> {
        let numbers = [transfers.len() / each, each].map(|number| number as u32);
        queue_call(self, SUBMIT_REQUEST, transfers.as_ptr() as usize, numbers)
    }

    /// Collects the results that are ready, as far as there is `room`.
    pub fn collect<'a>(&self, room: &'a mut [i32]) -> io::Result<&'a [i32]> {
        let numbers = [room.len() as u32, 0];
        let count = queue_call(self, COLLECT_REQUEST, room.as_mut_ptr() as usize, numbers)?;
        Ok(&room[..count])
    }

    /// Collects results until the queue is empty.
    pub fn collect_all(&self) -> io::Result<Vec<i32>> {
        let (mut results, mut room) = (Vec::new(), [0; QUEUE_DEPTH]);
        loop {
            match self.collect(&mut room)? {
                [] => return Ok(results),
                more => results.extend(more),
            }
        }
    }

    /// Sends `tx` in one transfer, and returns what came back.
    pub fn exchange(&self, tx: &[u8]) -> io::Result<Vec<u8>> {
        let mut rx = vec![0; tx.len()];
        assert_eq!(self.message(&[Transfer::duplex(tx, &mut rx)])?, tx.len());
        Ok(rx)
    }
}

impl AsFd for Spidev {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}
