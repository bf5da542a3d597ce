// SPDX-License-Identifier: GPL-2.0

mod memory;

use super::*;
use std::{
    fs,
    io::{
        self,
        Cursor,
        Read,
        Seek,
        SeekFrom, //
    },
    path::PathBuf, //
};

const PANEL: (u32, u32) = (128, 64);
const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/pictures");

/// Cannot seek, and brings a few bytes at first.
struct Pipe<R>(R, usize);

impl<R: Read> Read for Pipe<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 += 1;
        let length = buffer.len().min(self.1 * self.1);
        self.0.read(&mut buffer[..length])
    }
}

impl<R> Seek for Pipe<R> {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::NotSeekable.into())
    }
}

/// The panel's pixels: 1 for lit.
fn show_from(file: &mut dyn File, options: &Options) -> Result<GrayImage, String> {
    let frame = frame(file, options, PANEL).map_err(|error| format!("{error:#}"))?;
    Ok(GrayImage::from_fn(PANEL.0, PANEL.1, |x, y| {
        [(frame[(y * 16 + x / 8) as usize] >> (7 - x % 8)) & 1].into()
    }))
}

fn show(file: &[u8], options: &Options) -> Result<GrayImage, String> {
    show_from(&mut Cursor::new(file), options)
}

fn shown(file: &[u8]) -> GrayImage {
    show(file, &Options::default()).unwrap()
}

fn fixture(name: &str) -> Vec<u8> {
    fs::read(format!("{FOLDER}/{name}")).unwrap()
}

fn files_in(folder: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(format!("{FOLDER}/{folder}")).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = paths.filter(|path| path.is_file()).collect();
    files.sort();
    assert!(files.len() > 10);
    files
}

/// A PNG of shades and opacities. Any `exif` data comes after them.
fn png(size: (u32, u32), exif: &[u8], pixel: impl Fn(u32, u32) -> [u8; 2]) -> Vec<u8> {
    let picture = image::GrayAlphaImage::from_fn(size.0, size.1, |x, y| pixel(x, y).into());
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, size.0, size.1);
    encoder.set_color(png::ColorType::GrayscaleAlpha);
    encoder.set_compression(png::Compression::Fastest);
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&picture).unwrap();
    if !exif.is_empty() {
        writer.write_chunk(png::chunk::eXIf, exif).unwrap();
    }
    writer.finish().unwrap();
    file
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
    let options = &Options::default();
    for path in files_in("") {
        let file = fs::read(&path).unwrap();
        let shown = show(&file, options);
        assert_eq!(shown.as_ref().map(quarters), Ok([10, 0, 6, 3]), "{path:?}");
        assert!(
            show_from(&mut Pipe(&file[..], 0), options) == shown,
            "piped {path:?}"
        );
        assert!(
            show(&file[..file.len() / 2], options).is_err(),
            "half of {path:?}"
        );
    }
}

#[test]
fn every_orientation_is_turned_upright() {
    assert!(shown(&fixture("drawings/rot.png")) == shown(&fixture("drawings/upright.pbm")));

    // The quarters of one stored picture, for each value of the tag from 1 to 8.
    let upright = [
        [0, 3, 10, 6],
        [3, 0, 6, 10],
        [6, 10, 3, 0],
        [10, 6, 0, 3],
        [0, 10, 3, 6],
        [10, 0, 6, 3],
        [6, 3, 10, 0],
        [3, 6, 0, 10],
    ];
    let options = Options {
        fit: Fit::Stretch,
        ..Options::default()
    };
    let with_orientation = |mut file: Vec<u8>, value| {
        let entries = [
            (b"\x01\x12\0\x03\0\0\0\x01\0\x06", 9),
            (b"\x12\x01\x03\0\x01\0\0\0\x06\0", 8),
        ];
        let place = entries.iter().find_map(|(entry, offset)| {
            Some(file.windows(10).position(|bytes| bytes == *entry)? + offset)
        });
        file[place.unwrap()] = value;
        file
    };
    for (value, expected) in (1..).zip(upright) {
        let exif = b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
        let exif = with_orientation(exif.to_vec(), value);
        let stored = |x: u32, y: u32| [[0, 76, 255, 150][(y / 16 * 2 + x / 8) as usize], 255];
        let turned = |kind| with_orientation(fixture(&format!("orientation-6.{kind}")), value);
        for (kind, file) in [
            ("JPEG", turned("jpg")),
            ("TIFF", turned("tiff")),
            ("WebP", turned("webp")),
            ("PNG", png((16, 32), &exif, stored)),
            (
                "PNG with JPEG's prefix",
                png((16, 32), &[b"Exif\0\0", &exif[..]].concat(), stored),
            ),
        ] {
            assert_eq!(
                quarters(&show(&file, &options).unwrap()),
                expected,
                "{kind} {value}"
            );
        }
    }
}

