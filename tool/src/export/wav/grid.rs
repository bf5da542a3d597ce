// SPDX-License-Identifier: GPL-2.0

//! The rate of a WAV file, and the frame that each sample goes in.
//!
//! A WAV file has one rate, which is a whole number, and no times. Each tick gets a frame for as long
//! as some rate puts all of them at their times. Then the rate stays, and samples go by their times.

/// How far a sample may be from its time: so many frames, and so many seconds more.
const FRAMES_OFF: f64 = 2.0;
const SECONDS_OFF: f64 = 0.002;

pub struct Grid {
    rate: f64,
    /// The device's, which a chip's own clock may not keep to.
    nominal: Option<f64>,
    /// The lowest and the highest rate that fit the samples so far, until the rate is fixed.
    fitting: Option<(f64, f64)>,
    frames: u64,
    /// Whether each sample goes by its time, unless another has that frame.
    is_exact: bool,
}

impl Grid {
    /// With the rate that the times call for, which is `nominal` if that fits.
    pub fn measured(nominal: Option<u32>) -> Self {
        Self {
            rate: nominal.unwrap_or(1).into(),
            nominal: nominal.map(f64::from),
            fitting: Some((1.0, u32::MAX.into())),
            frames: 0,
            is_exact: false,
        }
    }

    pub fn fixed(rate: u32) -> Self {
        Self {
            fitting: None,
            ..Self::measured(Some(rate))
        }
    }

    pub fn exact(rate: u32) -> Self {
        Self {
            is_exact: true,
            ..Self::fixed(rate)
        }
    }

    /// Keeps the rate that it has, from now on.
    pub fn settle(&mut self) {
        self.fitting = None;
    }

    pub fn rate(&self) -> u32 {
        self.rate as u32
    }

    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// Places a sample that follows a gap of `lost` samples, or none. Returns the number of frames to
    /// fill before it, or `None` if there is no frame for it.
    pub fn place(&mut self, nanoseconds: u64, lost: Option<u64>) -> Option<u64> {
        let mut frame = self.frames.saturating_add(lost.unwrap_or(0));
        // Records that were made for an output have no times.
        if nanoseconds > 0 {
            frame = self.frame_at(nanoseconds as f64 / 1e9, frame, lost.is_some())?;
        }
        let filled = frame - self.frames;
        self.frames = frame.saturating_add(1);
        Some(filled)
    }

    /// `counted` is the sample's frame if each tick has one.
    fn frame_at(&mut self, seconds: f64, counted: u64, follows_gap: bool) -> Option<u64> {
        if self.is_exact {
            return Some(self.frames.max((seconds * self.rate).round() as u64))
                .filter(|&frame| frame as f64 <= seconds * self.rate + FRAMES_OFF);
        }
        // The count of a gap may be an estimate, so it neither overrules nor fixes a rate.
        let keeps_rate = follows_gap && self.nominal == Some(self.rate);
        if self.fitting.is_some() && !keeps_rate {
            if self.fit(seconds, counted as f64) {
                return Some(counted);
            } else if !follows_gap {
                self.fix(seconds, counted as f64);
            }
        }

        let (due, slack) = (seconds * self.rate, SECONDS_OFF * self.rate);
        let early = due - counted as f64;
        if early > 1.0 + slack || follows_gap && -early > 1.0 + slack {
            return Some(self.frames.max(due.round() as u64));
        }
        (-early <= FRAMES_OFF + slack).then_some(counted)
    }

    /// Chooses a rate that also puts `frame` at this time, if there is one.
    fn fit(&mut self, seconds: f64, frame: f64) -> bool {
        let Some((low, high)) = self.fitting else {
            return false;
        };
        let low = low.max(((frame - FRAMES_OFF) / (seconds + SECONDS_OFF)).ceil());
        let high = high.min(((frame + FRAMES_OFF) / (seconds - SECONDS_OFF).max(0.0)).floor());
        if low > high {
            return false;
        }
        let nominal = self.nominal.filter(|rate| (low..=high).contains(rate));
        self.rate = nominal.unwrap_or_else(|| (frame / seconds).round().clamp(low, high));
        self.fitting = Some((low, high));
        true
    }

    /// Of the two rates around the true one, the higher has room for every sample. It is taken
    /// unless it would put the samples so far much too early.
    fn fix(&mut self, seconds: f64, frame: f64) {
        let (higher, tolerance) = (self.rate + 1.0, FRAMES_OFF + SECONDS_OFF * self.rate);
        if frame > seconds * self.rate && seconds * higher - frame < 4.0 * tolerance {
            self.rate = higher;
        }
        self.fitting = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the rate, and the frames that were filled and the samples left out, after 100 s.
    fn follow(nominal: u32, rate: f64, lateness: impl Fn(u64) -> f64) -> (u32, u64, u64) {
        let (mut grid, mut filled, mut left_out) = (Grid::measured(Some(nominal)), 0, 0);
        for tick in 0..(100.0 * rate) as u64 {
            let seconds = (tick as f64 + lateness(tick) - lateness(0)) / rate;
            match grid.place((seconds * 1e9) as u64, None) {
                Some(frames) => filled += frames,
                None => left_out += 1,
            }
        }
        let length = grid.frames() as f64 / f64::from(grid.rate());
        assert!((length - 100.0).abs() < 0.003 + 3.0 / rate, "{length}");
        (grid.rate(), filled, left_out)
    }

    #[test]
    fn a_timers_late_samples_keep_their_frames() {
        for first in 0..10 {
            let lateness = |tick| ((tick * 7 + first) % 10) as f64 / 9.1;
            assert_eq!(follow(100, 100.0, lateness), (100, 0, 0));
        }
    }

    #[test]
    fn a_chips_own_clock_gives_the_rate() {
        assert_eq!(follow(3200, 3086.0, |_| 0.0), (3086, 0, 0));
        for (nominal, rate) in [(12, 12.5), (100, 103.3), (100, 97.9)] {
            let (whole, _, left_out) = follow(nominal, rate, |_| 0.0);
            assert_eq!((f64::from(whole), left_out), (rate.ceil(), 0));
        }
        assert!(matches!(follow(100, 100.05, |_| 0.0), (100, 0, 1..=5)));
    }
}
