// SPDX-License-Identifier: GPL-2.0

//! One use of each kind of node, with its result checked.
//!
//! These run while devices go away and allocations fail, so an error is for the caller to judge. A
//! call that claims success with the wrong data is a panic.

use super::rig::{
    self,
    Kind, //
};
use oxwire_guest::{
    framebuffer::{
        self,
        Framebuffer, //
    },
    picture::Picture,
    prelude::*,
    spidev::{
        Setting,
        Spidev,
        Transfer, //
    },
    sys::Mapping, //
};
use std::{
    fs::File,
    io::{
        self,
        Read,
        Write, //
    },
    ops::Range,
    os::unix::fs::FileExt, //
};

/// The bytes in a frame of either panel.
pub const FRAME_LEN: usize = 1024;

/// The bytes in a `struct oxwire_record`, and in each of the values after it.
const HEADER_LEN: usize = 24;
const VALUE_LEN: usize = 8;

/// Opens a chip's raw node.
pub fn open_raw(chip: Chip) -> io::Result<Spidev> {
    rig::open(chip, Kind::Raw, 0).map(|file| Spidev { file })
}

/// Sends `count` transfers of `len` bytes through the wire.
pub fn echo(spi: &Spidev, rng: &mut Rng, count: usize, len: usize) -> io::Result<()> {
    let sent = rng.bytes(count * len);
    let mut received = vec![0; sent.len()];
    let hz = rng.pick(&[1_000_000, 8_000_000, 50_000_000]);
    let parts = sent.chunks(len).zip(received.chunks_mut(len));
    let transfers: Vec<_> = parts
        .map(|(tx, rx)| Transfer::duplex(tx, rx).speed(hz))
        .collect();
    assert_eq!(spi.message(&transfers)?, sent.len());
    assert_same_bytes(&received, &sent);
    Ok(())
}

/// Queues `count` messages of `len` bytes for the wire, and collects them. Returns the first error.
pub fn echo_queued(spi: &Spidev, rng: &mut Rng, count: usize, len: usize) -> io::Result<()> {
    let sent = rng.bytes(count * len);
    let mut received = vec![0; sent.len()];
    let parts = sent.chunks(len).zip(received.chunks_mut(len));
    let transfers = Vec::from_iter(parts.map(|(tx, rx)| Transfer::duplex(tx, rx)));
    let (taken, mut results) = (spi.submit(&transfers, 1)?, Vec::new());
    while results.len() < taken {
        // After a failure here the caller closes the file, so nothing is written to `received`.
        results.extend_from_slice(spi.collect(&mut [0; 8])?);
    }
    if let Some(&errno) = results.iter().find(|&&result| result != len as i32) {
        return Err(io::Error::from_raw_os_error(-errno));
    }
    assert_same_bytes(&received[..taken * len], &sent[..taken * len]);
    Ok(())
}

/// Sends `len` bytes through the wire, from the start of one mapping to that of another.
pub fn echo_mapped(spi: &Spidev, rng: &mut Rng, ends: [&Mapping; 2], len: usize) -> io::Result<()> {
    let ([from, to], sent) = (ends, rng.bytes(len));
    from.write(0, &sent);
    let transfer = Transfer::at(from.address(), to.address(), len).speed(2_000_000);
    assert_eq!(spi.message(&[transfer])?, len);
    assert_same_bytes(&to.read(0, len), &sent);
    Ok(())
}

/// Writes some addresses of the EEPROM, and reads them back.
pub fn store(regs: &File, rng: &mut Rng, addresses: Range<usize>) -> io::Result<()> {
    let written = rng.bytes(addresses.len());
    let mut read = vec![0; written.len()];
    regs.write_all_at(&written, addresses.start as u64)?;
    regs.read_exact_at(&mut read, addresses.start as u64)?;
    assert_same_bytes(&read, &written);
    Ok(())
}

/// Reads the accelerometer's WHO_AM_I.
pub fn identify(regs: &File) -> io::Result<()> {
    let mut id = [0];
    regs.read_exact_at(&mut id, 0x0f)?;
    assert_eq!(id, [0x33]);
    Ok(())
}

/// When a sample was taken, and its number.
pub struct Stamp {
    pub time_ns: u64,
    pub sequence: u64,
}

