// SPDX-License-Identifier: GPL-2.0

//! What this group's tests share.

use control::{
    SpiChip,
    SpiPeriod, //
};
use oxwire_guest::{
    overlay,
    prelude::*,
    spidev::{
        inverted,
        Spidev,
        Transfer, //
    }, //
};
use std::fs;

/// The driver under test.
pub const DRIVER: &str = SpiHost::Oxwire.module();

/// The name of the node that [`twin_controller`] adds below `/soc`.
pub const TWIN: &str = "twin@7e204000";

/// A way in which the driver moves bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    Polled,
    Interrupt,
    Dma,
}

impl Path {
    pub const ALL: [Self; 3] = [Self::Polled, Self::Interrupt, Self::Dma];

    /// A length that goes this way at [`Self::hz`], and overfills the FIFOs.
    pub const fn len(self) -> usize {
        match self {
            Self::Polled => 150,
            Self::Interrupt => 95,
            Self::Dma => 1001,
        }
    }

    /// A speed that the divider can make exactly.
    pub const fn hz(self) -> u32 {
        match self {
            Self::Polled => 50_000_000,
            Self::Interrupt | Self::Dma => 1_000_000,
        }
    }

    /// How often the driver has gone this way.
    pub fn count(self) -> u64 {
        counter(match self {
            Self::Polled => "polled",
            Self::Interrupt => "interrupt",
            Self::Dma => "dma",
        })
    }

    /// Sends random bytes this way to an inverter, and asserts that they come back inverted.
    #[track_caller]
    pub fn echo(self, spi: &Spidev, rng: &mut Rng) -> std::io::Result<()> {
        let sent = rng.bytes(self.len());
        let mut received = vec![0; sent.len()];
        spi.message(&[Transfer::duplex(&sent, &mut received).speed(self.hz())])?;
        assert_same_bytes(&received, &inverted(&sent));
        Ok(())
    }
}

/// Reads one of the driver's counters, for the one controller that it is bound to.
pub fn counter(name: &str) -> u64 {
    let entries = fs::read_dir("/sys/kernel/debug").expect("debugfs is mounted");
    let folder = entries
        .flatten()
        .find(|entry| entry.file_name().to_string_lossy().starts_with(DRIVER));
    let file = folder.expect("the driver has a folder").path().join(name);
    let text = fs::read_to_string(file).expect("the counter is there");
    text.trim().parse().expect("a counter is a number")
}

/// How many faults CONFIG_DMA_API_DEBUG has found, if the kernel has it.
pub fn dma_api_errors() -> Option<String> {
    let count = fs::read_to_string("/sys/kernel/debug/dma-api/error_count").ok();
    assert_eq!(count.is_some(), config().kernel.base() != Kernel::Stock);
    count
}

/// An inverter at chip select 0, open, on a board whose logs start now.
pub struct Rig {
    pub spi: Spidev,
    pub board: Board,
    pub rng: Rng,
    dma_api_errors: Option<String>,
    _wire: Overlay,
}

impl Rig {
    pub fn new() -> Result<Self> {
        Self::with(|node| node)
    }

    /// With a changed node for the wire.
    pub fn with(change: impl FnOnce(Node) -> Node) -> Result<Self> {
        Self::of(Chip::Wire.plug_with(change), Spidev::proto(0)?)
    }

    /// With a changed node for the controller, which has only the wire below it.
    ///
    /// An overlay cannot take properties away, so this unbinds the controller and adds a twin.
    pub fn on_controller(change: impl FnOnce(Node) -> Node) -> Result<Self> {
        let twin = twin_controller(|node| change(node.child(Chip::Wire.node())))?;
        Self::of(twin, open_on_twin(0)?)
    }

    /// With a controller whose `clocks` reports `hz`. The block's real clock stays as it is.
    pub fn told_of_core_clock(hz: u32) -> Result<(Overlay, Self)> {
        let clock = Node::new("reported-rate")
            .string("compatible", "fixed-clock")
            .u32("#clock-cells", 0)
            .u32("clock-frequency", hz)
            .u32("phandle", 1);
        let clock = Overlay::under("/soc", clock)?;
        let phandle = overlay::phandle("/soc/reported-rate");
        let rig = Self::on_controller(|node| node.u32("clocks", phandle))?;
        Ok((clock, rig))
    }

    fn of(wire: Overlay, spi: Spidev) -> Result<Self> {
        let board = Board::open()?;
        board.set_spi_chip(0, Some(SpiChip::Inverter))?;
        board.clear()?;
        Ok(Self {
            spi,
            board,
            rng: Rng::seeded(),
            dma_api_errors: dma_api_errors(),
            _wire: wire,
        })
    }

    /// [`Path::echo`] through this wire.
    #[track_caller]
    pub fn echo(&mut self, path: Path) -> std::io::Result<()> {
        path.echo(&self.spi, &mut self.rng)
    }

    /// Takes the log, which must hold one chip-select period.
    #[track_caller]
    pub fn only_period(&self) -> SpiPeriod {
        let mut log = self.board.take_spi_log().expect("the log can be read");
        assert_eq!(log.len(), 1, "chip-select periods");
        log.remove(0)
    }

    /// Asserts that the driver has done nothing that silicon or the DMA API would punish.
    #[track_caller]
    pub fn assert_block_respected(&self) {
        let counters = self.board.counters().expect("the counters can be read");
        let offences = [
            counters.spi_fifo_errors,
            counters.spi_done_unwritten,
            counters.spi_clock_glitches,
            counters.spi_collisions,
            counters.dma_errors,
        ];
        assert_eq!(offences, [0; 5], "{counters:#?}");
        assert_eq!(dma_api_errors(), self.dma_api_errors);
    }
}

/// Opens a device of the twin, which is bus 1 as the first node keeps its alias.
pub fn open_on_twin(chip_select: u8) -> std::io::Result<Spidev> {
    Spidev::open(&format!("/dev/spi_proto1.{chip_select}"))
}

/// Unbinds the controller, and adds a second node for the same block.
pub fn twin_controller(change: impl FnOnce(Node) -> Node) -> Result<Overlay> {
    let tree = overlay::read_tree("/sys/firmware/fdt");
    let node = tree.find(Bus::Spi.path()).expect("the bus is there");
    let mut twin = node.clone().without("phandle");
    twin.name = TWIN.into();
    let controller = Device::spi_controller();
    if controller.driver().is_some() {
        controller.unbind()?;
    }
    Ok(Overlay::under("/soc", change(twin))?)
}
