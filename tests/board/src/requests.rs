// SPDX-License-Identifier: GPL-2.0

//! Serving the control channel. [`control::Board`] says what each request does.

use chips::oled::Oled;
use chips::spi::Input;
use control::wire::encode;
use control::{Fault, Logging, Panel, Request, SpiChip, CS_GPIOS, OLED0, OLED1};

use crate::board::Board;
use crate::context::Countdown;
use crate::soc::bcm2835::gpio;
use crate::Error;

/// By chip select.
const FIRST_SPI_CHIPS: [SpiChip; CS_GPIOS.len()] = [
    SpiChip::Loopback,
    SpiChip::Lis2de12,
    SpiChip::M95128,
    SpiChip::Mcp3008,
    SpiChip::Ads8320,
];
const FIRST_PANELS: [(u8, Panel); 2] = [
    (OLED0, Panel::SSD1306_128X64),
    (OLED1, Panel::SH1106_128X64),
];

fn pin(gpio: u8) -> Result<u8, Error> {
    Ok((gpio < gpio::PINS)
        .then_some(gpio)
        .ok_or_else(|| format!("there is no GPIO {gpio}"))?)
}

impl Board {
    /// Carries out a request, and gives the encoded reply.
    pub(crate) fn serve(&mut self, request: Request) -> Result<Vec<u8>, Error> {
        match request {
            Request::NowNs => return Ok(encode(&self.cx.now_ns)),
            Request::Instructions => return Ok(encode(&self.machine.instructions())),
            Request::Counters => return Ok(encode(&self.cx.counters)),
            Request::TakeSpiLog => return Ok(encode(&self.cx.recorder.spi.take()?)),
            Request::TakeI2cLog => return Ok(encode(&self.cx.recorder.i2c.take()?)),
            Request::Selected => return Ok(encode(&self.selected())),
            Request::SpiChipAt { cs } => {
                return Ok(encode(&self.spi_bus.position(cs)?.kind().cloned()));
            }
            Request::Conversions { cs, channel } => {
                return Ok(encode(&self.input(cs, channel)?.conversions()));
            }
            Request::Peek { cs, offset, len } => {
                return Ok(encode(&self.memory(cs, offset, len as usize)?.to_vec()));
            }
            Request::Panel { address } => return Ok(encode(&self.panel(address)?.state())),
            Request::GpioLevel { gpio } => return Ok(encode(&self.gpio.level(pin(gpio)?))),

            Request::Clear => self.clear(),
            Request::SetLogging { logging } => self.cx.recorder.logging = logging,
            Request::SetRealTime { real_time } => self.cx.real_time = real_time,
            Request::Inject { fault } => self.inject(fault)?,
            Request::Heal => self.heal(),
            Request::Restore => self.restore()?,
            Request::SetSpiChip { cs, chip } => self.set_spi_chip(cs, chip)?,
            Request::UnplugSpiChip { cs, miso_high } => {
                self.set_spi_chip(cs, None)?;
                self.spi_bus.position(cs)?.miso_rests_low = !miso_high;
            }
            Request::SetCsActiveHigh { cs, active_high } => {
                self.spi_bus.position(cs)?.active_high = active_high;
            }
            Request::SetSignal {
                cs,
                channel,
                signal,
            } => *self.input(cs, channel)? = Input::new(signal),
            Request::Poke { cs, offset, bytes } => {
                self.memory(cs, offset, bytes.len())?
                    .copy_from_slice(&bytes);
            }
            Request::SetPanel { address, panel } => self.set_panel(address, panel)?,
            Request::DriveGpio { gpio, level } => self.probe.set(pin(gpio)?, level),
        }
        Ok(encode(&()))
    }

