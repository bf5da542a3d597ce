// SPDX-License-Identifier: GPL-2.0

//! A panel's display as an uncompressed PNG.

use control::{Check, PanelState};

/// The side of a panel's pixel in the picture.
const SCALE: usize = 4;

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
/// One bit a pixel, grey, and the only compression, filtering and order that need no work.
const FORMAT: [u8; 5] = [1, 0, 0, 0, 0];
const UNFILTERED: u8 = 0;
const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];
const ADLER_MODULUS: u32 = 65521;

pub(crate) fn encode(panel: &PanelState) -> Vec<u8> {
    let (width, height) = (
        usize::from(panel.width) * SCALE,
        usize::from(panel.height) * SCALE,
    );
    let mut rows = Vec::new();
    for y in 0..height {
        let lit = |x: usize| x < width && panel.pixel(x / SCALE, y / SCALE);
        let byte = |left| (left..left + 8).fold(0, |byte, x| (byte << 1) | u8::from(lit(x)));
        rows.push(UNFILTERED);
        rows.extend((0..width).step_by(8).map(byte));
    }

    let size = [width, height].map(|side| (side as u32).to_be_bytes());
    let mut png = SIGNATURE.to_vec();
    add_chunk(&mut png, b"IHDR", &[size.as_flattened(), &FORMAT].concat());
    add_chunk(&mut png, b"IDAT", &zlib_stored(&rows));
    add_chunk(&mut png, b"IEND", &[]);
    png
}

fn add_chunk(png: &mut Vec<u8>, kind: &[u8; 4], data: &[u8]) {
    let body = [kind, data].concat();
    png.extend((data.len() as u32).to_be_bytes());
    png.extend(&body);
    png.extend(chips::check::compute(Check::CRC_32, &body).to_be_bytes());
}

fn zlib_stored(data: &[u8]) -> Vec<u8> {
    let mut stream = ZLIB_HEADER.to_vec();
    let mut blocks = data.chunks(u16::MAX.into()).peekable();
    while let Some(block) = blocks.next() {
        let (is_last, len) = (blocks.peek().is_none(), block.len() as u16);
        stream.push(is_last.into());
        stream.extend([len.to_le_bytes(), (!len).to_le_bytes()].as_flattened());
        stream.extend(block);
    }
    let (low, high) = data.iter().fold((1, 0), |(low, high), &byte| {
        let low = (low + u32::from(byte)) % ADLER_MODULUS;
        (low, (high + low) % ADLER_MODULUS)
    });
    stream.extend(((high << 16) | low).to_be_bytes());
    stream
}
