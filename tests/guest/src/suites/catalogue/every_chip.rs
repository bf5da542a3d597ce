// SPDX-License-Identifier: GPL-2.0

//! What is asked of every layout in the table.

use super::{
    rig::*,
    table::{
        row,
        rows,
        Row, //
    }, //
};
use control::SpiChip;
use oxwire_guest::{
    layout,
    prelude::*,
    stream::Stream, //
};
use std::{
    fs,
    path::Path,
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(the_table_has_every_layout_file, On::STOCK),
    test_of!(each_gives_known_values, On::KERNELS.and(On::STOCK_MAINLINE)),
    test_of!(some_do_on_three_wires, On::STOCK.and(On::STOCK_MAINLINE)),
    test_of!(a_missing_chip_is_refused, On::STOCK),
    test_of!(each_choice_reaches_the_chip, On::ICOUNT),
    test_of!(interrupts_come_at_each_chosen_rate, On::ICOUNT),
    test_of!(the_bare_wire_takes_an_adc_but_no_accelerometer, On::KERNELS),
    test_of!(the_overlay_sets_the_rate_and_the_wiring, On::STOCK),
];

fn the_table_has_every_layout_file() -> Result {
    let mut files = Vec::new();
    for entry in fs::read_dir(layout::FOLDER)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        files.extend(name.strip_suffix(".dtb").map(String::from));
    }
    files.sort();
    assert_eq!(files, Vec::from_iter(rows().iter().map(|row| row.name)));
    Ok(())
}

/// Two samples, near either end of the scale, in which no two fields are equal.
fn extremes(row: &Row) -> [Vec<i64>; 2] {
    let fields = || (0..).zip(&row.fields);
    [
        fields().map(|(n, field)| field.values.end() - n).collect(),
        fields()
            .map(|(n, field)| field.values.start() + n)
            .collect(),
    ]
}

fn check_input(rig: &Rig, row: &Row, values: &[i64]) -> Result {
    for (field, &value) in row.fields.iter().zip(values) {
        rig.feed(field.signal, value)?;
    }
    if row.model == SpiChip::Max31855 {
        // It converts at its own pace, whatever it is sent.
        thread::sleep(Duration::from_millis(101));
    }
    assert_eq!(rig.sample()?, values);
    Ok(())
}

fn check_output(rig: &Rig, values: &[i64]) -> Result {
    for gain in [1, 2] {
        rig.device.write("sample_gain_range", gain)?;
        rig.play(&[values])?;
        let outputs = values.iter().map(|value| (value * gain) as u16);
        let expected: Vec<_> = outputs.flat_map(u16::to_be_bytes).collect();
        assert_eq!(rig.board.peek(CS, 0, expected.len() as u32)?, expected);
    }
    Ok(())
}

/// A value is little-endian in the file, and big-endian in a model's memory.
fn check_register(rig: &Rig, offset: u32, size: usize) -> Result {
    let low_byte = offset + size as u32 - 1;
    let before = rig.peek(low_byte);
    rig.write(offset, &[(before & !0x1c) | 0x14, 0][..size])?;
    assert_eq!(rig.peek(low_byte) & 0x1c, 0x14);
    rig.board.poke(CS, low_byte, &[0x08])?;
    assert_eq!(rig.read(offset, size)?, [0x08, 0][..size]);
    Ok(())
}

fn check(rig: &Rig, row: &Row) -> Result {
    println!("{}", row.name);
    let mut log = KernelLog::from_now();
    for values in extremes(row) {
        rig.attach(row.name, row.model.clone())?;
        if row.output {
            check_output(rig, &values)?;
        } else if !values.is_empty() {
            check_input(rig, row, &values)?;
        }
    }
    assert_eq!(rig.device.read("layout")?, row.name);
    let labels: Vec<_> = row.fields.iter().map(|field| &*field.label).collect();
    let fields = rig.device.read("sample_fields").unwrap_or_default();
    assert_eq!(fields, labels.join(" "));
    // Some chips take no setting while they measure.
    rig.attach(row.name, row.model.clone())?;
    match row.register {
        Some((offset, size)) => check_register(rig, offset, size)?,
        None => assert_errno!(rig.read(0, 1), ENOENT),
    }
    let mut lines = log.lines();
    lines.retain(|line| line.contains(rig.device.name()));
    assert_eq!(lines, [""; 0]);
    Ok(())
}

fn each_gives_known_values() -> Result {
    let rig = Rig::new(Wiring::FourWires)?;
    // The debug kernel is slow, so it has them all only in a soak.
    let is_slow = config().kernel == Kernel::Debug;
    let step = if is_slow { scale(4, 1) } else { 1 };
    (rows().iter().step_by(step)).try_for_each(|row| check(&rig, row))
}

