// SPDX-License-Identifier: GPL-2.0

//! A device's rate, changed for as long as a command runs.

use crate::device::Spi;
use anyhow::{
    ensure,
    Result, //
};
use std::fs;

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

/// Dropping this gives the device its former rate.
pub struct RateChange {
    spi: Spi,
    former: String,
}

impl RateChange {
    pub fn new(spi: &Spi, rate: u32) -> Result<Self> {
        let (name, highest) = (spi.name(), highest(spi)?);
        ensure!(
            rate <= highest,
            "{name} takes at most {highest} samples a second: lower --rate"
        );
        let change = Self {
            spi: spi.clone(),
            former: spi.read("sample_rate")?,
        };
        if change.former != rate.to_string() {
            spi.write("sample_rate", rate)?;
        }

        let choices = spi.read("sample_rate_available").unwrap_or_default();
        let fastest = choices
            .split(' ')
            .filter_map(|word| word.parse::<u32>().ok())
            .max();
        match (current(spi)?, fastest) {
            (Some(actual), _) if actual != rate => {
                say!("oxwire: {name} runs at {actual} Hz, since its rates are {choices}");
            }
            (_, Some(fastest)) if fastest < rate => {
                say!("oxwire: {name} has only {fastest} new samples a second, so values repeat");
            }
            _ => {}
        }
        Ok(change)
    }
}

impl Drop for RateChange {
    fn drop(&mut self) {
        // The device may be gone.
        let _ = self.spi.write("sample_rate", &self.former);
    }
}
