// SPDX-License-Identifier: GPL-2.0

//! Messages for the user.

/// Prints a line on standard error. Unlike `eprintln!`, it does not panic if that is closed or full.
macro_rules! say {
    ($($argument:tt)*) => {{
        let line = format!($($argument)*) + "\n";
        // There is nowhere to report a failure, and the command's work must go on.
        let _ = std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes());
    }};
}
