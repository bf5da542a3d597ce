// SPDX-License-Identifier: GPL-2.0

//! IIO devices that go away while they are in use.

use super::support::*;
use control::{
    Logging,
    CS_LIS2DE12,
    CS_MCP3008, //
};
use oxwire_guest::{
    fail_nth::FailNth,
    iio::Iio,
    power,
    prelude::*,
    stream::Stream, //
};
use std::{
    io,
    sync::atomic::{
        AtomicBool,
        AtomicUsize,
        Ordering::Relaxed, //
    },
    thread, //
};

pub const TESTS: &[Test] = &[
    test_of!(the_modules_load_in_any_order, On::STOCK),
    test_of!(a_blocked_reader_of_the_buffer_wakes, On::DEBUG),
    test_of!(a_blocked_raw_read_ends, On::DEBUG),
    test_of!(a_layout_changes_unless_the_buffer_runs, On::DEBUG),
    test_of!(the_buffer_runs_on_after_system_sleep, On::PI2),
    test_of!(rebinding_under_load, On::DEBUG.and(On::PI2)),
    test_of!(running_out_of_memory, On::DEBUG),
];

fn the_modules_load_in_any_order() -> Result {
    for name in ["spi_proto_iio", "kfifo_buf", "industrialio", "spi_proto"] {
        module::unload(name)?;
    }
    let _chip = Chip::Mcp3008.plug_with(|node| node);
    module::load("spi_proto")?;
    assert!(!module::is_loaded("industrialio"));
    assert_eq!(Stream::open(CS_MCP3008)?.one()?.values[3], 350);
    assert_errno!(Iio::of(CS_MCP3008), ENOENT);

    // As udev does.
    process::shell("modprobe $(cat /sys/bus/spi/devices/spi0.3/spi_proto_iio.*/modalias)");
    assert_eq!(Iio::of(CS_MCP3008)?.read("in_voltage3_raw")?, "350");

    // The driver takes no other device for one of spi_proto's.
    let _other = Overlay::under("/", Node::new("other").string("compatible", "other"))?;
    let other = Device::new("platform", "other");
    assert_errno!(other.override_driver("spi_proto_iio"), ENODEV);
    Ok(())
}

fn a_blocked_reader_of_the_buffer_wakes() -> Result {
    let (device, host) = (Chip::Mcp3008.device(), Device::spi_controller());
    let _chip = Chip::Mcp3008.plug();
    type Action<'a> = &'a dyn Fn() -> io::Result<()>;
    let ways: [(Action<'_>, Action<'_>); 3] = [
        (&|| device.unbind(), &|| device.bind("spi_proto")),
        (&|| module::unload("spi_proto"), &|| {
            module::load("spi_proto")
        }),
        (&|| host.unbind(), &|| host.bind(config().spi_host.driver())),
    ];
    for (take_away, bring_back) in ways {
        let iio = Iio::of(CS_MCP3008)?;
        iio.write("sampling_frequency", 20)?;
        let buffer = iio.buffer(&ADC_CHANNELS, 8192, 8192)?;
        let reader = process::fork(|| {
            assert_errno!(buffer.take(8192), ENODEV);
            Ok(())
        });
        let has_data = || iio.read("buffer/data_available").is_ok_and(|n| n != "0");
        wait_until("the reader waits", || has_data() && reader.state() == 'S');
        assert_errno!(module::unload("spi_proto_iio"), EAGAIN);
        take_away()?;
        reader.join();
        assert_errno!(buffer.take(1), ENODEV);
        drop(buffer);
        bring_back()?;
    }

    // With the node closed, nothing keeps the module loaded, and the sampler is free afterwards.
    let iio = Iio::of(CS_MCP3008)?;
    iio.write("sampling_frequency", 20)?;
    iio.write("scan_elements/in_voltage0_en", 1)?;
    iio.write("buffer/enable", 1)?;
    module::unload("spi_proto_iio")?;
    assert_eq!(Stream::open(CS_MCP3008)?.one()?.values[3], 350);
    Ok(())
}

fn a_blocked_raw_read_ends() -> Result {
    let stream = echo(&[0], [field(0, 8)]).string("oxwire,start", "wait 10s");
    let _wire = describe(layout(stream));
    let read = || {
        let reader = process::fork(|| {
            assert_errno!(Iio::of(CS)?.read("in_voltage0_raw"), ESHUTDOWN);
            Ok(())
        });
        let sampling = || !process::shell("pidof spi0.0-stream || true").is_empty();
        wait_until("the read has begun", sampling);
        reader
    };
    let reader = read();
    reader.signal(libc::SIGKILL);
    assert_eq!(reader.wait().code(), None);
    assert_eq!(process::shell("pidof spi0.0-stream || true"), "");

    let reader = read();
    Device::spi(CS).unbind()?;
    reader.join();
    Ok(())
}

