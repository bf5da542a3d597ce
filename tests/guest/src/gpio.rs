// SPDX-License-Identifier: GPL-2.0

//! GPIO lines, through their chips' character devices.

use crate::{
    device::Device,
    sys::{
        self,
        Direction, //
    }, //
};
use std::{
    fs::{
        self,
        File, //
    },
    io::{
        self,
        Read, //
    }, //
};

/// The type of these ioctls.
pub const MAGIC: u8 = 0xb4;

const INPUT: u8 = 1 << 2;
const OUTPUT: u8 = 1 << 3;
const RISING_EDGES: u8 = 1 << 4;

/// An open GPIO chip.
pub struct GpioChip(File);

impl GpioChip {
    /// Opens those that `device` has.
    pub fn all_of(device: &Device) -> io::Result<Vec<Self>> {
        let entries = fs::read_dir(device.path())?.flatten();
        let names = entries.map(|entry| entry.file_name().to_string_lossy().into_owned());
        let chips = names.filter(|name| name.starts_with("gpiochip"));
        chips
            .map(|name| File::open(format!("/dev/{name}")).map(Self))
            .collect()
    }

    /// The label that its driver gives it.
    pub fn label(&self) -> io::Result<String> {
        let mut info = [0; 68];
        sys::ioctl(
            &self.0,
            sys::request(Direction::Read, MAGIC, 1, info.len()),
            &mut info,
        )?;
        Ok(String::from_utf8_lossy(&info[32..64])
            .trim_end_matches('\0')
            .into())
    }

    /// Reads an input.
    pub fn get(&self, line: u8) -> io::Result<bool> {
        self.values(line, INPUT, 0x0e, false)
    }

    /// Makes `line` an output, at `level`.
    pub fn set(&self, line: u8, level: bool) -> io::Result<()> {
        self.values(line, OUTPUT, 0x0f, level).map(drop)
    }

    /// Returns a function that waits for the next rising edge of `line`.
    pub fn rising_edges(&self, line: u8) -> io::Result<impl FnMut() -> io::Result<()>> {
        let mut events = sys::request_line(&self.0, line, INPUT | RISING_EDGES)?;
        Ok(move || events.read_exact(&mut [0; 48]))
    }

    /// Makes an ioctl that takes a `struct gpio_v2_line_values`.
    fn values(&self, line: u8, flags: u8, number: u8, level: bool) -> io::Result<bool> {
        let (line, mut values) = (sys::request_line(&self.0, line, flags)?, [0; 16]);
        (values[0], values[8]) = (level.into(), 1);
        sys::ioctl(
            &line,
            sys::request(Direction::Both, MAGIC, number, values.len()),
            &mut values,
        )?;
        Ok(values[0] != 0)
    }
}
