// SPDX-License-Identifier: GPL-2.0

//! The core clock, and the SCLK rates and time-outs that derive from it.
//!
//! The firmware scales that clock with the load, and does not tell the kernel. So dividers are chosen
//! for its highest rate, and the time without sleeping is reckoned at its lowest.

use crate::abstractions::raspberry_pi;
use core::ops::RangeInclusive;
use kernel::{
    clk::Clk,
    device::Device,
    prelude::*,
    time::Msecs, //
};

const MIN_DIVIDER: u32 = 2;
const MAX_DIVIDER: u32 = 1 << 16;

/// Unless DMA feeds it, the block pauses for a cycle after each byte.
const CYCLES_PER_BYTE: u32 = 9;

/// What is allowed for a byte's three register accesses, however fast the clock.
const MIN_POLLED_BYTE_NS: u32 = 250;

/// How many times slower than its rate the core clock may run. Raspberry Pi's kernel reports the
/// highest rate, but an idle Pi 4 goes down to 200 MHz from 500 MHz, or from more if overclocked.
const MAX_SLOWDOWN: u32 = 4;

/// The core clock's lowest rate if the firmware cannot be asked: that of an idle Pi 4.
const IDLE_HZ: u32 = 200_000_000;

/// How long a transfer may be overdue before it counts as stalled. This allows for a system so busy
/// that interrupts and tasklets run late.
pub(super) const STALL_MARGIN_MS: Msecs = 1000;

/// The enabled clock that the block divides.
pub(crate) struct CoreClock {
    clk: Clk,
    /// Its highest rate.
    hz: u32,
    lowest_hz: u32,
    polling_limit_us: u32,
}

impl CoreClock {
    /// Takes and enables the clock of `dev`.
    pub(crate) fn enable(dev: &Device, polling_limit_us: u32) -> Result<Self> {
        let clk = Clk::get(dev, None).inspect_err(|&error| {
            if error != EPROBE_DEFER {
                dev_err!(dev, "clocks: cannot get the core clock: {:?}\n", error);
            }
        })?;
        let rate = clk.rate().as_hz();
        let Ok(hz @ MAX_DIVIDER..) = u32::try_from(rate) else {
            dev_err!(dev, "clocks: a core clock of {} Hz is unusable\n", rate);
            return Err(EINVAL);
        };
        let range = raspberry_pi::core_clock_hz().unwrap_or(IDLE_HZ..=hz);
        clk.prepare_enable()?;
        Ok(Self {
            clk,
            hz: hz.max(*range.end()),
            lowest_hz: hz.min(*range.start()),
            polling_limit_us,
        })
    }

    /// Returns the range of speeds for which a divider gives that speed or a slower one.
    pub(crate) fn speeds_hz(&self) -> RangeInclusive<u32> {
        speeds_hz(self.hz)
    }

    /// Returns the fastest speed that does not exceed `asked_hz`.
    pub(super) fn speed(&self, asked_hz: u32) -> Speed {
        Speed::new(self.hz, asked_hz, self.polling_limit_us)
    }

    /// Returns the most nanoseconds that polling takes for each byte at `speed`.
    pub(super) fn polled_byte_ns(&self, speed: Speed) -> u32 {
        let cycle_ns = 1_000_000_000_u32.div_ceil((self.lowest_hz / speed.divider()).max(1));
        cycle_ns
            .saturating_mul(CYCLES_PER_BYTE)
            .max(MIN_POLLED_BYTE_NS)
    }
}

impl Drop for CoreClock {
    fn drop(&mut self) {
        self.clk.disable_unprepare();
    }
}

fn speeds_hz(core_hz: u32) -> RangeInclusive<u32> {
    core_hz.div_ceil(MAX_DIVIDER)..=core_hz.div_ceil(MIN_DIVIDER)
}

/// A setting of SCLK.
#[derive(Clone, Copy)]
pub(super) struct Speed {
    /// The rate that was asked for.
    pub(super) asked_hz: u32,
    /// The rate on the wire, rounded down.
    pub(super) hz: u32,
    /// The divider, as the register takes it.
    pub(super) cdiv: u16,
    /// The length of the longest transfer that is polled.
    pub(super) max_polled: usize,
}

