// SPDX-License-Identifier: GPL-2.0

//! PBM, PGM, PPM and PAM. Each row is decoded as a picture of its own, so that none is held.

use super::{
    explain,
    samples, //
};
use crate::picture::canvas::Canvas;
use anyhow::Result;
use image::codecs::pnm::{
    ArbitraryHeader,
    PnmDecoder,
    PnmHeader,
    PnmSubtype,
    SampleEncoding, //
};
use std::io::{
    BufRead,
    Read,
    Write, //
};

pub fn decode(file: &mut dyn BufRead, window: Option<u32>) -> Result<Canvas> {
    let (file, header) = PnmDecoder::new(file).map_err(explain)?.into_inner();
    let mut canvas = Canvas::new((header.width(), header.height()), window)?;
    let row_header = with_one_row(&header)?;
    // The decoder takes the numbers that a text lacks for zeros, but stops at a word.
    let is_text = header.subtype().sample_encoding() == SampleEncoding::Ascii;
    let mut file = file.chain(if is_text { &b" end"[..] } else { b"" });
    for y in 0..header.height() {
        let decoder = PnmDecoder::new(row_header.chain(&mut file)).map_err(explain)?;
        let (row, channels) = samples(decoder)?;
        canvas.draw_rows(y, &row, channels);
    }
    Ok(canvas)
}

fn with_one_row(header: &PnmHeader) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    if let Some(pam) = header.as_arbitrary() {
        let row = ArbitraryHeader {
            height: 1,
            ..pam.clone()
        };
        PnmHeader::from(row).write(&mut text)?;
        return Ok(text);
    }
    text.extend(header.subtype().magic_constant());
    writeln!(text, " {} 1", header.width())?;
    if !matches!(header.subtype(), PnmSubtype::Bitmap(_)) {
        writeln!(text, "{}", header.maximal_sample())?;
    }
    Ok(text)
}
