// SPDX-License-Identifier: GPL-2.0

//! The structures and commands of spidev's interface.
//!
//! C header: [`include/uapi/linux/spi/spidev.h`](srctree/include/uapi/linux/spi/spidev.h)

use crate::abstractions::bindings;
use core::mem::MaybeUninit;
use kernel::prelude::*;

pub(crate) use bindings::{
    spi_ioc_transfer,
    C_SPI_IOC_RD_BITS_PER_WORD as SPI_IOC_RD_BITS_PER_WORD,
    C_SPI_IOC_RD_LSB_FIRST as SPI_IOC_RD_LSB_FIRST,
    C_SPI_IOC_RD_MAX_SPEED_HZ as SPI_IOC_RD_MAX_SPEED_HZ,
    C_SPI_IOC_RD_MODE as SPI_IOC_RD_MODE,
    C_SPI_IOC_RD_MODE32 as SPI_IOC_RD_MODE32,
    C_SPI_IOC_WR_BITS_PER_WORD as SPI_IOC_WR_BITS_PER_WORD,
    C_SPI_IOC_WR_LSB_FIRST as SPI_IOC_WR_LSB_FIRST,
    C_SPI_IOC_WR_MAX_SPEED_HZ as SPI_IOC_WR_MAX_SPEED_HZ,
    C_SPI_IOC_WR_MODE as SPI_IOC_WR_MODE,
    C_SPI_IOC_WR_MODE32 as SPI_IOC_WR_MODE32,
    SPI_IOC_MAGIC, //
};

/// Fetches a transfer from the calling program, a word at a time: half the cost of a general copy.
#[inline]
pub(crate) fn read_transfer(from: UserPtr) -> Result<spi_ioc_transfer> {
    static_assert!(size_of::<spi_ioc_transfer>() == size_of::<[u64; 4]>());

    let mut this = MaybeUninit::<spi_ioc_transfer>::uninit();
    // SAFETY: `this` is four words, aligned as the `u64` it starts with. The callee checks
    // the user's address. If it succeeds it has written them all, and any bits are valid here.
    unsafe {
        bindings::oxwire_get_four_user_words(this.as_mut_ptr().cast(), from.as_const_ptr().cast())
            .then(|| this.assume_init())
            .ok_or(EFAULT)
    }
}
