// SPDX-License-Identifier: GPL-2.0

//! The examples, as shipped.

use oxwire_guest::prelude::*;

pub const TESTS: &[Test] = &[
    test_of!(registers_from_the_shell, On::STOCK.and(On::PI2)),
    test_of!(samples_to_csv, On::STOCK).with_clients(),
];

fn registers_from_the_shell() -> Result {
    let _chip = Chip::Lis2de12.plug();
    let script = "sh /oxwire/examples/registers.sh /dev/spi_proto0.1-regs";
    let dump = process::shell(script);
    assert!(dump
        .lines()
        .next()
        .is_some_and(|line| line.contains(" 33 ")));
    assert_eq!(process::shell(&format!("{script} 0x3e 0x5a")), "0x5a\n");
    assert_eq!(process::shell(&format!("{script} 15")), "0x33\n");
    for wrong in ["0x3e 5f", "0x3e 0x15f", "0x40"] {
        process::shell(&format!("! {script} {wrong}"));
    }
    assert_eq!(process::shell(&format!("{script} 0x3e")), "0x5a\n");
    Ok(())
}

fn samples_to_csv() -> Result {
    let _chip = Chip::Mcp3008.plug();
    let script = "python3 /oxwire/examples/log_samples.py";
    let former_rate = Chip::Mcp3008.device().read("sample_rate")?;
    let live = process::shell(&format!(
        "{script} /dev/spi_proto0.3-stream --rate 5 --count 5"
    ));
    assert_eq!(Chip::Mcp3008.device().read("sample_rate")?, former_rate);
    let seconds = |row| {
        live.lines()
            .nth(row)?
            .split(',')
            .next()?
            .parse::<f64>()
            .ok()
    };
    assert!(seconds(5).unwrap() - seconds(1).unwrap() > 0.6, "{live}");
    assert!(live.starts_with("seconds,sequence,ch0,ch1,ch2,ch3,ch4,ch5,ch6,ch7\n"));

    // A stored stream needs nothing but itself.
    process::shell("dd if=/dev/spi_proto0.3-stream of=/tmp/stored bs=88 count=5");
    let stored = process::shell(&format!("{script} /tmp/stored"));
    for csv in [live, stored] {
        let rows = csv.matches(",50,150,250,350,450,550,650,750\n").count();
        assert_eq!((rows, csv.lines().count()), (5, 6), "{csv}");
    }
    Ok(())
}
