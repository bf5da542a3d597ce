// SPDX-License-Identifier: GPL-2.0

use super::*;
use std::{
    fs,
    io::Cursor, //
};

const PANEL: (u32, u32) = (128, 64);

/// The panel's pixels: 1 for lit.
fn show(file: &[u8], options: &Options) -> Result<GrayImage, String> {
    let picture = decode(&mut Cursor::new(file), options.detail(PANEL))
        .map_err(|error| format!("{error:#}"))?;
    let frame = frame(picture, options, PANEL);
    Ok(GrayImage::from_fn(PANEL.0, PANEL.1, |x, y| {
        [(frame[(y * 16 + x / 8) as usize] >> (7 - x % 8)) & 1].into()
    }))
}

/// How much of each quarter is lit, in tenths, row by row.
fn quarters(shown: &GrayImage) -> [u32; 4] {
    [(0, 0), (64, 0), (0, 32), (64, 32)].map(|(x, y)| {
        let quarter = imageops::crop_imm(shown, x, y, 64, 32).to_image();
        (quarter.iter().map(|&lit| u32::from(lit)).sum::<u32>() * 10 + 1024) / 2048
    })
}

fn pgm(width: u32, height: u32, shade: impl Fn(u32, u32) -> u8) -> Vec<u8> {
    let picture = GrayImage::from_fn(width, height, |x, y| [shade(x, y)].into());
    [
        format!("P5 {width} {height} 255 ").into_bytes(),
        picture.into_raw(),
    ]
    .concat()
}

/// Each file is twice as wide as high when upright. Its quarters are white, black, green and red.
#[test]
fn every_format_gives_the_same_picture() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/pictures");
    let paths: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(paths.len() > 10);
    for path in paths {
        let file = fs::read(&path).unwrap();
        let shown = show(&file, &Options::default());
        assert_eq!(
            shown.map(|shown| quarters(&shown)),
            Ok([10, 0, 6, 3]),
            "{path:?}"
        );
        assert!(
            show(&file[..file.len() / 2], &Options::default()).is_err(),
            "half of {path:?}"
        );
    }
}

#[test]
fn black_and_white_stays_exact() {
    let lit = |x: u32, y: u32| u8::from((x * 7 + y * y) % 3 == 0);
    let shown = show(&pgm(128, 64, |x, y| 255 * lit(x, y)), &Options::default()).unwrap();
    assert!(shown
        .enumerate_pixels()
        .all(|(x, y, pixel)| pixel[0] == lit(x, y)));

    // An icon of 20 pixels a side is tripled, and centred.
    let shown = show(&pgm(20, 20, |x, y| 255 * lit(x, y)), &Options::default()).unwrap();
    let icon = imageops::crop_imm(&shown, 34, 2, 60, 60).to_image();
    assert!(icon
        .enumerate_pixels()
        .all(|(x, y, pixel)| pixel[0] == lit(x / 3, y / 3)));
}

#[test]
fn options_choose_the_fit_and_the_shades() {
    // A square whose top quarter is white, and the rest 40% grey.
    let square = pgm(256, 256, |_, y| if y < 64 { 255 } else { 102 });
    let lit = |fit, threshold, invert| {
        quarters(
            &show(
                &square,
                &Options {
                    fit,
                    threshold,
                    invert,
                },
            )
            .unwrap(),
        )
    };
    assert_eq!(lit(Fit::Contain, Some(90), false), [5; 4]);
    assert_eq!(lit(Fit::Stretch, None, false), [7, 7, 4, 4]);
    assert_eq!(lit(Fit::Stretch, Some(128), true), [5, 5, 10, 10]);
    assert_eq!(lit(Fit::Cover, None, false), [4; 4]);
    assert_eq!(lit(Fit::None, Some(128), false), [0; 4]);
    for (width, height) in [(1, 1), (1, 5000), (5000, 1)] {
        let shown = show(&pgm(width, height, |_, _| 200), &Options::default()).unwrap();
        assert!(shown.contains(&1), "{width}x{height}");
    }
}

#[test]
fn a_black_logo_gets_a_lit_ground() {
    let shades = shades::shrink((2, 1), 8, |x, _| (0, 255 * x as u8));
    assert_eq!(*shades, [255, 0]);
}

#[test]
fn what_cannot_be_shown_is_named() {
    let mut jpeg = include_bytes!("../../tests/pictures/progressive.jpg").to_vec();
    let frame_header = jpeg
        .windows(2)
        .position(|marker| marker == [0xff, 0xc2])
        .unwrap();
    jpeg[frame_header + 5..][..4].fill(0xfe);
    for (file, part) in [
        (&b""[..], "it is empty"),
        (b"\0\0\0\x18ftypheic", "heif-convert"),
        (b"<?xml version=\"1.0\"?>\n<svg/>", "rsvg-convert"),
        (b"hello", "it is not JPEG"),
        (b"P4 50000 50000 ", "too large, at 50000x50000"),
        (b"P6 14000 14000 65535 ", "MiB of memory"),
        (&jpeg, "too large, at 65278x65278"),
    ] {
        let message = show(file, &Options::default()).unwrap_err();
        assert!(message.contains(part), "{message}");
    }
}
