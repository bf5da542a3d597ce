// SPDX-License-Identifier: GPL-2.0

//! A device with no layout, whose chip and layout a test chooses.

use control::{
    Signal,
    SpiChip,
    DATA_READY_GPIO, //
};
use oxwire_guest::{
    prelude::*,
    stream::{
        Record,
        Stream, //
    }, //
};
use std::{
    fs::File,
    io::{
        self,
        Write, //
    },
    os::unix::fs::FileExt, //
};

/// The chip select whose interrupt output is wired.
pub const CS: u8 = control::CS_LIS2DE12;

/// A signal by which a lost or repeated conversion shows.
pub const RAMP: Signal = Signal::Ramp { start: 0, step: 1 };

/// What connects the chip, beside its chip select and the clock.
#[derive(Clone, Copy, Debug)]
pub enum Wiring {
    FourWires,
    ThreeWires,
    /// Four wires, and an interrupt that is active while high.
    Interrupt,
}

pub struct Rig {
    pub board: Board,
    pub device: Device,
    _overlay: Overlay,
}

impl Rig {
    pub fn new(wiring: Wiring) -> Result<Self> {
        const LEVEL_HIGH: u32 = 4;
        let mut node = Chip::Wire.node().u32("reg", CS.into());
        node.name = format!("chip@{CS}");
        let parent = Chip::Lis2de12.node().get_u32("interrupt-parent");
        let node = match wiring {
            Wiring::FourWires => node,
            Wiring::ThreeWires => node.flag("spi-3wire"),
            Wiring::Interrupt => node
                .u32("interrupt-parent", parent.expect("it has one"))
                .cells("interrupts", &[DATA_READY_GPIO.into(), LEVEL_HIGH]),
        };
        Ok(Self {
            board: Board::open()?,
            device: Device::spi(CS),
            _overlay: Overlay::on(Bus::Spi, node)?,
        })
    }

    /// A chip on four wires, with its layout.
    pub fn with(name: &str, model: SpiChip) -> Result<Self> {
        let rig = Self::new(Wiring::FourWires)?;
        rig.attach(name, model)?;
        Ok(rig)
    }

    /// Puts in a chip that has just been powered up, and attaches a layout.
    pub fn attach(&self, name: &str, model: SpiChip) -> io::Result<()> {
        self.board.set_spi_chip(CS, Some(model))?;
        self.device.write("layout", name)
    }

    /// Holds one of the chip's inputs at `value`.
    pub fn feed(&self, signal: u8, value: i64) -> io::Result<()> {
        let value = value as u32;
        self.board
            .set_signal(CS, signal, Signal::Constant { value })
    }

    /// One byte of the model's memory.
    pub fn peek(&self, offset: u32) -> u8 {
        self.board.peek(CS, offset, 1).expect("the model has it")[0]
    }

    /// Reads the registers node.
    pub fn read(&self, offset: u32, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; len];
        registers()?.read_exact_at(&mut bytes, offset.into())?;
        Ok(bytes)
    }

    /// Writes the registers node.
    pub fn write(&self, offset: u32, bytes: &[u8]) -> io::Result<()> {
        registers()?.write_all_at(bytes, offset.into())
    }

    /// The values of a newly opened stream's first record.
    pub fn sample(&self) -> io::Result<Vec<i64>> {
        Ok(Stream::open(CS)?.one()?.values)
    }

    /// Writes a record for each sample to the stream, and waits until they have been played.
    pub fn play(&self, samples: &[impl AsRef<[i64]>]) -> io::Result<()> {
        let records = samples.iter().map(|values| Record::encode(values.as_ref()));
        let bytes: Vec<_> = records.flatten().collect();
        let mut file = File::options().write(true).open(Stream::path(CS))?;
        file.write_all(&bytes)?;
        file.sync_all()
    }

    /// The bytes sent in each frame that has any, since the log was last taken.
    pub fn sent(&self) -> io::Result<Vec<Vec<u8>>> {
        let frames = self.board.take_spi_log()?.into_iter().map(|p| p.mosi);
        Ok(frames.filter(|frame| !frame.is_empty()).collect())
    }
}

fn registers() -> io::Result<File> {
    let path = format!("/dev/spi_proto0.{CS}-regs");
    File::options().read(true).write(true).open(path)
}
