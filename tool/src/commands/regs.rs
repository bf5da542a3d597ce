// SPDX-License-Identifier: GPL-2.0

//! `oxwire regs`.

use crate::{
    device::Spi,
    number, //
};
use anyhow::{
    anyhow,
    ensure,
    Context,
    Error,
    Result, //
};
use std::{
    fs::File,
    io::{
        self,
        Seek,
        SeekFrom,
        Write, //
    },
    ops::{
        Range,
        RangeInclusive, //
    },
    os::unix::fs::FileExt, //
};

/// The bytes in a row of the table.
const ROW: u64 = 16;

/// Show a chip's registers or memory, or read or write one
///
/// A dump shows -- for each register whose reading has an effect, such as clearing a flag or taking
/// a sample from a FIFO. Give its address to read it.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  oxwire regs spi0.1              # all of them
  oxwire regs spi0.1 0x0f         # one
  oxwire regs spi0.1 0x20 0x5f    # set one")]
pub struct Args {
    /// The chip, such as spi0.1, or a node's path
    device: String,
    /// The register's address, such as 0x0f or 15
    #[arg(value_parser = number::parse)]
    address: Option<u32>,
    /// The value to write, such as 0x5f, 0b01011111 or 95
    #[arg(value_parser = number::parse)]
    value: Option<u32>,
}

pub fn run(args: Args) -> Result<()> {
    let registers = Registers::open(Spi::find(&args.device)?, args.value.is_some())?;
    match (args.address.map(u64::from), args.value) {
        (None, _) => registers.print_all(),
        (Some(address), None) => {
            let digits = registers.hex(&registers.read(address..address + 1)?);
            Ok(writeln!(io::stdout(), "0x{digits}")?)
        }
        (Some(address), Some(value)) => registers.write(address, value),
    }
}

/// An open `-regs` node.
struct Registers {
    spi: Spi,
    file: File,
    /// The bytes that a value takes in the file.
    stride: u64,
    addresses: Range<u64>,
}

impl Registers {
    fn open(spi: Spi, write: bool) -> Result<Self> {
        let mut file = spi.open("-regs", File::options().read(true).write(write))?;
        let size = file
            .seek(SeekFrom::End(0))
            .map_err(|error| spi.explain(error))?;

        // Reads of no register tell the node's shape: it refuses part of a value, and an offset
        // below the first address.
        let refuses = |len: u64, offset: u64, errno: i32| {
            let result = file.read_at(&mut vec![0; len as usize], offset);
            result.is_err_and(|error| error.raw_os_error() == Some(errno))
        };
        let stride = [1, 2]
            .into_iter()
            .find(|&len| !refuses(len, size, libc::EINVAL));
        let stride = stride.unwrap_or(4);
        let (mut first, mut valid) = (0, size / stride);
        while first < valid {
            let middle = (first + valid) / 2;
            if refuses(0, middle * stride, libc::ENXIO) {
                first = middle + 1;
            } else {
                valid = middle;
            }
        }
        Ok(Self {
            spi,
            file,
            stride,
            addresses: first..size / stride,
        })
    }

    fn check(&self, address: u64) -> Result<()> {
        ensure!(
            self.addresses.contains(&address),
            "{} has no register {address:#04x}: they go from {:#04x} to {:#04x}",
            self.spi.name(),
            self.addresses.start,
            self.addresses.end.saturating_sub(1),
        );
        Ok(())
    }

    fn read(&self, addresses: Range<u64>) -> Result<Vec<u8>> {
        self.check(addresses.start)?;
        let mut bytes = vec![0; ((addresses.end - addresses.start) * self.stride) as usize];
        let result = self
            .file
            .read_exact_at(&mut bytes, addresses.start * self.stride);
        result.map_err(|error| {
            self.explain(error, addresses.start, "reading it would take a sample")
        })?;
        Ok(bytes)
    }

    fn write(&self, address: u64, value: u32) -> Result<()> {
        self.check(address)?;
        let bytes = value.to_le_bytes();
        let (bytes, excess) = bytes.split_at(self.stride as usize);
        let result = if excess.iter().all(|&byte| byte == 0) {
            self.file.write_all_at(bytes, address * self.stride)
        } else {
            Err(io::Error::from_raw_os_error(libc::ERANGE))
        };
        result.map_err(|error| self.explain(error, address, "that would change a setting"))
    }

    /// `harm` is what the access would do to a stream.
    fn explain(&self, error: io::Error, address: u64, harm: &str) -> Error {
        let register = format!("register {address:#04x} of {}", self.spi.name());
        match error.raw_os_error() {
            Some(libc::EROFS) => anyhow!(
                "{register} is read-only, or did not keep the value: check its write protection"
            ),
            Some(libc::EBUSY) => anyhow!(
                "{register} is in use for sampling, and {harm}. {}",
                self.spi.explain(error)
            ),
            Some(libc::EACCES) => anyhow!("{register} cannot be read: the layout only writes"),
            Some(libc::ERANGE) => anyhow!("the value has more bits than {register}"),
            _ => self.spi.explain(error),
        }
    }

    /// The values in `bytes`, in hexadecimal.
    fn hex(&self, bytes: &[u8]) -> String {
        let digits = 2 * self.stride as usize;
        let values = bytes.chunks(self.stride as usize).map(|bytes| {
            let value = bytes
                .iter()
                .rfold(0, |value, &byte| (value << 8) | u32::from(byte));
            format!("{value:0digits$x}")
        });
        values.collect::<Vec<_>>().join(" ")
    }

    fn print_all(&self) -> Result<()> {
        let listed = self.spi.read("precious_registers")?;
        let precious: Option<Vec<_>> = listed.split_whitespace().map(parse_range).collect();
        let precious = precious.context("precious_registers is malformed")?;
        let is_precious = |address: &u64| precious.iter().any(|range| range.contains(address));

        let per_row = ROW / self.stride;
        let digits = format!("{:02x}", self.addresses.end.saturating_sub(1)).len();
        let mut out = io::BufWriter::new(io::stdout().lock());
        for start in self.addresses.clone().step_by(per_row as usize) {
            let row = Vec::from_iter(start..self.addresses.end.min(start + per_row));
            let mut cells = Vec::new();
            for run in row.chunk_by(|a, b| !is_precious(a) && !is_precious(b)) {
                cells.push(match is_precious(&run[0]) {
                    true => "--".repeat(self.stride as usize),
                    false => self.hex(&self.read(run[0]..run[0] + run.len() as u64)?),
                });
            }
            writeln!(out, "{start:0digits$x}: {}", cells.join(" "))?;
        }
        out.flush()?;
        if !precious.is_empty() {
            say!("oxwire: -- is a register whose reading has an effect ({listed}): give its address to read it");
        }
        Ok(())
    }
}

/// Reads a word such as `0x32-0x37`.
fn parse_range(word: &str) -> Option<RangeInclusive<u64>> {
    let (first, last) = word.split_once('-')?;
    Some(number::parse(first).ok()?.into()..=number::parse(last).ok()?.into())
}
