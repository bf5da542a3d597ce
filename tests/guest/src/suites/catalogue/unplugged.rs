// SPDX-License-Identifier: GPL-2.0

//! Chips that lose their contact or their power, and come back.

use super::{
    rig::*,
    table::{
        row,
        rows,
        Row, //
    }, //
};
use crate::suites::chips::support::now;
use control::SpiChip;
use oxwire_guest::{
    prelude::*,
    stream::{
        Record,
        Stream, //
    }, //
};
use std::{
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(a_second_without_the_chip_is_a_gap, On::ICOUNT),
    test_of!(so_it_is_with_an_interrupt, On::ICOUNT),
    test_of!(a_reset_between_two_samples_is_a_gap, On::ICOUNT),
    test_of!(a_chip_comes_back_on_every_kernel, On::BOTH_HOSTS),
    test_of!(registers_of_no_chip_are_errors, On::STOCK),
    test_of!(no_gyroscope_gives_an_unsettled_row, On::ICOUNT),
    test_of!(a_wrong_chip_is_only_read_or_told_of, On::STOCK),
];

const SECOND: Duration = Duration::from_secs(1);

/// The chips whose interrupt is high while they have samples.
const WITH_INTERRUPT: [&str; 5] = ["adxl345", "icm20948", "lis2de12", "lsm6ds3", "mpu6500"];

fn unplug(rig: &Rig, level: u8) -> Result {
    let bytes = vec![level];
    Ok(rig
        .board
        .set_spi_chip(CS, Some(SpiChip::Script { bytes }))?)
}

/// A chip that samples with settings other than those after a reset.
struct Recording<'a> {
    rig: &'a Rig,
    row: &'a Row,
    stream: Stream,
    period_ns: u64,
    records: Vec<Record>,
    errors: Vec<i32>,
}

impl<'a> Recording<'a> {
    fn start(rig: &'a Rig, row: &'a Row, by_interrupt: bool) -> Result<Self> {
        rig.attach(row.name, row.model.clone())?;
        for setting in row.settings.iter().filter(|s| s.file != "sample_rate") {
            rig.device.write(setting.file, setting.choices[2].0)?;
        }
        let rate = match row.name {
            "max6675" | "max31855" | "max31865" | "bme280" => 3,
            "icm20948" => 75,
            "lsm6ds3" => 52,
            _ => 50,
        };
        rig.device.write("sample_rate", rate)?;
        if by_interrupt && row.name != "adxl345" {
            rig.device.write("sample_rate", 0)?;
        }
        let stream = Stream::open(CS)?;
        Ok(Self {
            records: stream.take(3)?,
            period_ns: 1_000_000_000 / rate,
            errors: Vec::new(),
            rig,
            row,
            stream,
        })
    }

    /// Reads until `done` holds.
    fn read_until(&mut self, done: impl Fn(&Self) -> bool) -> Result {
        let deadline = now() + 5_000_000_000;
        while !done(self) {
            assert!(now() < deadline, "errors: {:?}", self.errors);
            if sys::poll(&self.stream.file, libc::POLLIN, Some(SECOND / 20))? != 0 {
                match self.stream.one() {
                    Ok(record) => self.records.push(record),
                    Err(error) => self.errors.extend(error.raw_os_error()),
                }
            }
        }
        Ok(())
    }

    /// Plugs in a fresh chip, and reads until its samples have come for a while.
    fn plug(&mut self) -> Result {
        self.rig
            .board
            .set_spi_chip(CS, Some(self.row.model.clone()))?;
        let (errors, time) = (self.errors.len(), now());
        self.read_until(|this| errors > 0 || !this.errors.is_empty())?;
        self.read_until(|this| this.records.iter().filter(|r| r.timestamp > time).count() > 4)
    }

    /// Asserts that each row is true, and that the one gap covers the time `from` to `to`.
    fn check(self, from: u64, to: u64) {
        let (records, period) = (&self.records, self.period_ns);
        for record in records {
            assert_eq!(record.values, records[0].values, "{record:?}");
        }
        let is_gap = |pair: &&[Record]| pair[1].sequence != pair[0].sequence + 1;
        let gaps: Vec<_> = records.windows(2).filter(is_gap).collect();
        let [[before, after]] = gaps[..] else {
            panic!("{gaps:?}");
        };
        assert!(before.timestamp < from && to < after.timestamp, "{gaps:?}");
        let (ticks, time) = (
            after.sequence - before.sequence,
            after.timestamp - before.timestamp,
        );
        assert!(time.abs_diff(ticks * period) < period * 3 / 2, "{gaps:?}");
        assert_eq!(self.stream.lost(), ticks - 1);
        assert!(self.errors.contains(&libc::ENODEV), "{:?}", self.errors);

        for setting in self.row.settings.iter().filter(|s| s.file != "sample_rate") {
            let bits = setting
                .bits
                .iter()
                .map(|&(at, mask)| self.rig.peek(at) & mask);
            assert_eq!(Vec::from_iter(bits), setting.choices[2].1);
        }
    }
}

