// SPDX-License-Identifier: GPL-2.0

//! Random ioctls, most of them nearly right for the raw node.

use super::{
    arena::{
        Arena,
        Buffer, //
    },
    wild, //
};
use oxwire_guest::{
    prelude::*,
    spidev::{
        self,
        Setting,
        Transfer, //
    },
    sys::Direction, //
};
use std::{
    fs::File,
    io,
    mem::offset_of, //
};

const TRANSFER_LEN: usize = size_of::<Transfer<'_>>();

/// Any ioctl but a message, whose argument would be pointers.
pub fn other(file: &File, rng: &mut Rng, arena: &Arena) -> io::Result<usize> {
    let setting = rng.pick(&Setting::ALL);
    let (request, len) = match rng.range(0..8) {
        0 => (spidev::INFO_REQUEST, size_of::<spidev::Info>()),
        1 => {
            let direction = rng.pick(&[Direction::None, Direction::Read, Direction::Both]);
            let (kind, len) = (rng.pick(&[spidev::MAGIC, 0xee]), wild::small(rng, 0x3fff));
            (sys::request(direction, kind, rng.u8(), len), len)
        }
        2 | 3 => (setting.request(Direction::Read), size_of::<u32>()),
        _ => (setting.request(Direction::Write), size_of::<u32>()),
    };
    let value = match setting {
        _ if rng.one_in(4) => wild::number(rng, 0xffff) as u32,
        Setting::MaxSpeed => speed(rng),
        Setting::BitsPerWord => word_size(rng).into(),
        _ => rng.range(0..16) as u32,
    };
    let address = match rng.range(0..8) {
        0 => wild::address(rng),
        1 => arena.place(len / 2, 0),
        _ => arena.place(len, rng.range(0..16)),
    };
    arena.fill(address, &value.to_le_bytes());
    arena.fenced(Buffer { address, len }, || {
        sys::ioctl_at(file, request, address)
    })
}

fn speed(rng: &mut Rng) -> u32 {
    rng.pick(&[0, 100_000, 1_000_000, 32_000_000, 200_000_000])
}

fn word_size(rng: &mut Rng) -> u8 {
    if rng.one_in(3) {
        return rng.range(1..=33) as u8;
    }
    rng.pick(&[0, 8])
}

