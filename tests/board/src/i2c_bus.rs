// SPDX-License-Identifier: GPL-2.0

//! The I2C wires, and the panels on them.

use std::collections::BTreeMap;

use chips::oled::Oled;
use control::I2cTransaction;

use crate::context::{Context, Countdown};

/// Eight bits and the acknowledgement.
pub(crate) const CLOCKS_A_BYTE: u32 = 9;

/// Why a transaction ends early.
#[derive(Clone, Copy)]
pub(crate) enum Failure {
    Nack,
    Timeout,
}

#[derive(Default)]
pub(crate) struct I2cFaults {
    pub(crate) nacks: Vec<Countdown>,
    pub(crate) write_limit: Option<u32>,
    /// When, and at which address.
    pub(crate) power_cut: (Countdown, u8),
    pub(crate) unpowered: Option<u8>,
}

#[derive(Default)]
pub(crate) struct I2cBus {
    pub(crate) panels: BTreeMap<u8, Oled>,
    pub(crate) faults: I2cFaults,
    transaction: Option<I2cTransaction>,
}

impl I2cBus {
    /// Cuts the power, if the time for that has come.
    pub(crate) fn cut_power_if_due(&mut self) {
        let (countdown, address) = self.faults.power_cut;
        if countdown.left() == 0 {
            self.faults.power_cut = Default::default();
            if let Some(panel) = self.panels.get_mut(&address) {
                panel.set_running(false);
                panel.set_running(true);
            }
        }
    }

    /// A start, or a repeated one, and an address.
    pub(crate) fn start(
        &mut self,
        address: u8,
        read: bool,
        cx: &mut Context,
    ) -> Result<(), Failure> {
        self.stop(cx);
        cx.counters.i2c_transactions += 1;
        let (bytes, start_ns) = (Vec::new(), cx.now_ns);
        self.transaction = Some(I2cTransaction {
            address,
            read,
            bytes,
            failed: false,
            start_ns,
        });
        self.send(Oled::start, cx)
    }

    pub(crate) fn write(&mut self, byte: u8, cx: &mut Context) -> Result<(), Failure> {
        let len = self.note(byte);
        if self
            .faults
            .write_limit
            .is_some_and(|limit| len > limit as usize)
        {
            cx.counters.i2c_bytes += 1;
            return self.fail(Failure::Timeout, cx);
        }
        self.send(|panel| panel.write(byte), cx)
    }

    pub(crate) fn read(&mut self, cx: &mut Context) -> u8 {
        let byte = self.addressed().map_or(0xff, |panel| panel.read());
        cx.counters.i2c_bytes += 1;
        self.note(byte);
        byte
    }

    pub(crate) fn stop(&mut self, cx: &mut Context) {
        if let Some(transaction) = self.transaction.take() {
            cx.recorder.add_i2c(transaction);
        }
    }

    fn addressed(&mut self) -> Option<&mut Oled> {
        self.panels.get_mut(&self.transaction.as_ref()?.address)
    }

    /// Logs a byte, and tells how many the transaction now has.
    fn note(&mut self, byte: u8) -> usize {
        self.transaction.as_mut().map_or(0, |transaction| {
            transaction.bytes.push(byte);
            transaction.bytes.len()
        })
    }

    /// A byte from the controller, which `deliver` offers to the panel unless a fault eats it.
    fn send(
        &mut self,
        deliver: impl FnOnce(&mut Oled) -> bool,
        cx: &mut Context,
    ) -> Result<(), Failure> {
        cx.counters.i2c_bytes += 1;
        let pending = self.faults.nacks.len();
        self.faults
            .nacks
            .retain_mut(|countdown| !countdown.strikes());
        let acknowledged =
            self.faults.nacks.len() == pending && self.addressed().is_some_and(deliver);

        self.faults.power_cut.0.pass(1);
        self.cut_power_if_due();
        if acknowledged {
            Ok(())
        } else {
            self.fail(Failure::Nack, cx)
        }
    }

    fn fail(&mut self, failure: Failure, cx: &mut Context) -> Result<(), Failure> {
        cx.counters.i2c_failures += 1;
        if let Some(transaction) = &mut self.transaction {
            transaction.failed = true;
        }
        self.stop(cx);
        Err(failure)
    }
}
