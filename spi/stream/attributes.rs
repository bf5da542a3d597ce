// SPDX-License-Identifier: GPL-2.0

//! The stream's files in sysfs.

use super::Stream;
use crate::{
    abstractions::{
        math::Decimal,
        sysfs::{
            Attribute,
            Files, //
        }, //
    },
    spi::{
        layout::stream::setting::Setting,
        reference::Reference, //
    }, //
};
use kernel::{
    fmt::Write,
    prelude::*,
    static_lock_class,
    sync::Arc, //
};

const COMMON: &[Attribute<Stream>] = &[
    Attribute {
        name: c"sample_rate",
        show: |stream, out| Ok(write!(out, "{}", stream.source.rate())?),
        store: Some(|stream, text| {
            stream.change_rate(|source| source.set_rate(text.parse().or(Err(EINVAL))?))
        }),
    },
    Attribute {
        name: c"sample_rate_max",
        show: |stream, out| Ok(write!(out, "{}", stream.source.max_rate)?),
        store: None,
    },
    Attribute {
        name: c"sample_fields",
        show: show_fields,
        store: None,
    },
    Attribute {
        name: c"sample_types",
        show: show_types,
        store: None,
    },
    Attribute {
        name: c"samples_lost",
        show: |stream, out| Ok(write!(out, "{}", Decimal(stream.queue.lost()))?),
        store: None,
    },
];

/// For a layout that can set the chip's rate.
const RATES: &[Attribute<Stream>] = &[Attribute {
    name: c"sample_rate_available",
    show: |stream, out| {
        show_choices(
            stream
                .source
                .protocol
                .stream()?
                .rate
                .as_ref()
                .ok_or(ENXIO)?,
            out,
        )
    },
    store: None,
}];

/// For each range, after its name.
const RANGE: &[Attribute<RangeFiles>] = &[
    Attribute {
        name: c"",
        show: |range, out| {
            let choice = range.stream.source.range(range.index)?;
            Ok(write!(out, "{}", range.setting()?.number(choice))?)
        },
        store: Some(|range, text| {
            let choice = range.setting()?.find(text.parse().or(Err(EINVAL))?);
            range.stream.set_range(range.index, choice.ok_or(EINVAL)?)
        }),
    },
    Attribute {
        name: c"_available",
        show: |range, out| show_choices(range.setting()?, out),
        store: None,
    },
];

const SCALES: &[Attribute<(Arc<Stream>, Arc<Reference>)>] = &[Attribute {
    name: c"sample_scales",
    show: |(stream, reference), out| show_scales(stream, reference, out),
    store: None,
}];

/// For a layout with a scale that depends on the reference voltage.
const REFERENCE: &[Attribute<(Arc<Stream>, Arc<Reference>)>] = &[Attribute {
    name: c"vref_microvolt",
    show: |(stream, reference), out| {
        let microvolts = reference.microvolts(&stream.source.protocol.layout)?;
        Ok(write!(out, "{}", microvolts.unwrap_or(0))?)
    },
    store: Some(|(_, reference), text| {
        reference.choose(text.parse().or(Err(EINVAL))?);
        Ok(())
    }),
}];

/// One of a stream's ranges.
struct RangeFiles {
    stream: Arc<Stream>,
    index: usize,
}

impl RangeFiles {
    fn setting(&self) -> Result<&Setting> {
        let layout = self.stream.source.protocol.stream()?;
        layout.ranges.get(self.index).ok_or(ENXIO)
    }
}

/// The files, for as long as this exists.
pub(super) struct Attributes {
    _common: Files<Stream>,
    _rates: Files<Stream>,
    _ranges: KVec<Files<RangeFiles>>,
    _scales: Files<(Arc<Stream>, Arc<Reference>)>,
    _reference: Files<(Arc<Stream>, Arc<Reference>)>,
}

impl Attributes {
    pub(super) fn new(stream: &Arc<Stream>, reference: &Arc<Reference>) -> Result<Self> {
        let protocol = &stream.source.protocol;
        let (dev, layout) = (protocol.chip.device(), protocol.stream()?);
        let class = static_lock_class!();

        let mut ranges = KVec::new();
        for (index, setting) in layout.ranges.iter().enumerate() {
            let stream = stream.clone();
            let range = Arc::new(RangeFiles { stream, index }, GFP_KERNEL)?;
            let files = Files::new(dev, fmt!("sample_{}", &*setting.name), RANGE, range, class)?;
            ranges.push(files, GFP_KERNEL)?;
        }
        let rates = if layout.rate.is_some() { RATES } else { &[] };
        let vref = if layout.uses_reference() {
            REFERENCE
        } else {
            &[]
        };
        let reference = Arc::new((stream.clone(), reference.clone()), GFP_KERNEL)?;
        Ok(Self {
            _common: Files::new(dev, fmt!(""), COMMON, stream.clone(), class)?,
            _rates: Files::new(dev, fmt!(""), rates, stream.clone(), class)?,
            _ranges: ranges,
            _scales: Files::new(dev, fmt!(""), SCALES, reference.clone(), class)?,
            _reference: Files::new(dev, fmt!(""), vref, reference, class)?,
        })
    }
}

fn show_fields(stream: &Stream, out: &mut dyn Write) -> Result {
    for (index, field) in stream.source.protocol.stream()?.fields().enumerate() {
        let separator = if index == 0 { "" } else { " " };
        let label = field.label.as_deref().unwrap_or_default();
        write!(out, "{separator}{}", label.to_str()?)?;
    }
    Ok(())
}

fn show_types(stream: &Stream, out: &mut dyn Write) -> Result {
    for (index, field) in stream.source.protocol.stream()?.fields().enumerate() {
        let separator = if index == 0 { "" } else { " " };
        let sign = if field.signed { 's' } else { 'u' };
        write!(out, "{separator}{sign}{}", field.width())?;
    }
    Ok(())
}

fn show_scales(stream: &Stream, reference: &Reference, out: &mut dyn Write) -> Result {
    let (source, layout) = (&stream.source, stream.source.protocol.stream()?);
    let microvolts = reference.microvolts(&source.protocol.layout).ok().flatten();
    for (index, field) in layout.fields().enumerate() {
        out.write_str(if index == 0 { "" } else { " " })?;
        let scale = layout
            .scaling(field)
            .ok_or(ENODATA)
            .and_then(|scaling| source.scale(scaling));
        match scale.and_then(|scale| scale.exact(|| microvolts.ok_or(ENODATA))) {
            Ok([dividend, divisor]) => out.write_fmt(fmt!("{dividend}/{divisor}"))?,
            Err(_) => out.write_str("-")?,
        }
    }
    Ok(())
}

fn show_choices(setting: &Setting, out: &mut dyn Write) -> Result {
    for (index, number) in setting.numbers().enumerate() {
        write!(out, "{}{number}", if index == 0 { "" } else { " " })?;
    }
    Ok(())
}
