// SPDX-License-Identifier: GPL-2.0

use super::*;

const RAMP: Signal = Signal::Ramp { start: 0, step: 1 };

/// An ADXL345 that measures a ramp on X at 3200 Hz, with `fifo_ctl` and the watermark on INT1.
fn adxl345(fifo_ctl: u8) -> Bench {
    let mut bench = Bench::in_mode(SpiChip::Adxl345, 3);
    bench.feed(0, RAMP);
    bench.frame(&[0x38, fifo_ctl]);
    bench.frame(&[0x6c, 0x0f, 0x08, 0x02]);
    bench
}

#[test]
fn the_adxl345_needs_its_measure_bit_and_the_right_wires() {
    let mut bench = Bench::in_mode(SpiChip::Adxl345, 3);
    bench.now_ns = 100 * MS;
    assert_eq!((bench.read(0xac, 1), bench.read(0xf2, 2)), (0x0a, 0));
    bench.frame(&[0x2d, 0x08]);
    bench.now_ns += 10 * MS;
    assert_eq!(bench.read(0xf2, 6), 0x1000_e0ff_0001);

    for (format, three_wire_read, id) in [(0, true, 0xff), (0x40, true, 0xe5), (0x40, false, 0xff)]
    {
        bench.frame(&[0x31, format]);
        bench.clock.three_wire_read = three_wire_read;
        assert_eq!(bench.read(0x80, 1), id);
    }
}

#[test]
fn the_adxl345s_fifo_has_a_watermark_and_overruns() {
    for (mode, oldest) in [(0x40, 0), (0x80, 8)] {
        let mut bench = adxl345(mode | 16);
        bench.now_ns = 5 * MS - 1;
        assert_eq!(bench.chip().interrupt(), Some(false));
        assert_eq!(bench.socket.next_event_ns(), Some(5 * MS));
        bench.now_ns += 1;
        assert_eq!(bench.chip().interrupt(), Some(true));
        assert_eq!((bench.read(0xb0, 1), bench.read(0xb9, 1)), (0x82, 16));

        bench.now_ns = 40 * 312_500;
        assert_eq!((bench.read(0xb0, 1), bench.read(0xb9, 1)), (0x83, 32));
        for x in oldest..oldest + 32 {
            assert_eq!(bench.read(0xb2, 1), x);
        }
        assert_eq!(bench.read(0xb0, 1), 0);
        bench.now_ns += 312_500;
        assert_eq!(bench.read(0xb2, 1), 40);
    }
}

#[test]
fn the_adxl345s_fifo_needs_a_pause_at_a_fast_clock() {
    let mut bench = adxl345(0x80);
    (bench.clock.hz, bench.now_ns) = (5_000_000, 2 * MS);
    for (pause_ns, x) in [(0, 0), (3399, 0), (3400, 1)] {
        bench.now_ns += pause_ns;
        assert_eq!(bench.read(0xb2, 1), x);
    }
}

#[test]
fn the_icm20948_starts_asleep_and_has_banks() {
    let mut bench = Bench::new(SpiChip::Icm20948);
    for frame in [[0x7f, 0x20], [0x00, 8], [0x11, 8]] {
        bench.frame(&frame);
    }
    assert_eq!((bench.read(0x80, 1), bench.read(0xff, 1)), (8, 0x20));
    bench.frame(&[0x7f, 0]);
    bench.now_ns = 100 * MS;
    assert_eq!(
        [0x80, 0x86, 0xad].map(|at| bench.read(at, 1)),
        [0xea, 0x41, 0]
    );

    bench.frame(&[0x11, 0x01]);
    bench.frame(&[0x06, 0x01]);
    assert_eq!(bench.socket.next_event_ns(), Some(108 * MS));
    bench.now_ns = 108 * MS;
    assert_eq!(bench.read(0xad, 6), 0x03e8_f830_4000);
    assert_eq!(bench.read(0xb3, 2), 131 / 2, "the gyroscope is starting");
    bench.now_ns = 140 * MS;
    assert_eq!(bench.read(0xb3, 8), 0x0083_fefa_0189_0537);

    bench.frame(&[0x06, 0x80]);
    assert_eq!(bench.read(0x86, 1), 0xff);
    bench.now_ns += 11 * MS;
    assert_eq!(
        (bench.read(0x86, 1), bench.chip().memory()[0x100]),
        (0x41, 0)
    );
}

#[test]
fn the_mpu6500s_interrupt_is_a_pulse_or_latched() {
    for (pin_config, latched) in [(0x00, false), (0x20, true)] {
        let mut bench = Bench::new(SpiChip::Mpu6500);
        bench.frame(&[0x19, 9, 1]);
        bench.frame(&[0x37, pin_config, 1]);
        for (now_ns, level) in [(10 * MS - 1, false), (10 * MS, true), (11 * MS, latched)] {
            bench.now_ns = now_ns;
            assert_eq!(bench.chip().interrupt(), Some(level));
        }
        assert_eq!([0xba; 2].map(|at| bench.read(at, 1)), [1, 0]);
        assert_eq!(bench.chip().interrupt(), Some(false));
    }
}

