// SPDX-License-Identifier: GPL-2.0

//! Emptying a chip's own FIFO, and giving each of its samples a time.

use super::{
    faults::MAX_SILENCE,
    now,
    schedule::Schedule,
    ticks::BATCH_TIME,
    watch::LONG_PAUSE,
    Sampler, //
};
use crate::spi::{
    layout::stream::fifo::Fifo,
    protocol::sample::Sample, //
};
use core::{
    iter,
    slice, //
};
use kernel::{
    prelude::*,
    time::{
        Delta,
        NSEC_PER_MSEC, //
    }, //
};

/// The longest that a sample waits in the FIFO of a slow chip.
const MAX_LATENCY: i64 = 50 * NSEC_PER_MSEC;

fn divide(a: i64, b: i64) -> i64 {
    Delta::from_nanos(a) / Delta::from_nanos(b.max(1))
}

/// Estimates when a chip took its samples. Its clock may be some percent off.
struct SampleClock {
    period: i64,
    /// The time of the newest sample so far.
    newest: Option<i64>,
}

impl SampleClock {
    /// Returns the times of `count` samples, which the FIFO held at some moment from `from` to `to`.
    fn times(&mut self, count: u32, from: i64, to: i64) -> impl Iterator<Item = i64> {
        let count = i64::from(count);
        let (mut newest, mut step) = (to, self.period);
        if let Some(last) = self.newest {
            // The chip keeps its nominal rate, unless its newest sample would then be in the future,
            // or so old that another must have followed.
            newest = (last + count * step).max(from - step).min(to);
            step = divide(newest - last, count);
        }
        self.newest = Some(newest);
        (0..count).rev().map(move |age| newest - age * step)
    }
}

impl Sampler<'_> {
    /// Empties the FIFO of a chip that samples at `rate`, again and again. An overrun ends this too.
    ///
    /// Some chips overwrite parts of samples when they are full, so only a restart makes sure that
    /// what follows is right.
    #[inline(never)]
    pub(super) fn follow_fifo(
        &mut self,
        sample: &mut Sample<'_>,
        fifo: &Fifo,
        rate: u32,
    ) -> Result {
        let schedule = Schedule::new(0, rate.max(1));
        let period = schedule.period();
        let mut level = Sample::new(
            &self.source.protocol,
            slice::from_ref(&fifo.frame),
            iter::empty(),
        )?;
        let interrupt = self
            .source
            .has_interrupt
            .then(|| self.request_interrupt().ok())
            .flatten();
        let interrupts = || interrupt.as_ref().map(|line| line.handler().latest().0);
        // With an interrupt, the timer only stands in for one that is late or missing.
        let quarters = if interrupt.is_some() { 3 } else { 2 };
        let interval = ((period * i64::from(fifo.depth) * quarters) >> 2).min(MAX_LATENCY);

        let mut clock = SampleClock {
            period,
            newest: None,
        };
        let (mut looked, mut seen) = (now(), interrupts());
        let (mut progress, mut batch_end) = (looked, looked);
        loop {
            self.thread.sleep(Some(looked + interval), || {
                self.rate_changed() || interrupts() != seen
            });
            if self.thread.should_stop() || self.rate_changed() {
                return Ok(());
            }
            seen = interrupts();

            let overrun = level.take(|| looked = now())?;
            level.finish_pause();
            let (mut count, answered) = (None, now());
            level.decode(|level| count = fifo.samples(level).filter(|_| !overrun));
            match count {
                None => return Ok(()),
                Some(0) if looked - progress > period + MAX_SILENCE => return Ok(()),
                // The line stays masked, in case it is stuck.
                Some(0) if looked - progress > 2 * period + LONG_PAUSE => {
                    self.sink.watch.check()?
                }
                Some(0) => {}
                Some(count) => {
                    if clock.newest.is_none() {
                        // The gap of a restart ends at the oldest sample.
                        self.sink.lose_until(answered - i64::from(count) * period);
                        self.sink.schedule = Some(schedule.starting_at(answered));
                    }
                    for time in clock.times(count, looked, answered) {
                        let taken = sample.take(|| ());
                        if matches!(taken, Ok(true) | Err(EINTR)) {
                            return Ok(());
                        }
                        self.sink
                            .schedule
                            .iter_mut()
                            .for_each(|ticks| ticks.follow(time));
                        self.deliver(sample, taken, time)?;
                        progress = time;
                    }
                    interrupt.iter().for_each(|line| line.unmask());
                }
            }
            if looked >= batch_end {
                self.end_batch();
                // The look that is nearest to the end of the next batch ends it.
                batch_end = looked + BATCH_TIME - (interval >> 1);
            }
            sample.finish_pause();
        }
    }
}

#[kunit_tests(spi_proto_stream_fifo)]
mod tests {
    use super::*;

    #[test]
    fn times_follow_a_chip_whose_clock_is_off() {
        const NOMINAL: i64 = 1000;
        for period in [900, NOMINAL, 1100] {
            let mut clock = SampleClock {
                period: NOMINAL,
                newest: None,
            };
            let (mut taken, mut last) = (0, i64::MIN);
            for look in (1..100).map(|round| round * 16_300 + round * round) {
                let count = divide(look, period) - taken;
                for time in clock.times(count as u32, look, look + 10) {
                    taken += 1;
                    assert!(time > last && time <= look + 10);
                    // Until a second look, only the nominal rate is known.
                    assert!(taken < 20 || (time - taken * period).abs() <= NOMINAL + 100);
                    last = time;
                }
            }
            assert!(taken > 1000);
        }
    }
}
