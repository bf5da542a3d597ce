// SPDX-License-Identifier: GPL-2.0

//! The blocks, the wires between them, and the address map.

use control::mailbox::{self, CALL};
use control::{CS_GPIOS, CS_LIS2DE12, DATA_READY_EDGE_GPIO, DATA_READY_GPIO, OLED0, OLED1};

use crate::context::Context;
use crate::i2c_bus::I2cBus;
use crate::machine::Machine;
use crate::mailbox::Mailbox;
use crate::output::Output;
use crate::soc::bcm2835::dma::{self, Dma, Ports};
use crate::soc::bcm2835::gpio::{self, Drive, Gpio, FUNCTION_ALT0};
use crate::soc::bcm2835::i2c;
use crate::soc::bcm2835::spi;
use crate::soc::bcm2835::PERIPHERALS;
use crate::soc::{Blocks, I2cBlock, SpiBlock};
use crate::spi_bus::SpiBus;
use crate::Error;

const WINDOW_SIZE: u32 = 0x1000;
pub(crate) const DMA: u32 = PERIPHERALS + dma::OFFSET;
pub(crate) const GPIO: u32 = PERIPHERALS + gpio::OFFSET;
pub(crate) const SPI: u32 = PERIPHERALS + spi::OFFSET;
const I2C: u32 = PERIPHERALS + i2c::OFFSET;
const MAILBOX: u32 = mailbox::BASE;

/// More turns than the longest SPI transfer takes. A loop of control blocks that nothing paces gets
/// this many, and then the CPUs get some time.
const TURNS_AT_ONCE: usize = 100_000;
const PAUSE_BETWEEN_TURNS_NS: u64 = 1_000_000;

pub(crate) struct Board {
    pub(crate) machine: Box<dyn Machine>,
    pub(crate) cx: Context,
    pub(crate) dma: Dma,
    pub(crate) gpio: Gpio,
    spi: Box<dyn SpiBlock>,
    i2c: Box<dyn I2cBlock>,
    pub(crate) spi_bus: SpiBus,
    pub(crate) i2c_bus: I2cBus,
    /// The pins that a test drives.
    pub(crate) probe: Drive,
    mailbox: Mailbox,
    /// The block's own chip selects as they were last wired through.
    native_selects: [Option<bool>; 2],
    irqs: u64,
    wake_ns: Option<u64>,
}

impl Board {
    pub(crate) fn new(
        mut machine: Box<dyn Machine>,
        blocks: Blocks,
        output: Option<Output>,
    ) -> Self {
        for window in [DMA, GPIO, SPI, MAILBOX] {
            machine.map(window, WINDOW_SIZE, 4);
        }
        machine.map(I2C, WINDOW_SIZE, blocks.i2c.access_size());
        let mut board = Self {
            machine,
            cx: Context::default(),
            dma: Dma::new(),
            gpio: Gpio::new(),
            spi: blocks.spi,
            i2c: blocks.i2c,
            spi_bus: SpiBus::default(),
            i2c_bus: I2cBus::default(),
            probe: Drive::default(),
            mailbox: Mailbox::default(),
            native_selects: [None; 2],
            irqs: 0,
            wake_ns: None,
        };
        board.cx.recorder.output = output;
        board.restore().expect("the first chips are valid");
        board
    }

    pub(crate) fn read(&mut self, address: u32) -> u32 {
        let offset = address % WINDOW_SIZE;
        if address - offset == MAILBOX && offset != CALL {
            return self.mailbox.read(offset);
        }
        self.catch_up();
        let counters = &mut self.cx.counters;
        let value = match address - offset {
            DMA => {
                counters.dma_register_reads += 1;
                self.dma.read(offset)
            }
            GPIO => {
                counters.gpio_register_reads += 1;
                self.gpio.read(offset)
            }
            SPI => {
                counters.spi_register_reads += 1;
                self.spi.read(offset, &mut self.spi_bus, &mut self.cx)
            }
            I2C => self.i2c.read(offset, &mut self.i2c_bus, &mut self.cx),
            _ => {
                let reply = self
                    .mailbox
                    .request()
                    .and_then(|request| self.serve(request));
                self.wire_outputs();
                self.mailbox.answer(reply)
            }
        };
        self.settle();
        value
    }

    pub(crate) fn write(&mut self, address: u32, value: u32) {
        let offset = address % WINDOW_SIZE;
        if address - offset == MAILBOX {
            return self.mailbox.write(offset, value);
        }
        self.catch_up();
        let counters = &mut self.cx.counters;
        match address - offset {
            DMA => {
                counters.dma_register_writes += 1;
                self.dma.write(offset, value);
            }
            GPIO => {
                counters.gpio_register_writes += 1;
                self.gpio.write(offset, value);
                self.wire_outputs();
            }
            SPI => {
                counters.spi_register_writes += 1;
                self.spi
                    .write(offset, value, &mut self.spi_bus, &mut self.cx);
            }
            _ => self
                .i2c
                .write(offset, value, &mut self.i2c_bus, &mut self.cx),
        }
        self.settle();
    }

