// SPDX-License-Identifier: GPL-2.0

//! The rate that `record`, `plot` and `play` ask for is the one in force, until they end.

use super::{
    record::{
        finish,
        read_wav,
        start,
        CSV,
        WAV, //
    },
    support::*, //
};
use crate::suites::chips::support::{
    attach,
    sent,
    CS, //
};
use control::{
    SpiChip,
    DATA_READY_GPIO, //
};
use oxwire_guest::{
    iio::Iio,
    prelude::*, //
};
use std::{
    fs,
    process::Stdio,
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(a_wav_holds_the_rate, On::ICOUNT),
    test_of!(the_rate_ends_with_its_command, On::STOCK.and(On::PI2)),
    test_of!(an_interrupt_gets_its_pace_back, On::STOCK),
    test_of!(of_two_that_start_together_one_is_refused, On::STOCK),
    test_of!(a_program_that_polls_iio_does_not_keep_it_out, On::STOCK),
];

fn a_wav_holds_the_rate() -> Result {
    let (_chip, device) = (Chip::Ads8320.plug(), Chip::Ads8320.device());
    device.write("sample_rate", 100)?;
    let child = start("spi0.4 -d 1", WAV)?;
    assert_errno!(device.write("sample_rate", 20), EBUSY);
    assert_has(&finish(child, 0)?, &["100 samples", "none lost"]);
    let wav = read_wav()?;
    assert_eq!((wav.rate, wav.samples.len()), (100, 100));
    Ok(())
}

fn the_rate_ends_with_its_command() -> Result {
    const TABLE: &str = "/tmp/rates.csv";
    let board = Board::open()?;
    let _chips = (
        attach(&board, SpiChip::Mcp4921, "mcp4921")?,
        Chip::Ads8320.plug(),
    );
    let rates = || [Device::spi(CS), Chip::Ads8320.device()].map(|d| d.read("sample_rate").ok());
    let former = rates();
    fs::write(TABLE, "7\n".repeat(10_000))?;
    for signal in [libc::SIGKILL, libc::SIGQUIT, libc::SIGHUP] {
        board.clear()?;
        let mut play = command(&format!("play spi0.0 {TABLE} --rate 50")).spawn()?;
        wait_until("it plays", || !sent(&board).unwrap().is_empty());
        let mut record = start("spi0.4 --rate 50", CSV)?;
        for child in [&mut play, &mut record] {
            sys::kill(child.id() as _, signal)?;
            child.wait()?;
        }
        assert_eq!(rates(), former, "after signal {signal}");
    }
    Ok(())
}

fn an_interrupt_gets_its_pace_back() -> Result {
    let line = [DATA_READY_GPIO.into(), 4];
    let _chip = Chip::Lis2de12.plug_with(|node| node.cells("interrupts", &line));
    for command in ["record", "plot"] {
        oxwire(&format!("{command} spi0.1 --rate 10 -n 3"));
        assert_eq!(Chip::Lis2de12.device().read("sample_rate")?, "0");
        assert_eq!(Iio::of(1)?.read("sampling_frequency")?, "100");
    }
    Ok(())
}

fn of_two_that_start_together_one_is_refused() -> Result {
    let (_chip, device) = (Chip::Ads8320.plug(), Chip::Ads8320.device());
    let former = device.read("sample_rate")?;
    for _ in 0..scale(10, 100) {
        let children = [100, 20].map(|rate| {
            let mut record = command(&format!("record spi0.4 --rate {rate} -d 0.3 -o {WAV}"));
            (rate, record.stderr(Stdio::piped()).spawn())
        });
        let mut recorded = 0;
        for (rate, child) in children {
            let output = child?.wait_with_output()?;
            let messages = String::from_utf8(output.stderr)?;
            if !output.status.success() {
                assert_has(&messages, &["is busy"]);
                continue;
            }
            let (before, _) = messages.split_once(" sample").expect(&messages);
            let samples: u32 = before.rsplit(' ').next().unwrap().parse()?;
            assert!(samples <= rate * 3 / 10 + 2, "{rate} Hz: {messages}");
            recorded += 1;
        }
        assert!(recorded > 0);
        assert_eq!(device.read("sample_rate")?, former);
    }
    Ok(())
}

fn a_program_that_polls_iio_does_not_keep_it_out() -> Result {
    let _chip = Chip::Lis2de12.plug();
    let iio = Iio::of(1)?;
    let _poller = process::fork(|| loop {
        // It is refused while `record` runs.
        let _ = iio.read("in_accel_x_raw");
        thread::sleep(Duration::from_millis(1));
    });
    for _ in 0..10 {
        oxwire("record spi0.1 --rate 100 -n 1");
    }
    Ok(())
}
