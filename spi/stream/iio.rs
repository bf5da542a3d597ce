// SPDX-License-Identifier: GPL-2.0

//! The stream as an IIO device, which the module `spi_proto_iio` registers.

mod channels;

use super::Stream;
use crate::{
    abstractions::iio::{
        Available,
        Buffer,
        Channel,
        Info,
        Operations,
        Provider,
        Value, //
    },
    spi::{
        layout::stream::{
            field::Field,
            unit::{
                Scale,
                Scaling, //
            },
            StreamLayout, //
        },
        protocol::InUse,
        reference::Reference,
        sampler::{
            reader::Reader,
            source::DATA_READY, //
        }, //
    }, //
};
use kernel::{
    new_mutex,
    prelude::*,
    str::CString,
    sync::{
        Arc,
        Mutex, //
    }, //
};

/// How far a written scale may be from a choice, in billionths. libiio writes six decimals.
const SCALE_TOLERANCE: u64 = 1000;

pub(super) struct IioDevice {
    stream: Arc<Stream>,
    reference: Arc<Reference>,
    name: CString,
    channels: KVec<Channel>,
    /// Present while the buffer is enabled.
    in_use: Pin<KBox<Mutex<Option<InUse>>>>,
}

impl IioDevice {
    /// Offers the device to `spi_proto_iio`, if the kernel can have that module.
    pub(super) fn provide(
        stream: &Arc<Stream>,
        reference: &Arc<Reference>,
    ) -> Result<Option<Provider<Self>>> {
        if !cfg!(CONFIG_IIO_KFIFO_BUF) {
            return Ok(None);
        }
        let protocol = &stream.source.protocol;
        let device = Self {
            stream: stream.clone(),
            reference: reference.clone(),
            name: CString::try_from_fmt(fmt!("{}", protocol.layout.name()))?,
            channels: channels::describe(protocol.stream()?)?,
            in_use: KBox::pin_init(new_mutex!(None), GFP_KERNEL)?,
        };
        Provider::new(protocol.chip.device(), c"spi_proto_iio", device).map(Some)
    }

    fn layout(&self) -> Result<&StreamLayout> {
        self.stream.source.protocol.stream()
    }

    fn field(&self, channel: usize) -> Result<&Field> {
        self.layout()?.fields().nth(channel).ok_or(EINVAL)
    }

    fn scaling(&self, channel: usize) -> Result<Scaling> {
        self.layout()?.scaling(self.field(channel)?).ok_or(EINVAL)
    }

    fn value_of(&self, scale: Scale) -> Result<Value> {
        let layout = &self.stream.source.protocol.layout;
        scale.value(|| self.reference.microvolts(layout)?.ok_or(ENODATA))
    }

    /// Returns the scale of each choice of range number `index`.
    fn scales(&self, index: usize) -> Result<impl Iterator<Item = Result<Value>> + '_> {
        let range = self.layout()?.ranges.get(index).ok_or(EINVAL)?;
        Ok(range.scales.iter().map(|&scale| self.value_of(scale)))
    }

    fn scale(&self, channel: usize) -> Result<Value> {
        self.value_of(self.stream.source.scale(self.scaling(channel)?)?)
    }

    /// The IIO core gives another driver the raw value, as if it were in the channel's unit, if it
    /// gets no scale.
    fn would_mislead(&self, channel: usize) -> Result<bool> {
        let claims_unit = self.field(channel)?.unit.quantity.is_some();
        Ok(self.reference.has_consumers && claims_unit && self.scale(channel).is_err())
    }

    fn set_scale(&self, channel: usize, wanted: Value) -> Result {
        let Scaling::Range(index) = self.scaling(channel)? else {
            return Err(EINVAL);
        };
        let mut nearest = (SCALE_TOLERANCE, None);
        for (choice, scale) in self.scales(index)?.enumerate() {
            nearest = nearest.min((scale?.as_nanos().abs_diff(wanted.as_nanos()), Some(choice)));
        }
        self.stream.set_range(index, nearest.1.ok_or(EINVAL)?)
    }

    fn set_frequency(&self, wanted: Value) -> Result {
        let rate = u32::try_from(wanted.as_integer().ok_or(EINVAL)?)?;
        if rate == DATA_READY {
            return Err(EINVAL);
        }
        self.stream.change_rate(|source| source.set_frequency(rate))
    }

    fn frequencies(&self) -> Result<Available> {
        let (layout, source) = (self.layout()?, &self.stream.source);
        match &layout.rate {
            Some(rates) => {
                let possible = rates.numbers().filter(|&rate| rate <= source.max_rate);
                Available::list(possible.map(|rate| Ok(rate.into())))
            }
            None if layout.fifo.is_some() => Available::list([Ok(source.rate().into())]),
            None => Available::range(1.into(), 1.into(), source.max_rate.into()),
        }
    }
}

impl Operations for IioDevice {
    fn name(&self) -> &CStr {
        &self.name
    }

    fn channels(&self) -> &[Channel] {
        &self.channels
    }

    fn label(&self, channel: usize) -> Option<&CStr> {
        self.field(channel).ok()?.label.as_deref()
    }

    fn read(&self, channel: usize, info: Info) -> Result<Value> {
        match info {
            Info::Raw if self.layout()?.output => {
                Value::from_integer(self.stream.written_field(channel)?)
            }
            Info::Raw if self.would_mislead(channel)? => Err(ENODATA),
            Info::Raw => Value::from_integer(self.stream.read_field(channel)?),
            Info::Scale => self.scale(channel),
            Info::Offset => self.field(channel)?.unit.offset.ok_or(EINVAL),
            Info::SamplingFrequency => Ok(self.stream.source.frequency().ok_or(ENODATA)?.into()),
        }
    }

    fn write(&self, channel: usize, info: Info, value: Value) -> Result {
        match info {
            Info::Raw if self.layout()?.output => {
                (self.stream).write_field(channel, value.as_integer().ok_or(EINVAL)?)
            }
            Info::Scale => self.set_scale(channel, value),
            Info::SamplingFrequency => self.set_frequency(value),
            Info::Raw | Info::Offset => Err(EINVAL),
        }
    }

    fn available(&self, channel: usize, info: Info) -> Result<Available> {
        match (info, self.scaling(channel)) {
            (Info::SamplingFrequency, _) => self.frequencies(),
            (Info::Scale, Ok(Scaling::Range(index))) => Available::list(self.scales(index)?),
            _ => Err(EINVAL),
        }
    }

    fn enable_buffer(&self, buffer: Arc<Buffer>, watermark: u32) -> Result {
        let (stream, watermark) = (&self.stream, watermark as usize);
        let in_use = InUse::new(&stream.source.protocol)?;
        stream.start(Reader::Buffer { buffer, watermark })?;
        // This is the last chance to tell the reader of an error.
        let started = stream.queue.wait_for_start();
        started.inspect_err(|_| stream.stop())?;
        *self.in_use.lock() = Some(in_use);
        Ok(())
    }

    fn disable_buffer(&self) {
        self.stream.stop();
        *self.in_use.lock() = None;
    }
}
