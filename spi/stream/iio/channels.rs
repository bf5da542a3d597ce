// SPDX-License-Identifier: GPL-2.0

//! The IIO channel of each field of a layout.

use crate::{
    abstractions::iio::{
        Attribute,
        Channel,
        Index,
        Kind,
        Modifier,
        Name,
        Sharing, //
    },
    spi::layout::stream::{
        field::Field,
        unit::Scaling,
        StreamLayout, //
    }, //
};
use kernel::prelude::*;

pub(super) fn describe(layout: &StreamLayout) -> Result<KVec<Channel>> {
    let mut spare_names = (0..=u16::MAX)
        .map(|index| Name {
            kind: Kind::Voltage,
            index: Index::Single(index),
            modifier: Modifier::None,
        })
        .filter(|&name| layout.fields().all(|f| f.unit.quantity != Some(name)));

    let mut channels = KVec::new();
    for field in layout.fields() {
        let name = field.unit.quantity.or_else(|| spare_names.next());
        let name = name.ok_or(EINVAL)?;
        let sharing = |same: &dyn Fn(&Field) -> bool| {
            let mut of_kind = layout
                .fields()
                .filter(|other| other.unit.kind() == name.kind);
            match of_kind.all(same) {
                true => Sharing::ByKind,
                false => Sharing::Separate,
            }
        };
        let (scaling, offset) = (layout.scaling(field), field.unit.offset);
        let scale_sharing = sharing(&|other| layout.scaling(other) == scaling);
        let offset_sharing = sharing(&|other| other.unit.offset == offset);
        let channel = Channel {
            name,
            output: layout.output,
            signed: field.signed,
            bits: field.width().try_into()?,
            scale: match scaling {
                None => Attribute::Absent,
                Some(Scaling::Own(_)) => Attribute::Plain(scale_sharing),
                Some(Scaling::Range(_)) => Attribute::Listed(scale_sharing),
            },
            offset: offset.map_or(Attribute::Absent, |_| Attribute::Plain(offset_sharing)),
            sampling_frequency: Attribute::Listed(Sharing::ByAll),
        };
        channels.push(channel, GFP_KERNEL)?;
    }
    Ok(channels)
}
