// SPDX-License-Identifier: GPL-2.0

//! The debug kernel's fault injection: one chosen allocation or user copy of this thread fails.

use std::{
    fs::{
        self,
        File, //
    },
    io,
    os::unix::fs::FileExt, //
};

const DEBUGFS: &str = "/sys/kernel/debug";

/// The caches that the kernel's checkers keep their books in. Without memory they switch off.
const CHECKERS_CACHES: [&str; 4] = [
    "debug_objects_cache",
    "kmemleak_object",
    "kmemleak_scan_area",
    // DMA API debugging
    "radix_tree_node",
];

/// More points than any call has.
const NEVER: usize = 1_000_000_000;

/// The calling process's switch for it.
pub struct FailNth(File);

impl FailNth {
    /// Makes a point of failure of every user copy, and of every allocation but the checkers' own.
    pub fn new() -> io::Result<Self> {
        let set = |name: &str, value: &str| fs::write(format!("{DEBUGFS}/{name}"), value);
        if fs::read(format!("{DEBUGFS}/failslab/cache-filter"))? != b"Y\n" {
            for cache in fs::read_dir("/sys/kernel/slab")? {
                let cache = cache?;
                if !CHECKERS_CACHES
                    .iter()
                    .any(|name| cache.file_name() == *name)
                {
                    fs::write(cache.path().join("failslab"), "1")?;
                }
            }
            set("failslab/cache-filter", "Y")?;
        }
        set("failslab/ignore-gfp-wait", "N")?;
        set("fail_page_alloc/ignore-gfp-wait", "N")?;
        set("fail_page_alloc/ignore-gfp-highmem", "N")?;
        set("fail_page_alloc/min-order", "0")?;
        // Only a failed copy is logged, which tells it from an allocation.
        set("failslab/verbose", "0")?;
        set("fail_page_alloc/verbose", "0")?;
        set("fail_usercopy/verbose", "1")?;

        let mut options = File::options();
        let file = options.read(true).write(true).open("/proc/self/fail-nth")?;
        Ok(Self(file))
    }

    /// Runs `call` with its point number `nth`, from 1, failing. Also tells whether it had one.
    pub fn inject<T>(&self, nth: usize, call: impl FnOnce() -> T) -> (T, bool) {
        let (result, left) = self.armed(nth, call);
        (result, left == 0)
    }

    /// Runs `call`, and counts its points.
    pub fn count<T>(&self, call: impl FnOnce() -> T) -> (T, usize) {
        let (result, left) = self.armed(NEVER, call);
        (result, NEVER - left)
    }

    fn armed<T>(&self, nth: usize, call: impl FnOnce() -> T) -> (T, usize) {
        let mut text = [0; 16];
        let armed = self.0.write_at(nth.to_string().as_bytes(), 0);
        armed.expect("the injection is armed");
        let result = call();

        // Reading and disarming are user copies too, and may be the point that fails.
        let left = self.0.read_at(&mut text, 0).map_or(1, |len| {
            let text = String::from_utf8_lossy(&text[..len]);
            text.trim_end().parse().expect("the count is a number")
        });
        let _ = self.0.write_at(b"0", 0);
        (result, left)
    }
}
