// SPDX-License-Identifier: GPL-2.0

//! What a DAC gets from tables.

mod random;
mod wav;

use super::*;
use crate::stream::field::{
    Range,
    Unit, //
};
use std::{
    fs,
    io::{
        Seek,
        Write, //
    }, //
};

/// A 12-bit DAC whose step is 1 mV.
fn dac(names: &[&str]) -> Target {
    let field = |name: &&str| Field {
        range: Range::parse("u12"),
        unit: Ok(Unit {
            symbol: "V".into(),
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

fn sample(name: &str) -> Vec<u8> {
    fs::read(format!("tests/samples/{name}")).unwrap()
}

fn open(bytes: &[u8], options: &str, fields: &[&str]) -> Result<Playback> {
    let line: Line = clap::Parser::parse_from(format!("play {options}").split_whitespace());
    let mut file = tempfile::tempfile()?;
    file.write_all(bytes)?;
    file.rewind()?;
    Playback::open(
        Input::new("it".into(), file, None)?,
        &line.options,
        &dac(fields),
    )
}

/// The rate, all values, and how many were clipped; or the message.
fn play(
    file: impl AsRef<[u8]>,
    options: &str,
    fields: &[&str],
) -> Result<(u32, Vec<i64>, u64), String> {
    let mut values = Vec::new();
    let result = open(file.as_ref(), options, fields).and_then(|mut playback| {
        let clipped = playback.play(&mut |sample| {
            values.extend(sample);
            Ok(values.len() < 2_000_000)
        })?;
        Ok((playback.rate, values, clipped))
    });
    result.map_err(|error| format!("{error:#}"))
}

/// The seconds at which a single output changes, and its values from then on.
fn changes(file: impl AsRef<[u8]>, options: &str) -> Result<Vec<(f64, i64)>, String> {
    let (rate, values, _) = play(file, options, &["out"])?;
    let mut changes = Vec::from_iter(
        (0..)
            .map(|tick| f64::from(tick) / f64::from(rate))
            .zip(values),
    );
    changes.dedup_by_key(|change| change.1);
    Ok(changes)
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
        CLEAN.replace(',', ",\t"),
        CLEAN.replace(',', "  "),
        semicolons.replace('.', ","),
        format!("sep=;\n{semicolons}"),
        format!("\u{feff}{CLEAN}"),
        format!("Ramp 2; first try\nRate,500\n\n{CLEAN}# the end\n"),
        "t [ms],B/mV,a_mV\n0,4000,500\n2,3500,1250\n4,1,2000".into(),
        "\"time\n(ms)\",a,b,note\n0,500,4000,\"two\nlines\"\n2,1250,3500,\n4,2000,1,\"a, b\"".into(),
        "Time,a,b\n9:59:59.998,500,4000\n10:00:00,1250,3500\n10:00:00.002,2000,1".into(),
        "2026-12-31T23:59:59.998Z 500 4000\n2027-01-01T00:00:00Z 1250 3500\n2027-01-01T01:00:00.002+01:00 2000 1".into(),
        "date,time,a,b\n2026-12-31,23:59:59.998,500,4000\n2027-01-01,00:00:00,1250,3500\n2027-01-01,00:00:00.002,2000,1".into(),
        "Horizontal Units,us,\nUnits,s,V\nSource,CH1,CH2\nSecond,mV,mV\n0,500,4000\n0.002,1250,3500\n0.004,2000,1".into(),
        "#Sample rate: 0.5kHz\n# a,b\n500,4000\n1250,3500\n2000,1".into(),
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
        (
            "out\n1\nn/a\n",
            "line 3: \"n/a\" in column 1 (out) is not a number",
        ),
        ("out\n1\n#N/A\n", "line 3"),
        ("NaN\n1\n", "line 1"),
        ("t,out\nabout 0,1\n1,2\n", "line 2: its time"),
        ("t,out\ns,%\n0,1\n", "the values are in %"),
        ("t,out\n0,1\n1,2,5\n", "line 3: it has 3 cells"),
        (
            "out\n4095\n4096\n",
            "line 3: 4096 is out of range, as out takes 0 to 4095",
        ),
        ("out (A)\n1\n", "the values are in A, but out takes V"),
        ("x,y\n1,2\n", "choose with --columns"),
        ("t (s),out\n0,1\n2,1\n1,1\n", "line 4: the time goes back"),
        (
            "t,out\n0,1\n0,2\n1,3\n1,4\n",
            "line 5: the time does not advance",
        ),
        ("time,out\n0,1\n500,2\n", "give --time-unit"),
        (
            "time,out\n1/2/2024 10:00,1\n1/2/2024 10:01,2\n",
            "line 2: its time",
        ),
        (
            "time,out\n0,1\n1,2\nTotal,3\n",
            "line 4: its time cannot be read",
        ),
        (
            "time,x,time,out\n0,1,0,1\n1,1,2,1\n",
            "choose with --time-column",
        ),
        ("Czas,out\n0,1\n500,2\n", "give --time-column 1, or --rate"),
        (
            "duration (ms),out\n100,1\n200,2\n",
            "give --time-column 1, or --rate",
        ),
        (
            "# 2 ms a row\nout\n1\n2\n",
            "line 1, \"# 2 ms a row\", may state its rate",
        ),
        ("Abtastrate;200\nout;x\n1;5\n2;4\n", "may state its rate"),
        ("Sample rate: 8.000 Hz\n1\n2\n", "may state its rate"),
        (
            "# in volts, measured\nout\n1\n2\n",
            "may state the values' unit",
        ),
        ("1 V\n2 V\n", "may state the values' unit"),
        ("Voltage\n1\n2\n", "may state the values' unit"),
        ("out\nabout 100\n200\n", "line 2"),
        ("out\n#DIV/0!\n200\n", "line 2"),
        ("out\n1\n#WERT!\n3\n", "line 3"),
        ("t,out\n0,1\n######,2\n", "line 3"),
        (
            "Starting\n0,512\n500,300\n",
            "give --decimal comma or --decimal point",
        ),
        (
            "12:00:00.1 -> 10,20\n12:00:00.6 -> 5,30\n",
            "give --decimal comma or",
        ),
        (
            "Sample rate: 500 Hz\nTime,out\n0,0\n1,100\n",
            "give --time-unit",
        ),
        ("timeMs,out\n0,0\n1,100\n", "give --time-unit"),
        ("# time in ms\ntime,out\n0.0,1\n0.5,3\n", "give --time-unit"),
        ("time,out\n0,1\n1,2\n11,3\n", "give --time-unit"),
        (
            "out,latency (ms)\n1,5\n2,6\n3,9\n",
            "give --time-column 2, or --rate",
        ),
        (
            "time (s),value,unit\n0,900,mV\n1,1,V\n",
            "may state the values' unit",
        ),
        (
            "CH1,t0 =-6e-03, tInc = 2e-03,\n1,,\n2,,\n",
            "may state its rate",
        ),
        ("time (s),out %\n0,10\n1,100\n", "the values are in %"),
        ("out\n1O0\n200\n", "line 2"),
        (
            "t,out,note\n0,1,\"6 inch\n1,2,5 inch\"\n",
            "line 2: a quotation mark",
        ),
        ("{\"out\":1}\n[2]\n", "line 2"),
        ("o\0u\0t\0", "--encoding utf-16le"),
        ("t,out\n0,1\n1e-6,1\n", "at most 20000"),
        ("PK\x03\x04", "save it as CSV"),
        ("{\"out\":1}\n{\"out\":", "line 2"),
    ] {
        assert_refused(text, &["out"], part);
    }
    assert_refused(
        "a,b\n1,2\n3,\n",
        &["a", "b"],
        "line 3: column 2 (b) has no value",
    );
    assert_refused(
        "0,5\n1,6\n2,4\n",
        &["a", "b"],
        "column 1 may be times, row numbers or values",
    );
    assert_refused(
        "0,5\n20,6\n41,4\n60,5\n80,6\n",
        &["a", "b"],
        "give --time-column 1",
    );
    let joined = [500, 100].map(|rate| format!("# Sample rate: {rate} Hz\n") + &"1\n".repeat(1200));
    assert_refused(joined.concat(), &["out"], "line 1202 states another rate");
    assert_refused("a,b\nkPa,kPa\n1,2\n", &["a", "b"], "the values are in kPa");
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
        play("0, 7\nt,out\n0,1\n4,2\n", "--skip 1 --time-unit ms"),
        (250, vec![1, 2], 0)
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

#[test]
fn instruments_files_play_as_they_state_or_ask_for_the_option() {
    let volts = vec![500, 1000, 1500, 2000];
    for (name, asks, options, rate, values) in [
        (
            "increment.csv",
            "(Increment) may tell its rate: give --rate",
            "--rate 10000",
            10_000,
            volts.clone(),
        ),
        (
            "x-is-time.csv",
            "give --time-column 1",
            "--time-column X",
            10_000,
            volts,
        ),
        (
            "settings-beside.csv",
            "--columns",
            "--time-column 4 --columns 5 --unit V",
            10_000,
            (1..=20).map(|n| 100 * n).collect(),
        ),
        (
            "audacity.txt",
            "--unit full-scale",
            "--unit full-scale",
            8000,
            vec![2048, 3072, 2048, 1024],
        ),
        ("sigrok.csv", "", "", 200, vec![0, 1000, 2000, 3000]),
        ("commaspace.csv", "", "", 2, vec![100, 200, 300]),
        ("elapsed-time.csv", "", "", 2, vec![1000, 2000]),
        ("blank1col.csv", "", "", 1000, vec![100, 100, 300, 400]),
    ] {
        for fields in [&["out"][..], &["a", "b"]] {
            if !asks.is_empty() {
                assert_refused(sample(name), fields, asks);
            }
            let values = values
                .iter()
                .flat_map(|&value| vec![value; fields.len()])
                .collect();
            assert_eq!(
                play(sample(name), options, fields),
                Ok((rate, values, 0)),
                "{name}"
            );
        }
    }
    assert_refused(
        sample("quote.csv"),
        &["out"],
        "line 3: a quotation mark is not closed",
    );
    let message = play(
        sample("settings-beside.csv"),
        "--columns 5 --unit V",
        &["out"],
    )
    .unwrap_err();
    assert!(
        message.contains("give --time-column 4, or --rate"),
        "{message}"
    );
}

#[test]
fn one_line_says_what_was_understood() {
    let summary = |text: &str| open(text.as_bytes(), "", &["out"]).unwrap().summary;
    assert_eq!(
        summary("n,time (ms),out (V),note\n0,0,1,a\n1,500,2,b\n"),
        "out from column 3 (out) in V, not column 1 (n), not column 4 (note); times from column 2 (time) in ms; at 2 Hz"
    );
    assert_eq!(
        summary("1\n\n2\n3\n"),
        "out from column 1 in bare numbers; a row at each tick, as the device has; at 1000 Hz, holding over rows with no value"
    );
}

#[test]
fn each_value_holds_until_the_next_ones_time() {
    let pulse = [vec![0], vec![3000; 10], vec![0]].concat();
    assert_eq!(
        play(sample("pulse.csv"), "", &["out"]),
        Ok((1000, pulse, 0))
    );
    let nearly_even = changes("t (ms),out\n0,1\n100,2\n210,3\n310,4\n", "");
    assert_eq!(
        nearly_even,
        Ok(vec![(0.0, 1), (0.1, 2), (0.21, 3), (0.31, 4)])
    );
    let rounded = String::from_iter((0..60).map(|n| format!("{:.4},{n}\n", f64::from(n) / 60.0)));
    assert_eq!(
        play(format!("t,out\n{rounded}"), "", &["out"]),
        Ok((60, (0..60).collect(), 0))
    );
    let step = changes("t,out\n0,1\n1,1\n1,2\n2,2\n", "").unwrap();
    assert!(matches!(step[..], [(0.0, 1), (1.0..1.001, 2)]), "{step:?}");
    assert_eq!(
        play("a,b\n1,2\n,\n\n3,4\n,\n", "", &["a", "b"]),
        Ok((1000, vec![1, 2, 1, 2, 3, 4], 0))
    );
    assert_eq!(
        play("1\r\r\n\r\r\n2\r\r\n3\r\r\n", "", &["out"]),
        Ok((1000, vec![1, 1, 2, 3], 0))
    );
}

/// A recording of `seconds` at `rate`, whose samples are up to `lateness` periods late.
fn assert_true_time(rate: f64, seconds: f64, lateness: f64, is_lost: fn(u32) -> bool) {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut text, mut times) = (String::from("time (s),v\n"), Vec::new());
    for n in 0..(rate * seconds) as u32 {
        let time = (f64::from(n) + lateness * random.f64() * f64::from(n.min(1))) / rate;
        if !is_lost(n) {
            text += &format!("{time:.6},{}\n", times.len() % 4096);
            times.push(time);
        } else if !is_lost(n - 1) {
            text += &format!("{time:.6},\n");
        }
    }
    let changes = changes(text, "").unwrap();
    assert_eq!(changes.len(), times.len());
    for ((played, _), time) in changes.iter().zip(times) {
        assert!(
            (played - time).abs() <= 0.000_55,
            "{played} for {time}, at {rate} Hz"
        );
    }
}

#[test]
fn any_rate_keeps_true_time() {
    assert_true_time(100.4, 600.0, 0.0, |_| false);
    assert_true_time(0.7, 600.0, 0.0, |_| false);
    for (rate, lateness) in [(3200.0, 0.0), (3200.0, 0.9), (3086.4, 0.2)] {
        assert_true_time(rate, 10.0, lateness, |n| n % 1000 > 950 || n % 77 == 5);
    }
}

#[test]
fn a_stored_stream_plays_with_its_gap() {
    let changes = changes(sample("two.bin"), "").unwrap();
    assert_eq!(changes.len(), 200);
    assert_eq!([changes[99], changes[100]], [(0.99, 199), (11.0, 100)]);
    assert_refused(
        sample("cutjoin.bin"),
        &["out"],
        "the record at byte 96 is cut short",
    );
}

#[test]
fn what_is_past_a_limit_is_refused_with_it() {
    assert_refused(
        "1,".repeat(10_000_000),
        &["out"],
        "line 1 is longer than the limit of 64 KiB",
    );
    assert_refused("1,".repeat(2000), &["out"], "the limit is 1024");
    assert_refused("words\n".repeat(2000) + "1\n", &["out"], "first 1000 lines");
}
