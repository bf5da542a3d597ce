// SPDX-License-Identifier: GPL-2.0

//! The encoding of the node's ioctls: spidev's, and those of `oxwire.h`.

use super::{
    plan::{
        Params, //
        Request,
    },
    settings::{
        Change,
        Settings, //
    },
    uapi,
};
use crate::abstractions::{
    spi::{
        spidev::*,
        Mode,
        ModeFlag, //
    },
    uaccess::{
        user_address,
        UserBuffer, //
    }, //
};
use kernel::{
    ioctl::{
        _IOC_SIZE,
        _IOC_TYPE,
        _IOW, //
    },
    prelude::*,
    transmute,
    uapi::{
        _IOC_SIZEMASK,
        _IOC_SIZESHIFT, //
    }, //
};

const TRANSFER_SIZE: usize = size_of::<spi_ioc_transfer>();

/// The most transfers that the size field of a command can encode.
pub(super) const MAX_TRANSFERS: u32 = _IOC_SIZEMASK / TRANSFER_SIZE as u32;

/// `SPI_IOC_MESSAGE(0)`. The others differ from it in their size field.
const SPI_IOC_MESSAGE: u32 = _IOW::<()>(SPI_IOC_MAGIC as u32, 0);

/// Returns whether `cmd` is in spidev's range.
pub(super) fn is_spi(cmd: u32) -> bool {
    _IOC_TYPE(cmd) == SPI_IOC_MAGIC.into()
}

/// Returns the number of transfers, if `cmd` is a message that has some.
#[inline]
pub(super) fn transfer_count(cmd: u32) -> Option<usize> {
    let size = _IOC_SIZE(cmd);
    (is_message(cmd) && size != 0 && size % TRANSFER_SIZE == 0).then_some(size / TRANSFER_SIZE)
}

#[inline]
fn is_message(cmd: u32) -> bool {
    cmd & !(_IOC_SIZEMASK << _IOC_SIZESHIFT) == SPI_IOC_MESSAGE
}

/// Any ioctl but a message that is sent at once.
pub(super) enum Command {
    /// A message of no transfers.
    Nothing,
    Get(Query),
    Set(Change),
    Info,
    Submit(Batch),
    Collect {
        results: UserPtr,
        count: usize,
    },
}

impl Command {
    /// Decodes `cmd`, and fetches what it passes in.
    pub(super) fn decode(cmd: u32, arg: UserPtr, compat: bool) -> Result<Self> {
        Ok(match cmd {
            SPI_IOC_RD_MODE => Self::Get(Query::Mode),
            SPI_IOC_RD_MODE32 => Self::Get(Query::Mode32),
            SPI_IOC_RD_LSB_FIRST => Self::Get(Query::LsbFirst),
            SPI_IOC_RD_BITS_PER_WORD => Self::Get(Query::Bits),
            SPI_IOC_RD_MAX_SPEED_HZ => Self::Get(Query::Speed),
            SPI_IOC_WR_MODE => Self::Set(Change::Mode(Mode::from_bits(get::<u8>(arg)?.into()))),
            SPI_IOC_WR_MODE32 => Self::Set(Change::Mode(Mode::from_bits(get(arg)?))),
            SPI_IOC_WR_LSB_FIRST => Self::Set(Change::LsbFirst(get::<u8>(arg)? != 0)),
            SPI_IOC_WR_BITS_PER_WORD => Self::Set(Change::Bits(get(arg)?)),
            SPI_IOC_WR_MAX_SPEED_HZ => Self::Set(Change::Speed(get(arg)?)),
            uapi::SPI_IOC_INFO => Self::Info,
            uapi::SPI_IOC_SUBMIT => Self::Submit(Batch::fetch(arg, compat)?),
            uapi::SPI_IOC_COLLECT => {
                let mut from = UserBuffer::new(arg, size_of::<uapi::oxwire_spi_collect>()).reader();
                let raw = uapi::oxwire_spi_collect {
                    results: from.read()?,
                    count: from.read()?,
                    reserved: from.read()?,
                };
                if raw.reserved != 0 {
                    return Err(EINVAL);
                }
                Self::Collect {
                    results: pointer(raw.results, compat),
                    count: raw.count as usize,
                }
            }
            SPI_IOC_MESSAGE => Self::Nothing,
            _ if is_message(cmd) => return Err(EINVAL),
            _ => return Err(ENOTTY),
        })
    }
}

