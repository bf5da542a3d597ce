// SPDX-License-Identifier: GPL-2.0

//! WAV: a channel for each field. Where a sample is missing, the last value holds.

mod grid;

use self::grid::Grid;
use super::output::Output;
use crate::{
    progress::count,
    source::{
        args::Args,
        Source, //
    },
    stop,
    stream::{
        field::Range,
        sink::{
            Sample,
            Sink,
            Tally, //
        },
        timeline::Gap, //
    },
    wav_comment, //
};
use anyhow::{
    ensure,
    Context,
    Result, //
};
use std::time::{
    Duration,
    Instant, //
};

/// What the 32-bit sizes allow, less room for the header.
const MAX_DATA: u64 = u32::MAX as u64 - (1 << 20);

/// The size in a header that cannot be rewritten. It is the one that sox takes for "unknown".
const PLACEHOLDER: u32 = 0x7fff_f000;

/// Such a header waits for so long, or for so many bytes of samples, to learn the rate from them.
const MEASURING: (Duration, usize) = (Duration::from_secs(1), 4 << 20);

/// The bytes that the comment keeps free for its counts, which grow after the samples have begun.
const ROOM_FOR_COUNTS: usize = 256;

/// If two samples within so many frames find no room, more than a chip's clock is off.
const CROWDED: u64 = 16;

pub struct Wav<'a> {
    output: &'a mut Output,
    /// Since when the header has waited, and the frames that are to follow it.
    held: Option<(Instant, Vec<u8>)>,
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

impl<'a> Wav<'a> {
    pub fn new(output: &'a mut Output, source: &Source, args: &Args) -> Result<Self> {
        let (fields, raw) = (&source.fields, args.raw);
        let ranges: Option<Vec<_>> = fields.iter().map(|field| field.range).collect();
        let fits_16_bits = |range: &Range| range.bits + u32::from(raw && !range.signed) <= 16;
        let is_short = ranges
            .as_ref()
            .is_some_and(|ranges| ranges.iter().all(fits_16_bits));
        let ranges = ranges.filter(|_| !raw);

        let bytes = if is_short { 2 } else { 4 };
        let wav = Self {
            held: (!output.can_rewrite).then(|| (Instant::now(), Vec::new())),
            comment: wav_comment::write(fields, ranges.as_deref()),
            output,
            ranges,
            bytes,
            frame: vec![0; fields.len() * bytes],
            grid: match (source.rate, args.rate, source.exact_rate()) {
                (_, None, Some(rate)) => Grid::exact(rate),
                (None, Some(rate), _) => Grid::fixed(rate),
                (nominal, ..) => Grid::measured(nominal),
            },
            is_measured: args.rate.or(source.exact_rate()).is_none() && !args.is_device()?,
            repeats: 0,
            left_out: 0,
            crowded_until: 0,
        };
        if wav.held.is_none() {
            wav.output.pending = wav.header(0, &Tally::default());
        }
        Ok(wav)
    }

    /// Writes the latest frame so many times.
    fn write_frames(&mut self, times: u64) -> Result<()> {
        ensure!(
            !self.output.can_rewrite || self.grid.frames() <= MAX_DATA / self.frame.len() as u64,
            "a WAV file holds at most 4 GiB: use .csv for more"
        );
        for written in 1..=times {
            // A gap may be of any length.
            ensure!(
                written % (1 << 20) != 0 || !stop::requested(),
                "stopped within a gap"
            );
            match &mut self.held {
                Some((_, frames)) if frames.len() < MEASURING.1 => frames.extend(&self.frame),
                _ => {
                    self.release(None)?;
                    self.output.pending.extend_from_slice(&self.frame);
                    self.output.end_row()?;
                }
            }
        }
        Ok(())
    }

    /// Writes a header that has waited, and its frames. With the `last` tally, it has their size.
    fn release(&mut self, last: Option<&Tally>) -> Result<()> {
        let Some((_, frames)) = self.held.take().filter(|(_, frames)| !frames.is_empty()) else {
            return Ok(());
        };
        self.grid.settle();
        self.output.pending = match last {
            Some(tally) => self.header(frames.len() as u32, tally),
            None => self.header(PLACEHOLDER, &Tally::default()),
        };
        self.output.pending.extend(frames);
        self.output.end_row()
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

impl Sink for Wav<'_> {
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
        for (channel, bare) in sample.values.iter().map(|&bare| bare as i64).enumerate() {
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
        if self
            .held
            .as_ref()
            .is_some_and(|(since, _)| since.elapsed() > MEASURING.0 && tally.samples > 2)
        {
            self.release(None)?;
        }
        let flushed = self.output.flush();
        let header = |size: u64| self.header(size as u32, tally);
        match self.output.written.checked_sub(header(0).len() as u64) {
            Some(size) if self.output.can_rewrite => {
                flushed.and(self.output.rewrite_start(&header(size)))
            }
            _ => flushed,
        }
    }

    fn finish(&mut self, tally: &Tally) -> Result<()> {
        self.release(Some(tally))?;
        self.refresh(tally)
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
