// SPDX-License-Identifier: GPL-2.0

//! The I2C block and its faults, under mainline's driver and i2c-dev.

use super::MAINLINE;
use control::{
    Fault,
    OLED0, //
};
use oxwire_guest::prelude::*;
use std::{
    fs::File,
    io::Write, //
};

pub const TESTS: &[Test] = &[
    test_of!(long_writes_arrive_whole, MAINLINE.and(On::OTHER_BLOCKS)),
    test_of!(any_byte_can_be_refused, MAINLINE),
    test_of!(repeated_starts_work, MAINLINE.and(On::OTHER_BLOCKS)),
];

/// The control byte that makes the rest of a write go to a panel's RAM.
const DATA: u8 = 0x40;

fn open_panel() -> Result<File> {
    const I2C_SLAVE: u32 = 0x0703;
    module::load("i2c_dev")?;
    let bus = File::options().write(true).open("/dev/i2c-1")?;
    sys::ioctl_at(&bus, I2C_SLAVE, OLED0.into())?;
    Ok(bus)
}

fn data(len: usize) -> Vec<u8> {
    [vec![DATA], Rng::seeded().bytes(len - 1)].concat()
}

fn long_writes_arrive_whole() -> Result {
    let (board, mut panel) = (Board::open()?, open_panel()?);
    // The AM335x's driver allows one second, and wakes a thread for each few bytes.
    let longest = if config().spi_host == SpiHost::Mcspi {
        1025
    } else {
        8192
    };
    for (real_time, len) in [
        (false, 1),
        (false, 16),
        (false, 17),
        (false, longest),
        (true, 100),
    ] {
        board.set_real_time(real_time)?;
        panel.write_all(&data(len))?;
        let log = board.take_i2c_log()?;
        assert_eq!(
            (log.len(), log[0].address, log[0].failed),
            (1, OLED0, false)
        );
        assert_same_bytes(&log[0].bytes, &data(len));
    }
    Ok(())
}

fn any_byte_can_be_refused() -> Result {
    const LEN: usize = 40;
    let (board, mut panel) = (Board::open()?, open_panel()?);
    for after in 0..=LEN {
        board.inject(Fault::I2cNack {
            after: vec![after as u32],
        })?;
        assert_errno!(panel.write(&data(LEN)), EREMOTEIO);
        panel.write_all(&data(LEN))?;
        let log = board.take_i2c_log()?;
        let seen: Vec<_> = log
            .iter()
            .map(|write| (write.bytes.len(), write.failed))
            .collect();
        assert_eq!(seen, [(after, true), (LEN, false)]);
    }

    board.inject(Fault::I2cWriteLimit { bytes: LEN as u32 })?;
    panel.write_all(&data(LEN))?;
    assert_errno!(panel.write(&data(LEN + 1)), EIO);
    board.inject(Fault::PowerOff { address: OLED0 })?;
    assert_errno!(panel.write(&data(1)), EREMOTEIO);
    Ok(())
}

fn repeated_starts_work() -> Result {
    let board = Board::open()?;
    module::load("i2c_dev")?;
    for real_time in [false, true] {
        board.set_real_time(real_time)?;
        // Switches the display off, sends data, and reads the status, all more than a FIFO holds.
        let status = process::shell("i2ctransfer -y 1 w2@0x3c 0 0xae w30 0x40 0+ r20");
        assert_eq!(status.split_whitespace().collect::<Vec<_>>(), ["0x46"; 20]);
        let log = board.take_i2c_log()?;
        let seen: Vec<_> = log
            .iter()
            .map(|part| (part.read, part.bytes.len()))
            .collect();
        assert_eq!(seen, [(false, 2), (false, 30), (true, 20)]);
    }
    Ok(())
}
