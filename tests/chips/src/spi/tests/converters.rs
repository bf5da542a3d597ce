// SPDX-License-Identifier: GPL-2.0

use super::*;

#[test]
fn the_mcp3202_repeats_its_value_backwards_unless_told() {
    let mut bench = Bench::new(SpiChip::Mcp3202);
    assert_eq!(bench.frame(&[0x01, 0xe0, 0, 0]), [0xff, 0xeb, 0xb8, 0x00]);
    assert_eq!(bench.frame(&[0x01, 0xc0, 0, 0]), [0xff, 0xeb, 0xb8, 0x3b]);
}

#[test]
fn the_ads1118_gives_the_last_finished_result() {
    let mut bench = Bench::in_mode(SpiChip::Ads1118, 1);
    // AIN1 once, at 250 Hz. A start while that is under way is ignored.
    assert_eq!(bench.frame(&[0xd5, 0xaa, 0, 0]), [0, 0, 0x55, 0xab]);
    bench.now_ns = 4_399_999;
    assert_eq!(bench.word(0xe5ab), 0);
    bench.now_ns = 20 * MS;
    // AIN0 less AIN3, again and again.
    assert_eq!(bench.word(0x14ab), 8000);
    bench.now_ns += 12 * MS;
    assert_eq!(bench.word(0) as i16, -12_000);
    assert_eq!(bench.chip().inputs()[3].conversions(), 3);
}

/// Sends `command`, and reads `len` bytes after a pause with the chip selected.
fn ask(bench: &mut Bench, command: &[u8], pause_ns: u64, len: usize) -> u64 {
    bench.socket.select(bench.now_ns);
    bench.clock_bytes(command);
    bench.now_ns += pause_ns;
    let miso = bench.clock_bytes(&vec![0; len]);
    bench.socket.deselect(bench.now_ns);
    number(&miso)
}

#[test]
fn the_ads1256_needs_a_pause_before_data() {
    let mut bench = Bench::in_mode(SpiChip::Ads1256, 1);
    assert_eq!(ask(&mut bench, &[0x10, 3], 6499, 4), 0xffff_ffff);
    assert_eq!(ask(&mut bench, &[0x10, 3], 6500, 4), 0x3101_20f0);
    bench.now_ns = MS;
    for (pause_ns, result) in [(6499, 0xff_ffff), (6500, (1 << 24) - 100_000)] {
        assert_eq!(ask(&mut bench, &[0x01], pause_ns, 3), result);
    }
}

#[test]
fn the_ads1256_follows_its_mux_gain_and_rate() {
    let mut bench = Bench::in_mode(SpiChip::Ads1256, 1);
    // AIN2 against AINCOM, times 4, at 1 kHz. The first WAKEUP is too soon after SYNC.
    bench.frame(&[0x51, 2, 0x28, 0x02, 0xa1, 0xfc, 0x00]);
    assert_eq!(bench.socket.next_event_ns(), None);
    bench.now_ns = MS;
    bench.frame(&[0x00]);
    assert_eq!(bench.socket.next_event_ns(), Some(2_180_000));
    bench.now_ns = 2_180_000;
    assert_eq!(bench.chip().interrupt(), Some(false));
    assert_eq!(ask(&mut bench, &[0x03], 6500, 3), 1_200_000);
    assert_eq!(bench.chip().interrupt(), Some(true));

    // Results now come with no command. One that replaces another comes with a pulse.
    bench.feed(2, Signal::Constant { value: 0x40_0000 });
    for (now_ns, level) in [(3_180_000, false), (4_180_000, true), (4_190_000, false)] {
        bench.now_ns = now_ns;
        assert_eq!(bench.chip().interrupt(), Some(level));
    }
    assert_eq!(ask(&mut bench, &[], 0, 3), 0x7f_ffff);

    // It calibrates after a reset, and takes no settings meanwhile.
    bench.frame(&[0xfe, 0x51, 0, 0x28]);
    assert_eq!(bench.chip().memory()[..4], [0x31, 0x01, 0x20, 0xf0]);
}

#[test]
fn a_dac_takes_whole_words_with_their_gain() {
    for (kind, outputs) in [
        (SpiChip::Mcp4921, &[0x02, 0x46][..]),
        (SpiChip::Mcp4922, &[0x02, 0x46, 0x0f, 0xff]),
    ] {
        let mut bench = Bench::new(kind);
        for frame in [&[0x11, 0x23, 0x45][..], &[0x30], &[0xbf, 0xff]] {
            bench.frame(frame);
        }
        assert_eq!(bench.chip().memory(), outputs);
        bench.word(0x2fff);
        assert_eq!(bench.chip().memory()[..2], [0, 0]);
    }
}

#[test]
fn expanders_share_address_0_until_haen() {
    let mut bench = Bench::new(SpiChip::Mcp23s17 { present: 0b110 });
    let pins = |bench: &mut Bench| {
        [0x41, 0x43, 0x45].map(|opcode| number(&bench.frame(&[opcode, 0x12, 0, 0])[2..]))
    };
    assert_eq!(pins(&mut bench), [0x50a0, 0xffff, 0xffff]);
    bench.frame(&[0x40, 0x0a, 0x08]);
    assert_eq!(pins(&mut bench), [0xffff, 0x51a1, 0x52a2]);

    // The address wraps within one chip, and BANK puts port B's registers from 0x10.
    bench.frame(&[0x42, 0x15, 0x0f, 0xf0]);
    bench.frame(&[0x42, 0x0a, 0x88]);
    assert_eq!(
        [0x00, 0x1a].map(|at| bench.frame(&[0x43, at, 0])[2]),
        [0xf0, 0x0f]
    );
}
