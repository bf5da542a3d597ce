// SPDX-License-Identifier: GPL-2.0

//! What the BeagleBone's and the Pi 5's blocks do that the other Pis' does not.

use super::{
    rig::Rig,
    words::word_bytes, //
};
use control::{
    Fault,
    SpiChip,
    CS_ADS8320,
    CS_MCP3008, //
};
use oxwire_guest::{
    prelude::*,
    spidev::{
        Setting,
        Spidev,
        Transfer, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(the_clock_idles_before_a_chip_is_selected, On::OTHER_BLOCKS),
    test_of!(the_blocks_own_word_sizes_come_back, On::OTHER_BLOCKS),
];

fn the_clock_idles_before_a_chip_is_selected() -> Result {
    let _chips = [Chip::Mcp3008.plug(), Chip::Ads8320.plug()];
    let board = Board::open()?;
    let mut files = Vec::new();
    // On both blocks these chip selects are GPIOs.
    for (cs, mode) in [(CS_MCP3008, 0), (CS_ADS8320, 3)] {
        board.set_spi_chip(cs, Some(SpiChip::Inverter))?;
        let spi = Spidev::proto(cs)?;
        spi.set(Setting::Mode, mode)?;
        files.push(spi);
    }
    board.clear()?;
    for spi in files.iter().cycle().take(6) {
        for _ in 0..3 {
            assert_eq!(spi.exchange(&[0x12, 0x34])?, [0xed, 0xcb]);
        }
    }
    // On the Pi 5's block, only the first message of each turn has a byte before it.
    let each_turn = if config().spi_host == SpiHost::Mcspi {
        3
    } else {
        1
    };
    assert_eq!(board.counters()?.spi_bytes, 6 * (each_turn + 3 * 2));

    // Another chip is only set up, and then it sends after a message that has failed.
    let [ours, other] = &files[..] else {
        unreachable!()
    };
    ours.exchange(b"x")?;
    other.set(Setting::Mode, 3)?;
    assert_eq!(ours.exchange(&[0x12])?, [0xed]);
    board.inject(Fault::SpiStall { after: 2 })?;
    assert!(ours.exchange(&[0; 8]).is_err());
    board.heal()?;
    other.exchange(b"x")?;
    assert_eq!(ours.exchange(&[0x12])?, [0xed]);
    assert_eq!(board.counters()?.spi_clock_glitches, 0);
    Ok(())
}

fn the_blocks_own_word_sizes_come_back() -> Result {
    let rig = Rig::wire()?;
    let mut rng = Rng::seeded();
    for lsb_first in [0, 1] {
        rig.spi.set(Setting::LsbFirst, lsb_first)?;
        for bits in 4..=32u8 {
            let size = word_bytes(bits.into());
            let mask = (u32::MAX >> (32 - bits)).to_le_bytes();
            // Software packs the sizes that the block lacks, and eight words fill whole bytes.
            let tx = rng.bytes(8 * size);
            let masked = tx.iter().zip(mask[..size].iter().cycle());
            let tx = Vec::from_iter(masked.map(|(byte, mask)| byte & mask));
            let mut rx = vec![0xff; tx.len()];
            rig.spi
                .message(&[Transfer::duplex(&tx, &mut rx).bits(bits)])?;
            assert_eq!(rx, tx, "{bits} bits, LSB first: {lsb_first}");
        }
    }
    Ok(())
}
