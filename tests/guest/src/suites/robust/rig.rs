// SPDX-License-Identifier: GPL-2.0

//! What this group's tests share: the chips, and finding what a driver has made of one.

use control::{
    Logging,
    SpiChip, //
};
use oxwire_guest::{
    prelude::*,
    process::Child, //
};
use std::{
    fs::{
        self,
        File,
        Permissions, //
    },
    io,
    os::unix::fs::{
        MetadataExt,
        OpenOptionsExt,
        PermissionsExt, //
    },
    path::PathBuf, //
};

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;

/// The kernel that sees the most, and the one whose integers are the shortest.
pub const BOTH: On = On::DEBUG.and(On::PI2);

/// Between them these have every kind of node, and both kinds of stream.
pub const CHIPS: [Chip; 6] = [
    Chip::Wire,
    Chip::Lis2de12,
    Chip::M95128,
    Chip::Ads8320,
    Chip::Ssd1306,
    Chip::Sh1106,
];

/// A sample rate that leaves the debug kernel time for other things.
pub const GENTLE_RATE: u32 = 100;

const NOBODY: u32 = 65534;

/// How often to do something: under `make test` and `make soak`, on each kernel.
pub struct Amount {
    pub checking: (usize, usize),
    pub pi2: (usize, usize),
}

impl Amount {
    pub fn get(&self) -> usize {
        let (quick, soak) = match config().kernel {
            Kernel::Debug => self.checking,
            _ => self.pi2,
        };
        scale(quick, soak)
    }
}

/// The board, keeping no logs, since these tests would fill them.
pub fn quiet_board() -> io::Result<Board> {
    let board = Board::open()?;
    board.set_logging(Logging::Off)?;
    Ok(board)
}

/// Puts the chip's model back as it was at power-up. A panel's driver does that itself.
pub fn renew(board: &Board, chip: Chip) -> io::Result<()> {
    let model = match chip {
        Chip::Wire => SpiChip::Loopback,
        Chip::Lis2de12 => SpiChip::Lis2de12,
        Chip::M95128 => SpiChip::QuickM95128,
        Chip::Mcp3008 => SpiChip::Mcp3008,
        Chip::Ads8320 => SpiChip::Ads8320,
        Chip::Ssd1306 | Chip::Sh1106 => return Ok(()),
    };
    board.set_spi_chip(chip.place().1, Some(model))
}

/// Plugs a chip in, with any stream at the gentle rate.
#[track_caller]
pub fn plug(chip: Chip) -> Overlay {
    let overlay = chip.plug_with(|node| match node.find("stream").cloned() {
        Some(stream) => node.child(stream.u32("oxwire,sample-rate-hz", GENTLE_RATE)),
        None => node,
    });
    assert!(chip.device().driver().is_some(), "{chip:?} did not probe");
    overlay
}

/// The driver of a chip.
pub fn driver_of(chip: Chip) -> &'static str {
    match chip.place().0 {
        Bus::Spi => "spi_proto",
        Bus::I2c => "i2c_oled",
    }
}

/// A kind of node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Raw,
    Regs,
    Stream,
    Frame,
    Text,
}

impl Kind {
    fn of(name: &str) -> Self {
        match name.split_once('-') {
            Some((_, "regs")) => Self::Regs,
            Some((_, "stream")) => Self::Stream,
            Some((_, "text")) => Self::Text,
            None if name.starts_with("spi_proto") => Self::Raw,
            None if name.starts_with("oled") => Self::Frame,
            _ => panic!("these tests do not cover a node like {name} yet"),
        }
    }
}

/// The nodes that a chip has just now.
pub fn nodes(chip: Chip) -> Vec<(Kind, PathBuf)> {
    let entries = fs::read_dir(chip.device().path().join("misc"));
    let mut names: Vec<_> = (entries.into_iter().flatten().map_while(io::Result::ok))
        .map(|entry| entry.file_name().to_string_lossy().into_owned())
        .collect();
    names.sort();
    let node = |name: &String| (Kind::of(name), format!("/dev/{name}").into());
    names.iter().map(node).collect()
}

/// Opens a chip's node for reading and writing, with more `O_` flags.
pub fn open(chip: Chip, kind: Kind, flags: libc::c_int) -> io::Result<File> {
    let gone = || io::Error::from_raw_os_error(libc::ENOENT);
    let node = nodes(chip).into_iter().find(|node| node.0 == kind);
    let mut options = File::options();
    options.read(true).write(true).custom_flags(flags);
    let file = options.open(node.ok_or_else(gone)?.1)?;
    // A node that was removed during the call may have left its minor number to another.
    match file.metadata()?.nlink() {
        0 => Err(gone()),
        _ => Ok(file),
    }
}

/// The names of the sysfs files that the driver has added to a chip's device.
pub fn attributes(chip: Chip) -> io::Result<Vec<String>> {
    // Reading the last of these during a probe deadlocks Linux 7.3's driver core.
    const THE_CORES: [&str; 5] = [
        "driver_override",
        "modalias",
        "name",
        "uevent",
        "waiting_for_supplier",
    ];
    let mut names = Vec::new();
    for entry in fs::read_dir(chip.device().path())? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.file_type()?.is_file() && !THE_CORES.contains(&&*name) {
            names.push(name);
        }
    }
    names.sort();
    Ok(names)
}

/// Lets every user at a chip's nodes and settings, as the udev rule does for its group.
pub fn share(chip: Chip) -> io::Result<()> {
    let files = attributes(chip)?.into_iter();
    let files = files.map(|name| chip.device().path().join(name));
    for path in files.chain(nodes(chip).into_iter().map(|node| node.1)) {
        if !fs::metadata(&path)?.permissions().readonly() {
            fs::set_permissions(path, Permissions::from_mode(0o666))?;
        }
    }
    Ok(())
}

/// Runs `body` in a fork that has no privileges.
pub fn as_user(body: impl FnOnce() -> Result) -> Child {
    process::fork(|| {
        sys::become_user(NOBODY)?;
        body()
    })
}

/// Whether `error` is one of `errnos`.
pub fn is_among(error: &io::Error, errnos: &[libc::c_int]) -> bool {
    errnos.contains(&error.raw_os_error().unwrap_or_default())
}

/// Unloads the drivers, which only works if nothing holds on to them. The runner loads them again.
pub fn unload_drivers() {
    for name in module::drivers() {
        wait_until(&format!("{name} unloads"), || module::unload(name).is_ok());
    }
}
