// SPDX-License-Identifier: GPL-2.0

//! Running the sequences of a layout. The chip is locked for one step at a time.

use super::{
    register_io::RegisterIo,
    Protocol, //
};
use crate::{
    abstractions::sync::fatal_signal_pending,
    spi::layout::{
        expected::ExpectedBits,
        steps::{
            FixedFrame,
            RegisterBits,
            Step,
            Steps, //
        }, //
    }, //
};
use kernel::{
    prelude::*,
    time::{
        delay::fsleep,
        Delta,
        Instant,
        Monotonic, //
    }, //
};

/// The longest that a wait goes on after a fatal signal or an unbind.
const MAX_SLEEP: Delta = Delta::from_millis(10);

/// The shortest time between two reads of a `poll` step.
const MIN_POLL_INTERVAL: Delta = Delta::from_micros(50);

impl Protocol {
    /// Runs `steps`. An answer that is not as expected gives `EREMOTEIO`.
    #[inline]
    pub(crate) fn run(&self, steps: &Steps) -> Result {
        if steps.is_empty() {
            return Ok(());
        }
        self.run_with_settings(steps, || Ok(()))
    }

    /// Runs `steps`, with `write_settings` for each [`Step::Settings`] or else at the end.
    pub(crate) fn run_with_settings(
        &self,
        steps: &Steps,
        mut write_settings: impl FnMut() -> Result,
    ) -> Result {
        for &step in &steps.list {
            match step {
                Step::Send(frame) => self.send(steps.property, &frame)?,
                Step::Write { address, value } => {
                    RegisterIo::new(self)?.write_one(&mut self.chip.lock()?, address, value)?
                }
                Step::Update(bits) => self.update(bits).map(drop)?,
                Step::Expect(bits) => self.poll(steps.property, bits, None)?,
                Step::Poll(bits, timeout) => self.poll(steps.property, bits, Some(timeout))?,
                Step::Wait(time) => self.wait(time)?,
                Step::Settings => write_settings()?,
            }
        }
        if steps.list.contains(&Step::Settings) {
            return Ok(());
        }
        write_settings()
    }

    pub(crate) fn read_register(&self, address: u32) -> Result<u32> {
        self.change(address, |old| old)
    }

    /// Replaces a register's value with what `change` returns, if that differs. Returns the old one.
    pub(crate) fn change(&self, address: u32, change: impl FnOnce(u32) -> u32) -> Result<u32> {
        let mut io = RegisterIo::new(self)?;
        let mut session = self.chip.lock()?;
        let old = io.read_one(&mut session, address)?;
        let new = change(old);
        if new != old {
            io.write_one(&mut session, address, new)?;
        }
        Ok(old)
    }

    /// Gives some bits of a register their value, and returns whether they had another.
    pub(crate) fn update(&self, bits: RegisterBits) -> Result<bool> {
        let old = self.change(bits.address, |old| old & !bits.mask | bits.value)?;
        Ok(old & bits.mask != bits.value)
    }

    /// Fails with `EREMOTEIO` unless `frame` has the `expected` bits.
    #[inline]
    pub(super) fn check_bits(&self, expected: &ExpectedBits, frame: &[u8]) -> Result {
        expected.check(frame).map_err(|mismatch| {
            self.log(fmt!("{mismatch}"));
            EREMOTEIO
        })
    }

    fn send(&self, property: &CStr, frame: &FixedFrame) -> Result {
        let (mut io, expected) = (RegisterIo::new(self)?, frame.expected());
        let found = io.exchange(&mut self.chip.lock()?, frame.sent(), expected.len())?;
        if found != expected {
            self.log(fmt!(
                "{property}: expected {expected:02x?}, but got {found:02x?}"
            ));
            return Err(EREMOTEIO);
        }
        Ok(())
    }

    /// Reads a register until it has `bits`. Without a `timeout` it is read once.
    fn poll(&self, property: &CStr, bits: RegisterBits, timeout: Option<Delta>) -> Result {
        let RegisterBits {
            address,
            mask,
            value,
        } = bits;
        let start = Instant::<Monotonic>::now();
        loop {
            // Before the register is read, so that a task that was preempted reads it once more.
            let elapsed = start.elapsed();
            let found = self.read_register(address)? & mask;
            if found == value {
                return Ok(());
            }
            if timeout.is_none_or(|timeout| elapsed > timeout) {
                self.log(fmt!(
                    "{property}: expected {value:#04x} in bits {mask:#04x} of register {address:#04x}, but got {found:#04x}"
                ));
                return Err(timeout.map_or(EREMOTEIO, |_| ETIMEDOUT));
            }
            // The bits are seen at most an eighth of the whole wait late.
            self.wait(Delta::from_nanos(elapsed.as_nanos() >> 3).max(MIN_POLL_INTERVAL))?;
        }
    }

    /// Waits for at least `time`, unless the task is killed or the device unbound.
    pub(crate) fn wait(&self, time: Delta) -> Result {
        let start = Instant::<Monotonic>::now();
        let mut left = time;
        while left > Delta::ZERO {
            if fatal_signal_pending() {
                return Err(EINTR);
            }
            self.chip.client.check_attached()?;
            fsleep(left.min(MAX_SLEEP));
            left = time - start.elapsed();
        }
        Ok(())
    }
}
