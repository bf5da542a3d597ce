// SPDX-License-Identifier: GPL-2.0

//! Stored streams.

use super::*;

#[test]
fn released_streams_are_read_whole() {
    let folder = Folder::new();
    let [streams, _] = folder.run(&format!("ls {RELEASED}/*/streams/*.bin"), 0);
    for stream in streams.lines() {
        let rows = |text: &str| -> Vec<Vec<f64>> {
            let numbers = |line: &str| line.split(',').map(|cell| cell.parse().ok()).collect();
            text.lines().filter_map(numbers).collect()
        };
        let expected = rows(&fs::read_to_string(stream.replace(".bin", ".csv")).unwrap());
        let [csv, _] = folder.run(&format!("oxwire record - --raw <{stream}"), 0);
        assert!(expected.len() >= 8);
        assert_eq!(rows(&csv).len(), expected.len(), "{stream}");
        for (row, released) in rows(&csv).iter().zip(&expected) {
            assert!(
                (row[0] - (released[0] - expected[0][0])).abs() < 2e-6,
                "{row:?}"
            );
            assert_eq!(row[1..], released[2..]);
        }
    }
}

#[test]
fn each_format_shows_a_gap() {
    let folder = Folder::new();
    let [csv, messages] = folder.run("oxwire record in.bin", 0);
    assert_eq!(csv, "time (s),value0,value1\n0.000000,0,-5\n0.001000,1,-5\n0.002000,,\n0.008000,8,-5\n0.009000,9,-5\n");
    assert_has(&messages, "4 samples in 0.009 s, 6 lost in 1 gap");
    assert_has(&messages, "no unit for value0, value1");

    let [json, _] = folder.run(
        "oxwire record in.bin --format jsonl --names a,b --fields b -n 3",
        0,
    );
    let lines = [
        r#"0.000000,"b":-5"#,
        r#"0.001000,"b":-5"#,
        r#"0.002000,"b":null,"lost":6"#,
        r#"0.008000,"b":-5"#,
    ];
    assert_eq!(
        json,
        lines
            .map(|line| format!("{{\"time (s)\":{line}}}\n"))
            .concat()
    );

    folder.run("oxwire record in.bin --fields value0 -o out.WAV", 0);
    let wav = folder.read("out.WAV");
    let samples = [0, 1, 1, 1, 1, 1, 1, 1, 8, 9]
        .map(i32::to_le_bytes)
        .concat();
    assert!(wav.ends_with(&[b"data\x28\0\0\0", &samples[..]].concat()));
    assert_eq!(wav[4..8], (wav.len() as u32 - 8).to_le_bytes());
    assert_eq!(wav[24..28], 1000u32.to_le_bytes());
    assert_has(&String::from_utf8_lossy(&wav), "6 lost in 1 gap");

    let [text, _] = folder.run("oxwire plot in.bin", 0);
    assert!(text
        .lines()
        .all(|line| line.len() < 80 && !line.contains('\x1b')));
    assert!(
        text.contains("!!!") && text.lines().all(|line| line.matches('*').count() < 20),
        "{text}"
    );

    // Each line of the first field's colour stays on one side of the middle.
    let [svg, _] = folder.run("oxwire plot in.bin -o -", 0);
    let sides = |line: &str| -> Vec<bool> {
        let points = line.split("points=\"").nth(1).unwrap().split(' ');
        points
            .filter_map(|point| Some(point.split_once(',')?.0.parse::<i32>().unwrap() > 480))
            .collect()
    };
    let lines = svg
        .lines()
        .filter(|line| line.contains("stroke=\"#1F6FB8\" stroke-width=\"2\""));
    assert_eq!(
        lines.map(sides).collect::<Vec<_>>(),
        [[false; 2], [true; 2]]
    );
}

/// A stream in stretches of a first time in ms, a first number, a period in ms and a count. Each
/// value is its own time.
fn stretches(parts: &[(u64, u64, u64, u64)]) -> Vec<u8> {
    let records = parts.iter().flat_map(|&(start, first, period, count)| {
        (0..count).map(move |n| {
            let time = start + n * period;
            let mut bytes = record(first + n, &[time as i64]);
            bytes[8..16].copy_from_slice(&((7000 + time) * 1_000_000).to_le_bytes());
            bytes
        })
    });
    records.flatten().collect()
}

/// Converts a stream to WAV, and asserts that each sample is at its time, and that `missing` are not
/// there. Returns the messages.
#[track_caller]
fn assert_true_time(parts: &[(u64, u64, u64, u64)], option: &str, missing: u64) -> String {
    let folder = Folder::new();
    folder.write("in.bin", &stretches(parts));
    let [_, messages] = folder.run(&format!("oxwire record in.bin {option} -o out.wav"), 0);
    let wav = folder.read("out.wav");
    let number = |bytes: &[u8]| f64::from(i32::from_le_bytes(*bytes.first_chunk().unwrap()));
    let data = wav.windows(4).position(|name| name == b"data").unwrap() + 8;
    let mut frames: Vec<_> = wav[data..].chunks(4).map(number).zip(0..).collect();
    frames.dedup_by_key(|frame| frame.0);
    for &(milliseconds, frame) in &frames {
        // A whole rate with room for every sample puts the first ones a little early.
        let rate = number(&wav[24..]);
        let off = (milliseconds / 1000.0 * rate - f64::from(frame)).abs();
        assert!(off < 3.0 || off / rate < 0.02, "{frame} is {off} off");
    }
    let samples: u64 = parts.iter().map(|part| part.3).sum();
    assert!((samples - frames.len() as u64).abs_diff(missing) <= missing / 50);
    messages
}

