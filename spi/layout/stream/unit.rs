// SPDX-License-Identifier: GPL-2.0

//! What a field measures, and how its values turn into IIO's units.

mod number;
mod quantity;

pub(crate) use self::number::Scale;
use crate::{
    abstractions::iio::{
        Kind,
        Name,
        Value, //
    },
    properties::{
        property_names,
        Properties, //
    },
};
use kernel::prelude::*;

property_names! {
    pub(super) PROPERTIES:
    QUANTITY = c"oxwire,quantity",
    SCALE = c"oxwire,scale",
    OFFSET = c"oxwire,offset",
}

const SCALE_FORM: &str = "such as \"0.25\", \"9.80665/16384\" or \"vref/1024\", above 0";

/// What gives a field its scale.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scaling {
    Own(Scale),
    /// The choice of the range with this index.
    Range(usize),
}

/// What a `field` node says of its unit.
#[derive(Default)]
pub(crate) struct Unit {
    pub(crate) quantity: Option<Name>,
    pub(crate) scale: Option<Scale>,
    pub(crate) offset: Option<Value>,
}

impl Unit {
    pub(super) fn parse(node: Properties<'_>) -> Result<Self> {
        node.needs(SCALE, QUANTITY)?;
        node.needs(OFFSET, QUANTITY)?;
        let name = "such as \"voltage3\", \"temp\" or \"accel_x\"";
        let number = "such as \"-40\" or \"25/0.3\"";
        Ok(Self {
            quantity: one_string(node, QUANTITY, name, quantity::parse)?,
            scale: one_string(node, SCALE, SCALE_FORM, Scale::parse)?,
            offset: one_string(node, OFFSET, number, number::parse)?,
        })
    }

    /// A field that states no quantity is a voltage.
    pub(crate) fn kind(&self) -> Kind {
        self.quantity.map_or(Kind::Voltage, |name| name.kind)
    }
}

/// Reads the scale of each of a range's `choices`, or returns none if it has no scales.
pub(super) fn range_scales(node: Properties<'_>, choices: usize) -> Result<KVec<Scale>> {
    let mut scales = KVec::new();
    let wrong = || {
        let why = "must have one string for each choice";
        node.reject(SCALE, fmt!("{why}, {SCALE_FORM}"))
    };
    for text in node.strings(SCALE, choices)? {
        scales.push(Scale::parse(text).ok_or_else(wrong)?, GFP_KERNEL)?;
    }
    if node.has(SCALE) && scales.len() != choices {
        return Err(wrong());
    }
    Ok(scales)
}

/// Reads a property with `parse`, which takes text of the given `form`.
fn one_string<T>(
    node: Properties<'_>,
    name: &CStr,
    form: &str,
    parse: fn(&str) -> Option<T>,
) -> Result<Option<T>> {
    let wrong = || node.reject(name, fmt!("must be a string {form}"));
    let text = node.strings(name, 1)?.next();
    text.map(|text| parse(text).ok_or_else(wrong)).transpose()
}
