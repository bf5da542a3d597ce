// SPDX-License-Identifier: GPL-2.0

//! The bit order and the word sizes that the Pi's controller lacks.

use super::rig::{
    Driver,
    Rig,
    PATTERN, //
};
use oxwire_guest::{
    prelude::*,
    spidev::{
        Setting,
        Transfer, //
    }, //
};
use std::io::Write;

pub const TESTS: &[Test] = &[
    test_of!(lsb_first_reverses_each_byte, On::BOTH_HOSTS),
    test_of!(nine_and_sixteen_bit_words_are_repacked, On::BOTH_HOSTS),
    test_of!(every_size_and_order_matches_the_wire, On::BOTH_HOSTS),
    test_of!(bits_that_fill_no_whole_bytes_are_refused, On::BOTH_HOSTS),
];

fn lsb_first_reverses_each_byte() -> Result {
    let rig = Rig::wire()?;
    rig.spi.set(Setting::LsbFirst, 1)?;
    assert_eq!(rig.spi.exchange(&[0x01, 0x12, 0xf0])?, [0x01, 0x12, 0xf0]);
    assert_eq!(rig.period().mosi, [0x80, 0x48, 0x0f]);
    Ok(())
}

fn nine_and_sixteen_bit_words_are_repacked() -> Result {
    let mut rig = Rig::wire()?;
    rig.spi.set(Setting::BitsPerWord, 16)?;
    let words = [0x1234, 0xabcd].map(u16::to_ne_bytes);
    assert_eq!(rig.spi.file.write(words.as_flattened())?, 4);
    assert_eq!(rig.period().mosi, [0x12, 0x34, 0xab, 0xcd]);

    rig.spi.set(Setting::BitsPerWord, 9)?;
    let words = [0x1ff, 0, 0x100, 0, 0, 0, 0, 0x001].map(u16::to_ne_bytes);
    assert_eq!(rig.spi.file.write(words.as_flattened())?, 16);
    assert_eq!(rig.period().mosi, [0xff, 0x80, 0x20, 0, 0, 0, 0, 0, 0x01]);
    Ok(())
}

/// The size of a word in memory.
pub fn word_bytes(bits: usize) -> usize {
    bits.div_ceil(8).next_power_of_two()
}

/// The bits of the little-endian words in `memory`, in the order that they are to be sent.
fn bits_of(memory: &[u8], bits: usize, lsb_first: bool) -> Vec<bool> {
    let position = move |n| if lsb_first { n } else { bits - 1 - n };
    let bit = |word: &[u8], n: usize| (word[n / 8] >> (n % 8)) & 1 != 0;
    let words = memory.chunks(word_bytes(bits));
    words
        .flat_map(|word| (0..bits).map(move |n| bit(word, position(n))))
        .collect()
}

fn every_size_and_order_matches_the_wire() -> Result {
    let rig = Rig::new(Driver::Proto, PATTERN)?;
    let mut rng = Rng::seeded();
    for lsb_first in [false, true] {
        rig.spi.set(Setting::LsbFirst, lsb_first.into())?;
        // Only the wire answers a block's own words that are not whole bytes.
        let packs_all = config().spi_host.other_blocks().is_none();
        for bits in (1..=32).filter(|bits| packs_all || *bits < 4 || bits % 8 == 0) {
            // Eight words always fill whole bytes.
            let tx = {
                let words = 8 * rng.range(1..=scale(20, 5000));
                rng.bytes(words * word_bytes(bits))
            };
            let mut rx = vec![0xff; tx.len()];
            let transfer = Transfer::duplex(&tx, &mut rx).bits(bits as u8);
            assert_eq!(rig.spi.message(&[transfer])?, tx.len());

            let period = rig.period();
            let case = format!("{bits} bits, LSB first: {lsb_first}");
            for (memory, wire) in [(&tx, &period.mosi), (&rx, &period.miso)] {
                let expected = bits_of(wire, 8, false);
                assert!(bits_of(memory, bits, lsb_first) == expected, "{case}");
            }
            let ones = |bytes: &[u8]| bytes.iter().map(|byte| byte.count_ones()).sum::<u32>();
            assert_eq!(ones(&rx), ones(&period.miso), "{case}: bits above the word");
        }
    }
    Ok(())
}

fn bits_that_fill_no_whole_bytes_are_refused() -> Result {
    let rig = Rig::wire()?;
    let mut log = KernelLog::from_now();
    for (bits, len, unit) in [
        (9, 2, 16),
        (9, 14, 16),
        (12, 2, 4),
        (7, 1, 8),
        (16, 3, 2),
        (24, 3, 4),
        (32, 6, 4),
    ] {
        let bytes = vec![0; len];
        let message = [Transfer::write(b"fine"), Transfer::write(&bytes).bits(bits)];
        assert_errno!(
            rig.spi.message(&message),
            EINVAL,
            "{len} bytes of {bits}-bit words"
        );
        log.assert_contains(&format!(
            "{bits}-bit words must fill whole bytes: the length {len} is not a multiple of {unit}"
        ));
    }
    rig.assert_silent();
    Ok(())
}
