// SPDX-License-Identifier: GPL-2.0

//! The file as the TIFF decoder must see it, which knows neither palettes nor reversed bits.

use super::{
    damaged,
    Seekable, //
};
use anyhow::Result;
use std::io::{
    self,
    Read,
    Seek,
    SeekFrom, //
};
use tiff::tags::{
    PhotometricInterpretation as Interpretation,
    Tag,
    Type, //
};

const BIG_TIFF: u64 = 43;
/// The most values in a tag that describes the pixels. The decoder reserves memory for them unseen.
const MAX_VALUES: u64 = 1 << 20;

pub struct Source<'a> {
    file: Seekable<'a>,
    position: u64,
    /// The position of a byte that reads as `BlackIsZero`, so that samples come as they are stored.
    grey_at: Option<u64>,
    /// For the pixels of a fax, which sends a byte's lowest bit first.
    pub reverses_bits: bool,
}

impl<'a> Source<'a> {
    /// Also returns the first page's true interpretation.
    pub fn new(mut file: Seekable<'a>) -> Result<(Self, Option<Interpretation>)> {
        let mut order = [0; 2];
        file.read_exact(&mut order)?;
        let is_big_endian = order == *b"MM";
        let mut number = |position: u64, length: u64| {
            let bytes = &mut [0; 8][..length as usize];
            file.seek(SeekFrom::Start(position))?;
            file.read_exact(bytes)?;
            if !is_big_endian {
                bytes.reverse();
            }
            io::Result::Ok(
                bytes
                    .iter()
                    .fold(0, |high, &low| (high << 8) | u64::from(low)),
            )
        };

        // A directory is a count and its entries. An entry is a tag, a type, a count and a value.
        let (count_length, word) = if number(2, 2)? == BIG_TIFF {
            (8, 8)
        } else {
            (2, 4)
        };
        let directory = number(word, word)?;
        let (mut interpretation, mut grey_at) = (None, None);
        for n in 0..number(directory, count_length)?.min(u16::MAX.into()) {
            let entry = directory + count_length + n * (4 + 2 * word);
            let tag = number(entry, 2)? as u16;
            if tag <= Tag::ChromaSubsampling.to_u16() && number(entry + 4, word)? > MAX_VALUES {
                return Err(damaged(format_args!("its tag {tag} is too long")));
            }
            if tag == Tag::PhotometricInterpretation.to_u16() {
                let is_long = number(entry + 2, 2)? == u64::from(Type::LONG.to_u16());
                let (value, length) = (entry + 4 + word, if is_long { 4 } else { 2 });
                interpretation = Interpretation::from_u16(number(value, length)? as u16);
                if let Some(Interpretation::RGBPalette | Interpretation::WhiteIsZero) =
                    interpretation
                {
                    grey_at = Some(if is_big_endian {
                        value + length - 1
                    } else {
                        value
                    });
                }
            }
        }
        file.rewind()?;
        let source = Self {
            file,
            position: 0,
            grey_at,
            reverses_bits: false,
        };
        Ok((source, interpretation))
    }
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read(buffer)?;
        let bytes = &mut buffer[..length];
        let index = self.grey_at.and_then(|at| at.checked_sub(self.position));
        if let Some(index) = index.filter(|&index| index < length as u64) {
            bytes[index as usize] = Interpretation::BlackIsZero.to_u16() as u8;
        }
        if self.reverses_bits {
            bytes
                .iter_mut()
                .for_each(|byte| *byte = byte.reverse_bits());
        }
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for Source<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.file.seek(to)?;
        Ok(self.position)
    }
}
