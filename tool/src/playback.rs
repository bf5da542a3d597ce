// SPDX-License-Identifier: GPL-2.0

//! A file of samples, made into the bare numbers of an output's fields, one set for each tick.

mod channels;
mod timing;

use self::channels::Channels;
use crate::{
    stream::{
        field::Field,
        input::Input, //
    },
    waveform::{
        label,
        Dialect,
        Role,
        Waveform, //
    }, //
};
use anyhow::{
    bail,
    ensure,
    Context,
    Result, //
};
use clap::value_parser;

#[derive(clap::Args, Default)]
pub struct Options {
    /// Samples a second. WAV is resampled; a table plays a row for each, whatever its times
    #[arg(short, long, value_name = "HZ", value_parser = value_parser!(u32).range(1..))]
    rate: Option<u32>,
    /// The columns or channels to play, by name or from 1, one for each of the device's fields
    #[arg(short, long, value_name = "NAME,...", value_delimiter = ',')]
    columns: Vec<String>,
    /// The values' unit, such as V or mV, or full-scale for -1 to 1 [default: the header's]
    #[arg(short, long)]
    unit: Option<String>,
    /// The values are the chip's bare numbers. Fractions are rounded
    #[arg(long, conflicts_with = "unit")]
    raw: bool,
    /// Play a value that is out of range as the nearest that is in it
    #[arg(long)]
    clip: bool,
    #[command(flatten)]
    dialect: Dialect,
}

/// What is to play the samples.
pub struct Target {
    pub name: String,
    pub fields: Vec<Field>,
    /// The rate that it has now.
    pub rate: u32,
    pub max_rate: u32,
}

impl Target {
    pub fn names(&self) -> Vec<&str> {
        self.fields
            .iter()
            .map(|field| field.name.as_str())
            .collect()
    }
}

/// Takes the bare numbers of one tick, and returns whether it wants more.
pub type Player<'a> = &'a mut dyn FnMut(&[i64]) -> Result<bool>;

pub struct Playback {
    pub rate: u32,
    /// The number of ticks, if that is known.
    pub ticks: Option<u64>,
    /// How the file has been understood, in one line.
    pub summary: String,
    waveform: Waveform,
    channels: Channels,
    /// There is none for WAV, which is resampled.
    schedule: Option<timing::Schedule>,
}

impl Playback {
    /// Checks all of a table or a stored stream. WAV is read only while it plays.
    pub fn open(mut input: Input, options: &Options, target: &Target) -> Result<Self> {
        let (name, highest) = (&target.name, target.max_rate);
        ensure!(
            options.rate <= Some(highest),
            "{name} takes at most {highest} samples a second: lower --rate"
        );
        let open = |input| -> Result<_> {
            let mut waveform = Waveform::open(input, &options.dialect, &target.names())?;
            let channels = Channels::choose(&mut waveform, options, target)?;
            let pace = set_pace(&mut waveform, options, target)?;
            Ok((waveform, channels, pace))
        };
        let mut schedule = None;
        if !input.is_wav()? {
            input.keep()?;
            let again = || open(input.again()?).map(|(waveform, channels, _)| (waveform, channels));
            schedule = Some(timing::plan(again, target)?);
            input = input.again()?;
        }
        let (waveform, channels, pace) = open(input)?;

        let (rate, ticks, detail) = match &schedule {
            Some(schedule) => (schedule.rate(), Some(schedule.ticks), schedule.to_string()),
            None => {
                let own = waveform.contents.rate.unwrap_or(1.0) as u32;
                let rate = options.rate.unwrap_or(highest.min(own));
                let resampled = |frames| frames * u64::from(rate) / u64::from(own);
                let detail = if rate == own { "" } else { ", resampled" };
                (rate, waveform.contents.length.map(resampled), detail.into())
            }
        };
        Ok(Self {
            summary: format!(
                "{}; {pace}; at {rate} Hz{detail}",
                channels.describe(&waveform)
            ),
            rate,
            ticks,
            waveform,
            channels,
            schedule,
        })
    }

    /// Gives `player` each tick, and returns how many values were out of range.
    pub fn play(&mut self, player: Player<'_>) -> Result<u64> {
        match &self.schedule {
            Some(schedule) => schedule.play(&mut self.waveform, &mut self.channels, player)?,
            None => self.resample(player)?,
        }
        Ok(self.channels.clipped)
    }

    /// What the user must be told once all has been played.
    pub fn remark(&self) -> Option<String> {
        self.waveform.remark()
    }

    /// Each tick gets the mean of the file over its own time. In the unit of time here, a sample of
    /// the file lasts `rate`, and a tick `file_rate`.
    fn resample(&mut self, player: Player<'_>) -> Result<()> {
        let waveform = &mut self.waveform;
        let file_rate = waveform.contents.rate.unwrap_or(1.0) as u32;
        let (mut sums, mut summed) = (vec![0.0; waveform.places.len()], 0);
        while waveform.advance()? {
            let mut left = self.rate;
            while left > 0 {
                let time = left.min(file_rate - summed);
                (left, summed) = (left - time, summed + time);
                for (sum, value) in sums.iter_mut().zip(&waveform.sample.values) {
                    *sum += value * (f64::from(time) / f64::from(file_rate));
                }
                if summed == file_rate {
                    let values = self.channels.convert(&sums);
                    if !player(values.with_context(|| waveform.position())?)? {
                        return Ok(());
                    }
                    sums.fill(0.0);
                    summed = 0;
                }
            }
        }
        Ok(())
    }
}

/// Decides what gives the samples their times, and returns that in words. The device's own rate
/// serves only if nothing in the file may state another.
fn set_pace(waveform: &mut Waveform, options: &Options, target: &Target) -> Result<String> {
    let (contents, places) = (&mut waveform.contents, &waveform.places);
    let columns = &contents.columns;
    let (rate, origin) = match (options.rate.filter(|_| !waveform.is_wav), contents.rate) {
        (Some(rate), _) => (rate, "by --rate"),
        (None, Some(rate)) => return Ok(format!("{rate} samples a second, as it states")),
        (None, None) if contents.has_times => {
            let place = columns.iter().position(|column| column.role == Role::Times);
            let describe = |place: usize| {
                format!(
                    "times from {} in {}",
                    label(columns, place),
                    columns[place].unit.as_deref().unwrap_or("s")
                )
            };
            return Ok(place.map_or("its own times".into(), describe));
        }
        (None, None) => {
            let may_tell = |&place: &usize| {
                columns[place].may_tell_rate
                    && columns[place].role != Role::RowNumbers
                    && !places.contains(&place)
            };
            if let Some(place) = (0..columns.len()).find(may_tell) {
                let label = label(columns, place);
                ensure!(
                    columns[place].role != Role::Text,
                    "{label} may tell its rate: give --rate"
                );
                bail!(
                    "{label} may tell its times or its rate: give --time-column {}, or --rate",
                    place + 1
                );
            } else if let Some(doubt) = &contents.rate_doubt {
                bail!("{doubt} may state its rate: give --rate");
            }
            (target.rate, "as the device has")
        }
    };
    contents.rate = Some(rate.into());
    Ok(format!("a row at each tick, {origin}"))
}

#[cfg(test)]
mod tests;
