// SPDX-License-Identifier: GPL-2.0

//! What `record` has written, and other tables, as the input.

use super::*;
use std::io::Write;

fn rows(csv: &str) -> Vec<Vec<Option<f64>>> {
    let row = |line: &str| line.split(',').map(|cell| cell.parse().ok()).collect();
    csv.lines().skip(1).map(row).collect()
}

#[test]
fn each_format_converts_to_each_and_plots() {
    let folder = Folder::new();
    // It ends in a gap too.
    folder.write(
        "in.bin",
        &[0, 1, 8, 9, 20]
            .map(|n| record(n, &[n as i64, -5]))
            .concat(),
    );
    let convert = |input: &str, format: &str| {
        let [_, messages] = folder.run(
            &format!("oxwire record {input} --overwrite -o out.{format}"),
            0,
        );
        (folder.read(&format!("out.{format}")), messages)
    };
    let stream = "in.bin -d 15ms --names '=x,y \"z\"' --raw";
    for from in ["csv", "jsonl"] {
        folder.run(&format!("oxwire record {stream} -o in.{from}"), 0);
        for to in ["csv", "jsonl", "wav"] {
            let (file, messages) = convert(&format!("in.{from}"), to);
            assert_has(&messages, "4 samples in 0.014 s, 11 lost in 2 gaps");
            assert_eq!(file, convert(stream, to).0, "{from} to {to}");
        }
        let plot = |input: &str| {
            folder.run(
                &format!("cat {input} | oxwire plot - -d 15ms --names x,y -o -"),
                0,
            )[0]
            .clone()
        };
        assert_eq!(plot(&format!("in.{from}")), plot("in.bin"));
    }
    let [csv, messages] = folder.run("oxwire record out.wav", 0);
    assert_has(&messages, "11 lost in 2 gaps, where the last value holds");
    assert_has(
        &csv,
        "time (s),'=x,\"y \"\"z\"\"\"\n0.000000,0,-5\n0.001000,1,-5\n0.002000,1,-5\n",
    );
    assert_has(
        &folder.run("oxwire plot out.wav", 0)[0],
        "15 samples in 0.014 s",
    );
}

#[test]
fn released_recordings_give_the_same_values_in_each_format() {
    let folder = Folder::new();
    for kind in ["raw", "volts"] {
        let name = format!("{RELEASED}/af9bdb3/recordings/{kind}");
        let released = fs::read_to_string(format!("{name}.csv")).unwrap();
        for format in ["csv", "jsonl", "wav"] {
            let [csv, _] = folder.run(&format!("oxwire record {name}.{format}"), 0);
            let [again, _] = folder.run(
                &format!("oxwire record {name}.{format} --format wav | oxwire record -"),
                0,
            );
            for csv in [csv, again] {
                assert_eq!(csv.lines().next(), released.lines().next());
                assert_eq!(rows(&csv).len(), 12);
                for (row, released) in rows(&csv).iter().zip(rows(&released)) {
                    let off = |place: usize| (row[place].unwrap() - released[place].unwrap()).abs();
                    assert!(
                        off(0) < 0.000_5 && off(1) < 1e-7 && off(2) < 1e-7,
                        "{kind}.{format}: {row:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_table_keeps_its_digits_and_asks_for_what_it_lacks() {
    let folder = Folder::new();
    folder.write(
        "in.csv",
        b"t (ms);T (\xb0C);note\n10;21,125;a\n510;-0,00001;b\n",
    );
    assert_has(&folder.run("oxwire record in.csv", 1)[1], "--encoding");
    let [csv, messages] = folder.run("oxwire record in.csv --encoding windows-1252", 0);
    assert_eq!(csv, "time (s),T (°C)\n0.000000,21.125\n0.500000,-0.00001\n");
    assert_has(&messages, "column 3 (note) has no values");
    let [plot, _] = folder.run("oxwire plot in.csv --encoding latin1 -n 1", 0);
    assert_has(&plot, "21.12");
    assert_has(
        &folder.run("oxwire record in.csv --encoding latin1 --raw", 1)[1],
        "it has units",
    );

    assert_has(&folder.run("seq 3 | oxwire plot -", 1)[1], "give --rate");
    folder.write("in.csv", b"time,x\n1700000000.001,1\n1700000000.002,2\n");
    assert_has(&folder.run("oxwire record in.csv", 0)[0], "\n0.001000,2\n");
    let [csv, _] = folder.run("seq 2 | oxwire record - --rate 4", 0);
    assert_eq!(csv, "time (s),value0\n0.000000,1\n0.250000,2\n");
}

#[test]
fn no_column_and_no_time_is_changed_in_silence() {
    let folder = Folder::new();
    folder.write("in.csv", b"time (s),I (A),U (V)\n0,0.1,2\n2e-9,0.2,\n");
    let [csv, _] = folder.run("oxwire record in.csv --fields I", 0);
    assert_eq!(csv, "time (s),I (A)\n0.000000,0.1\n0.000000002,0.2\n");
    let [csv, _] = folder.run(
        &format!("oxwire record {SAMPLES}/pulse.csv --format wav | oxwire record -"),
        0,
    );
    let volts = Vec::from_iter(rows(&csv).iter().map(|row| row[1].unwrap()));
    assert_eq!(volts, [vec![0.0], vec![3.0; 10], vec![0.0]].concat());
    assert_has(&csv, "\n0.011000,");
}

#[test]
fn a_table_from_a_stalled_pipe_is_saved_and_a_signal_ends_it() {
    let folder = Folder::new();
    for name in ["out.csv", "out.wav"] {
        let mut child = folder.start(&format!("exec oxwire record - -o {name}"));
        let mut input = child.stdin.take().unwrap();
        input.write_all(b"t (ms),x\n0,1\n500,2\n").unwrap();
        match name {
            "out.csv" => {
                wait_until(|| fs::read(folder.path(name)).is_ok_and(|csv| csv.ends_with(b",2\n")))
            }
            _ => wait_until(|| rustix::io::ioctl_fionread(&input) == Ok(0)),
        }
        input.write_all(b"1000,3").unwrap();
        wait_until(|| rustix::io::ioctl_fionread(&input) == Ok(0));
        folder.run(&format!("kill {}", child.id()), 0);
        wait_until(|| child.try_wait().unwrap().is_some());
        assert!(child.wait().unwrap().success());
        let [csv, _] = folder.run(&format!("oxwire record {name}"), 0);
        assert_eq!(csv, "time (s),x\n0.000000,1\n0.500000,2\n");
    }
}

#[test]
fn a_named_pipe_is_waited_for() {
    let folder = Folder::new();
    let line = "mkfifo pipe; (sleep 0.3; cat in.bin >pipe) & oxwire record pipe";
    assert_eq!(
        folder.run(line, 0)[0],
        folder.run("oxwire record in.bin", 0)[0]
    );
    folder.run(
        &format!("timeout --preserve-status 0.3 '{OXWIRE}' record pipe -o out"),
        1,
    );
    assert_eq!(folder.names(), ["pipe"]);
}
