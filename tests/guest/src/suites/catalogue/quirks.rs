// SPDX-License-Identifier: GPL-2.0

//! What particular chips need.

use super::{
    rig::*,
    table::row, //
};
use control::{
    Fault,
    SpiChip, //
};
use oxwire_guest::{
    layout,
    prelude::*,
    stream::Stream, //
};

pub const TESTS: &[Test] = &[
    test_of!(adxl345_has_its_rate_replaced, On::STOCK),
    test_of!(adxl345_is_told_of_three_wires_before_any_read, On::STOCK),
    test_of!(icm20948_has_four_banks, On::STOCK),
    test_of!(sensors_are_idle_after_the_close, On::STOCK),
    test_of!(two_accelerometers_keep_what_is_no_setting, On::STOCK),
    test_of!(max31865_is_biased_only_for_a_sample, On::ICOUNT),
    test_of!(a_fault_is_an_error_until_it_ends, On::STOCK),
    test_of!(ads1256_gets_its_pause_and_its_commands, On::ICOUNT),
    test_of!(as5048a_has_its_parity_and_error_flag_checked, On::STOCK),
    test_of!(as5050a_can_be_described, On::STOCK),
    test_of!(bme280_steps_on_reads_but_not_on_writes, On::STOCK),
    test_of!(mcp23s17_answers_at_each_hardware_address, On::STOCK),
];

fn adxl345_has_its_rate_replaced() -> Result {
    const BW_RATE: u32 = 0x2c;
    let rig = Rig::with("adxl345", SpiChip::Adxl345)?;
    assert_eq!(rig.peek(BW_RATE), 0x0a);
    rig.device.write("sample_rate", 800)?;
    rig.sample()?;
    assert_eq!(rig.peek(BW_RATE), 0x0d);
    Ok(())
}

fn adxl345_is_told_of_three_wires_before_any_read() -> Result {
    let rig = Rig::new(Wiring::ThreeWires)?;
    rig.attach("adxl345", SpiChip::Adxl345)?;
    assert_eq!(rig.sent()?[0], [0x31, 0x40]);
    assert_eq!(rig.read(0, 1)?, [0xe5]);
    Ok(())
}

fn icm20948_has_four_banks() -> Result {
    const REG_BANK_SEL: u32 = 0x7f;
    // A writable register of each bank.
    let in_bank = |bank: u8| 128 * u32::from(bank) + [0x05, 0x02, 0x05, 0x05][usize::from(bank)];
    let rig = Rig::with("icm20948", SpiChip::Icm20948)?;
    for bank in 0..4 {
        rig.write(in_bank(bank), &[0x10 * (bank + 1)])?;
        assert_eq!(rig.peek(REG_BANK_SEL), 0);
    }
    for bank in 0..4 {
        assert_eq!(rig.peek(in_bank(bank)), 0x10 * (bank + 1));
        assert_eq!(rig.read(in_bank(bank), 1)?, [0x10 * (bank + 1)]);
    }
    assert_errno!(rig.write(REG_BANK_SEL, &[0x20]), EROFS);
    Ok(())
}

fn sensors_are_idle_after_the_close() -> Result {
    let rig = Rig::new(Wiring::FourWires)?;
    // A register, and its value while sampling and afterwards.
    for (name, register, sampling, idle) in [
        ("adxl345", 0x2d, 0x08, 0x00),
        ("icm20948", 0x06, 0x01, 0x41),
        ("lsm6ds3", 0x10, 0x40, 0x00),
        ("lsm6ds3", 0x11, 0x40, 0x00),
        ("mpu6500", 0x6b, 0x01, 0x41),
    ] {
        rig.attach(name, row(name).model)?;
        for _ in 0..2 {
            let stream = Stream::open(CS)?;
            stream.one()?;
            assert_eq!(rig.peek(register), sampling, "{name}");
            drop(stream);
            assert_eq!(rig.peek(register), idle, "{name}");
        }
    }
    Ok(())
}

fn two_accelerometers_keep_what_is_no_setting() -> Result {
    let rig = Rig::new(Wiring::FourWires)?;
    // Another bit beside a range of 8 g, and then beside the first range.
    for (name, register, written, kept) in [
        ("lis2de12", 0x23, 0xa0, 0x80),
        ("fxls8471q", 0x0e, 0x12, 0x10),
    ] {
        rig.attach(name, row(name).model)?;
        rig.write(register, &[written])?;
        rig.sample()?;
        assert_eq!(rig.peek(register), kept, "{name}");
    }
    Ok(())
}

