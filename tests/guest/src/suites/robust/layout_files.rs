// SPDX-License-Identifier: GPL-2.0

//! Random layout files, and replacing a layout while its device is used.

use super::{
    properties::{
        mutation,
        vocabulary, //
    },
    rig::{
        self,
        Amount,
        Kind,
        BOTH, //
    }, //
};
use oxwire_guest::{
    iio::Iio,
    layout,
    prelude::*,
    spidev::Spidev,
    stream::{
        Record,
        Stream, //
    }, //
};
use std::{
    fs,
    io::{
        Read,
        Write, //
    },
    os::unix::fs::FileExt,
    sync::atomic::{
        AtomicBool,
        AtomicUsize,
        Ordering::Relaxed, //
    },
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(with_random_bytes, BOTH),
    test_of!(with_random_properties, BOTH),
    test_of!(replaced_under_load, BOTH),
];

const DAMAGED: Amount = Amount {
    checking: (40, 3000),
    pi2: (200, 30_000),
};
const MUTATED: Amount = Amount {
    checking: (20, 1000),
    pi2: (60, 5000),
};
const REPLACEMENTS: Amount = Amount {
    checking: (15, 500),
    pi2: (40, 2000),
};

const CHIP: Chip = Chip::Wire;

/// The catalogue, less the steps that would turn the wire away.
fn catalogue() -> Result<Vec<Node>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(layout::FOLDER)? {
        names.extend(
            entry?
                .file_name()
                .to_string_lossy()
                .strip_suffix(".dtb")
                .map(String::from),
        );
    }
    names.sort();
    Ok(names
        .iter()
        .map(|name| layout::shipped(name).without("oxwire,probe"))
        .collect())
}

/// Calls on all that a layout has made, whatever the results.
fn use_nodes(rng: &mut Rng) -> Result {
    let device = CHIP.device();
    for name in rig::attributes(CHIP)? {
        let _ = device.read(&name);
    }
    if device.path().join("sample_fields").exists() {
        let iio = Iio::of(CHIP.place().1)?;
        let _ = device.write("vref_microvolt", rng.pick(&[1, 3_300_000, u32::MAX]));
        for suffix in ["_scale", "_offset", "_available", "_frequency"] {
            for name in iio.files(suffix)? {
                let _ = iio.read(&name).and_then(|value| iio.write(&name, value));
            }
        }
    }
    if let Ok(regs) = rig::open(CHIP, Kind::Regs, 0) {
        let (offset, mut bytes) = (rng.pick(&[0, 4, 0x7e, 0x80, 0xfc]), rng.bytes(4));
        let _ = regs.write_at(&bytes, offset);
        let _ = regs.read_at(&mut bytes, offset);
    }
    if let Ok(mut stream) = rig::open(CHIP, Kind::Stream, libc::O_NONBLOCK) {
        let count = device.read("sample_fields")?.split(' ').count();
        let _ = stream.write(&Record::encode(&vec![0; count]));
        sys::poll(&stream, libc::POLLIN, Some(Duration::from_millis(20)))?;
    }
    Ok(())
}

/// Attaches files from `make`. Each must be refused with a reason and no effect, or stand up to use.
fn try_files(amount: Amount, make: impl Fn(Node, &mut Rng) -> Vec<u8>) -> Result {
    let (_board, _wire, catalogue) = (rig::quiet_board()?, CHIP.plug(), catalogue()?);
    let (device, mut rng, mut log) = (CHIP.device(), Rng::seeded(), KernelLog::from_now());
    let (mut accepted, mut refused) = (0, 0);
    while accepted + refused < amount.get() || accepted == 0 || refused == 0 {
        assert!(accepted + refused < amount.get() + 200, "all end alike");
        let file = make(rng.pick(&catalogue), &mut rng);
        match layout::attach_file(&device, &file) {
            Ok(()) => {
                use_nodes(&mut rng)?;
                device.write("layout", "none")?;
                log.lines();
                accepted += 1;
            }
            Err(error) => {
                let errnos = [
                    libc::EINVAL,
                    libc::EFBIG,
                    libc::ENODEV,
                    libc::ETIMEDOUT,
                    libc::EIO,
                ];
                assert!(rig::is_among(&error, &errnos), "{error}, with {file:x?}");
                let explained = !log.lines().is_empty();
                assert!(
                    explained || !rig::is_among(&error, &errnos[..3]),
                    "no reason for {file:x?}"
                );
                assert_eq!(
                    (device.read("layout")?, rig::nodes(CHIP).len()),
                    ("none".into(), 1)
                );
                refused += 1;
            }
        }
    }
    println!("{accepted} files accepted, {refused} refused");
    Ok(())
}

