// SPDX-License-Identifier: GPL-2.0

//! `oxwire selftest`.

use crate::{
    attachment::{
        self,
        spi, //
    },
    board,
    device::{
        access,
        Spi, //
    },
    selftest::{
        loopback::{
            Loopback,
            Outcome, //
        },
        plan,
        system, //
    },
    stop, //
};
use anyhow::{
    bail,
    ensure,
    Result, //
};
use std::io::{
    self,
    Write, //
};

/// Test an SPI bus whose MOSI is joined to MISO, and print a report to send in (needs root)
///
/// Disconnect any chip first. It borrows the device from spidev if need be, and refuses one that
/// has a layout or another driver. The report holds no serial number, host name or network address.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sudo oxwire selftest spi0.0
  sudo oxwire selftest spi0.0 > report.txt")]
pub struct Args {
    /// An SPI device such as spi0.0, or a node's path
    device: String,
}

pub fn run(args: Args) -> Result<()> {
    let device = Spi::locate(&args.device)?;
    access::require_root("selftest")?;
    attachment::in_turn(|| report(&device))
}

fn report(device: &Spi) -> Result<()> {
    spi::require_no_chip(device)?;
    device.require_unused()?;

    let out = &mut io::stdout();
    for (name, value) in system::describe(device) {
        writeln!(out, "{name}: {value}")?;
    }
    writeln!(out)?;
    let result = spi::borrow(device, || test(out, device));

    // A test that could not even start is worth a report too.
    match &result {
        Ok(summary) => writeln!(out, "Result: {summary}")?,
        Err(error) => writeln!(out, "Result: {error:#}")?,
    }
    let log = system::log(device);
    let log = if log.is_empty() {
        "(nothing)".into()
    } else {
        log.join("\n")
    };
    writeln!(out, "\nKernel log:\n{log}\n")?;
    writeln!(
        out,
        "Please paste this report into the issue tracker of the repository that you cloned."
    )?;
    result.map(drop)
}

/// Prints a line for each check, and returns a summary, which is an error if one has failed.
fn test(out: &mut impl Write, device: &Spi) -> Result<String> {
    let controller = device.controller();
    let mut loopback = Loopback::open(device)?;
    if let Some(answer) = loopback.probe()? {
        let pins = board::spi_pins(controller.name());
        bail!(
            "{} has no loopback ({answer}): disconnect any chip, and join MOSI to MISO{}. If they \
             are joined already, this is a fault",
            device.name(),
            pins.map(|pins| format!(": {pins}")).unwrap_or_default(),
        );
    }

    writeln!(
        out,
        "In mode 0 at {} kHz, unless a line says otherwise:",
        plan::SPEED_HZ / 1000
    )?;
    let before = system::counters(&controller);
    let (mut passed, mut failed, mut unsupported) = (0, 0, 0);
    for check in plan::checks(rustix::param::page_size()) {
        ensure!(!stop::requested(), "interrupted");
        let (count, mark, detail) = match loopback.run(&check) {
            Outcome::Passed(rates) => (&mut passed, "pass", rates),
            Outcome::Failed(fault) => (&mut failed, "FAIL", Some(fault)),
            Outcome::NotSupported => (&mut unsupported, "skip", Some("not supported".into())),
        };
        *count += 1;
        let detail = detail.map(|detail| format!(": {detail}"));
        writeln!(out, "{mark}  {}{}", check.name, detail.unwrap_or_default())?;
    }
    writeln!(out)?;

    let counts = system::counters(&controller).into_iter().zip(before);
    let counts =
        counts.map(|((name, now), (_, then))| format!("{name} {}", now.wrapping_sub(then)));
    let counts = Vec::from_iter(counts).join(", ");
    if !counts.is_empty() {
        writeln!(out, "Controller's runs: {counts}")?;
    }
    let summary = format!("{passed} passed, {failed} failed, {unsupported} not supported");
    ensure!(failed == 0, summary);
    Ok(summary)
}
