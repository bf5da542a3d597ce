// SPDX-License-Identifier: GPL-2.0

//! WAV: a channel for each field, and silence for each lost sample.

use super::output::Output;
use crate::stream::{
    field::{
        Field,
        Range, //
    },
    source::{
        Sample,
        Sink,
        Tally, //
    }, //
};
use anyhow::{
    ensure,
    Context,
    Result, //
};

/// How the comment begins in a file whose samples are the chip's own numbers.
pub const BARE_NUMBERS: &str = "oxwire, bare numbers";

/// What the 32-bit sizes allow, less room for the header.
const MAX_DATA: u64 = u32::MAX as u64 - (1 << 20);

pub struct Wav {
    output: Output,
    /// The range that fills each channel's full scale, or `None` for bare numbers.
    ranges: Option<Vec<Range>>,
    channels: usize,
    /// Of one sample of one channel: 2 or 4.
    bytes: usize,
    comment: String,
    rate: Option<u32>,
    /// With those that are yet to be written.
    frames: u64,
    /// The periods whose length is known, and the nanoseconds that they add up to.
    periods: u64,
    span: u64,
    latest: u64,
}

impl Wav {
    /// With no `rate`, the samples' times give it.
    pub fn new(output: Output, fields: &[Field], rate: Option<u32>, raw: bool) -> Result<Self> {
        ensure!(
            output.is_file,
            "WAV needs a file, to go back and write its length: give -o FILE.wav"
        );
        let ranges: Option<Vec<_>> = fields.iter().map(|field| field.range).collect();
        let fits_16_bits = |range: &Range| range.bits + u32::from(raw && !range.signed) <= 16;
        let is_short = ranges
            .as_ref()
            .is_some_and(|ranges| ranges.iter().all(fits_16_bits));
        let ranges = ranges.filter(|_| !raw);

        let describe = |field: &Field| match field.range.filter(|_| ranges.is_some()) {
            Some(range) => {
                let [low, high] =
                    [range.min(), range.max() + 1].map(|bare| field.value(bare) as f32);
                format!("{} from {low} to {high}", field.heading())
            }
            None => field.name.clone(),
        };
        let kind = if ranges.is_some() {
            "oxwire, full scale"
        } else {
            BARE_NUMBERS
        };
        let channels: Vec<_> = fields.iter().map(describe).collect();
        let mut wav = Self {
            output,
            channels: fields.len(),
            bytes: if is_short { 2 } else { 4 },
            comment: format!("{kind}: {}", channels.join("; ")),
            ranges,
            rate,
            frames: 0,
            periods: 0,
            span: 0,
            latest: 0,
        };
        wav.output.pending = wav.header(0);
        wav.output.end_row()?;
        Ok(wav)
    }

    fn frame_size(&self) -> usize {
        self.channels * self.bytes
    }

    fn header(&self, data_size: u32) -> Vec<u8> {
        const PCM: u16 = 1;
        let chunk =
            |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_le_bytes(), body].concat();
        let measured = self.periods as f64 * 1e9 / self.span.max(1) as f64;
        let rate = self.rate.unwrap_or(measured.round() as u32).max(1);
        let format = [
            &PCM.to_le_bytes()[..],
            &(self.channels as u16).to_le_bytes(),
            &rate.to_le_bytes(),
            &rate.saturating_mul(self.frame_size() as u32).to_le_bytes(),
            &(self.frame_size() as u16).to_le_bytes(),
            &(8 * self.bytes as u16).to_le_bytes(),
        ];
        // It ends in a NUL, and chunks have even sizes.
        let mut comment = self.comment.clone().into_bytes();
        comment.resize((comment.len() + 1).next_multiple_of(2), 0);
        let body = [
            &b"WAVE"[..],
            &chunk(b"fmt ", &format.concat()),
            &chunk(b"LIST", &[&b"INFO"[..], &chunk(b"ICMT", &comment)].concat()),
            b"data",
            &data_size.to_le_bytes(),
        ]
        .concat();
        [
            &b"RIFF"[..],
            &(body.len() as u32 + data_size).to_le_bytes(),
            &body,
        ]
        .concat()
    }
}

impl Sink for Wav {
    fn take(&mut self, sample: &Sample) -> Result<()> {
        let lost = sample.gap.map_or(0, |gap| gap.lost);
        if self.frames > 0 && (sample.gap.is_none() || lost > 0) {
            self.periods = self.periods.saturating_add(lost + 1);
            self.span += sample.time - self.latest;
        }
        self.latest = sample.time;
        let size = self.frame_size();
        self.frames = self.frames.saturating_add(lost + 1);
        ensure!(
            self.frames <= MAX_DATA / size as u64,
            "a WAV file holds at most 4 GiB: use .csv for more"
        );

        for _ in 0..lost {
            self.output
                .pending
                .resize(self.output.pending.len() + size, 0);
            self.output.end_row()?;
        }
        let bits = 8 * self.bytes as u32;
        for (channel, &bare) in sample.values.iter().enumerate() {
            let value = match self.ranges.as_ref().map(|ranges| ranges[channel]) {
                Some(range) => bare
                    .saturating_sub(range.middle())
                    .saturating_mul(1 << (bits - range.bits)),
                None => bare,
            };
            let fits = Some(value).filter(|value| matches!(value >> (bits - 1), 0 | -1));
            let value = fits.with_context(|| {
                format!("{bare} does not fit a WAV file's {bits} bits: use .csv")
            })?;
            self.output
                .pending
                .extend_from_slice(&value.to_le_bytes()[..self.bytes]);
        }
        self.output.end_row()
    }

    fn refresh(&mut self, _: &Tally) -> Result<()> {
        let flushed = self.output.flush();
        match self.output.written.checked_sub(self.header(0).len() as u64) {
            Some(size) => flushed.and(self.output.rewrite_start(&self.header(size as u32))),
            None => flushed,
        }
    }
}
