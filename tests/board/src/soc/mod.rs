// SPDX-License-Identifier: GPL-2.0

//! The blocks that a driver sees. Another SoC's SPI and I2C blocks can take the places, pins and
//! interrupts of the BCM2835's.

mod am335x;
pub(crate) mod bcm2835;
pub(crate) mod designware;

use crate::context::Context;
use crate::i2c_bus::I2cBus;
use crate::spi_bus::SpiBus;
use crate::Error;

/// An SPI controller.
///
/// Unless the board runs in real time, bytes take no time, but they move only when a driver could
/// know that they have: when it reads the status, or has left the block to an interrupt or to DMA.
/// So a driver never spins, and one that reads the FIFO on trust finds it empty.
pub(crate) trait SpiBlock: Send {
    fn read(&mut self, offset: u32, bus: &mut SpiBus, cx: &mut Context) -> u32;

    fn write(&mut self, offset: u32, value: u32, bus: &mut SpiBus, cx: &mut Context);

    /// Clocks what the block would with no CPU watching. Returns whether it clocked anything.
    fn run(&mut self, bus: &mut SpiBus, cx: &mut Context) -> bool;

    /// When [`run`](Self::run) will have more to do, now that it has done all it could.
    fn rest(&mut self, bus: &SpiBus, cx: &Context) -> Option<u64>;

    /// The levels of the block's own chip selects, if it drives them.
    fn select_levels(&self) -> [Option<bool>; 2];

    fn irq(&self) -> bool {
        false
    }

    /// The request to DMA for more to send.
    fn tx_dreq(&self) -> bool {
        false
    }

    fn rx_dreq(&self) -> bool {
        false
    }
}

/// An I2C controller.
pub(crate) trait I2cBlock: Send {
    fn read(&mut self, offset: u32, bus: &mut I2cBus, cx: &mut Context) -> u32;

    fn write(&mut self, offset: u32, value: u32, bus: &mut I2cBus, cx: &mut Context);

    /// Moves all that can move, and tells when there will be more.
    fn run(&mut self, bus: &mut I2cBus, cx: &mut Context) -> Option<u64>;

    fn irq(&self) -> bool;

    /// How many bytes wide its registers are.
    fn access_size(&self) -> u32 {
        4
    }
}

/// The two controllers of one SoC.
pub(crate) struct Blocks {
    pub(crate) spi: Box<dyn SpiBlock>,
    pub(crate) i2c: Box<dyn I2cBlock>,
}

impl Blocks {
    pub(crate) fn named(name: &str) -> Result<Self, Error> {
        Ok(match name {
            "bcm2835" => Self::of(bcm2835::spi::Spi::new(), bcm2835::i2c::I2c::new()),
            "am335x" => Self::of(am335x::Spi::default(), am335x::I2c::default()),
            "designware" => Self::of(designware::Spi::default(), designware::I2c::default()),
            _ => return Err(format!("there are no blocks called '{name}'").into()),
        })
    }

    fn of(spi: impl SpiBlock + 'static, i2c: impl I2cBlock + 'static) -> Self {
        Self {
            spi: Box::new(spi),
            i2c: Box::new(i2c),
        }
    }
}

/// `bit` if `condition` holds, for putting a status register together.
fn flag(condition: bool, bit: u32) -> u32 {
    if condition {
        bit
    } else {
        0
    }
}

/// The `width` bits of `register` from bit `shift` up.
fn field(register: u32, shift: u32, width: u32) -> u32 {
    (register >> shift) & ((1 << width) - 1)
}
