// SPDX-License-Identifier: GPL-2.0

mod converters;
mod flash;
mod sensors;

use control::{Check, CheckedFrames, Clock, Signal, SpiChip};

use super::{build, Input, Socket};

const MS: u64 = 1_000_000;

/// The bytes as one number, high byte first.
fn number(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .fold(0, |number, &byte| (number << 8) | u64::from(byte))
}

/// A chip on a bus of its own.
struct Bench {
    socket: Socket,
    clock: Clock,
    now_ns: u64,
}

impl Bench {
    fn new(kind: SpiChip) -> Self {
        Self::in_mode(kind, 0)
    }

    fn in_mode(kind: SpiChip, mode: u8) -> Self {
        let clock = Clock {
            mode,
            hz: 1_000_000,
            three_wire_read: false,
        };
        Self {
            socket: Socket::new(build(&kind).unwrap()),
            clock,
            now_ns: 0,
        }
    }

    fn clock_bytes(&mut self, mosi: &[u8]) -> Vec<u8> {
        mosi.iter()
            .map(|&byte| self.socket.exchange(byte, self.clock, self.now_ns))
            .collect()
    }

    /// One chip-select period.
    fn frame(&mut self, mosi: &[u8]) -> Vec<u8> {
        self.socket.select(self.now_ns);
        let miso = self.clock_bytes(mosi);
        self.socket.deselect(self.now_ns);
        miso
    }

    /// The `len` bytes that follow a command byte.
    fn read(&mut self, command: u8, len: usize) -> u64 {
        number(&self.frame(&[vec![command], vec![0; len]].concat())[1..])
    }

    fn word(&mut self, mosi: u16) -> u16 {
        number(&self.frame(&mosi.to_be_bytes())) as u16
    }

    fn feed(&mut self, input: usize, signal: Signal) {
        self.chip().inputs()[input] = Input::new(signal);
    }

    fn chip(&mut self) -> &mut dyn super::Chip {
        self.socket.chip(self.now_ns)
    }

    fn write_memory(&mut self, frame: &[u8]) {
        self.frame(&[0x06]);
        self.frame(frame);
    }

    fn memory_status(&mut self) -> u8 {
        self.frame(&[0x05, 0])[1]
    }
}

#[test]
fn a_wrong_mode_or_clock_gives_wrong_data() {
    for (mode, hz, works) in [
        (0, 10_000_000, true),
        (3, 10_000_000, true),
        (1, 1_000_000, false),
        (2, 1_000_000, false),
        (3, 10_000_001, false),
    ] {
        let mut bench = Bench::new(SpiChip::Lis2de12);
        (bench.clock.mode, bench.clock.hz) = (mode, hz);
        assert_eq!(
            bench.frame(&[0x8f, 0])[1] == 0x33,
            works,
            "mode {mode} at {hz} Hz"
        );
    }
}

#[test]
fn a_stray_edge_spoils_the_period() {
    let Bench {
        mut socket, clock, ..
    } = Bench::new(SpiChip::Lis2de12);
    socket.select(0);
    socket.stray_edge();
    assert_ne!(
        [0x8f, 0].map(|byte| socket.exchange(byte, clock, 0))[1],
        0x33
    );
}

#[test]
fn an_eeprom_page_rolls_over() {
    let mut bench = Bench::new(SpiChip::M95128);
    bench.write_memory(&[0x02, 0x00, 0x7f, 1, 2]);
    assert_eq!(
        [0x40, 0x7f, 0x80].map(|at| bench.chip().memory()[at]),
        [2, 1, 0xff]
    );
}

#[test]
fn an_eeprom_write_needs_an_enable_in_a_chip_select_of_its_own() {
    let mut bench = Bench::new(SpiChip::M95128);
    bench.frame(&[0x06, 0x02, 0, 0, 1]);
    bench.frame(&[0x02, 0, 0, 1]);
    assert_eq!((bench.memory_status(), bench.chip().memory()[0]), (0, 0xff));
}

