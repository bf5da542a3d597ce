// SPDX-License-Identifier: GPL-2.0

//! What a DAC gets from WAV files.

use super::*;

/// With a chunk of odd size before the samples. `tag` is 1 for integers and 3 for floats.
fn wav(tag: u16, extensible: bool, channels: u16, rate: u32, bits: u16, data: &[u8]) -> Vec<u8> {
    let chunk =
        |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_le_bytes(), body].concat();
    let frame = channels * bits.div_ceil(8);
    let mut format = [if extensible { 0xfffe } else { tag }, channels]
        .map(u16::to_le_bytes)
        .concat();
    format.extend(
        [rate, rate * u32::from(frame)]
            .map(u32::to_le_bytes)
            .concat(),
    );
    format.extend([frame, bits].map(u16::to_le_bytes).concat());
    if extensible {
        format.extend([22, bits, 3, 0, tag].map(u16::to_le_bytes).concat());
        format.extend(b"\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71");
    }
    let body = [
        b"WAVE".to_vec(),
        chunk(b"fmt ", &format),
        chunk(b"JUNK", b"odd"),
        vec![0],
        chunk(b"data", data),
    ];
    chunk(b"RIFF", &body.concat())
}

pub fn wav_16(channels: u16, rate: u32, samples: &[i16]) -> Vec<u8> {
    let data: Vec<_> = samples
        .iter()
        .flat_map(|sample| sample.to_le_bytes())
        .collect();
    wav(1, false, channels, rate, 16, &data)
}

#[test]
fn each_encoding_spans_the_range() {
    let encodings = [
        (1, 8, vec![0x00, 0x40, 0x80, 0xc0]),
        (1, 16, [0x80, 0xc0, 0, 0x40].map(|top| [0, top]).concat()),
        (1, 12, [0x80, 0xc0, 0, 0x40].map(|top| [0, top]).concat()),
        (1, 20, [0x80, 0xc0, 0, 0x40].map(|top| [0, 0, top]).concat()),
        (1, 24, [0x80, 0xc0, 0, 0x40].map(|top| [0, 0, top]).concat()),
        (
            1,
            32,
            [0x80, 0xc0, 0, 0x40].map(|top| [0, 0, 0, top]).concat(),
        ),
        (3, 32, [-1.0, -0.5, 0.0, 0.5].map(f32::to_le_bytes).concat()),
        (3, 64, [-1.0, -0.5, 0.0, 0.5].map(f64::to_le_bytes).concat()),
    ];
    for (tag, bits, data) in encodings {
        for extensible in [false, true] {
            let played = play(wav(tag, extensible, 2, 8000, bits, &data), "", &["a", "b"]);
            assert_eq!(
                played,
                Ok((8000, vec![0, 1024, 2048, 3072], 0)),
                "{bits} bits"
            );
        }
    }
    let loud = wav(
        3,
        false,
        1,
        8000,
        32,
        &[1.0, 1.5, -2.0].map(f32::to_le_bytes).concat(),
    );
    assert_eq!(play(loud, "", &["out"]), Ok((8000, vec![4095, 4095, 0], 2)));
}

#[test]
fn channels_and_rates_are_fitted_to_the_device() {
    let (stereo, mono) = (
        wav_16(2, 8000, &[160, 480]),
        wav_16(1, 40_000, &[0, 320, 640, 960]),
    );
    assert_eq!(play(&stereo, "", &["out"]), Ok((8000, vec![2068], 0)));
    assert_eq!(
        play(&stereo, "--columns 2 --rate 16000", &["out"]),
        Ok((16_000, vec![2078; 2], 0))
    );
    assert_eq!(
        play(&mono, "", &["a", "b"]),
        Ok((20_000, vec![2058, 2058, 2098, 2098], 0))
    );
    assert_refused(wav_16(3, 8000, &[0; 3]), &["a", "b"], "3 channels");
}

#[test]
fn a_broken_wav_plays_what_it_has_or_is_refused() {
    let whole = wav_16(1, 8000, &[0, 16, 32]);
    assert_eq!(
        play(&whole[..whole.len() - 1], "", &["out"]),
        Ok((8000, vec![2048, 2049], 0))
    );
    assert_refused(&whole[..30], &["out"], "ends before its samples");
    assert_refused(wav_16(1, 0, &[0]), &["out"], "0 Hz");
    assert_refused(wav_16(1, 8000, &[]), &["out"], "no samples");
    assert_refused(wav(0x55, false, 1, 8000, 8, &[0]), &["out"], "ffmpeg");
}

#[test]
fn the_sizes_in_a_header_are_hints() {
    let length = |file: &[u8]| play(file, "", &["out"]).map(|played| played.1.len());
    assert_eq!(length(&sample("stale.wav")), Ok(8000));
    assert_eq!(length(&sample("riff-8-short.wav")), Ok(64));
    assert_refused(sample("biglist.wav"), &["out"], "the limit of 64 MiB");
    assert_refused(
        sample("24-bits-in-4-bytes.wav"),
        &["out"],
        "24 bits take 4 bytes",
    );

    // Each sample looks like a part of a chunk's name.
    let whole = wav_16(1, 8000, &[0x6161; 100]);
    let size_at = whole.len() - 204;
    for (riff, data) in [
        (0, 0),
        (48, 0),
        (68, 20),
        (u32::MAX, u32::MAX),
        (0x7fff_f030, 0x7fff_f000),
        (u32::MAX, 0),
    ] {
        let mut file = whole.clone();
        file[4..8].copy_from_slice(&riff.to_le_bytes());
        file[size_at..][..4].copy_from_slice(&data.to_le_bytes());
        assert_eq!(length(&file), Ok(100), "{riff} and {data}");
    }
    for trailer in [
        &b"LIST\x04\0\0\0INFO"[..],
        b"ID3\x03\0\0\0\0\0\0",
        b"TAGa title",
    ] {
        assert_eq!(length(&[&whole, trailer].concat()), Ok(100));
    }
    let mut file = [&whole[..], b"mine\x02\0\0\0ab"].concat();
    file[4..8].copy_from_slice(&(whole.len() as u32 + 2).to_le_bytes());
    assert_eq!(length(&file), Ok(100));
    let mut padded = wav(1, false, 1, 8000, 8, &[128, 0, 128, 0]);
    assert_eq!(length(&padded), Ok(4));
    padded[size_at..][..4].fill(0xff);
    assert_eq!(length(&padded), Ok(3));
    assert_refused(whole.repeat(2), &["out"], "a second file");
}