#[test]
fn a_wav_keeps_time_across_gaps_that_the_numbers_do_not_tell() {
    // A chip that holds its interrupt, with and without an overrun bit, and a second stream.
    for next in [101, 100, 0] {
        let parts = [(0, 0, 10, 100), (3000, next, 10, 200)];
        let messages = assert_true_time(&parts, "", 0);
        assert_has(&messages, "300 samples in 4.990 s, 200 lost in 1 gap");
    }
}

#[test]
fn a_wav_keeps_time_when_the_rate_falls() {
    let parts = [(0, 0, 10, 100), (1040, 100, 50, 60)];
    assert_has(&assert_true_time(&parts, "", 0), "none lost");
}

#[test]
fn a_wav_keeps_time_at_a_rate_that_is_no_whole_number() {
    for period in [80, 2500, 3] {
        assert_true_time(&[(0, 0, period, 5000)], "", 0);
    }
}

#[test]
fn a_rate_that_rises_needs_the_wavs_rate() {
    let parts = [(0, 0, 50, 40), (2000, 40, 10, 200)];
    let folder = Folder::new();
    folder.write("in.bin", &stretches(&parts));
    let [_, messages] = folder.run("oxwire record in.bin -o out.wav", 1);
    assert_has(&messages, "give --rate");
    assert_true_time(&parts, "--rate 100", 0);
    let messages = assert_true_time(&parts, "--rate 20", 160);
    assert_has(&messages, "left out");
}

#[test]
fn a_gap_ends_at_the_limit() {
    let folder = Folder::new();
    let [csv, messages] = folder.run("oxwire record in.bin -d 5ms", 0);
    assert!(
        csv.ends_with("0.001000,1,-5\n0.002000,,\n0.004000,,\n"),
        "{csv}"
    );
    assert_has(&messages, "2 samples in 0.004 s, 3 lost in 1 gap");
    let [text, _] = folder.run("oxwire plot in.bin -d 5ms", 0);
    assert_has(&text, "!!!");
}

#[test]
fn a_label_stays_text() {
    let folder = Folder::new();
    let [csv, _] = folder.run("oxwire record in.bin --names '=1+\"2\",-3'", 0);
    assert_has(&csv, "time (s),\"'=1+\"\"2\"\"\",'-3\n");
    let [json, _] = folder.run(r#"oxwire record in.bin --format jsonl --names '"\,"\'"#, 0);
    assert_has(&json, r#","\"\\":0,"\"\\_2":-5}"#);
    let [svg, _] = folder.run("oxwire plot in.bin -o - --names '<b>,&'", 0);
    assert!(svg.contains("&lt;b&gt;") && svg.contains("&amp;") && !svg.contains("<b>"));
}

#[test]
fn damage_is_reported_and_what_is_whole_is_kept() {
    let folder = Folder::new();
    let whole = [record(0, &[1]), record(1, &[2])].concat();
    // A later version, with fields before and after the values.
    let later = [b"OX\x02\x01\x30\0\x20\0", &record(2, &[9, 3, 9])[8..]].concat();
    for (rest, status, rows, part) in [
        (
            record(2, &[3])[..30].to_vec(),
            0,
            2,
            "its last record has only 30 bytes",
        ),
        (vec![0; 40], 1, 2, "no record begins at byte 64"),
        (record(2, &[i64::MAX]), 1, 2, "a value that no chip gives"),
        (record(2, &[3, 4]), 1, 2, "holds two streams"),
        (whole.clone(), 0, 5, "in 1 gap"),
        (later, 0, 3, ""),
    ] {
        folder.write("bad.bin", &[&whole[..], &rest].concat());
        let [csv, messages] = folder.run("oxwire record bad.bin", status);
        assert_has(&messages, part);
        assert!(
            csv.lines().count() == 1 + rows && !csv.contains(",9"),
            "{csv}"
        );
    }
}

#[test]
fn joined_streams_keep_their_gap_and_give_no_false_row() {
    let folder = Folder::new();
    let [_, messages] = folder.run(&format!("oxwire record {SAMPLES}/two.bin -o two.wav"), 0);
    assert_has(&messages, "200 samples in 11.990 s, 1000 lost in 1 gap");
    let [csv, _] = folder.run("oxwire record two.wav", 0);
    assert!(csv.lines().count() == 1201 && csv.ends_with("11.990000,199\n"));

    let [csv, messages] = folder.run(&format!("oxwire record {SAMPLES}/cutjoin.bin"), 1);
    assert!(csv.ends_with("0.020000,102\n"), "{csv}");
    assert_has(&messages, "at byte 96 is cut short; `tail -c +125`");
    for len in 1..40 {
        let stream = folder.read("in.bin");
        folder.write("cut.bin", &[&stream[..80 + len], &stream].concat());
        let [csv, _] = folder.run("oxwire record cut.bin", 1);
        assert!(csv.ends_with("0.001000,1,-5\n"), "{len}: {csv}");
    }
}
