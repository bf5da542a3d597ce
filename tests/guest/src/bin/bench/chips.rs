// SPDX-License-Identifier: GPL-2.0

//! Real chips' streams, beside a program that calls spidev for each sample.

use crate::{
    controller,
    report,
    stream::Counter, //
};
use control::{
    Signal,
    SpiChip,
    CS_LIS2DE12 as CS,
    DATA_READY_EDGE_GPIO, //
};
use oxwire_common::figure::Target::AtMost;
use oxwire_guest::{
    gpio::GpioChip,
    prelude::*,
    spidev::{
        Setting,
        Spidev,
        Transfer, //
    },
    stream::{
        Record,
        Stream, //
    }, //
};
use std::{
    fs::File,
    io::{
        Read,
        Write, //
    },
    time::Duration, //
};

const RAMP: Signal = Signal::Ramp { start: 0, step: 1 };

/// Takes or plays a row's samples, and returns the instructions of all CPUs for that.
type Contender = fn(&Counter, &Row) -> Result<u64>;

struct Row {
    name: &'static str,
    model: SpiChip,
    layout: &'static str,
    /// What is written to `sample_rate`.
    rate: u64,
    samples: usize,
    peer: Contender,
    stream: Contender,
    target: Option<f64>,
}

const ROWS: [Row; 2] = [
    Row {
        name: "ADXL345 at 3,200 Hz: its FIFO, beside a loop on its data-ready line",
        model: SpiChip::Adxl345,
        layout: "adxl345",
        rate: 3200,
        samples: 3200,
        peer: wait_and_read,
        stream: read_stream,
        target: Some(0.35),
    },
    Row {
        name: "MCP4921 at 44,100 Hz: output, beside a sleeping loop",
        model: SpiChip::Mcp4921,
        layout: "mcp4921",
        rate: 44_100,
        samples: 8820,
        peer: sleep_and_write,
        stream: write_stream,
        target: None,
    },
];

pub fn run(board: &Board) -> Result {
    let counter = Counter::open()?;
    for row in ROWS {
        let cost = |column, host, driver: &str| -> Result<f64> {
            controller::switch_to(host)?;
            board.set_spi_chip(CS, Some(row.model.clone()))?;
            if row.model == SpiChip::Adxl345 {
                board.set_signal(CS, 0, RAMP)?;
            }
            let (_chip, device) = (plug(), Device::spi(CS));
            device.override_driver(driver)?;
            let mut contender = row.peer;
            if driver == "spi_proto" {
                device.write("layout", row.layout)?;
                device.write("sample_rate", row.rate)?;
                contender = row.stream;
            }
            counter.wait_for_quiet()?;
            let cost = (contender(&counter, &row)? / row.samples as u64) as f64;
            report(
                "Chips: instructions a sample, all CPUs",
                row.name,
                column,
                cost,
                None,
            );
            Ok(cost)
        };
        let peer = cost("spidev", SpiHost::Mainline, "spidev")?;
        for (column, host, target) in [
            ("stream on mainline's", SpiHost::Mainline, None),
            ("stream on ours", SpiHost::Oxwire, row.target),
        ] {
            let share = cost(column, host, "spi_proto")? / peer;
            let table = "Chips: instructions as a share of spidev's";
            report(table, row.name, column, share, target.map(AtMost));
        }
    }
    Ok(())
}

/// Adds a device with no layout, in the place that has the interrupt line.
fn plug() -> Overlay {
    Chip::Lis2de12.plug_with(|node| {
        let kept = ["compatible", "reg", "interrupt-parent", "interrupts"];
        let mut bare = Node::new(&node.name).u32("spi-max-frequency", 20_000_000);
        bare.properties
            .extend((node.properties.into_iter()).filter(|(name, _)| kept.contains(&&**name)));
        bare
    })
}

fn assert_ramp(values: impl Iterator<Item = i64> + Clone) {
    let mut steps = values.clone().zip(values.skip(1)).map(|(a, b)| b - a);
    assert!(steps.all(|step| step & 0x3ff == 1), "a sample was lost");
}

fn read_stream(counter: &Counter, row: &Row) -> Result<u64> {
    let stream = Stream::open(CS)?;
    // The count begins when the chip has started, and nothing is waiting to be read.
    let _ = (&stream.file).read(&mut [0; 4096])?;
    let start = counter.read()?;
    let bytes = stream.take_bytes(row.samples)?;
    let instructions = counter.read()? - start;
    drop(stream);
    assert_ramp(
        Record::parse_all(&bytes)
            .iter()
            .map(|record| record.values[0]),
    );
    Ok(instructions)
}

/// What a program does with libgpiod and spidev: it waits for an edge, and reads the three axes.
fn wait_and_read(counter: &Counter, row: &Row) -> Result<u64> {
    let spi = Spidev::open(&format!("/dev/spidev0.{CS}"))?;
    spi.set(Setting::Mode, 3)?;
    spi.set(Setting::MaxSpeed, 5_000_000)?;
    let gpio = GpioChip::all_of(&Device::new("platform", "3f200000.gpio"))?.remove(0);
    let mut wait_for_edge = gpio.rising_edges(DATA_READY_EDGE_GPIO)?;
    // Full resolution, 3,200 Hz, the data-ready interrupt, and measuring.
    for register in [[0x31, 0x08], [0x2c, 0x0f], [0x2e, 0x80], [0x2d, 0x08]] {
        spi.exchange(&register)?;
    }

    let (mut values, mut start) = (Vec::with_capacity(row.samples + 1), 0);
    while values.len() <= row.samples {
        wait_for_edge()?;
        let mut received = [0; 7];
        spi.message(&[Transfer::duplex(&[0xf2, 0, 0, 0, 0, 0, 0], &mut received)])?;
        values.push(i16::from_le_bytes([received[1], received[2]]).into());
        if values.len() == 1 {
            start = counter.read()?;
        }
    }
    let instructions = counter.read()? - start;
    assert_ramp(values[1..].iter().copied());
    Ok(instructions)
}

fn write_stream(counter: &Counter, row: &Row) -> Result<u64> {
    let records = (0..row.samples as i64).flat_map(|n| Record::encode(&[n & 0xfff]));
    let records = Vec::from_iter(records);
    let mut file = File::options().write(true).open(Stream::path(CS))?;
    let start = counter.read()?;
    file.write_all(&records)?;
    file.sync_all()?;
    let instructions = counter.read()? - start;
    assert_eq!(Device::spi(CS).read("samples_lost")?, "0");
    Ok(instructions)
}

fn sleep_and_write(counter: &Counter, row: &Row) -> Result<u64> {
    let spi = Spidev::open(&format!("/dev/spidev0.{CS}"))?;
    sys::remove_timer_slack()?;
    let (start, origin) = (counter.read()?, sys::clock(libc::CLOCK_MONOTONIC));
    for tick in 1..=row.samples as u64 {
        sys::sleep_until(origin + Duration::from_nanos(tick * 1_000_000_000 / row.rate));
        spi.message(&[Transfer::write(
            &(0x3000 | tick as u16 & 0xfff).to_be_bytes(),
        )])?;
    }
    Ok(counter.read()? - start)
}
