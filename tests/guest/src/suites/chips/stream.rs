// SPDX-License-Identifier: GPL-2.0

//! The stream as a file. Nothing here depends on how fast the machine is.

use super::support::*;
use control::{
    Fault,
    Logging,
    Signal,
    SpiChip,
    CS_ADS8320,
    CS_LIS2DE12,
    CS_MCP3008, //
};
use oxwire_guest::{
    power,
    prelude::*,
    spidev::{
        Spidev,
        Transfer, //
    },
    stream::{
        Record,
        Stream, //
    }, //
};
use std::{
    fs,
    io::Read,
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(the_ads8320s_16_bits_are_cut_out, On::BOTH_HOSTS),
    test_of!(each_channel_has_its_frame, On::BOTH_HOSTS),
    test_of!(fields_have_order_and_sign, On::KERNELS),
    test_of!(a_three_wire_chip_is_heard_after_its_command, On::STOCK),
    test_of!(reads_are_whole_records_and_lose_none, On::KERNELS),
    test_of!(poll_and_nonblocking_reads, On::KERNELS),
    test_of!(sampling_runs_while_the_node_is_open, On::KERNELS),
    test_of!(rates_that_the_bus_cannot_carry_are_refused, On::KERNELS),
    test_of!(
        a_stalled_reader_can_count_its_losses,
        On::STOCK.and(On::PI2)
    ),
    test_of!(registers_stay_usable, On::BOTH_HOSTS),
    test_of!(a_bus_error_is_a_gap, On::STOCK),
    test_of!(unbinding_wakes_the_reader, On::KERNELS),
    test_of!(sampling_pauses_for_system_sleep, On::PI2),
    test_of!(closing_does_not_wait_for_a_busy_chip, On::KERNELS),
    test_of!(samples_allocate_nothing, On::STOCK.and(On::STOCK_MAINLINE)),
];

/// Plugs in the ADS8320, with [`RAMP`] at its input.
fn ramp() -> Result<(Board, Overlay)> {
    let board = Board::open()?;
    board.set_signal(CS_ADS8320, 0, RAMP)?;
    Ok((board, Chip::Ads8320.plug()))
}

fn the_ads8320s_16_bits_are_cut_out() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Ads8320.plug());
    for value in [0, 1, 0x8000, 0xa5c3, 0xffff] {
        board.set_signal(CS_ADS8320, 0, Signal::Constant { value })?;
        let before = now();
        let record = Stream::open(CS_ADS8320)?.one()?;
        assert_eq!(record.values, [value.into()]);
        assert!((before..=now()).contains(&record.timestamp));
    }
    Ok(())
}

fn each_channel_has_its_frame() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Mcp3008.plug());
    let names = Chip::Mcp3008.device().read("sample_fields")?;
    assert_eq!(names, "ch0 ch1 ch2 ch3 ch4 ch5 ch6 ch7");

    board.clear()?;
    let record = Stream::open(CS_MCP3008)?.one()?;
    assert_eq!(record.values, [50, 150, 250, 350, 450, 550, 650, 750]);
    let expected: Vec<_> = (8..16).map(|channel| [1, channel << 4, 0]).collect();
    assert_eq!(sent(&board)?[..8], expected);
    Ok(())
}

fn fields_have_order_and_sign() -> Result {
    let signed = |node: Node| node.flag("oxwire,signed");
    let little = |node: Node| node.flag("oxwire,little-endian");
    // Out of order, as a loader of overlays may leave them.
    let stream = stream_at(100)
        .child(
            frame(7, 4)
                .bytes("oxwire,command", &[0xfe, 0xdc, 0xba, 0x98])
                .child(signed(little(field(20, 12))))
                .child(field(0, 32))
                .child(little(field(8, 16)))
                .child(signed(field(4, 8)).string("label", "named")),
        )
        .child(
            frame(2, 1)
                .bytes("oxwire,command", &[0x10])
                .child(field(3, 1)),
        );
    let _chip = plug(&Board::open()?, SpiChip::Loopback, layout(stream))?;

    let names = Device::spi(CS).read("sample_fields")?;
    assert_eq!(names, "value0 value1 named value3 value4");
    let values = Stream::open(CS)?.one()?.values;
    assert_eq!(values, [1, 0xfedc_ba98, -0x13, 0xbadc, 0x98b - 0x1000]);
    Ok(())
}

fn a_three_wire_chip_is_heard_after_its_command() -> Result {
    let board = Board::open()?;
    let frame = frame(0, 2).bytes("oxwire,command", &[0x8f]);
    let stream = stream_at(100).child(frame.child(field(8, 8)));
    let bytes = vec![0, 0x33];
    let _chip = plug(
        &board,
        SpiChip::Script { bytes },
        layout(stream).flag("spi-3wire"),
    )?;
    board.clear()?;
    assert_eq!(Stream::open(CS)?.one()?.values, [0x33]);

    let period = &board.take_spi_log()?[0];
    let turn = period.clock_changes[0];
    assert!(period.mosi[0] == 0x8f && turn.at == 1 && turn.clock.three_wire_read);
    Ok(())
}

