// SPDX-License-Identifier: GPL-2.0

//! Large pictures, in less memory than their samples take.

use super::*;
use std::{
    env,
    io::Write,
    process::Command, //
};

const SIDE: u32 = 4096;
/// No picture's samples take less.
const LIMIT: u64 = 64 << 20;
const IS_ALONE: &str = "OXWIRE_TEST_IS_ALONE";

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn white_png() -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, SIDE, SIDE);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fastest);
    let mut writer = encoder.write_header().unwrap();
    let mut stream = writer.stream_writer().unwrap();
    for _ in 0..SIDE {
        stream.write_all(&[255; 4 * SIDE as usize]).unwrap();
    }
    stream.finish().unwrap();
    writer.finish().unwrap();
    file
}

#[test]
fn a_large_picture_from_a_pipe_is_not_held() {
    // The other tests' threads would count too, so this one runs again in a process of its own.
    if env::var_os(IS_ALONE).is_none() {
        let mut alone = Command::new(env::current_exe().unwrap());
        let output = alone
            .arg("from_a_pipe_is_not_held")
            .env(IS_ALONE, "")
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        return assert!(report.contains(" 1 passed"), "{report}");
    }

    let ppm = format!("P6 {SIDE} {SIDE} 65535\n");
    let bmp = [
        b"BM".to_vec(),
        words(&[0, 0, 54, 40, SIDE, SIDE, (32 << 16) | 1, 0, 0, 0, 0, 0, 0]),
    ];
    // The size, 8-bit RGB, and one strip of four samples a pixel.
    let tags = [
        (256, SIDE),
        (257, SIDE),
        (258, 8),
        (262, 2),
        (273, 98),
        (277, 4),
        (279, LIMIT as u32),
    ];
    let entries = tags.map(|(tag, value)| words(&[(4 << 16) | tag, 1, value]));
    let tiff = [
        b"II*\0\x08\0\0\0\x07\0".to_vec(),
        entries.concat(),
        words(&[0]),
    ];
    for (kind, start) in [
        ("PNG", white_png()),
        ("PPM", ppm.into()),
        ("BMP", bmp.concat()),
        ("TIFF", tiff.concat()),
    ] {
        let mut pipe = Pipe(start.chain(io::repeat(255).take(2 * LIMIT)), 0);
        let shown = show_from(&mut pipe, &Options::default());
        assert_eq!(shown.as_ref().map(quarters), Ok([5; 4]), "{kind}");
        assert_eq!(pipe.read(&mut [0]).unwrap(), 0, "{kind} is read to its end");
        assert_within_limit(kind);
    }

    let stretch = Options {
        fit: Fit::Stretch,
        ..Options::default()
    };
    let banner = show(&pgm(65_535, 8, |_, _| 255), &stretch);
    assert_eq!(banner.as_ref().map(quarters), Ok([10; 4]));
    assert_within_limit("a banner");
}

fn assert_within_limit(kind: &str) {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let peak = status
        .split_once("VmHWM:")
        .unwrap()
        .1
        .split_whitespace()
        .next();
    let peak = peak.unwrap().parse::<u64>().unwrap() << 10;
    assert!(peak < LIMIT, "{kind} took {} MiB", peak >> 20);
}
