// SPDX-License-Identifier: GPL-2.0

//! System sleep.
//!
//! C header: [`include/linux/pm.h`](srctree/include/linux/pm.h)

use super::bindings;
use kernel::prelude::*;

/// What the PM core calls, with a device that is bound and locked.
type Callback = unsafe extern "C" fn(*mut bindings::device) -> c_int;

/// Returns the operations of a driver that treats suspend and hibernation alike.
pub(super) const fn sleep_ops(suspend: Callback, resume: Callback) -> bindings::dev_pm_ops {
    bindings::dev_pm_ops {
        suspend: Some(suspend),
        freeze: Some(suspend),
        poweroff: Some(suspend),
        resume: Some(resume),
        thaw: Some(resume),
        restore: Some(resume),
        ..pin_init::zeroed()
    }
}