fn a_layout_changes_unless_the_buffer_runs() -> Result {
    let _file = install("seven", layout(echo(&[7], [field(0, 8)])))?;
    let _wire = describe(layout(echo(&[1], [field(0, 8)])));
    let (device, iio) = (Device::spi(CS), Iio::of(CS)?);
    iio.write("sampling_frequency", 20)?;
    let buffer = iio.buffer(&["voltage0"], 64, 1)?;
    assert_errno!(device.write("layout", "seven"), EBUSY);
    assert_eq!(buffer.take(2)?, [[1], [1]]);

    iio.write("buffer/enable", 0)?;
    let reader = process::fork(|| {
        assert_errno!(buffer.take(1000), ENODEV);
        Ok(())
    });
    wait_until("the reader waits", || reader.state() == 'S');
    device.write("layout", "seven")?;
    reader.join();
    drop(buffer);

    let iio = Iio::of(CS)?;
    assert_eq!(iio.read("name")?, "seven");
    assert_eq!(iio.read("in_voltage0_raw")?, "7");
    device.write("layout", "none")?;
    assert_errno!(Iio::of(CS), ENOENT);
    Ok(())
}

fn the_buffer_runs_on_after_system_sleep() -> Result {
    let _chip = Chip::Lis2de12.plug();
    let iio = Iio::of(CS_LIS2DE12)?;
    iio.write("current_timestamp_clock", "monotonic")?;
    let buffer = iio.buffer(&["accel_z", "timestamp"], 16, 1)?;
    buffer.take(1)?;
    power::sleep(1)?;
    let woke = sys::clock(libc::CLOCK_MONOTONIC).as_nanos() as i64;
    let last = buffer.take(20)?.remove(19);
    assert!(last[0] == 64 && last[1] > woke, "{last:?}");
    Ok(())
}

/// Reads the wire's one channel, directly or from the buffer. Each layout gives 1 or 2.
fn read_wire(buffered: bool) -> io::Result<()> {
    let iio = Iio::of(CS)?;
    let value = match buffered {
        true => iio.buffer(&["voltage0"], 16, 2)?.take(2)?[1][0],
        false => iio.number("in_voltage0_raw")? as i64,
    };
    assert!(matches!(value, 1 | 2), "{value}");
    Ok(())
}

fn rebinding_under_load() -> Result {
    Board::open()?.set_logging(Logging::Off)?;
    let _file = install("two", layout(echo(&[2], [field(0, 8)])))?;
    let _wire = describe(layout(echo(&[1], [field(0, 8)])));
    let (mut rng, device) = (Rng::seeded(), Device::spi(CS));
    let (done, reads) = (AtomicBool::new(false), AtomicUsize::new(0));
    let work = |buffered| {
        use libc::*;
        while !done.load(Relaxed) {
            if let Err(error) = read_wire(buffered) {
                let errno = error.raw_os_error().unwrap_or_default();
                // A device may come back under the old name between two steps, and is then not set up.
                let expected = [EBUSY, ENOENT, ENODEV, EACCES, ENXIO, ESHUTDOWN, EINVAL];
                assert!(expected.contains(&errno), "{error}");
            } else {
                reads.fetch_add(1, Relaxed);
            }
            thread::sleep(std::time::Duration::from_millis(10));
        }
    };
    let mut disturb = || {
        for round in 0..scale(6, 300) {
            let before = reads.load(Relaxed);
            wait_until("a read succeeds", || reads.load(Relaxed) > before);
            if round % 2 == 0 {
                device.unbind()?;
                device.bind("spi_proto")?;
            } else if rng.one_in(3) {
                wait_until("it unloads", || module::unload("spi_proto_iio").is_ok());
                module::load("spi_proto_iio")?;
            } else {
                wait_until("it changes", || device.write("layout", "two").is_ok());
            }
        }
        Ok(())
    };
    thread::scope(|scope| {
        scope.spawn(|| work(false));
        scope.spawn(|| work(true));
        let result = scope.spawn(&mut disturb).join();
        done.store(true, Relaxed);
        // This wakes a reader whose buffer was never enabled.
        device.unbind()?;
        result.expect("no wait was too long")
    })
}

fn running_out_of_memory() -> Result {
    let _wire = describe(layout(echo(&[1], [field(0, 8)])));
    let (mut rng, faults) = (Rng::seeded(), FailNth::new()?);
    for buffered in [false, true] {
        let (result, count) = faults.count(|| read_wire(buffered));
        result?;
        let points: Vec<_> = match scale(false, true) {
            true => (1..=count).collect(),
            false => (0..5).map(|_| rng.range(1..=count)).collect(),
        };
        for nth in points {
            let (result, _) = faults.inject(nth, || read_wire(buffered));
            if result.is_err() {
                assert_errno!(result, ENOMEM | EFAULT | ENOENT, "at {nth}");
            }
            // The failure may have hit the write that disables the buffer.
            Iio::of(CS)?.write("buffer/enable", 0)?;
            read_wire(buffered)?;
        }
    }
    Ok(())
}
