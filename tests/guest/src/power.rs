// SPDX-License-Identifier: GPL-2.0

//! System sleep, on the kernels that can test it: the debug kernel and pi2.

use std::{
    fs,
    io, //
};

/// Suspends every device, and resumes it after `seconds`, since the board has nothing to wake it.
pub fn sleep(seconds: u32) -> io::Result<()> {
    let delay = seconds.to_string();
    fs::write("/sys/module/suspend/parameters/pm_test_delay", delay)?;
    fs::write("/sys/power/pm_test", "platform")?;
    fs::write("/sys/power/state", "freeze")
}
