// SPDX-License-Identifier: GPL-2.0

//! Channels, their scales and offsets, and the sampling frequency.

use super::support::*;
use control::{
    SpiChip,
    CS_LIS2DE12,
    CS_MCP3008, //
};
use oxwire_guest::{
    iio::Iio,
    prelude::*,
    stream::Stream, //
};

pub const TESTS: &[Test] = &[
    test_of!(the_default_board_reads_in_real_units, BOARDS),
    test_of!(a_field_without_a_quantity_is_a_bare_voltage, BOARDS),
    test_of!(equal_scales_share_a_file, BOARDS),
    test_of!(the_scale_follows_the_reference, On::PI2),
    test_of!(the_scale_follows_the_range, On::STOCK),
    test_of!(the_frequency_of_a_timer, On::STOCK),
    test_of!(the_frequency_of_a_chip_that_interrupts, On::STOCK),
    test_of!(bad_units_are_refused, On::PI2),
];

fn the_default_board_reads_in_real_units() -> Result {
    let _chips = [Chip::Lis2de12, Chip::Mcp3008, Chip::M95128].map(Chip::plug);
    let sensor = Iio::of(CS_LIS2DE12)?;
    assert_eq!(sensor.read("name")?, "lis2de12");
    assert_eq!(sensor.read("in_accel_x_raw")?, "5");
    assert_eq!(sensor.read("in_accel_y_raw")?, "-10");
    assert_eq!(sensor.read("in_accel_y_label")?, "y");
    let gravity = sensor.number("in_accel_z_raw")? * sensor.number("in_accel_scale")?;
    assert!((gravity - 9.81).abs() < 0.1, "{gravity} m/s²");

    assert_eq!(Iio::of(CS_MCP3008)?.read("in_voltage3_raw")?, "350");
    assert_errno!(Iio::of(control::CS_M95128), ENOENT);
    Ok(())
}

fn a_field_without_a_quantity_is_a_bare_voltage() -> Result {
    let fields = [
        field(0, 32).string("label", "wide"),
        measuring(field(32, 4), "voltage1", ""),
        field(36, 4).flag("oxwire,signed"),
        measuring(field(40, 8), "voltage0-voltage1", ""),
    ];
    let _wire = describe(layout(echo(&[0xff, 0xff, 0xff, 0xfe, 0x7d, 9], fields)));
    let iio = Iio::of(CS)?;
    let expected = [
        ("in_voltage0-voltage1", "9", "value3"),
        ("in_voltage0", "4294967294", "wide"),
        ("in_voltage1", "7", "value1"),
        ("in_voltage2", "-3", "value2"),
    ];
    assert_eq!(iio.files("_raw")?, expected.map(|e| format!("{}_raw", e.0)));
    for (channel, raw, label) in expected {
        assert_eq!(iio.read(&format!("{channel}_raw"))?, raw);
        assert_eq!(iio.read(&format!("{channel}_label"))?, label);
    }
    assert!(iio.files("scale")?.is_empty() && iio.files("offset")?.is_empty());
    assert_eq!(iio.read("name")?, Device::spi(CS).read("layout")?);
    assert_errno!(iio.write("in_voltage1_raw", 1), EINVAL);
    Ok(())
}

fn equal_scales_share_a_file() -> Result {
    let fields = [
        measuring(field(0, 4), "accel_x", "9.80665/16384"),
        measuring(field(4, 4), "accel_y", "9.80665/16384"),
        measuring(field(8, 4), "temp", "250").string("oxwire,offset", "-1/8"),
        measuring(field(12, 4), "temp_ambient", "62.5").string("oxwire,offset", "-40.5"),
        measuring(field(16, 4), "pressure", ""),
    ];
    let _wire = describe(layout(echo(&[0; 3], fields)));
    let iio = Iio::of(CS)?;
    let expected = [
        ("in_accel_scale", "0.000598550"),
        ("in_temp_ambient_scale", "62.500000000"),
        ("in_temp_scale", "250"),
        ("in_temp_ambient_offset", "-40.500000000"),
        ("in_temp_offset", "-0.125000000"),
    ];
    let files = [iio.files("_scale")?, iio.files("_offset")?].concat();
    assert_eq!(files, expected.map(|(file, _)| file));
    for (file, value) in expected {
        assert_eq!(iio.read(file)?, value);
        assert_errno!(iio.write(file, 3), EINVAL);
    }
    Ok(())
}

