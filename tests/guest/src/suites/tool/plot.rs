// SPDX-License-Identifier: GPL-2.0

//! `oxwire plot`.

use super::support::*;
use crate::suites::chips::support::attach;
use control::{
    Signal,
    SpiChip, //
};
use oxwire_guest::prelude::*;
use std::{
    f64::consts::TAU,
    fs::{
        self,
        File, //
    },
    io::{
        self,
        Read, //
    },
    os::unix::fs::OpenOptionsExt,
    thread,
    time::{
        Duration,
        Instant, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(it_is_live_on_a_terminal, On::STOCK),
    test_of!(a_pipe_gets_one_plot_with_an_axis_for_each_unit, On::STOCK),
    test_of!(the_svg_follows_the_chip, On::ICOUNT),
    test_of!(no_file_format_goes_to_a_panel, On::STOCK),
    test_of!(a_full_disk_leaves_the_earlier_file, On::STOCK),
];

/// The far end of a pseudo-terminal. Like a serial line, it does not know its size at first.
struct Terminal {
    file: File,
    received: Vec<u8>,
}

impl Terminal {
    /// Also returns the end for a program.
    fn open() -> io::Result<(Self, File)> {
        if !fs::exists("/dev/pts/ptmx")? {
            fs::create_dir_all("/dev/pts")?;
            sys::mount("devpts", "/dev/pts")?;
        }
        let open = |path: &str, flags| {
            File::options()
                .read(true)
                .write(true)
                .custom_flags(libc::O_NOCTTY | flags)
                .open(path)
        };
        let (file, mut number) = (open("/dev/ptmx", libc::O_NONBLOCK)?, [0; 4]);
        sys::ioctl(&file, libc::TIOCSPTLCK as _, &mut [0; 4])?;
        sys::ioctl(&file, libc::TIOCGPTN as _, &mut number)?;
        let near = open(&format!("/dev/pts/{}", u32::from_ne_bytes(number)), 0)?;
        let received = Vec::new();
        Ok((Self { file, received }, near))
    }

    fn resize(&self, columns: u16, rows: u16) -> io::Result<usize> {
        let mut size = [rows, columns, 0, 0].map(u16::to_ne_bytes).concat();
        sys::ioctl(&self.file, libc::TIOCSWINSZ as _, &mut size)
    }

    /// All that has come so far.
    fn text(&mut self) -> String {
        // It ends in an error once nothing more is there.
        let _ = self.file.read_to_end(&mut self.received);
        String::from_utf8_lossy(&self.received).into()
    }

    /// Waits for a whole frame that has so many rows and this text, and returns its width.
    fn wait_for(&mut self, rows: usize, part: &str) -> usize {
        let mut width = None;
        wait_until(&format!("{rows} rows show {part}"), || {
            let text = self.text();
            let mut frames = text
                .rsplit("\x1b[H")
                .filter_map(|frame| frame.strip_suffix("\x1b[J"));
            let frame = frames.next().unwrap_or_default();
            let axis = frame.lines().filter(|line| line.contains('└'));
            width = axis
                .map(|line| line.matches([' ', '└', '─', '┬', '!']).count())
                .next();
            frame.lines().count() == rows && frame.contains(part)
        });
        width.expect("it has a time axis")
    }
}

fn it_is_live_on_a_terminal() -> Result {
    let (board, _chip) = (Board::open()?, Chip::Lis2de12.plug());
    let (mut terminal, near) = Terminal::open()?;
    let mut child = command("plot spi0.1")
        .env_remove("TERM")
        .stdout(near)
        .spawn()?;
    assert_eq!(terminal.wait_for(24, "z 9.79"), 79);
    board.set_signal(1, 2, Signal::Constant { value: 32 })?;
    terminal.resize(120, 40)?;
    assert_eq!(terminal.wait_for(40, "z 4.90"), 119);

    sys::kill(child.id() as _, libc::SIGINT)?;
    wait_until("it has ended", || {
        !terminal.text().is_empty() && child.try_wait().unwrap().is_some()
    });
    assert!(child.wait()?.success());
    // The cursor and the shell's screen come back, and the last plot stays on that.
    let text = terminal.text();
    let (_, after) = text
        .split_once("\x1b[?25h\x1b[?1049l")
        .expect("it restores the terminal");
    assert_has(after, &["m/s²", "x 0.76", "time (s)", "lis2de12 at spi0.1"]);
    assert!(after.contains(|c| ('⠁'..='⣿').contains(&c)) && !after.contains("\x1b[?"));
    Ok(())
}

fn a_pipe_gets_one_plot_with_an_axis_for_each_unit() -> Result {
    let _chip = attach(&Board::open()?, SpiChip::Icm20948, "icm20948")?;
    let text = oxwire("plot spi0.0 --window 200ms").stdout;
    assert!(!text.contains('\x1b'));
    for (unit, field) in [
        ("m/s²", "accel_z 9.80"),
        ("rad/s", "gyro_x 0.017"),
        ("°C", "temp 24.99"),
    ] {
        let legend = text.lines().find(|line| line.contains(field));
        assert_eq!(
            legend.and_then(|line| line.split_whitespace().next()),
            Some(unit),
            "{text}"
        );
    }
    Ok(())
}

/// With `V=1`, this prints `docs/plot.svg`.
fn the_svg_follows_the_chip() -> Result {
    const PATH: &str = "/tmp/plot.svg";
    let (board, _chip) = (Board::open()?, Chip::Lis2de12.plug());
    let mut child = command(&format!("plot spi0.1 -o {PATH}")).spawn()?;

    // The chip swings on a pendulum that comes to rest, and is knocked at 3.2 s. 64 is 1 g.
    let start = Instant::now();
    while child.try_wait()?.is_none() {
        let time = start.elapsed().as_secs_f64();
        let ring = |since: f64, hertz: f64, decay: f64| {
            (since.max(0.0) * hertz * TAU).sin() * (-since.max(0.0) / decay).exp()
        };
        let angle = ring(time - 0.3, 0.9, 2.2);
        for (axis, g) in (0..).zip([
            angle.sin(),
            0.7 * ring(time - 3.2, 6.0, 0.3) - 0.15,
            angle.cos(),
        ]) {
            let value = (64.0 * g).round() as i32 as u32;
            board.set_signal(1, axis, Signal::Constant { value })?;
        }
        thread::sleep(Duration::from_millis(10));
    }
    assert!(child.wait()?.success());

    let svg = fs::read_to_string(PATH)?;
    println!("{svg}");
    assert_has(
        &svg,
        &[
            "\nm/s²\n",
            "\ntime (s)\n",
            "\nx\n",
            "\ny\n",
            "\nz\n",
            "none lost",
        ],
    );
    let heights = |line: &str| -> Vec<i32> {
        let points = line.split(' ').filter_map(|word| word.split_once(','));
        points.filter_map(|(_, y)| y.parse().ok()).collect()
    };
    let lines: Vec<_> = svg
        .lines()
        .map(heights)
        .filter(|line| line.len() >= 400)
        .collect();
    let [x, y, z] = &lines[..] else {
        panic!("there are {} lines", lines.len());
    };
    // At first x is 0 and z is 1 g, which gives the scale.
    let g = |height: &i32| f64::from(x[10] - height) / f64::from(x[10] - z[10]);
    assert!((g(&y[10]) + 0.15).abs() < 0.02);
    assert!((g(x.iter().min().unwrap()) - 0.77).abs() < 0.03);
    Ok(())
}

fn no_file_format_goes_to_a_panel() -> Result {
    let _chips = (Chip::Lis2de12.plug(), Chip::Ssd1306.plug());
    let frame = fs::read("/dev/oled0")?;
    for line in [
        "plot spi0.1 -n 5 -o /dev/oled0",
        "plot spi0.1 -n 5 -o /dev/oled0-text",
        "record spi0.1 -n 5 -o /dev/oled0",
        "record spi0.1 -n 5 --format wav -o /dev/oled0-text",
    ] {
        assert_fails(line, &["cannot take this format"]);
    }
    assert_eq!(fs::read("/dev/oled0")?, frame);
    process::shell("oxwire record spi0.1 -n 2 >/dev/oled0-text");
    assert_ne!(fs::read("/dev/oled0")?, frame);
    Ok(())
}

fn a_full_disk_leaves_the_earlier_file() -> Result {
    let (_chip, _unmount) = (Chip::Lis2de12.plug(), Afterwards("umount /tmp/full"));
    process::shell("mkdir -p /tmp/full; mount -t tmpfs -o size=4k tmpfs /tmp/full; echo precious >/tmp/full/old");
    for command in ["plot", "record", "record --overwrite"] {
        assert_fails(
            &format!("{command} spi0.1 -n 20 -o /tmp/full/old"),
            &["No space left"],
        );
        assert_eq!(
            process::shell("cd /tmp/full; ls -A; cat old"),
            "old\nprecious\n"
        );
    }
    Ok(())
}