#[test]
fn a_tiff_of_one_bit_is_exact() {
    let expected = shown(&fixture("drawings/one-bit.pbm"));
    for name in ["one-bit", "white-is-zero", "group-3", "group-4"] {
        assert!(
            shown(&fixture(&format!("drawings/{name}.tif"))) == expected,
            "{name}"
        );
    }
}

#[test]
fn xbm_is_read_as_people_have_it() {
    let diagonal = shown(&pgm(16, 8, |x, y| 255 * u8::from(x / 2 == y)));
    assert!(shown(&fixture("drawings/logo.xbm")) == diagonal);

    let expected = shown(&pgm(10, 2, |x, y| {
        255 * u8::from([[0, 9], [1, 8]][y as usize].contains(&x))
    }));
    for text in [
        "/* Made by a tool, 0x10 { */\n#define a_b_width 10\n#define a_b_height 2\n#define a_b_x_hot 1\n\
         #define a_b_y_hot 1\nstatic unsigned char a_b_bits[] = {\n   0x01, 0x02, 0x02, 0x01 };\n",
        "#define my-1_width 10\n#define my-1_height 2\nstatic char my-1_bits[] = {\n  0x01, 0x02, 0x02, 0x01, };",
        "\u{feff}#pragma once\r\n#define A_HEIGHT 2\r\n#define A_WIDTH\t10 // wide\r\n\
         static const uint8_t a_bits[4] U8X8_PROGMEM =\r\n{0X1,2, // top\r\n0b10, B00000001};\r\nint b[] = {1};",
        "#define a_width 10\n#define a_height 2\n#define b_width 8\n#define b_height 4\n\
         char a_bits[] = {1, 2, 2, 1};\nchar b_bits[] = {0, 0, 0, 0};",
        "#define a_width 10\n#define a_height 2\nstatic short a_bits[] = {0x0201, 0x0102};",
    ] {
        assert!(show(text.as_bytes(), &Options::default()) == Ok(expected.clone()), "{text}");
    }
}

#[test]
fn two_tones_are_not_dithered() {
    let is_bright = |x: u32, y: u32| (x / 5 + y / 3) % 3 == 0;
    let expected = GrayImage::from_fn(128, 64, |x, y| [is_bright(x, y).into()].into());
    for (dark, bright) in [(0, 255), (90, 255), (0, 100), (150, 220)] {
        // The edges of the larger one lie a quarter of a pixel off the panel's.
        for (scale, shift) in [(1, 0), (4, 1)] {
            let shade = |x, y| match is_bright((x + shift) / scale, y / scale) {
                true => bright,
                false => dark,
            };
            let file = pgm(128 * scale, 64 * scale, shade);
            assert!(
                shown(&file) == expected,
                "{dark} and {bright}, {scale} times"
            );
        }
    }

    // A line that shrinks to a fifth of a pixel stays whole.
    let line = shown(&pgm(1280, 640, |_, y| 255 * u8::from(y / 2 != 162)));
    assert!(line
        .enumerate_pixels()
        .all(|(_, y, pixel)| (pixel[0] == 0) == (y == 32)));
    // A soft gradient is no drawing.
    assert_eq!(
        quarters(&shown(&pgm(128, 64, |x, _| 77 + (x * 102 / 128) as u8))),
        [4, 6, 4, 6]
    );
}

#[test]
fn a_qr_code_gets_even_modules_and_a_lit_margin() {
    // It has 29 modules of 10 pixels, in a margin of 4 modules.
    let file = fixture("drawings/qr.png");
    let mut reader = png::Decoder::new(Cursor::new(&file)).read_info().unwrap();
    let mut bits = vec![0; 47 * 370];
    reader.next_frame(&mut bits).unwrap();
    let is_ink = |x: u32, y: u32| {
        let bit = |x: u32, y: u32| (bits[(y * 47 + x / 8) as usize] << (x % 8)) >> 7;
        x < 29 && y < 29 && bit(45 + 10 * x, 45 + 10 * y) == 0
    };
    let expected = GrayImage::from_fn(128, 64, |x, y| {
        let is_ink = is_ink(x.wrapping_sub(35) / 2, y.wrapping_sub(3) / 2);
        [u8::from((27..101).contains(&x) && !is_ink)].into()
    });
    assert!(shown(&file) == expected);

    let inks_and_papers = [
        [[0, 255], [255, 255]],
        [[200, 255], [40, 255]],
        [[0, 255], [0, 0]],
    ];
    let sizes = [
        (29, 0),
        (31, 1),
        (100, 0),
        (256, 4),
        (300, 2),
        (500, 40),
        (1600, 4),
    ];
    for ((size, margin), [ink, paper]) in sizes.into_iter().zip(inks_and_papers.into_iter().cycle())
    {
        let module = |pixel: u32| (pixel * (29 + 2 * margin) / size).wrapping_sub(margin);
        let pixel = |x, y| {
            if is_ink(module(x), module(y)) {
                ink
            } else {
                paper
            }
        };
        assert!(
            shown(&png((size, size), &[], pixel)) == expected,
            "{size} pixels, margin {margin}"
        );
    }

    let refusal = frame(&mut Cursor::new(&file), &Options::default(), (96, 16)).unwrap_err();
    assert!(refusal
        .to_string()
        .contains("29 modules a side, and the panel has room for 14"));
}

