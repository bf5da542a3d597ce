// SPDX-License-Identifier: GPL-2.0

//! WAV files, which are read while they play.

use super::{
    for_each_field,
    named_columns,
    Conversion,
    Options,
    Player,
    Target,
    Waveform, //
};
use crate::{
    export::wav::BARE_NUMBERS,
    progress::count, //
};
use anyhow::{
    anyhow,
    bail,
    ensure,
    Context,
    Result, //
};
use std::io::{
    ErrorKind,
    Read, //
};
use symphonia::{
    core::{
        codecs,
        errors::Error,
        formats::FormatReader,
        io::{
            MediaSourceStream,
            ReadOnlySource, //
        }, //
    },
    default::formats::WavReader, //
};

const CURE: &str = "convert it with `ffmpeg -i FILE sound.wav`";

pub struct Wav {
    reader: WavReader,
    encoding: Encoding,
    channels: usize,
    /// As the header has it. A program that wrote to a pipe could not know.
    frames: Option<u64>,
    /// For each field: the channels whose mean it plays, and how.
    fields: Vec<(Vec<usize>, Conversion)>,
    /// Whether a value that is out of range is no error.
    clip: bool,
    file_rate: u32,
    rate: u32,
}

#[derive(Clone, Copy)]
struct Encoding {
    bytes: usize,
    is_float: bool,
}

impl Encoding {
    fn number(self, sample: &[u8]) -> f64 {
        match *sample {
            [byte] => f64::from(byte) - 128.0,
            [a, b] => i16::from_le_bytes([a, b]).into(),
            [a, b, c] => (i32::from_le_bytes([0, a, b, c]) >> 8).into(),
            [a, b, c, d] if self.is_float => f32::from_le_bytes([a, b, c, d]).into(),
            [a, b, c, d] => i32::from_le_bytes([a, b, c, d]).into(),
            _ => sample.try_into().map_or(f64::NAN, f64::from_le_bytes),
        }
    }

    fn full_scale(self) -> f64 {
        if self.is_float {
            1.0
        } else {
            (1u64 << (8 * self.bytes - 1)) as f64
        }
    }
}

/// Refuses the formats that `symphonia` would panic at.
pub fn check_start(bytes: &[u8]) -> Result<()> {
    let format = bytes.windows(16).find(|chunk| chunk.starts_with(b"fmt "));
    if let Some(&[.., low, high, a, b, c, d]) = format {
        let (channels, rate) = (
            u16::from_le_bytes([low, high]),
            u32::from_le_bytes([a, b, c, d]),
        );
        ensure!(
            rate > 0 && (1..=26).contains(&channels),
            "it has {channels} channels at {rate} Hz, which cannot be played"
        );
    }
    Ok(())
}

