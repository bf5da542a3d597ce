// SPDX-License-Identifier: GPL-2.0

//! Asking the debug kernel for leaked memory.

use crate::relay;
use oxwire_common::console::Message;
use std::{
    fs,
    io,
    thread,
    time::{
        Duration,
        Instant, //
    }, //
};

const CONTROL: &str = "/sys/kernel/debug/kmemleak";

/// kmemleak spares objects that are younger than five seconds.
const GRACE: Duration = Duration::from_millis(5100);

/// Sends each leak since the boot to the harness, as lines of the kernel's log.
pub fn report() -> io::Result<()> {
    // An object counts as leaked once two scans have found it unreferenced and unchanged.
    let start = Instant::now();
    fs::write(CONTROL, "scan")?;
    thread::sleep(GRACE.saturating_sub(start.elapsed()));
    fs::write(CONTROL, "scan")?;

    for line in String::from_utf8_lossy(&fs::read(CONTROL)?).lines() {
        relay::send(&Message::Kernel(line.into()));
    }
    Ok(())
}
