// SPDX-License-Identifier: GPL-2.0

//! The fax compressions. The TIFF decoder has only Group 4.

use super::{
    damaged,
    rare,
    tag,
    Decoder, //
};
use anyhow::Result;
use fax::{
    decoder::{
        decode_g3,
        decode_g4,
        pels, //
    },
    Color, //
};
use std::io::{
    BufReader,
    Read, //
};
use tiff::tags::{
    CompressionMethod,
    Tag, //
};

/// Its lowest bit says that rows may be coded by their difference from the row above.
const GROUP_3_OPTIONS: Tag = Tag::Unknown(292);
/// Six ends of line.
const END_OF_PAGE: [[u8; 2]; 6] = [[0, 1]; 6];

#[derive(Clone, Copy)]
pub enum Coding {
    Group3,
    Group4,
}

impl Coding {
    pub fn read(decoder: &mut Decoder<'_>, compression: CompressionMethod) -> Result<Option<Self>> {
        Ok(match compression {
            CompressionMethod::Fax3 if tag(decoder, GROUP_3_OPTIONS)?.unwrap_or(0) & 1 == 1 => {
                return Err(rare("TIFF: Group 3 in two dimensions"))
            }
            CompressionMethod::Fax3 => Some(Self::Group3),
            CompressionMethod::Fax4 => Some(Self::Group4),
            _ => None,
        })
    }

    /// Gives `draw` each row's number and its bits.
    pub fn decode(
        self,
        data: impl Read,
        (width, height): (u32, u32),
        mut draw: impl FnMut(u32, &mut dyn Iterator<Item = u8>),
    ) -> Result<()> {
        let (width, mut y) = (width.try_into()?, 0);
        let row = |changes: &[u16]| {
            if y < height {
                draw(
                    y,
                    &mut pels(changes, width).map(|pel| (pel == Color::Black).into()),
                );
                y += 1;
            }
        };
        // A strip need not end as a page does, so only the number of rows tells of damage.
        let data = BufReader::new(data).bytes().map_while(Result::ok);
        match self {
            Self::Group3 => decode_g3(data.chain(END_OF_PAGE.concat()), row),
            Self::Group4 => decode_g4(data, width, Some(height.try_into()?), row),
        };
        match y == height {
            true => Ok(()),
            false => Err(damaged("it has too few rows")),
        }
    }
}