fn some_do_on_three_wires() -> Result {
    let rig = Rig::new(Wiring::ThreeWires)?;
    for name in ["adxl345", "bme280", "lsm6ds3"] {
        let row = row(name);
        rig.attach(name, row.model.clone())?;
        check_input(&rig, &row, &extremes(&row)[0])?;
    }
    Ok(())
}

fn a_missing_chip_is_refused() -> Result {
    let rig = Rig::new(Wiring::FourWires)?;
    for row in rows() {
        for miso in [0x00, 0xff] {
            rig.device.write("layout", "none")?;
            let attached = rig.attach(row.name, SpiChip::Script { bytes: vec![miso] });
            match row.absence.levels().contains(&miso) {
                true => assert_errno!(attached, ENODEV, "{}", row.name),
                false => attached?,
            }
        }
    }
    Ok(())
}

fn each_choice_reaches_the_chip() -> Result {
    let rig = Rig::new(Wiring::FourWires)?;
    for row in rows() {
        // One chip for all, so that each choice has to replace another.
        rig.attach(row.name, row.model.clone())?;
        for setting in &row.settings {
            let choices = setting.choices.iter().map(|(n, _)| n.to_string());
            let available = rig.device.read(&format!("{}_available", setting.file))?;
            assert_eq!(available, Vec::from_iter(choices).join(" "));
            for (choice, expected) in &setting.choices {
                let case = format!("{} {} {choice}", row.name, setting.file);
                println!("{case}");
                rig.device.write(setting.file, choice)?;
                let stream = Stream::open(CS)?;
                let first = stream.one()?.values;
                let bits = setting.bits.iter().map(|&(at, mask)| rig.peek(at) & mask);
                assert_eq!(&Vec::from_iter(bits), expected, "{case}");
                // No model starts with a signal of 0, but outputs are 0 before a conversion.
                assert!(!first.contains(&0), "{case}: {first:?}");
                stream.take_bytes(2)?;
                assert_eq!(stream.lost(), 0, "{case}");
            }
        }
    }
    Ok(())
}

/// Here the models judge the rates' codes, since they set the pace.
fn interrupts_come_at_each_chosen_rate() -> Result {
    const PERIODS: usize = 4;
    let rig = Rig::new(Wiring::Interrupt)?;
    for row in ["icm20948", "lis2de12", "lsm6ds3", "mpu6500"].map(row) {
        let place = row.fields.iter().position(|field| field.signal == 0);
        let place = place.expect("it has an X axis");
        for &(rate, _) in &row.settings[0].choices {
            let case = format!("{} at {rate} Hz", row.name);
            rig.attach(row.name, row.model.clone())?;
            rig.board.set_signal(CS, 0, RAMP)?;
            rig.device.write("sample_rate", rate)?;
            rig.device.write("sample_rate", 0)?;
            // The first may have been announced while the sampler was still starting.
            let records = &Stream::open(CS)?.take(PERIODS + 3)?[2..];
            for pair in records.windows(2) {
                let step = pair[1].values[place] - pair[0].values[place];
                assert_eq!(step as u8, 1, "{case}");
            }
            let nanos = records[PERIODS].timestamp - records[0].timestamp;
            let ratio = PERIODS as f64 * 1e9 / nanos as f64 / f64::from(rate);
            assert!((0.94..1.06).contains(&ratio), "{case}: {ratio}");
        }
    }
    Ok(())
}

fn the_bare_wire_takes_an_adc_but_no_accelerometer() -> Result {
    let _wire = Chip::Wire.plug();
    let stream = Stream::path(control::CS_LOOPBACK);
    let attach = |name| process::shell(&format!("echo {name} >/sys/bus/spi/devices/spi0.0/layout"));

    attach("mcp3208");
    assert_eq!(Stream::open(control::CS_LOOPBACK)?.one()?.values, [0; 8]);
    attach("none");
    assert!(!Path::new(&stream).exists());

    let mut log = KernelLog::from_now();
    assert_errno!(Chip::Wire.device().write("layout", "adxl345"), ENODEV);
    log.assert_contains("0xe5");
    assert_eq!(Chip::Wire.device().read("layout")?, "none");
    assert!(!Path::new(&stream).exists());
    Ok(())
}

fn the_overlay_sets_the_rate_and_the_wiring() -> Result {
    let board = Board::open()?;
    board.set_spi_chip(CS, Some(SpiChip::Adxl345))?;
    let _chip = Overlay::compiled("oxwire-spi,cs=1,adxl345,rate=800,three_wire")?;
    assert_eq!(Device::spi(CS).read("layout")?, "adxl345");
    assert_eq!(Device::spi(CS).read("sample_rate")?, "800");
    assert_eq!(Stream::open(CS)?.one()?.values, [16, -32, 256]);
    assert_eq!(board.peek(CS, 0x2c, 1)?, [0x0d], "BW_RATE");
    assert_eq!(board.peek(CS, 0x31, 1)?, [0x48], "DATA_FORMAT");
    Ok(())
}