fn reads_are_whole_records_and_lose_none() -> Result {
    let (board, _chip) = ramp()?;
    let mut stream = Stream::open(CS_ADS8320)?;
    wait_until("records wait", || {
        board.conversions(CS_ADS8320, 0).unwrap() > 10
    });

    let mut bytes = [0; 95];
    assert_errno!(stream.file.read(&mut bytes[..31]), EINVAL);
    assert_errno!(sys::read_at(&stream.file, 0, 64), EFAULT);
    assert_eq!(stream.file.read(&mut bytes)?, 64);
    let records = Record::parse_all(&bytes[..64]);
    assert_eq!((records[0].values[0], records[1].values[0]), (0, 1));

    // Threads that share the file share its records.
    let mut values = thread::scope(|scope| {
        let readers = [(); 3].map(|()| scope.spawn(|| stream.take(30).unwrap()));
        let records = readers
            .into_iter()
            .flat_map(|reader| reader.join().unwrap());
        records.map(|record| record.values[0]).collect::<Vec<_>>()
    });
    values.sort();
    assert_eq!(values, Vec::from_iter(2..92));
    Ok(())
}

fn poll_and_nonblocking_reads() -> Result {
    let _chip = Chip::Ads8320.plug();
    Chip::Ads8320.device().write("sample_rate", 1)?;
    let stream = Stream::open_with(CS_ADS8320, libc::O_NONBLOCK)?;
    assert_eq!(sys::poll(&stream.file, libc::POLLIN, None)?, libc::POLLIN);
    stream.one()?;
    assert_errno!(stream.take(1000), EAGAIN);
    wait_until("poll finds nothing", || {
        let _ = stream.one();
        sys::poll(&stream.file, libc::POLLIN, Some(Duration::ZERO)).unwrap() == 0
    });

    // A new rate takes hold while the node is open: the old one would outlast this wait.
    Chip::Ads8320.device().write("sample_rate", 2000)?;
    wait_until("the rate has changed", || {
        stream.one().is_ok_and(|record| record.sequence > 150)
    });
    Ok(())
}

fn sampling_runs_while_the_node_is_open() -> Result {
    let (board, _chip) = ramp()?;
    let conversions_after_a_while = || {
        thread::sleep(Duration::from_millis(50));
        board.conversions(CS_ADS8320, 0)
    };
    assert_eq!(conversions_after_a_while()?, 0);

    let stream = Stream::open(CS_ADS8320)?;
    assert_errno!(Stream::open(CS_ADS8320), EBUSY);
    stream.take(5)?;
    drop(stream);
    let at_close = board.conversions(CS_ADS8320, 0)?;
    assert_eq!(conversions_after_a_while()?, at_close);

    // The next file sees nothing of the last one's, and counts from zero.
    let stream = Stream::open(CS_ADS8320)?;
    let first = stream.one()?;
    assert_eq!(first.values, [at_close as i64]);
    assert!(first.sequence <= stream.lost());
    Ok(())
}

fn rates_that_the_bus_cannot_carry_are_refused() -> Result {
    let _chip = Chip::Ads8320.plug();
    let device = Chip::Ads8320.device();
    assert_eq!(device.read("sample_rate_max")?, "80000");
    device.write("sample_rate", "80000\n")?;
    for bad in ["80001", "0", "-1", "4294967296", "1.5", "fast", "\n"] {
        assert_errno!(device.write("sample_rate", bad), EINVAL, "{bad:?}");
    }
    assert_eq!(device.read("sample_rate")?, "80000");
    Ok(())
}

fn a_stalled_reader_can_count_its_losses() -> Result {
    let board = Board::open()?;
    board.set_logging(Logging::Off)?;
    let frame = (0..64).fold(frame(0, 8), |frame, bit| frame.child(field(bit, 1)));
    let _chip = plug(
        &board,
        SpiChip::Loopback,
        layout(stream_at(4000).child(frame)),
    )?;
    board.clear()?;
    let stream = Stream::open(CS)?;
    wait_until("the queue has overflowed", || {
        board.counters().unwrap().spi_periods > FEWEST_QUEUED as u64 + 100
    });

    // Losses go on while they are counted, so the gaps are pinned between two readings.
    let (before, stall_end) = (stream.lost(), now());
    let mut records = stream.take(FEWEST_QUEUED)?;
    while records
        .last()
        .is_some_and(|last| last.timestamp < stall_end)
    {
        records.push(stream.one()?);
    }
    let gaps = records[records.len() - 1].sequence + 1 - records.len() as u64;
    assert!(records.is_sorted_by(|a, b| a.sequence < b.sequence));
    assert!(before >= 100 && (before..=stream.lost()).contains(&gaps));
    Ok(())
}

