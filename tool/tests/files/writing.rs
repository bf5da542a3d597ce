// SPDX-License-Identifier: GPL-2.0

//! No file is lost, and none is left in part.

use super::*;
use std::{
    io::{
        Read,
        Write, //
    },
    os::unix::fs::{
        symlink,
        PermissionsExt, //
    }, //
};

fn stream(samples: u64) -> Vec<u8> {
    (0..samples).flat_map(|n| record(n, &[n as i64])).collect()
}

#[test]
fn no_file_is_lost_to_a_command_that_cannot_start() {
    let folder = Folder::new();
    let input = folder.read("in.bin");
    symlink("in.bin", folder.path("link")).unwrap();
    folder.write("old", b"precious");
    folder.write("empty", b"");
    for command in ["record", "plot"] {
        for (arguments, part) in [
            ("in.bin -o link", "the same file"),
            ("missing -o old", "cannot open missing"),
            ("empty -o old", "it is empty"),
            ("in.bin -o old.png", "end the name in"),
            ("old -o link", "not WAV or a stored stream"),
            ("in.bin --fields x -o old", "try value0, value1"),
            ("in.bin -o none/", "a directory"),
            ("in.bin --rate 5 -o old", "its own times"),
        ] {
            let [_, messages] = folder.run(&format!("oxwire {command} {arguments}"), 1);
            assert_has(&messages, part);
            assert!(folder.read("in.bin") == input && folder.read("old") == b"precious");
            assert_eq!(folder.names(), ["empty", "link", "old"]);
        }
    }
}

#[test]
fn an_earlier_recording_gets_a_numbered_name() {
    let folder = Folder::new();
    folder.run("mkdir logs; ln -s logs/log.csv link; touch empty; echo old >logs/log.csv; chmod 640 logs/log.csv", 0);
    let [_, messages] = folder.run("oxwire record in.bin -n 1 -o link", 0);
    assert_has(&messages, "kept as /");
    folder.run("cat in.bin | oxwire record - -n 2 -o logs/log.csv", 0);
    folder.run("mv logs/log.csv.~1~ first; oxwire record in.bin -o link", 0);
    folder.run(
        "oxwire record in.bin --overwrite -n 3 -o link; oxwire record in.bin -o empty",
        0,
    );
    let [lines, _] = folder.run("grep -c '' first logs/*; ls -A . logs | wc -l", 0);
    assert_eq!(
        lines,
        "first:1\nlogs/log.csv:5\nlogs/log.csv.~2~:2\nlogs/log.csv.~3~:3\n11\n"
    );
    assert!(folder.path("link").is_symlink());
    assert_eq!(
        folder.path("link").metadata().unwrap().permissions().mode() & 0o777,
        0o640
    );
}

#[test]
fn commands_that_want_one_name_all_keep_their_files() {
    let folder = Folder::new();
    folder.run(
        "for n in 1 2 3 4; do oxwire record in.bin -n $n -o log & done; wait",
        0,
    );
    folder.run(
        &format!("timeout -s KILL 20 flock . '{OXWIRE}' record in.bin -f value0 -o log"),
        0,
    );
    assert_eq!(
        folder.run("cksum log* | cut -d' ' -f1 | sort -u | wc -l", 0)[0],
        "5\n"
    );
}

#[test]
fn a_failure_leaves_the_earlier_file() {
    let folder = Folder::new();
    folder.write("long.bin", &stream(10_000));
    folder.write("damaged.bin", &[stream(10), vec![0; 40]].concat());
    folder.write("wide.bin", &record(0, &[1 << 40]));
    folder.write("old", b"precious");
    let names = folder.names();
    for line in [
        "ulimit -f 4; oxwire plot long.bin -o old",
        "ulimit -f 4; oxwire record long.bin --overwrite -o old",
        "ulimit -f 4; oxwire record long.bin -o new",
        "ulimit -f 0; cat long.bin | oxwire record - --overwrite -o old",
        "cat wide.bin | oxwire record - --overwrite --format wav -o old",
        "oxwire record damaged.bin --overwrite -o old",
        "oxwire plot damaged.bin -o old",
    ] {
        folder.run(line, 1);
        assert!(
            folder.read("old") == b"precious" && folder.names() == names,
            "{line}"
        );
    }
    // What cannot be made again is kept, as far as it has come.
    folder.run(
        "ulimit -f 4; cat long.bin | oxwire record - --overwrite -o old",
        1,
    );
    assert!(folder.read("old").ends_with(b"\n") && folder.read("old.~1~") == b"precious");
    folder.run("cp old.~1~ old; cat damaged.bin | oxwire plot - -o old", 1);
    assert!(folder.read("old").starts_with(b"<svg") && folder.read("old.~2~") == b"precious");
    folder.run("oxwire record damaged.bin -o new", 1);
    assert!(folder.read("new").ends_with(b"0.009000,9\n"));
}

