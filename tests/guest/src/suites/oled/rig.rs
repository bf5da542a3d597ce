// SPDX-License-Identifier: GPL-2.0

//! A panel at 0x3c, or on SPI in its place, as the driver and the model see it.

use control::{
    Fault,
    Panel,
    PanelState,
    SpiChip,
    OLED0,
    OLED_DC_GPIOS, //
};
use oxwire_guest::{
    overlay,
    picture::Picture,
    prelude::*, //
};
use std::{
    fs::{
        self,
        File, //
    },
    io::{
        self,
        Write, //
    },
    os::unix::fs::OpenOptionsExt,
    sync::atomic::{
        AtomicBool,
        Ordering::Relaxed, //
    },
};

pub const FRAME: &str = "/dev/oled0";
pub const TEXT: &str = "/dev/oled0-text";

/// The commands that switch an SSD1306 off: display off, and charge pump off.
pub const SWITCH_OFF: [u8; 3] = [0xae, 0x8d, 0x10];

/// The panel's chip select, on SPI.
pub const CS: u8 = 1;

static ON_SPI: AtomicBool = AtomicBool::new(false);

/// Puts the panel on SPI for the rest of this test, and in its forks.
pub fn use_spi() {
    ON_SPI.store(true, Relaxed);
}

/// The bus that the panel is on.
pub fn bus() -> Bus {
    if ON_SPI.load(Relaxed) {
        Bus::Spi
    } else {
        Bus::I2c
    }
}

/// The panel's device, on the board's own adapter.
pub fn device() -> Device {
    match bus() {
        Bus::I2c => Device::i2c(OLED0),
        Bus::Spi => Device::spi(CS),
    }
}

pub const CHECK_INTERVAL: &str = "oxwire,check-interval-sec";

/// The node for a panel with the controller `chip`. It has no periodic checks, which would add to
/// the bytes that tests count, and could repair a wrong update before a test has seen it.
pub fn node(chip: &str) -> Node {
    let node = match bus() {
        Bus::I2c => Node::new("oled@3c").u32("reg", OLED0.into()),
        Bus::Spi => {
            let dc = [
                overlay::phandle("/soc/gpio@7e200000"),
                OLED_DC_GPIOS[0].into(),
                0,
            ];
            let node = Node::new(&format!("oled@{CS}")).u32("reg", CS.into());
            node.cells("dc-gpios", &dc)
        }
    };
    node.string("compatible", &format!("oxwire,{chip}"))
        .u32(CHECK_INTERVAL, 0)
}

/// Wires a panel that has just been powered up to the bus.
pub fn wire(board: &Board, panel: Panel) -> io::Result<()> {
    let (address, dc_expander) = (OLED0, None);
    match bus() {
        Bus::I2c => board.set_panel(address, Some(panel)),
        Bus::Spi => board.set_spi_chip(
            CS,
            Some(SpiChip::Panel {
                address,
                panel,
                dc_expander,
            }),
        ),
    }
}

/// The bytes on the panel's bus since the counters were cleared, with any addresses.
pub fn bytes_sent(board: &Board) -> io::Result<u64> {
    let counters = board.counters()?;
    Ok(match bus() {
        Bus::I2c => counters.i2c_bytes,
        Bus::Spi => counters.spi_bytes,
    })
}

/// The commands or data of each write since the log was last taken or cleared.
pub fn take_writes(board: &Board) -> io::Result<Vec<Vec<u8>>> {
    let mut writes: Vec<Vec<u8>> = match bus() {
        Bus::I2c => {
            let log = board.take_i2c_log()?.into_iter();
            log.map(|write| write.bytes.into_iter().skip(1).collect())
                .collect()
        }
        Bus::Spi => {
            let log = board.take_spi_log()?.into_iter();
            log.filter(|period| period.cs == Some(CS))
                .map(|period| period.mosi)
                .collect()
        }
    };
    writes.retain(|write| !write.is_empty());
    Ok(writes)
}

/// Opens a node for writing with `flags`, and with neither `O_TRUNC` nor `O_APPEND` otherwise.
pub fn open(path: &str, flags: i32) -> io::Result<File> {
    File::options()
        .read(true)
        .write(true)
        .custom_flags(flags)
        .open(path)
}

/// Does what `>>` does.
pub fn append(text: impl AsRef<[u8]>) -> io::Result<()> {
    open(TEXT, libc::O_APPEND)?.write_all(text.as_ref())
}

/// The kinds of bus that a panel may be on.
#[derive(Clone, Copy, Debug)]
pub enum Adapter {
    /// The board's own, I2C or [SPI](use_spi). The others are on I2C.
    Plain,
    /// SMBus only, with blocks.
    Blocks,
    /// SMBus only, a byte at a time, and with no reads.
    Bytes,
    /// I2C, with a declared limit on writes.
    Limited(u32),
    /// One that is removed when the system suspends, as USB does with those that cannot.
    Usb,
    /// I2C, with this errno for every failure.
    FailsWith(i32),
    /// I2C, where a signal ends the wait for a transfer, as on a CP2112.
    Interruptible,
}