    /// The time that was asked of [`Machine::wake_at`] has come.
    pub(crate) fn wake(&mut self) {
        self.wake_ns = None;
        self.catch_up();
        self.settle();
    }

    /// Completes the output folder.
    pub(crate) fn save_output(&mut self) -> Result<(), Error> {
        let panels = [OLED0, OLED1].map(|address| Some(self.panel(address).ok()?.state()));
        self.cx
            .recorder
            .output
            .take()
            .map_or(Ok(()), |output| output.finish(&panels))
    }

    fn catch_up(&mut self) {
        self.cx.now_ns = self.machine.now_ns().max(self.cx.now_ns);
        if self.cx.real_time {
            self.settle();
        }
    }

    /// Lets everything happen that can happen by now.
    fn settle(&mut self) {
        let endless = (0..TURNS_AT_ONCE).all(|_| self.take_turn());
        let next_events = [
            endless.then_some(self.cx.now_ns + PAUSE_BETWEEN_TURNS_NS),
            self.spi.rest(&self.spi_bus, &self.cx),
            self.i2c.run(&mut self.i2c_bus, &mut self.cx),
            self.wire_inputs(),
        ];
        self.wire_interrupts();

        // A wake-up that is no longer needed does no harm, and costs less than moving the timer.
        let next_ns = next_events.into_iter().flatten().min();
        if let Some(ns) = next_ns.filter(|&ns| self.wake_ns.is_none_or(|asked| ns < asked)) {
            self.wake_ns = Some(ns);
            self.machine.wake_at(ns);
        }
    }

    /// Gives the SPI block and DMA a turn each. Returns whether either had something to do.
    fn take_turn(&mut self) -> bool {
        if self.spi.select_levels() != self.native_selects {
            self.wire_outputs();
        }
        let shifted = self.spi.run(&mut self.spi_bus, &mut self.cx);
        let mut ports = Ports {
            machine: &mut *self.machine,
            spi: &mut *self.spi,
            bus: &mut self.spi_bus,
            cx: &mut self.cx,
        };
        self.dma.run(&mut ports) | shifted
    }

    /// What the SoC and the test drive onto the pins.
    fn drive(&self) -> Drive {
        let mut drive = self.gpio.drive();
        for (pin, level) in spi::SELECT_GPIOS.into_iter().zip(self.native_selects) {
            if self.gpio.function(pin) == FUNCTION_ALT0 {
                drive.set(pin, level);
            }
        }
        drive.over(self.probe)
    }

    /// Carries the pins' levels to the chips.
    pub(crate) fn wire_outputs(&mut self) {
        self.native_selects = self.spi.select_levels();
        let drive = self.drive();
        let muxed = |&pin: &u8| self.gpio.function(pin) == FUNCTION_ALT0;
        self.spi_bus.connected = spi::BUS_GPIOS.iter().all(muxed);
        self.spi_bus
            .set_selects(CS_GPIOS.map(|pin| drive.get(pin)), &mut self.cx);
        self.wire_panels(drive);
    }

    /// Carries the data-ready line to the GPIO block, and tells when it will next change.
    fn wire_inputs(&mut self) -> Option<u64> {
        let mut chips = Drive::default();
        let socket = self.spi_bus.positions[usize::from(CS_LIS2DE12)].socket();
        let next_ns = socket.and_then(|socket| {
            let level = socket.chip(self.cx.now_ns).interrupt();
            chips.set(DATA_READY_GPIO, level);
            chips.set(DATA_READY_EDGE_GPIO, level);
            socket.next_event_ns()
        });
        self.gpio.sense(self.drive().over(chips));
        next_ns
    }

    fn wire_interrupts(&mut self) {
        let irqs = self.dma.irqs()
            | self.gpio.irqs()
            | (u64::from(self.spi.irq()) << spi::IRQ)
            | (u64::from(self.i2c.irq()) << i2c::IRQ);
        self.cx.counters.spi_interrupts += ((irqs & !self.irqs) >> spi::IRQ) & 1;
        let mut changed = irqs ^ std::mem::replace(&mut self.irqs, irqs);
        while changed != 0 {
            let line = changed.trailing_zeros();
            self.machine.set_irq(line, (irqs >> line) & 1 != 0);
            changed &= changed - 1;
        }
    }
}