fn the_scale_follows_the_reference() -> Result {
    const PHANDLE: u32 = 0x7001;
    let adc = || layout(echo(&[0], [measuring(field(0, 8), "voltage0", "vref/256")]));
    let scale = || Iio::of(CS)?.number("in_voltage_scale");
    let device = Device::spi(CS);
    let _adc = install("adc", adc())?;
    let _known = install("known", adc().u32("oxwire,vref-microvolt", 1_024_000))?;

    let wire = describe(adc());
    assert_errno!(scale(), ENODATA);
    assert_eq!(device.read("vref_microvolt")?, "0");
    device.write("layout", "known")?;
    assert_eq!(scale()?, 4.0);
    device.write("vref_microvolt", 3_300_000)?;
    assert_eq!(scale()?, 12.890625);
    assert_errno!(device.write("vref_microvolt", -1), EINVAL);
    device.write("layout", "adc")?;
    assert_eq!(scale()?, 12.890625);
    device.write("vref_microvolt", 0)?;
    assert_errno!(scale(), ENODATA);
    drop(wire);

    let wire = describe(adc().u32("oxwire,vref-microvolt", 2_048_000));
    assert_eq!(scale()?, 8.0);
    device.write("layout", "known")?;
    assert_eq!(scale()?, 8.0);
    drop(wire);

    let regulator = Node::new("reference")
        .string("compatible", "regulator-fixed")
        .string("regulator-name", "reference")
        .u32("regulator-min-microvolt", 4_096_000)
        .u32("regulator-max-microvolt", 4_096_000)
        .u32("phandle", PHANDLE);
    let _regulator = Overlay::under("/", regulator)?;
    let supply = oxwire_guest::overlay::phandle("/reference");
    let users = || -> u32 {
        let text = process::shell("cat /sys/bus/platform/devices/reference/regulator/*/num_users");
        text.trim().parse().expect("it is a number")
    };
    let others = users();
    let wire = describe(Node::default().u32("vref-supply", supply));
    device.write("layout", "known")?;
    assert_eq!((scale()?, users()), (16.0, others + 1));
    assert_eq!(device.read("vref_microvolt")?, "4096000");
    drop(wire);
    assert_eq!(users(), others);
    Ok(())
}

/// The LIS2DE12 in a layout of our own, which leaves the chip's settings alone until one is chosen.
fn plug_accelerometer() -> Overlay {
    let range = Node::new("accel-range")
        .cells("oxwire,register", &[0x23, 0x30])
        .cells("oxwire,choices", &[2, 0, 4, 1, 8, 2])
        .bytes("oxwire,scale", &strings(&["1/8", "1/4", "1/2"]));
    let rate = Node::new("rate")
        .cells("oxwire,register", &[0x20, 0xf0])
        .cells("oxwire,choices", &[25, 3, 100, 5, 200, 6]);
    let frame = (frame(0, 8).bytes("oxwire,command", &[0xe7]))
        .child(measuring(field(8, 8), "count", ""))
        .child(measuring(field(24, 8), "accel_x", ""))
        .child(measuring(field(56, 8), "accel_z", ""));
    let wake_up = [0x22, 0x10, 0x10, 0x20, 0xf0, 0x58];
    let stream = stream_at(100).cells("oxwire,wake-up", &wake_up);
    Chip::Lis2de12.plug_with(|node| node.child(stream.child(range).child(rate).child(frame)))
}

fn the_scale_follows_the_range() -> Result {
    let (board, _chip) = (Board::open()?, plug_accelerometer());
    let (iio, device) = (Iio::of(CS_LIS2DE12)?, Chip::Lis2de12.device());
    assert_eq!(iio.files("_scale")?, ["in_accel_scale"]);
    let available = "0.125000000 0.250000000 0.500000000";
    assert_eq!(iio.read("in_accel_scale_available")?, available);

    // The first range is in force, whatever the chip had.
    Regs::open(CS_LIS2DE12)?.write(0x23, &[0x20])?;
    assert_eq!(iio.number("in_accel_scale")?, 0.125);
    iio.read("in_accel_x_raw")?;
    assert_eq!(board.peek(CS_LIS2DE12, 0x23, 1)?, [0x00]);

    iio.write("in_accel_scale", "0.25")?;
    assert_eq!(device.read("sample_accel_range")?, "4");
    iio.read("in_accel_x_raw")?;
    assert_eq!(board.peek(CS_LIS2DE12, 0x23, 1)?, [0x10]);
    device.write("sample_accel_range", 8)?;
    assert_eq!(iio.number("in_accel_scale")?, 0.5);

    assert_errno!(iio.write("in_accel_scale", "0.3"), EINVAL);
    let _stream = Stream::open(CS_LIS2DE12)?;
    assert_errno!(iio.write("in_accel_scale", "0.25"), EBUSY);
    assert_eq!(iio.number("in_accel_scale")?, 0.5);
    Ok(())
}

