// SPDX-License-Identifier: GPL-2.0

//! Mainline's spi-loopback-test: on mainline's driver it judges the model, and then it judges ours.

use super::rig::{
    counter,
    dma_api_errors,
    Path, //
};
use control::Logging;
use oxwire_common::config::Swiotlb;
use oxwire_guest::prelude::*;

const BOOTS: On = On::DEBUG.and(On::PI2).and(On::PI2_MAINLINE);

/// Mainline's driver fails the "crossing PAGE_SIZE" case if a `vmalloc()` buffer bounces. The
/// module talks to it directly, so nothing of ours can avoid that.
const NO_BOUNCING: On = On::DEBUG_MAINLINE.with(Swiotlb::NoForce);

pub const TESTS: &[Test] = &[
    test_of!(
        kmalloc_buffers,
        BOOTS.and(On::DEBUG_MAINLINE).and(On::OTHER_BLOCKS)
    ),
    test_of!(vmalloc_buffers, BOOTS.and(NO_BOUNCING)),
];

const MODULE: &str = "spi_loopback_test";

/// Stands for every length in the module's lists.
const ALL_LENGTHS: i32 = -1;

fn kmalloc_buffers() -> Result {
    run(false)
}

fn vmalloc_buffers() -> Result {
    run(true)
}

fn run(vmalloc: bool) -> Result {
    let errors_before = dma_api_errors();
    let board = Board::open()?;
    board.set_logging(Logging::Off)?;
    // The module fails a transfer that takes less time than its clock allows.
    board.set_real_time(true)?;
    let _wire = Chip::Wire.plug_with(|node| {
        node.string("compatible", "linux,spi-loopback-test")
            .u32("spi-max-frequency", 100_000_000)
    });

    // Of the module's lengths, these two are the shortest that DMA moves across a page boundary
    // from any start, and the one that its test of shared cache lines uses.
    for &len in scale(&[4099, 512][..], &[ALL_LENGTHS]) {
        let mut log = KernelLog::from_now();
        let parameters = format!(
            "loopback=1 delay_ms=0 use_vmalloc={} run_only_iter_len={len}",
            u8::from(vmalloc)
        );
        module::load_with(MODULE, &parameters)?;
        assert!(Chip::Wire.device().driver().is_some(), "a test failed");
        module::unload(MODULE)?;
        if len != ALL_LENGTHS {
            // The whole run says more than the log holds.
            log.assert_contains("Finished spi-loopback-tests with return: 0");
        }
    }

    // The module tries again after a time-out, which must not hide one.
    assert_eq!(Chip::Wire.device().read("statistics/timedout")?, "0");
    let counters = board.counters()?;
    println!("{counters:?}");
    if config().spi_host.other_blocks().is_some() {
        assert_eq!(counters.spi_fifo_errors, 0);
        return Ok(());
    }
    assert!(counters.dma_bytes_to_spi > counters.spi_bytes / 10 * 9);
    assert!(counters.dma_bytes_from_spi > 0);
    if config().spi_host == SpiHost::Oxwire {
        assert!(Path::Dma.count() > 0);
        assert_eq!(counter("dma_fallback"), 0);
        assert_eq!(dma_api_errors(), errors_before);
    }
    Ok(())
}