    pub(crate) fn restore(&mut self) -> Result<(), Error> {
        self.heal();
        self.cx.recorder.logging = Logging::Full;
        self.cx.real_time = false;
        self.probe = Default::default();

        for (cs, kind) in (0..).zip(FIRST_SPI_CHIPS) {
            self.spi_bus.position(cs)?.active_high = false;
            self.set_spi_chip(cs, Some(kind))?;
        }
        self.i2c_bus.panels.clear();
        for (address, panel) in FIRST_PANELS {
            self.set_panel(address, Some(panel))?;
        }
        // A chip select that changes polarity may end a period, which is not to stay in the log.
        self.wire_outputs();
        self.clear();
        Ok(())
    }

    fn clear(&mut self) {
        self.cx.counters = Default::default();
        self.cx.recorder.spi = Default::default();
        self.cx.recorder.i2c = Default::default();
    }

    fn inject(&mut self, fault: Fault) -> Result<(), Error> {
        let i2c = &mut self.i2c_bus;
        match fault {
            Fault::I2cNack { after } => {
                i2c.faults.nacks = after.into_iter().map(Countdown::after).collect();
            }
            Fault::I2cWriteLimit { bytes } => i2c.faults.write_limit = Some(bytes),
            Fault::PowerCut { address, after } => self.cut_power(address, after)?,
            Fault::PowerOff { address } => {
                self.panel(address)?;
                self.i2c_bus.faults.unpowered = Some(address);
            }
            Fault::DmaStall { after } => self.dma.stall = Countdown::after(after),
            Fault::SpiStall { after } => self.spi_bus.stall = Countdown::after(after),
            Fault::StuckBusy { cs, after } => {
                if !self
                    .spi_bus
                    .chip(cs, self.cx.now_ns)?
                    .stick_busy(Some(after))
                {
                    return Err(format!("the chip at chip select {cs} has no busy bit").into());
                }
            }
            Fault::CorruptMiso { after, mask } => {
                self.spi_bus.corruption = (Countdown::after(after), mask);
            }
        }
        Ok(())
    }

    fn heal(&mut self) {
        self.i2c_bus.faults = Default::default();
        self.dma.stall = Default::default();
        self.spi_bus.stall = Default::default();
        self.spi_bus.corruption = Default::default();
        for socket in self
            .spi_bus
            .positions
            .iter_mut()
            .filter_map(|position| position.socket())
        {
            socket.chip(self.cx.now_ns).stick_busy(None);
        }
    }

    fn set_spi_chip(&mut self, cs: u8, kind: Option<SpiChip>) -> Result<(), Error> {
        let chip = match &kind {
            None => None,
            Some(SpiChip::Flash) => Some(self.machine.flash()),
            Some(kind) => Some(chips::spi::build(kind)?),
        };
        if let Some(SpiChip::Panel { address, .. }) = kind {
            self.set_panel(address, None)?;
        }
        self.spi_bus
            .position(cs)?
            .replace(kind.zip(chip), self.cx.now_ns);
        Ok(())
    }

    fn set_panel(&mut self, address: u8, panel: Option<Panel>) -> Result<(), Error> {
        match panel {
            Some(panel) => self.i2c_bus.panels.insert(address, Oled::new(panel)?),
            None => self.i2c_bus.panels.remove(&address),
        };
        Ok(())
    }

    fn selected(&self) -> Vec<u8> {
        let positions = (0..).zip(&self.spi_bus.positions);
        positions
            .filter_map(|(cs, position)| position.is_selected().then_some(cs))
            .collect()
    }

    fn input(&mut self, cs: u8, channel: u8) -> Result<&mut Input, Error> {
        let input = self
            .spi_bus
            .chip(cs, self.cx.now_ns)?
            .inputs()
            .get_mut(usize::from(channel));
        Ok(input.ok_or_else(|| format!("the chip at chip select {cs} has no input {channel}"))?)
    }

    fn memory(&mut self, cs: u8, offset: u32, len: usize) -> Result<&mut [u8], Error> {
        let range = offset as usize..offset as usize + len;
        let bytes = self
            .spi_bus
            .chip(cs, self.cx.now_ns)?
            .memory()
            .get_mut(range.clone());
        Ok(bytes.ok_or_else(|| format!("the chip at chip select {cs} has no bytes {range:?}"))?)
    }
}
