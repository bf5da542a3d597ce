// SPDX-License-Identifier: GPL-2.0

//! `make test-image`: an SD card image, from its first boot to a user's first pixels.
//!
//! `tests/package/open-card` stands in for the board's loader.

use crate::{
    image::Image,
    options::Options,
    qemu::Qemu,
    reports,
    tool,
    Result, //
};
use std::{
    fs,
    io::{
        Read,
        Write, //
    },
    path::PathBuf,
    process::{
        ChildStdin,
        ChildStdout,
        ExitCode, //
    },
    sync::mpsc,
    thread,
    time::Duration, //
};

/// The set-up steps that this needs.
pub const STEPS: [&str; 2] = ["qemu", "image-tools"];

/// How long the system may print nothing, on the slowest of hosts.
const TIMEOUT: Duration = Duration::from_secs(600);

/// What differs from a real board's arguments. An emulated boot can outlast systemd's 90 seconds.
const TEST_ARGUMENTS: &str = "console=ttyAMA0 panic=-1 \
    systemd.default_device_timeout_sec=900 systemd.default_timeout_start_sec=900";

const PASSWORD: &str = "a long password";

/// What must succeed after the first login.
const COMMANDS: &[&str] = &[
    "systemctl is-system-running --wait || ! systemctl --failed",
    "sudo ls /etc/ssh/ssh_host_ed25519_key && systemctl is-active ssh",
    "test $(df --output=size -BM / | tr -dc 0-9) -gt 3000",
    "oxwire doctor",
    "oxwire list",
    "printf hello | spi-pipe -d /dev/spidev0.0 -s 1000000 -b 5 -n 1 | grep hello",
    "echo hello > /dev/oled0-text",
];

/// One image's test: its machine, the prompts and answers of its first login, and further commands.
struct Plan {
    machine: &'static str,
    options: &'static [&'static str],
    login: &'static [(&'static str, &'static str)],
    commands: &'static [&'static str],
}

const RASPBERRY_PI: Plan = Plan {
    machine: "raspi3b",
    options: &[],
    login: &[("New password: ", PASSWORD), ("Retype new", PASSWORD)],
    commands: &[
        "sudo oxwire attach spi0.1 lis2de12",
        "oxwire plot spi0.1 --samples 20 -o plot.svg && test -s plot.svg",
    ],
};

const BEAGLEBONE: Plan = Plan {
    machine: "raspi2b",
    // One CPU, as a BeagleBone has. Loading a module flushes 200,000 pages from the TLB, and QEMU's
    // threads would meet for each.
    options: &[
        "-accel",
        "tcg,thread=single",
        "-global",
        "bcm2836.enabled-cpus=1",
    ],
    login: &[("Password: ", PASSWORD)],
    commands: &[
        "grep -x 'ssh-ed25519 AAAA me@pc' .ssh/authorized_keys",
        "test \"$(ls /boot/firmware)\" = README.txt",
    ],
};

/// Boots a copy of the image. The console's log and the display stay in `build/image/test-BOARD`.
pub fn test(options: &Options) -> Result<ExitCode> {
    let (board, plan) = match options.image.as_deref() {
        Some(board @ "raspberry-pi") => (board, RASPBERRY_PI),
        Some(board @ "beaglebone") => (board, BEAGLEBONE),
        _ => return Err("name the image: FOR=raspberry-pi, or FOR=beaglebone".into()),
    };
    let folder = tool::checkout(format!("build/image/test-{board}"));
    fs::create_dir_all(&folder)?;
    tool::run(tool::command(&["tests/package/open-card", board]).arg(&folder))?;

    let arguments = fs::read_to_string(folder.join("arguments"))?;
    let mut arguments = Vec::from_iter(arguments.split_whitespace());
    arguments.retain(|word| !word.starts_with("console="));
    let arguments = arguments.join(" ") + " " + TEST_ARGUMENTS;
    let image = Image::of_system(&folder)?;
    let (qemu, input, output) = Qemu::launch(
        image,
        plan.machine,
        &arguments,
        Some(&folder),
        plan.options,
        None,
    )?;

    let mut console = Console::new(input, output, folder.join("console.log"));
    console.answer("oxwire login: ", "debian")?;
    for (prompt, answer) in plan.login {
        console.answer(prompt, answer)?;
    }
    console.answer("debian@oxwire", "export PAGER=cat PS1='status $? ''here> '")?;
    console.wait_for(" here> ")?;
    for command in COMMANDS.iter().chain(plan.commands) {
        writeln!(console.input, "{command}")?;
        let output = console.wait_for(" here> ")?;
        if !output.ends_with("status 0") {
            return Err(format!("this failed: {output}").into());
        }
        println!("ok: {command}");
    }
    qemu.stop()?;

    if let Some(report) = reports::first(&console.lines()) {
        return Err(format!("the kernel reported a fault:\n{report}").into());
    }
    let display = tool::read(&folder.join("oled0.raw"))?;
    let (first_line, rest) = display.split_at(display.len() / 8);
    if first_line.iter().all(|&byte| byte == 0) || rest.iter().any(|&byte| byte != 0) {
        return Err("the display does not show one line of text".into());
    }
    fs::remove_file(folder.join("card.img"))?;
    Ok(ExitCode::SUCCESS)
}

/// The board's serial port.
struct Console {
    input: ChildStdin,
    output: mpsc::Receiver<String>,
    text: String,
    /// How much of `text` has been matched.
    seen: usize,
    log: PathBuf,
}

impl Console {
    fn new(input: ChildStdin, mut port: ChildStdout, log: PathBuf) -> Self {
        let (sender, output) = mpsc::channel();
        thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(count @ 1..) = port.read(&mut bytes) {
                let _ = sender.send(String::from_utf8_lossy(&bytes[..count]).into());
            }
        });
        Self {
            input,
            output,
            text: String::new(),
            seen: 0,
            log,
        }
    }

    fn lines(&self) -> Vec<String> {
        self.text.lines().map(String::from).collect()
    }

    /// Returns what came before the prompt.
    fn wait_for(&mut self, prompt: &str) -> Result<String> {
        loop {
            if let Some((before, _)) = self.text[self.seen..].split_once(prompt) {
                self.seen += before.len() + prompt.len();
                return Ok(before.into());
            }
            let Ok(more) = self.output.recv_timeout(TIMEOUT) else {
                return Err(
                    format!("no '{prompt}' came:\n{}", reports::tail(&self.lines())).into(),
                );
            };
            self.text += &more;
            fs::write(&self.log, &self.text)?;
        }
    }

    fn answer(&mut self, prompt: &str, answer: &str) -> Result {
        self.wait_for(prompt)?;
        // A program that asks for a password drops what was typed before it was ready.
        thread::sleep(Duration::from_secs(1));
        Ok(writeln!(self.input, "{answer}")?)
    }
}