/// This also reaches the text of the steps.
fn with_random_bytes() -> Result {
    try_files(DAMAGED, |root, rng| {
        let mut file = layout::compile(root);
        for _ in 0..rng.range(1..=3) {
            let end = rng
                .pick(&[40, file.len(), file.len(), file.len()])
                .min(file.len());
            let at = rng.range(0..end);
            match rng.range(0..12) {
                0 => file.truncate(at + 1),
                1..=3 if file.len() > at | 3 => {
                    let cell = rng.pick(&[0, 1, 2, 3, 4, 9, 1 << 31, u32::MAX - 2, u32::MAX]);
                    file[at & !3..][..4].copy_from_slice(&cell.to_be_bytes());
                }
                4..=6 => file[at] = rng.pick(b"0123456789 x\0"),
                7..=9 => file[at] ^= 1 << rng.range(0..8),
                _ => file[at] = rng.u8(),
            }
        }
        file
    })
}

fn with_random_properties() -> Result {
    try_files(MUTATED, |mut root, rng| {
        mutation::add_checks(&mut root, rng);
        mutation::mutate(&mut root, rng, vocabulary::SPI_CHIP);
        layout::compile(root)
    })
}

/// A layout of registers and the ADC's take turns on the ADC, and every record must be the ADC's.
fn replaced_under_load() -> Result {
    let (_board, _adc) = (rig::quiet_board()?, rig::plug(Chip::Mcp3008));
    let (device, cs) = (Chip::Mcp3008.device(), control::CS_MCP3008);
    let (replaced, records, stop) = (
        AtomicUsize::new(0),
        AtomicUsize::new(0),
        AtomicBool::new(false),
    );
    let is_done = || replaced.load(Relaxed) >= REPLACEMENTS.get() && records.load(Relaxed) > 0;

    let replace = |rng: &mut Rng| match device.write(
        "layout",
        rng.pick(&["mcp3008", "mcp3008", "word24", "none"]),
    ) {
        Ok(()) => drop(replaced.fetch_add(1, Relaxed)),
        Err(error) => assert!(rig::is_among(&error, &[libc::EBUSY]), "{error}"),
    };
    let sample = |_: &mut Rng| {
        let Ok(file) = rig::open(Chip::Mcp3008, Kind::Stream, 0) else {
            return;
        };
        let mut bytes = [0; Stream::record_size(8)];
        (&file)
            .read_exact(&mut bytes)
            .expect("an open stream stays");
        assert_eq!(
            Record::parse_all(&bytes)[0].values,
            [50, 150, 250, 350, 450, 550, 650, 750]
        );
        records.fetch_add(1, Relaxed);
    };
    let others = |_: &mut Rng| {
        let _ = device.write("sample_rate", rig::GENTLE_RATE);
        let _ = rig::open(Chip::Mcp3008, Kind::Regs, 0);
        Spidev::proto(cs).expect("the raw node stays");
    };

    let mut rng = Rng::seeded();
    thread::scope(|scope| {
        let jobs: [&(dyn Fn(&mut Rng) + Sync); 4] = [&replace, &replace, &sample, &others];
        let workers = jobs.map(|job| {
            let (mut rng, stop) = (rng.split(), &stop);
            scope.spawn(move || {
                while !stop.load(Relaxed) {
                    job(&mut rng);
                    thread::sleep(Duration::from_millis(rng.range(0..40) as u64));
                }
            })
        });
        while !is_done() && !workers.iter().any(|worker| worker.is_finished()) {
            thread::sleep(Duration::from_millis(50));
        }
        stop.store(true, Relaxed);
    });
    println!("{replaced:?} replacements, {records:?} checked records");
    Ok(())
}