fn max31865_is_biased_only_for_a_sample() -> Result {
    const BIAS: u8 = 0x80;
    const THREE_WIRE_RTD_AT_50_HZ: u8 = 0x11;
    let rig = Rig::with("max31865", SpiChip::Max31865)?;
    rig.write(0, &[THREE_WIRE_RTD_AT_50_HZ])?;
    assert_eq!(rig.sample()?, [8382]);

    let mut frames = rig.board.take_spi_log()?;
    frames.retain(|frame| matches!(frame.mosi[..], [0x80, _] | [0x01, _, _]));
    let [.., on, convert, read, off] = &frames[..] else {
        panic!("{frames:?}");
    };
    assert_eq!([on, convert, off].map(|f| f.mosi[1]), [0x93, 0xb1, 0x11]);
    assert!(convert.start_ns - on.end_ns >= 10_000_000);
    assert!(read.start_ns - convert.end_ns >= 65_000_000);

    // A close in the middle of a sample.
    let stream = Stream::open(CS)?;
    stream.one()?;
    wait_until("the bias is on", || rig.peek(0) & BIAS != 0);
    drop(stream);
    assert_eq!(rig.peek(0) & BIAS, 0);
    Ok(())
}

fn a_fault_is_an_error_until_it_ends() -> Result {
    let rig = Rig::new(Wiring::FourWires)?;
    // The signal that holds the faults, and its value with one and with none.
    for (name, signal, faulty, sound) in [
        ("max31855", 2, 1, 0),
        ("max31855", 2, 4, 0),
        ("max6675", 1, 1, 0),
        ("max31865", 1, 0x04, 0),
        ("as5048a", 2, 0x0380, 0x0180),
    ] {
        rig.attach(name, row(name).model)?;
        rig.device.write("sample_rate", 3)?;
        let values = rig.sample()?;
        rig.feed(signal, faulty)?;
        let stream = Stream::open(CS)?;
        let error = (0..3).find_map(|_| stream.one().err());
        assert_errno!(error.map_or(Ok(()), Err), EREMOTEIO, "{name}");
        assert!(stream.lost() > 0, "{name}");

        rig.feed(signal, sound)?;
        wait_until("samples come again", || {
            stream.one().is_ok_and(|record| record.values == values)
        });
    }
    Ok(())
}

fn ads1256_gets_its_pause_and_its_commands() -> Result {
    const SELFCAL: u8 = 0xf0;
    const STANDBY: u8 = 0xfd;
    let rig = Rig::with("ads1256", SpiChip::Ads1256)?;
    for _ in 0..2 {
        let expected = (1..=8).map(|n| 100_000 * n);
        assert_eq!(rig.sample()?, Vec::from_iter(expected));
        let frames = rig.board.take_spi_log()?;
        let place = |sent: &[u8]| frames.iter().position(|frame| frame.mosi == sent);
        let read = place(&[0x01, 0, 0, 0]).expect("RDATA is sent");
        assert!(frames[read].longest_pause_ns >= 6500);
        assert!(place(&[SELFCAL]).is_some_and(|place| place < read));
        assert_eq!(place(&[STANDBY]), Some(frames.len() - 1));
    }
    Ok(())
}

/// Flips a bit of the reply to the next read of a register of 16 bits.
fn corrupt_reply(rig: &Rig) -> Result {
    Ok(rig.board.inject(Fault::CorruptMiso { after: 3, mask: 4 })?)
}

fn as5048a_has_its_parity_and_error_flag_checked() -> Result {
    const ANGLE: u32 = 2 * 0x3fff;
    const MAGNITUDE: u32 = 2 * 0x3ffe;
    let rig = Rig::with("as5048a", SpiChip::As5048a)?;
    rig.board.clear()?;
    assert_eq!(rig.read(MAGNITUDE, 4)?, [0xa0, 0x0f, 0x34, 0x12]);
    assert_eq!(rig.sent()?, [[0x7f, 0xfe], [0, 0], [0xff, 0xff], [0, 0]]);
    corrupt_reply(&rig)?;
    assert_errno!(rig.read(ANGLE, 2), EBADMSG);

    // The chip keeps its error flag until it is told to clear it.
    rig.device.write("sample_rate", 20)?;
    let stream = Stream::open(CS)?;
    stream.one()?;
    wait_until("the flag is seen", || {
        rig.board.poke(CS, 2, &[0, 4]).unwrap();
        stream.one().is_err()
    });
    wait_until("samples come again", || stream.one().is_ok());
    assert_eq!(stream.one()?.values, [0x1234, 4000]);
    Ok(())
}

