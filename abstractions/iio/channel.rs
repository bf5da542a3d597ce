// SPDX-License-Identifier: GPL-2.0

//! The description of a channel. These types have a C layout, so that modules can share them.
//!
//! C header: [`include/uapi/linux/iio/types.h`](srctree/include/uapi/linux/iio/types.h)

use crate::abstractions::bindings;

/// Defines a part of a C enum, with the word that sysfs has for each value.
macro_rules! named_enum {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $value:ident $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u32)]
        pub(crate) enum $name {
            $($variant = bindings::$value,)*
        }

        impl $name {
            /// Returns the value that sysfs calls `word`.
            pub(crate) fn named(word: &str) -> Option<Self> {
                match word {
                    $($word => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

named_enum! {
    /// What a channel measures, which decides its unit.
    Kind {
        Voltage = iio_chan_type_IIO_VOLTAGE "voltage",
        Current = iio_chan_type_IIO_CURRENT "current",
        Power = iio_chan_type_IIO_POWER "power",
        Resistance = iio_chan_type_IIO_RESISTANCE "resistance",
        Capacitance = iio_chan_type_IIO_CAPACITANCE "capacitance",
        Temperature = iio_chan_type_IIO_TEMP "temp",
        RelativeHumidity = iio_chan_type_IIO_HUMIDITYRELATIVE "humidityrelative",
        Illuminance = iio_chan_type_IIO_LIGHT "illuminance",
        Acceleration = iio_chan_type_IIO_ACCEL "accel",
        AngularVelocity = iio_chan_type_IIO_ANGL_VEL "anglvel",
        Angle = iio_chan_type_IIO_ANGL "angl",
        Inclination = iio_chan_type_IIO_INCLI "incli",
        Rotation = iio_chan_type_IIO_ROT "rot",
        MagneticField = iio_chan_type_IIO_MAGN "magn",
        Pressure = iio_chan_type_IIO_PRESSURE "pressure",
        Distance = iio_chan_type_IIO_DISTANCE "distance",
        Intensity = iio_chan_type_IIO_INTENSITY "intensity",
        Proximity = iio_chan_type_IIO_PROXIMITY "proximity",
        Count = iio_chan_type_IIO_COUNT "count",
    }
}

named_enum! {
    /// The axis or the object of a measurement.
    Modifier {
        None = iio_modifier_IIO_NO_MOD "",
        X = iio_modifier_IIO_MOD_X "x",
        Y = iio_modifier_IIO_MOD_Y "y",
        Z = iio_modifier_IIO_MOD_Z "z",
        Ambient = iio_modifier_IIO_MOD_TEMP_AMBIENT "ambient",
        Object = iio_modifier_IIO_MOD_TEMP_OBJECT "object",
    }
}

/// The number in a channel's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, u32)]
pub(crate) enum Index {
    /// As in `temp`.
    None,
    /// As in `voltage3`.
    Single(u16),
    /// As in `voltage0-voltage1`. Such a channel shows no modifier.
    Difference(u16, u16),
}

/// What tells a channel from the others of its device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub(crate) struct Name {
    pub(crate) kind: Kind,
    pub(crate) index: Index,
    pub(crate) modifier: Modifier,
}

impl Name {
    /// Whether it is only its kind's word. Its files then have the names of those that a kind shares.
    pub(crate) fn is_bare(self) -> bool {
        self.index == Index::None && self.modifier == Modifier::None
    }
}

/// What an attribute of a channel holds.
///
/// It is in the signatures of calls between modules. `CONFIG_CFI` hashes a type that is not `repr(C)`
/// with the name of its crate.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub(crate) enum Info {
    Raw = bindings::iio_chan_info_enum_IIO_CHAN_INFO_RAW as isize,
    Scale = bindings::iio_chan_info_enum_IIO_CHAN_INFO_SCALE as isize,
    Offset = bindings::iio_chan_info_enum_IIO_CHAN_INFO_OFFSET as isize,
    SamplingFrequency = bindings::iio_chan_info_enum_IIO_CHAN_INFO_SAMP_FREQ as isize,
}

/// The channels that have one file for an attribute. The file asks the first of them.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
pub(crate) enum Sharing {
    Separate = bindings::iio_shared_by_IIO_SEPARATE,
    ByKind = bindings::iio_shared_by_IIO_SHARED_BY_TYPE,
    ByAll = bindings::iio_shared_by_IIO_SHARED_BY_ALL,
}

/// Which files a channel has for one [`Info`].
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C, u32)]
pub(crate) enum Attribute {
    /// None.
    Absent,
    /// One for the value.
    Plain(Sharing),
    /// One for the value, and one that ends in `_available`.
    Listed(Sharing),
}

/// One channel. It always has `_raw` and `_label`.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Channel {
    pub(crate) name: Name,
    /// Whether it is an output. Only inputs go into the buffer.
    pub(crate) output: bool,
    pub(crate) signed: bool,
    /// The width of a raw value, up to 32.
    pub(crate) bits: u8,
    pub(crate) scale: Attribute,
    pub(crate) offset: Attribute,
    pub(crate) sampling_frequency: Attribute,
}

impl Channel {
    /// Returns which files it has for `info`.
    pub(super) fn attribute(&self, info: Info) -> Attribute {
        match info {
            Info::Raw => Attribute::Plain(Sharing::Separate),
            Info::Scale => self.scale,
            Info::Offset => self.offset,
            Info::SamplingFrequency => self.sampling_frequency,
        }
    }
}