#[test]
fn icons_of_one_colour_look_alike() {
    let is_frame = |x: u32, y: u32| matches!(x.min(y).min(23 - x).min(23 - y), 4 | 5);
    let expected = shown(&pgm(24, 24, |x, y| 255 * u8::from(is_frame(x, y))));
    for name in ["black", "grey"] {
        assert!(
            shown(&fixture(&format!("drawings/{name}-icon.png"))) == expected,
            "{name}"
        );
    }
    for ink in [[255, 255], [170, 255], [0, 97]] {
        let icon = png(
            (24, 24),
            &[],
            |x, y| if is_frame(x, y) { ink } else { [50, 0] },
        );
        assert!(shown(&icon) == expected, "{ink:?}");
    }
}

#[test]
fn damaged_files_never_panic() {
    let mut random = fastrand::Rng::with_seed(1);
    for path in [files_in(""), files_in("drawings")].concat() {
        let sound = fs::read(path).unwrap();
        for _ in 0..20 {
            let mut file = sound.clone();
            for _ in 0..random.u8(1..4) {
                file[random.usize(..sound.len())] ^= 1 << random.u8(..8);
            }
            if let Err(message) = show(&file, &Options::default()) {
                assert!(message.starts_with("it"), "{message}");
            }
        }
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
    // A square whose top quarter is white, and the rest about 40% grey, in two shades.
    let square = pgm(
        256,
        256,
        |x, y| if y < 64 { 255 } else { 82 + x as u8 % 2 * 40 },
    );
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
fn a_logo_that_is_mostly_dark_gets_a_lit_ground() {
    // The top is transparent. Below it, the last eighth is white.
    let logo = |shade| {
        png(PANEL, &[], move |x, y| {
            [if x < 112 { shade } else { 255 }, 255 * (y / 32) as u8]
        })
    };
    assert_eq!(quarters(&shown(&logo(0))), [10, 10, 0, 3]);
    assert_eq!(quarters(&shown(&logo(128))), [0, 0, 5, 6]);
}

#[test]
fn what_cannot_be_shown_is_named() {
    let mut jpeg = include_bytes!("../../tests/pictures/progressive.jpg").to_vec();
    let frame_header = jpeg
        .windows(2)
        .position(|marker| marker == [0xff, 0xc2])
        .unwrap();
    let mut large_jpeg = jpeg.clone();
    large_jpeg[frame_header + 5..][..4].fill(0x38);
    jpeg[frame_header + 5..][..4].fill(0xfe);
    // Its strip offsets' entry is given 16 million values.
    let mut tiff = fixture("drawings/one-bit.tif");
    let entry = tiff.windows(4).position(|entry| entry == b"\x11\x01\x04\0");
    tiff[entry.unwrap() + 7] = 1;
    for (file, part) in [
        (&b""[..], "it is empty"),
        (b"\0\0\0\x18ftypheic", "heif-convert"),
        (b"<?xml version=\"1.0\"?>\n<svg/>", "rsvg-convert"),
        (b"hello", "it is not JPEG"),
        (b"P4 50000 50000 ", "too large, at 50000x50000"),
        (b"P4 65536 1 ", "210 million, and 65535 a side"),
        (&tiff, "tag 273 is too long"),
        (&large_jpeg, "MiB of memory"),
        (b"\x89PNG\n\x1a\n\0\0\0\nIHDR", "a transfer as text"),
        (
            &fixture("drawings/group-3-2d.tif"),
            "Group 3 in two dimensions): convert it",
        ),
        (b"char a_bits[] = {1};", "#define logo_width"),
        (
            b"#define a_width 9\n#define a_height 1\nchar a_bits[] = {1};",
            "need 2 numbers, and it has 1",
        ),
        (
            b"#define A_WIDTH 8\n#define A_HEIGHT 1\nchar a_bmp[] = {1};",
            "it is not JPEG",
        ),
        (&jpeg, "too large, at 65278x65278"),
    ] {
        let message = show(file, &Options::default()).unwrap_err();
        assert!(message.contains(part), "{message}");
    }
}
