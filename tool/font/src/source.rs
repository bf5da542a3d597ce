// SPDX-License-Identifier: GPL-2.0

//! The bytes and the lines of a font's file.

use anyhow::{
    ensure,
    Context,
    Result, //
};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;
use std::{
    io::{
        self,
        BufRead,
        BufReader,
        Read, //
    },
    iter, //
};

/// The longest file to read, once unpacked. All of Unifont as BDF has a third of this.
const MAX_LEN: usize = 64 << 20;

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

/// Reads a file. It unpacks gzip, and makes UTF-8 of text that has a byte order mark.
pub fn read(file: impl Read) -> Result<Vec<u8>> {
    let mut file = BufReader::new(file);
    let bytes = match file.fill_buf()?.starts_with(GZIP_MAGIC) {
        true => read_all(MultiGzDecoder::new(file))
            .context("it cannot be unpacked, so get a new copy")?,
        false => read_all(file)?,
    };
    ensure!(
        bytes.len() <= MAX_LEN,
        "it is larger than the limit of {} MiB: check the file's name, or give a part of the font",
        MAX_LEN >> 20
    );
    Ok(bytes)
}

fn read_all(file: impl Read) -> io::Result<Vec<u8>> {
    let text = DecodeReaderBytesBuilder::new().strip_bom(true).build(file);
    // A vector that grew by itself could ask for twice the limit.
    let mut bytes = Vec::with_capacity(MAX_LEN + 1);
    text.take(MAX_LEN as u64 + 1).read_to_end(&mut bytes)?;
    bytes.shrink_to_fit();
    Ok(bytes)
}

/// The lines that are not blank, trimmed and with their numbers. They end in LF, CRLF or CR.
pub fn lines(mut text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let all = iter::from_fn(move || {
        text.first()?;
        let end = text.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
        let (line, rest) = text.split_at(end.unwrap_or(text.len()));
        text = match rest {
            [b'\r', b'\n', rest @ ..] | [_, rest @ ..] | rest => rest,
        };
        Some(line.trim_ascii())
    });
    (1..).zip(all).filter(|(_, line)| !line.is_empty())
}
