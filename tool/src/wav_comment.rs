// SPDX-License-Identifier: GPL-2.0

//! The comment in our WAV files, which has what the format has no place for: names and units.
//!
//! It is `oxwire, full scale: x (V) from 0 to 3.3; y (V) from 0 to 3.3`, or
//! `oxwire, bare numbers: x; y`. Remarks follow, each after a semicolon.

use crate::stream::field::{
    Field,
    Range, //
};

const FULL_SCALE: &str = "oxwire, full scale: ";
const BARE_NUMBERS: &str = "oxwire, bare numbers: ";

/// A channel's heading, and its values at both ends of full scale unless they are bare numbers.
pub type Channel = (String, Option<[f64; 2]>);

/// With no `ranges` that fill full scale, the samples are bare numbers.
pub fn write(fields: &[Field], ranges: Option<&[Range]>) -> String {
    let describe = |(field, range): (&Field, &Range)| {
        let [low, high] = [range.min(), range.max() + 1].map(|bare| field.value(bare as f64));
        // Twelve digits leave out the noise of the arithmetic.
        let [low, high] = [low, high].map(|value| format!("{value:.11e}").parse().unwrap_or(value));
        format!("{} from {low} to {high}", field.heading())
    };
    let (kind, channels): (_, Vec<_>) = match ranges {
        Some(ranges) => (
            FULL_SCALE,
            fields.iter().zip(ranges).map(describe).collect(),
        ),
        None => (
            BARE_NUMBERS,
            fields.iter().map(|field| field.name.clone()).collect(),
        ),
    };
    // A name must not look like two.
    let channels = Vec::from_iter(channels.iter().map(|channel| channel.replace("; ", ";")));
    kind.to_owned() + &channels.join("; ")
}

/// Returns so many channels, and any remarks, if the comment is ours.
pub fn read(comment: &str, channels: usize) -> Option<(Vec<Channel>, Option<String>)> {
    let comment = comment.split('\0').next()?;
    let bare = comment.strip_prefix(BARE_NUMBERS);
    let mut parts = bare
        .or(comment.strip_prefix(FULL_SCALE))?
        .splitn(channels + 1, "; ");
    let channel = |part: &str| {
        if bare.is_some() {
            return Some((part.into(), None));
        }
        let (heading, span) = part.rsplit_once(" from ")?;
        let (low, high) = span.split_once(" to ")?;
        let [low, high] =
            [low, high].map(|text| text.parse().ok().filter(|end: &f64| end.abs() < 1e31));
        Some((heading.into(), Some([low?, high?]))).filter(|_| low != high)
    };
    let found: Vec<_> = parts.by_ref().take(channels).map_while(channel).collect();
    let remarks = parts.next().map(|text| text.replace(char::is_control, " "));
    (found.len() == channels).then_some((found, remarks))
}