/// Takes the chip away for a second, with MISO at each level that shows that.
fn lose_and_regain(rig: &Rig, row: &Row, by_interrupt: bool) -> Result {
    for &level in row.absence.levels() {
        println!("{} with MISO at {level:#04x}", row.name);
        let mut recording = Recording::start(rig, row, by_interrupt)?;
        let mut log = KernelLog::from_now();
        unplug(rig, level)?;
        let from = now();
        recording.read_until(|_| now() > from + SECOND.as_nanos() as u64)?;
        let to = now();
        recording.plug()?;
        recording.check(from, to);

        let mut lines = log.lines();
        lines.retain(|line| line.contains(row.name));
        assert!((2..=5).contains(&lines.len()), "{lines:#?}");
        assert!(lines[lines.len() - 1].ends_with("the chip gives samples again"));
    }
    Ok(())
}

fn a_second_without_the_chip_is_a_gap() -> Result {
    let rig = Rig::new(Wiring::FourWires)?;
    let mut inputs = rows().into_iter().filter(|row| !row.fields.is_empty());
    inputs.try_for_each(|row| lose_and_regain(&rig, &row, false))
}

fn so_it_is_with_an_interrupt() -> Result {
    let rig = Rig::new(Wiring::Interrupt)?;
    (WITH_INTERRUPT.iter()).try_for_each(|name| lose_and_regain(&rig, &row(name), true))
}

fn a_reset_between_two_samples_is_a_gap() -> Result {
    let rig = Rig::new(Wiring::FourWires)?;
    for name in WITH_INTERRUPT.iter().chain(&["ads1256", "fxls8471q"]) {
        println!("{name}");
        let row = row(name);
        let mut recording = Recording::start(&rig, &row, false)?;
        let time = now();
        recording.plug()?;
        recording.check(time, time);
    }
    // This one is set up afresh for each sample.
    let row = row("bme280");
    let recording = Recording::start(&rig, &row, false)?;
    rig.board.set_spi_chip(CS, Some(row.model.clone()))?;
    assert_eq!(recording.stream.one()?.values, recording.records[0].values);
    Ok(())
}

fn a_chip_comes_back_on_every_kernel() -> Result {
    let (rig, row) = (Rig::new(Wiring::Interrupt)?, row("lis2de12"));
    for by_interrupt in [false, true] {
        let mut recording = Recording::start(&rig, &row, by_interrupt)?;
        unplug(&rig, 0x00)?;
        recording.read_until(|this| this.errors.contains(&libc::ENODEV))?;
        recording.plug()?;
        let last = recording.records.last().expect("there are some");
        assert_eq!(last.values, [5, -10, 64]);
    }
    Ok(())
}

fn registers_of_no_chip_are_errors() -> Result {
    let rig = Rig::new(Wiring::FourWires)?;
    for row in rows() {
        let Some((offset, size)) = row.register else {
            continue;
        };
        for &level in row.absence.levels() {
            println!("{} with MISO at {level:#04x}", row.name);
            let value = [0x14, 0];
            for writes in [false, true] {
                rig.attach(row.name, row.model.clone())?;
                unplug(&rig, level)?;
                let result = match writes {
                    true => rig.write(offset, &value[..size]),
                    false => rig.read(offset, size).map(drop),
                };
                // Its error flag is among the ones.
                let is_fault = (row.name, level, writes) == ("as5048a", 0xff, false);
                let errno = if is_fault {
                    libc::EREMOTEIO
                } else {
                    libc::ENODEV
                };
                assert_eq!(result.map_err(|e| e.raw_os_error()), Err(Some(errno)));
            }
            rig.board.set_spi_chip(CS, Some(row.model.clone()))?;
            rig.write(offset, &value[..size])?;
            assert_eq!(rig.read(offset, size)?, value[..size]);
        }
    }
    Ok(())
}

fn no_gyroscope_gives_an_unsettled_row() -> Result {
    let rig = Rig::new(Wiring::Interrupt)?;
    for row in ["icm20948", "lsm6ds3", "mpu6500"].map(row) {
        let (rates, x) = (
            &row.settings[0].choices,
            row.fields.iter().position(|f| f.signal == 3),
        );
        for (rate, _) in [&rates[0], &rates[1], &rates[rates.len() - 1]] {
            for pace in [*rate, 0] {
                rig.attach(row.name, row.model.clone())?;
                // The second start follows a stop, and changes no setting of some chips.
                for _ in 0..2 {
                    rig.device.write("sample_rate", rate)?;
                    rig.device.write("sample_rate", pace)?;
                    let first = rig.sample()?[x.expect("it has a gyroscope")];
                    assert_eq!(first, 131, "{} at {rate} Hz, paced by {pace}", row.name);
                    thread::sleep(SECOND / 10);
                }
            }
        }
    }
    Ok(())
}

fn a_wrong_chip_is_only_read_or_told_of() -> Result {
    let rig = Rig::new(Wiring::FourWires)?;
    rig.board.clear()?;
    assert_errno!(rig.attach("max31865", SpiChip::M95128), ENODEV);
    let sent = rig.sent()?;
    assert!(!sent.is_empty() && sent.iter().all(|frame| frame[0] & 0x80 == 0));

    for (name, told) in [
        ("ads1256", "send 0x00; send 0x0f"),
        ("m95128", "write-enable; write-disable"),
    ] {
        let mut log = KernelLog::from_now();
        assert_errno!(rig.attach(name, SpiChip::Loopback), ENODEV);
        log.assert_contains(&format!("{name}: the probe has sent: {told}"));
    }
    Ok(())
}
