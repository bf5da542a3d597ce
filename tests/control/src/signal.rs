// SPDX-License-Identifier: GPL-2.0

//! What a converter's input does.

use std::f64::consts::TAU;

wire_enum! {
    /// A known input, in the converter's own codes. Values wrap at the converter's width, so a
    /// negative acceleration is its two's complement.
    #[derive(Copy)]
    pub enum Signal {
        /// Always `value`.
        Constant { value: u32 },
        /// `start` at the first conversion after the signal is set, and `step` more at each next
        /// one, so that a sample that is lost or repeated shows.
        Ramp { start: u32, step: u32 },
        /// The board's time in units of `tick_ns`, so that each sample tells when it was taken.
        Time { tick_ns: u32 },
        /// A sine about `middle`, by the board's time, to the nearest code.
        Sine { middle: u32, amplitude: u32, microhertz: u64 },
    }
}

impl Signal {
    /// What a converter of `bits` bits makes of the signal in its conversion number `conversion`
    /// (from 0), at the time `now_ns`.
    pub fn sample(self, conversion: u64, now_ns: u64, bits: u32) -> u32 {
        let value = match self {
            Self::Constant { value } => value,
            Self::Ramp { start, step } => start.wrapping_add(step.wrapping_mul(conversion as u32)),
            Self::Time { tick_ns } => (now_ns / u64::from(tick_ns.max(1))) as u32,
            Self::Sine {
                middle,
                amplitude,
                microhertz,
            } => {
                // In whole numbers, so that the phase stays exact however long the board runs.
                const TURN: u128 = 1_000_000 * 1_000_000_000;
                let phase = (u128::from(microhertz) * u128::from(now_ns) % TURN) as f64;
                let swing = f64::from(amplitude) * (TAU * phase / TURN as f64).sin();
                middle.wrapping_add_signed(swing.round() as i32)
            }
        };
        value & (u32::MAX >> (u32::BITS - bits))
    }
}
