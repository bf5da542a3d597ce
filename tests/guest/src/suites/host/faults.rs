// SPDX-License-Identifier: GPL-2.0

//! Hardware that stalls, and memory that runs out.

use super::rig::{
    counter,
    Path,
    Rig, //
};
use control::{
    Fault,
    CORE_HZ, //
};
use oxwire_guest::{
    fail_nth::FailNth,
    prelude::*,
    spidev::{
        inverted,
        Setting, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(a_stalled_dma_engine_times_out, On::KERNELS),
    test_of!(a_stalled_clock_times_out, On::DEBUG),
    test_of!(a_slowed_core_clock_is_no_stall, On::STOCK),
    test_of!(
        a_core_clock_that_may_rise_is_divided_for_its_highest_rate,
        On::STOCK.and(On::PI2)
    ),
    test_of!(dma_without_memory_falls_back, On::DEBUG),
];

fn stall(rig: &mut Rig, path: Path, fault: Fault) -> Result {
    let timeouts = || Chip::Wire.device().read("statistics/timedout");
    let before: u32 = timeouts()?.parse()?;
    let mut log = KernelLog::from_now();
    rig.board.inject(fault)?;
    assert_errno!(rig.echo(path), ETIMEDOUT, "{path:?}");
    log.assert_contains("spi0.0: transfer timed out");
    assert_eq!(timeouts()?.parse(), Ok(before + 1));
    assert_eq!(rig.board.selected()?, []);

    // Nothing of the transfer may be left to carry on, or to spill into the next.
    rig.board.clear()?;
    rig.board.heal()?;
    let counters = rig.board.counters()?;
    assert_eq!(counters.spi_bytes + counters.dma_bytes_to_spi, 0);
    for next in [path].into_iter().chain(Path::ALL) {
        rig.echo(next)?;
        assert_eq!(rig.only_period().len as usize, next.len());
    }
    rig.assert_block_respected();
    Ok(())
}

fn a_stalled_dma_engine_times_out() -> Result {
    let mut rig = Rig::new()?;
    for &after in scale(&[500][..], &[0, 4, 500, 1996]) {
        stall(&mut rig, Path::Dma, Fault::DmaStall { after })?;
    }
    Ok(())
}

fn a_stalled_clock_times_out() -> Result {
    let mut rig = Rig::new()?;
    for path in Path::ALL {
        stall(&mut rig, path, Fault::SpiStall { after: 70 })?;
    }
    Ok(())
}

/// Raspberry Pi's kernel reports the core clock's highest rate. This is an idle Pi 4 at 200 MHz, whose
/// highest is 750 MHz.
fn a_slowed_core_clock_is_no_stall() -> Result {
    let (_clock, mut rig) = Rig::told_of_core_clock(CORE_HZ / 200 * 750)?;
    rig.board.set_real_time(true)?;
    // These should take one second, and take 3.6.
    let sent = rig.rng.bytes(3000);
    rig.spi.set(Setting::MaxSpeed, 25_000)?;
    assert_same_bytes(&rig.spi.exchange(&sent)?, &inverted(&sent));
    Ok(())
}

/// Mainline's kernel reports the rate of the moment. QEMU's firmware may raise that to 350 MHz.
fn a_core_clock_that_may_rise_is_divided_for_its_highest_rate() -> Result {
    let (_clock, mut rig) = Rig::told_of_core_clock(200_000_000)?;
    rig.echo(Path::Interrupt)?;
    let divider = 350_000_000 / Path::Interrupt.hz();
    assert_eq!(rig.only_period().clock.hz, CORE_HZ / divider);
    Ok(())
}

fn dma_without_memory_falls_back() -> Result {
    let mut rig = Rig::new()?;
    // After this, `spi_proto` has its buffer.
    rig.echo(Path::Dma)?;
    let before = counter("dma_fallback");
    let faults = FailNth::new()?;
    let (_, points) = faults.count(|| rig.echo(Path::Dma));
    for nth in 1..=points {
        let (outcome, _) = faults.inject(nth, || rig.echo(Path::Dma));
        // The copies to and from the program can be made to fail as well.
        if outcome.is_err() {
            assert_errno!(outcome, EFAULT | ENOMEM);
        }
    }
    // Each of the two channels allocates a descriptor.
    assert!(counter("dma_fallback") >= before + 2);
    rig.assert_block_respected();
    Ok(())
}
