// SPDX-License-Identifier: GPL-2.0

//! WAV: a channel for each field. Where a sample is missing, the last value holds.

mod grid;

use self::grid::Grid;
use super::output::Output;
use crate::{
    progress::count,
    stream::{
        args::Args,
        field::{
            Field,
            Range, //
        },
        source::{
            Sample,
            Sink,
            Source,
            Tally, //
        },
        timeline::Gap, //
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

/// The bytes that the comment keeps free for its counts, which grow after the samples have begun.
const ROOM_FOR_COUNTS: usize = 256;

/// If two samples within so many frames find no room, more than a chip's clock is off.
const CROWDED: u64 = 16;

pub struct Wav {
    output: Output,
    /// The range that fills each channel's full scale, or `None` for bare numbers.
    ranges: Option<Vec<Range>>,
    /// Of one sample of one channel: 2 or 4.
    bytes: usize,
    /// The latest frame.
    frame: Vec<u8>,
    comment: String,
    grid: Grid,
    /// Whether only the samples' times tell the rate.
    is_measured: bool,
    /// The frames that repeat a sample, and the samples that found no frame, outside any gap.
    repeats: u64,
    left_out: u64,
    /// Until this frame, another sample that finds none shows that the rate has risen.
    crowded_until: u64,
}

impl Wav {
    pub fn new(output: Output, source: &Source, args: &Args) -> Result<Self> {
        let (fields, raw) = (&source.fields, args.raw);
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
        let bytes = if is_short { 2 } else { 4 };
        let mut wav = Self {
            output,
            ranges,
            bytes,
            frame: vec![0; fields.len() * bytes],
            comment: format!("{kind}: {}", channels.join("; ")),
            grid: match (source.rate(), args.rate) {
                (None, Some(rate)) => Grid::fixed(rate),
                (nominal, _) => Grid::measured(nominal),
            },
            is_measured: args.rate.is_none() && !args.is_device()?,
            repeats: 0,
            left_out: 0,
            crowded_until: 0,
        };
        wav.output.pending = wav.header(0, &Tally::default());
        wav.output.end_row()?;
        Ok(wav)
    }

    /// Writes the latest frame so many times.
    fn write_frames(&mut self, times: u64) -> Result<()> {
        ensure!(
            self.grid.frames() <= MAX_DATA / self.frame.len() as u64,
            "a WAV file holds at most 4 GiB: use .csv for more"
        );
        for _ in 0..times {
            self.output.pending.extend_from_slice(&self.frame);
            self.output.end_row()?;
        }
        Ok(())
    }

    fn leave_out(&mut self, sample: &Sample) -> Result<()> {
        ensure!(
            !self.is_measured || self.grid.frames() >= self.crowded_until,
            "the rate rises above {} Hz by {:.3} s, and a WAV file has only one: give --rate with the highest",
            self.grid.rate(),
            sample.time as f64 / 1e9
        );
        self.crowded_until = self.grid.frames() + CROWDED;
        self.left_out += 1;
        Ok(())
    }

    fn comment(&self, tally: &Tally) -> Vec<u8> {
        let gaps = (tally.gaps > 0).then(|| {
            let (lost, gaps) = (tally.lost, count(tally.gaps, "gap"));
            format!("{lost} lost in {gaps}, where the last value holds")
        });
        let parts = [Some(self.comment.clone()), gaps, self.remark()];
        let mut comment = Vec::from_iter(parts.into_iter().flatten())
            .join("; ")
            .into_bytes();
        // It ends in NULs, and chunks have even sizes.
        comment.resize(
            (self.comment.len() + ROOM_FOR_COUNTS).next_multiple_of(2),
            0,
        );
        comment
    }

    fn header(&self, data_size: u32, tally: &Tally) -> Vec<u8> {
        const PCM: u16 = 1;
        let chunk =
            |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_le_bytes(), body].concat();
        let (rate, size) = (self.grid.rate(), self.frame.len());
        let format = [
            &PCM.to_le_bytes()[..],
            &((size / self.bytes) as u16).to_le_bytes(),
            &rate.to_le_bytes(),
            &rate.saturating_mul(size as u32).to_le_bytes(),
            &(size as u16).to_le_bytes(),
            &(8 * self.bytes as u16).to_le_bytes(),
        ];
        let comment = self.comment(tally);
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
        let lost = sample.gap.map(|gap| gap.lost);
        ensure!(
            !self.is_measured || sample.time > 0 || self.grid.frames() == 0 || lost.is_some(),
            "the stream has no times: give --rate"
        );
        let Some(filled) = self.grid.place(sample.time, lost) else {
            return self.leave_out(sample);
        };
        self.write_frames(filled)?;
        if lost.is_none() {
            self.repeats += filled;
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
            self.frame[channel * self.bytes..][..self.bytes]
                .copy_from_slice(&value.to_le_bytes()[..self.bytes]);
        }
        self.write_frames(1)
    }

    fn end_in(&mut self, gap: Gap) -> Result<()> {
        let filled = self.grid.place(gap.last, Some(gap.lost - 1));
        self.write_frames(filled.map_or(0, |filled| filled.saturating_add(1)))
    }

    fn refresh(&mut self, tally: &Tally) -> Result<()> {
        let flushed = self.output.flush();
        let header = |size: u64| self.header(size as u32, tally);
        match self.output.written.checked_sub(header(0).len() as u64) {
            Some(size) => flushed.and(self.output.rewrite_start(&header(size))),
            None => flushed,
        }
    }

    fn remark(&self) -> Option<String> {
        (self.repeats > 0 || self.left_out > 0).then(|| {
            format!(
                "to keep time at {} Hz, {} repeated and {} left out",
                self.grid.rate(),
                count(self.repeats, "sample"),
                self.left_out
            )
        })
    }
}
