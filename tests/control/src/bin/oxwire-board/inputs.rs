// SPDX-License-Identifier: GPL-2.0

//! The inputs of each chip's model, and the signals that fit them.

use control::{Signal, SpiChip};

/// One input, and its lowest and highest code.
pub struct Input {
    pub name: &'static str,
    pub min: i64,
    pub max: i64,
}

/// A chip's inputs, in the order of their numbers.
pub fn of(chip: &SpiChip) -> Vec<Input> {
    use SpiChip::*;
    const CHANNELS: &str = "ch0 ch1 ch2 ch3 ch4 ch5 ch6 ch7";
    let signed = |names, bits: u32| (names, -(1 << (bits - 1)), (1 << (bits - 1)) - 1);
    let unsigned = |names, bits: u32| (names, 0, (1 << bits) - 1);
    let groups: &[(&str, i64, i64)] = match chip {
        Ads1118 => &[signed("ain0 ain1 ain2 ain3", 16), signed("temp", 14)],
        Ads1256 => &[signed("ain0 ain1 ain2 ain3 ain4 ain5 ain6 ain7 aincom", 24)],
        Ads8320 => &[unsigned("in", 16)],
        Adxl345 => &[signed("x y z", 13)],
        As5048a => &[unsigned("angle magnitude diagnostics", 14)],
        Bme280 => &[unsigned("pressure temp", 20), unsigned("humidity", 16)],
        Fxls8471q => &[signed("x y z", 14)],
        Icm20948 | Lsm6ds3 | Mpu6500 => &[
            signed("accel_x accel_y accel_z", 16),
            signed("gyro_x gyro_y gyro_z temp", 16),
        ],
        Lis2de12 => &[signed("x y z", 8)],
        Max31855 => &[
            signed("thermocouple", 14),
            signed("cold_junction", 12),
            unsigned("faults", 3),
        ],
        Max31865 => &[unsigned("rtd", 15), unsigned("faults", 8)],
        Max6675 => &[unsigned("thermocouple", 12), unsigned("open", 1)],
        Mcp23s17 { .. } => &[unsigned("pins", 16)],
        Mcp3008 => &[unsigned(CHANNELS, 10)],
        Mcp3202 => &[unsigned("ch0 ch1", 12)],
        Mcp3208 => &[unsigned(CHANNELS, 12)],
        _ => &[],
    };
    let inputs = |&(names, min, max): &(&'static str, i64, i64)| {
        names.split(' ').map(move |name| Input { name, min, max })
    };
    groups.iter().flat_map(inputs).collect()
}

/// Such as `0=x 1=y 2=z (-128 to 127)`.
pub fn describe(inputs: &[Input]) -> String {
    let mut words = Vec::new();
    for (number, input @ Input { name, min, max }) in inputs.iter().enumerate() {
        words.push(format!("{number}={name}"));
        let next = inputs.get(number + 1);
        if next.is_none_or(|next| (next.min, next.max) != (input.min, input.max)) {
            words.push(format!("({min} to {max})"));
        }
    }
    words.join(" ")
}

impl Input {
    /// The signal that `text` names: a code, or `sine,HZ,AMPLITUDE`.
    pub fn signal(&self, text: &str) -> Result<Signal, String> {
        let Self { name, min, max } = *self;
        let ["sine", hertz, amplitude] = Vec::from_iter(text.split(','))[..] else {
            let code = number(text).filter(|code| (min..=max).contains(code));
            let value = code.ok_or(format!(
                "'{text}' is no signal for {name}: give a code from {min} to {max}, or \
                 sine,HZ,AMPLITUDE"
            ))? as u32;
            return Ok(Signal::Constant { value });
        };
        let frequency = hertz.parse().ok().filter(|hz| (1e-6..=1e9).contains(hz));
        let frequency: f64 = frequency.ok_or(format!(
            "'{hertz}' is no frequency: give hertz from 0.000001 to 1e9, as in sine,0.5,{amplitude}"
        ))?;
        let middle = (min + max + 1) / 2;
        let room = max - middle;
        let codes = number(amplitude).filter(|codes| (0..=room).contains(codes));
        let codes = codes.ok_or(format!(
            "'{amplitude}' is no amplitude for {name}, which swings about {middle}: give 0 to {room}"
        ))?;
        Ok(Signal::Sine {
            middle: middle as u32,
            amplitude: codes as u32,
            microhertz: (frequency * 1e6).round() as u64,
        })
    }
}

/// A whole number, in decimal or after `0x`.
fn number(text: &str) -> Option<i64> {
    match text.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok().map(i64::from),
        None => text.parse().ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_swings_about_the_middle_of_the_scale() {
        const YEAR_NS: u64 = 365 * 86_400 * 1_000_000_000;
        for (chip, bits, quarters) in [
            (SpiChip::Lis2de12, 8, [0, 127, 0, 0x81]),
            (SpiChip::Mcp3008, 10, [512, 639, 512, 385]),
        ] {
            let sine = of(&chip)[0].signal("sine,2.5,127").unwrap();
            let at = |quarter: u64| sine.sample(0, YEAR_NS + quarter * 100_000_000, bits);
            assert_eq!([0, 1, 2, 3].map(at), quarters);
        }
    }
}
