// SPDX-License-Identifier: GPL-2.0

//! What each value of a sample means: its name, its range and its unit.

use crate::device::{
    entries,
    Spi, //
};
use anyhow::{
    anyhow,
    Context,
    Result, //
};
use std::{
    fs,
    path::{
        Path,
        PathBuf, //
    }, //
};

/// For each type of IIO channel: our unit, and what IIO's own unit is in that.
const UNITS: &[(&str, &str, f64)] = &[
    ("accel", "m/s²", 1.0),
    ("angl", "rad", 1.0),
    ("anglvel", "rad/s", 1.0),
    ("capacitance", "nF", 1.0),
    ("current", "A", 0.001),
    ("distance", "m", 1.0),
    ("humidityrelative", "%", 0.001),
    ("illuminance", "lx", 1.0),
    ("incli", "°", 1.0),
    ("magn", "G", 1.0),
    ("power", "W", 0.001),
    ("pressure", "kPa", 1.0),
    ("resistance", "Ω", 1.0),
    ("rot", "°", 1.0),
    ("temp", "°C", 0.001),
    ("voltage", "V", 0.001),
];

/// One value of each sample.
#[derive(Clone)]
pub struct Field {
    pub name: String,
    /// The type of its IIO channel, such as `accel`. It is empty if that is not known.
    pub quantity: String,
    pub range: Option<Range>,
    /// Its unit, or why it has none.
    pub unit: Result<Unit, String>,
}

impl Field {
    /// A field of which only the name is known.
    pub fn named(name: String, why_no_unit: &str) -> Self {
        Self {
            name,
            quantity: String::new(),
            range: None,
            unit: Err(why_no_unit.into()),
        }
    }

    /// The fields of a device, with the ranges and the reference that it has now.
    pub fn all_of(spi: &Spi) -> Result<Vec<Self>> {
        let (names, types) = (spi.read("sample_fields")?, spi.read("sample_types")?);
        let scales = spi.read("sample_scales")?;
        let describe = |((name, kind), scale): ((&str, &str), &str)| {
            let mut field = Self::named(name.into(), "");
            field.range = Some(Range::parse(kind).context("sample_types is malformed")?);
            field.unit = Channel::find(spi, name).and_then(|channel| {
                field.quantity = channel.quantity().into();
                channel.unit(spi, parse_scale(scale))
            });
            Ok(field)
        };
        names
            .split(' ')
            .zip(types.split(' '))
            .zip(scales.split(' '))
            .map(describe)
            .collect()
    }

    /// The name, and then the unit in parentheses if there is one.
    pub fn heading(&self) -> String {
        match self.symbol() {
            Some(symbol) => format!("{} ({symbol})", self.name),
            None => self.name.clone(),
        }
    }

    pub fn symbol(&self) -> Option<&str> {
        let symbol = self.unit.as_ref().ok().map(|unit| unit.symbol.as_str());
        symbol.filter(|symbol| !symbol.is_empty())
    }

    /// What a bare number is in the field's unit, if it has one.
    pub fn value(&self, bare: f64) -> f64 {
        match &self.unit {
            Ok(unit) => (bare + unit.offset) * unit.scale,
            Err(_) => bare,
        }
    }
}

/// Reads a word of `sample_scales`. IIO's own scale has only nine decimals.
fn parse_scale(word: &str) -> Option<f64> {
    let (numerator, denominator) = word.split_once('/')?;
    Some(numerator.parse::<f64>().ok()? / denominator.parse::<f64>().ok()?)
}

/// The place among `names` of the one that `word` is.
pub fn place_of(word: &str, names: &[&str]) -> Result<usize> {
    let place = names.iter().position(|&name| name == word);
    place.ok_or_else(|| anyhow!("there is no field {word}; try {}", names.join(", ")))
}

/// The bare numbers that a field can hold.
#[derive(Clone, Copy)]
pub struct Range {
    pub signed: bool,
    pub bits: u32,
}

impl Range {
    /// Reads a word of `sample_types`, such as `u12`.
    pub fn parse(word: &str) -> Option<Self> {
        let (sign, bits) = word.split_at_checked(1)?;
        Some(Self {
            signed: sign == "s",
            bits: bits.parse().ok().filter(|bits| (1..=32).contains(bits))?,
        })
    }

    /// Half of the number of values.
    pub fn half(self) -> i64 {
        1 << (self.bits - 1)
    }

    pub fn middle(self) -> i64 {
        if self.signed {
            0
        } else {
            self.half()
        }
    }

