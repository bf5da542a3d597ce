// SPDX-License-Identifier: GPL-2.0

//! What the guest can ask of the board.

use crate::{Fault, Logging, Panel, Signal, SpiChip};

wire_enum! {
    /// A call through the mailbox. The [`Board`](crate::Board) method of the same name says what it
    /// does, and has the type of the reply.
    pub enum Request {
        NowNs,
        Instructions,
        Clear,
        Counters,
        SetLogging { logging: Logging },
        SetRealTime { real_time: bool },
        TakeSpiLog,
        TakeI2cLog,
        Inject { fault: Fault },
        Heal,
        Restore,
        SetSpiChip { cs: u8, chip: Option<SpiChip> },
        UnplugSpiChip { cs: u8, miso_high: bool },
        SpiChipAt { cs: u8 },
        SetCsActiveHigh { cs: u8, active_high: bool },
        Selected,
        SetSignal { cs: u8, channel: u8, signal: Signal },
        Conversions { cs: u8, channel: u8 },
        Peek { cs: u8, offset: u32, len: u32 },
        Poke { cs: u8, offset: u32, bytes: Vec<u8> },
        SetPanel { address: u8, panel: Option<Panel> },
        Panel { address: u8 },
        DriveGpio { gpio: u8, level: Option<bool> },
        GpioLevel { gpio: u8 },
    }
}