fn the_frequency_of_a_timer() -> Result {
    let _chip = Chip::Mcp3008.plug();
    let (iio, device) = (Iio::of(CS_MCP3008)?, Chip::Mcp3008.device());
    let max: u32 = device.read("sample_rate_max")?.parse()?;
    let available = format!("[1 1 {max}]");
    assert_eq!(iio.read("sampling_frequency_available")?, available);
    assert_eq!(iio.read("sampling_frequency")?, "1000");
    iio.write("sampling_frequency", "250.000000")?;
    for wrong in ["0", "-1", "12.5", "fast", &(max + 1).to_string()] {
        assert_errno!(iio.write("sampling_frequency", wrong), EINVAL, "{wrong}");
    }
    assert_eq!(device.read("sample_rate")?, "250");
    device.write("sample_rate", 77)?;
    assert_eq!(iio.read("sampling_frequency")?, "77");
    drop(_chip);

    let _chip = plug_shipped(&Board::open()?, SpiChip::Adxl345, "adxl345")?;
    let iio = Iio::of(CS)?;
    iio.write("sampling_frequency", 300)?;
    assert_eq!(iio.read("sampling_frequency")?, "400");
    Ok(())
}

fn the_frequency_of_a_chip_that_interrupts() -> Result {
    let (board, _chip) = (Board::open()?, plug_accelerometer());
    let (iio, device) = (Iio::of(CS_LIS2DE12)?, Chip::Lis2de12.device());
    assert_eq!(iio.read("sampling_frequency_available")?, "25 100 200");
    iio.read("in_accel_z_raw")?;
    assert_eq!(iio.read("sampling_frequency")?, "100");

    iio.write("sampling_frequency", 150)?;
    assert_eq!(iio.read("sampling_frequency")?, "200");
    assert_eq!(device.read("sample_rate")?, "0");
    let buffer = iio.buffer(&["accel_z"], 16, 1)?;
    assert_eq!(buffer.take(2)?, [[64], [64]]);
    let chip_rate = || board.peek(CS_LIS2DE12, 0x20, 1).expect("it is there")[0] >> 4;
    assert_eq!(chip_rate(), 6);

    iio.write("sampling_frequency", 25)?;
    wait_until("the running chip has the new rate", || chip_rate() == 3);
    assert_eq!(device.read("sample_rate")?, "0");
    Ok(())
}

fn bad_units_are_refused() -> Result {
    let one = |field: Node| echo(&[0], [field]);
    let volts = || measuring(field(0, 4), "voltage0", "");
    let range = |scales: &[&str]| {
        let range = Node::new("range")
            .cells("oxwire,command-bits", &[7, 1])
            .cells("oxwire,choices", &[1, 0, 2, 1]);
        one(volts()).child(range.bytes("oxwire,scale", &strings(scales)))
    };
    let twin = measuring(field(4, 4), "voltage0", "");
    let bare = |scale| measuring(field(0, 4), "temp", scale);
    let ambient = |scale| measuring(field(4, 4), "temp_ambient", scale);
    let shifted = bare("1").string("oxwire,offset", "5");
    let two = strings(&["1", "2"]);
    for (stream, property) in [
        (one(measuring(field(0, 4), "volts", "")), "quantity"),
        (one(volts().u32("oxwire,quantity", 1)), "quantity"),
        (echo(&[0], [volts(), twin]), "quantity"),
        (echo(&[0], [bare("1"), ambient("")]), "quantity"),
        (echo(&[0], [shifted, ambient("1")]), "quantity"),
        (one(field(0, 4).string("oxwire,scale", "1")), "scale"),
        (one(volts().string("oxwire,scale", "1/0")), "scale"),
        (one(volts().bytes("oxwire,scale", &two)), "scale"),
        (one(volts().string("oxwire,offset", "vref")), "offset"),
        (range(&["1"]), "scale"),
        (range(&["1", "2", "3"]), "scale"),
        (range(&["1", "-2"]), "scale"),
    ] {
        let mut log = KernelLog::from_now();
        let _wire = describe(layout(stream));
        assert_eq!(Device::spi(CS).driver(), None, "{property}");
        log.assert_contains(&format!(": oxwire,{property} "));
    }
    let _wire = describe(layout(range(&["1", "2"])));
    assert_eq!(Iio::of(CS)?.read("in_voltage_scale_available")?, "1 2");
    Ok(())
}
