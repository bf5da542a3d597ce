// SPDX-License-Identifier: GPL-2.0

use super::*;
use crate::stream::field::Unit;

/// A 12-bit DAC whose step is 1 mV.
fn dac(names: &[&str]) -> Target {
    let field = |name: &&str| Field {
        range: Range::parse("u12"),
        unit: Ok(Unit {
            symbol: "V",
            scale: 0.001,
            offset: 0.0,
        }),
        ..Field::named(name.to_string(), "")
    };
    Target {
        name: "spi0.0".into(),
        fields: names.iter().map(field).collect(),
        rate: 1000,
        max_rate: 20_000,
    }
}

#[derive(clap::Parser)]
struct Line {
    #[command(flatten)]
    options: Options,
}

/// The rate, all values, and how many were clipped; or the message.
fn play(
    file: impl AsRef<[u8]>,
    options: &str,
    fields: &[&str],
) -> Result<(u32, Vec<i64>, u64), String> {
    let line: Line = clap::Parser::parse_from(format!("play {options}").split_whitespace());
    let mut values = Vec::new();
    let result = open(
        Cursor::new(file.as_ref().to_vec()),
        &line.options,
        &dac(fields),
    )
    .and_then(|mut waveform| {
        let clipped = waveform.play(&mut |sample| {
            values.extend(sample);
            Ok(true)
        })?;
        Ok((waveform.rate(), values, clipped))
    });
    result.map_err(|error| format!("{error:#}"))
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, fields: &[&str], part: &str) {
    let message = play(file, "", fields).unwrap_err();
    assert!(message.contains(part), "{message}");
}

const CLEAN: &str = "time (s),a (V),b (V)\n0,0.5,4\n0.002,1.25,3.5\n0.004,2,0.001\n";

#[test]
fn everyday_variants_play_like_the_clean_table() {
    let semicolons = CLEAN.replace(',', ";");
    let texts = [
        CLEAN.into(),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n,,\n"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', ", "),
        CLEAN.replace(',', "  "),
        semicolons.replace('.', ","),
        format!("sep=;\n{semicolons}"),
        format!("\u{feff}{CLEAN}"),
        format!("Ramp 2; first try\nRate,500\n\n{CLEAN}# the end\n"),
        "t [ms],B/mV,a_mV\n0,4000,500\n2,3500,1250\n4,1,2000".into(),
        "time,a,b\nms,V,V\n0,0.5,4\n2,1.25,3.5\n4,2,1e-3".into(),
        ",time,left,right\n0,0,500,4000\n1,0.002,1250,3500\n2,0.004,2000,1".into(),
        "time,a (V),b (V)\n0,\"0,5\",4\n\"0,002\",\"1,25\",\"3,5\"\n\"0,004\",2,\"0,001\"".into(),
    ];
    let utf_16 = |order: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{CLEAN}")
            .encode_utf16()
            .flat_map(order)
            .collect()
    };
    let windows = b"t (\xb5s);a;b\n0;500;4 000\n2000;1250;3500\n4000;0x7d0;1".to_vec();
    let others = [utf_16(u16::to_le_bytes), utf_16(u16::to_be_bytes), windows];
    for file in texts.map(String::into_bytes).into_iter().chain(others) {
        let expected = Ok((500, vec![500, 4000, 1250, 3500, 2000, 1], 0));
        assert_eq!(
            play(&file, "", &["a", "b"]),
            expected,
            "{}",
            String::from_utf8_lossy(&file)
        );
    }
}

#[test]
fn one_column_may_have_decimal_commas() {
    let expected = Ok((1000, vec![500, 1250], 0));
    assert_eq!(play("volts\n0,5\n1,25\n", "", &["out"]), expected);
    assert_eq!(
        play("0,5\n1,25\n", "--unit V --decimal comma", &["out"]),
        expected
    );
    assert_refused("0,5\n1,25\n", &["out"], "--decimal comma");
    assert_eq!(
        play("0,5\n1,25\n", "", &["a", "b"]),
        Ok((1000, vec![0, 5, 1, 25], 0))
    );
}

