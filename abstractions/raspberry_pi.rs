// SPDX-License-Identifier: GPL-2.0

//! The Raspberry Pi's firmware, which changes clocks without telling the kernel.
//!
//! C header: [`include/soc/bcm2835/raspberrypi-firmware.h`](srctree/include/soc/bcm2835/raspberrypi-firmware.h)

use super::bindings;
use core::ops::RangeInclusive;

/// Returns the rates between which the firmware moves the core clock, if it can be asked.
pub(crate) fn core_clock_hz() -> Option<RangeInclusive<u32>> {
    // SAFETY: It has no requirements.
    let [min, max] = [false, true].map(|max| unsafe { bindings::oxwire_rpi_core_clock_limit(max) });
    (1..=max).contains(&min).then_some(min..=max)
}
