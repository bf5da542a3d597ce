// SPDX-License-Identifier: GPL-2.0

//! A panel at 0x3c, with the driver's side and the glass side of it.

use control::{
    Panel,
    PanelState,
    OLED0, //
};
use oxwire_guest::{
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
};

pub const FRAME: &str = "/dev/oled0";
pub const TEXT: &str = "/dev/oled0-text";

/// The commands that switch an SSD1306 off: display off, and charge pump off.
pub const SWITCH_OFF: [u8; 3] = [0xae, 0x8d, 0x10];

/// The node for a panel with the controller `chip`.
pub fn node(chip: &str) -> Node {
    let node = Node::new("oled@3c").u32("reg", OLED0.into());
    node.string("compatible", &format!("oxwire,{chip}"))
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
    /// The board's own.
    Plain,
    /// SMBus only, with blocks.
    Blocks,
    /// SMBus only, a byte at a time, and with no reads.
    Bytes,
    /// I2C, with a declared limit on writes.
    Limited(u32),
    /// One that is removed when the system suspends, as USB does with those that cannot.
    Usb,
}

impl Adapter {
    /// Adds `device` to a bus of this kind.
    pub fn plug(self, device: Node) -> io::Result<Overlay> {
        const I2C: u32 = 0x1;
        const READ_BYTE_DATA: u32 = 0x8_0000;
        const WRITE_BYTE_DATA: u32 = 0x10_0000;
        const WRITE_I2C_BLOCK: u32 = 0x800_0000;

        let (functionality, limit) = match self {
            Self::Plain => return Overlay::on(Bus::I2c, device),
            Self::Blocks => (READ_BYTE_DATA | WRITE_BYTE_DATA | WRITE_I2C_BLOCK, 0),
            Self::Bytes => (WRITE_BYTE_DATA, 0),
            Self::Limited(limit) => (I2C | READ_BYTE_DATA, limit),
            Self::Usb => (I2C | READ_BYTE_DATA, 0),
        };
        module::load("oxwire_i2c_bridge")?;
        let bridge = Node::new("i2c@70")
            .string("compatible", "oxwire,test-i2c-bridge")
            .u32("reg", 0x70)
            .u32("#address-cells", 1)
            .u32("#size-cells", 0)
            .u32("functionality", functionality)
            .u32("max-write-len", limit);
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
        board.set_panel(OLED0, Some(panel))?;
        let _overlay = adapter.plug(node)?;
        // A supply probes in the background, and the panel after it.
        wait_until("the panel has probed", || fs::exists(TEXT).unwrap_or(false));
        let parent = fs::read_link("/sys/class/misc/oled0/device")?;
        let name = parent.file_name().expect("the node has a parent");
        Ok(Self {
            board,
            device: Device::new("i2c", &name.to_string_lossy()),
            rng: Rng::seeded(),
            _overlay,
        })
    }

    pub fn panel(&self) -> PanelState {
        self.board.panel(OLED0).expect("the panel is there")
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

    /// Writes a frame, and asserts that the glass shows it.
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

    /// The glass after `text` has been written with `>`.
    pub fn render(&self, text: impl AsRef<[u8]>) -> Result<Picture> {
        fs::write(TEXT, text)?;
        Ok(self.glass())
    }

    /// The bytes on the wire while `action` runs, with the addresses.
    pub fn cost<T>(&self, action: impl FnOnce() -> io::Result<T>) -> Result<u64> {
        self.board.clear()?;
        action()?;
        Ok(self.board.counters()?.i2c_bytes)
    }

    /// The length of the longest write since the log was last taken or cleared.
    pub fn longest_write(&self) -> Result<usize> {
        let log = self.board.take_i2c_log()?;
        Ok(log.iter().map(|write| write.bytes.len()).max().unwrap_or(0))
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
