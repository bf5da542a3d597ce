// SPDX-License-Identifier: GPL-2.0

//! `oxwire,gapless`. The block pauses after each byte that DMA does not feed.

use super::rig::{
    counter,
    twin_controller,
    Rig, //
};
use oxwire_common::config::Swiotlb;
use oxwire_guest::{
    layout,
    prelude::*,
    spidev::{
        inverted,
        Spidev,
        Transfer, //
    },
    sys::{
        page_size, //
        Mapping,
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(
        every_byte_of_a_short_strip_goes_by_dma,
        On::KERNELS.and(On::STOCK.with(Swiotlb::Force))
    ),
    test_of!(what_would_need_a_gap_is_refused, On::STOCK),
    test_of!(it_is_never_ignored_in_silence, On::STOCK),
];

const GAPLESS: &str = "oxwire,gapless";

/// Three bits for each of a WS2812's.
const HZ: u32 = 2_400_000;

/// Sends `transfer`, and asserts that one run of DMA has fed all of it.
#[track_caller]
fn send_in_one_run(rig: &Rig, transfer: Transfer<'_>) -> Result {
    let runs = counter("dma");
    rig.board.clear()?;
    rig.spi.message(&[transfer.speed(HZ)])?;
    assert_eq!(counter("dma"), runs + 1);
    let by_dma = rig.board.counters()?.dma_bytes_to_spi;
    assert_eq!(by_dma, transfer.len.into());
    assert_eq!(rig.only_period().len, transfer.len);
    rig.assert_block_respected();
    Ok(())
}

fn every_byte_of_a_short_strip_goes_by_dma() -> Result {
    let mut rig = Rig::with(|node| node.flag(GAPLESS))?;
    // Ten LEDs are 90 bytes.
    for len in [1, 2, 3, 4, 5, 9, 90, 95, 96, 4000] {
        let (sent, mut received) = (rig.rng.bytes(len), vec![0; len]);
        send_in_one_run(&rig, Transfer::write(&sent))?;
        send_in_one_run(&rig, Transfer::duplex(&sent, &mut received))?;
        assert_same_bytes(&received, &inverted(&sent));
    }
    Ok(())
}

fn what_would_need_a_gap_is_refused() -> Result {
    let rig = Rig::with(|node| node.flag(GAPLESS))?;
    // One of this size is scattered, and the CPU would move the byte before the page's end.
    let mapping = Mapping::shared(&rig.spi, 64 * page_size())?;
    let odd = mapping.address() + page_size() - 1;
    send_in_one_run(&rig, Transfer::at(odd, 0, 200))?;
    // For another chip, one that takes this long would go in pieces.
    send_in_one_run(&rig, Transfer::at(mapping.address(), 0, 40_000))?;

    rig.board.clear()?;
    assert_errno!(rig.spi.message(&[Transfer::at(0, odd, 200)]), EINVAL);
    let mut spaced = Transfer::write(b"ab");
    spaced.word_delay_usecs = 1;
    assert_errno!(rig.spi.message(&[spaced]), EINVAL);
    for len in [65_533, 65_537] {
        let transfer = Transfer::at(mapping.address(), 0, len).speed(32_000_000);
        assert_errno!(rig.spi.message(&[transfer]), EMSGSIZE);
    }
    assert_eq!(rig.board.counters()?.spi_bytes, 0);
    Ok(())
}

fn it_is_never_ignored_in_silence() -> Result {
    let mut log = KernelLog::from_now();
    {
        let _wire = Chip::Wire.plug();
        let file = Node::default().u32("spi-max-frequency", HZ).flag(GAPLESS);
        assert_errno!(layout::attach(&Chip::Wire.device(), file), EINVAL);
        log.assert_contains("oxwire,gapless works only in the device tree");
    }

    let strip = || Chip::Wire.node().flag(GAPLESS);
    let twin = twin_controller(|node| node.without("dmas").without("dma-names").child(strip()));
    log.assert_contains("oxwire,gapless: the controller has no DMA");
    assert_errno!(Spidev::open("/dev/spi_proto1.0").map(drop), ENOENT);
    drop(twin);

    module::load(SpiHost::Mainline.module())?;
    let _twin =
        twin_controller(|node| node.string("compatible", "brcm,bcm2835-spi").child(strip()))?;
    log.assert_contains("oxwire,gapless: this controller's driver ignores it");
    // That driver has DMA feed only what is at least this long.
    let spi = Spidev::open("/dev/spi_proto1.0")?;
    assert_eq!(spi.message(&[Transfer::write(&[0; 96]).speed(HZ)])?, 96);
    assert_errno!(spi.message(&[Transfer::write(&[0; 95]).speed(HZ)]), EINVAL);
    log.assert_contains("needs transfers of at least 96 bytes");
    Ok(())
}
