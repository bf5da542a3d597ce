// SPDX-License-Identifier: GPL-2.0

//! Random waveforms in random dialects come back as they were, or are refused.

use super::*;
use fastrand::Rng;

/// A table, and what a dual DAC must get: the milliseconds and the millivolts of each row.
struct Case {
    file: Vec<u8>,
    rows: Vec<(u64, [i64; 2])>,
    /// Whether it leaves nothing open, and so must not be refused.
    is_plain: bool,
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn case(random: &mut Rng) -> Case {
    let separator = pick(random, &[",", ", ", ";", "; ", "\t", "|", " ", "   "]);
    let has_spaces = separator.trim_matches(' ').is_empty();
    let quotes = !has_spaces && !separator.ends_with(' ') && random.u8(..4) == 0;
    let has_comma = (quotes || !separator.contains(',')) && random.bool();
    let number = |thousandths: i64, is_milli: bool| {
        let text = if is_milli {
            thousandths.to_string()
        } else {
            format!("{:.4}", thousandths as f64 / 1e3)
        };
        if has_comma {
            text.replace('.', ",")
        } else {
            text
        }
    };

    // Each heading, whether its numbers are thousandths, and whether it is sure to be understood.
    let time = pick(
        random,
        &[
            ("time (s)", false, true),
            ("t [ms]", true, true),
            ("Zeit/ms", true, true),
            ("millis", true, true),
            ("time_s", false, true),
            ("Czas (s)", false, true),
            ("Elapsed Time", false, false),
            ("timestamp", true, false),
            ("X", false, false),
            ("when", true, false),
            ("", false, true),
            ("", true, false),
        ],
    );
    let (unit, is_milli) = pick(
        random,
        &[
            (" (V)", false),
            ("_mV", true),
            (" [mV]", true),
            ("/V", false),
            ("", true),
        ],
    );
    let (has_times, is_swapped) = (!time.0.is_empty(), random.bool());
    let period = pick(random, &[2, 5, 8, 40, 250]);
    let (has_index, has_notes) = (random.u8(..4) == 0, random.u8(..4) == 0);
    let mut lines = Vec::new();
    let mut add = |index: String, time: String, [a, b]: [String; 2], note: &str| {
        let values = if is_swapped { [b, a] } else { [a, b] };
        let cells = has_index
            .then_some(index)
            .into_iter()
            .chain(has_times.then_some(time));
        let cells = cells.chain(values).chain(has_notes.then(|| note.into()));
        let cells = cells.map(|cell| if quotes { format!("\"{cell}\"") } else { cell });
        lines.push(Vec::from_iter(cells).join(separator));
    };
    add(
        "index".into(),
        time.0.into(),
        ["a", "b"].map(|name| format!("{name}{unit}")),
        "note",
    );
    let (mut rows, mut now, is_even) = (Vec::new(), 0, !has_times || random.bool());
    for n in 0..random.usize(2..30) {
        let values = [(); 2].map(|()| random.i64(0..4096));
        add(
            n.to_string(),
            number(now as i64, time.1),
            values.map(|value| number(value, is_milli)),
            "ok",
        );
        rows.push((now, values));
        now += period * if is_even { 1 } else { random.u64(1..5) };
    }

    for _ in 0..random.usize(..3) {
        lines.insert(
            random.usize(..=lines.len()),
            pick(random, &["", "  ", "# checked", "// it's \"fine"]).into(),
        );
    }
    match (has_times, time.2) {
        (true, _) => lines.insert(
            0,
            pick(
                random,
                &["", "My ramp", "Run 7: 2 channels", "# Exported: 2026-01-02"],
            )
            .into(),
        ),
        (false, true) => lines.insert(0, format!("# Sample rate: {} Hz", 1000 / period)),
        (false, false) => lines.insert(
            0,
            pick(random, &["dt={}ms", "Step,{}", "# a row each {} ms"])
                .replace("{}", &period.to_string()),
        ),
    }
    let end = pick(random, &["\n", "\r\n", "\r", "\r\r\n"]);
    let text =
        pick(random, &["", "\u{feff}"]).to_owned() + &lines.join(end) + pick(random, &["", end]);
    let file = match text.starts_with('\u{feff}') && random.bool() {
        true => text
            .encode_utf16()
            .flat_map(pick::<fn(u16) -> [u8; 2]>(
                random,
                &[u16::to_le_bytes, u16::to_be_bytes],
            ))
            .collect(),
        false => text.into_bytes(),
    };
    Case {
        file,
        rows,
        is_plain: time.2 && !(has_index && time.0.starts_with("Czas")),
    }
}

#[test]
fn a_table_gives_its_own_waveform_or_a_refusal() {
    for seed in 0..5000 {
        let Case {
            file,
            rows,
            is_plain,
        } = case(&mut Rng::with_seed(seed));
        let about = format!(
            "seed {seed}:\n{}",
            String::from_utf8_lossy(&file).escape_debug()
        );
        let (rate, values, _) = match play(&file, "", &["a", "b"]) {
            Ok(played) => played,
            Err(message) => {
                assert!(!is_plain && message.contains("--"), "{message}; {about}");
                continue;
            }
        };
        let end = rows[rows.len() - 1].0;
        assert!(
            values.len() as u64 / 2 * 1000 > end * u64::from(rate),
            "{about}"
        );
        for (tick, values) in (0..).zip(values.chunks(2)) {
            let due = rows
                .iter()
                .rfind(|row| row.0 * u64::from(rate) <= tick * 1000);
            assert_eq!(values, due.unwrap().1, "tick {tick} at {rate} Hz; {about}");
        }
    }
}

#[test]
fn a_damaged_file_causes_no_panic() {
    let (mut random, mut refused) = (Rng::with_seed(1), 0);
    for round in 0..6000 {
        let mut file = match round % 3 {
            0 => case(&mut random).file,
            1 => wav::wav_16(2, 8000, &[7; 20]),
            _ => sample("two.bin")[..320].into(),
        };
        for _ in 0..random.usize(1..4) {
            let place = random.usize(..file.len());
            match random.bool() {
                true => file[place] = pick(&mut random, b"\0\xff\"\n,.-e9 #"),
                false => drop(file.remove(place)),
            }
        }
        let played = open(&file, "--clip", &["a", "b"]).and_then(|mut playback| {
            let mut ticks = 0..100;
            playback.play(&mut |values| {
                assert!(values.iter().all(|value| (0..4096).contains(value)));
                Ok(ticks.next().is_some())
            })
        });
        refused += u32::from(played.is_err());
    }
    assert!((1000..5900).contains(&refused), "{refused}");
}
