// SPDX-License-Identifier: GPL-2.0

//! The mode bits of an SPI device.

use crate::abstractions::bindings;

kernel::impl_flags!(
    /// A set of `SPI_*` mode bits. It may hold bits that have no [`ModeFlag`], which `!` and `^`
    /// drop.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Mode(u32);

    /// One mode bit.
    #[derive(Clone, Copy)]
    pub(crate) enum ModeFlag {
        /// Data is sampled on the clock's second edge.
        Cpha = bindings::C_SPI_CPHA,
        /// The clock idles high.
        Cpol = bindings::C_SPI_CPOL,
        /// The chip select is active high.
        CsHigh = bindings::C_SPI_CS_HIGH,
        /// Words go least significant bit first.
        LsbFirst = bindings::C_SPI_LSB_FIRST,
        /// One wire carries both directions.
        ThreeWire = bindings::C_SPI_3WIRE,
        /// The controller loops its output back.
        Loop = bindings::C_SPI_LOOP,
        /// There is no chip select.
        NoCs = bindings::C_SPI_NO_CS,
        /// The chip can pause the clock.
        Ready = bindings::C_SPI_READY,
        /// Sends on two wires.
        TxDual = bindings::C_SPI_TX_DUAL,
        /// Sends on four wires.
        TxQuad = bindings::C_SPI_TX_QUAD,
        /// Sends on eight wires.
        TxOctal = bindings::C_SPI_TX_OCTAL,
        /// Receives on two wires.
        RxDual = bindings::C_SPI_RX_DUAL,
        /// Receives on four wires.
        RxQuad = bindings::C_SPI_RX_QUAD,
        /// Receives on eight wires.
        RxOctal = bindings::C_SPI_RX_OCTAL,
        /// The chip select is toggled after each word.
        CsWord = bindings::C_SPI_CS_WORD,
        /// The shared wire floats while it turns around.
        ThreeWireHiz = bindings::C_SPI_3WIRE_HIZ,
        /// The clock phase flips for transfers that only receive.
        RxCphaFlip = bindings::C_SPI_RX_CPHA_FLIP,
        /// MOSI idles low.
        MosiIdleLow = bindings::C_SPI_MOSI_IDLE_LOW,
        /// MOSI idles high.
        MosiIdleHigh = bindings::C_SPI_MOSI_IDLE_HIGH,
        /// There is no wire to send on.
        NoTx = bindings::C_SPI_NO_TX,
        /// There is no wire to receive on.
        NoRx = bindings::C_SPI_NO_RX,
    }
);

impl Mode {
    /// Wraps a mode as C and userspace have it.
    pub(crate) const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// Returns this mode with `flags` set. Unlike `|`, it can make constants.
    pub(crate) const fn with(self, flags: &[ModeFlag]) -> Self {
        match flags {
            [] => self,
            [first, rest @ ..] => Self(self.0 | *first as u32).with(rest),
        }
    }

    /// Returns this mode with `bits` cleared, and all others kept.
    pub(crate) fn without(self, bits: impl Into<Self>) -> Self {
        Self(self.0 & !bits.into().0)
    }

    /// Returns this mode with `flag` set or cleared.
    pub(crate) fn with_flag(self, flag: ModeFlag, set: bool) -> Self {
        Self(self.without(flag).0 | if set { flag as u32 } else { 0 })
    }
}
