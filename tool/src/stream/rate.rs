// SPDX-License-Identifier: GPL-2.0

//! A device's rate.

use crate::{
    abstractions,
    device::Spi, //
};
use anyhow::{
    bail,
    Result, //
};
use std::fs::{
    self,
    File, //
};

/// Asks [`hold`] for the pace that the device has.
pub const OWN_PACE: u32 = 0;

/// The samples a second, unless the chip sets the pace and does not say.
pub fn current(spi: &Spi) -> Result<Option<u32>> {
    let rate = spi.read("sample_rate")?.parse()?;
    if rate != 0 {
        return Ok(Some(rate));
    }
    let own = spi
        .iio()
        .and_then(|iio| fs::read_to_string(iio.join("sampling_frequency")).ok());
    Ok(own.and_then(|text| text.trim_end().parse().ok()))
}

pub fn highest(spi: &Spi) -> Result<u32> {
    Ok(spi.read("sample_rate_max")?.parse()?)
}

/// Starts the open `stream` afresh at a rate that nothing can change, and that ends with the file.
/// Returns the samples a second, as [`current`] does.
pub fn hold(spi: &Spi, stream: &File, wanted: u32) -> Result<Option<u32>> {
    let (name, highest) = (spi.name(), highest(spi)?);
    let rate = match abstractions::hold_rate(stream, wanted) {
        Ok(rate) => rate,
        Err(error) => match error.raw_os_error() {
            Some(libc::EINVAL) if wanted > highest => {
                bail!("{name} takes at most {highest} samples a second: lower --rate")
            }
            Some(libc::EINVAL) => bail!("{name} cannot run at {wanted} Hz: give another --rate"),
            Some(libc::ENOTTY) => bail!("the loaded spi_proto is older than this command: reboot"),
            _ => return Err(spi.explain(error)),
        },
    };

    let choices = spi.read("sample_rate_available").unwrap_or_default();
    let numbers = choices
        .split(' ')
        .filter_map(|word| word.parse::<u32>().ok());
    if wanted != OWN_PACE && rate != wanted {
        say!("oxwire: {name} runs at {rate} Hz, since its rates are {choices}");
    } else if let Some(fastest) = numbers.max().filter(|&fastest| fastest < rate) {
        say!("oxwire: {name} has only {fastest} new samples a second, so values repeat");
    }
    Ok(Some(rate).filter(|&rate| rate != 0))
}
