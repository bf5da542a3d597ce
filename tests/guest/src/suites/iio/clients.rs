// SPDX-License-Identifier: GPL-2.0

//! Debian's programs for IIO and hwmon, unchanged.

use super::support::*;
use control::SpiChip;
use oxwire_guest::{
    overlay,
    prelude::*,
    process::shell, //
};
use std::fs;

pub const TESTS: &[Test] = &[
    test_of!(libiios_tools, On::STOCK).with_clients(),
    test_of!(python_libiio, On::STOCK).with_clients(),
    test_of!(sensors_shows_a_thermocouple, On::STOCK).with_clients(),
    test_of!(hwmon_gets_no_bare_numbers, On::STOCK),
    test_of!(hwmon_goes_before_its_channels, On::STOCK),
];

fn libiios_tools() -> Result {
    let _chips = [Chip::Lis2de12, Chip::Mcp3008].map(Chip::plug);
    Chip::Mcp3008.device().write("vref_microvolt", 2_048_000)?;
    let info = shell("iio_info -u local:");
    for text in ["lis2de12 (buffer capable)", "accel_y:", "raw value: -10"] {
        assert!(info.contains(text), "no {text} in {info}");
    }
    assert!(!info.contains("ERROR"), "{info}");

    assert_eq!(shell("iio_attr -c mcp3008 voltage3 raw").trim(), "350");
    assert_eq!(shell("iio_attr -c mcp3008 voltage3 scale").trim(), "2");
    shell("iio_attr -d mcp3008 sampling_frequency 200");
    assert_eq!(Chip::Mcp3008.device().read("sample_rate")?, "200");

    shell("iio_readdev -T 0 -b 16 -s 32 mcp3008 voltage1 voltage6 >/tmp/samples");
    let scan = [150u32, 650].map(u32::to_le_bytes).concat();
    assert_same_bytes(&fs::read("/tmp/samples")?, &scan.repeat(32));
    Ok(())
}

fn python_libiio() -> Result {
    let _chip = Chip::Lis2de12.plug();
    let output = shell("python3 /oxwire/tests/guest/files/with_libiio.py");
    assert_eq!(output, "z is 9.8\n[-10, -10, -10, -10]\n");
    Ok(())
}

/// A MAX31855, and an iio-hwmon device that has both of its channels.
fn plug_thermocouple(board: &Board) -> Result<[Overlay; 2]> {
    board.set_spi_chip(CS, Some(SpiChip::Max31855))?;
    let provider = Node::default().u32("#io-channel-cells", 1);
    let chip = describe(provider.u32("phandle", 1));
    Device::spi(CS).write("layout", "max31855")?;

    let path = format!("{}/{}", Bus::Spi.path(), Chip::Wire.node().name);
    let phandle = overlay::phandle(&path);
    let hwmon = Node::new("oven")
        .string("compatible", "iio-hwmon")
        .cells("io-channels", &[phandle, 0, phandle, 1]);
    module::load("iio_hwmon")?;
    Ok([Overlay::under("/", hwmon)?, chip])
}

fn hwmon_gets_no_bare_numbers() -> Result {
    let (board, device) = (Board::open()?, Device::spi(CS));
    let _devices = plug_thermocouple(&board)?;
    board.set_spi_chip(CS, Some(SpiChip::Mcp3008))?;
    device.write("layout", "mcp3008")?;
    let file = "/sys/bus/platform/devices/oven/hwmon/*/in1_input";
    wait_until("hwmon is bound", || {
        shell(&format!("ls {file} || true")).contains("in1")
    });
    assert!(shell(&format!("cat {file} 2>&1 || true")).contains("No data"));
    device.write("vref_microvolt", 2_048_000)?;
    assert_eq!(shell(&format!("cat {file}")), "100\n");
    Ok(())
}

fn sensors_shows_a_thermocouple() -> Result {
    let _devices = plug_thermocouple(&Board::open()?)?;
    let output = shell("sensors");
    let words = output.split_whitespace().collect::<Vec<_>>().join(" ");
    let expected = "thermocouple: +100.2°C cold_junction: +25.0°C";
    assert!(words.replace(" C", "°C").contains(expected), "{output}");
    Ok(())
}

/// hwmon would crash the kernel if it read a label of an IIO device that has gone.
fn hwmon_goes_before_its_channels() -> Result {
    let _devices = plug_thermocouple(&Board::open()?)?;
    let (device, hwmon) = (Device::spi(CS), Device::new("platform", "oven"));
    let files = format!("{}/hwmon/*/temp1_*", hwmon.path().display());
    let assert_reads = |expected: &str| {
        wait_until("hwmon is bound", || {
            expected.is_empty() || shell(&format!("ls {files} || true")).contains("label")
        });
        assert_eq!(shell(&format!("cat {files} || true")), expected);
    };
    let reading = "100250\nthermocouple\n";
    assert_reads(reading);

    device.write("layout", "none")?;
    assert_reads("");
    device.write("layout", "max31855")?;
    assert_reads(reading);

    module::unload("spi_proto_iio")?;
    assert_reads("");
    module::load("spi_proto_iio")?;
    assert_reads(reading);

    device.unbind()?;
    assert_reads("");
    Ok(())
}