/// Waits for records from a chip whose inputs are as at power-up, and accounts for every byte.
pub fn samples(mut stream: &File, chip: Chip) -> io::Result<Vec<Stamp>> {
    let values: &[i64] = match chip {
        Chip::Lis2de12 => &[5, -10, 64],
        Chip::Ads8320 => &[0xa5c3],
        Chip::Mcp3008 => &[50, 150, 250, 350, 450, 550, 650, 750],
        _ => panic!("{chip:?} has no stream"),
    };
    let size = HEADER_LEN + VALUE_LEN * values.len();
    let start = [
        b'O',
        b'X',
        1,
        values.len() as u8,
        size as u8,
        0,
        HEADER_LEN as u8,
        0,
    ];
    let values: Vec<u8> = values.iter().flat_map(|v| v.to_le_bytes()).collect();

    let mut buffer = [0; 1000];
    let len = stream.read(&mut buffer)?;
    assert!(len > 0 && len % size == 0, "a read of {len} bytes");
    let stamp = |record: &[u8]| {
        assert_same_bytes(&record[..start.len()], &start);
        assert_same_bytes(&record[HEADER_LEN..], &values);
        let word = |at: usize| u64::from_le_bytes(*record[at..].first_chunk().expect("a header"));
        Stamp {
            time_ns: word(8),
            sequence: word(16),
        }
    };
    let stamps: Vec<_> = buffer[..len].chunks(size).map(stamp).collect();
    assert!(stamps.is_sorted_by(|a, b| a.sequence < b.sequence));
    Ok(stamps)
}

/// Changes a part of a panel's frame. Nobody else may be drawing on it.
pub fn draw(frame: &File, rng: &mut Rng, board: &Board, chip: Chip) -> io::Result<()> {
    let len = rng.range(1..=FRAME_LEN / 4);
    let (at, drawn) = (rng.range(0..=FRAME_LEN - len), rng.bytes(len));
    frame.write_all_at(&drawn, at as u64)?;
    assert_same_bytes(&shown(frame, board, chip)?[at..at + len], &drawn);
    Ok(())
}

/// Writes a word on a clear panel. Nobody else may be drawing on it.
pub fn print(mut text: &File, rng: &mut Rng, board: &Board, chip: Chip) -> io::Result<()> {
    // Opened first, so that it cannot be of a later binding than a write that succeeds.
    let frame = rig::open(chip, Kind::Frame, 0)?;
    text.write_all(format!("\x0c{:x}", rng.u32()).as_bytes())?;
    assert!(shown(&frame, board, chip)? != [0; FRAME_LEN], "it is dark");
    Ok(())
}

/// Gives a panel a new framebuffer, and draws on it. Nobody else may be drawing on the panel.
pub fn paint(rng: &mut Rng, board: &Board, chip: Chip) -> io::Result<()> {
    let (device, picture) = (chip.device(), Picture::noise(128, 64, rng));
    device.write("framebuffer", 0)?;
    device.write("framebuffer", 1)?;
    let file = Framebuffer::open(&device)?.file;
    file.write_all_at(&framebuffer::pixels(&picture), 0)?;
    file.sync_all()?;
    assert_same_bytes(&board.panel(chip.place().1)?.glass, &picture.bytes);
    Ok(())
}

/// Returns a panel's frame, which must be what its display shows.
pub fn shown(frame: &File, board: &Board, chip: Chip) -> io::Result<Vec<u8>> {
    frame.sync_all()?;
    let glass = board.panel(chip.place().1)?.glass;
    // This fails if the panel has been unbound, and so switched off, since.
    let mut picture = vec![0; FRAME_LEN];
    frame.read_exact_at(&mut picture, 0)?;
    assert_same_bytes(&glass, &picture);
    Ok(picture)
}

/// Reads each of a chip's sysfs files, and sets one that changes no data.
pub fn adjust(rng: &mut Rng, chip: Chip) -> io::Result<()> {
    let device = chip.device();
    for name in rig::attributes(chip)? {
        assert!(!device.read(&name)?.is_empty(), "{name} is empty");
    }
    // Not `Device::write`, which would try to create a file that has gone.
    let (name, value) = match chip.place().0 {
        Bus::Spi => ("sample_rate", rng.range(50..=150)),
        Bus::I2c => ("contrast", rng.range(1..=255)),
    };
    let mut file = File::options().write(true).open(device.path().join(name))?;
    file.write_all(value.to_string().as_bytes())
}

/// Opens each node that a chip is known by, and uses it once.
pub fn everything(rng: &mut Rng, board: &Board, chip: Chip) -> io::Result<()> {
    let open = |kind| rig::open(chip, kind, 0);
    match chip {
        Chip::Wire => {
            // Earlier files have left their settings as the defaults.
            let spi = open_raw(chip)?;
            spi.set(Setting::Mode32, 0)?;
            spi.set(Setting::BitsPerWord, 8)?;
            echo(&spi, rng, 2, 3)?;
            echo(&spi, rng, 1, 5000)
        }
        Chip::M95128 => store(&open(Kind::Regs)?, rng, 60..70),
        Chip::Lis2de12 => {
            identify(&open(Kind::Regs)?)?;
            samples(&open(Kind::Stream)?, chip).map(drop)
        }
        Chip::Mcp3008 | Chip::Ads8320 => samples(&open(Kind::Stream)?, chip).map(drop),
        Chip::Ssd1306 | Chip::Sh1106 => {
            print(&open(Kind::Text)?, rng, board, chip)?;
            draw(&open(Kind::Frame)?, rng, board, chip)
        }
    }
}
