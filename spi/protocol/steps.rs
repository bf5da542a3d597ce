// SPDX-License-Identifier: GPL-2.0

//! Running the sequences of a layout. The chip is locked for one step at a time.

use super::{
    register_io::RegisterIo,
    Protocol, //
};
use crate::{
    abstractions::{
        spi::Session,
        sync::fatal_signal_pending, //
    },
    spi::layout::{
        expected::ExpectedBits,
        steps::{
            Condition,
            RegisterBits,
            Step,
            Steps, //
        }, //
    }, //
};
use core::iter;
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

/// The most registers that a `find` step reads.
const MAX_PLACES: usize = 32;

impl Protocol {
    /// Runs `steps`. An answer that is not as expected gives `EREMOTEIO`.
    #[inline]
    pub(crate) fn run(&self, steps: &Steps) -> Result {
        if steps.is_empty() {
            return Ok(());
        }
        (steps.list.iter()).try_for_each(|&step| self.run_step(steps.property, step))
    }

    /// Runs one step of `property`. [`Step::Settings`] is left to the caller.
    pub(crate) fn run_step(&self, property: &CStr, step: Step) -> Result {
        match step {
            Step::Send(_) | Step::Expect(_) | Step::Find(..) => {
                RegisterIo::new(self)?.run_check(&mut self.chip.lock()?, property, step)
            }
            Step::Write { address, value } => {
                RegisterIo::new(self)?.write_one(&mut self.chip.lock()?, address, value)
            }
            Step::Update(bits) => self.update(bits).map(drop),
            Step::Enable(bits) => self.enable(bits).map(drop),
            Step::Poll(bits, timeout) => self.poll(property, bits, timeout),
            Step::Wait(time) => self.wait(time),
            Step::Settings => Ok(()),
        }
    }

    /// Replaces a register's value with what `change` returns, and returns whether that differs.
    fn change(&self, address: u32, change: impl FnOnce(u32) -> u32) -> Result<bool> {
        let mut io = RegisterIo::new(self)?;
        let mut session = self.chip.lock()?;
        let old = io.read_one(&mut session, address)?;
        let new = change(old);
        if new != old {
            io.write_one(&mut session, address, new)?;
        }
        Ok(new != old)
    }

    /// Runs an `update` step, and returns whether it has changed the register.
    pub(crate) fn update(&self, bits: RegisterBits) -> Result<bool> {
        self.change(bits.address, |old| old & !bits.mask | bits.value)
    }

    /// Likewise, for an `enable` step.
    pub(crate) fn enable(&self, bits: RegisterBits) -> Result<bool> {
        self.change(bits.address, |old| match old & bits.mask {
            0 => old | bits.value,
            _ => old,
        })
    }

    /// Fails with `EREMOTEIO` unless `frame` has the `expected` bits.
    #[inline]
    pub(super) fn check_bits(&self, expected: &ExpectedBits, frame: &[u8]) -> Result {
        expected.check(frame).map_err(|mismatch| {
            self.log(fmt!("{mismatch}"));
            EREMOTEIO
        })
    }

    fn log_mismatch(&self, property: &CStr, bits: Condition, register: u32) {
        let found = register & bits.mask;
        self.log(fmt!("{property}: expected {bits}, but got {found:#04x}"));
    }

    /// Reads a register until it has `bits`.
    fn poll(&self, property: &CStr, bits: Condition, timeout: Delta) -> Result {
        let start = Instant::<Monotonic>::now();
        let mut io = RegisterIo::new(self)?;
        loop {
            // Before the register is read, so that a task that was preempted reads it once more.
            let elapsed = start.elapsed();
            let found = io.read_one(&mut self.chip.lock()?, bits.address)?;
            if bits.holds(found) {
                return Ok(());
            }
            if elapsed > timeout {
                self.log_mismatch(property, bits, found);
                return Err(ETIMEDOUT);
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

impl RegisterIo<'_> {
    /// Runs a `send`, `expect` or `find` step of `property`.
    pub(super) fn run_check(
        &mut self,
        session: &mut Session<'_>,
        property: &CStr,
        step: Step,
    ) -> Result {
        let protocol = self.protocol;
        match step {
            Step::Send(frame) => {
                let expected = frame.expected();
                let found = self.exchange(session, frame.sent(), expected.len())?;
                if found == expected {
                    return Ok(());
                }
                protocol.log(fmt!(
                    "{property}: expected {expected:02x?}, but got {found:02x?}"
                ));
            }
            Step::Expect(bits) => match self.read_one(session, bits.address)? {
                found if bits.holds(found) => return Ok(()),
                found => protocol.log_mismatch(property, bits, found),
            },
            Step::Find(bits, stride) => {
                let (map, mut found) = (self.map()?, 0);
                let places = iter::successors(Some(bits.address), |at| at.checked_add(stride));
                for address in places.take(MAX_PLACES).filter(|&at| map.has_bits(at, 0)) {
                    found = self.read_one(session, address)?;
                    if bits.holds(found) {
                        return Ok(());
                    }
                }
                protocol.log_mismatch(property, bits, found);
            }
            _ => return Err(EINVAL),
        }
        Err(EREMOTEIO)
    }
}