#[test]
fn a_busy_eeprom_tells_only_its_status() {
    let mut bench = Bench::new(SpiChip::M95128);
    bench.write_memory(&[0x02, 0, 0, 1]);
    bench.now_ns = 5 * MS - 1;
    bench.write_memory(&[0x02, 0, 0, 2]);
    assert_eq!(
        (bench.memory_status(), bench.frame(&[0x03, 0, 0, 0])[3]),
        (3, 0xff)
    );
    bench.now_ns += 1;
    assert_eq!(
        (bench.memory_status(), bench.frame(&[0x03, 0, 0, 0])[3]),
        (0, 1)
    );
}

#[test]
fn the_busy_bit_can_stick() {
    let mut bench = Bench::new(SpiChip::M95128);
    assert!(bench.chip().stick_busy(Some(1)));
    for status in [0, 3] {
        bench.write_memory(&[0x02, 0, 0, 1]);
        bench.now_ns += 1000 * MS;
        assert_eq!(bench.memory_status(), status);
    }
    bench.chip().stick_busy(None);
    assert_eq!(bench.memory_status(), 0);
}

#[test]
fn the_fram_has_no_pages_or_delay_but_has_protection() {
    let mut bench = Bench::new(SpiChip::Fm25cl64b);
    bench.write_memory(&[0x02, 0x1f, 0xff, 1, 2]);
    assert_eq!(bench.memory_status(), 0);
    assert_eq!(bench.frame(&[0x03, 0x1f, 0xff, 0, 0])[3..], [1, 2]);

    bench.write_memory(&[0x01, 0x04]);
    bench.write_memory(&[0x02, 0x17, 0xff, 3, 4]);
    assert_eq!(bench.chip().memory()[0x17ff..0x1801], [3, 0]);
}

#[test]
fn the_mcp3008_counts_clocks_from_the_start_bit() {
    let mut bench = Bench::new(SpiChip::Mcp3008);
    bench.chip().inputs()[5] = Input::new(Signal::Ramp {
        start: 0x3ff,
        step: 0x2a6,
    });
    assert_eq!(bench.frame(&[0x01, 0xd0, 0]), [0xff, 0xfb, 0xff]);
    // 0x2a5, then the same backwards from its second bit, then zeros.
    assert_eq!(bench.frame(&[0x74, 0, 0, 0]), [0xfe, 0xa9, 0x52, 0xa0]);
    assert_eq!(bench.chip().inputs()[5].conversions(), 2);
}

#[test]
fn the_ads8320_answers_after_its_null_bit() {
    let mut bench = Bench::new(SpiChip::Ads8320);
    bench.chip().inputs()[0] = Input::new(Signal::Time { tick_ns: 10 });
    bench.now_ns = 0x8421 * 10;
    for (mode, spare_bits) in [(0, 2), (3, 3)] {
        bench.clock.mode = mode;
        let word = number(&bench.frame(&[0; 3]));
        assert_eq!((word >> spare_bits) & 0x3_ffff, 0x2_8421);
    }
}

#[test]
fn the_lis2de12_increments_only_when_told_and_guards_its_outputs() {
    let mut bench = Bench::new(SpiChip::Lis2de12);
    bench.frame(&[0x0f, 0]);
    assert_eq!(bench.frame(&[0x8f, 0, 0])[1..], [0x33, 0x33]);
    assert_eq!(bench.frame(&[0xcf, 0, 0])[1..], [0x33, 0]);
}

#[test]
fn the_lis2de12_signals_data_and_overruns() {
    let mut bench = Bench::new(SpiChip::Lis2de12);
    bench.chip().inputs()[0] = Input::new(Signal::Ramp { start: 0, step: 1 });
    bench.frame(&[0x60, 0x57, 0, 0x10]);
    assert_eq!(bench.socket.next_event_ns(), Some(10 * MS));
    for (now_ms, status, x) in [(10, 0x0f, 0), (45, 0xff, 3)] {
        assert_eq!(bench.chip().interrupt(), Some(false));
        bench.now_ns = now_ms * MS;
        assert_eq!(bench.chip().interrupt(), Some(true));
        assert_eq!(
            bench.frame(&[0xe7, 0, 0, 0, 0, 0, 0, 0])[1..],
            [status, 0, x, 0, 0xf6, 0, 64]
        );
    }
    assert_eq!(bench.socket.next_event_ns(), Some(50 * MS));
}