/// Messages to queue, which all have the same number of transfers.
pub(super) struct Batch {
    raw: uapi::oxwire_spi_submit,
    compat: bool,
}

impl Batch {
    fn fetch(arg: UserPtr, compat: bool) -> Result<Self> {
        let mut from = UserBuffer::new(arg, size_of::<uapi::oxwire_spi_submit>()).reader();
        let raw = uapi::oxwire_spi_submit {
            transfers: from.read()?,
            messages: from.read()?,
            transfers_per_message: from.read()?,
        };
        if !(1..=MAX_TRANSFERS).contains(&raw.transfers_per_message) {
            return Err(EINVAL);
        }
        Ok(Self { raw, compat })
    }

    /// Reads each message, as [`requests`] does.
    #[inline]
    pub(super) fn messages(
        self,
    ) -> impl Iterator<Item = impl ExactSizeIterator<Item = Result<Request>>> {
        let (start, count) = (
            pointer(self.raw.transfers, self.compat),
            self.raw.transfers_per_message as usize,
        );
        (0..self.raw.messages as usize).map(move |index| {
            let offset = index.wrapping_mul(count * TRANSFER_SIZE);
            requests(start.wrapping_byte_add(offset), count, self.compat)
        })
    }
}

fn pointer(address: u64, compat: bool) -> UserPtr {
    UserPtr::from_addr(user_address(address, compat) as usize)
}

/// A setting to read back.
pub(super) enum Query {
    /// The low byte of the mode.
    Mode,
    Mode32,
    LsbFirst,
    Bits,
    Speed,
}

impl Query {
    /// Writes the setting to `arg`.
    pub(super) fn answer(self, settings: Settings, arg: UserPtr) -> Result {
        match self {
            Self::Mode => put(arg, u32::from(settings.mode) as u8),
            Self::Mode32 => put(arg, u32::from(settings.mode)),
            Self::LsbFirst => put(arg, u8::from(settings.mode.contains(ModeFlag::LsbFirst))),
            Self::Bits => put(arg, settings.bits),
            Self::Speed => put(arg, settings.speed_hz),
        }
    }
}

/// Reads the `count` transfers at `arg`. Each is read once, so a program cannot change it later.
#[inline]
pub(super) fn requests(
    arg: UserPtr,
    count: usize,
    compat: bool,
) -> impl ExactSizeIterator<Item = Result<Request>> {
    (0..count).map(move |index| {
        let raw = read_transfer(arg.wrapping_byte_add(index * TRANSFER_SIZE))?;
        // As in spidev, a native 32-bit program's pointer is null only if all 64 bits are.
        let (tx, rx) = (
            user_address(raw.tx_buf, compat),
            user_address(raw.rx_buf, compat),
        );
        let direction = |address: u64, bit: u8| if address == 0 { 0 } else { bit };
        Ok(Request {
            tx: tx as usize,
            rx: rx as usize,
            params: Params {
                len: raw.len,
                speed_hz: raw.speed_hz,
                delay_us: raw.delay_usecs,
                bits: raw.bits_per_word,
                cs_change: raw.cs_change,
                tx_nbits: raw.tx_nbits,
                rx_nbits: raw.rx_nbits,
                word_delay_us: raw.word_delay_usecs,
                directions: direction(tx, Params::SENDS) | direction(rx, Params::RECEIVES),
            },
        })
    })
}

fn get<T: transmute::FromBytes>(arg: UserPtr) -> Result<T> {
    UserBuffer::new(arg, size_of::<T>()).reader().read()
}

/// Writes an ioctl's answer to `arg`.
fn put<T: transmute::AsBytes>(arg: UserPtr, value: T) -> Result {
    UserBuffer::new(arg, size_of::<T>()).writer().write(&value)
}