/// The AS5050A is not in the catalogue. Its words end in their parity, after a reply's error flag.
fn as5050a() -> Node {
    let parity = Node::new("check")
        .string("oxwire,algorithm", "even-parity")
        .u32("oxwire,parity-bit", 15);
    let registers = Node::new("registers")
        .u32("oxwire,register-count", 0x4000)
        .bytes("oxwire,read-command", &[0x80, 0x00])
        .cells("oxwire,address-fields", &[1, 14])
        .flag("oxwire,data-in-next-frame")
        .u32("oxwire,value-bits", 16)
        .u32("oxwire,value-mask", 0xfffc)
        .cells("oxwire,expect-bits", &[14, 1, 0])
        .child(parity.clone());
    let frame = |place| {
        let frame = Node::new(&format!("frame@{place}"));
        frame.u32("reg", place).u32("oxwire,length", 2)
    };
    let angle = Node::new("field@4").cells("reg", &[4, 10]);
    let stream = Node::new("stream")
        .u32("oxwire,sample-rate-hz", 100)
        .child(frame(0).bytes("oxwire,command", &[0xff, 0xff]))
        .child(frame(1).child(parity).child(angle));
    Node::default()
        .u32("spi-max-frequency", 10_000_000)
        .flag("spi-cpha")
        .child(registers)
        .child(stream)
}

fn as5050a_can_be_described() -> Result {
    const GAIN: u32 = 2 * 0x3ff8;
    let rig = Rig::new(Wiring::FourWires)?;
    rig.board.set_spi_chip(CS, Some(SpiChip::As5050a))?;
    layout::attach(&rig.device, as5050a())?;
    assert_eq!(rig.sample()?, [0x234]);
    rig.board.clear()?;
    assert_eq!(rig.read(GAIN, 2)?, [32, 0]);
    assert_eq!(rig.read(2 * 0x3fff, 2)?, [0x34, 0x02]);
    assert_eq!(rig.sent()?, [[0xff, 0xf0], [0, 0], [0xff, 0xff], [0, 0]]);
    corrupt_reply(&rig)?;
    assert_errno!(rig.read(GAIN, 2), EBADMSG);
    rig.board.poke(CS, 2 * 0x335a, &[0, 1])?;
    assert_errno!(rig.read(GAIN, 2), EREMOTEIO);
    Ok(())
}

fn bme280_steps_on_reads_but_not_on_writes() -> Result {
    const CALIBRATION: u32 = 0x88;
    const CTRL_MEAS: u32 = 0xf4;
    let rig = Rig::with("bme280", SpiChip::Bme280)?;
    assert_eq!(rig.read(0xd0, 1)?, [0x60]);
    assert_errno!(rig.read(0x7f, 1), ENXIO);

    rig.board.clear()?;
    let calibration = rig.board.peek(CS, CALIBRATION, 26)?;
    assert_eq!(rig.read(CALIBRATION, 26)?, calibration);
    assert_eq!(rig.sent()?.len(), 1);
    rig.write(CTRL_MEAS, &[0x24, 0xa0])?;
    assert_eq!(rig.sent()?, [[0xd0, 0], [0x74, 0x24], [0x75, 0xa0]]);
    assert_eq!(rig.board.peek(CS, CTRL_MEAS, 2)?, [0x24, 0xa0]);
    Ok(())
}

fn mcp23s17_answers_at_each_hardware_address() -> Result {
    const GPIO: u32 = 0x12;
    const OLAT: u32 = 0x14;
    let rig = Rig::new(Wiring::FourWires)?;
    for present in [0xff, 0x08, 0x60] {
        rig.attach("mcp23s17", SpiChip::Mcp23s17 { present })?;
        let chips = || (0..8u8).filter(|chip| present & (1 << chip) != 0);
        for chip in chips() {
            rig.write(32 * u32::from(chip) + OLAT, &[chip + 1, !chip])?;
        }
        let all = rig.read(0, 256)?;
        for chip in chips() {
            let base = 32 * u32::from(chip);
            let pins = &all[(base + GPIO) as usize..][..2];
            assert_eq!(pins, [0x50 + chip, 0xa0 + chip]);
            assert_eq!(rig.board.peek(CS, base + OLAT, 2)?, [chip + 1, !chip]);
        }
    }
    // The chip would go on from its last register to its first, which sets the pins' directions.
    assert_errno!(rig.write(32 * 5 + OLAT, &[0; 3]), EROFS);
    Ok(())
}