#[test]
fn the_fxls8471q_has_a_split_address_and_takes_settings_in_standby() {
    let mut bench = Bench::new(SpiChip::Fxls8471q);
    assert_eq!(
        [0x00, 0x80].map(|top| bench.frame(&[0x0d, top, 0])[2]),
        [0x6a, 0]
    );
    for [address, value] in [[0x2d, 1], [0x2a, 1], [0x2d, 0]] {
        bench.frame(&[0x80 | address, 0, value]);
    }
    assert_eq!(bench.chip().interrupt(), Some(true));
    bench.now_ns = 2 * MS;
    assert_eq!(bench.chip().interrupt(), Some(false));
    assert_eq!(
        bench.frame(&[0; 10])[2..],
        [0x0f, 0x05, 0, 0xf6, 0, 0x40, 0, 0]
    );
}

#[test]
fn the_accelerometers_follow_their_rate_and_hold_their_range() {
    for (kind, frames, range_at, rate_hz) in [
        (
            SpiChip::Lis2de12,
            [&[0x23, 0x02][..], &[0x20, 0x7f]],
            0x23,
            400,
        ),
        (
            SpiChip::Fxls8471q,
            [&[0x8e, 0, 0x02], &[0xaa, 0, 0x21]],
            0x0e,
            50,
        ),
    ] {
        let mut bench = Bench::new(kind);
        for frame in frames {
            bench.frame(frame);
        }
        bench.now_ns = 1000 * MS;
        assert_eq!(bench.chip().inputs()[0].conversions(), rate_hz);
        assert_eq!(bench.chip().memory()[range_at], 0x02);
    }
}

#[test]
fn a_word_has_exactly_24_bits() {
    let mut bench = Bench::new(SpiChip::Word24 { address_bits: 7 });
    for frame in [&[0x05, 1, 2][..], &[0x05, 3], &[0x05, 4, 5, 6]] {
        bench.frame(frame);
    }
    assert_eq!(bench.frame(&[0x85, 0, 0]), [0xff, 1, 2]);

    let mut bench = Bench::new(SpiChip::Word24 { address_bits: 15 });
    bench.frame(&[0x12, 0x34, 7]);
    assert_eq!(bench.chip().memory()[0x1234], 7);
}

#[test]
fn a_checked_write_needs_its_check() {
    let check = Check::Sum { bits: 16 };
    let frames = CheckedFrames {
        value_bytes: 2,
        check,
        covers_command: true,
        little_endian: false,
    };
    let mut bench = Bench::new(SpiChip::Checked { frames });
    bench.frame(&[0x03, 0xff, 0x10, 0x01, 0x12]);
    bench.frame(&[0x03, 0xff, 0x11, 0x01, 0x12]);
    assert_eq!(
        bench.frame(&[0x83, 0, 0, 0, 0]),
        [0xff, 0xff, 0x10, 0x01, 0x92]
    );
}

#[test]
fn responders_repeat_themselves() {
    let mut pattern = Bench::new(SpiChip::Pattern { seed: 1 });
    assert_eq!(pattern.frame(b"abcd"), pattern.frame(b"abcd"));
    assert_ne!(pattern.frame(b"abcd"), pattern.frame(b"bbcd"));

    let mut script = Bench::new(SpiChip::Script {
        bytes: vec![1, 2, 3],
    });
    assert_eq!([(); 2].map(|()| script.frame(&[0; 2])), [[1, 2], [3, 1]]);

    let mut replies = Bench::new(SpiChip::Replies {
        replies: vec![vec![1], vec![2, 3, 4]],
    });
    assert_eq!(
        [(); 3].map(|()| replies.frame(&[0; 2])),
        [[1, 0xff], [2, 3], [1, 0xff]]
    );
}
