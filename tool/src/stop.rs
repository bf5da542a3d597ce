// SPDX-License-Identifier: GPL-2.0

//! Ending in good order at Ctrl-C, SIGTERM or a hangup.

use crate::abstractions;
use anyhow::Result;
use signal_hook::{
    consts::{
        SIGHUP,
        SIGINT,
        SIGTERM,
        SIGXFSZ, //
    },
    flag, //
};
use std::sync::{
    atomic::{
        AtomicBool,
        Ordering, //
    },
    Arc,
    LazyLock, //
};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on the signals do not end the program, which must look at [`requested`].
pub fn catch_signals() -> Result<()> {
    for signal in [SIGINT, SIGTERM] {
        flag::register(signal, REQUESTED.clone())?;
    }
    // Under `nohup`, the program is meant to go on.
    if !abstractions::is_ignored(SIGHUP) {
        flag::register(SIGHUP, REQUESTED.clone())?;
    }
    // A write beyond `ulimit -f` then fails like one to a full disk.
    flag::register(SIGXFSZ, Arc::default())?;
    Ok(())
}

pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}
