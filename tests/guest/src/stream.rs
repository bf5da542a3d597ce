// SPDX-License-Identifier: GPL-2.0

//! Reading a `-stream` node, as `include/uapi/oxwire.h` says to.

use crate::device::Device;
use std::{
    fs::File,
    io::{
        self,
        Read, //
    },
    os::unix::fs::OpenOptionsExt, //
};

/// The size of `struct oxwire_record`.
const HEADER_SIZE: usize = 24;

/// One sample.
#[derive(Clone, Debug)]
pub struct Record {
    /// Nanoseconds of `CLOCK_MONOTONIC`.
    pub timestamp: u64,
    /// Its number, counting lost ones.
    pub sequence: u64,
    /// Its fields.
    pub values: Vec<i64>,
}

impl Record {
    /// The bytes of a record to write to an output stream.
    pub fn encode(values: &[i64]) -> Vec<u8> {
        let mut bytes = vec![b'O', b'X', 1, values.len() as u8];
        for size in [Stream::record_size(values.len()), HEADER_SIZE] {
            bytes.extend((size as u16).to_le_bytes());
        }
        bytes.resize(HEADER_SIZE, 0);
        bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        bytes
    }

    /// Splits what a read returned, and asserts that it is whole records of version 1.
    pub fn parse_all(mut bytes: &[u8]) -> Vec<Self> {
        let number = |bytes: &[u8]| bytes.iter().rfold(0, |n, &byte| (n << 8) | u64::from(byte));
        let mut records = Vec::new();
        while !bytes.is_empty() {
            assert_eq!(&bytes[..3], b"OX\x01", "magic and version");
            let record;
            (record, bytes) = bytes.split_at(number(&bytes[4..6]) as usize);
            let values = record[number(&record[6..8]) as usize..].chunks(8);
            assert_eq!(values.len(), usize::from(record[3]), "count");
            records.push(Self {
                timestamp: number(&record[8..16]),
                sequence: number(&record[16..HEADER_SIZE]),
                values: values.map(|value| number(value) as i64).collect(),
            });
        }
        records
    }
}

/// An open stream.
pub struct Stream {
    /// The node.
    pub file: File,
    record_size: usize,
    device: Device,
}

impl Stream {
    /// The node of a chip select of SPI0.
    pub fn path(chip_select: u8) -> String {
        format!("/dev/spi_proto0.{chip_select}-stream")
    }

    /// The size of a record with so many values.
    pub const fn record_size(values: usize) -> usize {
        HEADER_SIZE + 8 * values
    }

    /// The process id of the thread that samples for a chip select.
    pub fn sampler(chip_select: u8) -> libc::pid_t {
        let id = crate::process::shell(&format!("pidof spi0.{chip_select}-stream"));
        id.trim().parse().expect("there is one sampler")
    }

    /// Starts sampling.
    pub fn open(chip_select: u8) -> io::Result<Self> {
        Self::open_with(chip_select, 0)
    }

    /// The same, with `O_` flags.
    pub fn open_with(chip_select: u8, flags: libc::c_int) -> io::Result<Self> {
        let device = Device::spi(chip_select);
        let values = device.read("sample_fields")?.split(' ').count();
        let mut options = File::options();
        options.read(true).custom_flags(flags);
        Ok(Self {
            file: options.open(Self::path(chip_select))?,
            record_size: Self::record_size(values),
            device,
        })
    }

    /// The bytes of the next `count` records.
    pub fn take_bytes(&self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count * self.record_size];
        (&self.file).read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// The next `count` records.
    pub fn take(&self, count: usize) -> io::Result<Vec<Record>> {
        Ok(Record::parse_all(&self.take_bytes(count)?))
    }

    /// The next record.
    pub fn one(&self) -> io::Result<Record> {
        Ok(self.take(1)?.remove(0))
    }

    /// Gives the open file a rate of its own, and returns the rate in force.
    pub fn hold_rate(&self, rate: u32) -> io::Result<u32> {
        const HOLD_RATE: u32 = 0xc004_6b83;
        let mut argument = rate.to_ne_bytes();
        crate::sys::ioctl(&self.file, HOLD_RATE, &mut argument)?;
        Ok(u32::from_ne_bytes(argument))
    }

    /// The driver's count of lost samples.
    pub fn lost(&self) -> u64 {
        let text = self.device.read("samples_lost").expect("sysfs has it");
        text.parse().expect("it is a number")
    }
}
