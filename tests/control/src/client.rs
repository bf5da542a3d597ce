// SPDX-License-Identifier: GPL-2.0

//! The guest's end of the control channel.

use std::io::{Error, Result};
use std::sync::{Mutex, PoisonError};

use crate::window::Window;
use crate::wire::{self, Wire};
use crate::{
    mailbox, Counters, Fault, I2cTransaction, Logging, Panel, PanelState, Request, Signal, SpiChip,
    SpiPeriod,
};

/// The test board. Every call has taken effect by the time it returns.
///
/// Threads may share one. A child process must open its own.
pub struct Board(Mutex<Window>);

impl Board {
    /// Connects to the board that this program runs on. It needs root.
    pub fn open() -> Result<Self> {
        // On any other machine, the mailbox's address is somebody's memory or registers.
        let machine = std::fs::read("/sys/firmware/devicetree/base/chosen/oxwire,test-board");
        machine.map_err(|error| Error::other(format!("this is not the test board: {error}")))?;
        let window = Window::open()?;
        if window.read(mailbox::ID) != mailbox::MAGIC {
            return Err(Error::other("the emulator has no board models"));
        }
        Ok(Self(Mutex::new(window)))
    }

    /// The board's time, as in the logs and in [`Signal::Time`].
    pub fn now_ns(&self) -> Result<u64> {
        self.call(Request::NowNs)
    }

    /// The instructions that all CPUs have run, under `ICOUNT`. The clock cannot tell, since it leaps
    /// over idle time.
    pub fn instructions(&self) -> Result<u64> {
        self.call(Request::Instructions)
    }

    /// Empties both logs and zeroes the counters.
    pub fn clear(&self) -> Result<()> {
        self.call(Request::Clear)
    }

    pub fn counters(&self) -> Result<Counters> {
        self.call(Request::Counters)
    }

    pub fn set_logging(&self, logging: Logging) -> Result<()> {
        self.call(Request::SetLogging { logging })
    }

    /// Makes each byte on either bus take as long as its clock says, or (as at first) no time.
    /// Real time is for tests that need a transfer to be under way, or a FIFO to be half full.
    pub fn set_real_time(&self, real_time: bool) -> Result<()> {
        self.call(Request::SetRealTime { real_time })
    }

    /// The chip-select periods that have ended since the log was last taken or cleared.
    ///
    /// A log holds about 64 MiB. If it has overflowed this fails, and empties it.
    pub fn take_spi_log(&self) -> Result<Vec<SpiPeriod>> {
        self.call(Request::TakeSpiLog)
    }

    /// Like [`take_spi_log`](Self::take_spi_log), for I2C.
    pub fn take_i2c_log(&self) -> Result<Vec<I2cTransaction>> {
        self.call(Request::TakeI2cLog)
    }

    pub fn inject(&self, fault: Fault) -> Result<()> {
        self.call(Request::Inject { fault })
    }

    /// Ends every fault.
    pub fn heal(&self) -> Result<()> {
        self.call(Request::Heal)
    }

    /// Undoes what a test may have done: heals, clears, logs in full, ends real time, lets go of
    /// the GPIOs, makes chip selects active low, and puts in the first chips, just powered up.
    pub fn restore(&self) -> Result<()> {
        self.call(Request::Restore)
    }

    /// Puts a new chip, just powered up, at `cs`. With none, MISO floats high.
    pub fn set_spi_chip(&self, cs: u8, chip: Option<SpiChip>) -> Result<()> {
        self.call(Request::SetSpiChip { cs, chip })
    }

    /// Takes away the chip at `cs`. Until the next comes, MISO rests at this level under that select.
    pub fn unplug_spi_chip(&self, cs: u8, miso_high: bool) -> Result<()> {
        self.call(Request::UnplugSpiChip { cs, miso_high })
    }

    /// The kind of chip that is at `cs`.
    pub fn spi_chip(&self, cs: u8) -> Result<Option<SpiChip>> {
        self.call(Request::SpiChipAt { cs })
    }

    /// Sets which level of its chip select the chip at `cs` answers to.
    pub fn set_cs_active_high(&self, cs: u8, active_high: bool) -> Result<()> {
        self.call(Request::SetCsActiveHigh { cs, active_high })
    }

    /// The chip selects that are active now.
    pub fn selected(&self) -> Result<Vec<u8>> {
        self.call(Request::Selected)
    }

    /// Feeds an input of the converter at `cs`, and zeroes its count of conversions.
    pub fn set_signal(&self, cs: u8, channel: u8, signal: Signal) -> Result<()> {
        self.call(Request::SetSignal {
            cs,
            channel,
            signal,
        })
    }

    /// How often that input has been converted since its signal was set.
    pub fn conversions(&self, cs: u8, channel: u8) -> Result<u64> {
        self.call(Request::Conversions { cs, channel })
    }

    /// Reads the memory or the registers of the chip at `cs`, without the chip noticing.
    pub fn peek(&self, cs: u8, offset: u32, len: u32) -> Result<Vec<u8>> {
        self.call(Request::Peek { cs, offset, len })
    }

    /// Writes what [`peek`](Self::peek) reads, read-only registers too.
    pub fn poke(&self, cs: u8, offset: u32, bytes: &[u8]) -> Result<()> {
        self.call(Request::Poke {
            cs,
            offset,
            bytes: bytes.to_vec(),
        })
    }

    /// Puts a new panel, just powered up, at any I2C address, or leaves the address empty.
    pub fn set_panel(&self, address: u8, panel: Option<Panel>) -> Result<()> {
        self.call(Request::SetPanel { address, panel })
    }

    pub fn panel(&self, address: u8) -> Result<PanelState> {
        self.call(Request::Panel { address })
    }

    /// Drives a GPIO from outside, overriding any chip on it, or lets go of it.
    pub fn drive_gpio(&self, gpio: u8, level: Option<bool>) -> Result<()> {
        self.call(Request::DriveGpio { gpio, level })
    }

    pub fn gpio_level(&self, gpio: u8) -> Result<bool> {
        self.call(Request::GpioLevel { gpio })
    }

    fn call<Reply: Wire>(&self, request: Request) -> Result<Reply> {
        let window = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let reply = window.exclusively(|| exchange(&window, wire::encode(&request)))??;
        wire::decode(&reply).ok_or_else(|| Error::other("the board's reply is malformed"))
    }
}

fn exchange(window: &Window, mut request: Vec<u8>) -> Result<Vec<u8>> {
    window.write(mailbox::BEGIN, request.len() as u32);
    request.resize(request.len().next_multiple_of(4), 0);
    let mut words = request.as_slice();
    while let Some(word) = u32::get(&mut words) {
        window.write(mailbox::DATA, word);
    }

    let status = window.read(mailbox::CALL);
    let len = (status & !mailbox::FAILED) as usize;
    let mut reply = Vec::with_capacity(len.next_multiple_of(4));
    while reply.len() < len {
        window.read(mailbox::DATA).put(&mut reply);
    }
    reply.truncate(len);
    match status & mailbox::FAILED {
        0 => Ok(reply),
        _ => Err(Error::other(format!(
            "test board: {}",
            String::from_utf8_lossy(&reply)
        ))),
    }
}
