// SPDX-License-Identifier: GPL-2.0

//! What the words in a table say: in its headings, and in the notes around it.

use super::{
    number::{
        self,
        is_number,
        size_in,
        Mark, //
    },
    Column, //
};

const TIME_WORDS: &[&str] = &[
    "t",
    "time",
    "times",
    "timestamp",
    "elapsed",
    "zeit",
    "temps",
    "tiempo",
    "tempo",
];
const INDEX_WORDS: &[&str] = &[
    "i", "index", "n", "no", "nr", "number", "row", "sample", "unnamed",
];
/// Those that tell of the time from one row to the next.
const RATE_WORDS: &[&str] = &[
    "rate",
    "samplerate",
    "frequency",
    "fs",
    "sps",
    "interval",
    "increment",
    "period",
    "delta",
    "dt",
    "delay",
    "duration",
    "hold",
];

fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    let words = text.split(|c: char| !c.is_alphabetic() && c != '\u{fffd}');
    words.filter(|word| !word.is_empty())
}

fn has_word(text: &str, list: &[&str]) -> bool {
    words(text).any(|word| list.iter().any(|own| own.eq_ignore_ascii_case(word)))
}

/// A small `v` is as likely to mean "value", and `A` is a name.
fn is_unit(word: &str) -> bool {
    ["%", "pct", "percent"].contains(&word)
        || !["v", "a", "A", "h", "H"].contains(&word)
            && ["V", "A", "s"]
                .iter()
                .any(|base| size_in(word, base).is_some())
}

/// Whether a cell belongs in a row of units. Oscilloscopes have `Sequence` there for row numbers.
pub fn is_unit_cell(cell: &str) -> bool {
    is_unit(cell) || cell.starts_with(['(', '[']) || words(cell).all(|word| word == "Sequence")
}

impl Column {
    /// Reads a heading such as `a`, `a (V)`, `a [mV]`, `a/V`, `a_mV`, `volts` or `V DC`.
    pub(super) fn headed(heading: &str, names: &[&str]) -> Self {
        let separators = ['/', '_', ' '];
        let bracketed = heading.rsplit_once(['(', '[']);
        let bracketed =
            bracketed.and_then(|(name, rest)| Some((name, rest.split_once([')', ']'])?.0)));
        let trailing = heading
            .rsplit_once(separators)
            .filter(|(_, unit)| is_unit(unit));
        let leading = heading
            .split(separators)
            .next()
            .filter(|word| is_unit(word));
        let (name, unit) = match bracketed.or(trailing) {
            _ if names.iter().any(|name| name.eq_ignore_ascii_case(heading)) => (heading, None),
            Some((name, unit)) => (name, Some(unit.trim())),
            None => (heading, leading),
        };
        Self {
            name: name.trim_matches(separators).into(),
            unit: unit.map(Into::into),
            may_tell_rate: has_word(name, RATE_WORDS),
            ..Self::default()
        }
    }

    /// How plainly the heading says that these are times. It is 0 if it does not.
    pub(super) fn time_score(&self, names: &[&str]) -> u32 {
        let is_in_time = self.unit.as_ref().map(|unit| size_in(unit, "s").is_some());
        let name = self.name.to_lowercase();
        if self.may_tell_rate || names.contains(&&*name) || name == "t" && is_in_time == Some(false)
        {
            return 0;
        }
        let signs = [TIME_WORDS.contains(&&*name), self.names_time()];
        2 * u32::from(is_in_time == Some(true)) + signs.map(u32::from).iter().sum::<u32>()
    }

    /// Whether it is headed as the times, or with one of `names`.
    pub(super) fn is_known(&self, names: &[&str]) -> bool {
        self.time_score(names) > 1 || names.contains(&&*self.name.to_lowercase())
    }

    pub(super) fn is_index(&self) -> bool {
        match self.unit.as_deref() {
            Some(unit) => unit == "Sequence",
            None => words(&self.name).all(|word| has_word(word, INDEX_WORDS)),
        }
    }

    /// Whether its name, and not only its unit, tells of time.
    pub(super) fn names_time(&self) -> bool {
        let name = self.name.to_lowercase();
        name == "t" || name.starts_with("time") || has_word(&name, &TIME_WORDS[1..])
    }
}

/// Whether `text` mentions a unit of time that is not the second.
pub fn may_state_time_unit(text: &str) -> bool {
    let size = |word: &str| size_in(word.trim_start_matches("time"), "s");
    words(text).any(|word| word.len() > 1 && size(word).is_some_and(|size| size != 1.0))
}

/// The value of a note such as `Rate: 500`, or `Rate,500`.
fn setting(note: &str) -> Option<&str> {
    let (_, value) = note.split_once([':', '=', ',', ';', '\t', '|'])?;
    value
        .split([' ', ',', ';', '\t', '|', '"'])
        .find(|word| !word.is_empty())
}

pub fn may_state_rate(note: &str) -> bool {
    let is_pace = |word: &str| ["s", "Hz"].iter().any(|base| size_in(word, base).is_some());
    let has_digit = note.contains(|c: char| c.is_ascii_digit());
    has_word(note, &TIME_WORDS[1..]) && !has_digit
        || has_digit && (has_word(note, RATE_WORDS) || words(note).any(is_pace))
        || setting(note).is_some_and(is_number)
        || has_digit && note.contains('=')
}

pub fn may_state_unit(note: &str) -> bool {
    has_word(note, &["unit", "units", "voltage"])
        || words(note).any(|word| word != "v" && size_in(word, "V").is_some())
}

/// The rate in a note such as `Sample rate: 8 kHz`.
pub fn stated_rate(note: &str) -> Option<f64> {
    let (key, rest) = note.split_at(note.find(|c: char| c.is_ascii_digit())?);
    let (value, rest) = rest.split_at(
        rest.find(|c: char| !c.is_ascii_digit() && c != '.')
            .unwrap_or(rest.len()),
    );
    let name = String::from_iter(words(key)).to_lowercase();
    let unit = rest
        .trim()
        .trim_end_matches([',', ';'])
        .split(['.', ' '])
        .next()?;
    let is_rate = ["samplerate", "samplingrate", "samplingfrequency"]
        .iter()
        .any(|end| name.ends_with(end));
    let size = if rest.trim().is_empty() {
        1.0
    } else {
        size_in(unit, "Hz")?
    };
    // `8.000` may be eight thousand.
    let number = number::parse(value, Mark::Point)
        .filter(|&point| number::parse(value, Mark::Comma).is_none_or(|comma| comma == point))?;
    (is_rate && !key.ends_with(['.', '-']) && number > 0.0).then_some(number * size)
}
