// SPDX-License-Identifier: GPL-2.0

//! What can go wrong on the board.

wire_enum! {
    /// A fault. It replaces any earlier one of its kind, and lasts until it is used up or
    /// [`Board::heal`](crate::Board::heal) is called.
    pub enum Fault {
        /// For each number in `after`, the I2C byte that follows so many from now is neither
        /// acknowledged nor acted on. Address bytes count; bytes read from a chip do not.
        I2cNack { after: Vec<u32> },
        /// An I2C write of more than `bytes` bytes after the address ends there in a time-out.
        I2cWriteLimit { bytes: u32 },
        /// The panel at `address` loses power and regains it at once, after `after` more I2C bytes.
        /// For a panel on SPI, `after` must be 0.
        PowerCut { address: u8, after: u32 },
        /// The panel at `address` has no power, and does not answer.
        PowerOff { address: u8 },
        /// Every DMA channel stands still once `after` more bytes have been moved.
        DmaStall { after: u32 },
        /// The SPI block's clock stops after `after` more bytes.
        SpiStall { after: u32 },
        /// The memory at `cs` completes `after` more writes, and then one that never ends.
        StuckBusy { cs: u8, after: u32 },
        /// The bits in `mask` flip on MISO, in the byte that follows `after` more SPI bytes.
        CorruptMiso { after: u32, mask: u8 },
    }
}
