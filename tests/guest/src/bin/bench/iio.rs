// SPDX-License-Identifier: GPL-2.0

//! The IIO buffer beside mainline's ways to sample an ADC at a steady rate.
//!
//! mcp320x has no buffer, so no trigger can drive it, and a program must poll its files. The nearest
//! driver that takes an hrtimer trigger is ti-adc0832: it too sends a message for each channel.

use crate::{
    controller,
    report,
    stream::Counter, //
};
use oxwire_common::figure::Target::AtMost;
use oxwire_guest::{
    iio::Iio,
    prelude::*, //
};
use std::{
    fs::{
        self,
        File, //
    },
    os::unix::fs::FileExt,
    time::Duration, //
};

const CS: u8 = control::CS_LOOPBACK;
const SPEED_HZ: u32 = 32_000_000;
const RATE: u64 = 1000;
const SAMPLES: usize = 1024;
const TRIGGER: &str = "/tmp/config/iio/triggers/hrtimer/bench";

/// The channels and the watermark of each row.
const ROWS: [(usize, usize); 4] = [(8, 64), (8, 1), (1, 64), (1, 1)];

pub fn run() -> Result {
    let counter = Counter::open()?;
    for name in ["iio_trig_hrtimer", "ti_adc0832", "mcp320x"] {
        module::load(name)?;
    }
    fs::create_dir("/tmp/config")?;
    sys::mount("configfs", "/tmp/config")?;
    fs::create_dir(TRIGGER)?;
    Device::new("iio", "trigger0").write("sampling_frequency", RATE)?;

    for (channels, watermark) in ROWS {
        let row = format!("{channels} channel(s), watermark {watermark}");
        let cell = |column, cost| {
            let table = "IIO: instructions for a sample at 1 kHz, all CPUs";
            report(table, &row, column, cost, None);
        };
        controller::switch_to(SpiHost::Mainline)?;

        let adc = plug(|node| node.string("compatible", "microchip,mcp3008"));
        let polled = poll_files(&counter, channels)?;
        cell("mcp320x, polled", polled);
        drop(adc);

        let adc = plug(|node| node.string("compatible", "ti,adc0838"));
        Iio::of(CS)?.write("trigger/current_trigger", "bench")?;
        let triggered = read_buffer(&counter, channels, watermark)?;
        cell("ti-adc0832, hrtimer", triggered);
        Iio::of(CS)?.write("trigger/current_trigger", "\n")?;
        drop(adc);

        for (host, column) in [
            (SpiHost::Mainline, "spi_proto on mainline's"),
            (SpiHost::Oxwire, "spi_proto on ours"),
        ] {
            controller::switch_to(host)?;
            let _adc = plug(|node| layout(node, channels));
            let cost = read_buffer(&counter, channels, watermark)?;
            let lost = Device::spi(CS).read("samples_lost")?;
            assert_eq!(lost, "0", "samples were lost");
            cell(column, cost);
            let table = "IIO: as a share of ti-adc0832's with an hrtimer trigger";
            report(table, &row, column, cost / triggered, Some(AtMost(0.70)));
        }
    }
    Ok(())
}

/// Every contender gets the wire, which answers at any speed.
fn plug(describe: impl FnOnce(Node) -> Node) -> Overlay {
    Chip::Wire.plug_with(|node| describe(node.u32("spi-max-frequency", SPEED_HZ)))
}

/// The MCP3008's frames, of 3 bytes where ti-adc0832 sends 2, and its time between them.
fn layout(node: Node, channels: usize) -> Node {
    let frame = |channel: u32| {
        Node::new(&format!("frame@{channel}"))
            .u32("reg", channel)
            .bytes("oxwire,command", &[0x01, 0x80 | (channel << 4) as u8])
            .u32("oxwire,length", 3)
            .child(Node::new("field@e").cells("reg", &[14, 10]))
    };
    let stream = Node::new("stream").u32("oxwire,sample-rate-hz", RATE as u32);
    node.u32("oxwire,cs-change-delay-ns", 270)
        .child((0..channels as u32).map(frame).fold(stream, Node::child))
}

/// The cost of a sample with its timestamp, for a reader that takes `watermark` at a time.
fn read_buffer(counter: &Counter, channels: usize, watermark: usize) -> Result<f64> {
    let names: Vec<_> = (0..channels).map(|n| format!("voltage{n}")).collect();
    let names: Vec<_> = names.iter().map(|n| &**n).chain(["timestamp"]).collect();
    counter.wait_for_quiet()?;
    let buffer = Iio::of(CS)?.buffer(&names, 256, watermark)?;
    let mut bytes = vec![0; SAMPLES * buffer.scan_size];
    buffer.take(watermark)?;

    let start = counter.read()?;
    for part in bytes.chunks_mut(watermark * buffer.scan_size) {
        std::io::Read::read_exact(&mut &buffer.file, part)?;
    }
    let instructions = counter.read()? - start;

    let times: Vec<_> = buffer.parse(&bytes).iter().map(|s| s[channels]).collect();
    let ticks = (times[SAMPLES - 1] - times[0]) as f64 * RATE as f64 / 1e9;
    assert_eq!(
        ticks.round() as usize,
        SAMPLES - 1,
        "a sample for each tick"
    );
    Ok((instructions / SAMPLES as u64) as f64)
}

/// The cost of a sample for a program that sleeps, and reads files that it keeps open.
fn poll_files(counter: &Counter, channels: usize) -> Result<f64> {
    let folder = Iio::of(CS)?.path();
    let open = |channel| File::open(folder.join(format!("in_voltage{channel}_raw")));
    let files: Vec<File> = (0..channels).map(open).collect::<std::io::Result<_>>()?;
    counter.wait_for_quiet()?;

    let (start, origin) = (counter.read()?, sys::clock(libc::CLOCK_MONOTONIC));
    for tick in 1..=SAMPLES as u32 {
        sys::sleep_until(origin + Duration::from_secs(1) * tick / RATE as u32);
        for file in &files {
            assert_ne!(file.read_at(&mut [0; 16], 0)?, 0);
        }
    }
    Ok(((counter.read()? - start) / SAMPLES as u64) as f64)
}