impl Speed {
    fn new(core_hz: u32, asked_hz: u32, polling_limit_us: u32) -> Self {
        let divider = core_hz
            .div_ceil(asked_hz.max(1))
            .clamp(MIN_DIVIDER, MAX_DIVIDER)
            .next_multiple_of(2);
        let hz = core_hz / divider;
        let bytes_per_ms = hz / CYCLES_PER_BYTE / 1000;
        Self {
            asked_hz,
            hz,
            // CAST: The largest divider is written as 0.
            cdiv: divider as u16,
            max_polled: (bytes_per_ms.saturating_mul(polling_limit_us) / 1000) as usize,
        }
    }

    fn divider(self) -> u32 {
        match self.cdiv {
            0 => MAX_DIVIDER,
            cdiv => cdiv.into(),
        }
    }

    /// Returns how long to wait for `len` bytes: their longest time on the wire, and a margin.
    pub(super) fn timeout(self, len: u16) -> Msecs {
        u32::from(len) * CYCLES_PER_BYTE * MAX_SLOWDOWN * 1000 / self.hz.max(1) + STALL_MARGIN_MS
    }
}

#[kunit_tests(spi_host_bcm2835_clock)]
mod tests {
    use super::*;

    #[test]
    fn known_dividers() {
        for (asked_hz, cdiv, hz) in [
            (125_000_000, 2, 125_000_000),
            (124_999_999, 4, 62_500_000),
            (32_000_000, 8, 31_250_000),
            (10_000_000, 26, 9_615_384),
            (1_000_000, 250, 1_000_000),
            (3_815, 65_532, 3_814),
        ] {
            let speed = Speed::new(250_000_000, asked_hz, 0);
            assert_eq!((speed.cdiv, speed.hz), (cdiv, hz));
        }
        assert_eq!(Speed::new(1 << 28, 1 << 12, 0).cdiv, 0);
    }

    #[test]
    fn takes_the_fastest_speed_that_is_not_too_fast() {
        for core_hz in [MAX_DIVIDER, 250_000_000, 333_333_333, 400_000_000, u32::MAX] {
            let (slowest, fastest) = speeds_hz(core_hz).into_inner();
            let next = |&hz: &u32| (hz < fastest).then(|| fastest.min(hz + hz / 512 + 1));
            for asked_hz in core::iter::successors(Some(slowest), next) {
                let divider = u64::from(Speed::new(core_hz, asked_hz, 0).divider());
                let (core_hz, asked_hz) = (u64::from(core_hz), u64::from(asked_hz));
                assert_eq!(divider & 1, 0);
                assert!(divider * asked_hz >= core_hz);
                assert!((divider - 2) * asked_hz < core_hz);
            }
        }
    }

    #[test]
    fn speeds_out_of_range_get_the_nearest_divider() {
        assert_eq!(Speed::new(250_000_000, 0, 0).cdiv, 0);
        assert_eq!(Speed::new(250_000_000, u32::MAX, u32::MAX).cdiv, 2);
    }

    #[test]
    fn polls_for_as_many_bytes_as_fit_the_limit() {
        let max_polled = |hz, limit_us| Speed::new(250_000_000, hz, limit_us).max_polled;
        assert_eq!(max_polled(100_000, 30), 0);
        assert_eq!(max_polled(1_000_000, 30), 3);
        assert_eq!(max_polled(32_000_000, 30), 104);
        assert_eq!(max_polled(32_000_000, 0), 0);
    }

    #[test]
    fn the_timeout_grows_with_the_time_on_the_wire() {
        let timeout = |core_hz, hz, len| Speed::new(core_hz, hz, 0).timeout(len) - STALL_MARGIN_MS;
        assert_eq!(timeout(250_000_000, 1_000_000, 1000), 36);
        assert_eq!(timeout(MAX_DIVIDER, 1, u16::MAX), 2_359_260_000);
    }
}