    pub fn min(self) -> i64 {
        self.middle() - self.half()
    }

    pub fn max(self) -> i64 {
        self.middle() + self.half() - 1
    }
}

/// A bare number, plus `offset`, times `scale`, is in the unit `symbol`.
#[derive(Clone)]
pub struct Unit {
    /// It is empty for a file's numbers that have none.
    pub symbol: String,
    pub scale: f64,
    pub offset: f64,
}

impl Unit {
    /// That of numbers that are in it already.
    pub fn as_given(symbol: &str) -> Self {
        Self {
            symbol: symbol.into(),
            scale: 1.0,
            offset: 0.0,
        }
    }

    /// The decimals that give every value exactly, or else six digits of one step.
    pub fn decimals(&self) -> usize {
        let most = (5.0 - self.scale.log10().floor()).max(0.0) as i32;
        let is_exact = |decimals: &i32| {
            [self.scale, self.offset * self.scale].iter().all(|number| {
                let shifted = number * 10f64.powi(*decimals);
                (shifted - shifted.round()).abs() <= shifted.abs() * 1e-12
            })
        };
        (0..most).find(is_exact).unwrap_or(most) as usize
    }
}

/// A channel of a device's IIO device.
struct Channel {
    folder: Box<Path>,
    /// What its files' names begin with, such as `in_accel_x`.
    prefix: String,
}

impl Channel {
    /// The error says why no unit is known.
    fn find(spi: &Spi, label: &str) -> Result<Self, String> {
        let folder = spi
            .iio()
            .ok_or("units need the module spi_proto_iio: run `sudo modprobe spi_proto_iio`")?;
        let files = entries(&folder);
        let mut prefixes = files.iter().filter_map(|file| {
            let prefix = file.strip_suffix("_label")?;
            let text = fs::read_to_string(folder.join(file)).ok()?;
            (text.trim_end() == label).then_some(prefix)
        });
        match (prefixes.next(), prefixes.next()) {
            (Some(prefix), None) => Ok(Self {
                prefix: prefix.into(),
                folder: folder.into(),
            }),
            _ => Err("the layout must give each field a label of its own".into()),
        }
    }

    /// `in` or `out`, and the rest of the prefix.
    fn parts(&self) -> (&str, &str) {
        self.prefix.split_once('_').unwrap_or_default()
    }

    fn quantity(&self) -> &str {
        let mut words = self.parts().1.split(|c: char| !c.is_ascii_lowercase());
        words.next().unwrap_or_default()
    }

    /// The channel's own file, or else the one that its type shares.
    fn file(&self, attribute: &str) -> Option<PathBuf> {
        let (direction, quantity) = (self.parts().0, self.quantity());
        let shared = match self.prefix.contains('-') {
            true => format!("{direction}_{quantity}-{quantity}"),
            false => format!("{direction}_{quantity}"),
        };
        let paths =
            [&self.prefix, &shared].map(|name| self.folder.join(format!("{name}_{attribute}")));
        paths.into_iter().find(|path| path.exists())
    }

    fn offset(&self) -> Result<f64> {
        match self.file("offset") {
            Some(path) => Ok(fs::read_to_string(path)?.trim_end().parse()?),
            None => Ok(0.0),
        }
    }

    fn unit(&self, spi: &Spi, scale: Option<f64>) -> Result<Unit, String> {
        if scale.is_none() && self.file("scale").is_some() {
            return Err(format!(
                "the reference voltage is not known; if it is 3.3 V, run `echo 3300000 | sudo tee {}`",
                spi.sysfs().join("vref_microvolt").display()
            ));
        }
        let unit = UNITS.iter().find(|unit| unit.0 == self.quantity());
        let (scale, &(_, symbol, factor)) = scale.zip(unit).ok_or("the layout states none")?;
        let offset = self.offset();
        Ok(Unit {
            symbol: symbol.into(),
            scale: scale * factor,
            offset: offset.map_err(|error| format!("the offset cannot be read: {error}"))?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact_or_six_digits_of_a_step() {
        let decimals = |scale, offset| {
            Unit {
                symbol: "V".into(),
                scale,
                offset,
            }
            .decimals()
        };
        assert_eq!(decimals(250.0 * 0.001, 0.0), 2);
        assert_eq!(decimals(62.5 * 0.001, 0.0), 4);
        assert_eq!(decimals(2.0, 0.25), 1);
        assert_eq!(decimals(0.15298374, 0.0), 6);
        assert_eq!(decimals(3.3 / 1024.0, 0.0), 8);
    }
}