#[test]
fn a_signal_leaves_the_earlier_plot_or_the_plot_so_far() {
    let folder = Folder::new();
    folder.write("old", b"precious");
    for (signal, start) in [("KILL", "precious"), ("HUP", "<svg")] {
        let mut child = folder.start("exec env --default-signal oxwire plot - -o old");
        // It is more than a pipe holds.
        let mut input = child.stdin.take().unwrap();
        input.write_all(&stream(100_000)).unwrap();
        folder.run(&format!("kill -s {signal} {}", child.id()), 0);
        child.wait().unwrap();
        assert!(folder.read("old").starts_with(start.as_bytes()));
        assert_eq!(folder.names(), ["old"]);
    }
}

/// Logs the calls on which it depends what a power cut leaves.
const SPY: &str = r#"
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>
int fsync(int file) {
    struct stat status;
    fstat(file, &status);
    dprintf(1, S_ISDIR(status.st_mode) ? "folder " : "data ");
    return syscall(SYS_fsync, file);
}
int fdatasync(int file) { return fsync(file); }
int rename(const char *from, const char *to) {
    dprintf(1, "rename ");
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}
"#;

#[test]
fn a_file_is_on_the_disk_before_it_has_its_name_and_while_it_grows() {
    let folder = Folder::new();
    folder.write("spy.c", SPY.as_bytes());
    folder.run("cc -shared -fPIC spy.c -o spy.so", 0);
    for command in ["record", "plot"] {
        let [calls, _] = folder.run(
            &format!("export LD_PRELOAD=./spy.so; oxwire {command} in.bin -o out"),
            0,
        );
        assert!(calls.ends_with("data rename folder "), "{calls}");
    }
    let mut child = folder.start("LD_PRELOAD=./spy.so exec oxwire record - -o log");
    child
        .stdin
        .as_ref()
        .unwrap()
        .write_all(&stream(10))
        .unwrap();
    let (started, mut calls) = (Instant::now(), [0; 24]);
    let mut output = child.stdout.take().unwrap();
    thread::scope(|scope| {
        let reader = scope.spawn(|| output.read_exact(&mut calls));
        while !reader.is_finished() && started.elapsed() < Duration::from_secs(10) {
            thread::sleep(Duration::from_millis(10));
        }
        child.kill().and_then(|()| child.wait()).unwrap();
    });
    assert_eq!(&calls, b"data rename folder data ");
    assert!(folder.read("log").ends_with(b"0.009000,9\n"));
}

#[test]
fn wav_goes_into_a_pipe() {
    let folder = Folder::new();
    folder.run(
        "oxwire record in.bin -o file.wav; oxwire record in.bin --format wav | cmp - file.wav",
        0,
    );
    folder.run("printf x >more; oxwire record in.bin --format wav >>more; tail -c +2 more | cmp - file.wav", 0);
    folder.write("long.bin", &stream(1_100_000));
    folder.run(
        "oxwire record long.bin --format wav | tee piped.wav | oxwire record - -o back.csv",
        0,
    );
    assert!(folder
        .read("back.csv")
        .ends_with(b"\n1099.999000,1099999\n"));
    assert!(folder
        .read("piped.wav")
        .windows(8)
        .take(500)
        .any(|bytes| bytes == b"data\0\xf0\xff\x7f"));
}