#[test]
fn the_lsm6ds3_runs_each_sensor_apart_and_steps_when_told() {
    let mut bench = Bench::new(SpiChip::Lsm6ds3);
    bench.frame(&[0x0d, 0x01]);
    bench.frame(&[0x10, 0x40]);
    assert_eq!(bench.socket.next_event_ns(), Some(9_600_000));
    bench.now_ns = 10 * MS;
    assert_eq!(bench.chip().interrupt(), Some(true));
    assert_eq!(bench.read(0xa6, 4), 0x0000_e803);
    assert_eq!(bench.chip().interrupt(), Some(false));
    bench.frame(&[0x12, 0]);
    assert_eq!(bench.read(0xa8, 2), 0xe8e8);
}

#[test]
fn the_bme280_is_written_in_pairs_and_measures_when_told() {
    let mut bench = Bench::new(SpiChip::Bme280);
    // The humidity's setting comes too late for this measurement.
    bench.frame(&[0x74, 0x25, 0x72, 0x01]);
    assert_eq!(bench.read(0xf2, 4), 0x0108_2500);
    bench.now_ns = 5_499_999;
    assert_eq!(bench.read(0xf7, 8), 0x8000_0080_0000_8000);
    bench.now_ns += 1;
    assert_eq!(bench.read(0xf7, 8), 0x655a_c07e_ed00_8000);
    assert_eq!(bench.read(0xf3, 2), 0x0024);

    bench.frame(&[0x74, 0x27, 0x75, 0xa0]);
    bench.now_ns += 8 * MS + 2 * 8_500_000;
    assert_eq!((bench.read(0xf5, 1), bench.read(0xfd, 2)), (0, 30_000));
    assert_eq!(bench.chip().inputs()[2].conversions(), 3);
}

#[test]
fn only_the_max6675_is_held_up_by_reading() {
    for (kind, old, new) in [
        (SpiChip::Max31855, 0x0644, 0x0645),
        (SpiChip::Max6675, 0x0c89, 0x0c8d),
    ] {
        let mut bench = Bench::new(kind.clone());
        let fault = bench.chip().inputs().len() - 1;
        bench.feed(fault, Signal::Constant { value: 1 });
        let words = [99, 99, 220].map(|ms| {
            bench.now_ns += ms * MS;
            bench.word(0)
        });
        let second = if kind == SpiChip::Max6675 { old } else { new };
        assert_eq!(words, [old, second, new]);
    }
}

#[test]
fn the_max31865_needs_a_settled_bias_and_time() {
    for (bias, settle_ns, ratio) in [
        (0, 10 * MS, 0),
        (0x80, 10 * MS - 1, 4191),
        (0x80, 10 * MS, 8382),
    ] {
        let mut bench = Bench::in_mode(SpiChip::Max31865, 1);
        bench.frame(&[0x80, bias]);
        bench.now_ns += settle_ns;
        bench.frame(&[0x80, bias | 0x21]);
        bench.now_ns += 62 * MS;
        assert_eq!(
            (bench.chip().interrupt(), bench.read(0x01, 2)),
            (Some(true), 0)
        );
        bench.now_ns += MS;
        assert_eq!(
            (bench.chip().interrupt(), bench.read(0x01, 2)),
            (Some(false), ratio << 1)
        );
    }
}

#[test]
fn a_fault_of_the_max31865_lasts_until_it_is_cleared() {
    let mut bench = Bench::in_mode(SpiChip::Max31865, 3);
    bench.frame(&[0x80, 0xc0]);
    for value in [0x04, 0] {
        bench.feed(1, Signal::Constant { value });
        bench.now_ns += 100 * MS;
        assert_eq!((bench.read(0x02, 1) & 1, bench.read(0x07, 1)), (1, 0x04));
    }
    bench.frame(&[0x80, 0xc2]);
    assert_eq!(
        (bench.read(0x00, 3), bench.read(0x07, 1)),
        (0xc0_0000 | (8382 << 1), 0)
    );
}

#[test]
fn the_as5048a_answers_in_the_next_frame_and_checks_parity() {
    let mut bench = Bench::in_mode(SpiChip::As5048a, 1);
    // The angle; the same with odd parity; the angle; the errors; the magnitude; a write.
    let replies =
        [0xffff, 0x7fff, 0xffff, 0x4001, 0x7ffe, 0x8016, 0x0003, 0].map(|word| bench.word(word));
    assert_eq!(
        replies,
        [0, 0x9234, 0xc000, 0x5234, 0x4004, 0x0fa0, 0, 0x0003]
    );
    bench.frame(&[0xff; 3]);
    assert_eq!([0x4001, 0].map(|word| bench.word(word)), [0xc000, 0x4001]);
}

#[test]
fn the_as5050a_has_its_parity_last() {
    let mut bench = Bench::in_mode(SpiChip::As5050a, 1);
    // The angle; the same with odd parity; the errors; clearing them; the angle.
    let replies = [0xffff, 0xfffe, 0xe6b5, 0xe700, 0xffff, 0].map(|word| bench.word(word));
    assert_eq!(replies, [0, 0x08d0, 0x0003, 0x0006, 0x0003, 0x08d0]);
}
