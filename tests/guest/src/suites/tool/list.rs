// SPDX-License-Identifier: GPL-2.0

//! `oxwire list` and `oxwire chips`.

use super::support::*;
use oxwire_guest::{
    layout,
    prelude::*, //
};
use std::fs;

pub const TESTS: &[Test] = &[
    test_of!(list_shows_buses_chips_panels_and_nodes, On::STOCK),
    test_of!(chips_has_each_installed_layout, On::STOCK),
];

fn list_shows_buses_chips_panels_and_nodes() -> Result {
    let _chips = [Chip::Wire, Chip::Lis2de12, Chip::Sh1106].map(Chip::plug);
    let _spidev = plug_for_spidev(Chip::Mcp3008)?;
    let (table, host) = (oxwire("list").stdout, config().spi_host.driver());
    let rows = table
        .lines()
        .map(|row| row.split_whitespace().collect::<Vec<_>>().join(" "));
    assert_has(
        &rows.collect::<Vec<_>>().join("\n"),
        &[
            &format!("\nspi0 {host}\nspi0.0 "),
            "\nspi0.0 spi_proto - /dev/spi_proto0.0\n\
             spi0.1 spi_proto lis2de12 /dev/spi_proto0.1 /dev/spi_proto0.1-regs \
             /dev/spi_proto0.1-stream /dev/iio:device0\n\
             spi0.3 spidev - /dev/spidev0.3\n",
            "\ni2c-1 i2c-bcm2835\n1-003d oled0 i2c_oled sh1106 128x64 /dev/oled0 /dev/oled0-text",
        ],
    );

    let json: String = oxwire("list --json").stdout.split_whitespace().collect();
    assert_has(
        &json,
        &[
            &format!(
                r#"{{"buses":[{{"name":"spi0","driver":"{host}","devices":[{{"name":"spi0.0""#
            ),
            r#""driver":"spi_proto","chip":null,"persistent":false,"nodes":["/dev/spi_proto0.0"]"#,
            r#""fields":["x","y","z"],"sample_rate":0,"panel":null"#,
            r#""panel":{"name":"oled0","width":128,"height":64}"#,
        ],
    );
    Ok(())
}

fn chips_has_each_installed_layout() -> Result {
    let _own = Afterwards("rm /lib/firmware/oxwire/mine.dtb");
    process::shell("cd /lib/firmware/oxwire; cp mcp3008.dtb mine.dtb");
    let table = oxwire("chips").stdout;
    let rows = table
        .lines()
        .map(|row| row.split_whitespace().collect::<Vec<_>>());
    let on_spi = rows.filter(|row| row[1] == "spi");
    let mut listed: Vec<_> = on_spi.map(|row| format!("{}.dtb", row[0])).collect();
    let mut installed = Vec::new();
    for entry in fs::read_dir(layout::FOLDER)? {
        installed.push(entry?.file_name().to_string_lossy().into_owned());
    }
    installed.retain(|name| name.ends_with(".dtb"));
    listed.sort();
    installed.sort();
    assert_eq!(listed, installed);
    Ok(())
}