fn registers_stay_usable() -> Result {
    let _chip = Chip::Lis2de12.plug();
    Chip::Lis2de12.device().write("sample_rate", 1000)?;
    let (stream, regs) = (Stream::open(CS_LIS2DE12)?, Regs::open(CS_LIS2DE12)?);
    for value in 0..30 {
        regs.write(0x3e, &[value])?;
        assert_eq!(regs.read(0x3e, 1)?, [value]);
        assert_eq!(stream.one()?.values, [5, -10, 64]);
    }
    Ok(())
}

fn a_bus_error_is_a_gap() -> Result {
    let (board, _chip) = ramp()?;
    // Within the sixth sample, or just before it on a block that needs a byte to set its clock.
    board.inject(Fault::SpiStall { after: 3 * 5 + 1 })?;
    let stream = Stream::open(CS_ADS8320)?;
    let before = stream.take(5)?;
    assert_errno!(stream.one(), ETIMEDOUT);
    board.heal()?;
    let after = stream.one()?;
    assert!(after.sequence > before[4].sequence + 1 && after.sequence - 5 <= stream.lost());
    Ok(())
}

fn unbinding_wakes_the_reader() -> Result {
    let _chip = Chip::Ads8320.plug();
    let device = Chip::Ads8320.device();
    device.write("sample_rate", 1)?;
    let stream = Stream::open(CS_ADS8320)?;
    let reader = process::fork(|| {
        assert_errno!(stream.take(1000), ESHUTDOWN);
        Ok(())
    });
    wait_until("the reader sleeps", || reader.state() == 'S');
    device.unbind()?;
    reader.join();
    let events = sys::poll(&stream.file, libc::POLLIN, None)?;
    assert_eq!(events, libc::POLLERR | libc::POLLHUP);

    // The old file has no hold on the new binding.
    device.bind("spi_proto")?;
    let new = Stream::open(CS_ADS8320)?;
    drop(stream);
    new.take(20)?;
    Ok(())
}

fn sampling_pauses_for_system_sleep() -> Result {
    for chip in [Chip::Mcp3008, Chip::Lis2de12] {
        let _chip = chip.plug();
        let stream = Stream::open(chip.place().1)?;
        stream.one()?;
        power::sleep(1)?;
        // A sample that had met the suspended controller would fail one of these reads.
        let woke = now();
        while stream.one()?.timestamp < woke {}
    }
    Ok(())
}

fn closing_does_not_wait_for_a_busy_chip() -> Result {
    let (board, _chip) = ramp()?;
    let (stream, raw) = (Stream::open(CS_ADS8320)?, Spidev::proto(CS_ADS8320)?);
    let stat = format!("/proc/{}/stat", Stream::sampler(CS_ADS8320));
    thread::scope(|scope| {
        // Two seconds of pauses, during which the sampler can only wait.
        let hog = scope.spawn(|| {
            let mut pause = Transfer::write(&[0]);
            pause.delay_usecs = 50_000;
            raw.message(&[pause; 40]).unwrap()
        });
        wait_until("the sampler waits", || {
            fs::read_to_string(&stat).unwrap().contains(") D ")
                && board.selected().unwrap() == [CS_ADS8320]
        });
        drop(stream);
        assert_eq!(board.selected().unwrap(), [CS_ADS8320]);
        hog.join().unwrap();
    });
    Ok(())
}

fn samples_allocate_nothing() -> Result {
    const SAMPLES: usize = 100;
    let _chip = Chip::Mcp3008.plug();
    let stream = Stream::open(CS_MCP3008)?;
    stream.one()?;

    sys::mount("tracefs", "/sys/kernel/tracing")?;
    let instance = "/sys/kernel/tracing/instances/stream";
    fs::create_dir(instance)?;
    let set = |name: &str, value: &str| fs::write(format!("{instance}/{name}"), value);
    set("set_event_pid", &Stream::sampler(CS_MCP3008).to_string())?;
    set("set_event", "kmalloc kmem_cache_alloc spi_message_submit")?;
    let start = now();
    while stream.one()?.timestamp < start {}
    stream.take(SAMPLES + 1)?;
    set("tracing_on", "0")?;
    let trace = fs::read_to_string(format!("{instance}/trace"))?;
    fs::remove_dir(instance)?;

    assert!(trace.matches("spi_message_submit:").count() >= SAMPLES);
    // An interrupt may allocate while the sampler happens to be the current task.
    assert!(trace.matches("alloc:").count() < SAMPLES / 10, "{trace}");
    Ok(())
}