/// A message whose buffers are in `arenas`. Its transfers go in `list`, where nothing is received,
/// since bytes from the bus could point anywhere.
pub fn message(file: &File, rng: &mut Rng, arenas: &[&Arena], list: &Arena) -> io::Result<usize> {
    let most = if rng.one_in(100) {
        spidev::MAX_TRANSFERS
    } else {
        4
    };
    let count = rng.range(0..=most);
    let address = place_transfers(rng, arenas, list, count, count);
    let odd = if rng.one_in(30) { 1 } else { 0 };
    let request = sys::request(
        Direction::Write,
        spidev::MAGIC,
        0,
        count * TRANSFER_LEN + odd,
    );
    let call = || sys::ioctl_at(file, request, address);
    if !rng.one_in(40) {
        return call();
    }

    let mut rng = rng.split();
    let meddle = || {
        let len = rng.pick(&[0, 1, 200, 5000, u32::MAX]);
        let field = address.saturating_add(offset_of!(Transfer<'_>, len));
        list.fill(field, &len.to_le_bytes());
        rng.pick(arenas).disturb(&mut rng, 0);
    };
    Arena::meddled_with(meddle, call)
}

/// Puts `count` transfers, for messages of `each`, in `list`. Returns their address, or a bad one.
fn place_transfers(
    rng: &mut Rng,
    arenas: &[&Arena],
    list: &Arena,
    count: usize,
    each: usize,
) -> usize {
    let bytes = Vec::from_iter((0..count).flat_map(|_| encode(&transfer(rng, arenas, each))));
    let cut = if rng.one_in(20) { 1 } else { 0 };
    let address = list.place(bytes.len().saturating_sub(cut), 0);
    list.fill(address, &bytes);
    if rng.one_in(30) {
        wild::address(rng)
    } else {
        address
    }
}

/// Queues messages. They may be collected much later, so `arena` must outlive the file.
pub fn submit(file: &File, rng: &mut Rng, arena: &Arena, list: &Arena) -> io::Result<usize> {
    let (most, each) = (if rng.one_in(50) { 100 } else { 4 }, rng.range(1..=3));
    let mut numbers = [rng.range(0..=most), each];
    let address = place_transfers(
        rng,
        &[arena],
        list,
        numbers[0] * each,
        most.max(4) / 4 * each,
    );
    // The list ends at a page that faults.
    if rng.one_in(10) {
        numbers[rng.range(0..2)] = wild::number(rng, 600) as usize;
    }
    let count = spidev::queue_call(
        file,
        spidev::SUBMIT_REQUEST,
        address,
        numbers.map(|n| n as u32),
    )?;
    assert!(count <= spidev::QUEUE_DEPTH);
    Ok(count)
}

pub fn collect(file: &File, rng: &mut Rng, arena: &Arena) -> io::Result<usize> {
    let results = arena.buffer(rng, 1024);
    let numbers = [
        (results.len / size_of::<i32>()) as u32,
        rng.one_in(30).into(),
    ];
    let count = spidev::queue_call(file, spidev::COLLECT_REQUEST, results.address, numbers)?;
    assert!(count <= numbers[0] as usize);
    Ok(count)
}

/// One of `count` transfers. The more there are the tamer each is, so that some messages are sent.
fn transfer(rng: &mut Rng, arenas: &[&Arena], count: usize) -> Transfer<'static> {
    let room = rng.pick(&[64, 64, 1024, Arena::LEN]) / count;
    let len = wild::small(rng, room) & rng.pick(&[!0, !3, !31]);
    let mut address = || match rng.range(0..6) {
        0 => 0,
        _ => rng.pick(arenas).place(len, wild::small(rng, 8192)),
    };
    let mut transfer = Transfer::at(address(), address(), len).speed(speed(rng));
    transfer.cs_change = rng.one_in(4).into();
    if rng.one_in(count) {
        transfer.bits_per_word = word_size(rng);
    }
    if !rng.one_in(3 * count) {
        return transfer;
    }
    match rng.range(0..10) {
        0 => transfer.tx_buf = wild::address(rng) as u64,
        1 => transfer.rx_buf = wild::address(rng) as u64,
        // A 32-bit kernel drops these bits.
        2 => transfer.rx_buf |= 0xffff << 48,
        3 => transfer.len = wild::edge(rng) as u32,
        4 => transfer.len += wild::small(rng, 8192) as u32,
        5 => transfer.speed_hz = wild::number(rng, 10_000) as u32,
        6 => transfer.bits_per_word = rng.u8(),
        7 => (transfer.tx_nbits, transfer.rx_nbits) = (rng.u8() >> 4, rng.u8()),
        8 => transfer.delay_usecs = wild::small(rng, 4000) as u16,
        _ => (transfer.word_delay_usecs, transfer.pad) = (rng.u8(), rng.u8()),
    }
    transfer
}

fn encode(transfer: &Transfer<'_>) -> [u8; TRANSFER_LEN] {
    let fields: [&[u8]; 6] = [
        &transfer.tx_buf.to_le_bytes(),
        &transfer.rx_buf.to_le_bytes(),
        &transfer.len.to_le_bytes(),
        &transfer.speed_hz.to_le_bytes(),
        &transfer.delay_usecs.to_le_bytes(),
        &[
            transfer.bits_per_word,
            transfer.cs_change,
            transfer.tx_nbits,
            transfer.rx_nbits,
            transfer.word_delay_usecs,
            transfer.pad,
        ],
    ];
    fields.concat().try_into().expect("those are all fields")
}