#[test]
fn what_is_ambiguous_or_wrong_is_named() {
    for (text, part) in [
        ("", "it is empty"),
        ("out\n1\n\n0.5\n", "line 4: 0.5 is not a whole number"),
        (
            "t;out\n0;1.000\n1;2.000\n",
            "line 2: 1.000 may be 1 or 1000",
        ),
        ("out\n1\nn/a\n", "line 3: \"n/a\" is not a number"),
        ("out\n1\n#N/A\n", "line 3"),
        ("NaN\n1\n", "line 1"),
        ("t,out\nabout 0,1\n1,2\n", "line 2: its time"),
        ("t,out\ns,%\n0,1\n", "the values are in %"),
        ("t,out\n0,1\n1,2,5\n", "line 3: it has more cells"),
        (
            "out\n4095\n4096\n",
            "line 3: 4096 is out of range, as out takes 0 to 4095",
        ),
        ("out (A)\n1\n", "the values are in A, but out takes V"),
        ("x,y\n1,2\n", "choose with --columns"),
        ("t,out\n0,1\n2,1\n1,1\n", "line 4: the time goes back"),
        (
            "t,out\n0,1\n0.1,1\n2,1\n",
            "line 3: the times are not evenly spaced",
        ),
        ("t,out\n0,1\n1e-6,1\n", "at most 20000"),
        ("PK\x03\x04", "save it as CSV"),
        ("{\"out\":1}\n{\"out\":", "line 2"),
    ] {
        assert_refused(text, &["out"], part);
    }
    assert_refused(
        "a,b\n1,2\n3,\n",
        &["a", "b"],
        "line 3: column 2 has no value",
    );
    assert_refused("a\n1\n", &["a", "b"], "not one for each field");
}

#[test]
fn options_settle_it() {
    let play = |text, options| play(text, options, &["out"]).unwrap();
    assert_eq!(
        play("-1\n0\n1\n", "--unit full-scale"),
        (1000, vec![0, 2048, 4095], 0)
    );
    assert_eq!(
        play("-5\n1.6\n5000\n", "--raw --clip"),
        (1000, vec![0, 2, 4095], 2)
    );
    assert_eq!(
        play("t,x,y\n5,1,2\n0,3,4\n", "--columns y --rate 7"),
        (7, vec![2, 4], 0)
    );
    assert_eq!(
        play("t;out\n0;1.000\n1;2.000\n", "--decimal comma"),
        (1, vec![1000, 2000], 0)
    );
}

#[test]
fn a_gap_and_a_slow_rate_hold_the_value() {
    let csv = "time (s),v\n0,1\n0.001,2\n0.002,\n0.004,3\n";
    let json = r#"{"time (s)":0,"v":1}
        {"time (s)":0.001,"v":2}
        {"time (s)":0.002,"v":null,"lost":2}
        {"time (s)":0.004,"v":3}"#;
    let ends_in_a_gap = format!("{csv}0.005,\n0.009,\n");
    for text in [csv, json, &ends_in_a_gap] {
        assert_eq!(play(text, "", &["out"]), Ok((1000, vec![1, 2, 2, 2, 3], 0)));
    }
    assert_eq!(
        play("t,v\n0,1\n0.4,2\n", "", &["out"]),
        Ok((5, vec![1, 1, 2, 2], 0))
    );
}

/// With a chunk of odd size before the samples. `tag` is 1 for integers and 3 for floats.
fn wav(tag: u16, extensible: bool, channels: u16, rate: u32, bits: u16, data: &[u8]) -> Vec<u8> {
    let chunk =
        |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_le_bytes(), body].concat();
    let frame = channels * bits / 8;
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

fn wav_16(channels: u16, rate: u32, samples: &[i16]) -> Vec<u8> {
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
    assert_refused(&whole[..30], &["out"], "cannot be read as WAV");
    assert_refused(wav_16(1, 0, &[0]), &["out"], "0 Hz");
    assert_refused(wav_16(1, 8000, &[]), &["out"], "no samples");
    assert_refused(wav(0x55, false, 1, 8000, 8, &[0]), &["out"], "ffmpeg");
}
