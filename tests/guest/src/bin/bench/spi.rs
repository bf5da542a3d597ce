// SPDX-License-Identifier: GPL-2.0

//! What one message costs through spidev, and through `spi_proto` on both controller drivers.

use crate::{
    controller,
    report, //
};
use oxwire_common::figure::Target::AtMost;
use oxwire_guest::{
    prelude::*,
    spidev::{
        Spidev,
        Transfer, //
    },
    sys::Mapping, //
};
use std::{
    io,
    thread,
    time::{
        Duration,
        Instant, //
    }, //
};

const SPEED_HZ: u32 = 32_000_000;

/// The wait between chip selects that an MCP3008 needs.
const SHORT_WAIT_NS: u32 = 270;

/// The median of this many batches counts, so that one with some housekeeping in it does not.
const BATCHES: usize = 7;

struct Work {
    name: &'static str,
    transfers: usize,
    len: usize,
    /// Whether `spi_proto` gets it in a mapping of the node.
    mapped: bool,
    /// Whether `spi_proto` waits as long between chip selects as spidev must.
    long_wait: bool,
    /// How many messages `spi_proto` is given at once, if it is to queue them.
    depth: Option<usize>,
    /// Calls in a batch.
    repeats: usize,
    /// The most instructions, as a share of spidev's: on mainline's controller driver, and on ours.
    targets: [Option<f64>; 2],
}

const fn work(name: &'static str, transfers: usize, len: usize, targets: [f64; 2]) -> Work {
    Work {
        name,
        transfers,
        len,
        mapped: false,
        long_wait: false,
        depth: None,
        repeats: if transfers * len > 64 { 20 } else { 200 },
        targets: [Some(targets[0]), Some(targets[1])],
    }
}

const WORKS: [Work; 7] = [
    work("3 bytes", 1, 3, [0.70, 0.50]),
    Work {
        depth: Some(64),
        repeats: 20,
        targets: [None, Some(0.35)],
        ..work("3 bytes, queued 64 deep", 1, 3, [0.0; 2])
    },
    work("64 bytes", 1, 64, [0.85, 0.65]),
    Work {
        long_wait: true,
        ..work("32 transfers of 3 bytes, 10 us apart", 32, 3, [1.00, 1.00])
    },
    work(
        "32 transfers of 3 bytes, ours 270 ns apart",
        32,
        3,
        [0.22, 0.15],
    ),
    Work {
        mapped: true,
        ..work("64 KiB, mmap", 1, 65536, [0.70, 0.70])
    },
    work("64 KiB, copied", 1, 65536, [1.00, 1.00]),
];

/// What one message takes.
struct Cost {
    instructions: f64,
    register_accesses: f64,
    wire_bytes: f64,
}

pub fn run(board: &Board) -> Result {
    // Interrupts go to CPU 0. There, a transfer that takes no time ends before its sender can sleep,
    // which a board would never see.
    sys::pin_to_cpu(sys::THIS_THREAD, 1)?;
    let spidev = contend(board, SpiHost::Mainline, "spidev")?;
    let on_mainline = contend(board, SpiHost::Mainline, "spi_proto")?;
    let on_ours = contend(board, SpiHost::Oxwire, "spi_proto")?;

    for (index, work) in WORKS.iter().enumerate() {
        let costs = [&spidev, &on_mainline, &on_ours].map(|costs| &costs[index]);
        let columns = ["spidev", "spi_proto on mainline's", "spi_proto on ours"];
        for (column, cost) in columns.into_iter().zip(costs) {
            let cell = |table, value, target| report(table, work.name, column, value, target);
            let fewer = (column == columns[2]).then_some(AtMost(costs[0].register_accesses));
            cell("SPI: instructions a message", cost.instructions, None);
            cell(
                "SPI: register accesses a message",
                cost.register_accesses,
                fewer,
            );
            cell("SPI: wire bytes a message", cost.wire_bytes, None);
        }
        for ((column, cost), target) in columns[1..].iter().zip(&costs[1..]).zip(work.targets) {
            let share = cost.instructions / costs[0].instructions;
            let table = "SPI: instructions as a share of spidev's";
            report(table, work.name, column, share, target.map(AtMost));
        }
    }
    Ok(())
}

/// Measures each of [`WORKS`] on the loopback wire, under these two drivers.
fn contend(board: &Board, host: SpiHost, driver: &str) -> Result<Vec<Cost>> {
    controller::switch_to(host)?;
    let measure = |work: &Work| {
        let _wire = Chip::Wire.plug_with(|node| match work.long_wait {
            true => node,
            false => node.u32("oxwire,cs-change-delay-ns", SHORT_WAIT_NS),
        });
        Chip::Wire.device().override_driver(driver)?;
        let spi = Spidev::open(&format!("/dev/{driver}0.0"))?;
        // The clock counts every CPU, so what the boot and the probe have left to do must be over.
        thread::sleep(Duration::from_secs(10));

        let depth = work.depth.filter(|_| driver == "spi_proto");
        let len = 2 * depth.unwrap_or(1) * work.transfers * work.len;
        let memory = match driver {
            "spi_proto" if work.mapped => Mapping::shared(&spi, len)?,
            _ => Mapping::anonymous(len),
        };
        measure(board, &spi, work, depth, &memory)
    };
    WORKS.iter().map(measure).collect()
}

/// Sends the first half of `memory` and receives into the second, over and over.
fn measure(
    board: &Board,
    spi: &Spidev,
    work: &Work,
    depth: Option<usize>,
    memory: &Mapping,
) -> Result<Cost> {
    let messages = depth.unwrap_or(1);
    let half = messages * work.transfers * work.len;
    let transfer = |index| {
        let tx = memory.address() + index * work.len;
        Transfer {
            cs_change: ((index + 1) % work.transfers != 0).into(),
            ..Transfer::at(tx, tx + half, work.len).speed(SPEED_HZ)
        }
    };
    let transfers: Vec<_> = (0..messages * work.transfers).map(transfer).collect();
    let mut results = vec![0; messages];
    let mut send = || -> io::Result<()> {
        if depth.is_none() {
            return spi.message(&transfers).map(drop);
        }
        assert_eq!(spi.submit(&transfers, work.transfers)?, messages);
        let mut done = 0;
        while done < messages {
            sys::poll(spi, libc::POLLIN, None)?;
            done += spi.collect(&mut results[done..])?.len();
        }
        assert!(results.iter().all(|&result| result > 0));
        Ok(())
    };
    send()?;

    let sent = Rng::seeded().bytes(half);
    memory.write(0, &sent);
    board.clear()?;
    let mut batches = Vec::new();
    for _ in 0..BATCHES {
        let start = Instant::now();
        for _ in 0..work.repeats {
            send()?;
        }
        batches.push(start.elapsed());
    }
    let counters = board.counters()?;
    assert_same_bytes(&memory.read(half, half), &sent);

    batches.sort();
    let each = |count: u64| (count as f64 / (BATCHES * work.repeats * messages) as f64).round();
    Ok(Cost {
        instructions: (batches[BATCHES / 2].as_nanos() / (work.repeats * messages) as u128) as f64,
        register_accesses: each(counters.register_accesses()),
        wire_bytes: each(counters.spi_bytes),
    })
}
