// SPDX-License-Identifier: GPL-2.0

use super::*;

const SIZE: usize = 4 << 20;

#[test]
fn programming_clears_bits_within_a_page() {
    let mut bench = Bench::new(SpiChip::W25q32);
    for byte in [0x0f, 0x3c] {
        bench.write_memory(&[0x02, 0, 0x01, 0xff, byte, byte]);
        // This finds the chip busy, and the next finds no write enable.
        bench.write_memory(&[0x02, 0, 0x02, 0x00, 0]);
        bench.now_ns += MS;
        bench.frame(&[0x02, 0, 0x02, 0x00, 0]);
    }
    assert_eq!(
        [0x100, 0x1ff, 0x200].map(|at| bench.chip().memory()[at]),
        [0x0c, 0x0c, 0xff]
    );
    bench.clock.hz = 100_000_000;
    assert_eq!(
        [0x03, 0x0b].map(|read| bench.frame(&[read, 0, 0x01, 0xff, 0, 0])[4..].to_vec()),
        [[0xff, 0xff], [0xff, 0x0c]]
    );
}

#[test]
fn each_erase_has_its_size_and_time() {
    for (frame, erased, ms) in [
        (&[0x20, 0x01, 0x98, 0x76][..], 0x1_9000..0x1_a000, 45),
        (&[0x52, 0x01, 0x98, 0x76], 0x1_8000..0x2_0000, 120),
        (&[0xd8, 0x01, 0x98, 0x76], 0x1_0000..0x2_0000, 150),
        (&[0xc7], 0..SIZE, 10_000),
    ] {
        let mut bench = Bench::new(SpiChip::W25q32);
        bench.chip().memory()[..SIZE].fill(0);
        bench.write_memory(frame);
        for (now_ns, status) in [(ms * MS - 1, 3), (ms * MS, 0)] {
            bench.now_ns = now_ns;
            assert_eq!(bench.memory_status(), status);
        }
        let cells = &bench.chip().memory()[..SIZE];
        assert!((0..SIZE).all(|at| (cells[at] == 0xff) == erased.contains(&at)));
    }
}

#[test]
fn protected_blocks_keep_their_data() {
    for (status, last_below, protected) in [
        ([0x04, 0x00], 0x3e_ffff, [false, true]),
        ([0x28, 0x00], 0x01_ffff, [true, false]),
        ([0x64, 0x40], 0x00_0fff, [false, true]),
        ([0x1c, 0x00], 0x00_0000, [true, true]),
    ] {
        let mut bench = Bench::new(SpiChip::W25q32);
        bench.write_memory(&[0x01, status[0], status[1]]);
        let kept = [last_below, last_below + 1].map(|at: u32| {
            bench.now_ns += 10 * MS;
            let [_, high, middle, low] = at.to_be_bytes();
            bench.write_memory(&[0x02, high, middle, low, 0]);
            bench.chip().memory()[at as usize] == 0xff
        });
        assert_eq!(kept, protected, "{status:02x?}");
    }
}

#[test]
fn the_flash_can_stay_busy() {
    let mut bench = Bench::new(SpiChip::W25q32);
    assert!(bench.chip().stick_busy(Some(0)));
    bench.write_memory(&[0x20, 0, 0, 0]);
    bench.now_ns = 1000 * MS;
    assert_eq!((bench.memory_status(), bench.read(0x9f, 3)), (3, 0xff_ffff));
    bench.chip().stick_busy(None);
    assert_eq!((bench.memory_status(), bench.read(0x9f, 3)), (0, 0xef_4016));
}
