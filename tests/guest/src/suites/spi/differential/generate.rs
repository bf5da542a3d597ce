// SPDX-License-Identifier: GPL-2.0

//! Random operations: most of them valid, the rest wrong in one or more ways.

use super::operation::{
    Operation,
    Part,
    Pointer,
    MEMORY, //
};
use crate::suites::spi::rig::SPIDEV_BUFFER;
use oxwire_guest::{
    prelude::*,
    spidev::{
        self,
        mode,
        Setting,
        Transfer, //
    },
    sys::Direction, //
};

/// What spidev pads each transfer to, at most, as it fills its buffer.
const SPIDEV_PADDING: usize = 128;

/// How rare each kind of mistake is.
const MISTAKE: usize = 40;

pub fn operation(rng: &mut Rng) -> Operation {
    match rng.range(0..100) {
        0..45 => Operation::Message(message(rng)),
        45..47 => Operation::Message(too_long(rng)),
        47..55 => {
            let len = length(rng, SPIDEV_BUFFER);
            Operation::Read(good_pointer(rng, len), len)
        }
        55..63 => {
            let len = length(rng, SPIDEV_BUFFER);
            Operation::Write(any_pointer(rng, len), len)
        }
        63..73 => Operation::Get(rng.pick(&Setting::ALL), setting_pointer(rng)),
        73..90 => set(rng),
        90..98 => Operation::Ioctl(request(rng), bad_pointer(rng)),
        _ => rng.pick(&[Operation::Seek, Operation::Poll, Operation::Sync]),
    }
}

/// Mostly short, often near where the controller changes its way, and at times all of `most`.
fn length(rng: &mut Rng, most: usize) -> usize {
    let len = match rng.range(0..40) {
        0 => most,
        1 => rng.range(0..=most),
        2..8 => rng.range(60..=130),
        _ => rng.range(0..=12),
    };
    match len.min(most) {
        // Under mainline's controller driver on arm64, spidev loses these bytes at a fast clock.
        96 => 95,
        len => len,
    }
}

fn good_pointer(rng: &mut Rng, len: usize) -> Pointer {
    Pointer::At(rng.range(0..=MEMORY - len))
}

fn bad_pointer(rng: &mut Rng) -> Pointer {
    rng.pick(&[
        Pointer::Null,
        Pointer::Unmapped,
        Pointer::Kernel,
        Pointer::At(MEMORY),
    ])
}

fn any_pointer(rng: &mut Rng, len: usize) -> Pointer {
    match rng.range(0..MISTAKE) {
        0 => bad_pointer(rng),
        1 => Pointer::At(MEMORY - rng.range(0..=len)),
        _ => good_pointer(rng, len),
    }
}

/// What a failed call leaves in a buffer that it could partly write is a deliberate difference.
fn setting_pointer(rng: &mut Rng) -> Pointer {
    if rng.one_in(MISTAKE) {
        bad_pointer(rng)
    } else {
        good_pointer(rng, size_of::<u32>())
    }
}

/// Zero, or now and then one of `others`.
fn seldom<T: Clone + Default>(rng: &mut Rng, one_in: usize, others: &[T]) -> T {
    if rng.one_in(one_in) {
        rng.pick(others)
    } else {
        T::default()
    }
}

/// From below the divider's slowest clock to above its fastest, evenly by magnitude.
fn speed_hz(rng: &mut Rng) -> u32 {
    rng.u32() >> rng.range(0..=20)
}

/// The sizes from 1 to 32 other than 8 are a deliberate difference.
fn bits(rng: &mut Rng) -> u8 {
    match rng.range(0..MISTAKE) {
        0 => rng.range(33..=255) as u8,
        _ => rng.pick(&[0, 8]),
    }
}

fn part(rng: &mut Rng, len: usize) -> Part {
    let (tx, rx) = (any_pointer(rng, len), good_pointer(rng, len));
    let (tx, rx) = match rng.range(0..20) {
        0 => (Pointer::Null, Pointer::Null),
        1..6 => (tx, Pointer::Null),
        6..10 => (Pointer::Null, rx),
        10..12 => (rx, rx),
        _ => (tx, rx),
    };
    let lanes = [1, 1, 1, 1, 2, 3, 4, 8];
    let fields = Transfer {
        len: len as u32,
        speed_hz: if rng.one_in(3) { speed_hz(rng) } else { 0 },
        delay_usecs: seldom(rng, 10, &[1, 9, 20]),
        bits_per_word: bits(rng),
        cs_change: seldom(rng, 4, &[1, 1, 2, 0xff]),
        tx_nbits: seldom(rng, MISTAKE / 2, &lanes),
        rx_nbits: seldom(rng, MISTAKE / 2, &lanes),
        word_delay_usecs: seldom(rng, 20, &[1, 3]),
        pad: seldom(rng, 10, &[1, 0xff]),
        ..Transfer::default()
    };
    Part { tx, rx, fields }
}

/// A message that fits spidev's buffer.
fn message(rng: &mut Rng) -> Vec<Part> {
    let count = match rng.range(0..50) {
        0 => rng.range(0..=SPIDEV_BUFFER / SPIDEV_PADDING),
        1..25 => rng.range(2..=4),
        _ => 1,
    };
    let mut room = SPIDEV_BUFFER;
    let mut next = || {
        let len = length(rng, room);
        room -= len.next_multiple_of(SPIDEV_PADDING);
        part(rng, len)
    };
    (0..count).map(|_| next()).collect()
}

/// A message that is too long for either driver, whatever else is wrong with it.
fn too_long(rng: &mut Rng) -> Vec<Part> {
    let mut first = part(rng, 0);
    first.fields.len = rng.u32() | (1 << 31);
    [vec![first], message(rng)].concat()
}

fn set(rng: &mut Rng) -> Operation {
    let setting = rng.pick(&Setting::ALL);
    let value = match setting {
        Setting::Mode | Setting::Mode32 => {
            let mut mode = rng.u32() & (mode::CPHA | mode::CPOL);
            mode |= seldom(rng, 8, &[mode::THREE_WIRE, mode::NO_CS]);
            while rng.one_in(3) {
                // Few bits above the twentieth have a meaning.
                let bits = rng.pick(&[20, 20, 32]);
                mode |= 1 << rng.range(0..bits);
            }
            // Both are deliberate differences.
            mode & !(mode::LSB_FIRST | mode::CS_HIGH)
        }
        Setting::LsbFirst => 0,
        Setting::BitsPerWord => bits(rng).into(),
        Setting::MaxSpeed if rng.one_in(10) => 0,
        Setting::MaxSpeed => speed_hz(rng),
    };
    Operation::Set(setting, value)
}

/// One of spidev's requests, or one that differs from it in its direction, type, number or size.
fn request(rng: &mut Rng) -> u32 {
    let directions = [
        Direction::None,
        Direction::Write,
        Direction::Read,
        Direction::Both,
    ];
    let direction = rng.pick(&directions);
    match rng.range(0..4) {
        0 => rng.pick(&Setting::ALL).request(direction),
        1 => spidev::message_request(rng.range(0..=spidev::MAX_TRANSFERS)),
        _ => {
            let kind = spidev::MAGIC + seldom(rng, 8, &[1]);
            let number = rng.pick(&[0, 0, 0, 1, 2, 3, 4, 5, 6, 0xff]);
            sys::request(
                direction,
                kind,
                number,
                rng.pick(&[0, 1, 2, 4, 31, 32, 33, 64]),
            )
        }
    }
}
