// SPDX-License-Identifier: GPL-2.0

//! The samples of a WAV file.
//!
//! Its sizes are hints: a program that writes to a pipe, or that was killed, has left wrong ones.

use super::{
    Column,
    Contents,
    Row,
    Rows,
    FULL_SCALE,
    MAX_COLUMNS, //
};
use crate::{
    stream::input::Input,
    wav_comment, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use std::io::{
    self,
    Read, //
};
use symphonia_codec_pcm::PcmDecoder;
use symphonia_core::{
    audio::{
        Channels,
        SampleBuffer,
        SignalSpec, //
    },
    codecs::{
        self,
        Decoder, //
    },
    formats::Packet, //
};

pub const CURE: &str = "convert it with `ffmpeg -i FILE sound.wav`";

/// The bytes that may come before the samples, and those of a chunk that are kept.
const MAX_HEADER: u64 = 64 << 20;
const MAX_KEPT: u64 = 64 << 10;

/// From here up, as at 0, a size only says that it was not known.
const PLACEHOLDERS: u64 = 0x7ff0_0000;

/// The bytes that are decoded at once. A frame has no more.
const BLOCK: usize = 1 << 16;

/// How what programs add after the samples begins.
const TRAILERS: &[&[u8]] = &[b"LIST", b"JUNK", b"cue ", b"id3 ", b"ID3", b"TAG"];

struct Wav {
    input: Input,
    decoder: PcmDecoder,
    /// The number at full scale, where the decoder gives 1.
    full_scale: f64,
    frame_size: usize,
    /// The latest block, and how many of its values have been given.
    block: SampleBuffer<f64>,
    given: usize,
    /// By the header: where the samples end, unless that has proved wrong, and where the file does.
    data_end: Option<u64>,
    file_end: u64,
    frames: u64,
    /// Ours, about gaps.
    remarks: Option<String>,
}

/// Reads a little-endian number.
fn number(bytes: &[u8], offset: usize, len: usize) -> u64 {
    let bytes = bytes.iter().skip(offset).take(len);
    bytes.rfold(0, |number, &byte| (number << 8) | u64::from(byte))
}

pub fn open(mut input: Input) -> Result<(Contents, Box<dyn Rows>)> {
    const CUT: &str = "it ends before its samples begin";
    let (mut riff, mut chunk, mut format, mut note) = ([0; 12], [0; 8], Vec::new(), Vec::new());
    input.read_exact(&mut riff).ok().context(CUT)?;
    ensure!(riff.ends_with(b"WAVE"), "it is not WAV: {CURE}");
    let size = loop {
        input.read_exact(&mut chunk).ok().context(CUT)?;
        let (size, mut body) = (number(&chunk, 4, 4), Vec::new());
        if chunk.starts_with(b"data") {
            break size;
        }
        ensure!(
            input.position() + size <= MAX_HEADER,
            "by its header, more than the limit of 64 MiB comes before its samples"
        );
        (&mut input)
            .take(size.min(MAX_KEPT))
            .read_to_end(&mut body)?;
        io::copy(
            &mut (&mut input).take(size.saturating_sub(MAX_KEPT)),
            &mut io::sink(),
        )?;
        // Not all programs pad a chunk to an even size.
        if size % 2 == 1 && !input.start(1)?.iter().all(u8::is_ascii_alphabetic) {
            input.read_exact(&mut [0])?;
        }
        match &chunk[..4] {
            b"fmt " => format = body,
            b"LIST" if body.starts_with(b"INFOICMT") => note = body.split_off(body.len().min(12)),
            _ => {}
        }
    };

    ensure!(format.len() >= 16, "it does not state its format");
    let field = |offset, len| number(&format, offset, len);
    let (channels, rate, frame_size, bits) = (field(2, 2), field(4, 4), field(12, 2), field(14, 2));
    ensure!(
        rate > 0 && channels > 0,
        "it has {channels} channels at {rate} Hz"
    );
    ensure!(
        channels <= MAX_COLUMNS as u64,
        "it has {channels} channels, and the limit is {MAX_COLUMNS}"
    );
    let (tag, bytes) = (
        if field(0, 2) == 0xfffe {
            field(24, 2)
        } else {
            field(0, 2)
        },
        bits.div_ceil(8),
    );
    let (codec, width) = match (tag, bytes) {
        (1, 1) => (codecs::CODEC_TYPE_PCM_U8, 8),
        (1, 2) => (codecs::CODEC_TYPE_PCM_S16LE, 16),
        (1, 3) => (codecs::CODEC_TYPE_PCM_S24LE, 24),
        (1, 4) => (codecs::CODEC_TYPE_PCM_S32LE, 32),
        (3, 4) => (codecs::CODEC_TYPE_PCM_F32LE, 1),
        (3, 8) => (codecs::CODEC_TYPE_PCM_F64LE, 1),
        (6, 1) => (codecs::CODEC_TYPE_PCM_ALAW, 16),
        (7, 1) => (codecs::CODEC_TYPE_PCM_MULAW, 16),
        (1 | 3, _) => bail!("its samples have {bits} bits: {CURE}"),
        _ => bail!("its samples are compressed: {CURE}"),
    };
    ensure!(frame_size >= channels * bytes, "its header has no room for {channels} samples of {bits} bits in {frame_size} bytes: {CURE}");
    ensure!(
        frame_size == channels * bytes,
        "its samples of {bits} bits take {} bytes each, and it does not say which of them: with arecord, use -f S24_3LE or S32_LE",
        frame_size / channels
    );
    // All channels are decoded as one, since the decoder takes only so many.
    let spec = SignalSpec::new(rate as u32, Channels::FRONT_LEFT);
    let mut parameters = codecs::CodecParameters::new();
    parameters
        .for_codec(codec)
        .with_sample_rate(spec.rate)
        .with_channels(spec.channels);
    parameters
        .with_bits_per_sample(8 * bytes as u32)
        .with_max_frames_per_packet(BLOCK as u64);

    let full_scale = f64::from(1u32 << (width - 1));
    let (own, remarks) =
        wav_comment::read(&String::from_utf8_lossy(&note), channels as usize).unzip();
    let remarks = remarks.flatten();
    let column = |channel: usize| match own.as_ref().map(|own| &own[channel]) {
        Some((heading, span)) => Column {
            full_scale: span.map(|span| (full_scale, span)),
            ..Column::headed(heading, &[])
        },
        None => Column {
            unit: Some(FULL_SCALE.into()),
            full_scale: Some((full_scale, [-1.0, 1.0])),
            ..Column::default()
        },
    };
    let contents = Contents {
        columns: (0..channels as usize).map(column).collect(),
        rate: Some(rate as f64),
        length: (1..PLACEHOLDERS)
            .contains(&size)
            .then_some(size / frame_size),
        ..Contents::default()
    };
    let wav = Wav {
        decoder: PcmDecoder::try_new(&parameters, &Default::default())?,
        full_scale,
        frame_size: frame_size as usize,
        block: SampleBuffer::new(BLOCK as u64, spec),
        given: 0,
        data_end: Some(input.position() + size),
        file_end: 8 + number(&riff, 4, 4),
        frames: 0,
        remarks,
        input,
    };
    Ok((contents, Box::new(wav)))
}

impl Wav {
    /// Decodes the frames that have come, and returns whether there are any.
    fn decode(&mut self) -> Result<bool> {
        let (position, size) = (self.input.position(), self.frame_size);
        if let Some(end) = self.data_end.filter(|&end| end < position + size as u64) {
            // What follows may or may not have been moved to an even place.
            let [padded, bare] = [end.next_multiple_of(2), end].map(|at| (at - position) as usize);
            let rest = self.input.start(padded + 8)?;
            let [padded, bare] = [padded, bare].map(|len| rest.get(len..).unwrap_or_default());
            let begins = |name: &[u8]| padded.starts_with(name) || bare.starts_with(name);
            ensure!(
                !begins(b"RIFF"),
                "a second file begins at byte {end}: join them with `sox`"
            );
            let has_more = (end + 8..PLACEHOLDERS).contains(&self.file_end);
            let is_chunk = has_more
                && padded
                    .iter()
                    .take(4)
                    .all(|byte| (b' '..=b'~').contains(byte));
            if padded.is_empty() || is_chunk || TRAILERS.iter().any(|name| begins(name)) {
                return Ok(false);
            }
            self.data_end = None;
        }
        let limit = self
            .data_end
            .map_or(BLOCK, |end| (end - position).min(BLOCK as u64) as usize);
        // Only its end tells that a file of unknown size has a byte of padding after single bytes.
        let may_be_padded = size == 1 && self.data_end.is_none_or(|end| end >= PLACEHOLDERS);
        let is_last = self.input.start(size + usize::from(may_be_padded))?.len() == 1;
        let mut bytes = self.input.unread();
        if may_be_padded && (!is_last || bytes == [0] && self.frames % 2 == 1) {
            bytes = &bytes[..bytes.len().saturating_sub(1)];
        }
        let bytes = &bytes[..bytes.len().min(limit) / size * size];
        let (packet, len) = (Packet::new_from_slice(0, 0, 0, bytes), bytes.len());
        self.input.skip(len);
        self.block.clear();
        self.block
            .copy_interleaved_ref(self.decoder.decode(&packet)?);
        self.given = 0;
        Ok(len > 0)
    }
}

impl Rows for Wav {
    fn read(&mut self, contents: &Contents, places: &[usize], row: &mut Row) -> Result<bool> {
        if self.given == self.block.len() && !self.decode()? {
            return Ok(false);
        }
        let frame = &self.block.samples()[self.given..];
        row.values.clear();
        row.values
            .extend(places.iter().map(|&place| frame[place] * self.full_scale));
        (self.given, self.frames) = (self.given + contents.columns.len(), self.frames + 1);
        ensure!(
            row.values.iter().all(|value| value.abs() < 1e30),
            "{} is not a number",
            self.position()
        );
        Ok(true)
    }

    fn remark(&self, contents: &Contents) -> Option<String> {
        let stated = contents.length.filter(|&stated| stated != self.frames);
        let text = stated.map(|stated| {
            format!(
                "the file has {} samples, and its header says {stated}",
                self.frames
            )
        });
        text.or(self
            .remarks
            .as_ref()
            .map(|text| format!("the file's comment says: {text}")))
    }

    fn position(&self) -> String {
        format!("sample {}", self.frames)
    }
}