impl Wav {
    pub fn open(
        file: impl Read + Send + Sync + 'static,
        options: &Options,
        target: &Target,
    ) -> Result<Self> {
        let stream =
            MediaSourceStream::new(Box::new(ReadOnlySource::new(file)), Default::default());
        let reader = WavReader::try_new(stream, &Default::default());
        let mut reader =
            reader.map_err(|error| anyhow!("it cannot be read as WAV ({error}): {CURE}"))?;
        let format = reader
            .default_track()
            .context("it holds no sound")?
            .codec_params
            .clone();
        let (bytes, is_float) = match format.codec {
            codecs::CODEC_TYPE_PCM_U8 => (1, false),
            codecs::CODEC_TYPE_PCM_S16LE => (2, false),
            codecs::CODEC_TYPE_PCM_S24LE => (3, false),
            codecs::CODEC_TYPE_PCM_S32LE => (4, false),
            codecs::CODEC_TYPE_PCM_F32LE => (4, true),
            codecs::CODEC_TYPE_PCM_F64LE => (8, true),
            _ => bail!("its samples are compressed: {CURE}"),
        };
        let encoding = Encoding { bytes, is_float };
        let (channels, file_rate) = format
            .channels
            .zip(format.sample_rate)
            .context("it has no format")?;
        let channels = channels.count();

        let metadata = reader.metadata();
        let mut tags = metadata
            .current()
            .into_iter()
            .flat_map(|revision| revision.tags());
        let is_bare =
            options.raw || tags.any(|tag| tag.value.to_string().starts_with(BARE_NUMBERS));
        let unit =
            options
                .unit
                .as_deref()
                .unwrap_or(if is_bare { "" } else { Conversion::FULL_SCALE });
        let is_full_scale = unit == Conversion::FULL_SCALE;

        let sources = match (options.columns.is_empty(), channels, target.fields.len()) {
            (true, 2, 1) => {
                say!("oxwire: playing the mean of both channels; --columns 1 plays the left one");
                vec![vec![0, 1]]
            }
            (is_default, ..) => {
                let chosen = if is_default {
                    (0..channels).collect()
                } else {
                    named_columns(options, &vec![""; channels])?
                };
                for_each_field(chosen, "channel", target)?
                    .into_iter()
                    .map(|channel| vec![channel])
                    .collect()
            }
        };
        let mut fields = Vec::new();
        for (channels, field) in sources.into_iter().zip(&target.fields) {
            let mut conversion = Conversion::new(field, unit)?;
            if is_full_scale {
                conversion.factor /= encoding.full_scale();
            }
            fields.push((channels, conversion));
        }

        let rate = options.rate.unwrap_or(file_rate.min(target.max_rate));
        if rate != file_rate {
            say!("oxwire: resampling from {file_rate} Hz to {rate} Hz");
        }
        ensure!(
            format.n_frames != Some(0),
            "it holds no samples, by its header"
        );
        // Such programs give a size of about 2 or 4 GiB.
        let is_known = |frames: &u64| frames * ((channels * bytes) as u64) < 0x7ff0_0000;
        Ok(Self {
            reader,
            encoding,
            channels,
            frames: format.n_frames.filter(is_known),
            fields,
            // Sound that is stored as floats often peaks above full scale.
            clip: options.clip || is_full_scale,
            file_rate,
            rate,
        })
    }
}

impl Waveform for Wav {
    fn rate(&self) -> u32 {
        self.rate
    }

    fn samples(&self) -> Option<u64> {
        Some(self.frames? * u64::from(self.rate) / u64::from(self.file_rate))
    }

    /// Each sample is the mean of the file's over its own time. In the unit of time here, a frame of
    /// the file lasts `rate`, and a sample `file_rate`.
    fn play(&mut self, player: Player<'_>) -> Result<u64> {
        let (size, encoding) = (self.encoding.bytes, self.encoding);
        let (mut sums, mut summed) = (vec![0.0; self.fields.len()], 0);
        let (mut values, mut frames, mut clipped) = (Vec::new(), 0, 0);
        loop {
            let packet = match self.reader.next_packet() {
                Ok(packet) if !packet.data.is_empty() => packet,
                Ok(_) => break,
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => break,
                Err(error) => return Err(error.into()),
            };
            for frame in packet.data.chunks_exact(size * self.channels) {
                frames += 1;
                let mut left = self.rate;
                while left > 0 {
                    let time = left.min(self.file_rate - summed);
                    (left, summed) = (left - time, summed + time);
                    for (sum, (channels, _)) in sums.iter_mut().zip(&self.fields) {
                        let numbers = channels
                            .iter()
                            .map(|channel| encoding.number(&frame[channel * size..][..size]));
                        *sum += numbers.sum::<f64>() / channels.len() as f64 * f64::from(time);
                    }
                    if summed < self.file_rate {
                        continue;
                    }
                    values.clear();
                    for (sum, (_, conversion)) in sums.iter_mut().zip(&self.fields) {
                        let number = std::mem::take(sum) / f64::from(summed);
                        ensure!(!number.is_nan(), "sample {frames} is not a number");
                        let (bare, fits) = conversion.bare(number);
                        ensure!(
                            fits || self.clip,
                            "sample {frames}: {}",
                            conversion.out_of_range(number)
                        );
                        clipped += u64::from(!fits);
                        values.push(bare);
                    }
                    summed = 0;
                    if !player(&values)? {
                        return Ok(clipped);
                    }
                }
            }
        }
        ensure!(frames > 0, "it holds no samples");
        if let Some(stated) = self.frames.filter(|&stated| stated > frames) {
            say!(
                "oxwire: the file is truncated: it has {frames} of its {}",
                count(stated, "sample")
            );
        }
        Ok(clipped)
    }
}
