// SPDX-License-Identifier: GPL-2.0

//! IIO's names for channels, such as `voltage3`, `accel_x` and `voltage0-voltage1`.

use crate::abstractions::iio::{
    Index,
    Kind,
    Modifier,
    Name, //
};
use kernel::prelude::*;

pub(super) fn parse(text: &str) -> Option<Name> {
    let (channel, modifier) = match text.split_once('_') {
        Some((_, "")) => return None,
        Some((channel, modifier)) => (channel, Modifier::named(modifier)?),
        None => (text, Modifier::None),
    };
    let (kind, index) = match channel.split_once('-') {
        Some((plus, minus)) => match (kind_and_index(plus)?, kind_and_index(minus)?) {
            ((kind, Index::Single(plus)), (other, Index::Single(minus)))
                if kind == other && modifier == Modifier::None =>
            {
                (kind, Index::Difference(plus, minus))
            }
            _ => return None,
        },
        None => kind_and_index(channel)?,
    };
    Some(Name {
        kind,
        index,
        modifier,
    })
}

fn kind_and_index(text: &str) -> Option<(Kind, Index)> {
    let kind = text.trim_end_matches(|c: char| c.is_ascii_digit());
    let index = match text.strip_prefix(kind)? {
        "" => Index::None,
        digits => Index::Single(digits.parse().ok()?),
    };
    Some((Kind::named(kind)?, index))
}

#[kunit_tests(spi_proto_quantity)]
mod tests {
    use super::*;

    fn parts(text: &str) -> Option<(Kind, Index, Modifier)> {
        parse(text).map(|name| (name.kind, name.index, name.modifier))
    }

    #[test]
    fn a_name_has_an_index_a_modifier_both_or_neither() {
        use Kind::*;
        let none = Modifier::None;
        for (text, expected) in [
            ("angl", (Angle, Index::None, none)),
            ("anglvel_z", (AngularVelocity, Index::None, Modifier::Z)),
            ("voltage13", (Voltage, Index::Single(13), none)),
            ("accel1_x", (Acceleration, Index::Single(1), Modifier::X)),
            (
                "voltage2-voltage3",
                (Voltage, Index::Difference(2, 3), none),
            ),
        ] {
            assert_eq!(parts(text), Some(expected));
        }
    }

    #[test]
    fn other_text_is_refused() {
        let wrong = [
            "",
            "3",
            "volts",
            "timestamp",
            "accel_",
            "accel_w",
            "accel_x_y",
            "voltage65536",
            "voltage-voltage",
            "voltage0-current1",
            "voltage0-voltage1_x",
            "voltage0-voltage1-voltage2",
            "voltage\u{e9}0",
        ];
        for text in wrong {
            assert_eq!(parts(text), None);
        }
    }
}