impl Adapter {
    /// Adds `device` to a bus of this kind.
    pub fn plug(self, device: Node) -> io::Result<Overlay> {
        const I2C: u32 = 0x1;
        const READ_BYTE_DATA: u32 = 0x8_0000;
        const WRITE_BYTE_DATA: u32 = 0x10_0000;
        const WRITE_I2C_BLOCK: u32 = 0x800_0000;

        let (functionality, limit) = match self {
            Self::Plain => return Overlay::on(bus(), device),
            Self::Blocks => (READ_BYTE_DATA | WRITE_BYTE_DATA | WRITE_I2C_BLOCK, 0),
            Self::Bytes => (WRITE_BYTE_DATA, 0),
            Self::Limited(limit) => (I2C | READ_BYTE_DATA, limit),
            Self::Usb | Self::FailsWith(_) | Self::Interruptible => (I2C | READ_BYTE_DATA, 0),
        };
        module::load("oxwire_i2c_bridge")?;
        let bridge = Node::new("i2c@70")
            .string("compatible", "oxwire,test-i2c-bridge")
            .u32("reg", 0x70)
            .u32("#address-cells", 1)
            .u32("#size-cells", 0)
            .u32("functionality", functionality)
            .u32("max-write-len", limit);
        let bridge = match self {
            Self::FailsWith(errno) => bridge.u32("errno", errno.unsigned_abs()),
            Self::Interruptible => bridge.flag("interruptible"),
            _ => bridge,
        };
        Overlay::on(Bus::I2c, bridge.child(device))
    }
}

pub struct Rig {
    pub board: Board,
    pub device: Device,
    pub rng: Rng,
    _overlay: Overlay,
}

impl Rig {
    /// The 128x64 SSD1306.
    pub fn new() -> Result<Self> {
        Self::with(Panel::SSD1306_128X64, node("ssd1306"))
    }

    /// A panel that has just been powered up, described to the driver as `node`.
    pub fn with(panel: Panel, node: Node) -> Result<Self> {
        Self::on(Adapter::Plain, panel, node)
    }

    pub fn on(adapter: Adapter, panel: Panel, node: Node) -> Result<Self> {
        let board = Board::open()?;
        wire(&board, panel)?;
        Self::bind(board, adapter, node)
    }

    /// The panel that is wired already.
    pub fn bind(board: Board, adapter: Adapter, node: Node) -> Result<Self> {
        let _overlay = adapter.plug(node)?;
        // A supply probes in the background, and the panel after it.
        wait_until("the panel has probed", || fs::exists(TEXT).unwrap_or(false));
        let parent = fs::read_link("/sys/class/misc/oled0/device")?;
        let name = parent.file_name().expect("the node has a parent");
        Ok(Self {
            board,
            device: match bus() {
                Bus::I2c => Device::new("i2c", &name.to_string_lossy()),
                Bus::Spi => device(),
            },
            rng: Rng::seeded(),
            _overlay,
        })
    }

    pub fn panel(&self) -> PanelState {
        self.board.panel(OLED0).expect("the panel is there")
    }

    /// Cuts the panel's power for an instant, after `after` more bytes on I2C.
    pub fn cut_power(&self, after: u32) -> io::Result<()> {
        let address = OLED0;
        self.board.inject(Fault::PowerCut { address, after })
    }

    pub fn glass(&self) -> Picture {
        self.panel().into()
    }

    /// What the frame node holds, with the size that sysfs gives.
    pub fn frame(&self) -> Result<Picture> {
        Ok(Picture {
            width: self.device.read("width")?.parse()?,
            height: self.device.read("height")?.parse()?,
            bytes: fs::read(FRAME)?,
        })
    }

    /// Random pixels for a 128x64 panel.
    pub fn noise(&mut self) -> Picture {
        Picture::noise(128, 64, &mut self.rng)
    }

    /// Writes a frame, and asserts that the display shows it.
    #[track_caller]
    pub fn show(&self, picture: &Picture) -> Result {
        fs::write(FRAME, &picture.bytes)?;
        assert_eq!(self.glass(), *picture);
        Ok(())
    }

    /// Shows random pixels on a 128x64 panel, and returns them.
    #[track_caller]
    pub fn show_noise(&mut self) -> Result<Picture> {
        let picture = self.noise();
        self.show(&picture)?;
        Ok(picture)
    }

    /// The display after `text` has been written with `>`.
    pub fn render(&self, text: impl AsRef<[u8]>) -> Result<Picture> {
        fs::write(TEXT, text)?;
        Ok(self.glass())
    }

    /// The bytes on the wire while `action` runs, with the addresses.
    pub fn cost<T>(&self, action: impl FnOnce() -> io::Result<T>) -> Result<u64> {
        self.board.clear()?;
        action()?;
        Ok(bytes_sent(&self.board)?)
    }

    /// The length of the longest write since the log was last taken or cleared.
    pub fn longest_write(&self) -> Result<usize> {
        let control_byte = usize::from(matches!(bus(), Bus::I2c));
        let writes = take_writes(&self.board)?.into_iter();
        Ok(writes
            .map(|write| control_byte + write.len())
            .max()
            .unwrap_or(0))
    }
}

/// Changes `picture` in one of the ways that programs do. There is always a difference.
pub fn mutate(picture: &mut Picture, rng: &mut Rng) {
    let old = picture.clone();
    let (width, height) = (old.width, old.height);
    let (x, y) = (rng.range(..width), rng.range(..height));
    match rng.range(..6) {
        0 => *picture = Picture::noise(width, height, rng),
        1 => picture.paint(0..width, 0..height, |x, y| {
            old.pixel(x, y) != rng.one_in(200)
        }),
        2 | 3 => {
            let rows = rng.pick(&[8, height - 8, 1, y]);
            picture.paint(0..width, 0..height, |x, y| {
                old.pixel(x, (y + rows) % height)
            });
        }
        4 => picture.paint(x..x + 40, y..y + 20, |_, _| rng.one_in(2)),
        _ => {}
    }
    picture.paint(x..x + 1, y..y + 1, |x, y| !old.pixel(x, y));
}
