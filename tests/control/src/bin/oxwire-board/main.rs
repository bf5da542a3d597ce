// SPDX-License-Identifier: GPL-2.0

//! `oxwire-board`: swaps the test board's chips and feeds their inputs, from a shell on the board.

mod inputs;

use std::io::{self, Write};
use std::process::ExitCode;

use control::{Board, Panel, SpiChip, CS_GPIOS};

const HELP: &str = "\
Change the chips of the emulated board, as hands would. The kernel is not told.

Usage:
  oxwire-board list                     The models, with their inputs and codes
  oxwire-board plug PLACE MODEL         Put in a chip or a panel that has just been powered up
  oxwire-board unplug PLACE             Take it out
      --miso high|low                   The level at which MISO then rests [default: high]
  oxwire-board set PLACE INPUT CODE     Hold an input, numbered from 0, at one of the chip's codes
  oxwire-board set PLACE INPUT sine,HZ,AMPLITUDE
                                        Swing it by so many codes about the middle of its scale

PLACE is spi0.0 to spi0.4 for a chip, and an I2C address such as 1-003c for a panel.

Examples:
  oxwire-board plug spi0.0 bme280 && oxwire attach spi0.0 bme280
  oxwire-board unplug spi0.1 --miso low
  oxwire-board set spi0.3 0 512
  oxwire-board set spi0.1 0 sine,700,60
";

enum Failure {
    Arguments(String),
    Board(io::Error),
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self::Arguments(message)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Board(error)
    }
}

type Result<T = ()> = std::result::Result<T, Failure>;

fn refuse<T>(message: impl Into<String>) -> Result<T> {
    Err(Failure::Arguments(message.into()))
}

enum Place {
    /// A chip select.
    Spi(u8),
    /// An address.
    I2c(u8),
}

impl Place {
    fn parse(name: &str) -> Result<Self> {
        let last = CS_GPIOS.len() as u8 - 1;
        let cs = (0..=last).find(|cs| name == format!("spi0.{cs}"));
        let address = (0x03..=0x77).find(|address| name == format!("1-{address:04x}"));
        Ok(cs.map(Self::Spi).or(address.map(Self::I2c)).ok_or(format!(
            "'{name}' is no place: give spi0.0 to spi0.{last}, or an I2C address such as 1-003c"
        ))?)
    }
}

fn main() -> ExitCode {
    let words = std::env::args_os().skip(1);
    let words = Vec::from_iter(words.map(|word| word.to_string_lossy().into_owned()));
    let (message, status) = match run(&Vec::from_iter(words.iter().map(String::as_str))) {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Arguments(message)) => (message, 2),
        Err(Failure::Board(error)) => (error.to_string(), 1),
    };
    eprintln!("oxwire-board: {message}");
    status.into()
}

fn run(words: &[&str]) -> Result {
    match *words {
        _ if words.contains(&"--help") || words.contains(&"-h") => print(HELP),
        ["list"] => print(&list()),
        ["plug", place, model] => plug(place, model),
        ["unplug", place] => unplug(place, None),
        ["unplug", place, "--miso", level] | ["unplug", "--miso", level, place] => {
            unplug(place, Some(level))
        }
        ["set", place, input, signal] => set(place, input, signal),
        ["list", ..] => refuse("usage: oxwire-board list"),
        ["plug", ..] => refuse("usage: oxwire-board plug PLACE MODEL, as in: spi0.1 bme280"),
        ["unplug", ..] => refuse("usage: oxwire-board unplug PLACE [--miso high|low]"),
        ["set", ..] => refuse("usage: oxwire-board set PLACE INPUT CODE|sine,HZ,AMPLITUDE"),
        _ => refuse("the commands are list, plug, unplug and set: see `oxwire-board --help`"),
    }
}

fn print(text: &str) -> Result {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

fn list() -> String {
    let row = |name, bus, more: String| format!("{name:16}{bus:5}{more}").trim_end().to_owned();
    let mut rows = vec![row("MODEL", "BUS", "INPUTS AND CODES, OR PIXELS".into())];
    for (name, chip) in SpiChip::NAMED {
        rows.push(row(name, "spi", inputs::describe(&inputs::of(chip))));
    }
    for (name, Panel { width, height, .. }) in Panel::NAMED {
        rows.push(row(name, "i2c", format!("{width}x{height}")));
    }
    rows.join("\n") + "\n"
}

fn plug(place: &str, model: &str) -> Result {
    let (chip, panel) = (SpiChip::named(model), Panel::named(model));
    match (Place::parse(place)?, &chip, panel) {
        (Place::Spi(cs), Some(_), _) => Ok(Board::open()?.set_spi_chip(cs, chip)?),
        (Place::I2c(address), _, Some(_)) => Ok(Board::open()?.set_panel(address, panel)?),
        (_, Some(_), _) => refuse(format!("{model} is an SPI chip: plug it in at spi0.0, say")),
        (_, _, Some(_)) => refuse(format!("{model} is a panel: plug it in at 1-003c, say")),
        _ => refuse(format!(
            "there is no model '{model}': `oxwire-board list` names them"
        )),
    }
}

fn unplug(place: &str, miso: Option<&str>) -> Result {
    match (Place::parse(place)?, miso) {
        (Place::Spi(cs), None | Some("high" | "low")) => {
            Ok(Board::open()?.unplug_spi_chip(cs, miso != Some("low"))?)
        }
        (Place::Spi(_), Some(level)) => refuse(format!("--miso is high or low, not '{level}'")),
        (Place::I2c(address), None) => Ok(Board::open()?.set_panel(address, None)?),
        (Place::I2c(_), Some(_)) => refuse("I2C has no MISO: leave --miso out"),
    }
}

fn set(place: &str, input: &str, signal: &str) -> Result {
    let Place::Spi(cs) = Place::parse(place)? else {
        return refuse("a panel has no inputs: name a chip's place, such as spi0.3");
    };
    let board = Board::open()?;
    let inputs = inputs::of(&board.spi_chip(cs)?.ok_or(format!(
        "there is no chip at {place}: put one in with `oxwire-board plug {place} MODEL`"
    ))?);
    if inputs.is_empty() {
        return refuse(format!(
            "the chip at {place} has no inputs: `oxwire-board list` shows those that have"
        ));
    }
    let number = input.parse().ok();
    let number: u8 = number
        .filter(|&n| usize::from(n) < inputs.len())
        .ok_or(format!(
            "the chip at {place} has no input '{input}': give a number of {}",
            inputs::describe(&inputs)
        ))?;
    let signal = inputs[usize::from(number)].signal(signal)?;
    Ok(board.set_signal(cs, number, signal)?)
}
