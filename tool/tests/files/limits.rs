// SPDX-License-Identifier: GPL-2.0

//! Time and memory.

use super::*;
use std::io::{
    BufWriter,
    Write, //
};

/// Pipes so many samples to a command, and returns its peak memory in KiB and its CPU time in ticks.
fn cost(arguments: &[&str], samples: u64) -> (u64, u64) {
    let mut command = Command::new(OXWIRE);
    command
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut pipe = BufWriter::with_capacity(1 << 16, child.stdin.take().unwrap());
    let mut bytes = record(0, &[0]);
    for n in 0..samples {
        for (word, number) in bytes[8..].chunks_mut(8).zip([n * 1_000_000, n, n % 1000]) {
            word.copy_from_slice(&number.to_le_bytes());
        }
        pipe.write_all(&bytes).unwrap();
    }
    pipe.flush().unwrap();
    thread::sleep(Duration::from_millis(50));

    let id = child.id();
    let words = |name: &str, after: &str| -> Vec<u64> {
        let text = fs::read_to_string(format!("/proc/{id}/{name}")).unwrap();
        let words = text.split_once(after).unwrap().1.split_whitespace();
        words.map(|word| word.parse().unwrap_or(0)).collect()
    };
    let cost = (
        words("status", "VmHWM:")[0],
        words("stat", ")")[11..13].iter().sum(),
    );
    drop(pipe);
    assert_has(
        &String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap(),
        &format!("{samples} samples"),
    );
    cost
}

#[test]
fn ten_million_samples_take_little_memory_and_linear_time() {
    for command in ["record", "plot"] {
        let [(_, short), (memory, long)] = [1_000_000, 10_000_000]
            .map(|samples| cost(&[command, "-", "-o", "/dev/null"], samples));
        println!("{command}: {memory} KiB; {short} and {long} ticks");
        assert!(memory < 32 * 1024 && long < 20 * (short + 1));
    }
}

#[test]
fn long_tables_and_wav_files_are_not_held() {
    let folder = Folder::new();
    folder.write("runs.csv", "run,123\n".repeat(5_000_000).as_bytes());
    for command in [
        "record runs.csv --rate 1000 -o runs.wav",
        "plot runs.wav -o runs.svg",
    ] {
        let [_, messages] = folder.run(&format!("ulimit -v 32768; oxwire {command}"), 0);
        assert_has(&messages, "5000000 samples in 4999.999 s");
    }
}

#[test]
fn what_has_no_end_is_refused_with_the_limit() {
    let folder = Folder::new();
    for (input, limit) in [
        ("tr '\\0' 1 </dev/zero", "64 KiB"),
        ("yes 1", "64 MiB"),
        ("yes", "1000 lines"),
    ] {
        let line = format!("ulimit -v 32768; {input} | oxwire record - --rate 1 -o out.wav");
        let line = if limit == "64 MiB" {
            line
        } else {
            line.replace("wav", "csv")
        };
        assert_has(&folder.run(&line, 1)[1], limit);
    }
}
