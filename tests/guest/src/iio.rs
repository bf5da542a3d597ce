// SPDX-License-Identifier: GPL-2.0

//! The IIO device of an SPI device, through sysfs and its node, as the kernel's ABI describes them.

use crate::device::Device;
use std::{
    fs::{
        self,
        File, //
    },
    io::{
        self,
        Read, //
    },
    ops::Deref, //
};

/// An IIO device. Its files are those of a [`Device`].
pub struct Iio(Device);

impl Iio {
    /// The one below a chip select of SPI0, or `ENOENT`.
    pub fn of(chip_select: u8) -> io::Result<Self> {
        for entry in fs::read_dir(Device::spi(chip_select).path())? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            if name.starts_with("iio:device") {
                return Ok(Self(Device::new("iio", &name)));
            }
        }
        Err(io::Error::from_raw_os_error(libc::ENOENT))
    }

    /// Reads a file that holds a number.
    pub fn number(&self, file: &str) -> io::Result<f64> {
        Ok(self.read(file)?.parse().expect("it is a number"))
    }

    /// The sorted names of the files that end in `suffix`.
    pub fn files(&self, suffix: &str) -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(self.path())? {
            names.push(entry?.file_name().to_string_lossy().into_owned());
        }
        names.retain(|name| name.ends_with(suffix));
        names.sort();
        Ok(names)
    }

    /// Opens the node, and enables the buffer with just `channels`, such as `voltage0` and
    /// `timestamp`, given in the order of their scan indices.
    pub fn buffer(&self, channels: &[&str], length: usize, watermark: usize) -> io::Result<Buffer> {
        let file = File::open(format!("/dev/{}", self.name()))?;
        for entry in fs::read_dir(self.path().join("scan_elements"))? {
            let path = entry?.path();
            if path.to_string_lossy().ends_with("_en") {
                fs::write(path, "0")?;
            }
        }
        let mut elements = Vec::new();
        let mut end = 0usize;
        for channel in channels {
            self.write(&format!("scan_elements/in_{channel}_en"), 1)?;
            let format = self.read(&format!("scan_elements/in_{channel}_type"))?;
            let element = Element::parse(&format, end).expect("it is like le:s10/32>>0");
            end = element.offset + element.size;
            elements.push(element);
        }
        let largest = elements.iter().map(|element| element.size).max();
        self.write("buffer/length", length)?;
        self.write("buffer/watermark", watermark)?;
        self.write("buffer/enable", 1)?;
        Ok(Buffer {
            file,
            scan_size: end.next_multiple_of(largest.unwrap_or(1)),
            elements,
            device: self.0.clone(),
        })
    }
}

impl Deref for Iio {
    type Target = Device;

    fn deref(&self) -> &Device {
        &self.0
    }
}

/// One channel's part of a scan.
struct Element {
    offset: usize,
    size: usize,
    signed: bool,
    bits: u32,
    shift: u32,
}

impl Element {
    /// The element that follows `end` bytes of others.
    fn parse(format: &str, end: usize) -> Option<Self> {
        let (sign, format) = format.strip_prefix("le:")?.split_at(1);
        let (bits, format) = format.split_once('/')?;
        let (storage, shift) = format.split_once(">>")?;
        let size = storage.parse::<usize>().ok()? / 8;
        Some(Self {
            offset: end.next_multiple_of(size),
            size,
            signed: sign == "s",
            bits: bits.parse().ok()?,
            shift: shift.parse().ok()?,
        })
    }

    fn value(&self, scan: &[u8]) -> i64 {
        let bytes = scan[self.offset..][..self.size].iter();
        let stored = bytes.rfold(0, |n, &byte| (n << 8) | u64::from(byte));
        let spare = 64 - self.bits;
        let at_top = (stored >> self.shift) << spare;
        match self.signed {
            true => at_top as i64 >> spare,
            false => (at_top >> spare) as i64,
        }
    }
}

/// An enabled buffer. Dropping it disables the buffer, if its device is still there.
pub struct Buffer {
    /// The node.
    pub file: File,
    /// The bytes of one scan.
    pub scan_size: usize,
    elements: Vec<Element>,
    device: Device,
}

impl Buffer {
    /// The values of each scan in `bytes`.
    pub fn parse(&self, bytes: &[u8]) -> Vec<Vec<i64>> {
        let values = |scan| self.elements.iter().map(|e| e.value(scan)).collect();
        bytes.chunks(self.scan_size).map(values).collect()
    }

    /// The next `count` scans.
    pub fn take(&self, count: usize) -> io::Result<Vec<Vec<i64>>> {
        Ok(self.parse(&self.take_bytes(count)?))
    }

    /// The same, and disables the buffer before it spends time on them.
    pub fn take_last(self, count: usize) -> io::Result<Vec<Vec<i64>>> {
        let bytes = self.take_bytes(count)?;
        self.device.write("buffer/enable", 0)?;
        Ok(self.parse(&bytes))
    }

    fn take_bytes(&self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count * self.scan_size];
        (&self.file).read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let _ = self.device.write("buffer/enable", 0);
    }
}
